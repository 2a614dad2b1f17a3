"""B-spline elements of any degree and continuity."""

from __future__ import annotations

import numpy as np
from skfem import Dofs, Mesh

from .. import _checks as check
from .._types import Array, Indices
from ..errors import InputError
from .bernstein import MAX_DEGREE, BernsteinElement
from .meshes import ordered_cells
from .numbering import Numbering


class SplineElement(BernsteinElement):
    """B-splines whose knots are the nodes of the mesh.

    A B-spline spans several cells, which scikit-fem's own numbering cannot express, so pass
    this element's: ``CellBasis(mesh, element, dofs=element.dofs(mesh))``. At the ends,
    ``basis.get_dofs()`` gives the unknowns of the values, and ``.all(["u", "u_x"])`` those to
    hold at zero for a clamp.

    Parameters
    ----------
    degree : int
        From 1 to 21.
    continuity : int, optional
        The number of continuous derivatives, from 0 to the default, ``degree - 1``.
    periodic : bool
        Whether the knots wrap round. If not, one B-spline alone is nonzero at each end.
    """

    nodal_dofs = 1

    def __init__(
        self, degree: int = 3, continuity: int | None = None, periodic: bool = False
    ) -> None:
        self.maxdeg = check.integer(degree, "degree", 1, MAX_DEGREE)
        smoothest = self.maxdeg - 1
        name = f"The continuity of splines of degree {degree}"
        continuity = smoothest if continuity is None else continuity
        self.continuity = check.integer(continuity, name, 0, smoothest)
        self.periodic = bool(periodic)
        self.dofnames = ["u"]
        self.doflocs = np.linspace(0, 1, self.maxdeg + 1)[:, None]

    @property
    def interior_dofs(self) -> int:
        """Refuse scikit-fem's default numbering, which would silently give another space.

        :meta private:
        """
        raise InputError(
            "B-splines need their own numbering, which only the constructors of a basis take. "
            "With dofs=element.dofs(mesh), write CellBasis(mesh, element, dofs=dofs), also for "
            "with_element; add elements=... for with_elements; and write FacetBasis(mesh, "
            "element, dofs=dofs) for boundary(). In place of ElementVector or a product of "
            "elements, use a basis for each component."
        )

    def dofs(self, mesh: Mesh) -> Dofs:
        """Return the overlapping numbering of the B-splines on a mesh, from left to right."""
        nodes, places = ordered_cells(mesh)
        fresh = self._multiplicity * places.size
        size = fresh if self.periodic else fresh + self.continuity + 1
        cell_dofs = (self._multiplicity * places + np.arange(self.degree + 1)[:, None]) % size
        # Each node stands for a B-spline about it; at an end, for the only one that is nonzero.
        at_nodes = self._multiplicity * np.arange(nodes.size) + self.continuity // 2
        if not self.periodic:
            at_nodes[[0, -1]] = 0, size - 1
        nodal = at_nodes.take(np.searchsorted(nodes, mesh.p), mode="clip") % size
        return Numbering(mesh, self, cell_dofs, nodal)

    @property
    def _multiplicity(self) -> int:
        return self.degree - self.continuity

    def _knots(self, widths: Array, cells: Indices) -> Array:
        """Return the 2·degree knots about each cell, on the scale where it is [0, 1]."""
        reach = (self.degree - 1) // self._multiplicity
        neighbours = cells + np.arange(-reach, reach + 1)[:, None]
        ratios = widths[neighbours % widths.size] / widths[cells]
        if not self.periodic:
            ratios[(neighbours < 0) | (neighbours >= widths.size)] = 0.0
        ratios[reach] = 0.0
        repeated = np.arange(self.degree) // self._multiplicity
        before = np.cumsum(ratios[reach::-1], axis=0)[repeated]
        after = np.cumsum(ratios[reach:], axis=0)[repeated]
        return np.concatenate([-before[::-1], 1 + after])

    def _extraction(self, widths: Array, cells: Indices) -> Array:
        # The Cox-de Boor recurrence, run on Bernstein coefficients: every term is positive.
        knots = self._knots(widths, cells)[:, None]
        degree = self.degree
        splines = np.ones((1, 1, cells.size))
        for d in range(1, degree + 1):
            low = knots[degree - d : degree]
            high = knots[degree : degree + d]
            scaled = splines / (high - low)
            share = np.arange(1, d + 1)[:, None] / d
            times_one_minus_x = scaled * share[::-1]
            times_x = scaled * share
            splines = np.zeros((d + 1, d + 1, cells.size))
            splines[:-1, :-1] = high * times_one_minus_x
            splines[:-1, 1:] += (high - 1) * times_x
            splines[1:, :-1] -= low * times_one_minus_x
            splines[1:, 1:] += (1 - low) * times_x
        return splines


def knots_of(element: SplineElement, nodes: Array) -> Array:
    """Return the knots, from the first node on, so that B-spline i starts at knot i."""
    degree = element.degree
    repeats = element.degree - element.continuity
    distances = nodes - nodes[0]
    if not element.periodic:
        return np.pad(np.repeat(distances, repeats), degree + 1 - repeats, "edge")
    size = repeats * (nodes.size - 1)
    turns, places = np.divmod(np.arange(size + degree + 1) - (degree + 1 - repeats), size)
    return np.asarray(distances[places // repeats] + turns * distances[-1])


def greville_points(element: SplineElement, nodes: Array) -> Array:
    """Return each B-spline's mean inner knot. As coefficients, they give the function x."""
    inner = knots_of(element, nodes)[1:-1]
    distances = np.convolve(inner, np.ones(element.degree), "valid") / element.degree
    distances = distances % np.ptp(nodes) if element.periodic else distances
    return np.asarray(np.clip(nodes[0] + distances, nodes[0], nodes[-1]))
