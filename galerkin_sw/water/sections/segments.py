"""The ground of all the sections of a survey, as straight segments, and how much of it is wet."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._types import Array, Indices, Mask
from .cross_section import STEEP, CrossSection

#: The further layers of each section, besides those between its points.
FURTHER_LAYERS = 48

#: The layers reach so many times as high as the highest point, between walls without friction.
HEADROOM = 2.0

#: With more points than this, not every point of a section starts a layer.
MOST_POINTS = 256

#: A layer then starts where the width has grown by about this share.
WIDENING = 0.03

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
    def of(cls, sections: Sequence[CrossSection], sides: Indices | None = None) -> Segments:
        """Return the segments of sections with points at their banks. `sides` may be known."""
        heights = [section.heights for section in sections]
        return cls(
            np.repeat(np.arange(len(sections)), [section.n.size for section in sections]),
            np.concatenate([section.sides() for section in sections]) if sides is None else sides,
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
        rises = abs(segments.end - segments.start)
        self._is_level = rises <= EQUAL / HEADROOM * feet[segments.section, -1]
        self._per_rise = ~self._is_level / (rises + self._is_level)

        # The layers in which the water reaches a segment and covers it, and the rest of those.
        ends = np.minimum(segments.start, segments.end), np.maximum(segments.start, segments.end)
        tops = _tops_over(segments, feet)
        self._places = strips * self.heights.shape[1] + tops - 1
        self._gaps = feet.take(segments.section * feet.shape[1] + tops) - ends

    def at_tops(self, lengths: Array) -> Array:
        """Return the wet part of a length that each segment has, for each strip and layer."""
        return self._gains(lengths)[0].cumsum(axis=1).clip(0.0)

    def at_both_sides(self, lengths: Array) -> Array:
        """Return the wet parts at the bottom of each layer and at its top.

        Where the ground bends within a layer, the first are such that the mean of both is right,
        and may then be negative.
        """
        gains, within = self._gains(lengths)
        top = gains.cumsum(axis=1)
        low, high = self._gaps
        slopes = lengths * self._per_rise
        at_lows = low * (2 * lengths * self._is_level + slopes * low)
        twice_their_area = self._total(at_lows, slopes * high**2)
        bottom = top - gains - within + twice_their_area / (self.heights + (self.heights == 0))
        return np.stack([bottom, top.clip(0.0)])

    def _gains(self, lengths: Array) -> tuple[Array, Array]:
        """Return what is wetted in each layer, and how much of that is due to points in it."""
        low, high = self._gaps
        slopes = lengths * self._per_rise
        bends = self._total(slopes, slopes)
        within = self._total(lengths * self._is_level + slopes * low, slopes * high)
        return (bends.cumsum(axis=1) - bends) * self.heights + within, within

    def _total(self, at_lows: Array, at_highs: Array) -> Array:
        size = self.heights.size
        lows, highs = self._places
        total = np.subtract(np.bincount(lows, at_lows, size), np.bincount(highs, at_highs, size))
        return np.asarray(total.reshape(self.heights.shape))


def _tops_over(segments: Segments, feet: Array) -> Indices:
    """Return the next foot above the lower end of each segment, and that above its upper end."""
    bounds = np.searchsorted(segments.section, np.arange(len(feet) + 1))
    rows = zip(feet, pairwise(bounds.tolist()), strict=True)
    first = np.concatenate([row.searchsorted(segments.start[a:b], "right") for row, (a, b) in rows])
    second = np.roll(first, -1)  # since each ends where the next starts, but for a section's last
    lasts = bounds[1:] - 1
    second[lasts] = (feet <= segments.end[lasts, None]).sum(axis=1)
    return np.array([np.minimum(first, second), np.maximum(first, second)])


def batches(sections: Sequence[CrossSection]) -> list[slice]:
    """Return the sections that are worked on together, one batch after another."""
    points = max([MOST_POINTS, *(section.n.size for section in sections)])
    count = max(BATCH // points, 1)
    return [slice(first, first + count) for first in range(0, len(sections), count)]


def first_feet(sections: Sequence[CrossSection], spills: Array) -> Array:
    """Return a row of depths for each section, with any of its spills, and the last repeated."""
    return padded(list(map(_feet_of, sections, np.nan_to_num(spills))))


def padded(rows: Sequence[Array]) -> Array:
    """Return some rows as an array, in which each is filled up with its last entry."""
    table = np.empty((len(rows), max(row.size for row in rows)))
    for own, row in zip(table, rows, strict=True):
        own[: row.size] = row
        own[row.size :] = row[-1]
    return table


# From each bend on the conveyance changes quickly, and most of a river is shallow.
_FURTHER = HEADROOM * np.linspace(0, 1, FURTHER_LAYERS + 1) ** 2


def _feet_of(section: CrossSection, spills: Array) -> Array:
    heights = section.heights
    top = heights.max() or np.ptp(section.offsets)
    if heights.size > MOST_POINTS:
        heights = _main_bends(section.offsets, heights)
    feet = np.sort(np.concatenate([heights, spills, top * _FURTHER]))
    return feet[np.append(True, feet[1:] - feet[:-1] > EQUAL * top)]


def _main_bends(offsets: Array, heights: Array) -> Array:
    """Return the heights of the points at which the width passes each of a ladder of widths."""
    offsets = np.concatenate([offsets[:1], offsets, offsets[-1:]])
    order = heights.argsort()
    widths = (offsets[2:] - offsets[:-2])[order].cumsum()
    rungs = np.floor(np.log(widths / widths[-1] + EQUAL) / WIDENING)
    is_kept = np.append(True, rungs[1:] > rungs[:-1])
    return heights[order[is_kept]]
