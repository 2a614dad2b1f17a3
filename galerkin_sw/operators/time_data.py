"""The time in a workspace, and the numbers there that follow it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._types import Array, Data
from ..integrators.drivers import DataSamples
from ..io.calendars import Calendar
from ..io.tabulated import Tabulated, calendar_of
from ..kernels.schedule.workspace import On, Row, Workspace
from .signal_rate import Rate
from .signals import Record, TimeFunction, require_one_origin


class TimeData:
    """Keeps the time in a workspace, and the numbers there that depend on it alone.

    It adds those of any dated records to a list of calendars.

    Attributes
    ----------
    signals : dict
        By the rows of those numbers.
    dated : dict
        The records that have dates, by their names.
    readers : list
        Functions that tell whether a part reads the time itself, in code that is not traced.
    followers : list of Row
        Numbers that may follow the time, but that a stage sets, since they read the state too.
    """

    def __init__(self, work: Workspace, calendars: list[Calendar]) -> None:
        self._calendars = calendars
        self.dated: dict[str, Data] = {}
        self._work = work
        self.signals: dict[Row, TimeFunction] = {}
        self.readers: list[Callable[[], bool]] = []
        self.followers: list[Row] = []
        self._in_step: list[Callable[[float], float]] = []

    def add(self, number: str, data: Data, name: str, transient: bool = False) -> Row:
        """Declare a number that follows some data. Messages call those by `name`."""
        if not callable(data):
            return self._work.row(On.ALL, number, name, data)
        if calendar := calendar_of(data):
            self.dated[name] = data
            require_one_origin(self.dated)
            self._calendars.append(calendar)
        row = self._work.clocked_number(number, name)
        if type(data) is Tabulated:  # a subclass may not be piecewise linear
            self.signals[row] = Record(data, name, transient)
        else:
            self.signals[row] = TimeFunction(data, name)
        return row

    def rate_of(self, number: Row) -> Row:
        """Declare the derivative in time of such a number."""
        if number not in self.signals:
            return self._work.row(On.ALL, "rate", "the rate of a constant", 0.0)
        rate = Rate(self.signals[number])
        row = self._work.clocked_number(f"{number}rate", rate.name)
        self.signals[row] = rate
        return row

    def enter(self, t: float, dt: float) -> None:
        """Begin a step. One of no length ends the last."""
        self._in_step = [signal.during(t, dt) for signal in self.signals.values() if dt > 0]

    @contextmanager
    def raw(self) -> Iterator[None]:
        """Use the data's own values for a while, even during a step."""
        in_step, self._in_step = self._in_step, []
        try:
            yield
        finally:
            self._in_step = in_step

    def timetable(self, t: float, dt: float, shares: Sequence[float], end: float) -> list[float]:
        """Return what `NextStage` needs for stages at some shares of a step, and for its end."""
        table = [0.0, dt]
        functions = []  # plain loops, since a comprehension costs a call at every step
        for signal in self.signals.values():
            functions.append(signal.during(t, dt))
        for share in shares:
            table.append(time := t + share * dt)
            for function in functions:
                table.append(function(time))
        table.append(end)
        for signal in self.signals.values():
            table.append(signal(end))
        return table

    def set(self, t: float, raw: bool = False) -> None:
        """Set the clocked numbers. If `raw`, they are the data's own even during a step."""
        numbers = self._work.numbers
        numbers[0] = t
        functions: Any = self.signals.values() if raw or not self._in_step else self._in_step
        for slot, function in enumerate(functions, 1):
            numbers[slot] = function(t)

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next time at which a step of about `dt` should end."""
        corner = math.inf
        for signal in self.signals.values():
            corner = min(corner, signal.next_corner(t, dt))
        return corner

    def data_samples(self, times: Array) -> list[DataSamples]:
        """Return what the data do during a run, which is sampled at some times."""
        signals = self.signals.values()
        return [signal.samples(times) for signal in signals if not isinstance(signal, Rate)]

    def check_span(self, start: float, end: float) -> None:
        """Refuse a run that the data do not cover."""
        for signal in self.signals.values():
            signal.check_span(start, end)

    def value(self, number: Row, t: float) -> float:
        """Return a number at some time."""
        signal = self.signals.get(number)
        return signal(t) if signal else float(number.values[0])
