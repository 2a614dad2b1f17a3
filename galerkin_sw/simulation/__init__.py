"""The time loop, and how it chooses its steps.

Read `simulation`, and then `run`. A controller from `control` or `long_steps` picks each step,
which the `stepper` takes and judges, with the `stiffness`. `diagnosis` gives the warnings.
`progress`, `checkpoint` and `settling` watch a run, and `migration` adapts old checkpoints.
`steady_state` has a loop of its own: the `steady_search`, whose implicit steps are a
`continuation`. `mesh_error` makes two runs.
"""
