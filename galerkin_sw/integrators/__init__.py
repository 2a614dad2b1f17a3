"""Methods in time. They see a right-hand side and arrays, and no finite elements."""
