"""The true ground under the finite volumes, and the bed that is fitted to it."""

from __future__ import annotations

import numpy as np

from ... import _checks as check
from ..._types import EPSILON, Array, Data, Indices, Mask
from ...elements.meshes import subdivided
from ...io.tabulated import Tabulated
from ...operators.diagnostics.finer_rules import FINE_POINTS
from ...spaces.field import Field
from ...spaces.space import Space, around
from .volumes import volumes_of

#: The mesh resolves the ground where the projection misses it by less than this share of the
#: range that a coefficient may take, plus the second difference of the ground. At a kink it is 0.1.
RESOLVED = 0.01

#: A sweep takes a twentieth off the most ragged error of a cubic, and far more off the others.
SWEEPS = 30


class Ground:
    """What the true bed does within the finite volume of each B-spline, and between them.

    Parameters
    ----------
    space : Space
    true_bed : float or callable
    holds_back : bool
        Whether the coefficients of the bed are to be kept near the ground.

    Attributes
    ----------
    holds_back : bool
    volumes : Volumes
    sills : ndarray
        The highest crest between each centre and the next, or the lowest ground if there is none.
    passes : ndarray
        Where that crest is, or else the face between the two centres.
    crests : ndarray
        Where the ground has its crests.
    tops : ndarray
        The highest ground in each volume and its two neighbours.
    """

    def __init__(self, space: Space, true_bed: Data, holds_back: bool = True) -> None:
        self.holds_back = holds_back
        self._space = space
        self._true_bed = true_bed
        volumes = self.volumes = volumes_of(space)
        # The left face and the centre of each volume in turn, and the last face.
        halves = np.column_stack([volumes.to_left, volumes.to_right]).ravel()
        stations = volumes.x[0] - volumes.to_left[0] + np.append(0.0, halves.cumsum())
        x = _joined(space, stations, self._unwrapped(fine_points(space, true_bed), stations[0]))
        levels = check.sample(true_bed, self._wrapped(x))

        at_stations = np.searchsorted(x, stations)
        faces = at_stations[::2]
        centres = at_stations[1::2]
        lowest, highest = (_between(extreme, levels, faces) for extreme in (np.minimum, np.maximum))
        self._low = (levels[centres] + lowest) / 2
        self._high = (levels[centres] + highest) / 2
        self._bends = abs(around(space, levels[centres]) @ [1, -2, 1])
        self.tops = around(space, highest).max(axis=1)
        self.sills = self._sills(levels, centres)
        is_crest = crests_among(space, levels)
        self.crests = self._wrapped(x[is_crest])
        passes = volumes.x + volumes.to_right
        crests = np.flatnonzero(is_crest)
        crests = crests[levels[crests].argsort()]  # so that the highest is the last to be entered
        passes[np.searchsorted(centres, crests, side="right") - 1] = x[crests]
        self.passes = self._wrapped(passes)

    def fit(self, projection: Field) -> Field:
        """Return the field nearest to a projection whose coefficients lie on the ground.

        A projection overshoots at a kink, and as a finite volume such a coefficient would be a dam
        or a pit that is not there. So each is held near the ground at its centre: it may go halfway
        from there to the lowest and the highest ground in its volume. Those of resolved ground are
        free, since they must overshoot a smooth crest by O(Δx²).
        """
        quadrature = self._space.quadrature
        given = projection.coefficients
        is_free = self._is_resolved(given)
        low = np.where(is_free, np.minimum(self._low, given), self._low)
        high = np.where(is_free, np.maximum(self._high, given), self._high)
        fitted = np.clip(given, low, high)
        if not self.holds_back or np.array_equal(fitted, given):
            return projection
        widths = self.volumes.widths
        for _ in range(SWEEPS):  # the neighbours make up for what was cut, as far as they may
            lost = quadrature.integrate(quadrature.evaluate(given - fitted))
            fitted = np.clip(fitted + lost / widths, low, high)
        return Field(self._space, fitted)

    def _sills(self, levels: Array, centres: Indices) -> Array:
        crests = np.where(crests_among(self._space, levels), levels, levels.min())
        # After the last centre comes the first, a period later.
        closed = np.append(centres, centres[0] + levels.size)
        return _between(np.maximum, np.tile(crests, 2), closed)

    def _is_resolved(self, coefficients: Array) -> Mask:
        quadrature = self._space.quadrature
        true = check.sample(self._true_bed, quadrature.x)
        in_cells = np.abs(true - quadrature.evaluate(coefficients)).max(axis=0)
        misfits = np.zeros(coefficients.size)
        for dofs in quadrature.cells.dofs:
            np.maximum.at(misfits, dofs, in_cells)
        round_off = 500 * EPSILON * np.abs(true).max()
        return np.asarray(misfits <= RESOLVED * (self._high - self._low + self._bends) + round_off)

    def _unwrapped(self, x: Array, first: float) -> Array:
        """Return points of a periodic space within the period that starts at `first`."""
        return first + (x - first) % np.ptp(self._space.nodes) if self._space.periodic else x

    def _wrapped(self, x: Array) -> Array:
        start, end = self._space.nodes[[0, -1]]
        return np.asarray(np.clip(self._unwrapped(x, start), start, end))


def fine_points(space: Space, true_bed: Data) -> Array:
    """Return points at which a bed shows all its features: many in a cell, and a table's own."""
    x = subdivided(space.nodes, min(max(FINE_POINTS // space.cells, 2), 64))
    if isinstance(true_bed, Tabulated):
        return _joined(space, np.unique(np.clip(true_bed.x, x[0], x[-1])), x)
    return x


def crests_among(space: Space, levels: Array) -> Mask:
    """Tell which of some levels along a channel are crests, or corners of a flat one."""
    before, _, after = around(space, levels).T
    is_crest: Mask = (levels >= np.maximum(before, after)) & (levels > np.minimum(before, after))
    is_crest[[0, -1]] &= space.periodic
    return is_crest


def _joined(space: Space, points: Array, more: Array) -> Array:
    """Return sorted points and some more, but no twins, whose equal levels would make a crest."""
    neighbours = points.take(np.searchsorted(points, more) + np.array([[-1], [0]]), mode="clip")
    return np.union1d(points, more[abs(neighbours - more).min(axis=0) > 1e-6 * space.widths.min()])


def _between(extreme: np.ufunc, values: Array, indices: Indices) -> Array:
    """Return the extreme of the values from each index to the next, both included."""
    return np.asarray(extreme(extreme.reduceat(values, indices)[:-1], values[indices[1:]]))
