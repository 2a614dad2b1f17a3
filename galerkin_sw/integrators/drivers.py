"""Looking ahead in the data of a run, so that no step passes over what they do."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from .._checks import round_off
from .._types import Array
from ..io.calendars import Calendar
from .bounds import BoundedState

#: The share of its size by which data must move at all. Less is round-off.
NOISE = 1e-9

#: The least number of steps of a run in which nothing moves yet, so that it sees its data change.
IDLE_STEPS = 1000


class Drivers:
    """How the data that drive a system vary in time. By default nothing is known of that."""

    @property
    def calendar(self) -> Calendar | None:
        """The dates that the times stand for, if a dated record drives the system."""
        return None

    @property
    def can_stir(self) -> bool:
        """Whether the data can set a state in motion in which no wave moves."""
        return False

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next time at which a step of about `dt` should end, for the data's sake."""
        return math.inf

    def accurate_step(self, start: BoundedState, end: float) -> float:
        """Return the longest step at which a run follows its sources accurately."""
        return math.inf

    def samples(self, y: Array, times: Array) -> list[DataSamples]:
        """Return what the data do during a run from some state, at some or all of some times."""
        return []


class DataSamples(ABC):
    """Some values at rising times, from the start of a run to its end."""

    def __init__(self, times: Array, values: Array) -> None:
        self._times = times
        self._values = values / (np.ptp(values) + NOISE * np.abs(values).max() or 1.0)

    def end_of_step(self, t: float, end: float, share: float) -> float:
        """Return how far towards `end` a step may go, and miss at most a share of their range."""
        first = self._times.searchsorted(t + 8 * round_off(t, end), "right")
        while (last := self._times.searchsorted(end)) > first:
            times = self._times[first:last]
            misses = np.abs(self._values[first:last] - self._seen(t, end, (times - t) / (end - t)))
            if not misses.max() > share:
                break
            end = self._sooner(times, misses)
        return end

    def _at(self, *times: float) -> list[float]:
        return list(np.interp(times, self._times, self._values).tolist())

    @abstractmethod
    def _seen(self, t: float, end: float, shares: Array) -> Array:
        """Return what the stages of a step make of the values, at some shares of it."""

    @abstractmethod
    def _sooner(self, times: Array, misses: Array) -> float:
        """Return one of the times within a step that has missed too much."""


class RecordSamples(DataSamples):
    """A record, which a step sees as a line. It ends on the corner that it would miss most."""

    def _seen(self, t: float, end: float, shares: Array) -> Array:
        first, last = self._at(t, end)
        return first + (last - first) * shares

    def _sooner(self, times: Array, misses: Array) -> float:
        return float(times[misses.argmax()])


class FunctionSamples(DataSamples):
    """A function, whose parabola the estimate of the error sees to."""

    def _seen(self, t: float, end: float, shares: Array) -> Array:
        first, middle, last = self._at(t, (t + end) / 2, end)
        bulge = 2 * (first + last) - 4 * middle
        return first + shares * (last - first + (shares - 1) * bulge)

    def _sooner(self, times: Array, misses: Array) -> float:
        return float(times[2 * times.size // 3])
