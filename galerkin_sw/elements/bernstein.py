"""The base of elements whose functions are given cell by cell in Bernstein form."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from skfem import DiscreteField, Element
from skfem.refdom import RefLine

from .. import _checks as check
from .._types import Array, Indices
from ..meshes import cell_widths, ordered_cells

#: Past this degree the mass matrix is too ill-conditioned for double precision.
MAX_DEGREE = 21

#: Where a scikit-fem ``DiscreteField`` keeps the derivatives of order 1, 2, ...
DERIVATIVE_NAMES = ("grad", "hess", "grad3", "grad4", "grad5", "grad6")


class BernsteinElement(Element, ABC):
    """A piecewise polynomial element that is evaluated on the reference cell.

    Only the widths of cells enter, never global coordinates, so the basis is as accurate on
    [1000, 1001] as on [0, 1]. Nothing about a mesh is kept between calls.
    """

    refdom = RefLine
    maxdeg: int

    @property
    def degree(self) -> int:
        """The polynomial degree."""
        return self.maxdeg

    @abstractmethod
    def _extraction(self, widths: Array, cells: Indices) -> Array:
        """Return Bernstein coefficients, shaped (function, coefficient, cell)."""

    def _tabulate(self, widths: Array, cells: Indices, points: Array, orders: range) -> Array:
        """Return derivatives shaped (order, point, function, cell), on cells ordered along x.

        The reference `points` are shaped (point,), or (point, cell) if each cell has its own.
        """
        coefficients = self._extraction(widths, cells)
        return np.array([_derivative(coefficients, widths[cells], points, k) for k in orders])

    def _mirrored(self, i: int) -> int:
        """Return the function that takes the place of `i` in a cell that runs right to left."""
        return i

    def derivative(
        self, mapping: Any, X: Array, i: int, order: int, tind: Indices | None = None
    ) -> Array:
        """Return a derivative of any order of one basis function, shaped (cell, point).

        The other arguments are those of `gbasis`, whose result has room for six derivatives.
        """
        order = check.integer(order, "order", 0, self.degree)
        return self._derivatives(mapping, X, i, tind, range(order, order + 1))[0]

    def gbasis(
        self, mapping: Any, X: Array, i: int, tind: Indices | None = None
    ) -> tuple[DiscreteField]:
        """Return basis function `i` and its derivatives at the reference points `X`."""
        orders = range(min(max(self.degree, 2), len(DERIVATIVE_NAMES)) + 1)
        value, *derivatives = self._derivatives(mapping, X, i, tind, orders)
        tensors = (d.reshape((1,) * k + d.shape) for k, d in enumerate(derivatives, 1))
        return (DiscreteField(value, **dict(zip(DERIVATIVE_NAMES, tensors, strict=False))),)

    def _derivatives(
        self, mapping: Any, X: Array, i: int, tind: Indices | None, orders: range
    ) -> list[Array]:
        i = check.integer(i, "The index of a basis function", 0, self.degree)
        mesh, chosen = mapping.mesh, slice(None) if tind is None else tind
        nodes, places = ordered_cells(mesh)
        widths, cells = cell_widths(nodes), places[chosen]
        functions = self._extraction(widths, cells)
        backwards = np.greater(*mesh.p[0, mesh.t[:, chosen]])
        coefficients = np.where(backwards, functions[self._mirrored(i), ::-1], functions[i])[None]
        signed = np.where(backwards, -widths[cells], widths[cells])
        return [_derivative(coefficients, signed, X[0].T, k)[:, 0].T for k in orders]


def bernstein(degree: int, points: Array) -> Array:
    """Return the Bernstein polynomials at points of [0, 1], along a new last axis."""
    k = np.arange(degree + 1)
    binomials = np.array([math.comb(degree, j) for j in range(degree + 1)], dtype=float)
    return np.asarray(binomials * points[..., None] ** k * (1 - points[..., None]) ** k[::-1])


def _derivative(coefficients: Array, widths: Array, points: Array, order: int) -> Array:
    functions, degree = len(coefficients), coefficients.shape[1] - 1
    if order > degree:
        return np.zeros((len(points), functions, widths.size))
    if order:
        coefficients = np.diff(coefficients, order, axis=1)
        coefficients *= math.perm(degree, order) / widths**order
    table = bernstein(degree - order, points)
    if points.ndim == 1:
        # Unlike a matrix product, this rounds alike in every cell, so equal cells stay equal.
        return np.asarray(np.einsum("qk,ikc->qic", table, coefficients))
    return np.asarray(np.einsum("qck,ikc->qic", table, coefficients))
