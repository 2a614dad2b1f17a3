"""The highest level that the water reaches."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import round_off
from .._types import Array, FilePath, Mask
from ..errors import InputError, warn
from ..operators.callback import Recorder, Step, Variable
from ..operators.layout import Layout
from ..operators.state import State
from ..spaces.space import samples
from .flood_record import FloodRecord
from .peaks import Peaks, Table
from .quantities import Water
from .run_up import Flood
from .sections.quantities import SectionWater

if TYPE_CHECKING:
    from pandas import DataFrame

#: About the number of levels that are worked out at once, since a product costs little more then.
BATCH = 32_768


class Reading(NamedTuple):
    """The coefficients of the level at one time, and in a channel of the flow and the area."""

    time: float
    rows: Array
    is_a_middle: bool = False  #: of a long step


class HighWater(Recorder):
    """A callback that keeps the highest ``eta`` along the channel, looking after every step.

    Within a long step of `Rosenbrock`, it takes the peak of a parabola. In a channel it also keeps
    the table of `to_csv` and `to_dataframe`.

    Parameters
    ----------
    x : array_like, optional
        Where to look. By default, at the nodes and at ``degree - 1`` more points in each cell, and
        for the table at the surveyed sections if there are any.
    rise : float, optional
        The rise of the level with which a flood arrives, in metres. By default it is 1% of the
        greatest depth at the start, or of that so far in a channel that starts dry.
    reach : str, optional
        The name of its reach in a `Network`.

    Attributes
    ----------
    x : ndarray
        The points at which it looks.
    """

    def __init__(
        self, x: ArrayLike | None = None, *, rise: float | None = None, reach: str | None = None
    ) -> None:
        self.watched_reach = reach
        self.x: Array = np.empty(0) if x is None else check.vector(x, "x")
        self._rise = None if rise is None else check.positive(rise, "rise")
        self._first: Array = np.empty(0)
        self._marks = Peaks(self._first, self._first)
        self._record: FloodRecord | None = None
        self._has_gone_back = False
        self._waiting: list[Reading] = []  # of which the first has raised the marks already

    @property
    def level(self) -> Array:
        """The highest level of the water at each point, or NaN where the water never came."""
        return self._where_wet()[0]

    @property
    def time(self) -> Array:
        """When the highest level was first reached, or NaN where the water never came."""
        return self._where_wet()[1]

    @property
    def run_up(self) -> float:
        """The highest level on land that was dry at first, or NaN if the water rose on none.

        Land counts as flooded from 4% of the greatest depth that any of it had. A spline spreads a
        shoreline up the slope, and that is taken out again, so the level is one at which the water
        stood on the ground.
        """
        return self._flood().run_up()

    @property
    def inundation(self) -> float:
        """The greatest distance of flooded land from the water at the start, or 0.

        In a channel that started dry it is the length of what was flooded.
        """
        return self._flood().inundation()

    def to_csv(self, path: FilePath) -> None:
        """Write the table of the peaks in a channel, with a row for each place.

        Its columns are x, the bed, the peak level and its time, the peak discharge and velocity,
        the time of arrival, and in a survey the freeboard to each bank. That is negative where
        the water stood above the bank, or above the end of a section that has none. A dated run
        also has the dates, to the second. The discharge is the strongest in either direction, with
        its sign. A cell is empty where the water never came.
        """
        self._table().to_csv(path)

    def to_dataframe(self) -> DataFrame:
        """Return the table of `to_csv` for pandas, with NaN or NaT for an empty cell."""
        return self._table().to_dataframe()

    def __repr__(self) -> str:
        return f"HighWater({self.x.size} points)"

    def start(self, state: State, t_end: float) -> None:
        """Choose the points, or go on with those of an earlier run.

        :meta private:
        """
        state = self.own_state(state)
        self._catch_up()
        self._has_gone_back |= bool(self._waiting) and state.time < self._waiting[-1].time
        x = self.x if self.x.size else samples(state.space)
        probes = state.space.probes(x)
        level = probes @ state["eta"].coefficients
        if not self._first.size:
            self._record = _first_record(state, self.x)
            self.x = x
            self._first = level
            self._marks = Peaks(level, np.full(x.size, state.time))
        self.layout = state.layout
        self._probes = probes
        self._table_probes = probes
        if self._record and not np.array_equal(self._record.x, x):
            self._table_probes = state.space.probes(self._record.x)
        self._waiting = []

    def observe(self, step: Step, at_an_end: bool) -> None:
        """Raise the marks by the state at the end of a step.

        :meta private:
        """
        step = self.own_step(step)
        end = Reading(step.t, self._rows(step.field_coefficients(), step.y))
        if step.middle is not None:
            state = step.state_at(step.middle)
            rows = self._rows(step.field_coefficients(state), state.coefficients)
            self._waiting.append(Reading(step.middle, rows, is_a_middle=True))
        self._waiting.append(end)
        if at_an_end or len(self._waiting) * max(self.x.size, step.y.size) >= BATCH:
            self._catch_up()

    def rewind(self, t: float) -> None:
        """Drop the states after a time that have not yet raised the marks.

        :meta private:
        """
        self._waiting = [entry for entry in self._waiting if entry.time <= t]

    def continues(self, earlier: Recorder) -> bool:
        """Tell whether it is set up as an earlier one, and so can take over from it.

        :meta private:
        """
        if not (isinstance(earlier, HighWater) and self._rise == earlier._rise):
            return False
        is_there = not self.x.size or np.array_equal(self.x, earlier.x)
        return is_there and self.watched_reach == earlier.watched_reach

    def pack(self, suffix: str) -> tuple[dict[str, Any], dict[str, Variable]]:
        """Return the settings and the marks for a file.

        :meta private:
        """
        self._catch_up()
        name = f"high_water{suffix}"
        x = f"high_water{suffix}_x"
        entry: dict[str, Any] = {"high_water": name, "rise": self._rise}
        table = {}
        if self._record:
            entry["deepest"] = self._record.deepest
            table = self._record.pack(f"{name}_table")
        return entry, table | {
            x: Variable(x, self.x, "x"),
            name: Variable(
                x, self._marks.values, "eta", "highest surface level, or the bed if dry"
            ),
            f"{name}_time": Variable(x, self._marks.times, "time", "time of the highest level"),
            f"{name}_first": Variable(x, self._first, "eta", "surface level at the start"),
        }

    def _rows(self, fields: Array, y: Array) -> Array:
        assert self.layout
        if not self._record:
            return fields[[self.layout.fields.index("eta")]]
        area = cast(Water, self.layout.quantities).contents(self.layout.coefficients(y))
        return np.array([fields[0], fields[1], area])

    def _catch_up(self) -> None:
        if len(self._waiting) < 2:
            return
        times, states, flags = (np.array(column) for column in zip(*self._waiting, strict=True))
        middles = np.flatnonzero(flags)
        levels = self._probes @ states[:, 0].T
        self._marks = self._marks.after(levels, times).within(levels, times, middles)
        if self._record:
            probes = self._table_probes
            level = levels if probes is self._probes else probes @ states[:, 0].T
            water = level, probes @ states[:, 1].T, probes @ states[:, 2].T
            self._record = self._record.after(water, times, self._rise, middles)
        self._waiting = self._waiting[-1:]

    def _table(self) -> Table:
        self._catch_up()
        if not (self._record and self.layout):
            raise InputError(
                "Only a run of SaintVenant with callbacks=[HighWater()] has a table of peaks. "
                "These marks are of no such run, or of an earlier release, so run it again."
            )
        self._warn_if_mixed()
        return self._record.table(self.layout)

    def _warn_if_mixed(self) -> None:
        if self._has_gone_back:
            warn(
                "This HighWater was passed to runs that overlap in time, so it mixes them. "
                "Make a new one for each flood."
            )

    def _where_wet(self) -> tuple[Array, Array]:
        self._catch_up()
        self._warn_if_mixed()
        is_dry: Mask | bool = False
        if water := _channel_of(self.layout):
            depths = self._marks.values - water.bed_at(self.x)
            is_dry = depths <= water.film(depths.max())
        levels, times = (np.where(is_dry, np.nan, each) for each in self._marks)
        return levels, times

    def _flood(self) -> Flood:
        self._catch_up()
        if not (self.layout and (water := _channel_of(self.layout))):
            raise InputError(
                "Only a run of SaintVenant has a run-up; pass it callbacks=[HighWater()]."
            )
        self._warn_if_mixed()
        return Flood(self.layout.space, water, self.x, self._first, self._marks.values)


def _channel_of(layout: Layout | None) -> Water | None:
    """Return the water of a run, if it has a bed that can be dry."""
    water = layout and layout.quantities
    return water if isinstance(water, Water) and water.ground else None


def _first_record(state: State, x: Array) -> FloodRecord | None:
    """Return the record of a channel at some places, or else at its sections or its samples."""
    if not (water := _channel_of(state.layout)):
        return None
    space = state.space
    if not x.size and isinstance(water, SectionWater) and water.layers.banks is not None:
        slack = round_off(*space.nodes[[0, -1]])
        x = water.layers.x.clip(*space.nodes[[0, -1]])
        x = x[abs(x - water.layers.x) <= slack]
        # A section at a structure has two levels, and so two rows.
        x = np.union1d(x, [z for z in space.just_before_jumps if (abs(x - z) <= slack).any()])
    x = x if x.size else samples(space)
    deepest = float(state.depth(samples(space)).max())
    deepest = deepest if deepest > water.film(0.0) else 0.0
    return FloodRecord.begun(x, np.asarray(water.bed_at(x)), state["eta"](x), state.time, deepest)


def unpack_high_water(
    entry: Mapping[str, Any], arrays: Mapping[str, Array], layout: Layout
) -> HighWater:
    """Return what `HighWater.pack` stands for."""
    name = entry["high_water"]
    marks = HighWater(arrays[f"{name}_x"], rise=entry.get("rise"))
    marks.layout = layout
    marks._marks = Peaks(arrays[name], arrays[f"{name}_time"])
    if "deepest" in entry:
        marks._record = FloodRecord.unpack(f"{name}_table", arrays, entry["deepest"])
    marks._first = arrays.get(f"{name}_first", arrays[name])  # all was wet before there were shores
    return marks
