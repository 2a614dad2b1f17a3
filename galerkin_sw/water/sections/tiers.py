"""Which layers of two sections are blended with each other.

Up to the banks those at equal depth are. But a flood plain must not be wet over a pool because the
pool is as deep as the riffle beside it is in a flood. So the water is in one of four *tiers*: in
the channel alone, also on the left plain, also on the right, or on both. Each station has a *stack*
of layers for each tier, in which the other plains stay dry. At any place the water passes through
only one of the middle two, that of the lower bank there.

The upper tiers blend the layers at equal heights above a *spill*, which is the depth at which the
water reaches a plain: their own, or for both the lower one. But banks may differ by more than the
depths of a flood do. The lower one then has a *lead*: its plain fills first, while the other
station waits at its bank. Between the two, that plain is a ramp.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array, Complexes, Indices, Values
from .layer import Layer

CHANNEL, LEFT, RIGHT, BOTH = range(4)

#: The height of a layer that only ends a table. No water is so deep, and its cube is a number.
UNREACHED = 1e30

#: The layers that are paired at once, whose arrays then stay in the processor's cache.
BATCH = 4000


class Stacks(NamedTuple):
    """The layers of all stations and tiers.

    Attributes
    ----------
    rows : ndarray
        The columns of `Layer` for each layer, from the bottom of each stack up.
    owners : ndarray
        The stack of each row: its station times the number of tiers, plus its tier.
    """

    rows: Array
    owners: Indices


class Pairs(NamedTuple):
    """The feet of the layers that two stations have in common, in each tier of each reach.

    Those in the plural hold an array for the station before, and one for that after.

    Attributes
    ----------
    table : ndarray
        The reach times the number of tiers, plus the tier.
    heights, gains : ndarray
        The height and the area above the start of the tier.
    rows : ndarray
        The layer of the stack that the foot is in.
    lifts : ndarray
        How far it is above that layer's own foot.
    lead_moment : ndarray
        The first moment of what the leading station has gained while the other waited.
    """

    table: Indices
    heights: Array
    gains: Array
    rows: Indices
    lifts: Array
    lead_moment: Array


class Tiers:
    """The tiers of each reach between two stations.

    Parameters
    ----------
    stations : int
    spills : ndarray, optional
        The depths at which the water reaches the plains, shaped (side, end of the reach, reach).
        Without them there is one tier.
    leads : ndarray
        That of the station before in each reach, which is negative if the other one leads. It has a
        row for each tier above the channel.
    """

    def __init__(self, stations: int, spills: Array | None = None, leads: Values = 0.0) -> None:
        self.spills = spills
        self.leads = leads
        self.count = 1 if spills is None else 4
        # These two are shaped (end, reach, tier), and the heights have no ends.
        self._starts, self._waits = np.zeros((2, 2, stations - 1, self.count))
        self._heights = np.full((stations - 1, self.count), UNREACHED)
        if spills is not None:
            self._starts[..., LEFT:] = np.moveaxis(feet_of_the_tiers(spills), 0, -1)
            self._waits[..., LEFT:] = np.multiply.outer([-1, 1], np.transpose(leads)).clip(0.0)
            self._heights[:, CHANNEL] = spills.max(axis=1).min(axis=0)
            up_to_the_other = (spills[::-1] - spills).max(axis=1)
            heights = np.where(up_to_the_other > 0, up_to_the_other + np.abs(leads)[:-1], 0.0)
            self._heights[:, LEFT:BOTH] = heights.T
        self._lowest = _at_stations(np.minimum, self._starts)
        self._highest = _at_stations(np.maximum, self._starts + self._heights).clip(
            0, UNREACHED / 2
        )

    def stacks(self, layers: Layer, first: int = 0) -> Stacks:
        """Return the layers that water can be in, from arrays shaped (station, tier, layer).

        Those may be of some stations alone, from a `first` one on.
        """
        depths = layers.depth
        stations = slice(first, first + len(depths))
        tops = np.concatenate([depths[..., 1:], depths[..., :1] + np.inf], axis=-1)
        is_used = tops > np.maximum(self._lowest[stations], depths)
        is_used &= depths <= self._highest[stations]
        rows = np.stack([column[is_used] for column in layers], axis=1)
        return Stacks(rows, first * self.count + np.flatnonzero(is_used) // depths.shape[-1])

    def pairs(self, stacks: Stacks) -> Iterator[Pairs]:
        """Return the layers of both ends of each reach on the feet of both, in some batches."""
        tables = np.arange(self._heights.size)
        for some in np.array_split(tables, min(len(stacks.rows) // BATCH + 1, tables.size)):
            yield self._pairs(stacks, some)

    def _pairs(self, stacks: Stacks, tables: Indices) -> Pairs:
        ends = [self._feet(stacks, tables, end) for end in (0, 1)]
        leads = self._waits[0].take(tables) + self._waits[1].take(tables)
        starts, led, tops = (tables + 1j * height for height in (0.0, leads, UNREACHED))
        keys = [starts, led, tops]
        for own, _, _ in ends:
            highest = self._heights.take(own.real.astype(np.intp))
            keys.append(own[(own.imag > 0) & (own.imag <= highest)])
        common = np.sort(np.concatenate(keys), kind="stable")
        common = common[np.append(True, common[1:] != common[:-1])]
        table = common.real.astype(np.intp)
        first, last_alone = (common.searchsorted(key)[table - tables[0]] for key in (starts, led))
        while_leading = np.minimum(np.arange(table.size), last_alone)

        heights, gains, lifts = np.empty((3, 2, table.size))
        rows = np.empty((2, table.size), dtype=np.intp)
        lead_moment = np.zeros(table.size)
        for end, (own, own_rows, own_heights) in enumerate(ends):
            below = own.searchsorted(common, side="right") - 1
            rows[end] = own_rows[below]
            heights[end] = np.maximum(common.imag - self._waits[end].take(table), 0.0)
            lifts[end] = heights[end] - own_heights[below]
            water = Layer(*stacks.rows.take(rows[end], axis=0).T).raised(lifts[end])
            gains[end] = water.area - water.area[first]
            moment = water.moment - water.moment[first] - water.area[first] * heights[end]
            lead_moment += moment[while_leading]
        gains[:, common.imag == UNREACHED] = UNREACHED**2
        return Pairs(table, heights, gains, rows, lifts, lead_moment)

    def _feet(self, stacks: Stacks, tables: Indices, end: int) -> tuple[Complexes, Indices, Array]:
        """Return the keys of the layers at one end of some tables, their rows and their heights.

        A key is the table + i times the height that the leading station has. Complex numbers sort
        by their real parts first, so that one search serves all the tables.
        """
        shift = end * self.count
        rows = np.arange(*stacks.owners.searchsorted([tables[0] + shift, tables[-1] + shift + 1]))
        table = stacks.owners[rows] - shift
        heights = stacks.rows[rows, 0] - self._starts[end].take(table)
        waits = self._waits[end].take(table)
        return table + 1j * (heights + (heights > 0) * waits), rows, heights


def feet_of_the_tiers(spills: Array) -> Array:
    """Return the depths from which the tiers above the channel count their heights."""
    return np.array([*spills, spills.min(axis=0)])


def _at_stations(extreme: np.ufunc, at_ends: Array) -> Array:
    """Return the extreme of what each station has in its two reaches, with one more axis."""
    before, after = at_ends
    pair = np.vstack([before, after[-1]]), np.vstack([before[0], after])
    return np.asarray(extreme(*pair)[..., None])
