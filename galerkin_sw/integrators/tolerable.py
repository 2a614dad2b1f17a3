"""How far a method can be trusted for one run, if it has no interval to go by."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from .integrator import TimeIntegrator
from .trials import TrialError, is_multistep, multistep_growth

#: The growth over a run that is put up with.
TOLERATED_GROWTH = 10.0


def tolerable_interval(method: TimeIntegrator, direction: complex, steps: float) -> float:
    """Return the |λ dt| up to which no mode grows tenfold in so many steps, or NaN if unknown."""
    try:
        if is_multistep(method):
            distances = np.geomspace(1e-4, 100, 500)
            growth = multistep_growth(method, direction * distances)
        else:
            distances = np.geomspace(1e-10, 100, 2000)
            growth = np.abs(method.stability_function(direction * distances))
    except (InputError, TrialError):
        return math.nan
    grows = ~(growth <= TOLERATED_GROWTH ** (1 / max(steps, 1)))
    return float(distances[grows.argmax()]) if grows.any() else math.inf
