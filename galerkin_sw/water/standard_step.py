"""The standard step method, by which a steady flow is guessed."""

from __future__ import annotations

import numpy as np

from .._types import Array


class StandardStep:
    """Marches the energy head along some places, which are in the order of the flow.

    Parameters
    ----------
    x, bed : ndarray
    depths : ndarray
        Rising depths, at which the rest is tabulated.
    area, velocity_head, friction_slope : ndarray
        With a row for each place, and a column for each depth.
    """

    def __init__(
        self,
        x: Array,
        bed: Array,
        depths: Array,
        area: Array,
        velocity_head: Array,
        friction_slope: Array,
    ) -> None:
        self._distances = abs(np.diff(x))
        self._depths = depths
        self._heads = bed[:, None] + depths + velocity_head
        self._slopes = friction_slope
        self._forces = running_integral(area, depths) + 2 * area * velocity_head
        self._critical = self._heads.argmin(axis=1)

    def profile(self, outlet: float, jet: float | None) -> Array:
        """Return the depths, from that at the outlet and that of any supercritical inflow.

        The subcritical profile is marched upstream, and starts again from the critical depth where
        it is choked. From there the supercritical one is marched downstream, until it jumps.
        """
        critical = self._depths[self._critical]
        depths = np.maximum(critical, outlet)
        for k in reversed(range(self._distances.size)):
            depths[k] = self._step(k + 1, depths[k + 1], k)
        for k in range(depths.size):
            if k:
                is_fast = depths[k - 1] <= critical[k - 1]
                jet = self._step(k - 1, depths[k - 1], k) if is_fast else None
            if jet is not None:
                of_the_jet, of_the_pool = np.interp([jet, depths[k]], self._depths, self._forces[k])
                is_swept_on = depths[k] <= critical[k] or of_the_jet > of_the_pool
                depths[k] = jet if is_swept_on else depths[k]
        return depths

    def _step(self, start: int, depth: float, end: int) -> float:
        """Return the depth at a place from that at its neighbour, or else the critical one."""
        downstream = end - start
        branch = slice(self._critical[end], None, -downstream)
        # With the friction of the new place alone, no step overshoots however long it is.
        losses = downstream * self._distances[min(start, end)] * self._slopes[end, branch]
        needed = np.maximum.accumulate(self._heads[end, branch] + losses)
        head = np.interp(depth, self._depths, self._heads[start])
        return float(np.interp(head, needed, self._depths[branch]))


def running_integral(values: Array, x: Array) -> Array:
    """Integrate along the last axis by the trapezoidal rule. SciPy's is slow to import."""
    integrals = np.zeros(values.shape)
    integrals[..., 1:] = np.cumsum((values[..., 1:] + values[..., :-1]) * np.diff(x) / 2, axis=-1)
    return integrals
