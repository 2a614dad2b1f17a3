"""Time series at fixed points."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import round_off
from .._immutable import read_only
from .._types import Array, FilePath
from ..errors import InputError
from ..io.calendars import Dates, as_duration, as_time, has_dates, required
from ..io.writing import write_csv
from ..operators.callback import Recorder, Step, Variable
from ..operators.layout import Layout
from ..operators.state import State

MAX_READINGS = 10**8


class Gauges(Recorder):
    """A callback that records the fields at some points.

    ``gauges["eta"]`` is shaped (time, gauge). For water there are also "depth", "velocity" and
    "froude". A reading between two steps comes from a step of its own, or from the stages of
    `Rosenbrock`, so it is as accurate as they are and does not change the run. A run that goes on
    from another adds to the rows.

    Parameters
    ----------
    x : array_like
        Any points of the closed interval.
    every : float or timedelta, optional
        The time between readings, counted from the start of the first run.
    times : array_like, optional
        The times or the dates of the readings. With neither, there is a reading after every step.
    """

    def __init__(
        self,
        x: ArrayLike,
        every: float | timedelta | None = None,
        *,
        times: ArrayLike | None = None,
    ) -> None:
        if every is not None and times is not None:
            raise InputError("Gauges takes every or times, but got both.")
        self.x = read_only(check.vector(x, "The gauges' x"))
        if (asked := check.length(times)) * self.x.size > MAX_READINGS:
            raise InputError(
                f"{asked:,} times at {self.x.size:,} points are over {MAX_READINGS:.0e} readings; "
                "ask for fewer."
            )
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
        return required(layout_of(self).calendar, "dates").dates(self.times)

    def __getitem__(self, name: str) -> Array:
        return np.array(layout_of(self).quantity(name, self._readings, self.x))

    def to_csv(self, path: FilePath, *, dates: bool = False) -> None:
        """Write the readings with a row a time, and a column for each field at each gauge.

        With `dates`, the first column has those in ISO 8601 in place of the seconds.
        """
        layout = layout_of(self)
        names = (f"{layout.heading(f)} at x={x!r}" for f in layout.fields for x in self.x.tolist())
        table = np.column_stack([self[name] for name in layout.fields]).tolist()
        times = required(layout.calendar, "dates=True").texts(self.times) if dates else self._times
        rows = ([time, *row] for time, row in zip(times, table, strict=True))
        write_csv(path, ["date" if dates else layout.heading("time"), *names], rows)

    def __repr__(self) -> str:
        return f"Gauges({self.x.size} points, {len(self._times)} readings)"

    def start(self, state: State, t_end: float) -> None:
        """Plan the readings of a run.

        :meta private:
        """
        if self._dates is not None:
            self._asked = _in_order(as_time(self._dates, state.layout.calendar, "the gauges"))
        t = state.time
        noise = round_off(state.time, t_end)
        if self._times and (t < self._times[-1] - noise or tuple(state) != layout_of(self).fields):
            raise InputError(
                f"The gauges hold {layout_of(self).fields} up to t = {self._times[-1]:g}, which a "
                f"run of {tuple(state)} from t = {t:g} does not continue. Make new Gauges for it."
            )
        self._probes = state.space.probes(self.x)
        origin = self._origin if self._times and self._origin is not None else t
        self._next = len(self._times)
        if self._every:
            if (t_end - t) / self._every * self.x.size > MAX_READINGS:
                raise InputError(
                    f"every = {self._every:g} asks for over {MAX_READINGS:.0e} readings; raise it."
                )
            reached = self._times[-1] + self._every / 2 if self._times else t
            self._next = math.ceil((max(t - noise, reached) - origin) / self._every)
        elif self._asked and self._due() < t - noise:
            raise InputError(
                f"A reading is asked for at t = {self._due():g}, before the run starts at {t:g}."
            )
        self.layout = state.layout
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
        state = step.state_at(within)
        rows = step.field_coefficients(state)
        quantities = state.layout.quantities
        if quantities.hidden:
            y = state.layout.coefficients(state.coefficients)
            rows = np.vstack([rows, quantities.hidden_coefficients(y)])
        self._rows.append(self._probes @ rows.T)
        self._times.append(t)

    def _readings(self, name: str) -> Array:
        names = _recorded(layout_of(self))
        return np.reshape(self._rows, (-1, self.x.size, len(names)))[..., names.index(name)]

    def rewind(self, t: float) -> None:
        """Drop the readings after a time.

        :meta private:
        """
        kept = np.searchsorted(self._times, t + round_off(t, self._origin or 0.0), side="right")
        del self._times[kept:], self._rows[kept:]

    def continues(self, earlier: Recorder) -> bool:
        """Tell whether it is set up as an earlier one, and so can take over from it.

        :meta private:
        """
        if not (isinstance(earlier, Gauges) and np.array_equal(self.x, earlier.x)):
            return False
        asked = self._asked
        if self._dates is not None and earlier.layout and earlier.layout.calendar:
            asked = _in_order(earlier.layout.calendar.seconds(self._dates))
        return (self._every, asked) == (earlier._every, earlier._asked)

    def pack(self, suffix: str) -> tuple[dict[str, Any], dict[str, Variable]]:
        """Return the settings and the readings for a file.

        :meta private:
        """
        name = f"gauge{suffix}"
        x = f"{name}_x"
        time = f"{name}_time"
        entry = {"every": self._every, "times": self._asked, "origin": self._origin, "gauges": name}
        order = np.arange(self.x.size)
        if len(set(np.sign(np.diff(self.x)))) > 1:  # a coordinate must be monotonic
            order = self.x.argsort(kind="stable")
            entry["columns"] = order.argsort().tolist()
        variables = {x: Variable(x, self.x[order], "x"), time: Variable(time, self.times, "time")}
        for field in _recorded(layout_of(self)):
            readings = self._readings(field)[:, order]
            variables[f"{name}_{field}"] = Variable(f"{time} {x}", readings, field)
        return entry, variables


def unpack_gauges(entry: Mapping[str, Any], arrays: Mapping[str, Array], layout: Layout) -> Gauges:
    """Return what `Gauges.pack` stands for."""
    name = entry["gauges"]
    columns = entry.get("columns", slice(None))
    gauges = Gauges(arrays[f"{name}_x"][columns], entry["every"], times=entry["times"])
    gauges.layout = layout
    gauges._origin = entry["origin"]
    if f"{name}_time" in arrays:
        gauges._times = arrays[f"{name}_time"].tolist()
        readings = [arrays[f"{name}_{field}"][:, columns] for field in _recorded(layout)]
        gauges._rows = list(np.stack(readings, axis=-1))
    return gauges


def _in_order(times: ArrayLike) -> list[float]:
    return list(np.unique(check.vector(times, "times")).tolist())


def _recorded(layout: Layout) -> tuple[str, ...]:
    return layout.fields + layout.quantities.hidden


def layout_of(gauges: Gauges) -> Layout:
    """Return the layout of the run that some gauges have recorded."""
    if gauges.layout is None:
        raise InputError("These gauges have no readings; run with callbacks=[gauges] first.")
    return gauges.layout
