"""Dry land, by finite volumes within the B-splines.

`volumes` says how a coefficient is a finite volume, `ground` what the true bed does there, and
`shape` how much water it holds. `wetting_and_drying` is the one part, and lists its pieces in
order: `troubled` marks where the smooth scheme cannot cope, `initial` projects data with shores,
`faces`, `fluxes` and `subcell` are the scheme of the marked volumes, `relaxation` tames their
friction, and `positivity` ends a step. All that the other parts of a channel know of this is in
`wetness`. `weights` keeps the marks continuous, and `shoreline` finds a shore in a result.
"""
