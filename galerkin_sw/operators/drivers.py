"""How an operator varies in time, if nothing but its calls can tell."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from .._types import Array
from ..integrators.bounds import BoundedState
from ..integrators.differences import trial_change
from ..integrators.drivers import IDLE_STEPS, DataSamples, Drivers, FunctionSamples, thinned
from ..integrators.steppable import system_of
from ..io.calendars import Calendar
from .interfaces import Operator
from .layout import Layout

#: The most times at which an `rhs` is sampled of which nothing is known.
MOST_BLIND_SAMPLES = 5000


class _NoTime(float):
    """A time that spoils whatever is computed from it: it is NaN, and refuses to be compared."""

    __array_ufunc__ = None
    __lt__ = __le__ = __gt__ = __ge__ = __add__ = __radd__ = __sub__ = __rsub__ = None  # type: ignore[assignment]
    __mul__ = __rmul__ = __truediv__ = __mod__ = __floordiv__ = __pow__ = None  # type: ignore[assignment]
    __abs__ = __neg__ = None  # type: ignore[assignment]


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
        is_paced = start.fastest or not self._rhs_reads_time(start.t, start.y)
        return np.inf if is_paced else (end - start.t) / IDLE_STEPS

    def samples(self, y: Array, times: Array) -> list[DataSamples]:
        """Return what the rates of a state do at some of the times, if they read the time."""
        states = self._trial_states(y, times)
        if not self._rhs_reads_time(times.item(0), states[-1]):
            return []
        return [samples for state in states for samples in self._sampled_rates(state, times)]

    def _trial_states(self, y: Array, times: Array) -> list[Array]:
        """Return states in which no field is zero or even, since it may multiply a pulse.

        In a second one, the fields that start from nothing are as large as their rates make them.
        """
        if self._layout.quantities.ground:
            return [y]
        t = times.item(0)
        stirred = y + trial_change(system_of(self._operator).freeze(t, y).scales())
        grown = np.ptp(times) * self._operator(t, y.copy()) * ~y.any(axis=1, keepdims=True)
        states = [stirred, stirred + grown] if grown.any() else [stirred]
        return [state for state in states if self._has_rates(t, state)] or [y]

    def _has_rates(self, t: float, y: Array) -> bool:
        with suppress(Exception):  # the operator may refuse states that the run never comes to
            return bool(np.isfinite(self._operator(t, y.copy())).all())
        return False

    def _rhs_reads_time(self, t: float, y: Array) -> bool:
        """Tell whether the rates of a state cannot be had without the time."""
        rates = np.array(self._operator(t, y.copy()))
        with suppress(Exception):
            return not np.array_equal(self._operator(_NoTime("nan"), y.copy()), rates)
        return True

    def _sampled_rates(self, y: Array, times: Array) -> list[DataSamples]:
        times = thinned(times, MOST_BLIND_SAMPLES)
        return self._samples_of(times, (self._operator(t, y.copy()) for t in times.tolist()))

    def _samples_of(self, times: Array, rates: Iterable[Array]) -> list[DataSamples]:
        """Follow one sum for each field, with ragged weights so that no pulse cancels out."""
        space = self._layout.space
        weights = np.random.default_rng(0).uniform(0.5, 1.5, space.size) * space.quadrature.heights
        sums = np.array([self._layout.coefficients(rate) @ weights for rate in rates])
        return [FunctionSamples(times, values) for values in np.nan_to_num(sums.T)]
