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
    for k, depth in zip(bare, depths, strict=True):
        if depth:
            found[k] = found[k]._replace(banks=_banks(found[k], NEARLY * depth))
    return tuple(found)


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


def _banks(section: CrossSection, least: float) -> tuple[float, float]:
    """Return on each side the first point above some height at which the ground levels off."""
    bed = int(section.heights.argmin())
    banks = []
    for way in (-1, 1):
        offsets, heights = section.offsets[bed::way], section.heights[bed::way]
        across = abs(offsets - offsets[0])
        # It is then flatter than a line from the bed, even from one at the foot of a wall.
        is_flatter = np.diff(heights) * (across + heights)[:-1] < heights[:-1] * np.diff(across)
        places = offsets[:-1][is_flatter & (heights[:-1] >= least)]
        banks.append(places.item(0) if places.size else way * np.inf)
    return banks[0], banks[1]
