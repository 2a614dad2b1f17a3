"""The result of a run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, cast, overload

import numpy as np

from .. import _checks as check
from .._checks import round_off
from .._types import Array, FilePath
from ..errors import InputError
from ..io import netcdf
from ..io.calendars import Date, Dates, as_time, required
from ..operators.callback import Recorder
from ..operators.state import State
from ..spaces.space import Space
from ..water.budget import VolumeBalance, volume_balance
from ..water.high_water import HighWater
from . import dataset
from .gauges import Gauges
from .plan import Unfinished
from .readings import Readings

if TYPE_CHECKING:
    import xarray


class Solution(Sequence[State]):
    """The states that a run kept, in order of time: ``solution[i]`` is a `State`.

    Solutions come from `Simulation.run` or `Solution.load`.

    Attributes
    ----------
    steps : int
        The number of steps taken.
    """

    def __init__(
        self,
        states: Sequence[State],
        steps: int,
        invariants: Sequence[Mapping[str, float]],
        recorders: Sequence[Recorder],
        unfinished: Unfinished | None,
    ) -> None:
        self._states = tuple(states)
        self.steps = steps
        kept = tuple(invariants), tuple(recorders)
        # All that a file holds of it, for resuming and saving.
        self.record = dataset.Record(self._states, steps, *kept, unfinished)

    @property
    def times(self) -> Array:
        """The times of the states."""
        return np.array([state.time for state in self._states])

    @property
    def dates(self) -> Dates:
        """The `times` as ``datetime64``, if a dated record drove the run; in UTC with a zone."""
        return required(self.final.layout.calendar, "dates").dates(self.times)

    @property
    def final(self) -> State:
        """The last state."""
        return self._states[-1]

    @property
    def invariants(self) -> dict[str, Array]:
        """The operator's invariants, such as "mass" and "energy", at each of the `times`."""
        rows = self.record.invariants
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    @property
    def gauges(self) -> tuple[Gauges, ...]:
        """The `Gauges` of the run and any `Meters`, as they stood at its end."""
        return cast(
            "tuple[Gauges, ...]", tuple(r for r in self.record.recorders if isinstance(r, Readings))
        )

    @property
    def high_water(self) -> HighWater | None:
        """The first `HighWater` of the run, as it stood at its end."""
        return next((r for r in self.record.recorders if isinstance(r, HighWater)), None)

    def at(self, time: float | Date) -> State:
        """Return the state that was kept at a time or a date."""
        time = as_time(time, self.final.layout.calendar, "time")
        distances = np.abs(self.times - check.number(time, "time"))
        nearest = self._states[int(distances.argmin())]
        if distances.min() > round_off(self._states[0].time, self.final.time):
            raise InputError(
                f"No state was kept at t = {time!r}; the nearest is at {nearest.time!r}. "
                "Add the time to save_at."
            )
        return nearest

    def volume_balance(self) -> VolumeBalance:
        """Return the account of the water in a run of `SaintVenant`, at each of the `times`.

        It is a named tuple of arrays: the ``volume`` in the channel, what has come in at the
        ``left``, at the ``right`` and by ``forcing``, and the ``error`` that these leave.
        """
        return volume_balance(self._states)

    def save(self, path: FilePath) -> None:
        """Write a NetCDF file, from which `load` gives everything back bit for bit.

        xarray and ncdump open it too. A save that fails leaves an earlier file whole.
        """
        netcdf.write(path, dataset.pack(self.record))

    @classmethod
    def load(cls, path: FilePath, *, space: Space | Callable[..., Space] | None = None) -> Self:
        """Read a file that `save` wrote. No code from the file is run.

        Parameters
        ----------
        path : path-like
        space : class or Space, optional
            Needed for a space of your own: its class, which is called with the nodes and the
            saved `Space.parameters`, or the space itself.
        """
        return cls(*dataset.unpack(netcdf.read(path), space))

    def to_xarray(self) -> xarray.Dataset:
        """Return what `save` writes as a Dataset. It needs the extra ``xarray``."""
        try:
            import xarray
        except ImportError:
            raise InputError("to_xarray needs xarray; pip install xarray, or use save.") from None
        contents = dataset.pack(self.record)
        found = xarray.Dataset(contents.variables, attrs=contents.attributes)
        is_dated = self.final.layout.calendar is not None
        return xarray.decode_cf(found, decode_timedelta=False) if is_dated else found

    @overload
    def __getitem__(self, index: int) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[State]: ...
    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, int | np.integer | slice):
            raise InputError(
                f"A solution takes the number of a state, but got {index!r}. "
                "Use solution.at(time) for a time, and solution.final[name] for a field."
            )
        return self._states[index]

    def __len__(self) -> int:
        return len(self._states)

    def __repr__(self) -> str:
        span = f"t = {self._states[0].time:g} to {self.final.time:g}"
        return f"Solution({len(self)} states from {span}, {self.steps} steps)"
