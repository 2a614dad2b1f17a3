"""Finite element spaces and the fields that live in them."""
