"""Finding modes of a system that are quicker than its wave speeds let on."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..integrators.bounds import BoundedState
from ..integrators.differences import CENTRAL_STEP
from ..integrators.eigenvalues import largest_eigenvalues, rough_radius
from ..integrators.semidiscretisation import Semidiscretisation

#: The growth of a solution from which it is searched again, and the steps between two looks.
GROWTH_BETWEEN_SEARCHES, INTERVAL = 2.0, 16

#: A rate is believed if differences so many times as wide give it again, within such a share.
WIDER, AGREEMENT = 10.0, 0.2

#: The factor by which a few steps of the power method may miss the spectral radius.
CLEARLY = 1.3


class Stiffness:
    """Looks at the Jacobian, roughly at first and closely only if there is cause.

    Parameters
    ----------
    rate_of : callable
        Gives one over the stable step of a mode, from its frequency and its decay.
    """

    def __init__(
        self, system: Semidiscretisation, rate_of: Callable[[float, float], float]
    ) -> None:
        self._system = system
        self._rate_of = rate_of
        self._sizes = np.zeros(1)
        self._steps = 0

    def true_rate(self, now: BoundedState, step: float = CENTRAL_STEP) -> float:
        """Return one over the stable step of the quickest modes, or 0 if none is found."""
        with self._system.freeze(now.t, now.y) as frozen:
            modes = largest_eigenvalues(frozen.derivative(step))
        return max((self._rate_of(mode.imag, max(-mode.real, 0.0)) for mode in modes), default=0.0)

    def at_the_start(self, now: BoundedState) -> float:
        """Return the `hidden_rate`, unless that takes calls of an `rhs` which may count them."""
        return 0.0 if now.safety.may_count_calls else self.hidden_rate(now)

    def on_the_way(self, now: BoundedState) -> float:
        """Return the `hidden_rate`, if a field has grown as an unstable one does."""
        self._steps += 1
        is_due = self._steps % INTERVAL == 1 and self.has_grown(now)
        return self.hidden_rate(now) if is_due else 0.0

    def has_grown(self, now: BoundedState) -> bool:
        """Tell whether a field has doubled since this last held."""
        sizes = self._system.norms(now.y)
        has_grown = ((sizes > GROWTH_BETWEEN_SEARCHES * self._sizes) & (self._sizes > 0)).any()
        is_renewed = has_grown | (self._sizes == 0)
        self._sizes = np.where(is_renewed, np.maximum(sizes, self._sizes), self._sizes)
        return bool(has_grown)

    def hidden_rate(self, now: BoundedState) -> float:
        """Return the `true_rate` if some mode is beyond the bounds of a state, and else 0."""
        has_no_limit = not self._rate_of(1.0, 1.0)
        if now.safety.is_complete or has_no_limit:
            return 0.0
        with suppress(Exception):  # the operator may refuse states that the run never comes to
            bound = max(math.hypot(now.frequency, now.decay), now.damping)
            radius = self._rough_radius(now, CENTRAL_STEP)
            # A jump in the operator, such as dry friction at rest, only looks like a mode.
            if radius > bound and _agreed(radius, self._rough_radius(now, WIDER * CENTRAL_STEP)):
                if rate := _agreed(*(self.true_rate(now, k * CENTRAL_STEP) for k in (1.0, WIDER))):
                    return rate
                if radius > CLEARLY * bound:  # upwinding can make eigenvalues hard to find
                    return CLEARLY * max(self._rate_of(radius, 0), self._rate_of(0, radius))
        return 0.0

    def _rough_radius(self, now: BoundedState, step: float) -> float:
        with self._system.freeze(now.t, now.y) as frozen:
            return rough_radius(frozen.derivative(step))


def _agreed(value: float, again: float) -> float:
    return value if abs(again - value) < AGREEMENT * value else 0.0
