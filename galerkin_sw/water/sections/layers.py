"""The layers of a channel's sections, and the blend of them between two stations."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._immutable import cached_property
from ..._types import TINY, Array, Mask, Values
from ...kernels.schedule.workspace import On, Points, Profile, Workspace
from ...kernels.tracing.lookup import Lookup
from .layer import Layer

#: The foot of a layer that only fills up a table. No water is so deep, and its cube is a number.
UNREACHED = 1e30


_COLUMNS = len(Layer._fields)
_AREA = Layer._fields.index("area")
_ROW = float(2 * _COLUMNS)

#: Where each column starts, for the station before a place and for that after it.
_BEFORE = tuple(map(float, range(_COLUMNS)))
_AFTER = tuple(map(float, range(_COLUMNS, 2 * _COLUMNS)))


class Layers:
    """The layers of some stations. Between two, the sections are blended at equal depth.

    Parameters
    ----------
    x : ndarray
        The rising places of the stations.
    stations : ndarray
        The columns of `Layer`, shaped (column, station, layer).

    Attributes
    ----------
    table : Lookup
        Both ends of each reach between two stations, on `count` common layers.
    count : int
    """

    def __init__(self, x: Array, stations: Array) -> None:
        self.x = x
        self.stations = stations
        reaches = _merged(stations)
        self.count = reaches.shape[1]
        self.table = Lookup(reaches)

    def at(self, x: Values) -> Cut:
        """Return the sections at some places. A formula may ask for those at ``w.x``."""
        return Cut(self, self._first(x), self._share(x))

    def __reduce__(self) -> tuple[type, tuple[Array, Array]]:
        return Layers, (self.x, self.stations)

    def _reach(self, x: Array) -> Array:
        return np.searchsorted(self.x[1:-1], x, side="right").astype(float)

    @cached_property
    def _first(self) -> Profile:
        return Profile(lambda x: np.asarray(self._reach(x) * (_ROW * self.count)))

    @cached_property
    def _share(self) -> Profile:
        count = np.arange(self.x.size)
        return Profile(lambda x: np.asarray(np.interp(x, self.x, count) - self._reach(x)))


class Cut(NamedTuple):
    """The sections at some places. Its methods can be traced.

    Attributes
    ----------
    layers : Layers
    first : ndarray
        Where the table of each place's reach starts.
    share : ndarray
        How far each place is along its reach.
    """

    layers: Layers
    first: Array
    share: Array

    def of_depth(self, depth: Values) -> Layer:
        """Return the water of some depth."""
        table = self.layers.table
        place = self._search(lambda later: table[later] <= depth)
        return self._water(self._feet(place), np.maximum(depth - table[place], 0.0))

    def of_area(self, area: Values) -> Layer:
        """Return the water of some area."""
        feet = self._feet(self._search(lambda later: self._area(later) <= area))
        return self._water(feet, _between(feet, self.share).rise_to(area))

    def layer_of(self, area: Values) -> tuple[Layer, Array]:
        """Return the foot of the layer that holds some area, and the area at its top.

        Its perimeter is linear between those that the blend has at its foot and its top.
        """
        place = self._search(lambda later: self._area(later) <= area)
        feet = self._feet(place)
        foot = _between(feet, self.share)
        height = self.layers.table[place + _ROW] - foot.depth
        bottom = np.where(foot.area > 0, self._water(feet, 0.0).perimeter, foot.perimeter)
        rate = (self._water(feet, height).perimeter - bottom) / height
        return foot._replace(perimeter=bottom, perimeter_rate=rate), self._area(place + _ROW)

    def _search(self, is_reached: Callable[[Array], Mask]) -> Array:
        """Return the place in the table of the last layer whose foot is reached."""
        place = self.first
        for stride in _strides(self.layers.count):
            later = place + stride
            place = np.where(is_reached(later), later, place)
        return place

    def _area(self, place: Array) -> Array:
        before: Array = self.layers.table[place + _BEFORE[_AREA]]
        after: Array = self.layers.table[place + _AFTER[_AREA]]
        return before + self.share * (after - before)

    def _feet(self, place: Array) -> list[Layer]:
        """Return the foot of a layer at the station before, and at that after."""
        table = self.layers.table
        return [Layer(*(table[place + k] for k in side)) for side in (_BEFORE, _AFTER)]

    def _water(self, feet: list[Layer], rise: Values) -> Layer:
        water = _between(feet, self.share).raised(rise)
        # It is the conveyance that is blended, and not the perimeter that stands for it.
        before, after = (foot.raised(rise).conveyance for foot in feet)
        conveyance = (1 - self.share) * before + self.share * after
        return water._replace(perimeter=water.area * (water.area / (conveyance + TINY)) ** 1.5)


class CutRows:
    """The sections at a place for each coefficient, which a stencil can read of its neighbours."""

    def __init__(self, work: Workspace, cut: Cut) -> None:
        self._layers = cut.layers
        self._first = work.row(On.COEFFICIENTS, "first", "the table of each section", cut.first)
        self._share = work.row(On.COEFFICIENTS, "share", "the blend of each section", cut.share)

    def __call__(self, w: Points) -> Cut:
        """Return the sections, in a stencil."""
        return Cut(self._layers, self._first(w), self._share(w))


@cache
def _strides(count: int) -> list[float]:
    """Return the steps of a binary search through so many layers."""
    return [_ROW * 2**k for k in reversed(range(count.bit_length() - 1))]


def _between(feet: list[Layer], share: Values) -> Layer:
    before, after = feet
    blend = Layer(*(a + share * (b - a) for a, b in zip(before, after, strict=True)))
    return blend._replace(depth=before.depth)


def stacked(stations: list[Layer]) -> Array:
    """Return the array of stations that have different numbers of layers."""
    most = max(station.depth.size for station in stations)
    table = np.zeros((_COLUMNS, len(stations), most))
    table[0] = UNREACHED
    for k, station in enumerate(stations):
        table[:, k, : station.depth.size] = station
    return table


def _merged(stations: Array) -> Array:
    """Return both ends of each reach on the feet of both, shaped (reach, layer, column)."""
    feet = np.sort(np.hstack([stations[0, :-1], stations[0, 1:]]), axis=1)
    feet[:, 1:][np.diff(feet, axis=1) == 0] = UNREACHED
    feet = np.sort(feet, axis=1)
    used = int((feet < UNREACHED).sum(axis=1).max())
    count = 1 << used.bit_length()  # for a binary search, with a row for the top of the last layer
    feet = np.pad(feet[:, :used], ((0, 0), (0, count - used)), constant_values=UNREACHED)

    sides: list[Array] = []
    for side in (stations[:, :-1], stations[:, 1:]):
        pairs = zip(side[0], np.minimum(feet, UNREACHED / 2), strict=True)
        own = np.array([np.searchsorted(row, depths, side="right") - 1 for row, depths in pairs])
        foot = Layer(*np.take_along_axis(side, own[None], axis=2))
        sides += foot.raised(feet - foot.depth)._replace(depth=feet)
    return np.stack(sides, axis=-1)
