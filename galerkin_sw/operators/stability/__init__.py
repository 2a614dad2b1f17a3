"""The bounds on the step in time.

`bounds` has the types that hold them, and the limits that a part may set. `spectral_radius`
estimates the spectrum of model problems once, which the bounds then scale. `characteristics`,
`higher_derivatives`, `viscous_decay`, `waves_outside` and `end_flux` raise them. At the start of a
run, `source_modes` looks at how quickly a source acts. A channel's own bounds are in
`water.stability`.
"""
