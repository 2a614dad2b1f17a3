"""The abstract finite element space."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import Any, Self, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import sparse
from skfem import CellBasis, Dofs, Element, MeshLine, MeshLine1
from skfem.refdom import RefLine

from .. import _checks as check
from .._immutable import Immutable, cached_property, read_only, replaced
from .._types import Array
from ..elements.bernstein import BernsteinElement, forget_points, tabulate
from ..elements.meshes import MAX_CELLS, cell_widths, nodes_of, subdivided
from ..elements.numbering import wrapped
from ..errors import InputError
from .gauss import gauss
from .quadrature import Quadrature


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
    _zero_sides: tuple[int, ...] = ()

    #: The last place before each jump of its fields, as at a structure.
    #:
    #: :meta private:
    just_before_jumps: tuple[float, ...] = ()

    def __init__(self, mesh: MeshLine1 | ArrayLike, *, periodic: bool = False) -> None:
        self.nodes = read_only(nodes_of(mesh))
        self.widths = read_only(cell_widths(self.nodes))
        self.periodic = bool(periodic)
        element = self.make_element()
        check.instance(element, Element, "The element", "ElementLineP2()")
        self.element = copy.copy(element)  # some keep tables for the first mesh that they see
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
        points, weights = gauss(max(-(-3 * self.degree // 2), self.degree + 2))
        forget_points(self.element, self.mesh, points.size)
        rule = points[None], weights
        try:
            basis = CellBasis(self.mesh, self.element, quadrature=rule, dofs=self._dofs)
        except np.linalg.LinAlgError as error:
            raise InputError(
                f"{type(self.element).__name__} cannot make its basis on this mesh ({error}). One "
                "that is built on powers of x fails far from x = 0; HermiteSpace does not."
            ) from error
        basis.dx = (weights[:, None] * self.widths).T  # so that equal cells stay exactly equal
        return basis

    @cached_property
    def quadrature(self) -> Quadrature:
        """The points, weights and tables of `basis`, laid out for speed, and the mass matrix.

        :meta private:
        """
        whole = Quadrature(self.basis, self.nodes, self.widths, self.periodic)
        if not isinstance(self.element, BernsteinElement):
            whole.require_continuity()
        return whole.vanishing_at(self._zero_sides) if self._zero_sides else whole

    @cached_property
    def with_zero_ends(self) -> Self:
        """The subspace that vanishes at both ends.

        It keeps this space's numbering, and holds the coefficients of the end values at zero.
        """
        return vanishing_at(self, (0, 1))

    def solve_mass(self, load: ArrayLike) -> Array:
        """Return the coefficients of the field whose integrals against the basis are `load`."""
        load = check.reals(load, "load")
        if load.shape != (self.size,):
            raise InputError(f"load must have shape ({self.size},), but has {load.shape}.")
        return self.quadrature.mass.solve(load)

    def probes(self, x: ArrayLike, derivative: int = 0) -> sparse.csr_array:
        """Return the sparse matrix that takes coefficients to values at the points `x`.

        Where a derivative jumps at a node, it is taken from the right.
        """
        derivative = check.integer(derivative, "derivative", 0, self.degree)
        x = check.inside(x, self.nodes[0], self.nodes[-1], "x", "the mesh").ravel()
        cells = np.searchsorted(self.nodes[1:-1], x, side="right")
        points = (x - self.nodes[cells]) / (self.nodes[cells + 1] - self.nodes[cells])
        orders = range(derivative, derivative + 1)
        values = tabulate(self._dofs, self.widths, cells, points[None], orders)[0, 0]
        columns = self._dofs.element_dofs[:, cells].T.ravel()
        starts = len(values) * np.arange(x.size + 1)
        return sparse.csr_array((values.T.ravel(), columns, starts), shape=(x.size, self.size))

    def refined(self, parts: int = 2) -> Self:
        """Return the same kind of space with every cell cut into equal parts."""
        parts = check.integer(parts, "parts", 1)
        check.integer(parts * self.cells, "The number of cells", 1, MAX_CELLS)
        finer = type(self)(subdivided(self.nodes, parts), **self.parameters())
        if finer.degree != self.degree:
            raise InputError(
                f"{self} has degree {self.degree}, but degree {finer.degree} when it is built "
                "again. Let its parameters() return all that its constructor takes."
            )
        return finer

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.parameters().items())
        span = f"[{self.nodes[0]:g}, {self.nodes[-1]:g}]"
        return f"{type(self).__name__}({self.cells} cells on {span}{options})"

    @cached_property
    def _dofs(self) -> Dofs:
        return self.make_dofs()


AnySpace = TypeVar("AnySpace", bound=Space)


def vanishing_at(space: AnySpace, sides: tuple[int, ...]) -> AnySpace:
    """Return the subspace that is zero at the left end (0), the right end (1), or both."""
    if space.periodic:
        raise InputError("A periodic space has no ends; make one with periodic=False.")
    quadrature = space.quadrature.vanishing_at(sides)
    shared = {"mesh": space.mesh, "basis": space.basis, "_dofs": space._dofs}
    return replaced(space, _zero_sides=sides, quadrature=quadrature, **shared)


def without_zero_ends(space: AnySpace) -> AnySpace:
    """Return the whole space that a subspace is of."""
    return vanishing_at(space, ()) if is_subspace(space) else space


def is_subspace(space: Space) -> bool:
    """Tell whether a space is zero at an end."""
    return bool(space._zero_sides)


def samples(space: Space) -> Array:
    """Return points that are close enough to show a field in a plot or a file."""
    x = subdivided(space.nodes, space.degree)
    return np.union1d(x, space.just_before_jumps) if space.just_before_jumps else x


def padded(space: Space, values: Array, reach: int = 1) -> Array:
    """Extend the last axis of an array at both ends: periodically, or else by repeating."""
    places = np.arange(-reach, values.shape[-1] + reach)
    return values.take(places, axis=-1, mode="wrap" if space.periodic else "clip")


def around(space: Space, values: Array, reach: int = 1) -> Array:
    """Return each value with its neighbours on both sides, along a new last axis."""
    return sliding_window_view(padded(space, values, reach), 2 * reach + 1, axis=-1)


def same_basis(space: Space, other: Space) -> bool:
    """Tell whether coefficients mean the same in two spaces."""
    return other is space or (
        type(other) is type(space)
        and (other.degree, other.size) == (space.degree, space.size)
        and other.parameters() == space.parameters()
        and same_nodes(other.nodes, space.nodes)
        and _are_close(*(s.probes(s.nodes[[0, -1]]).data for s in (space, other)))
    )


def same_nodes(nodes: Array, others: Array) -> bool:
    """Tell whether two meshes differ at most in their last bits, as on two processors they may."""
    slack = min(4 * check.round_off(nodes[0], nodes[-1]), 1e-6 * np.diff(nodes).min())
    return nodes.shape == others.shape and bool(abs(nodes - others).max() <= slack)


def _are_close(values: Array, others: Array) -> bool:
    return values.shape == others.shape and np.allclose(values, others, rtol=1e-6, atol=1e-9)
