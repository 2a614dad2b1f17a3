"""Time series at fixed points."""

from __future__ import annotations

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
from ..io.calendars import Calendar
from ..operators.callback import Recorder, Step, Variable
from ..operators.layout import Layout
from ..operators.state import State
from .readings import MAX_READINGS, Readings


class Gauges(Readings):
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
    reach : str, optional
        The name of their reach in a `Network`.
    """

    def __init__(
        self,
        x: ArrayLike,
        every: float | timedelta | None = None,
        *,
        times: ArrayLike | None = None,
        reach: str | None = None,
    ) -> None:
        self.watched_reach = reach
        self.x = read_only(check.vector(x, "The gauges' x"))
        if (asked := check.length(times)) * self.x.size > MAX_READINGS:
            raise InputError(
                f"{asked:,} times at {self.x.size:,} points are over {MAX_READINGS:.0e} readings; "
                "ask for fewer."
            )
        super().__init__(every, times)

    def __getitem__(self, name: str) -> Array:
        return np.array(layout_of(self).quantity(name, self._readings, self.x))

    def to_csv(self, path: FilePath, *, dates: bool = False) -> None:
        """Write the readings with a row a time, and a column for each field at each gauge.

        With `dates`, the first column has those in ISO 8601 in place of the seconds.
        """
        layout = layout_of(self)
        fields = (*layout.fields, *layout.auxiliary)
        names = (f"{layout.heading(f)} at x={x!r}" for f in fields for x in self.x.tolist())
        table = np.column_stack([self[name] for name in fields])
        self._write(path, [layout.heading("time"), *names], table, dates)

    def __repr__(self) -> str:
        return f"Gauges({self.x.size} points, {len(self._times)} readings)"

    def start(self, state: State, t_end: float) -> None:
        """Plan the readings of a run.

        :meta private:
        """
        state = self.own_state(state)
        t = state.time
        noise = round_off(state.time, t_end)
        if self._times and (t < self._times[-1] - noise or tuple(state) != layout_of(self).fields):
            raise InputError(
                f"The gauges hold {layout_of(self).fields} up to t = {self._times[-1]:g}, which a "
                f"run of {tuple(state)} from t = {t:g} does not continue. Make new Gauges for it."
            )
        self._probes = state.space.probes(self.x)
        self._plan(t, t_end, state.layout.calendar, self.x.size)
        self.layout = state.layout

    def _calendar_of_the_run(self) -> Calendar | None:
        return layout_of(self).calendar

    def _reading(self, step: Step, t: float) -> Array:
        step = self.own_step(step)
        state = step.state_at(t)
        rows = step.field_coefficients(state)
        quantities = state.layout.quantities
        if quantities.hidden:
            y = state.layout.coefficients(state.coefficients)
            rows = np.vstack([rows, quantities.hidden_coefficients(y)])
        return self._probes @ np.vstack([rows, state.auxiliary_coefficients]).T

    def _readings(self, name: str) -> Array:
        names = _recorded(layout_of(self))
        return np.reshape(self._rows, (-1, self.x.size, len(names)))[..., names.index(name)]

    def continues(self, earlier: Recorder) -> bool:
        """Tell whether it is set up as an earlier one, and so can take over from it.

        :meta private:
        """
        if not (isinstance(earlier, Gauges) and np.array_equal(self.x, earlier.x)):
            return False
        return self.watched_reach == earlier.watched_reach and self._has_the_times_of(earlier)

    def pack(self, suffix: str) -> tuple[dict[str, Any], dict[str, Variable]]:
        """Return the settings and the readings for a file.

        :meta private:
        """
        name = f"gauge{suffix}"
        x = f"{name}_x"
        time = f"{name}_time"
        entry = self._settings() | {"gauges": name}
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
    times = arrays.get(f"{name}_time", np.empty(0))
    rows = np.empty(0)
    if times.size:
        readings = [arrays[f"{name}_{field}"][:, columns] for field in _recorded(layout)]
        rows = np.stack(readings, axis=-1)
    gauges.restore(entry["origin"], times, rows)
    return gauges


def _recorded(layout: Layout) -> tuple[str, ...]:
    return (*layout.fields, *layout.quantities.hidden, *layout.auxiliary)


def layout_of(gauges: Gauges) -> Layout:
    """Return the layout of the run that some gauges have recorded."""
    if gauges.layout is None:
        raise InputError("These gauges have no readings; run with callbacks=[gauges] first.")
    return gauges.layout
