"""The base of elements whose functions are given cell by cell in Bernstein form."""

from __future__ import annotations

import math
import operator
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cache
from typing import Any, TypeGuard

import numpy as np
from skfem import DiscreteField, Dofs, Element, Mesh
from skfem.refdom import RefLine

from .. import _checks as check
from .._overrides import overrides
from .._types import Array, Indices
from ..errors import InputError
from .meshes import cell_widths, ordered_cells

#: Past this degree the mass matrix is too ill-conditioned for double precision.
MAX_DEGREE = 21

#: Where a scikit-fem ``DiscreteField`` keeps the derivatives of order 1, 2, ...
DERIVATIVE_NAMES = ("grad", "hess", "grad3", "grad4", "grad5", "grad6")

#: Cells tabulated at a time, so that the work arrays stay in cache.
CHUNK = 2048

#: scikit-fem asks for the functions one by one, but they are far cheaper to find all at once.
#: This keeps them from the first of those calls to the last.
_asked = threading.local()


class BernsteinElement(Element, ABC):
    """A piecewise polynomial element that is evaluated on the reference cell.

    Only the widths of cells enter, never global coordinates, so the basis is as accurate on
    [1000, 1001] as on [0, 1].
    """

    refdom = RefLine
    maxdeg: int

    def __repr__(self) -> str:
        return f"{type(self).__name__}(degree={self.degree})"

    @property
    def degree(self) -> int:
        """The polynomial degree."""
        return self.maxdeg

    @abstractmethod
    def _extraction(self, widths: Array, cells: Indices) -> Array:
        """Return Bernstein coefficients, shaped (function, coefficient, cell)."""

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
        tables = self._on_mesh(mapping.mesh, X, tind, range(order, order + 1))
        return np.array(tables[0, :, self._index(i)].T)

    def gbasis(
        self, mapping: Any, X: Array, i: int, tind: Indices | None = None
    ) -> tuple[DiscreteField]:
        """Return basis function `i` and its derivatives at the reference points `X`."""
        i = self._index(i)
        arguments = (self, mapping, X, tind)
        following, before, tables = getattr(_asked, "last", (0, (), np.empty(0)))
        if not (0 < i == following and all(map(operator.is_, arguments, before))):
            orders = range(min(max(self.degree, 2), len(DERIVATIVE_NAMES)) + 1)
            tables = self._on_mesh(mapping.mesh, X, tind, orders)
        _asked.last = (i + 1, arguments, tables) if i < self.degree else (0, (), None)
        value, *derivatives = tables[:, :, i].swapaxes(1, 2)
        tensors = (d[(None,) * k] for k, d in enumerate(derivatives, 1))
        function = DiscreteField(value, **dict(zip(DERIVATIVE_NAMES, tensors, strict=False)))
        function.tables = tables  # of which it is a view, so that `stacked` need not copy
        return (function,)

    def _index(self, i: int) -> int:
        return check.integer(i, "The index of a basis function", 0, self.degree)

    def _on_mesh(self, mesh: Mesh, X: Array, tind: Indices | None, orders: range) -> Array:
        """Return derivatives shaped (order, point, function, cell), on any mesh of a line."""
        chosen = slice(None) if tind is None else tind
        nodes, places = ordered_cells(mesh)
        backwards = np.greater(*mesh.p[0, mesh.t[:, chosen]])
        points = X[0].T
        widths = cell_widths(nodes)
        cells = places[chosen]
        if not backwards.any():
            return self._in_order(widths, cells, points, orders)
        points = points.reshape(len(points), -1)
        tables = self._in_order(widths, cells, np.where(backwards, 1 - points, points), orders)
        mirrored = [self._mirrored(i) for i in range(self.degree + 1)]
        return np.where(backwards, tables[:, :, mirrored], tables)

    def _in_order(self, widths: Array, cells: Indices, points: Array, orders: range) -> Array:
        """Return derivatives shaped (order, point, function, cell), on cells in order along x."""
        degree = self.degree
        tables = np.zeros((len(orders), len(points), degree + 1, cells.size))
        for start in range(0, cells.size, CHUNK):
            part = slice(start, start + CHUNK)
            shared = points.size == len(points)
            s = (points.ravel() if shared else points[:, part])[..., None]
            rising, falling = (base ** np.arange(degree + 1) for base in (s, 1 - s))
            coefficients = self._extraction(widths, cells[part])
            width = widths[cells[part]]
            for order in range(min(orders[-1], degree) + 1):
                left = degree - order
                if order in orders:
                    basis = _binomials(left) * rising[..., : left + 1] * falling[..., left::-1]
                    # Unlike a matrix product, this rounds alike in all cells that are equal.
                    subscripts = "qk,ikc->qic" if shared else "qck,ikc->qic"
                    table = tables[order - orders[0], ..., part]
                    np.einsum(subscripts, basis, coefficients, out=table)
                coefficients = (coefficients[:, 1:] - coefficients[:, :-1]) * (left / width)
        return tables


def tabulate(dofs: Dofs, widths: Array, cells: Indices, points: Array, orders: range) -> Array:
    """Return derivatives of any element, shaped (order, point, function, cell).

    The mesh is ordered along x. The reference `points` are shaped (point,), or (point, cell) if
    each cell has its own.
    """
    element = dofs.element
    mesh = dofs.topo
    if _is_plain(element):
        return element._in_order(widths, cells, points, orders)  # at no cost for the other cells
    X = points.T[None]
    count = len(dofs.element_dofs)
    forget_points(element, mesh, X.shape[1])
    functions = [element.gbasis(mesh.mapping(), X, i, tind=cells)[0] for i in range(count)]
    return stacked(element, functions, orders)


def _is_plain(element: Element) -> TypeGuard[BernsteinElement]:
    is_ours = isinstance(element, BernsteinElement)
    return is_ours and not overrides(element, BernsteinElement, "gbasis")


def stacked(element: Element, functions: list[DiscreteField], orders: range) -> Array:
    """Return what `gbasis` gave for each function, shaped (order, point, function, cell)."""
    if _is_plain(element) and all(f.tables is functions[0].tables for f in functions):
        return np.ascontiguousarray(functions[0].tables[orders.start : orders.stop])
    cells, points = functions[0].shape
    tables = np.empty((len(orders), points, len(functions), cells))
    for i, function in enumerate(functions):
        known = [function, *(getattr(function, name) for name in DERIVATIVE_NAMES)]
        for table, order in zip(tables, orders, strict=True):
            if order >= len(known) or known[order] is None:
                raise InputError(
                    f"{type(element).__name__}.gbasis gives no derivative of order {order}; "
                    "add it to the DiscreteField, or ask for a lower one."
                )
            table[:, i] = np.asarray(known[order]).reshape(cells, points).T
    return tables


def forget_points(element: Element, mesh: Mesh, count: int) -> None:
    """Make an element drop its values at `count` points, if it keeps them by number alone.

    scikit-fem's ``ElementLinePp`` would give them again for any other points.
    """
    if not isinstance(element, BernsteinElement):
        with suppress(ValueError):  # it may have kept values for that number too, in another shape
            element.gbasis(mesh.mapping(), np.full((1, count + 1), 0.5), 0, tind=np.zeros(1, int))


@cache
def _binomials(degree: int) -> Array:
    return np.array([math.comb(degree, k) for k in range(degree + 1)], dtype=float)
