"""The strips of sections whose roughness changes within a channel or a flood plain.

A strip's conveyance is A^(5/3) / D^(2/3), with the *drag* D = Σ P·n^(3/2) of its ground. That is
the composite roughness of Horton and Einstein.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import TINY, Array, Indices, Mask
from .layer import conveyance_of
from .segments import Segments, Wetting


class Strips(NamedTuple):
    """Some strips, in order, each with a row that holds its values at the tops of the layers.

    Attributes
    ----------
    part : ndarray
        Three times the number of each one's section, plus its side.
    area, perimeter, width : ndarray
    n : ndarray
        One number for each.
    """

    part: Indices
    area: Array
    perimeter: Array
    width: Array
    n: Array


def divided(segments: Segments, feet: Array, is_whole: Mask) -> Strips:
    """Return the strips, which are divided where the roughness of ground that is not steep changes.

    Steep ground holds back the water at its foot, and so belongs to that strip. The channel of a
    section that `is_whole` is one strip.
    """
    part = segments.part
    is_whole = is_whole[segments.section] & (segments.side == 1)
    length = segments.length
    drag = length * segments.n * np.sqrt(segments.n)
    mean_n = (np.bincount(part, drag) / (np.bincount(part, length) + TINY)) ** (2 / 3)
    n = np.where(is_whole, mean_n[part], _at_the_foot(segments, part))

    is_first = np.append(True, (np.diff(part) != 0) | (np.diff(n) != 0))
    wet = Wetting(segments, feet, is_first.cumsum() - 1, segments.section[is_first])
    widths = wet.at_both_sides(segments.run)
    area = (widths.mean(axis=0) * wet.heights).cumsum(axis=1)
    is_wall = is_whole | segments.is_steep
    floor = wet.at_tops(length * ~is_wall)
    walls = wet.at_tops(drag * is_wall)

    part, n = part[is_first], n[is_first]
    perimeter = floor + walls / n[:, None] ** 1.5
    counts = np.bincount(part)[part]
    for count in np.unique(counts[counts > 1]):
        each = np.flatnonzero(counts == count).reshape(-1, count).T
        perimeter[each] *= _surplus(area[each], floor[each], walls[each], n[each, None]) ** 1.5
    return Strips(part, area, perimeter, widths[1], n)


def _at_the_foot(segments: Segments, part: Indices) -> Array:
    """Return the n of the gentle ground below each segment, or in a V the lesser of its two."""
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
    return np.asarray(n[np.where(leads_on, onwards, back)])


def _surplus(area: Array, floor: Array, walls: Array, n: Array) -> Array:
    """Return by what factor some neighbouring strips convey too much. They are on the first axis.

    Dividing a section raises its conveyance, however little n changes. So rougher ground could
    lower the water, were it not that no neighbours may convey more than they would as one strip
    with the smoothest of their floors. The least sum of all such groupings is found strip by strip.
    """
    least = np.zeros((len(area) + 1, *area.shape[1:]))
    for last in range(len(area)):
        areas, floors, drags = (values[last::-1].cumsum(axis=0) for values in (area, floor, walls))
        smoothest = np.minimum.accumulate(n[last::-1])
        joined = conveyance_of(areas, drags + floors * smoothest**1.5)
        least[last + 1] = (least[last::-1] + joined).min(axis=0)
    apart = conveyance_of(area, walls + floor * n**1.5).sum(axis=0)
    return np.asarray((apart + TINY) / (least[-1] + TINY))
