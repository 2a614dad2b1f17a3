"""The abstract finite element space."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import spsolve
from skfem import CellBasis, Dofs, Element, MeshLine, MeshLine1
from skfem.refdom import RefLine

from .. import _checks as check
from .._immutable import Immutable, read_only
from .._types import Array, Data, Indices
from ..elements.bernstein import DERIVATIVE_NAMES, BernsteinElement
from ..elements.numbering import wrapped
from ..errors import InputError
from ..kernels.banded import BandMatrix
from ..kernels.vectorised import Cells
from ..meshes import cell_widths, nodes_of
from .quadrature import gauss

#: Cells tabulated at a time, so that the work arrays stay in cache.
CHUNK = 2048


class Space(Immutable, ABC):
    """Continuous piecewise polynomials on a mesh of an interval.

    A subclass supplies `make_element`, and `make_dofs` if scikit-fem's numbering does not do.

    Parameters
    ----------
    mesh : MeshLine or array_like
        A scikit-fem mesh, or rising nodes.
    periodic : bool
        Whether the two ends are joined.

    Attributes
    ----------
    nodes, widths : ndarray
        The nodes from left to right, and the widths of the cells between them.
    element : skfem.Element
    """

    _fixed = ("nodes", "widths", "periodic", "element")
    _pinned: tuple[int, ...] = ()

    def __init__(self, mesh: MeshLine1 | ArrayLike, *, periodic: bool = False) -> None:
        self.nodes = read_only(nodes_of(mesh))
        self.widths = read_only(cell_widths(self.nodes))
        self.periodic = bool(periodic)
        self.element = check.instance(
            self.make_element(), Element, "The element", "ElementLineP2()"
        )
        if self.element.refdom is not RefLine or self.element.maxdeg < 1:
            raise InputError(
                f"{type(self.element).__name__} must have refdom = RefLine and maxdeg of 1 or more."
            )

    @abstractmethod
    def make_element(self) -> Element:
        """Return the scikit-fem element."""

    def make_dofs(self) -> Dofs:
        """Return the numbering of the unknowns on `mesh`; by default, scikit-fem's own."""
        dofs = Dofs(self.mesh, self.element)
        return wrapped(dofs) if self.periodic else dofs

    def parameters(self) -> dict[str, Any]:
        """Return the keywords that rebuild this space from its nodes, as plain JSON values.

        Saving and refining use them. Override this if the constructor takes more than a mesh.
        """
        return {"periodic": True} if self.periodic else {}

    @property
    def degree(self) -> int:
        """The polynomial degree."""
        return int(self.element.maxdeg)

    @property
    def cells(self) -> int:
        """The number of cells."""
        return self.widths.size

    @property
    def size(self) -> int:
        """The number of coefficients of a field."""
        return int(self._dofs.N)

    @cached_property
    def mesh(self) -> MeshLine1:
        """The scikit-fem mesh, with nodes and cells numbered from left to right."""
        return MeshLine(self.nodes.copy())

    @cached_property
    def basis(self) -> CellBasis:
        """The scikit-fem basis, with a Gauss rule that is exact for products of three fields."""
        points, weights = self._rule
        return CellBasis(
            self.mesh, self.element, quadrature=(points[None], weights), dofs=self._dofs
        )

    @cached_property
    def with_zero_ends(self) -> Self:
        """The subspace that vanishes at both ends.

        It keeps this space's numbering, and holds the coefficients of the end values at zero.
        """
        if self.periodic:
            raise InputError("A periodic space has no ends; make one with periodic=False.")
        pinned = self._end_unknowns[0]
        return self._replace(_pinned=pinned, _mass=self._mass.with_pinned(pinned))

    def solve_mass(self, load: ArrayLike) -> Array:
        """Return the coefficients of the field whose integrals against the basis are `load`."""
        load = check.reals(load, "load")
        if load.shape != (self.size,):
            raise InputError(f"load must have shape ({self.size},), but has {load.shape}.")
        return self._mass.solve(load)

    def probes(self, x: ArrayLike, derivative: int = 0) -> sparse.csr_array:
        """Return the sparse matrix that takes coefficients to values at the points `x`.

        Where a derivative jumps at a node, it is taken from the right.
        """
        derivative = check.integer(derivative, "derivative", 0, self.degree)
        x = check.inside(x, self.nodes[0], self.nodes[-1], "x", "the mesh").ravel()
        cells = np.searchsorted(self.nodes[1:-1], x, side="right")
        points = (x - self.nodes[cells]) / (self.nodes[cells + 1] - self.nodes[cells])
        values = self._tabulate(cells, points[None], range(derivative, derivative + 1))[0, 0]
        columns = self._dofs.element_dofs[:, cells].T.ravel()
        starts = len(values) * np.arange(x.size + 1)
        return sparse.csr_array((values.T.ravel(), columns, starts), shape=(x.size, self.size))

    def refined(self, parts: int = 2) -> Self:
        """Return the same kind of space with every cell cut into equal parts."""
        return type(self)(self._subdivided(check.integer(parts, "parts", 1)), **self.parameters())

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.parameters().items())
        span = f"[{self.nodes[0]:g}, {self.nodes[-1]:g}]"
        return f"{type(self).__name__}({self.cells} cells on {span}{options})"

    def _subdivided(self, parts: int) -> Array:
        """Return the nodes with equally spaced points between them."""
        inner = self.nodes[:-1, None] + np.diff(self.nodes)[:, None] * np.arange(parts) / parts
        return np.append(inner, self.nodes[-1])

    @property
    def _samples(self) -> Array:
        """Points that are close enough to show a field in a plot or a file."""
        return self._subdivided(self.degree)

    def _same_basis(self, other: "Space") -> bool:
        return other is self or (
            type(other) is type(self)
            and (other.degree, other.size) == (self.degree, self.size)
            and other.parameters() == self.parameters()
            and np.array_equal(other.nodes, self.nodes)
            and np.array_equal(other._end_values, self._end_values)
        )

    @cached_property
    def _dofs(self) -> Dofs:
        return self.make_dofs()

    @property
    def _rule(self) -> tuple[Array, Array]:
        return gauss(max(-(-3 * self.degree // 2), self.degree + 2))

    @cached_property
    def _points(self) -> Array:
        """The quadrature points, shaped (point, cell)."""
        return read_only(self.nodes[:-1] + self._rule[0][:, None] * self.widths)

    @cached_property
    def _cells(self) -> Cells:
        points, weights = self._rule
        tables = self._tabulate(np.arange(self.cells), points, range(2))
        dofs = np.ascontiguousarray(self._dofs.element_dofs, dtype=np.intp)
        return Cells(tables, points, weights[:, None] * self.widths, dofs)

    @cached_property
    def _mass(self) -> BandMatrix:
        cells = self._cells
        return BandMatrix.gram(cells.tables[0], cells.weights, cells.dofs).with_pinned(self._pinned)

    @property
    def _unknowns_a_cell(self) -> int:
        dofs = self._dofs.element_dofs
        return int(np.setdiff1d(dofs[:, 0], dofs[:, 1:2]).size or self.degree)

    @cached_property
    def _heights(self) -> Array:
        """About the largest value of each function. Hermite slopes are far lower than values."""
        heights = np.zeros(self.size)
        np.maximum.at(heights, self._cells.dofs, np.abs(self._cells.tables[0]).max(axis=0))
        return heights

    @cached_property
    def _end_dofs(self) -> Indices:
        """The unknowns of the first and the last cell, shaped (function, end)."""
        return np.asarray(self._dofs.element_dofs[:, [0, -1]])

    @cached_property
    def _end_values(self) -> Array:
        """The values of those cells' functions at the two ends of the interval."""
        return self._at_ends(0)

    @cached_property
    def _end_slopes(self) -> Array:
        return self._at_ends(1)

    def _at_ends(self, order: int) -> Array:
        cells, points = np.array([0, self.cells - 1]), np.array([[0.0, 1.0]])
        return np.asarray(self._tabulate(cells, points, range(order, order + 1))[0, 0])

    @cached_property
    def _end_unknowns(self) -> tuple[tuple[int, ...], tuple[float, ...]]:
        """The one function that is nonzero at each end, and its value there."""
        values = self._end_values.T
        nonzero = np.abs(values) > 1e-12 * np.abs(values).max()
        if (nonzero.sum(axis=1) != 1).any():
            raise InputError(
                f"Several functions of {type(self.element).__name__} are nonzero at an end. "
                "A condition there needs a basis in which only one is."
            )
        return tuple(self._end_dofs.T[nonzero].tolist()), tuple(values[nonzero].tolist())

    def _tabulate(self, cells: Indices, points: Array, orders: range) -> Array:
        """Return derivatives of the basis, shaped (order, point, function, cell).

        The reference `points` are shaped (point,), or (point, cell) if each cell has its own.
        """
        element = self.element
        tables = np.empty((len(orders), len(points), len(self._dofs.element_dofs), cells.size))
        for start in range(0, cells.size, CHUNK):
            part = slice(start, start + CHUNK)
            X = points if points.ndim == 1 else points[:, part]
            if type(element).gbasis is BernsteinElement.gbasis:  # all functions at once
                tables[..., part] = element._tabulate(self.widths, cells[part], X, orders)
                continue
            for i in range(tables.shape[2]):
                (function,) = element.gbasis(self.mesh.mapping(), X.T[None], i, tind=cells[part])
                for table, order in zip(tables, orders, strict=True):
                    table[:, i, part] = self._derivative_of(function, order).T
        return tables

    def _derivative_of(self, function: Any, order: int) -> Array:
        known = [function, *(getattr(function, name) for name in DERIVATIVE_NAMES)]
        if order >= len(known) or known[order] is None:
            raise InputError(
                f"{type(self.element).__name__}.gbasis gives no derivative of order {order}; "
                "add it to the DiscreteField, or ask for a lower one."
            )
        return np.asarray(known[order]).reshape(function.shape)

    def _interpolation_points(self) -> Array:
        return np.asarray(getattr(self.basis, "doflocs", np.full((1, self.size), np.nan))[0])

    def _interpolate(self, data: Data) -> Array:
        """Return the coefficients of the interpolant."""
        x = self._interpolation_points()
        if not np.isfinite(x).all() or np.unique(x).size < self.size:
            raise InputError(
                f"{type(self.element).__name__}.doflocs does not give each unknown a point of its "
                "own to interpolate at; use L2Projection."
            )
        values = check.sample(data, x)
        values[list(self._pinned)] = 0.0
        return np.atleast_1d(spsolve(sparse.csc_matrix(self.probes(x)), values))
