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

#: How many times the share of their whole range a step may miss of what data do within it. With
#: less, the corners of a smooth curve that is tabulated would end steps.
LOCALLY = 30.0

#: The share of the bulge of data beyond a line that a step may miss. A parabola misses half of a
#: cubic's, and all of a pulse's.
OF_THE_BULGE = 0.6

#: The fewest samples whose range is far above the error of interpolating between them.
RESOLVING = 8

#: Data are noisy if most of their third differences over this share of a step are not small, and a
#: step may miss so many times those. A pulse upsets few of them.
FINE, ABOVE_THE_NOISE = 1 / 32, 10.0

#: The samples on each side of a step that count for that too, since a short one has too few.
AROUND = 64

#: A polynomial through nearly all samples of a step could pass through a pulse too.
SAMPLES_PER_DEGREE = 2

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


def thinned(times: Array, most: int) -> Array:
    """Return evenly chosen ones of some times, with at most so many gaps between them."""
    return times[:: 1 + (times.size - 2) // most]


class DataSamples(ABC):
    """Some values at rising times, from the start of a run to its end."""

    def __init__(self, times: Array, values: Array) -> None:
        self._times = times
        self._values = values / (np.ptp(values) + NOISE * np.abs(values).max() or 1.0)
        self._noise = NOISE * np.abs(self._values).max()

    def end_of_step(self, t: float, end: float, share: float, degree: int) -> float:
        """Return how far towards `end` a step may go, and miss at most a share of their range.

        The estimate of its error sees to a polynomial of some degree. A pulse where they are quiet
        is judged on its own scale.
        """
        first = self._times.searchsorted(t + 8 * round_off(t, end), "right")
        while (last := self._times.searchsorted(end)) > first:
            within = slice(int(first), int(last))
            times = self._times[within]
            misses = np.abs(self._values[within] - self._seen(t, end, times, degree))
            worst = misses.max()
            if not worst > self._noise:
                break
            if not (worst > share or self._is_a_pulse(within, worst, share)):
                break
            end = self._sooner(times, misses)
        return end

    def extremes_after(self, t: float) -> list[float]:
        """Return the times after `t` at which they are lowest and highest, if they move at all."""
        times, values = self._times[self._times > t], self._values[self._times > t]
        if not np.abs(values - self._at(t)).max(initial=0.0) > self._noise:
            return []
        return [times.item(values.argmin()), times.item(values.argmax())]

    def _at(self, *times: float) -> list[float]:
        return list(np.interp(times, self._times, self._values).tolist())

    @abstractmethod
    def _seen(self, t: float, end: float, times: Array, degree: int) -> Array:
        """Return what the stages of a step make of the values, at some times within it."""

    @abstractmethod
    def _is_a_pulse(self, within: slice, miss: float, share: float) -> bool:
        """Tell whether a miss matters on the scale of the samples within a step."""

    @abstractmethod
    def _sooner(self, times: Array, misses: Array) -> float:
        """Return one of the times within a step that has missed too much."""


class RecordSamples(DataSamples):
    """A record, which a step sees as a line. It ends on the corner that it would miss most."""

    def _seen(self, t: float, end: float, times: Array, degree: int) -> Array:
        first, last = self._at(t, end)
        return first + (last - first) * (times - t) / (end - t)

    def _is_a_pulse(self, within: slice, miss: float, share: float) -> bool:
        # Readings are rounded, so that only their own size tells a pulse from a last digit.
        return bool(miss > LOCALLY * share * np.abs(self._values[within]).max())

    def _sooner(self, times: Array, misses: Array) -> float:
        return float(times[misses.argmax()])


class FunctionSamples(DataSamples):
    """A function, which a step sees as the polynomial through a few of its values."""

    def _seen(self, t: float, end: float, times: Array, degree: int) -> Array:
        degree = min(degree, 2 + times.size // SAMPLES_PER_DEGREE)
        nodes = -np.cos(np.pi * np.arange(degree + 1) / degree)
        values = self._at(*(t + (end - t) * (nodes + 1) / 2))
        polynomial = np.linalg.solve(np.vander(nodes), values)
        return np.asarray(np.polyval(polynomial, 2 * (times - t) / (end - t) - 1))

    def _is_a_pulse(self, within: slice, miss: float, share: float) -> bool:
        beyond = max(RESOLVING - (within.stop - within.start), 0)
        values = self._values[max(within.start - beyond, 0) : within.stop + beyond]
        bulge = np.ptp(values - np.linspace(values[0], values[-1], values.size))
        if not miss > min(LOCALLY * share * np.ptp(values), OF_THE_BULGE * bulge):
            return False
        around = self._values[max(within.start - AROUND, 0) : within.stop + AROUND]
        differences = np.diff(around[:: 1 + int(FINE * around.size)], 3)
        return not miss < ABOVE_THE_NOISE * np.median(np.abs(differences))

    def _sooner(self, times: Array, misses: Array) -> float:
        return float(times[2 * times.size // 3])
