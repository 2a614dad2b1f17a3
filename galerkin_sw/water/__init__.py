"""All that knows of depth, beds or gravity.

`shallow_water` is the paper's scheme, and needs only `quantities` of the rest. For channels, read
`saint_venant`, whose `make_parts` lists the `bed`, the `viscosity`, the `ends`, the slope of the
`surface`, `wetdry`, `dispersion`, `sections`, and a `tracer` or other `further_fields`.
A river also has the `penalty`, and `moving_fronts` keeps the viscosity to those. A `geometry`
supplies what differs with sections. `stability` has the parts' bounds on the step, and
`diagnostics` their warnings.

`budget` keeps the account of the water, and `sources` enters rain and any `inflow` in it.
`long_steps` serves implicit steps. A steady state starts from the `first_guess`, which takes a
`standard_step`. `migration` resumes old checkpoints. `friction` stands alone, and so does
`high_water` with its `peaks`, its `run_up` and the table of its `flood_record`.
"""
