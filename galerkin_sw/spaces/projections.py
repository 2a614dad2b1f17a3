"""Ways in which a function becomes a field of a space."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .. import _checks as check
from .._types import Array, Data
from ..elements.spline import SplineElement, greville_points
from ..errors import InputError
from ..io.tabulated import as_record
from ..kernels.arrays.cells import Cells
from .field import Field
from .gauss import cell_derivatives, gauss
from .hermite import HermiteSpace
from .piecewise import Piecewise, like
from .space import Space


class Projection(ABC):
    """Turns a number or a function into a `Field`. A subclass supplies `coefficients`."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def __call__(self, space: Space, data: Data, *, name: str = "The function") -> Field:
        """Project a number, or a function of x that takes arrays or only scalars.

        `name` is what an error message calls the data.
        """
        check.instance(space, Space, "space", "SplineSpace(mesh)")
        data = as_record(data)
        function = like(data, lambda x: check.sample(data, np.asarray(x, float), name))
        result = self.coefficients(space, function)
        coefficients = Field(space, result).coefficients.copy()
        coefficients[space.quadrature.pinned] = 0.0  # so that a subclass need not know of walls
        return Field(space, coefficients)

    @abstractmethod
    def coefficients(self, space: Space, function: Data) -> Array:
        """Return the coefficients for a function, which takes arrays of any shape."""


class L2Projection(Projection):
    r"""The best approximation in the mean square: :math:`(Pv - v, \phi) = 0` for all φ.

    Parameters
    ----------
    points : int, optional
        Gauss points a cell for the integrals of the data. The default is the space's own rule, or
        for a `Field` of any mesh one that is exact.
    """

    def __init__(self, points: int | None = None) -> None:
        self.points = None if points is None else check.integer(points, "points", 1, 100)

    def coefficients(self, space: Space, function: Data) -> Array:
        """Return the coefficients of the projection."""
        quadrature = space.quadrature
        if self.points is None and isinstance(function, Piecewise):
            return _exact_fit(space, function)
        if self.points is None:
            return quadrature.fit(check.sample(function, quadrature.x))
        check.integer(self.points, f"points, at degree {space.degree},", space.degree + 1)
        points, weights = gauss(self.points)
        tables = quadrature.tabulate(np.arange(space.cells), points, range(1))
        rule = Cells(tables, points, weights[:, None] * space.widths, quadrature.cells.dofs)
        x = space.nodes[:-1] + points[:, None] * space.widths
        return quadrature.fit(check.sample(function, x), rule)


class H1Projection(Projection):
    r"""The best approximation in H¹: :math:`(Rv - v, \phi) + ((Rv - v)', \phi') = 0` for all φ.

    The function must be continuous. Its derivative is found numerically, cell by cell.
    """

    def coefficients(self, space: Space, function: Data) -> Array:
        """Return the coefficients of the projection."""
        basis = space.basis
        # The matrix is ill-conditioned on fine meshes, so it only corrects the L² projection.
        if isinstance(function, Piecewise) and function.field:
            start, load = _exact_remainder(space, function, function.field)
        else:
            start, load = _remainder(space, function)
        matrix = skfem.BilinearForm(lambda u, v, _: u * v + u.grad[0] * v.grad[0]).assemble(basis)
        # Hermite unknowns differ in scale by powers of the width, which would mislead pivoting.
        scale = 1 / np.sqrt(matrix.diagonal())
        matrix = matrix.multiply(scale).multiply(scale[:, None]).tocsr()
        pinned = np.array(space.quadrature.pinned, dtype=int)
        system = skfem.condense(matrix, scale * load, D=pinned)
        return np.asarray(start + scale * skfem.solve(*system))


class Interpolation(Projection):
    """The field that agrees with the function at points.

    Splines agree at the Greville points, and Hermite elements in value and derivatives at the
    nodes; the derivatives are found numerically. Other elements agree at their ``doflocs``.
    """

    def coefficients(self, space: Space, function: Data) -> Array:
        """Return the coefficients of the interpolant."""
        if isinstance(space, HermiteSpace):
            return _hermite_interpolant(space, function)
        if isinstance(space.element, SplineElement):
            x = greville_points(space.element, space.nodes)
        else:
            x = getattr(space.basis, "doflocs", np.full((1, space.size), np.nan))[0]
        if not np.isfinite(x).all() or np.unique(x).size < space.size:
            raise InputError(
                f"{type(space.element).__name__}.doflocs does not give each unknown a point of its "
                "own to interpolate at; use L2Projection."
            )
        values = check.sample(function, x)
        values[space.quadrature.pinned] = 0.0
        return np.atleast_1d(spsolve(sparse.csc_matrix(space.probes(x)), values))


def _exact_fit(space: Space, function: Piecewise) -> Array:
    x, weights = function.rule(space)
    probes = space.probes(x)
    values = function(x)
    first = space.quadrature.mass.solve(probes.T @ (weights * values))
    # A second pass over the remainder takes out the round-off of the first.
    return first + space.quadrature.mass.solve(probes.T @ (weights * (values - probes @ first)))


def _remainder(space: Space, function: Data) -> tuple[Array, Array]:
    """Return the L² projection, and the loads in H¹ of what it misses."""
    basis = space.basis
    value, slope = cell_derivatives(function, space.nodes, space.degree, basis.X[0], 2)
    start = space.quadrature.fit(value)
    near = basis.interpolate(start)
    value = value.T - np.asarray(near)
    slope = slope.T - near.grad[0]
    return start, skfem.LinearForm(lambda v, _: value * v + slope * v.grad[0]).assemble(basis)


def _exact_remainder(space: Space, function: Piecewise, field: Field) -> tuple[Array, Array]:
    """Return the L² projection of a field, and the loads in H¹ of what it misses."""
    start = _exact_fit(space, function)
    x, weights = function.rule(space)
    slopes = space.probes(x, 1)
    return start, slopes.T @ (weights * (field(x, 1) - slopes @ start))


def _hermite_interpolant(space: Space, function: Data) -> Array:
    count = space.element.nodal_dofs
    ends = cell_derivatives(function, space.nodes, space.degree, np.array([0.0, 1.0]), count)
    # Of a node's two cells, the wider gives the derivatives with less round-off.
    dofs = space.basis.element_dofs.ravel()
    weights = np.tile(space.widths**count, 2 * count)
    totals = np.bincount(dofs, weights * ends.swapaxes(0, 1).ravel())
    coefficients = totals / np.bincount(dofs, weights)
    coefficients[::count] = check.sample(function, space.nodes[: space.size // count])
    return coefficients
