"""A mesh that resolves the sections of a survey."""

from __future__ import annotations

import numpy as np

from ... import _checks as check
from ..._types import Array
from ...elements.meshes import MAX_CELLS, subdivided
from ...io.tabulated import Tabulated
from .layers import Layers

#: The fewest cells between two sections at the usual distance.
FEWEST = 2

#: The most that the logarithm of the area under one level may change within a cell.
AREA_CHANGE = 0.25

#: The depths over the riffles at which that holds, as shares of the height of the banks.
STAGES = 0.15, 0.5, 1.5

#: The most that two neighbouring cells may differ, as a share. Splines lose accuracy otherwise.
GRADING = 0.2

#: The shortest cell, as a share of the height of the banks. Long waves feel nothing shorter.
SHORTEST = 0.25

#: The points between two sections at which the area is looked at.
SAMPLES = 32


def resolving_nodes(
    bed: Tabulated, layers: Layers, height: float, spacing: float, ends: Array
) -> Array:
    """Return graded nodes between two ends, for a river whose banks have about some height."""
    x = subdivided(bed.x, SAMPLES)
    gaps = np.repeat(np.diff(bed.x), SAMPLES)
    for_the_gaps = FEWEST * np.diff(x) / np.maximum(gaps, np.median(gaps))
    changes = [_area_changes(x, bed(x), layers, share * height) for share in STAGES]
    needed = _running_sum(np.maximum(for_the_gaps, np.max(changes, axis=0) / AREA_CHANGE))

    # The width of the cell that would be centred on each point.
    starts = np.clip(needed - 0.5, 0.0, needed[-1] - 1.0)
    widths = np.interp(starts + 1.0, needed, x) - np.interp(starts, needed, x)
    widths = _graded(x, np.minimum(np.maximum(widths, SHORTEST * height), spacing))
    part = np.unique(np.clip(x, *ends))
    return _nodes_for(part, np.interp(part, x, widths))


def _area_changes(x: Array, bed: Array, layers: Layers, depth: float) -> Array:
    """Return how ln A changes from each point to the next, under the level of a slow flow.

    That flow has some depth over each riffle, and stands in the pool behind it.
    """
    upstream = -1 if bed[0] >= bed[-1] else 1
    levels = np.maximum.accumulate(bed[::upstream])[::upstream] + depth
    common = np.maximum(levels[:-1], levels[1:])
    before, after = (
        layers.at(x[side]).of_depth(common - bed[side]).area
        for side in (slice(None, -1), slice(1, None))
    )
    return np.asarray(abs(np.log(after / before)))


def _graded(x: Array, widths: Array) -> Array:
    """Return the greatest widths under some that change no faster than by `GRADING`."""
    ramp = np.log1p(GRADING) * (x - x[0])
    from_the_left = np.minimum.accumulate(widths - ramp) + ramp
    from_the_right = np.minimum.accumulate((widths + ramp)[::-1])[::-1] - ramp
    return np.minimum(from_the_left, from_the_right)


def _nodes_for(x: Array, widths: Array) -> Array:
    """Return the nodes of cells that are no wider than a function, linear between some points."""
    from scipy.special import exprel  # slow to import

    growths = np.log(widths[1:] / widths[:-1])
    counts = _running_sum(np.diff(x) / (widths[:-1] * exprel(growths)))
    cells = check.integer(int(np.ceil(counts[-1] - 1e-9)), "The number of cells", 1, MAX_CELLS)
    wanted = np.linspace(0.0, counts[-1], cells + 1)[1:-1]
    k = np.searchsorted(counts, wanted) - 1
    further = wanted - counts[k]
    inner = x[k] + further * widths[k] * exprel(growths[k] * further / np.diff(counts)[k])
    return np.concatenate([x[:1], inner, x[-1:]])


def _running_sum(values: Array) -> Array:
    return np.append(0.0, values.cumsum())
