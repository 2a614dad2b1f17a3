"""The strips of sections whose roughness changes within a channel or a flood plain.

A strip's conveyance is A^(5/3) / D^(2/3), with the *drag* D = Σ P·n^(3/2) of its ground. That is
the composite roughness of Horton and Einstein.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..._types import TINY, Array, Indices, Mask
from .layer import conveyance_of
from .section import Subsections, manning_conveyance
from .segments import Segments, Wetting

#: The most slices of a plain whose n varies, besides those that its n makes. Their cost is
#: quadratic, and with fewer a new patch moves the conveyance of ragged ground by over 2%.
SLICES = 32


def strips_of(part: Indices, area: Array, perimeter: Array, width: Array, n: Array) -> Subsections:
    """Return some strips, each with its `Segments.part`, one n, and a row over the layers."""
    return Subsections(area, perimeter, width, n[:, None], (part % 3 == 1)[:, None])


def divided(segments: Segments, feet: Array, is_whole: Mask) -> tuple[Indices, Subsections]:
    """Return the `Segments.part` of each strip, and the strips.

    They are divided where the roughness of ground that is not steep changes. Steep ground holds
    back the water at its foot, and so belongs to that strip. The channel of a section that
    `is_whole` is one strip.
    """
    part = segments.part
    is_whole = is_whole[segments.section] & (segments.side == 1)
    length = segments.length
    drag = length * segments.n * np.sqrt(segments.n)
    mean_n = (np.bincount(part, drag) / (np.bincount(part, length) + TINY)) ** (2 / 3)
    foot_n, foot = _at_the_foot(segments, part)
    n = np.where(is_whole, mean_n[part], foot_n)

    starts_a_strip = np.append(True, (np.diff(part) != 0) | (np.diff(n) != 0))
    is_mixed = np.bincount(part, starts_a_strip)[part] > 1
    is_first = starts_a_strip | (is_mixed & _starts_a_slice(foot, part))
    wet = Wetting(segments, feet, is_first.cumsum() - 1, segments.section[is_first])
    widths = wet.at_both_sides(segments.run)
    area = (widths.mean(axis=0) * wet.heights).cumsum(axis=1)
    is_wall = is_whole | segments.is_steep
    floor = wet.at_tops(length * ~is_wall)
    walls = wet.at_tops(drag * is_wall)

    part = part[is_first]
    n = n[is_first]
    perimeter = floor + walls / n[:, None] ** 1.5
    firsts = np.flatnonzero(starts_a_strip[is_first])
    strip_parts = part[firsts]
    areas, perimeters, tops = (np.add.reduceat(v, firsts) for v in (area, perimeter, widths[1]))
    strips = strips_of(strip_parts, areas, perimeters, tops, n[firsts])
    each = manning_conveyance(strips)
    for mixed in np.unique(part[is_mixed[is_first]]).tolist():
        own, its = (slice(*parts.searchsorted([mixed, mixed + 1])) for parts in (part, strip_parts))
        least = _least_conveyance(area[own], floor[own], walls[own], n[own])
        strips.perimeter[its] *= ((each[its].sum(axis=0) + TINY) / (least + TINY)) ** 1.5
    return strip_parts, strips


def _starts_a_slice(foot: Indices, part: Indices) -> Mask:
    """Tell which segments start one of up to `SLICES` in their part, each with its own feet."""
    pieces = np.append(0, np.diff(foot) != 0).cumsum()
    first = pieces[part.searchsorted(part)]
    last = pieces[part.searchsorted(part, "right") - 1]
    return np.append(True, np.diff((pieces - first) * SLICES // (last - first + 1)) != 0)


def _at_the_foot(segments: Segments, part: Indices) -> tuple[Array, Indices]:
    """Return the n and the number of the gentle ground below each segment.

    A V counts as its first side, with the lesser n of the two.
    """
    falls = segments.is_steep & (segments.end < segments.start)
    rises = segments.is_steep & (segments.end > segments.start)
    joins_next = np.append(np.diff(part) == 0, False)
    is_before_a_v = joins_next & falls & np.roll(rises, -1)
    is_after_a_v = np.roll(is_before_a_v, 1)
    n = segments.n.copy()
    n[is_before_a_v] = n[is_after_a_v] = np.minimum(n[is_before_a_v], n[is_after_a_v])

    numbers = np.arange(part.size)
    leads_on = falls & joins_next & ~is_before_a_v
    leads_back = rises & np.roll(joins_next, 1) & ~is_after_a_v
    onwards = np.minimum.accumulate(np.where(leads_on, part.size, numbers)[::-1])[::-1]
    back = np.maximum.accumulate(np.where(leads_back, 0, numbers))
    foot = np.where(leads_on, onwards, back)
    return n[foot], foot - is_after_a_v[foot]


def _least_conveyance(area: Array, floor: Array, walls: Array, n: Array) -> Array:
    """Return the least that some neighbouring slices convey, if any of them are joined.

    Dividing a section raises its conveyance, however little n changes. So rougher ground could
    lower the water, were it not that no neighbours may convey more than they would as one strip
    with the smoothest of their floors. The slices are on the first axis. They are finer than the
    strips, or a new patch of all but the same n would open new ways of joining.
    """
    count = len(n)
    # Entry k of these is for the cut before slice k: the sums up to it, and the least conveyance.
    areas, floors, drags = sums = np.zeros((3, count + 1, area.shape[1]))
    for total, values in zip(sums, (area, floor, walls), strict=True):
        values.cumsum(axis=0, out=total[1:])
    least = np.full(areas.shape, np.inf)
    least[0] = 0.0

    def join(firsts: slice, lasts: slice, smoothest: Array) -> None:
        """Try the slices between any of some cuts and any of some later ones as one strip."""
        area, floor, drag = (total[lasts] - total[firsts, None] for total in (areas, floors, drags))
        joined = conveyance_of(area, drag + floor * smoothest[:, None, None] ** 1.5)
        least[lasts] = np.minimum(least[lasts], (least[firsts, None] + joined).min(axis=0))

    # Neighbours with the same n convey least as one, so an outer strip needs one cut at most.
    for start, end in pairwise([0, *np.flatnonzero(np.diff(n)) + 1, count]):
        smoothest = np.minimum.accumulate(n[start::-1])[::-1]
        join(slice(start + 1), slice(start + 1, end + 1), smoothest)
        for last in range(start + 2, end + 1):
            if start and (last == count or end < count):
                join(slice(start + 1, last), slice(last, last + 1), n[start, None])
    return np.asarray(least[-1])
