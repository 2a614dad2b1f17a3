"""Synolakis's (1987) solution for a solitary wave on a plane beach. It is a helper, not a demo.

The depth offshore and gravity are 1. The shore is at x = 0, and the beach ends at x = cotangent.
The solution is linear over the flat bed, and nonlinear on the beach until the wave breaks.
"""

import numpy as np
from scipy.special import j0, j1


def surface(t: float, height: float, cotangent: float, crest: float) -> np.ndarray:
    """Return x and η from the shoreline to the foot of the beach. The wave starts at `crest`."""
    steepness = np.sqrt(0.75 * height)
    k, dk = np.linspace(0, 12 * steepness, 200, retstep=True)
    k += dk / 2
    incoming = (
        2 / 3 * k / np.sinh(np.pi * k / (2 * steepness)) * np.exp(1j * k * (crest - cotangent))
    )
    standing = 4 * dk * incoming / (j0(2 * k * cotangent) - 1j * j1(2 * k * cotangent))

    # Linear theory gives a level and a velocity at each depth and time.
    depth = np.linspace(1e-12, 1, 201)[:, None]
    times = t + np.linspace(-10, 10, 201)
    phase = np.exp(-1j * np.outer(k, times))
    argument = 2 * k * cotangent * np.sqrt(depth)
    level = (standing * j0(argument) @ phase).real
    velocity = (1j * standing * j1(argument) / np.sqrt(depth) @ phase).real

    # Carrier and Greenspan's transformation makes a solution of the nonlinear equations of them.
    rows = zip(times + cotangent * velocity, level - velocity**2 / 2, strict=True)
    eta = np.array([np.interp(t, when, levels) for when, levels in rows])
    return np.array([cotangent * (depth[:, 0] - eta), eta])
