"""Equations, made discrete in space."""
