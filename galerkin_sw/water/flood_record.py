"""What a `HighWater` keeps for its table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._types import TINY, Array, Indices, Values
from ..operators.callback import Variable
from ..operators.layout import Layout
from .peaks import Peaks, Table, first_reached
from .quantities import Water
from .sections.quantities import SectionWater

#: The share of the greatest depth by which the level has risen when a flood arrives. Shallower
#: water is a film, whose velocity does not count.
ARRIVAL = 0.01

#: The row of the level among the peaks. Those of the discharge and of its negative follow.
LEVEL = 0

#: The least share of a state's own area that counts as being under its level, as at a shore.
LEAST_AREA = 0.9


class FloodRecord(NamedTuple):
    """The peaks at some places, and when the water began to rise there.

    Attributes
    ----------
    x, bed, first : ndarray
        The places, and the levels of the bed and of the water at the start.
    peaks : Peaks
    fastest : ndarray
        The level, the discharge and the area when the water was fastest.
    arrival : ndarray
    deepest : float
        The greatest depth at the start, or 0 if all was dry.
    """

    x: Array
    bed: Array
    first: Array
    peaks: Peaks
    fastest: Array
    arrival: Array
    deepest: float

    @classmethod
    def begun(cls, x: Array, bed: Array, level: Array, t: float, deepest: float) -> FloodRecord:
        """Return the record of a first level."""
        peaks = Peaks(np.array([level, 0 * x, 0 * x]), np.full((3, x.size), t))
        return cls(x, bed, level, peaks, np.zeros((3, x.size)), np.full(x.size, np.nan), deepest)

    def after(
        self, water: Sequence[Array], times: Array, rise: float | None, middles: Indices
    ) -> FloodRecord:
        """Return the record after some states, of which the first is the last that it has had.

        Parameters
        ----------
        water : sequence of ndarray
            The level, the discharge and the area, each shaped (place, time).
        times : ndarray
        rise : float or None
            That with which a flood arrives, if it is given.
        middles : ndarray
            Which of the states are in the middle of a long step.
        """
        level, flow, area = water
        film: Values = ARRIVAL * self.deepest
        if not self.deepest:
            depths = (level - self.bed[:, None]).max(axis=0)
            film = ARRIVAL * np.maximum(depths, self._deepest_so_far + TINY)
        speed = _speed(flow, area)
        speed *= level > self.bed[:, None] + film
        places = np.arange(self.x.size)
        steps = places, speed.argmax(axis=1)
        is_faster = speed[steps] > _speed(*self.fastest[1:])
        fastest = np.where(is_faster, [each[steps] for each in water], self.fastest)

        top, forth, back = level.argmax(axis=1), flow.argmax(axis=1), flow.argmin(axis=1)
        highest = np.array([level[places, top], flow[places, forth], -flow[places, back]])
        peaks = self.peaks.raised(highest, times.take([top, forth, back]))
        if middles.size:
            peaks = peaks.within(np.array([level, flow, -flow]), times, middles)
        arrival = self.arrival
        is_due = np.isnan(arrival) & (highest[LEVEL] - self.first > (rise or np.min(film)))
        if is_due.any():
            arrival = arrival.copy()
            risen = level[is_due] - self.first[is_due, None]
            arrival[is_due] = first_reached(risen - (rise or film), times)
        return self._replace(peaks=peaks, fastest=fastest, arrival=arrival)

    def table(self, layout: Layout) -> Table:
        """Return the table for a report."""
        water = layout.quantities
        assert isinstance(water, Water)
        level, flow, backflow = self.peaks.values
        # A state's velocity is that in the section under its level, which is slow to look up.
        its_level, its_flow, its_area = self.fastest
        area = water.section(self.x, np.maximum(its_level - self.bed, TINY)).area
        speed = _speed(its_flow, np.maximum(area, LEAST_AREA * its_area))
        was_wet = np.where(level - self.bed > water.film(self._deepest_so_far), 1.0, np.nan)
        is_forward = flow >= backflow
        times = self.peaks.times * was_wet

        def heading(name: str, like: str) -> str:
            return layout.heading(like).replace(like, name, 1)

        table = Table(layout.calendar)
        table.add(heading("x", "x"), self.x)
        table.add(heading("bed", "bed"), self.bed)
        table.add(heading("peak level", "eta"), level * was_wet)
        table.add(heading("time of peak", "time"), times[LEVEL], "date of peak")
        table.add(heading("peak discharge", "q"), np.where(is_forward, flow, -backflow) * was_wet)
        table.add(heading("peak velocity", "velocity"), speed * was_wet)
        table.add(heading("time of arrival", "time"), self.arrival, "date of arrival")
        if isinstance(water, SectionWater) and water.layers.banks is not None:
            for side, banks in zip(("left", "right"), water.layers.banks, strict=True):
                freeboard = np.interp(self.x, water.layers.x, banks) - level * was_wet
                table.add(heading(f"{side} freeboard", "eta"), freeboard)
        return table

    def pack(self, name: str) -> dict[str, Variable]:
        """Return the variables that stand for it in a file."""
        x = f"{name}_x"
        says = "peaks of the level, the discharge, and its negative"
        return {
            x: Variable(x, self.x, "x"),
            f"{name}_bed": Variable(x, self.bed, "bed"),
            f"{name}_first": Variable(x, self.first, "eta", "surface level at the start"),
            f"{name}_peaks": Variable(f"peak {x}", self.peaks.values, "", says),
            f"{name}_times": Variable(f"peak {x}", self.peaks.times, "time", "times of the peaks"),
            f"{name}_fastest": Variable(f"peak {x}", self.fastest, "", "water at its fastest"),
            f"{name}_arrival": Variable(x, self.arrival, "time", "time of arrival"),
        }

    @classmethod
    def unpack(cls, name: str, arrays: Mapping[str, Array], deepest: float) -> FloodRecord:
        """Return what `pack` stands for."""
        keys = "x", "bed", "first", "peaks", "times", "fastest", "arrival"
        x, bed, first, values, times, fastest, arrival = (arrays[f"{name}_{key}"] for key in keys)
        return cls(x, bed, first, Peaks(values, times), fastest, arrival, deepest)

    @property
    def _deepest_so_far(self) -> float:
        return float((self.peaks.values[LEVEL] - self.bed).max())


def _speed(flow: Array, area: Array) -> Array:
    speed = np.maximum(area, TINY)
    return np.abs(np.divide(flow, speed, out=speed), out=speed)
