"""The time loop, and how it chooses its steps. It sees an equation as a `Semidiscretisation`.

Read `simulation`, and then `run`. A controller from `control`, `adaptive` or `long_steps` picks the
length of each step. It keeps within the limit of `stability`, which knows of any `stiffness`, or to
an `error_control` and the pace of any `growing_modes`. The `stepper` takes the step, keeps the
`history` of a multistep method, and applies any `limiter`. `diagnosis` gives the warnings.
`progress` and `checkpoint` watch a run, and `stopping` ends it, as on `settling`.

`steady_state` has a loop of its own: the `steady_search`, whose implicit steps are a
`continuation`.
"""
