"""Channels with real cross-sections.

`section` has the shapes that a user gives. Each becomes `layers`, which are tables of one `layer`
on another, blended between the stations in `tiers`, and `saved` in a file.

`survey` has the shapes that are measured. `survey_input` makes each a `cross_section`, which may
lack its `banks`. Its `valley` finds their layers a `stretch` at a time, from the `segments` of the
ground and the strips of its `roughness`. `meshing` makes its mesh.

The unknown is then the area, and `geometry` has the equations. `quantities` defines the level of an
area, with the `steepness`, and `first_area` inverts that. `level` finds it in a scheme, from the
layers that are `held`. `equivalent` and `viscosity` work with a rectangle, and `shores` shows the
finite volumes their sections, so that all of those are the same as at unit width.
"""
