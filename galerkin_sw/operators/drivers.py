"""How an operator varies in time, if nothing but its calls can tell."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._types import Array
from ..integrators.bounds import BoundedState
from ..integrators.drivers import IDLE_STEPS, DataSamples, Drivers, FunctionSamples
from ..integrators.eigenvalues import irregular
from ..io.calendars import Calendar
from .interfaces import Operator
from .layout import Layout

#: The most times at which an `rhs` is sampled that may not depend on the time at all.
MOST_BLIND_SAMPLES = 2000


class OperatorDrivers(Drivers):
    """Samples the rates of one state over time."""

    def __init__(self, operator: Operator, layout: Layout) -> None:
        self._operator = operator
        self._layout = layout

    @property
    def calendar(self) -> Calendar | None:
        """The calendar of the dated records."""
        return self._layout.calendar

    def accurate_step(self, start: BoundedState, end: float) -> float:
        """Return a thousandth of the run if the rates vary in time, and no wave sets a pace."""
        if start.fastest:
            return np.inf
        times = start.t + (end - start.t) * abs(irregular(3))
        first, *later = (self._operator(t, start.y.copy()) for t in (start.t, *times.tolist()))
        is_autonomous = all(np.array_equal(first, rates) for rates in later)
        return np.inf if is_autonomous else (end - start.t) / IDLE_STEPS

    def samples(self, y: Array, times: Array) -> list[DataSamples]:
        """Return what the rates of a state do at some of the times."""
        times = times[:: 1 + times.size // MOST_BLIND_SAMPLES]
        return self._samples_of(times, (self._operator(t, y.copy()) for t in times.tolist()))

    def _samples_of(self, times: Array, rates: Iterable[Array]) -> list[DataSamples]:
        """Follow one sum for each field, with ragged weights so that no pulse cancels out."""
        space = self._layout.space
        weights = np.random.default_rng(0).uniform(0.5, 1.5, space.size) * space.quadrature.heights
        sums = np.array([self._layout.coefficients(rate) @ weights for rate in rates])
        return [FunctionSamples(times, values) for values in np.nan_to_num(sums.T)]
