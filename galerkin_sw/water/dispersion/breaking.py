"""Where a dispersive wave breaks: at once into a bore, or by spilling at its crests."""

from __future__ import annotations

import numpy as np

from ..._immutable import cached_property
from ..._types import TINY, Array, Mask
from ...spaces.space import Space

#: A front collapses into a bore if it rises by this share of the lesser depth within one depth.
#: That is a slope of 27°, near the 30° of Stokes's highest wave.
COLLAPSING = 0.5

#: It must converge by this share of what a travelling front of that height does. A wave that
#: stands up against a wall is as steep, and does not break.
TRAVELLING = 0.7

#: The heights of a bore, over the depth ahead, from which its undulations break and from which it
#: has none (Favre, 1935). A higher one is left to collapse.
FAVRE, TURBULENT = 0.28, 0.75

#: From and to how many depths from a front the level is averaged, on each side. The nearer water
#: is left out, so that neither a solitary wave nor the shelf behind it passes for a bore.
WINDOW = (15.0, 30.0)

#: The crests of such a bore spill from this rise within one depth on, with this eddy viscosity over
#: depth and celerity for each unit of rise beyond. The two are fitted to Favre (1935) and Treske
#: (1994), whose breaking bores had first crests of 0.56 to 0.73 depths.
SPILLING, EDDY = 0.19, 10.0

#: The largest such viscosity. On a fine mesh it sets the step in time.
MOST_EDDY = 0.2


class Fronts:
    """The fronts of some water, which is given at the middles of the cells."""

    def __init__(self, space: Space, gravity: float, eta: Array, depth: Array, u: Array) -> None:
        self._space = space
        self._gravity = gravity
        self._eta = eta
        self._depth = depth
        self._u = u
        self._x = space.nodes[:-1] + space.widths / 2

    def collapsing(self) -> Mask:
        """Tell in which cells a front is so steep that it is a bore."""
        rise, compression, depth = self._across_a_depth
        return (rise > COLLAPSING * depth) & (compression > TRAVELLING * rise)

    def eddy_viscosity(self) -> Array:
        """Return the viscosity with which the crests of a strong undular bore spill."""
        rise, compression, depth = self._across_a_depth
        excess = np.clip(rise / (depth + TINY) - SPILLING, 0.0, MOST_EDDY / EDDY)
        excess *= compression > TRAVELLING * rise
        if not excess.any():
            return np.zeros_like(depth)
        # Spilling sets in and ends gradually, so that it does not flicker.
        heights = self._bore_heights(depth)
        onset = np.interp(heights, [FAVRE, 1.1 * FAVRE, TURBULENT, 1.1 * TURBULENT], [0, 1, 1, 0])
        return np.asarray(EDDY * excess * onset * depth * np.sqrt(self._gravity * depth))

    @cached_property
    def _across_a_depth(self) -> tuple[Array, Array, Array]:
        """The rise of the level, that of a wave with the same compression, and the least depth."""
        space = self._space
        x = self._x
        half = half_widths(space, self._depth)
        period = np.ptp(space.nodes) if space.periodic else None
        eta, depth, u = (
            np.interp([x - half, x + half], x, values, period=period)
            for values in (self._eta, self._depth, self._u)
        )
        compression = (u[0] - u[1]) * np.sqrt(depth.max(axis=0) / self._gravity)
        return np.abs(eta[1] - eta[0]), compression, depth.min(axis=0)

    def _bore_heights(self, depth: Array) -> Array:
        """Return how far the mean level behind each front is above that ahead, in depths."""
        distances = np.outer(WINDOW, np.maximum(depth, self._space.widths))
        left, right = (self._mean_level(*(self._x + way * distances)) for way in (-1, 1))
        return np.asarray((right - left) * np.sign(np.gradient(self._eta)) / (depth + TINY))

    def _mean_level(self, start: Array, end: Array) -> Array:
        return (self._integral(end) - self._integral(start)) / (end - start)

    def _integral(self, x: Array) -> Array:
        """Return the integral of the level up to some places. It is mirrored at an end."""
        nodes = self._space.nodes
        length = np.ptp(self._space.nodes)
        totals = np.append(0.0, np.cumsum(self._eta * self._space.widths))
        turns, within = np.divmod(x - nodes[0], length)
        forwards = np.interp(nodes[0] + within, nodes, totals)
        backwards = totals[-1] - np.interp(nodes[-1] - within, nodes, totals)
        is_mirrored = (turns % 2 == 1) & (not self._space.periodic)
        return np.asarray(turns * totals[-1] + np.where(is_mirrored, backwards, forwards))


def half_widths(space: Space, depth: Array) -> Array:
    """Return the half-width of a front in each cell: half the depth, but at least the cell."""
    return np.asarray(np.maximum(depth / 2, space.widths))
