"""The layers of a batch of surveyed sections, and their conveyance for any roughness."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ..._types import TINY, Array, Indices, Mask
from ...errors import InputError
from .cross_section import CrossSection
from .layer import Layer, equivalent_perimeter, layers_between
from .roughness import divided, strips_of
from .section import Subsections, manning_conveyance
from .segments import Segments, Wetting, first_feet, padded

#: A layer is cut up until the perimeter that stands for its conveyance is linear to about this
#: share. That bends sharply as a flood plain is wetted.
BEND = 5e-4

#: The most parts of a layer, which bounds the size of the tables.
MOST_PARTS = 16

#: The n of each side for which that is done. The layers then do not depend on the true roughness.
USUAL_N = np.array([[2.0], [1.0], [2.0]])

Conveyance: TypeAlias = Callable[[Subsections], Array]


class Stretch:
    """The left plain, the channel and the right plain of some sections, in common layers."""

    def __init__(self, sections: Sequence[CrossSection], has_banks: Mask, spills: Array) -> None:
        self._has_banks = has_banks
        segments = Segments.of(sections)
        feet = first_feet(sections, spills)
        wet = _wetting_of_the_sides(segments, feet)
        both = (wet.at_both_sides(each).clip(0.0) for each in (segments.run, segments.length))
        self._feet = _cut_up(feet, *(each.reshape(2, len(feet), 3, -1) for each in both))

        wet = _wetting_of_the_sides(segments, self._feet)
        self._widths = wet.at_both_sides(segments.run).reshape(2, len(feet), 3, -1)
        self._perimeter = wet.at_tops(segments.length)
        self._area = (self._widths.mean(axis=0) * np.diff(self._feet)[:, None]).cumsum(axis=-1)
        self._part = segments.part.astype(np.int16)
        for k in np.flatnonzero(~self._area[..., 0].any(axis=1)).tolist():
            raise InputError(
                f"The section at chainage {sections[k].chainage:g} has a slot of no width at its "
                "lowest point. Remove that point."
            )

        # 1 for the sides that are wet, shaped (section, tier, side). One with no spill always is.
        always = np.isnan(spills)
        plains = always[:, None] | np.array([[0, 0], [1, 0], [0, 1], [1, 1]], dtype=bool)
        self._wet = np.insert(plains, 1, True, axis=2).astype(float)

    def layers(self, sections: Sequence[CrossSection], conveyance: Conveyance | None) -> Layer:
        """Return the layers for the n of some copies of its sections, as `Tiers.stacks` takes."""
        wet = self._wet
        part, strips = self._strips(sections)
        if conveyance:  # by which the sides may act on each other
            tiers = (_only(strips, sides.take(part)) for sides in wet.swapaxes(0, 1))
            by_strip = (self._by_section(conveyance, part, tier) for tier in tiers)
            each = np.stack([self._by_side(part, values) for values in by_strip], axis=1)
        else:
            each = wet[..., None] * self._by_side(part, manning_conveyance(strips))[:, None]
        momentum = (each * each / (self._area[:, None] + TINY)).sum(axis=2)
        return layers_between(
            self._feet[:, None], (wet @ self._widths).clip(0.0), each.sum(axis=2), momentum
        )

    def _strips(self, sections: Sequence[CrossSection]) -> tuple[Indices, Subsections]:
        """Return the `Segments.part` of each strip, and the strips."""
        n = np.concatenate([section.n for section in sections])
        is_first = np.append(True, np.diff(self._part) != 0)
        if (mixed := self._part[1:][(np.diff(n) != 0) & ~is_first[1:]]).size:
            is_whole = np.zeros(len(sections), dtype=bool)
            for k in np.unique(mixed[mixed % 3 == 1] // 3).tolist():
                is_whole[k] = self._has_banks[k] and sections[k].has_a_steep_side()
            return divided(Segments.of(sections, self._part % 3), self._feet, is_whole)
        part = self._part[is_first].astype(np.intp)
        shapes = self._area, self._perimeter, self._widths[1]
        area, perimeter, width = (each.reshape(3 * len(sections), -1)[part] for each in shapes)
        return part, strips_of(part, area, perimeter, width, n[is_first])

    def _by_section(self, conveyance: Conveyance, part: Indices, strips: Subsections) -> Array:
        """Return the conveyance of each strip, from a function that takes one section at a time."""
        bounds = np.searchsorted(part, 3 * np.arange(len(self._area) + 1)).tolist()
        sections = (Subsections._make(v[a:b] for v in strips) for a, b in pairwise(bounds))
        return np.concatenate([conveyance(section) for section in sections])

    def _by_side(self, part: Indices, of_strips: Array) -> Array:
        """Return the sums of the strips' values, shaped (section, side, layer)."""
        firsts = np.flatnonzero(np.append(True, np.diff(part) != 0))
        sums = np.zeros((3 * len(self._area), of_strips.shape[1]))
        sums[part[firsts]] = np.add.reduceat(of_strips, firsts)
        return sums.reshape(self._area.shape)


def _only(strips: Subsections, is_wet: Array) -> Subsections:
    """Return some strips with water only where a number for each is 1, and not 0."""
    area, perimeter, width = (values * is_wet[:, None] for values in strips[:3])
    return strips._replace(area=area, perimeter=perimeter, width=width)


def _wetting_of_the_sides(segments: Segments, feet: Array) -> Wetting:
    return Wetting(segments, feet, segments.part, np.arange(3 * len(feet)) // 3)


def _cut_up(feet: Array, widths: Array, perimeters: Array) -> Array:
    """Return finer feet, from the widths and the perimeters of the sides in some layers."""
    heights = np.diff(feet)
    gains = widths.mean(axis=0) * heights[:, None]
    bottoms = gains.cumsum(axis=-1) - gains

    def water(share: float) -> tuple[Array, Array]:
        """Return the area and the conveyance at some share of each layer's height."""
        width, perimeter = (v[0] + share * (v[1] - v[0]) for v in (widths, perimeters))
        area = bottoms + share * heights[:, None] * (widths[0] + width) / 2
        each = manning_conveyance(Subsections(area, perimeter, width, USUAL_N, USUAL_N == 1))
        return area.sum(axis=1), each.sum(axis=1)

    area, conveyance = water(1.0)
    reached = np.maximum.accumulate(conveyance, axis=1)
    tops = equivalent_perimeter(area, reached)
    bends = np.zeros(tops[:, 1:].shape)
    for share in (0.15, 0.5):  # one alone may be where the perimeter crosses its chord
        area, conveyance = (values[:, 1:] for values in water(share))
        true = equivalent_perimeter(area, np.maximum(conveyance, reached[:, :-1]))
        bends = np.maximum(bends, abs((tops[:, :-1] + share * np.diff(tops)) / (true + TINY) - 1))
    parts = np.ones(heights.shape, dtype=np.intp)
    parts[:, 1:] = np.clip(np.ceil(np.sqrt(bends / BEND)), 1, MOST_PARTS)
    parts *= heights > 0

    layer = np.repeat(np.arange(parts.size), parts.ravel())
    within = np.arange(layer.size) - (parts.cumsum() - parts.ravel())[layer]
    below_the_top = 1 - (within + 1) / parts.take(layer)
    finer = feet[:, 1:].take(layer) - below_the_top * heights.take(layer)
    return np.pad(padded(np.split(finer, parts.sum(axis=1).cumsum()[:-1])), ((0, 0), (1, 0)))
