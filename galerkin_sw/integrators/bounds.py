"""What the choice of a step knows of a state."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._types import Array


class StepSafety(NamedTuple):
    """How far the automatic step may trust the bounds of a state.

    Attributes
    ----------
    retries
        How often a step is halved before a fault is believed.
    overrun
        How many times the stable step of the state that it ends in a step may be.
    reach
        The most that an integrator's real interval counts for.
    """

    retries: int = 5
    overrun: float = 2.0
    reach: float = math.inf


USUAL_SAFETY = StepSafety()


class BoundedState(NamedTuple):
    """A valid state, with the speed of its fastest wave and its `SpectralBounds`."""

    t: float
    y: Array
    fastest: float
    frequency: float
    decay: float = 0.0
    damping: float = 0.0
    transient: float = 0.0
    expected: float = 0.0
    safety: StepSafety = USUAL_SAFETY
