"""What the choice of a step knows of a state."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..errors import InvalidStateError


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
    is_complete
        Whether the bounds allow for all terms, so that no quicker mode need be searched for.
    may_count_calls
        Whether the right-hand side is a user's own, and so is not probed without cause.
    has_fronts
        Whether bores or shores may form, which a long step cannot follow.
    may_grow
        Whether a small disturbance may grow where it stands, which a long step must then follow.
    """

    retries: int = 5
    overrun: float = 2.0
    reach: float = math.inf
    is_complete: bool = False
    may_count_calls: bool = False
    has_fronts: bool = False
    may_grow: bool = True


class BoundedState(NamedTuple):
    """A valid state, with bounds on the eigenvalues of the Jacobian there.

    Attributes
    ----------
    fastest
        The speed of the fastest wave.
    frequency, decay
        Bounds on the imaginary and the real parts of the eigenvalues.
    damping
        A bound on some more eigenvalues, which lie near the negative real axis.
    transient
        The rate of some terms that cancel in the modes, but no longer do under a limiter.
    expected
        A frequency that the run may come to in any case, so that it is no sign of a collapse.
    is_smooth
        Whether the right-hand side is smooth near the state, as it is not at a shore.
    longest
        The longest automatic explicit step that follows the state, stable or not.
    """

    t: float
    y: Array
    fastest: float
    frequency: float
    decay: float = 0.0
    damping: float = 0.0
    transient: float = 0.0
    expected: float = 0.0
    safety: StepSafety = StepSafety()
    is_smooth: bool = True
    longest: float = math.inf


def require_finite(y: Array) -> None:
    """Raise `InvalidStateError` unless a state is finite."""
    if not np.isfinite(y).all():
        raise InvalidStateError("the solution is not finite")
