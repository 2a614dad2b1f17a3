"""Channels with real cross-sections.

`section` has the shapes that a user gives, and `survey` those that are measured. Each becomes the
tables of `layers`. The unknown is then the area, and `geometry` has the equations. `quantities`
defines the level of an area, with the `steepness`, and `first_area` inverts that. `level` finds it
in a scheme, from the layers that are `held`. `equivalent` and `viscosity` work with a rectangle,
and `shores` shows the finite volumes their sections, so that all of those are the same as at unit
width. `meshing` makes the mesh of a survey.
"""
