"""The ground of all the sections of a survey, as straight segments, and how much of it is wet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array, Indices, Mask
from .cross_section import STEEP, CrossSection

#: The further layers of each section, besides those between its points.
FURTHER_LAYERS = 48

#: The layers reach so many times as high as the highest point, between walls without friction.
HEADROOM = 2.0

#: With more points than this, a layer starts only where the width has grown by about that share.
MOST_POINTS, WIDENING = 256, 0.03

#: Heights are equal if they differ by this share of the highest.
EQUAL = 1e-9


#: The most segments in a batch, whose arrays then stay in the processor's cache.
BATCH = 16_000


class Segments(NamedTuple):
    """The ground from each point to the next, through one section after another.

    Attributes
    ----------
    section : ndarray
        The number of each one's section.
    side : ndarray
        0 on the left plain, 1 in the channel, and 2 on the right plain.
    run : ndarray
    start, end : ndarray
        The heights of its two points above the bed.
    n : ndarray
    """

    section: Indices
    side: Indices
    run: Array
    start: Array
    end: Array
    n: Array

    @classmethod
    def of(cls, sections: Sequence[CrossSection]) -> Segments:
        """Return those of some sections, which have points at their banks."""
        heights = [section.heights for section in sections]
        return cls(
            np.repeat(np.arange(len(sections)), [section.n.size for section in sections]),
            np.concatenate([section.sides() for section in sections]),
            np.concatenate([section.offsets[1:] - section.offsets[:-1] for section in sections]),
            np.concatenate([each[:-1] for each in heights]),
            np.concatenate([each[1:] for each in heights]),
            np.concatenate([section.n for section in sections]),
        )

    @property
    def part(self) -> Indices:
        """Three times the number of each one's section, plus its side."""
        return 3 * self.section + self.side

    @property
    def length(self) -> Array:
        """The length of each, along the ground."""
        return np.sqrt(self.run**2 + (self.end - self.start) ** 2)

    @property
    def is_steep(self) -> Mask:
        """Whether each is steeper than 1 in 5."""
        return abs(self.end - self.start) > STEEP * self.run


class Wetting:
    """How the water covers some segments, as it rises through the layers of their sections.

    Parameters
    ----------
    segments : Segments
    feet : ndarray
        The depths between the layers, with a row for each section.
    strips : ndarray
        The number of each segment's strip. A strip lies within one section.
    sections : ndarray
        The section of each strip.
    """

    def __init__(self, segments: Segments, feet: Array, strips: Indices, sections: Indices) -> None:
        self.heights = np.diff(feet)[sections]
        lows = np.minimum(segments.start, segments.end)
        highs = np.maximum(segments.start, segments.end)
        self._is_level = highs - lows <= EQUAL / HEADROOM * feet[segments.section, -1]
        self._per_rise = ~self._is_level / (highs - lows + self._is_level)

        # The layers in which the water reaches a segment and covers it, and the rest of those.
        bounds = np.searchsorted(segments.section, np.arange(1, len(feet)))
        self._places = []
        self._gaps = []
        for heights in (lows, highs):
            pairs = zip(feet, np.split(heights, bounds), strict=True)
            layer = np.concatenate([row.searchsorted(own, "right") for row, own in pairs]) - 1
            self._places.append(strips * self.heights.shape[1] + layer)
            self._gaps.append(feet[segments.section, layer + 1] - heights)

    def __call__(self, lengths: Array) -> Array:
        """Return the wet part of a length that each segment has, shaped (2, strip, layer).

        The first entry is that at the bottom of each layer, and the second that at its top. Where
        the ground bends within a layer, the first is such that their mean is right.
        """
        heights = self.heights
        low, high = self._gaps
        slopes = lengths * self._per_rise
        jumps = lengths * self._is_level

        def total(at_lows: Array, at_highs: Array) -> Array:
            gained, lost = (
                np.bincount(places, weights, heights.size)
                for places, weights in zip(self._places, (at_lows, at_highs), strict=True)
            )
            return np.subtract(gained, lost).reshape(heights.shape)

        bends = total(slopes, slopes)
        crossing = (bends.cumsum(axis=1) - bends) * heights  # by segments that start lower
        within = total(jumps + slopes * low, slopes * high)
        top = np.cumsum(crossing + within, axis=1)
        twice_their_area = total(low * (2 * jumps + slopes * low), slopes * high**2)
        bottom = top - crossing - 2 * within + twice_their_area / (heights + (heights == 0))
        return np.stack([bottom, top]).clip(0.0)


def batches(sections: Sequence[CrossSection]) -> list[slice]:
    """Return the sections that are worked on together, one batch after another."""
    points = max([MOST_POINTS, *(section.n.size for section in sections)])
    count = max(BATCH // points, 1)
    return [slice(first, first + count) for first in range(0, len(sections), count)]


def first_feet(sections: Sequence[CrossSection]) -> Array:
    """Return a row of depths for each section, which end in the last one repeated."""
    return padded([_feet_of(section) for section in sections])


def padded(rows: Sequence[Array]) -> Array:
    """Return some rows as an array, in which each is filled up with its last entry."""
    table = np.empty((len(rows), max(row.size for row in rows)))
    for own, row in zip(table, rows, strict=True):
        own[: row.size] = row
        own[row.size :] = row[-1]
    return table


# From each bend on the conveyance changes quickly, and most of a river is shallow.
_FURTHER = HEADROOM * np.linspace(0, 1, FURTHER_LAYERS + 1) ** 2


def _feet_of(section: CrossSection) -> Array:
    heights = section.heights
    top = heights.max() or np.ptp(section.offsets)
    if heights.size > MOST_POINTS:
        heights = _main_bends(section)
    feet = np.sort(np.concatenate([heights, top * _FURTHER]))
    return feet[np.append(True, feet[1:] - feet[:-1] > EQUAL * top)]


def _main_bends(section: CrossSection) -> Array:
    """Return the heights of the points at which the width passes each of a ladder of widths."""
    heights = section.heights
    offsets = np.concatenate([section.offsets[:1], section.offsets, section.offsets[-1:]])
    order = heights.argsort()
    widths = (offsets[2:] - offsets[:-2])[order].cumsum()
    rungs = np.log(widths + EQUAL * widths[-1]) // WIDENING
    is_kept = np.append(True, rungs[1:] > rungs[:-1])
    spills = section.spills()
    return np.concatenate([heights[order[is_kept]], spills[np.isfinite(spills)]])
