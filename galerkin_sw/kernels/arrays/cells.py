"""Moving between coefficients and quadrature points, in NumPy."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ..._immutable import cached_property
from ..._types import Array, Indices
from .. import compiler

#: The points in a part. Its arrays are small enough for the allocator to reuse them, too.
PART = 15_000

#: The cells from which it pays to look for regularity.
MANY = 500


class Cells:
    """Moves between coefficients and values at the quadrature points.

    Parameters
    ----------
    tables : ndarray
        The basis and its slope, shaped (order, point, function, cell).
    reference : ndarray
        The quadrature points of the reference cell.
    weights : ndarray
        Quadrature weights, shaped (point, cell).
    dofs : ndarray
        The unknown that each function stands for, shaped (function, cell).
    """

    def __init__(self, tables: Array, reference: Array, weights: Array, dofs: Indices) -> None:
        self.tables = tables
        self.reference = reference
        self.weights = weights
        self.dofs = dofs
        self.size = int(dofs.max()) + 1

    def evaluate(self, coefficients: Array, order: int = 0) -> Array:
        """Return a function's derivative of order 0, 1 or 2, shaped (point, cell)."""
        if order == len(self.tables):
            return self.curved.evaluate(coefficients, order)
        if self._slices is None:
            local = coefficients.take(self.dofs, mode="clip")  # "clip" skips the bounds check
        else:
            local = np.array([coefficients[unknowns] for unknowns in self._slices])
        tables = self.tables[order]
        usual, odd = self._usual
        if usual is None:
            return np.asarray(np.einsum("qic,ic->qc", tables, local))
        values = tables[..., usual] @ local
        if odd.size:
            values[:, odd] = np.einsum("qic,ic->qc", tables[..., odd], local[:, odd])
        return np.asarray(values)

    def integrate(self, values: Array | float, order: int = 0) -> Array:
        """Return the integrals of `values` against every basis function, or its slope."""
        tables = self.tables[order]
        weights = self.weights
        usual, odd = self._usual
        if usual is None or not isinstance(values, np.ndarray) or values.shape != weights.shape:
            local = np.einsum("qic,qc->ic", tables, values * weights)
        else:
            local = (tables[..., usual].T * weights[:, usual]) @ values
            if odd.size:
                weighted = values[:, odd] * weights[:, odd]
                local[:, odd] = np.einsum("qic,qc->ic", tables[..., odd], weighted)
        if self._slices is None:
            return np.asarray(np.bincount(self.dofs.ravel(), local.ravel(), self.size), dtype=float)
        load = np.zeros(self.size)
        for unknowns, shares in zip(self._slices, local, strict=True):
            load[unknowns] += shares
        return load

    def across_faces(self, flux: Array) -> Array:
        """Return what a flux carries from each function to the next, if they overlap in turn.

        The integrals of the flux against the slopes are the differences of these.
        """
        local = np.einsum("qic,qc->ic", self.tables[1, :, :-1], flux * self.weights)
        carried = -np.cumsum(local, axis=0)
        return np.bincount(self.dofs[:-1].ravel(), carried.ravel(), self.size).astype(float)

    def between_nodes(self, nodal: Array) -> Array:
        """Return the piecewise linear function with the given values at the nodes."""
        return nodal[:-1] + self.reference[:, None] * np.diff(nodal)

    @cached_property
    def curved(self) -> "Cells":
        """The same cells with second derivatives too, from the polynomial through the slopes."""
        nodes = 2 * self.reference - 1
        values = legendre.legvander(nodes, nodes.size - 1)
        slopes = legendre.legval(nodes, legendre.legder(np.eye(nodes.size))).T
        derivative = np.linalg.solve(values.T, slopes.T).T
        per_width = 2 / self.weights.sum(axis=0)
        second = np.einsum("pq,qic->pic", derivative, self.tables[1]) * per_width
        return Cells(np.array([*self.tables, second]), self.reference, self.weights, self.dofs)

    @cached_property
    def blocks(self) -> Any:  # noqa: ANN401, as its type needs Numba
        """The tables as the compiled loops take them."""
        return compiler().blocks_of(self)

    @cached_property
    def parts(self) -> list[tuple["Cells", slice, slice]]:
        """Runs of cells whose work arrays stay in cache, with their cells and unknowns."""
        cells = self.dofs.shape[1]
        length = -(-cells // -(-self.weights.size // PART))
        parts = []
        for start in range(0, cells, length):
            run = slice(start, start + length)
            dofs = self.dofs[:, run]
            first = dofs.min()
            weights = self.weights[:, run]
            part = Cells(self.tables[..., run], self.reference, weights, dofs - first)
            parts.append((part, run, slice(first, dofs.max() + 1)))
        return parts

    @cached_property
    def _usual(self) -> tuple[int | None, Indices]:
        """A cell whose table serves nearly all in one matrix product, and the other cells."""
        cells = self.dofs.shape[1]
        middle = slice(cells // 2, cells // 2 + 1)
        if cells < MANY or (self.weights[0] != self.weights[0, middle]).any():
            return None, np.empty(0, dtype=int)
        odd = np.flatnonzero((self.tables != self.tables[..., middle]).any(axis=(0, 1, 2)))
        return (middle.start if odd.size < cells / 10 else None), odd

    @cached_property
    def _slices(self) -> list[slice] | None:
        """Each function's unknowns, if they are evenly spaced."""
        if self.dofs.shape[1] < MANY:
            return None
        steps = np.diff(self.dofs)
        if not 0 < steps.min() == steps.max():
            return None
        return [slice(row[0], row[-1] + 1, steps[0, 0]) for row in self.dofs]


def largest(values: Array) -> float:
    """Return the maximum, or NaN. On short arrays this is several times quicker than ``max``."""
    return float(values.item(values.argmax()))
