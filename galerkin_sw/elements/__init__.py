"""Smooth scikit-fem elements on a line, and the numbering of their unknowns.

`spline` and `hermite` build on `bernstein`, and take their `numbering` on the `meshes`.
"""
