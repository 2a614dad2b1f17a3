"""The layers of a channel's sections, and the blend of them between two stations."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..._immutable import cached_property
from ..._types import TINY, Array, Indices, Mask, Values
from ...kernels.schedule.workspace import On, Points, Profile, Workspace
from ...kernels.tracing.lookup import Lookup
from ...kernels.tracing.tape import Formula
from .layer import Layer, equivalent_perimeter
from .tiers import BOTH, CHANNEL, LEFT, RIGHT, Stacks, Tiers

#: Where the columns of `Pairs` start in their table, and the length of its rows.
_HEIGHTS, _GAINS, _ROWS, _LIFTS, _LEAD_MOMENT, _STRIDE = 0.0, 2.0, 4.0, 6.0, 8.0, 9.0

#: The sets of places whose sections are kept.
RECENT = 16


class Tier(NamedTuple):
    """A tier at some places.

    Attributes
    ----------
    first, last : ndarray
        Where its table starts and ends.
    start_depth, start_area : ndarray
        Those from which the water is in it.
    depth, area, moment, conveyance, beta : ndarray
        What is added to the blend of its layers, so that it starts as the tier below ends.
    """

    first: Array
    last: Array
    start_depth: Values = 0.0
    start_area: Values = 0.0
    depth: Values = 0.0
    area: Values = 0.0
    moment: Values = 0.0
    conveyance: Values = 0.0
    beta: Values = 0.0


class Layers:
    """The layers of some stations, which are blended in between as their `tiers` say.

    Parameters
    ----------
    x : ndarray
        The rising places of the stations.
    stacks : Stacks
    tiers : Tiers
    banks : ndarray, optional
        For a survey, a row with the levels of the left banks, and one with those of the right.

    Attributes
    ----------
    rows, pairs : Lookup
        The tables of the stacks, and of their `Pairs`.
    strides : list of float
        The steps of a binary search through the longest table of pairs.
    """

    def __init__(self, x: Array, stacks: Stacks, tiers: Tiers, banks: Array | None = None) -> None:
        self.x = x
        self.banks = banks
        self.stacks = stacks
        self.tiers = tiers
        self.rows = Lookup(stacks.rows)
        counts = np.zeros((x.size - 1, tiers.count), dtype=np.intp)
        # Each layer is in two reaches. What is not filled takes no memory.
        table = np.zeros((2 * len(stacks.rows) + 3 * counts.size + 1, int(_STRIDE)))
        for pairs in tiers.pairs(stacks):
            places = pairs.rows * len(Layer._fields)
            columns = *pairs.heights, *pairs.gains, *places, *pairs.lifts, pairs.lead_moment
            np.stack(columns, axis=1, out=table[counts.sum() :][: pairs.table.size])
            counts += np.bincount(pairs.table, minlength=counts.size).reshape(counts.shape)
        self.pairs = Lookup(table[: counts.sum() + 1])  # a search may look one row further
        self._lasts = _STRIDE * (counts.cumsum().reshape(counts.shape) - 1)
        self._firsts = self._lasts - _STRIDE * (counts - 1)
        self.strides = [_STRIDE * 2**k for k in reversed(range(int(counts.max() - 2).bit_length()))]

    @classmethod
    def at_equal_depth(cls, x: Array, layers: Layer) -> Layers:
        """Return those of stations with no plains, from arrays shaped (station, layer)."""
        tiers = Tiers(x.size)
        return cls(x, tiers.stacks(Layer(*(column[:, None] for column in layers))), tiers)

    def with_friction_of(self, stacks: Stacks) -> Layers:
        """Return the layers of stacks that differ only in their conveyance."""
        twin = copy.copy(self)
        twin.stacks = stacks
        twin.rows = Lookup(stacks.rows)
        return twin

    def matches(self, other: Layers) -> bool:
        """Tell whether both have the same stations and layers."""
        ours, theirs = ((each.x, *each.stacks) for each in (self, other))
        pairs = zip(ours, theirs, strict=True)
        return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-6, atol=1e-9) for a, b in pairs)

    def __getstate__(self) -> dict[str, object]:
        return {name: v for name, v in vars(self).items() if name not in ("_recent", "_profiles")}

    def at(self, x: Values) -> Cut:
        """Return the sections at some places. A formula may ask for those at ``w.x``."""
        if isinstance(x, Formula):
            return self.cut([profile(x) for profile in self._profiles])
        x = np.asarray(x, dtype=float)
        return self._recent(x.tobytes(), x.shape)

    def cut(self, numbers: Sequence[Array]) -> Cut:
        """Return the sections that have some `Cut.numbers`."""
        share, first, last, *others = numbers
        size = len(Tier._fields)
        upper = (Tier(*others[k : k + size]) for k in range(0, len(others), size))
        return Cut(self, share, (Tier(first, last), *upper))

    @cached_property
    def _recent(self) -> Callable[[bytes, tuple[int, ...]], Cut]:
        """Finds the sections at the places in some bytes. The same are asked for many times."""
        return lru_cache(RECENT)(lambda x, shape: self._cut_at(np.frombuffer(x).reshape(shape)))

    @cached_property
    def _profiles(self) -> list[Profile]:
        def number(k: int, x: Array) -> Array:
            return np.asarray(self.at(x).numbers[k] + 0 * x)

        return [Profile(partial(number, k)) for k in range(len(self.at(self.x[0]).numbers))]

    def _cut_at(self, x: Array) -> Cut:
        reach = np.searchsorted(self.x[1:-1], x, side="right")
        share = np.interp(x, self.x, np.arange(self.x.size)) - reach

        def bare(tier: int | Indices) -> Tier:
            return Tier(self._firsts[reach, tier], self._lasts[reach, tier])

        cut = Cut(self, share, (bare(CHANNEL),))
        if self.tiers.spills is None:
            return cut
        spills = self.tiers.spills[:, :, reach]
        lower = cut.blend(spills.min(axis=0))
        left, right = map(cut.blend, spills)
        first = np.minimum(left, right)
        cut = cut.topped(bare(np.where(left <= right, LEFT, RIGHT))._replace(depth=first), first)
        return cut.topped(bare(BOTH)._replace(depth=lower), np.maximum(left, right))


class Cut(NamedTuple):
    """The sections at some places. Its methods can be traced.

    Attributes
    ----------
    layers : Layers
    share : ndarray
        How far each place is along its reach.
    tiers : tuple of Tier
        From the lowest up.
    """

    layers: Layers
    share: Array
    tiers: tuple[Tier, ...]

    @property
    def numbers(self) -> list[Values]:
        """All that differs from place to place."""
        lowest, *upper = self.tiers
        return [self.share, lowest.first, lowest.last, *(n for tier in upper for n in tier)]

    def blend(self, pair: Iterable[Array]) -> Array:
        """Return what lies between a value of the station before, and one of that after."""
        before, after = pair
        return before + self.share * (after - before)

    def topped(self, bare: Tier, depth: Array) -> Cut:
        """Return the sections with one more tier, from some depth on."""
        below = self.of_depth(depth)
        foot = self._replace(tiers=(bare,)).foot_under(depth)
        rise = depth - foot.layer.depth
        above = foot.layer.raised(rise)
        area = below.area - above.area
        tier = bare._replace(
            start_depth=depth,
            start_area=below.area,
            area=area,
            moment=below.moment - above.moment - area * (depth - bare.depth),
            conveyance=below.conveyance - foot.conveyance(rise),
            beta=below.beta - above.beta,
        )
        return self._replace(tiers=(*self.tiers, tier))

    def of_depth(self, depth: Values) -> Layer:
        """Return the water of some depth."""
        foot = self.foot_under(depth)
        return foot.raised(np.maximum(depth - foot.layer.depth, 0.0))

    def area_and_width(self, depth: Values) -> tuple[Array, Array]:
        """Return the area and the width at some depth, without the work of the conveyance."""
        foot = self.foot_under(depth).layer
        water = foot.raised(np.maximum(depth - foot.depth, 0.0))
        return water.area, water.width

    def foot_under(self, depth: Values) -> Foot:
        """Return the foot of the layer that some depth is in."""
        tier = self._tier(lambda each: each.start_depth <= depth)
        return self._foot(tier, self._search(tier, lambda later: self._depth(tier, later) <= depth))

    def of_area(self, area: Values) -> Layer:
        """Return the water of some area."""
        foot = self._foot(*self._holding(area))
        return foot.raised(foot.layer.rise_to(area))

    def layer_of(self, area: Values) -> tuple[Layer, Array]:
        """Return the foot of the layer that holds some area, and the area at its top.

        Its perimeter is linear between those that the blend has at its foot and its top.
        """
        tier, place = self._holding(area)
        foot = self._foot(tier, place)
        depth = self._depth(tier, place + _STRIDE)
        top = self._area(tier, place + _STRIDE)
        for upper in self.tiers[1:]:
            is_next = (area < upper.start_area) & (upper.start_area < top)
            depth = np.where(is_next, upper.start_depth, depth)
            top = np.where(is_next, upper.start_area, top)
        below = np.maximum(tier.start_depth - foot.layer.depth, 0.0)
        least = np.maximum(foot.layer.area, tier.start_area)
        layer = foot.layer.raised(below)._replace(area=least)
        height = depth - layer.depth
        bottom = np.where(layer.area > 0, foot.raised(below).perimeter, layer.perimeter)
        rate = (foot.raised(below + height).perimeter - bottom) / (abs(height) + TINY)
        return layer._replace(perimeter=bottom, perimeter_rate=rate), top

    def _holding(self, area: Values) -> tuple[Tier, Array]:
        tier = self._tier(lambda each: each.start_area <= area)
        return tier, self._search(tier, lambda later: self._area(tier, later) <= area)

    def _tier(self, is_reached: Callable[[Tier], Mask | bool]) -> Tier:
        """Return the last tier whose start is reached."""
        found, *upper = self.tiers
        for tier in upper:
            is_in_it = is_reached(tier)
            found = Tier(*(np.where(is_in_it, *pair) for pair in zip(tier, found, strict=True)))
        return found

    def _search(self, tier: Tier, is_reached: Callable[[Array], Mask]) -> Array:
        """Return the place in the table of the last layer whose foot is reached."""
        place = tier.first
        for stride in self.layers.strides:
            later = np.minimum(place + stride, tier.last)
            place = np.where(is_reached(later), later, place)
        return place

    def _depth(self, tier: Tier, place: Array) -> Array:
        return tier.depth + self.blend(self._pair(place + _HEIGHTS))

    def _area(self, tier: Tier, place: Array) -> Array:
        return tier.area + self.blend(self._pair(place + _GAINS))

    def _pair(self, place: Array) -> list[Array]:
        return [self.layers.pairs[place], self.layers.pairs[place + 1.0]]

    def _ends(self, place: Array) -> list[Layer]:
        """Return the foot of a layer at the station before, and at that after."""
        columns = range(len(Layer._fields))
        rows = self._pair(place + _ROWS)
        own = (Layer(*(self.layers.rows[row + float(k)] for k in columns)) for row in rows)
        return list(map(Layer.raised, own, self._pair(place + _LIFTS)))

    def _foot(self, tier: Tier, place: Array) -> Foot:
        ends = self._ends(place)
        moves = [np.where(top > 0, 1.0, 0.0) for top in self._pair(place + (_STRIDE + _HEIGHTS))]
        paces = [each / (self.blend(moves) + TINY) for each in moves]
        blend = Layer(*map(self.blend, zip(*map(Layer.quickened, ends, paces), strict=True)))
        layer = blend._replace(
            depth=self._depth(tier, place),
            area=self._area(tier, place),
            moment=self._moment(tier, place, ends),
            beta=blend.beta + tier.beta,
        )
        return Foot(layer, ends, paces, self.share, tier.conveyance)

    def _moment(self, tier: Tier, place: Array, ends: list[Layer]) -> Array:
        """Return the integral of the area over the depth, both of which are blends."""
        heights = self._pair(place + _HEIGHTS)
        each = zip(ends, self._pair(place + _GAINS), heights, strict=True)
        of_the_gains = self.blend(end.moment - (end.area - gain) * h for end, gain, h in each)
        of_the_lead: Array = self.share * (1 - self.share) * self.layers.pairs[place + _LEAD_MOMENT]
        return tier.moment + tier.area * self.blend(heights) + of_the_gains - of_the_lead


class Foot(NamedTuple):
    """The foot of a blended layer, those of its two stations, and the pace of the water there."""

    layer: Layer
    ends: list[Layer]
    paces: list[Array]
    share: Array
    more_conveyance: Values

    def raised(self, rise: Values) -> Layer:
        """Return the water at some height above it."""
        water = self.layer.raised(rise)
        return water._replace(perimeter=equivalent_perimeter(water.area, self.conveyance(rise)))

    def conveyance(self, rise: Values) -> Array:
        """Return the conveyance there, which is what is blended, and not the perimeter."""
        each = zip(self.ends, self.paces, strict=True)
        before, after = (end.conveyance_at(pace * rise) for end, pace in each)
        return (1 - self.share) * before + self.share * after + self.more_conveyance


class CutRows:
    """The sections at a place for each coefficient, which a stencil can read of its neighbours."""

    def __init__(self, work: Workspace, cut: Cut) -> None:
        self._layers = cut.layers
        says = "a number of each volume's section"
        self._rows = [work.row(On.COEFFICIENTS, "cut", says, values) for values in cut.numbers]

    def __call__(self, w: Points) -> Cut:
        """Return the sections, in a stencil."""
        return self._layers.cut([row(w) for row in self._rows])
