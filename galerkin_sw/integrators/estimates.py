"""Runge-Kutta steps with an estimate of their error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from .report import Norm, StepReport
from .semidiscretisation import FrozenStep
from .stages import stages
from .tableau import Tableau

#: Takes a step, a time, a state and a length, and returns the result and anything else.
StagesFrom: TypeAlias = Callable[[FrozenStep, float, Array, float], Sequence[Any]]


class EmbeddedStep(StepReport):
    """A step whose error is a sum of its slopes, by one row of weights or two."""

    def __init__(self, tableau: Tableau, weights: Array, step: FrozenStep, dt: float) -> None:
        self.result, slopes = stages(tableau, step, step.t, step.y, dt)
        self._estimates = np.einsum("es,s...->e...", weights, slopes)
        self._dt = dt

    def error(self, norm: Norm) -> float:
        """Return the size of the error."""
        first, *lower = map(norm, self._estimates)
        # Dormand and Prince combine estimates of orders 5 and 3 into one that behaves as order 7.
        error = float(first**2 / np.hypot(first, lower[0] / 10)) if lower and first else first
        return self._dt * error


class HalvedStep(StepReport):
    """A step with Richardson's estimate, from two more of half the length."""

    def __init__(self, take: StagesFrom, order: int, step: FrozenStep, dt: float) -> None:
        self.result = take(step, step.t, step.y, dt)[0]
        middle = take(step, step.t, step.y, dt / 2)[0]
        self._finer = take(step, step.t + dt / 2, middle, dt / 2)[0]
        self._order = order

    def error(self, norm: Norm) -> float:
        """Return the size of the error."""
        return norm(self.result - self._finer) / (1 - 0.5**self._order)
