"""Time series of the nodes and the structures of a network."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import round_off
from .._types import Array, FilePath
from ..errors import InputError
from ..io.calendars import Calendar
from ..operators.callback import Recorder, Step, Variable
from ..results.readings import Readings
from .state import NetworkLayout, NetworkState


class Meters(Readings):
    """A callback that records all storages, named junctions and structures of a `Network`.

    ``meters["pond"]`` is the level of a node or the discharge of a structure, at the `times`.
    ``meters["pond", "volume"]`` is any other of the numbers that a state has for it.

    Parameters
    ----------
    every : float or timedelta, optional
    times : array_like, optional
        Both as for `Gauges`. With neither, there is a reading after every step.
    """

    layout: Any

    def __init__(
        self, every: float | timedelta | None = None, *, times: ArrayLike | None = None
    ) -> None:
        super().__init__(every, times)

    def __getitem__(self, key: str | tuple[str, str]) -> Array:
        layout = self._layout()
        name, *quantity = [key] if isinstance(key, str) else key
        if name not in layout.meters:
            raise check.unknown(name, layout.meters)
        column = name, (quantity or layout.meters[name])[0]
        if column not in layout.columns:
            raise check.unknown(column[1], layout.meters[name])
        return self._table()[:, layout.columns.index(column)]

    def to_csv(self, path: FilePath, *, dates: bool = False) -> None:
        """Write the readings with a row a time. With `dates`, the first column has those."""
        layout = self._layout()
        names = (f"{name} {key} ({layout.units(key)})" for name, key in layout.columns)
        self._write(path, ["time (s)", *names], self._table(), dates)

    def __repr__(self) -> str:
        return f"Meters({len(self._times)} readings)"

    def start(self, state: Any, t_end: float) -> None:
        """Plan the readings of a run.

        :meta private:
        """
        if not isinstance(state, NetworkState):
            raise InputError("Meters are for a Network. In a single channel, use Gauges.")
        is_earlier = self._times and state.time < self._times[-1] - round_off(state.time, t_end)
        if is_earlier or (self._times and state.layout.columns != self._layout().columns):
            raise InputError(
                f"The meters hold readings up to t = {self._times[-1]:g}, which this run from "
                f"t = {state.time:g} does not continue. Make new Meters for it."
            )
        self._plan(state.time, t_end, state.layout.calendar, state.readings.size)
        self.layout = state.layout

    def continues(self, earlier: Recorder) -> bool:
        """Tell whether it is set up as an earlier one, and so can take over from it.

        :meta private:
        """
        return isinstance(earlier, Meters) and self._has_the_times_of(earlier)

    def pack(self, suffix: str) -> tuple[dict[str, Any], dict[str, Variable]]:
        """Return the settings, the times, and each column by its number.

        :meta private:
        """
        time = f"meters{suffix}_time"
        columns = {str(k): Variable(time, values) for k, values in enumerate(self._table().T)}
        return self._settings(), {time: Variable(time, self.times), **columns}

    def _reading(self, step: Step, t: float) -> Array:
        state: Any = step.state_at(t)
        return state.readings

    def _calendar_of_the_run(self) -> Calendar | None:
        return self._layout().calendar

    def _layout(self) -> NetworkLayout:
        if self.layout is None:
            raise InputError("These meters have no readings; run with callbacks=[meters] first.")
        return self.layout

    def _table(self) -> Array:
        return np.reshape(self._rows, (len(self._times), len(self._layout().columns)))


def unpack_meters(
    entry: Mapping[str, Any], times: Array, table: Array, layout: NetworkLayout
) -> Meters:
    """Return what `Meters.pack` stands for."""
    meters = Meters(entry["every"], times=entry["times"])
    meters.layout = layout
    meters.restore(entry["origin"], times, table)
    return meters
