"""Readings at set times."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import round_off
from .._types import Array, FilePath
from ..errors import InputError
from ..io.calendars import Calendar, Dates, as_duration, as_time, has_dates, required
from ..io.writing import write_csv
from ..operators.callback import Recorder, Step

MAX_READINGS = 10**8


class Readings(Recorder):
    """Reads something after every step, at an interval, or at some times.

    A subclass supplies `_reading`, and calls `_plan` as a run starts.
    """

    def __init__(self, every: float | timedelta | None, times: ArrayLike | None) -> None:
        if every is not None and times is not None:
            raise InputError(f"{type(self).__name__} takes every or times, but got both.")
        self._every = None if every is None else check.positive(as_duration(every), "every")
        self._dates = times if has_dates(times) else None
        self._asked = None if times is None or self._dates is not None else _in_order(times)
        self._origin: float | None = None
        self._times: list[float] = []
        self._rows: list[Array] = []

    @property
    def times(self) -> Array:
        """The times of the readings so far."""
        return np.array(self._times)

    @property
    def dates(self) -> Dates:
        """The `times` as ``datetime64``, if a dated record drove the run; in UTC with a zone."""
        return required(self._calendar_of_the_run(), "dates").dates(self.times)

    @abstractmethod
    def _reading(self, step: Step, t: float) -> Array:
        """Return the reading at a time within a step."""

    @abstractmethod
    def _calendar_of_the_run(self) -> Calendar | None:
        """Return the calendar, or refuse if there has been no run."""

    def _plan(self, t: float, t_end: float, calendar: Calendar | None, points: int) -> None:
        """Plan the readings of a run, at some number of points."""
        if self._dates is not None:
            self._asked = _in_order(as_time(self._dates, calendar, "the gauges"))
        noise = round_off(t, t_end)
        origin = self._origin if self._times and self._origin is not None else t
        self._next = len(self._times)
        if self._every:
            if (t_end - t) / self._every * points > MAX_READINGS:
                raise InputError(
                    f"every = {self._every:g} asks for over {MAX_READINGS:.0e} readings; raise it."
                )
            reached = self._times[-1] + self._every / 2 if self._times else t
            self._next = math.ceil((max(t - noise, reached) - origin) / self._every)
        elif self._asked and self._due() < t - noise:
            raise InputError(
                f"A reading is asked for at t = {self._due():g}, before the run starts at {t:g}."
            )
        self._origin = origin
        self._end = t_end

    def _due(self) -> float:
        """Return the time of the next reading."""
        if self._every and self._origin is not None:
            return self._origin + self._next * self._every
        return self._asked[self._next] if self._asked and self._next < len(self._asked) else np.inf

    def observe(self, step: Step, at_an_end: bool) -> None:
        """Take the readings that fall within a step.

        :meta private:
        """
        t = step.t
        if not (self._every or self._asked):
            if not self._times or t > self._times[-1]:
                self._read(t, step, t)
            return
        noise = round_off(t, self._origin or 0.0)
        while (due := self._due()) <= t + noise:
            self._read(min(due, self._end), step, due if due < t - noise else t)
            self._next += 1

    def _read(self, t: float, step: Step, within: float) -> None:
        self._rows.append(self._reading(step, within))
        self._times.append(t)

    def rewind(self, t: float) -> None:
        """Drop the readings after a time.

        :meta private:
        """
        kept = np.searchsorted(self._times, t + round_off(t, self._origin or 0.0), side="right")
        del self._times[kept:], self._rows[kept:]

    def restore(self, origin: float | None, times: Array, rows: Iterable[Array]) -> None:
        """Take the readings of a file, and the time from which its intervals count.

        :meta private:
        """
        self._origin = origin
        self._times = times.tolist()
        self._rows = list(rows)

    def _write(self, path: FilePath, header: Sequence[str], table: Array, dates: bool) -> None:
        """Write a table after a column of the times. The header starts with that of the times."""
        times: Sequence[object] = self._times
        if dates:
            times = required(self._calendar_of_the_run(), "dates=True").texts(self.times)
            header = ["date", *header[1:]]
        rows = zip(times, table.tolist(), strict=True)
        write_csv(path, header, ([time, *row] for time, row in rows))

    def _has_the_times_of(self, earlier: Readings) -> bool:
        asked = self._asked
        if self._dates is not None and earlier.layout and earlier.layout.calendar:
            asked = _in_order(earlier.layout.calendar.seconds(self._dates))
        return (self._every, asked) == (earlier._every, earlier._asked)

    def _settings(self) -> dict[str, Any]:
        return {"every": self._every, "times": self._asked, "origin": self._origin}


def _in_order(times: ArrayLike) -> list[float]:
    return list(np.unique(check.vector(times, "times")).tolist())
