"""Numbers, functions of time and records, as a step sees them."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks as check
from .._checks import round_off
from .._immutable import cached_property
from .._types import Array, Data
from ..errors import InputError, warn
from ..integrators.drivers import DataSamples, FunctionSamples, RecordSamples
from ..io.gaps import long_gaps
from ..io.tabulated import Tabulated, as_record, calendar_of, require_cover

#: Steps end on a record's corners unless so many of them crowd into half as many steps.
CROWD = 8


def checked_signal(data: object, name: str) -> Data:
    """Return a number, a function of time or a record."""
    data = as_record(data)
    return data if callable(data) else check.number(data, name)


def value_at(data: Data, t: float, name: str) -> float:
    """Return the value of a number or of a function of time, checked to be finite."""
    value = data(t) if callable(data) else data
    if isinstance(value, float) and math.isfinite(value):
        return value
    return check.number(value, f"{name} at t = {t:g}")


class TimeFunction:
    """A function of time, with its name for messages."""

    def __init__(self, data: Callable[[Any], Any], name: str) -> None:
        self.data = data
        self.name = name

    def __call__(self, t: float) -> float:
        """Return the value."""
        return value_at(self.data, t, self.name)

    def during(self, t: float, dt: float) -> Callable[[float], float]:
        """Return the function that stands for this one in a step."""
        return self

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next time at which a step of about `dt` should end."""
        return math.inf

    def check_span(self, start: float, end: float) -> None:
        """Refuse a run that the data do not cover."""

    def sampled(self, times: Array) -> Array:
        """Return the values at many times."""
        try:
            return check.sample(self.data, times)
        except Exception:  # it was promised single times, and may fail on an array in any way
            return np.array([self(t) for t in times.tolist()])

    def samples(self, times: Array) -> DataSamples:
        """Return what it does during a run, which is sampled at some times."""
        return FunctionSamples(times, self.sampled(times))


class Record(TimeFunction):
    """A piecewise linear signal. If it is `transient`, it is zero outside its times."""

    data: Tabulated

    def __init__(self, data: Tabulated, name: str, transient: bool) -> None:
        super().__init__(data, name)
        x = data.x
        y = data.y
        self._transient = transient
        if transient:
            gap = 4 * round_off(x[0], x[-1])
            x = np.concatenate([[x[0] - gap], x, [x[-1] + gap]])
            y = np.pad(y, 1)
        slopes = np.diff(y) / np.diff(x)
        bent = np.abs(np.diff(slopes)) > 1e-9 * np.abs(slopes[1:])
        kept = np.concatenate([[True], bent, [True]])
        self._x = x[kept]
        self._y = y[kept]
        self._times: list[float] = self._x.tolist()  # lists are far quicker to ask for one entry
        self._values: list[float] = self._y.tolist()

    def __call__(self, t: float) -> float:
        """Return the value, which past the ends is the last one."""
        times = self._times
        values = self._values
        i = bisect_right(times, t)
        if not 0 < i < len(times):
            return values[-1 if i else 0]
        share = (t - times[i - 1]) / (times[i] - times[i - 1])
        return values[i - 1] + share * (values[i] - values[i - 1])

    def during(self, t: float, dt: float) -> Callable[[float], float]:
        """Return, for a step over corners, the line that has the record's mean and first moment.

        Stages would only sample the record, and could miss all that happens between them.
        """
        if (moments := self.moments(t, dt)) is None:
            return self
        mean, rise = moments
        room = 2 * min(mean - self._range[0], self._range[1] - mean)  # to make no new extreme
        slope = max(min(rise, room), -room) / dt
        return lambda time: mean + slope * (time - t - dt / 2)

    def moments(self, t: float, dt: float) -> tuple[float, float] | None:
        """Return the mean and the rise of the nearest line, if a step passes over corners."""
        first = bisect_right(self._times, t)
        last = bisect_left(self._times, t + dt * (1 - 1e-9))
        if first >= last:
            return None
        x = np.concatenate([[0.0], (self._x[first:last] - t) / dt, [1.0]]) - 0.5
        y = np.concatenate([[self(t)], self._y[first:last], [self(t + dt)]])
        widths = x[1:] - x[:-1]
        middles = (x[1:] + x[:-1]) / 2
        means = (y[1:] + y[:-1]) / 2
        mean = float(widths @ means)
        rise = float(widths @ (12 * middles * means + widths * (y[1:] - y[:-1])))
        return mean, rise

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next corner, unless they crowd too closely for steps to follow."""
        times = self._times
        i = bisect_right(times, t + 1e-6 * dt + 8 * round_off(t, t))
        if i == len(times):
            return math.inf
        if i + CROWD < len(times) and times[i + CROWD] - times[i] < CROWD * dt / 2:
            return times[i] if times[i] - t > dt else math.inf
        return times[i]

    def check_span(self, start: float, end: float) -> None:
        """Refuse a run that the record does not cover, unless it is transient."""
        self._warn_of_gaps(start, end)
        if not self._transient:
            require_cover(self.data, start, end, self.name, "the run")
        elif self.data.x[0] > end:
            warn(
                f"The incoming record starts at t = {self.data.x[0]:g}, after this run ends at "
                f"{end:g}, so no wave comes in. Set t_start and t_end to its times."
            )

    def _warn_of_gaps(self, start: float, end: float) -> None:
        x = self.data.x
        calendar = calendar_of(self.data)
        gaps = long_gaps(x, self.data.y, is_measured=calendar is not None)
        crossed = [k for k in gaps if x[k] < end and x[k + 1] > start]
        if not crossed:
            return
        k = max(crossed, key=lambda k: x[k + 1] - x[k])
        first, last = (
            calendar.texts(x[k : k + 2]) if calendar else (f"t = {x[k]:g}", f"{x[k + 1]:g}")
        )
        others = f", the longest of {len(crossed)}" if len(crossed) > 1 else ""
        warn(
            f"The record of {self.name} has a gap from {first} to {last}{others}, which the run "
            "crosses on a straight line. Fill it in if the data changed meanwhile."
        )

    def samples(self, times: Array) -> DataSamples:
        """Return the record's corners during a run."""
        corners = np.unique(np.clip([times[0], *self._times, times[-1]], times[0], times[-1]))
        return RecordSamples(corners, np.interp(corners, self._x, self._y))

    @cached_property
    def _range(self) -> tuple[float, float]:
        return float(self._y.min()), float(self._y.max())


def require_one_origin(named: dict[str, Data]) -> None:
    """Refuse dated records that count their seconds from different moments."""
    dated = {n: d.origin for n, d in named.items() if isinstance(d, Tabulated) and d.origin}
    if len(set(dated.values())) > 1:
        origins = " and ".join(f"{name} from {time.isoformat()}" for name, time in dated.items())
        raise InputError(
            f"The records count their time from different origins: {origins}. Make the others "
            "with origin=first.origin, so that t means the same in all."
        )
