"""The hot loops in NumPy and LAPACK."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._types import Array, Indices
from .banded import BandMatrix

#: Stand in for an order of derivative in a sweep: read by `Cells.between_nodes`, or write the
#: maximum in each cell.
NODAL = MAXIMUM = -1

#: The points in a part. Its arrays are small enough for the allocator to reuse them, too.
PART = 15_000


class Cells:
    """Moves between coefficients and values at the quadrature points.

    Parameters
    ----------
    tables : ndarray
        The basis and its slope, shaped (order, point, function, cell).
    points : ndarray
        The quadrature points of the reference cell.
    weights : ndarray
        Quadrature weights, shaped (point, cell).
    dofs : ndarray
        The unknown that each function stands for, shaped (function, cell).
    """

    def __init__(self, tables: Array, points: Array, weights: Array, dofs: Indices) -> None:
        self.tables, self.points, self.weights, self.dofs = tables, points, weights, dofs
        self.size = int(dofs.max()) + 1

    def evaluate(self, coefficients: Array, order: int = 0) -> Array:
        """Return a function's values (order 0) or slopes (order 1), shaped (point, cell)."""
        local = coefficients.take(self.dofs, mode="clip")  # "clip" skips the bounds check
        return np.asarray(np.einsum("qic,ic->qc", self.tables[order], local))

    def integrate(self, values: Array | float, order: int = 0) -> Array:
        """Return the integrals of `values` against every basis function, or its slope."""
        local = np.einsum("qic,qc->ic", self.tables[order], values * self.weights)
        if self._slices is None:
            return np.asarray(np.bincount(self.dofs.ravel(), local.ravel(), self.size), dtype=float)
        load = np.zeros(self.size)
        for unknowns, shares in zip(self._slices, local, strict=True):
            load[unknowns] += shares
        return load

    def between_nodes(self, nodal: Array) -> Array:
        """Return the piecewise linear function with the given values at the nodes."""
        return nodal[:-1] + self.points[:, None] * np.diff(nodal)

    def parts(self) -> list[tuple["Cells", slice, slice]]:
        """Return runs of cells whose work arrays stay in cache, with their cells and unknowns."""
        cells = self.dofs.shape[1]
        length = -(-cells // -(-self.weights.size // PART))
        parts = []
        for start in range(0, cells, length):
            run = slice(start, start + length)
            dofs = self.dofs[:, run]
            part = Cells(
                self.tables[..., run], self.points, self.weights[:, run], dofs - dofs.min()
            )
            parts.append((part, run, slice(dofs.min(), dofs.max() + 1)))
        return parts

    @cached_property
    def _slices(self) -> list[slice] | None:
        """Each function's unknowns, if they are evenly spaced and many enough for that to pay."""
        steps = np.diff(self.dofs)
        if steps.shape[1] < 500 or not 0 < steps.min() == steps.max():
            return None
        return [slice(row[0], row[-1] + 1, steps[0, 0]) for row in self.dofs]


class Solver:
    """Solves, in place, for each row of an array with that row's own matrix."""

    def __init__(self, matrices: Sequence[BandMatrix]) -> None:
        self.matrices = matrices

    def __call__(self, loads: Array) -> None:
        """Overwrite the loads with the solutions. Columns past the matrices' size are left."""
        for load, matrix in zip(loads, self.matrices, strict=True):
            size = matrix.bands.shape[1]
            load[:size] = matrix.solve(load[:size])


def largest(values: Array) -> float:
    """Return the maximum, or NaN. On short arrays this is several times quicker than ``max``."""
    return float(values.item(values.argmax()))


def combine(y: Array, dt: float, weights: Array, slopes: tuple[Array, ...]) -> Array:
    """Return ``y + dt * sum(weights * slopes)``."""
    total = (dt * weights[0]) * slopes[0]
    for weight, slope in zip(weights[1:], slopes[1:], strict=True):
        total += (dt * weight) * slope
    total += y
    return np.asarray(total)
