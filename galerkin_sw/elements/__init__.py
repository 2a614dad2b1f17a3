"""Smooth scikit-fem elements on a line, and the numbering of their unknowns."""
