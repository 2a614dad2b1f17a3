"""How far the water has run up a shore, from its highest levels."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..spaces.space import Space
from .quantities import Water
from .wetdry.shoreline import blur_of, sharpened

#: The share of the greatest depth on land from which it is flooded. A film runs ahead of that.
FLOODED = 0.04


class Flood:
    """The water at some points, without the blur with which a spline spreads a shoreline.

    Parameters
    ----------
    space : Space
    water : Water
    x, first, highest : ndarray
        The points, and the levels there at the start and at most.
    """

    def __init__(self, space: Space, water: Water, x: Array, first: Array, highest: Array) -> None:
        bed = water.bed_at(x)
        depths = highest - bed
        film = water.film(depths.max())
        widths = space.widths[np.searchsorted(space.nodes[1:-1], x)]
        self._x = x
        self._first = first
        self._rise = highest - first
        self._was_wet = depths > film
        self._spline_width = (space.degree + 1) * widths
        self._blur = blur_of(space, water.bed_at, x, widths)
        self._first_depth = sharpened(first - bed, self._blur)
        true_depths = sharpened(depths, self._blur)
        self._level = bed + true_depths

        # Land is flooded from the least depth on, and the margin is how much deeper the water was.
        self._least = max(FLOODED * depths[self._first_depth <= film].max(initial=0.0), film)
        self._margin = np.minimum(true_depths, depths - self._least)
        self._has_risen = (self._margin > 0) & (self._rise > film)

    def run_up(self) -> float:
        """Return the highest level on land that was dry at first, or NaN."""
        x = self._x
        level = self._level
        margin = self._margin
        # On a steep shore the water may rise from one point without reaching the next.
        is_reached = (self._first_depth <= self._least + self._blur) & self._has_risen
        if not is_reached.any():
            return np.nan
        top = np.where(is_reached, level, -np.inf).argmax()

        # At a wall the blur is more than the rise. It can only raise a level, and lessen a rise.
        is_near = abs(x - x[top]) <= self._spline_width[top]
        rise = self._rise[is_near].max()
        if self._blur[is_near].max() > rise:
            return float(self._first[is_near].min() + rise)

        # The edge of the flood lies on the way to a neighbour that has had a trace of water.
        order = np.argsort(x)
        near = order.take(np.flatnonzero(order == top) + np.array([-1, 1]), mode="clip")
        near = near[(margin[near] < 0) & self._was_wet[near]]
        share = margin[top] / (margin[top] - margin[near])
        return float(level[top] + max([0.0, *share * (level[near] - level[top])]))

    def inundation(self) -> float:
        """Return the greatest distance of flooded land from the water at the start, or 0."""
        is_sea = self._first_depth > self._least
        x = self._x[self._has_risen & ~is_sea]
        shores = np.sort(self._x[is_sea])
        if not (x.size and shores.size):
            return float(np.ptp(x)) if x.size else 0.0
        nearest = shores.take(np.searchsorted(shores, x) - np.array([[0], [1]]), mode="clip")
        return float(np.abs(x - nearest).min(axis=0).max())
