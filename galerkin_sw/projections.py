"""Ways in which a function becomes a field of a space."""

from abc import ABC, abstractmethod

import numpy as np
import skfem

from . import _checks as check
from ._types import Array, Data
from .kernels.banded import BandMatrix
from .kernels.vectorised import Cells
from .spaces.field import Field
from .spaces.quadrature import cell_derivatives, gauss
from .spaces.space import Space


class Projection(ABC):
    """Turns a number or a function into a `Field`. A subclass supplies `coefficients`."""

    def __call__(self, space: Space, data: Data, *, name: str = "The function") -> Field:
        """Project a number, or a function of x that takes arrays or only scalars.

        `name` is what an error message calls the data.
        """
        check.instance(space, Space, "space", "SplineSpace(mesh)")
        result = self.coefficients(space, lambda x: check.sample(data, np.asarray(x, float), name))
        coefficients = Field(space, result).coefficients.copy()
        coefficients[list(space._pinned)] = 0.0  # so that a subclass need not know of walls
        return Field(space, coefficients)

    @abstractmethod
    def coefficients(self, space: Space, function: Data) -> Array:
        """Return the coefficients for a function, which takes arrays of any shape."""


class L2Projection(Projection):
    r"""The best approximation in the mean square: :math:`(Pv - v, \phi) = 0` for all φ.

    Parameters
    ----------
    points : int, optional
        Gauss points a cell for the integrals of the data. The default is the space's own rule.
    """

    def __init__(self, points: int | None = None) -> None:
        self.points = None if points is None else check.integer(points, "points", 1, 100)

    def coefficients(self, space: Space, function: Data) -> Array:
        """Return the coefficients of the projection."""
        cells, x = space._cells, space._points
        if self.points is not None:
            check.integer(self.points, f"points, at degree {space.degree},", space.degree + 1)
            points, weights = gauss(self.points)
            tables = space._tabulate(np.arange(space.cells), points, range(1))
            cells = Cells(tables, points, weights[:, None] * space.widths, cells.dofs)
            x = space.nodes[:-1] + points[:, None] * space.widths
        return fit(space._mass, cells, check.sample(function, x))


class H1Projection(Projection):
    r"""The best approximation in H¹: :math:`(Rv - v, \phi) + ((Rv - v)', \phi') = 0` for all φ.

    The function must be continuous. Its derivative is found numerically, cell by cell.
    """

    def coefficients(self, space: Space, function: Data) -> Array:
        """Return the coefficients of the projection."""
        basis = space.basis
        value, slope = cell_derivatives(function, space.nodes, space.degree, basis.X[0], 2)
        # The matrix is ill-conditioned on fine meshes, so it only corrects the L² projection.
        start = fit(space._mass, space._cells, value)
        near = basis.interpolate(start)
        value, slope = value.T - np.asarray(near), slope.T - near.grad[0]
        matrix = skfem.BilinearForm(lambda u, v, _: u * v + u.grad[0] * v.grad[0]).assemble(basis)
        load = skfem.LinearForm(lambda v, _: value * v + slope * v.grad[0]).assemble(basis)
        # Hermite unknowns differ in scale by powers of the width, which would mislead pivoting.
        scale = 1 / np.sqrt(matrix.diagonal())
        matrix = matrix.multiply(scale).multiply(scale[:, None]).tocsr()
        system = skfem.condense(matrix, scale * load, D=np.array(space._pinned, dtype=int))
        return np.asarray(start + scale * skfem.solve(*system))


class Interpolation(Projection):
    """The field that agrees with the function at points.

    Splines agree at the Greville points, and Hermite elements in value and derivatives at the
    nodes; the derivatives are found numerically. Other elements agree at their ``doflocs``.
    """

    def coefficients(self, space: Space, function: Data) -> Array:
        """Return the coefficients of the interpolant."""
        return space._interpolate(function)


def fit(mass: BandMatrix, cells: Cells, values: Array) -> Array:
    """Return the L² projection of values at the quadrature points."""
    if not values.any():
        return np.zeros(cells.size)
    first = mass.solve(cells.integrate(values))
    # A second pass over the remainder takes out the round-off of the first.
    return first + mass.solve(cells.integrate(values - cells.evaluate(first)))
