"""The cells of a `DiffusiveWave`, as tables by the depth."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .. import _checks as check
from .._types import TINY, Array, Indices
from ..io.tabulated import Tabulated
from ..kernels.schedule.workspace import Points
from ..operators.balance_law import part_of
from ..water.first_guess import FROUDE, FirstGuess, Stream
from .coupling.pieces import Piece

#: The depths of all tables, from a film in a flume to the sea. Between them all is a power.
DEPTHS = np.geomspace(1e-5, 1e3, 101)

#: The depth of a place that is all but dry: 0.4 mm, which is far below that of any flume.
THIN = DEPTHS[20]

#: The share of its velocity head that water loses in each cell, even with no friction.
LEAST_LOSS = 1e-3

#: The flows at which an outlet is asked for its depth, as shares of all that enters.
SHARES = 0.03, 0.12, 0.25, 0.5, 0.75, 1.0

_LOGARITHMS = np.log(DEPTHS)

#: The nodes on the left of the cells, and those on their right.
_SIDES = slice(None, -1), slice(1, None)


class PieceTables:
    """The nodes of a piece's mesh, and the water that they would have at the `DEPTHS`.

    Attributes
    ----------
    x, bed : ndarray
    sills : ndarray
        The highest bed in each cell.
    gains : ndarray
        What sources bring to each node.
    area, width, critical, resistance : ndarray
        With a row for each node. The last two are the critical flow, and the friction slope of a
        unit of flow.
    """

    def __init__(self, piece: Piece, t: float) -> None:
        self.piece = piece
        self.x = x = piece.space.nodes
        self.bed = np.asarray(piece.water.bed_at(x))
        self.sills = np.maximum(self.bed[:-1], self.bed[1:])
        bed = piece.scheme.equations.known["bed"]
        if isinstance(bed, Tabulated):
            corners = bed.x[(x[0] < bed.x) & (bed.x < x[-1])]
            np.maximum.at(self.sills, x[1:-1].searchsorted(corners), check.sample(bed, corners))

        places = x[:, None] + 0 * DEPTHS
        water = piece.water.section(x[:, None], DEPTHS + 0 * places)
        self.area = water.area
        self.width = water.width
        self.critical = water.area * np.sqrt(piece.law.gravity * water.area / water.width)
        friction = part_of(piece.law, FirstGuess).friction
        flow = FROUDE * self.critical
        slope = friction(water.radius, flow / water.area, Points(x=places)) if friction else 0.0
        self.resistance = slope / flow**2

        stream = self.stream(1, t)
        middles = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
        self.gains = np.diff(stream.gained(middles))

    def stream(self, outlet: int, t: float) -> Stream:
        """Return the flow towards one end."""
        friction = part_of(self.piece.law, FirstGuess).friction
        return Stream(self.piece.scheme, self.piece.boundary.ends, friction, t, outlet)

    def rating(self, side: int, t: float, inflow: float) -> Array:
        """Return the logarithm of the flow out of an end, at the `DEPTHS`."""
        critical = self.critical[-side]
        flows = critical[10:90:8]  # a few over the whole range, since each asks the end
        flows = np.union1d(flows, inflow * np.array(SHARES) if inflow else [])
        stream = self.stream(side, t)
        held = [stream.outlet_depth(flow, DEPTHS) for flow in flows.tolist()]
        depths = np.maximum(held, np.interp(flows, np.maximum.accumulate(critical), DEPTHS))
        rising = np.maximum.accumulate(np.log(depths)) + 1e-3 * np.arange(flows.size)
        below = 2.5 * np.minimum(_LOGARITHMS - rising[0], 0.0)
        return np.interp(_LOGARITHMS, rising, np.log(flows)) + below


class CellTables:
    """The cells of all pieces, as edges between places.

    Attributes
    ----------
    places : pair of ndarray
        Those at the left and the right of each edge.
    starts : list of int
        The first edge of each piece.
    """

    def __init__(self, pieces: Sequence[PieceTables], places: Sequence[Indices]) -> None:
        def joined(arrays: Sequence[Array], *shape: int) -> Array:
            return np.concatenate([np.empty((0, *shape)), *arrays])

        def at_both_sides(rows: Callable[[PieceTables, slice], Array], *shape: int) -> Array:
            return np.array([joined([rows(s, side) for s in pieces], *shape) for side in _SIDES])

        self.starts = np.cumsum([0, *(each.sills.size for each in pieces)]).tolist()
        none = np.empty(0, dtype=np.intp)
        self.places = [np.concatenate([none, *(p[side] for p in places)]) for side in _SIDES]
        self._beds = at_both_sides(lambda tables, side: tables.bed[side])
        self._sills = joined([each.sills for each in pieces])
        conveyances = at_both_sides(_fall_of_a_unit, DEPTHS.size) ** -0.5
        criticals = at_both_sides(lambda tables, side: tables.critical[side], DEPTHS.size)
        self._conveyances = np.log(np.maximum.accumulate(conveyances, axis=-1))
        self._criticals = np.log(np.maximum.accumulate(criticals, axis=-1))
        self._surfaces = np.log(at_both_sides(_half_surface, DEPTHS.size))

    def critical_depth(self, flow: float) -> float:
        """Return the median depth at which a flow is critical, or with no reach a metre."""
        if not self._sills.size:
            return 1.0
        rungs = (self._criticals[0] < np.log(flow)).sum(axis=1)
        return float(np.median(DEPTHS.take(rungs, mode="clip")))

    def surfaces(self, levels: Array) -> Array:
        """Return the area of the surface around each place."""
        total = np.zeros(levels.size)
        for places, bed, table in zip(self.places, self._beds, self._surfaces, strict=True):
            np.add.at(total, places, looked_up(table, (levels[places] - bed).clip(THIN))[0])
        return total

    def flows(self, first: Array, second: Array, small: float) -> Array:
        """Return the flows between some levels, and how each side's loss rises with its level."""
        is_ahead = first >= second
        edges = np.arange(first.size)
        side = 1 - is_ahead
        depth = np.maximum(first, second) - self._sills
        fall = abs(first - second)
        conveyance, widening = looked_up(self._conveyances[side, edges], depth)
        critical, by_depth = looked_up(self._criticals[side, edges], depth)

        per_root = 1 / np.sqrt(fall + small * abs(depth) + TINY)
        secant = conveyance * per_root
        is_free = secant * fall > critical
        flow = np.where(is_free, critical, secant * fall)
        by_upper = np.where(is_free, by_depth, secant + widening * fall * per_root)
        by_lower = np.where(is_free, 0.0, secant)
        slopes = np.where(is_ahead, [by_upper, by_lower], [by_lower, by_upper])
        return np.array([np.where(is_ahead, flow, -flow), *slopes])

    def noise(self, levels: Array, small: float) -> float:
        """Return the greatest flow of a small fall."""
        high = np.maximum(*(levels[places] for places in self.places))
        low = high - small * abs(high - self._sills)
        return float(self.flows(high, low, small)[0].max(initial=0.0))


def _fall_of_a_unit(tables: PieceTables, side: slice) -> Array:
    """Return the fall over each cell for a unit of flow, with the section at one of its ends."""
    least = LEAST_LOSS / (2 * tables.piece.law.gravity * tables.area[side] ** 2)
    return tables.resistance[side] * np.diff(tables.x)[:, None] + least


def _half_surface(tables: PieceTables, side: slice) -> Array:
    """Return the area of the surface over the half of each cell at one of its ends."""
    return tables.width[side] * np.diff(tables.x)[:, None] / 2


def looked_up(logarithms: Array, depths: Array) -> tuple[Array, Array]:
    """Return each row's value at its depth, and its derivative. With no depth they are 0."""
    is_wet = depths > 0
    depths = np.where(is_wet, depths, 1.0)
    step = _LOGARITHMS[1] - _LOGARITHMS[0]
    place = (np.log(depths) - _LOGARITHMS[0]) / step
    k = place.astype(np.intp).clip(0, DEPTHS.size - 2)
    rows = np.arange(depths.size)
    rise = logarithms[rows, k + 1] - logarithms[rows, k]
    values = is_wet * np.exp(logarithms[rows, k] + (place - k) * rise)
    return values, values * rise / (step * depths)
