"""Equations, made discrete in space.

`operator` is the abstract system dy/dt = f(t, y). `system` is its semidiscretisation, whose
`drivers` tell how it varies in time. `form_operator` makes an operator from scikit-fem forms, and
`balance_law` from a flux and a source. Read that next, and then `scheme`. The other folders hold
the parts that any balance law can have, and `interfaces` says what those may use of a law.
`mass`, `mass_weights` and `matrices` have the matrices, which `forms` may give, and `sizes` the
steps of their differences.

A `state` has a `layout`, and the first comes from `initial`. `signals`, `signal_rate` and
`time_data` are the data in time, and `forcing` those in space too. `overrides` finds what a law has
of its own, and `premises` tells when a system is stale. `callback` is what watches a run.
`recipe` builds an operator again on another space.
"""
