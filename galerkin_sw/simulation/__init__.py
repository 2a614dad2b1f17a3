"""The time loop, and how it chooses its steps. It sees an equation as a `Semidiscretisation`.

Read `simulation`, and then `run`. A controller from `control`, `adaptive` or `long_steps` picks the
length of each step, within the limit of `stability`, which knows of any `stiffness`. The `stepper`
takes it, and applies any `limiter`. `diagnosis` gives the warnings. `progress`, `checkpoint` and
`settling` watch a run. `steady_state` has a loop of its own: the `steady_search`, whose implicit
steps are a `continuation`.
"""
