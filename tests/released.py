"""The runs behind the samples in data/, which release 0.1.0 saved and nothing writes again."""

import numpy as np

import galerkin_sw as gsw


def estuary():
    """A current between open ends, with a wave sent in, rain and wind."""
    space = gsw.SplineSpace(gsw.alternating_mesh(24, start=0, end=12))
    channel = gsw.SaintVenant(
        space,
        lambda x: 0.1 * np.sin(x / 2) - 1,
        left=gsw.Open(lambda t: 0.01 * np.sin(t) ** 4),
        right=gsw.Open(),
        friction=gsw.Manning(0.02),
        forcing=lambda x, t: (1e-3 * t, 1e-3 * t * np.sin(x / 4)),
    )
    callbacks = [gsw.Gauges([0, 7], every=0.25), gsw.Gauges([3], times=[0.1, 2.9]), gsw.HighWater()]
    options = {"t_end": 3.0, "dt": 1 / 64, "save_at": [1.0, 2.0], "callbacks": callbacks}
    return gsw.Simulation(channel, gsw.RK4()), {"eta": 0.0, "q": 0.3}, options


def basin():
    """The paper's scheme on Hermite cubics, with adaptive steps."""
    operator = gsw.ShallowWater(gsw.HermiteSpace(gsw.alternating_mesh(16)))
    initial = {"eta": lambda x: 0.05 * np.cos(np.pi * x), "u": 0.0}
    options = {"t_end": 1.0, "tolerance": 1e-12, "callbacks": [gsw.Gauges([0.3], every=0.1)]}
    return gsw.Simulation(operator, gsw.DOP853()), initial, options
