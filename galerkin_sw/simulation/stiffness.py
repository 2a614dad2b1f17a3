"""Finding modes of an operator that are quicker than its wave speeds let on."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from scipy.sparse.linalg import LinearOperator

from ..integrators.bounds import BoundedState
from ..integrators.eigenvalues import largest_eigenvalues, rough_radius
from ..operators.stability.linearised import NUDGE, jacobian
from ..operators.system import OperatorSystem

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

    def __init__(self, system: OperatorSystem, rate_of: Callable[[float, float], float]) -> None:
        self._system = system
        self._rate_of = rate_of
        self._size = 0.0
        self._steps = 0

    def true_rate(self, now: BoundedState, nudge: float = NUDGE) -> float:
        """Return one over the stable step of the quickest modes, or 0 if none is found."""
        with self._system.frozen(now.t, now.y, dissipating=True):
            modes = largest_eigenvalues(self._jacobian(now, nudge))
        return max((self._rate_of(mode.imag, max(-mode.real, 0.0)) for mode in modes), default=0.0)

    def at_the_start(self, now: BoundedState) -> float:
        """Return the `hidden_rate`, unless that takes calls of an `rhs` which may count them."""
        return 0.0 if self._system.has_own_rhs else self.hidden_rate(now)

    def on_the_way(self, now: BoundedState) -> float:
        """Return the `hidden_rate`, if the solution has grown as an unstable one does."""
        self._steps += 1
        if self._system.stability.is_complete or self._steps % INTERVAL != 1:
            return 0.0
        size = float(abs(self._system.layout.coefficients(now.y)).max())
        has_grown = size > GROWTH_BETWEEN_SEARCHES * self._size > 0
        self._size = size if has_grown or not self._size else self._size
        return self.hidden_rate(now) if has_grown else 0.0

    def hidden_rate(self, now: BoundedState) -> float:
        """Return the `true_rate` if some mode is beyond the bounds of a state, and else 0."""
        has_no_limit = not self._rate_of(1.0, 1.0)
        if self._system.stability.is_complete or has_no_limit:
            return 0.0
        with suppress(Exception):  # the operator may refuse states that the run never comes to
            bound = max(math.hypot(now.frequency, now.decay), now.damping)
            radius = self._rough_radius(now, NUDGE)
            # A jump in the operator, such as dry friction at rest, only looks like a mode.
            if radius > bound and _agreed(radius, self._rough_radius(now, WIDER * NUDGE)):
                if rate := _agreed(*(self.true_rate(now, k * NUDGE) for k in (1.0, WIDER))):
                    return rate
                if radius > CLEARLY * bound:  # upwinding can make eigenvalues hard to find
                    return CLEARLY * max(self._rate_of(radius, 0), self._rate_of(0, radius))
        return 0.0

    def _rough_radius(self, now: BoundedState, nudge: float) -> float:
        with self._system.frozen(now.t, now.y, dissipating=True):
            return rough_radius(self._jacobian(now, nudge))

    def _jacobian(self, now: BoundedState, nudge: float) -> LinearOperator:
        kinks = self._system.stability.kinks
        return jacobian(self._system, now.t, now.y, nudge, kinks(now.y) if kinks else None)


def _agreed(value: float, again: float) -> float:
    return value if abs(again - value) < AGREEMENT * value else 0.0
