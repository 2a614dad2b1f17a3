"""The highest level that the water reaches."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._types import TINY, Array, Mask
from ..errors import InputError
from ..operators.callback import Recorder, Step, Variable
from ..operators.layout import Layout
from ..operators.state import State
from ..spaces.space import samples
from .quantities import Water
from .wetdry.shoreline import blur_of, sharpened

#: About the number of levels that are worked out at once, since a product costs little more then.
BATCH = 32_768

#: The share of the greatest depth on land from which it is flooded. A film runs ahead of that.
FLOODED = 0.04


class Flood(NamedTuple):
    """The water at the points of a `HighWater`."""

    level: Array  #: the highest level, without the blur
    reach: Array  #: the width of a B-spline
    blur: Array  #: the height over which the spline spreads a shoreline
    first: Array  #: the depth at the start, without the blur
    least: float  #: the depth from which land is flooded
    margin: Array  #: how much deeper the water was than is needed for that
    has_risen: Mask  #: whether it was deeper than is needed, and than at first


class HighWater(Recorder):
    """A callback that keeps the highest ``eta`` along the channel, looking after every step.

    Within a long step of `Rosenbrock`, it takes the peak of a parabola.

    Parameters
    ----------
    x : array_like, optional
        Where to look. By default, at the nodes and at ``degree - 1`` more points in each cell.

    Attributes
    ----------
    x : ndarray
        The points at which it looks.
    """

    def __init__(self, x: ArrayLike | None = None) -> None:
        self.x: Array = np.empty(0) if x is None else check.vector(x, "x")
        nothing: Array = np.empty(0)
        self._first = self._level = self._time = self._latest = nothing
        self._waiting: list[tuple[float, Array]] = []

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
        flood = self._flood()
        # On a steep shore the water may rise from one point without reaching the next.
        is_reached = (flood.first <= flood.least + flood.blur) & flood.has_risen
        if not is_reached.any():
            return np.nan
        top = np.where(is_reached, flood.level, -np.inf).argmax()

        # At a wall the blur is more than the rise. It can only raise a level, and lessen a rise.
        is_near = abs(self.x - self.x[top]) <= flood.reach[top]
        rise = (self._level - self._first)[is_near].max()
        if flood.blur[is_near].max() > rise:
            return float(self._first[is_near].min() + rise)

        # The edge of the flood lies on the way to a neighbour that has had a trace of water.
        order = np.argsort(self.x)
        near = order.take(np.flatnonzero(order == top) + np.array([-1, 1]), mode="clip")
        near = near[(flood.margin[near] < 0) & np.isfinite(self.level[near])]
        share = flood.margin[top] / (flood.margin[top] - flood.margin[near])
        return float(flood.level[top] + max([0.0, *share * (flood.level[near] - flood.level[top])]))

    @property
    def inundation(self) -> float:
        """The greatest distance of flooded land from the water at the start, or 0.

        In a channel that started dry it is the length of what was flooded.
        """
        flood = self._flood()
        is_sea = flood.first > flood.least
        x = self.x[flood.has_risen & ~is_sea]
        shores = np.sort(self.x[is_sea])
        if not (x.size and shores.size):
            return float(np.ptp(x)) if x.size else 0.0
        nearest = shores.take(np.searchsorted(shores, x) - np.array([[0], [1]]), mode="clip")
        return float(np.abs(x - nearest).min(axis=0).max())

    def __repr__(self) -> str:
        return f"HighWater({self.x.size} points)"

    def start(self, state: State, t_end: float) -> None:
        """Choose the points, or go on with those of an earlier run.

        :meta private:
        """
        self._catch_up()
        x = self.x if self.x.size else samples(state.space)
        probes = state.space.probes(x)
        level = probes @ state["eta"].coefficients
        if not self._level.size:
            self.x = x
            self._first = level
            self._level = level.copy()
            self._time = np.full(x.size, state.time)
        self.layout = state.layout
        self._probes = probes
        self._row = state.layout.fields.index("eta")

    def observe(self, step: Step, at_an_end: bool) -> None:
        """Raise the marks by the state at the end of a step.

        :meta private:
        """
        end = step.t, step.field_coefficients()
        if step.middle is not None:
            self._catch_up()
            start = 2 * step.middle - step.t
            middle = step.field_coefficients(step.state_at(step.middle))
            self._raise_by_parabolas(start, step.t, [self._latest, middle, end[1]])
        self._latest = end[1]
        self._waiting.append(end)
        if at_an_end or len(self._waiting) * max(self.x.size, step.y.size) >= BATCH:
            self._catch_up()

    def rewind(self, t: float) -> None:
        """Drop the states after a time that have not yet raised the marks.

        :meta private:
        """
        self._waiting = [entry for entry in self._waiting if entry[0] <= t]

    def continues(self, earlier: Recorder) -> bool:
        """Tell whether it is set up as an earlier one, and so can take over from it.

        :meta private:
        """
        return isinstance(earlier, HighWater) and (
            not self.x.size or np.array_equal(self.x, earlier.x)
        )

    def pack(self, suffix: str) -> tuple[dict[str, Any], dict[str, Variable]]:
        """Return the settings and the marks for a file.

        :meta private:
        """
        self._catch_up()
        name = f"high_water{suffix}"
        x = f"high_water{suffix}_x"
        return {"high_water": name}, {
            x: Variable(x, self.x, "x"),
            name: Variable(x, self._level, "eta", "highest surface level, or the bed if dry"),
            f"{name}_time": Variable(x, self._time, "time", "time of the highest level"),
            f"{name}_first": Variable(x, self._first, "eta", "surface level at the start"),
        }

    def _catch_up(self) -> None:
        if not self._waiting:
            return
        times, states = zip(*self._waiting, strict=True)
        levels = self._probes @ np.array([y[self._row] for y in states]).T
        steps = levels.argmax(axis=1)
        highest = levels[np.arange(steps.size), steps]
        self._time = np.where(highest > self._level, np.take(times, steps), self._time)
        self._level = np.maximum(self._level, highest)
        self._waiting = []

    def _raise_by_parabolas(self, start: float, end: float, states: list[Array]) -> None:
        """Raise the marks by the peaks within a step, from its start, its middle and its end."""
        first, middle, last = (self._probes @ np.array([y[self._row] for y in states]).T).T
        bulge = np.minimum(2 * (first + last) - 4 * middle, -TINY)
        share = np.clip(0.5 - (last - first) / (2 * np.minimum(bulge, -abs(last - first))), 0, 1)
        peak = first + share * (last - first + (share - 1) * bulge)
        self._time = np.where(peak > self._level, start + share * (end - start), self._time)
        self._level = np.maximum(self._level, peak)

    def _depths(self) -> tuple[Array, float] | None:
        """Return the greatest depth at each point and that of a film, if there is a bed."""
        self._catch_up()
        water = self.layout and self.layout.quantities
        if not isinstance(water, Water) or not water.ground:
            return None
        depths = self._level - water.bed_at(self.x)
        return depths, float(water.film(depths.max()))

    def _where_wet(self) -> tuple[Array, Array]:
        found = self._depths()
        dry = found is not None and found[0] <= found[1]
        return np.where(dry, np.nan, self._level), np.where(dry, np.nan, self._time)

    def _flood(self) -> Flood:
        """Return the true depths at first and at most."""
        found = self._depths()
        if found is None:
            raise InputError(
                "Only a run of SaintVenant has a run-up; pass it callbacks=[HighWater()]."
            )
        assert self.layout
        depths, film = found
        bed = self._level - depths
        space = self.layout.space
        widths = space.widths[np.searchsorted(space.nodes[1:-1], self.x)]
        reach = (space.degree + 1) * widths
        blur = blur_of(space, cast(Water, self.layout.quantities).bed_at, self.x, widths)
        first = sharpened(self._first - bed, blur)
        depth = sharpened(depths, blur)
        least = max(FLOODED * depths[first <= film].max(initial=0.0), film)
        margin = np.minimum(depth, depths - least)
        has_risen = (margin > 0) & (self._level - self._first > film)
        return Flood(bed + depth, reach, blur, first, least, margin, has_risen)


def unpack_high_water(
    entry: Mapping[str, Any], arrays: Mapping[str, Array], layout: Layout
) -> HighWater:
    """Return what `HighWater.pack` stands for."""
    name = entry["high_water"]
    marks = HighWater(arrays[f"{name}_x"])
    marks.layout = layout
    marks._level = arrays[name]
    marks._time = arrays[f"{name}_time"]
    marks._first = arrays.get(f"{name}_first", arrays[name])  # all was wet before there were shores
    return marks
