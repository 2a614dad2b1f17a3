"""The step at which an implicit method follows a growing mode.

A step that is long for such a mode damps it. While the mode is below the tolerance, no estimate of
the error tells of that, and the solution would rest on an equilibrium that is unstable.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._types import TINY, Complexes
from ..integrators.eigenvalues import accurate_step, ritz_values
from ..integrators.semidiscretisation import FrozenStep

#: The directions that Arnoldi's method tries, each for a band solve.
DIRECTIONS = 6

#: A mode is believed if another step finds it again, within this share of its rate of growth.
AGREEMENT = 0.5

#: The growth of the step, and the steps, after which a search is due. One costs as much as a step.
LONGER, BETWEEN_SEARCHES = 1.5, 4

NONE: Complexes = np.zeros(0, dtype=complex)


class GrowingModes:
    """Searches for them whenever the step has grown, and else now and then."""

    def __init__(self, memory: Mapping[str, float]) -> None:
        self._cleared = memory.get("cleared_step", 0.0)
        self._since = memory.get("steps_since_cleared", 0.0)

    @property
    def memory(self) -> dict[str, float]:
        """The step for which no such mode was found, and the steps since then."""
        return {"cleared_step": self._cleared, "steps_since_cleared": self._since}

    def find(self, frozen: FrozenStep, dt: float, end: float) -> Complexes:
        """Return the λ of the modes that a step of about `dt` must follow, if a search is due."""
        self._since += 1
        if dt < LONGER * self._cleared and self._since < BETWEEN_SEARCHES:
            return NONE
        modes = _confirmed_modes(frozen, dt, end)
        self._cleared = dt if LONGER * dt < accurate_step(modes) else 0.0
        self._since = 0
        return modes


def _confirmed_modes(frozen: FrozenStep, dt: float, end: float) -> Complexes:
    """Return the modes that are in the motion, and grow e-fold by some end."""
    with frozen.following() as step:
        first = _growing_modes(step, dt, end)
        if not first.size:
            return NONE
        # What only looks like a mode of a matrix that is far from normal moves with the step.
        again = _growing_modes(step, accurate_step(first), end)
    is_confirmed = (np.abs(again[:, None] - first) < AGREEMENT * first.real).any()
    return again if is_confirmed else NONE


def _growing_modes(step: FrozenStep, dt: float, end: float) -> Complexes:
    """Return the λ of some modes.

    An implicit Euler step of `dt` multiplies a mode by μ = 1 / (1 - λ dt), so the modes that such a
    step is about to damp stand out. Those that do not grow lie in the disc |μ - 1/2| ≤ 1/2.
    """
    scales = step.scales()
    is_unknown = scales > 0
    weights = np.atleast_2d(is_unknown / (scales + ~is_unknown))
    rates = weights * step.rates([step.t], step.y[None])[0]
    if not (rates.any() and np.isfinite(rates).all()):
        return NONE
    solve = step.linearised_at_start().solver(dt)

    # A quick change of one field must not hide a slow one of another.
    motion = rates / (np.abs(rates).max(axis=1, keepdims=True) + TINY)
    values, errors = ritz_values(
        lambda vector: weights.ravel() * solve(scales.ravel() * vector), motion.ravel(), DIRECTIONS
    )
    modes = (1 - 1 / values[np.abs(values - 0.5) > 0.5 + errors]) / dt
    return np.asarray(modes[modes.real * (end - step.t) > 1])
