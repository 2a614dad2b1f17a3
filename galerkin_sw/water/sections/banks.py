"""Finding the banks of sections that were given none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import TINY, Array
from .cross_section import CrossSection
from .segments import Segments, Wetting, batches, first_feet

#: A section has a flood plain if its hydraulic radius falls by this share as the water rises.
#: Left undivided, it would then lose about a tenth of its conveyance or more.
FALL = 0.1

#: That fall must also be this share of the section's height, or it is that of a groove in the bed.
GROOVE = 0.02

#: A bank is at least this share as high as the water at which the fall starts, on noisy ground too.
NEARLY = 0.9


def with_banks(sections: Sequence[CrossSection]) -> tuple[CrossSection, ...]:
    """Return some sections, of which each that opens onto a flood plain has banks."""
    found = list(sections)
    bare = [k for k, section in enumerate(sections) if np.isinf(section.banks).all()]
    theirs = [sections[k] for k in bare]
    depths = [depth for some in batches(theirs) for depth in _bankfull(theirs[some])]
    divided = {k: depth for k, depth in zip(bare, depths, strict=True) if depth}
    halves = [_half(sections[k], way) for k in divided for way in (-1, 1)]
    of_halves = iter([depth for some in batches(halves) for depth in _bankfull(halves[some])])
    for k, depth in divided.items():
        # One plain may be lower than that which matters most to the whole.
        left, right = (min(next(of_halves) or depth, depth) for _ in range(2))
        banks = _bank(found[k], -1, NEARLY * left), _bank(found[k], 1, NEARLY * right)
        found[k] = found[k]._replace(banks=banks)
    return tuple(found)


def _half(section: CrossSection, way: int) -> CrossSection:
    """Return the ground from the lowest point to one end, and its mirror image."""
    bed = int(section.heights.argmin())
    across = abs(section.offsets[bed::way] - section.offsets[bed])
    if not across.any():
        return section
    elevations = section.elevations[bed::way]
    mirrored = np.append(-across[:0:-1], across), np.append(elevations[:0:-1], elevations)
    return CrossSection(section.chainage, *mirrored, np.ones(2 * across.size - 2), section.banks)


def _bankfull(sections: Sequence[CrossSection]) -> Array:
    """Return the depth from which each one's hydraulic radius falls most, or 0 if it does not."""
    segments = Segments.of(sections)
    feet = first_feet(sections, np.empty((len(sections), 0)))
    each = np.arange(len(sections))
    wet = Wetting(segments, feet, segments.section, each)
    area = (wet.at_both_sides(segments.run).mean(axis=0) * wet.heights).cumsum(axis=1)
    radius = area / (wet.at_tops(segments.length) + TINY)

    peaks = np.maximum.accumulate(radius, axis=1)
    least = np.maximum(FALL * peaks, GROOVE * np.array([[s.heights.max()] for s in sections]))
    falls = np.where(peaks - radius > least, peaks - radius, 0.0)
    peak = peaks[each, falls.argmax(axis=1)]
    return np.where(falls.any(axis=1), feet[each, (peak == radius.T).argmax(axis=0) + 1], 0.0)


def _bank(section: CrossSection, way: int, least: float) -> float:
    """Return on one side the first point above some height at which the ground levels off."""
    bed = int(section.heights.argmin())
    offsets = section.offsets[bed::way]
    heights = section.heights[bed::way]
    across = abs(offsets - offsets[0])
    # It is then flatter than a line from the bed, even from one at the foot of a wall.
    is_flatter = np.diff(heights) * (across + heights)[:-1] < heights[:-1] * np.diff(across)
    places = offsets[:-1][is_flatter & (heights[:-1] >= least)]
    return places.item(0) if places.size else way * np.inf
