"""What the kernels need to know of a space, all taken from its scikit-fem basis."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse
from skfem import BilinearForm, CellBasis

from .._immutable import cached_property, read_only
from .._types import Array, Indices, Values
from ..elements.bernstein import stacked, tabulate
from ..elements.spline import SplineElement
from ..errors import InputError
from ..kernels.arrays.banded import BandMatrix, narrow_order
from ..kernels.arrays.cells import Cells
from ..kernels.schedule.workspace import Points, Workspace, read, split_name

#: The names of the ends, in the order of their indices.
SIDES = ("left", "right")

#: The jump of a basis function, over its height, that is put down to round-off.
JUMP = 1e-5

_MASS = BilinearForm(lambda u, v, _: np.asarray(u) * np.asarray(v))


class Trace(NamedTuple):
    """An end: the unknowns, the values and the slopes there of the functions of its cell.

    Its methods are for formulas of single numbers.
    """

    side: int
    x: float
    dofs: list[int]
    values: list[float]
    slopes: list[float]
    curvatures: Callable[[], list[float]]  #: which few laws need

    @property
    def name(self) -> str:
        """One of the `SIDES`."""
        return SIDES[self.side]

    @property
    def inward(self) -> float:
        """The direction into the interval."""
        return -1.0 if self.side else 1.0

    def value(self, w: Points, row: str) -> Values:
        """Return the value here of a row of coefficients, or with an ending a derivative."""
        row, order = split_name(row)
        table = self.curvatures() if order == 2 else (self.values, self.slopes)[order]
        pairs = zip(self.dofs, table, strict=True)
        return sum(share * read(w[dof], row) for dof, share in pairs if share)

    def add_flux(self, terms: dict[Any, Any], load: str, flux: Values) -> None:
        """Add to some terms what a flux to the right through this end gives a row of loads."""
        for dof, share in zip(self.dofs, self.values, strict=True):
            if share:
                terms[load, dof] = terms.get((load, dof), 0.0) + self.inward * share * flux


class Quadrature:
    """The points, the tables and the matrices of a space.

    Attributes
    ----------
    x, weights : ndarray
        The quadrature points and their weights, shaped (point, cell).
    evaluate, integrate : callable
        ``evaluate(coefficients, order=0)`` gives a field or its slope at the points, and
        ``integrate(values, order=0)`` the integrals against the basis or its slopes.
    mass : BandMatrix
        Its ``solve(load)`` holds the `pinned` unknowns at zero.
    """

    def __init__(self, basis: CellBasis, nodes: Array, widths: Array, periodic: bool) -> None:
        self._basis = basis
        self._nodes = nodes
        self._widths = widths
        self._periodic = periodic
        tables = stacked(basis.elem, [function for (function,) in basis.basis], range(2))
        dofs = np.ascontiguousarray(basis.element_dofs, dtype=np.intp)
        self.cells = Cells(tables, basis.X[0], np.ascontiguousarray(basis.dx.T), dofs)
        self.x = read_only(nodes[:-1] + basis.X[0][:, None] * widths)
        self.weights = self.cells.weights
        self.evaluate = self.cells.evaluate
        self.integrate = self.cells.integrate
        self._order = narrow_order(dofs, self.cells.size)
        self.mass = self.assemble(_MASS)

    @property
    def pinned(self) -> list[int]:
        """The unknowns that are held at zero."""
        return list(self.mass.pinned)

    def assemble(self, form: BilinearForm) -> BandMatrix:
        """Return the matrix of a symmetric form."""
        entries = form.coo_data(self._basis)  # scikit-fem 11 lacks its newer name, `elemental`
        rows, columns = entries.indices
        return BandMatrix.of_entries(rows, columns, entries.data, self.cells.size, self._order)

    def vanishing_at(self, sides: Iterable[int]) -> Self:
        """Return the quadrature of the subspace that is zero at some ends."""
        twin = copy.copy(self)
        twin.mass = self.mass.with_pinned(tuple(map(self.only_unknown, sides)))
        return twin

    def fit(self, values: Array, rule: Cells | None = None) -> Array:
        """Return the L² projection of values at the points, or at those of another rule."""
        cells = rule or self.cells
        if not values.any():
            return np.zeros(cells.size)
        first = self.mass.solve(cells.integrate(values))
        # A second pass over the remainder takes out the round-off of the first.
        return first + self.mass.solve(cells.integrate(values - cells.evaluate(first)))

    def tabulate(self, cells: Indices, points: Array, orders: range) -> Array:
        """Return derivatives of the basis at other points, as `elements.tabulate` does."""
        return tabulate(self._basis.dofs, self._widths, cells, points, orders)

    def require_continuity(self) -> None:
        """Refuse a basis with functions that jump between two cells which share them."""
        dofs = self.cells.dofs
        is_shared = (dofs[:, None, :-1] == dofs[None, :, 1:]).any(axis=(0, 1))
        jumps = self._jumps(0)[: is_shared.size] * is_shared
        if not (jumps <= JUMP).all():
            raise InputError(
                f"The functions of {type(self._basis.elem).__name__} jump by {jumps.max():.2g} of "
                f"their height at x = {self._nodes[1 + jumps.argmax()]:g}. Check the element and "
                "its numbering. One that is built on powers of x loses its digits far from x = 0; "
                "HermiteSpace does not."
            )

    def workspace(self, compiled: bool) -> Workspace:
        """Return an empty workspace on these cells."""
        return Workspace(self.cells, self.x, self._periodic, compiled)

    @cached_property
    def ends(self) -> list[Trace]:
        """The left and the right end; none if the space is periodic."""
        if self._periodic:
            return []
        last = np.array([0, self._widths.size - 1])
        element = self._basis.elem
        if type(element) is SplineElement:  # known, and on a small mesh the set-up counts
            values = np.eye(element.degree + 1)[[0, -1]]
            rises = np.diff(np.eye(element.degree + 1), axis=0)[[0, -1]]
            slopes = rises * element.degree / self._widths[last, None]
        else:
            tables = self.tabulate(last, np.array([[0.0, 1.0]]), range(2))
            values, slopes = tables[:, 0].swapaxes(1, 2)
        columns = self._nodes[[0, -1]], self.cells.dofs[:, last].T, values, slopes
        curvatures = [cache(partial(self._curvatures, side)) for side in (0, 1)]
        return list(map(Trace, (0, 1), *(column.tolist() for column in columns), curvatures))

    @cached_property
    def has_continuous_slopes(self) -> bool:
        """Whether the space is C¹."""
        return bool((self._jumps(1) <= JUMP).all())

    @cached_property
    def jumps(self) -> sparse.csr_array:
        """The matrix that gives, at each node, the jump of the lowest derivative that may jump.

        Its rows for the two ends are empty. On a ring the first row has the jump between them.
        """
        degree = int(self._basis.elem.maxdeg)
        order = next((k for k in range(degree) if (self._jumps(k) > JUMP).any()), degree)
        cells = np.arange(self._widths.size)
        starts, ends = self.tabulate(cells, np.array([[0.0], [1.0]]), range(order, order + 1))[0]
        nodes = cells if self._periodic else cells[1:]
        entries = np.append(starts[:, nodes], -ends[:, nodes - 1])
        columns = np.append(self.cells.dofs[:, nodes], self.cells.dofs[:, nodes - 1])
        rows = np.resize(nodes, columns.size)
        return sparse.csr_array((entries, (rows, columns)), (self._nodes.size, self.cells.size))

    @cached_property
    def unknowns_per_cell(self) -> int:
        """How many unknowns each further cell adds."""
        first, *second = self.cells.dofs[:, :2].T.tolist()
        return len(set(first).difference(*second)) or int(self._basis.elem.maxdeg)

    @cached_property
    def heights(self) -> Array:
        """About the largest value of each function. Hermite slopes are far lower than values."""
        heights = np.zeros(self.cells.size)
        np.maximum.at(heights, self.cells.dofs, np.abs(self.cells.tables[0]).max(axis=0))
        return heights

    def _curvatures(self, side: int) -> list[float]:
        cell = np.array([side * (self._widths.size - 1)])
        return list(self.tabulate(cell, np.array([1.0 * side]), range(2, 3)).ravel().tolist())

    def _jumps(self, order: int) -> Array:
        """Return how a derivative of an irregular field jumps at the right end of each cell."""
        cells = np.arange(self._widths.size)
        dofs = self.cells.dofs
        coefficients = np.sin(np.square(dofs + 1.0)) / self.heights[dofs]
        left, right = (
            (self.tabulate(cells, end, range(order, order + 1))[0, 0] * coefficients).sum(axis=0)
            for end in np.array([[0.0], [1.0]])
        )
        jumps = np.abs(right - np.roll(left, -1)) * self._widths**order
        return np.asarray(jumps if self._periodic else jumps[:-1])

    def only_unknown(self, side: int) -> int:
        """Return the unknown of the one function that is nonzero at an end."""
        end = self.ends[side]
        noise = 1e-12 * max(map(abs, end.values))
        found = [dof for dof, v in zip(end.dofs, end.values, strict=True) if abs(v) > noise]
        if len(found) != 1:
            raise InputError(
                f"Several functions of {type(self._basis.elem).__name__} are nonzero at an end. "
                "A condition there needs a basis in which only one is."
            )
        return found[0]
