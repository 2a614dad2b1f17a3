"""Finite element spaces and the fields that live in them.

Read `space` and `field`; `spline` and `hermite` are the two families. `quadrature` has a space's
tables. `projections` and `steps` turn data into fields, with the rules of `gauss`, which are exact
for what is `piecewise`.
"""
