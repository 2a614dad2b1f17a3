"""Auxiliary fields, which a law defines by projections of formulas."""
