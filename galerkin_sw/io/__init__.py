"""Measured tables in, and results out."""
