"""The time loop, and how it chooses its steps."""
