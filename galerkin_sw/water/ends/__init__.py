"""The ends of a channel.

An `End`, in `conditions`, `outlets` or `rating`, is shown the water of an `edge` and answers with
the water at the end, by the waves of `riemann`. `boundary` is the part that turns the answers
into fluxes. `bed_slope` finds the slope that `NormalDepth` goes by.
"""
