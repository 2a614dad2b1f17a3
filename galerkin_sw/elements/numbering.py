"""Numberings of the unknowns that scikit-fem does not offer."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from skfem import Dofs, Element, Mesh
from skfem.assembly.dofs import DofsView

from .._types import Indices
from ..errors import InputError


class Numbering(Dofs):
    """The numbering of B-splines, which overlap, and whose coefficients are not nodal values."""

    def __init__(self, mesh: Mesh, element: Element, of_cells: Indices, of_nodes: Indices) -> None:
        self.topo = mesh
        self.element = element
        self.element_dofs = of_cells
        self.nodal_dofs = of_nodes
        self.edge_dofs = self.facet_dofs = np.empty((0, 0), dtype=int)
        self.interior_dofs = np.empty((0, mesh.nelements), dtype=int)
        self.N = int(of_cells.max()) + 1

    def get_element_dofs(
        self, elements: Any, skip_dofnames: Any = None, doflocs: Any = None
    ) -> Any:
        """Return all the unknowns whose functions are nonzero in some cells."""
        dofs = np.unique(self.element_dofs[:, elements])[None]
        return _view(_View, self, dofs[: "u" not in (skip_dofnames or ())], doflocs)

    def get_facet_dofs(self, facets: Any, skip_dofnames: Any = None, doflocs: Any = None) -> Any:
        """Return the unknowns of the values at some facets, which are nodes."""
        return self.get_vertex_dofs(self.topo.facets[0, facets], skip_dofnames, doflocs)

    def get_vertex_dofs(self, nodes: Any, skip_dofnames: Any = None, doflocs: Any = None) -> Any:
        """Return the unknowns of the values at some nodes, or refuse if they have none."""
        x = self.topo.p[0]
        inner = self.element.periodic | ((x.min() < x[nodes]) & (x[nodes] < x.max()))
        if self.element.continuity and inner.any():
            raise InputError(
                f"No one B-spline holds the value at the node x = {x[nodes][inner][0]:g}. Impose "
                "the condition there with a row of basis.probes and a Lagrange multiplier, or use "
                "HermiteElement."
            )
        dofs = self.nodal_dofs[: "u" not in (skip_dofnames or ()), nodes]
        view = _view(_AtNodes, self, dofs, doflocs)
        view.inward = np.where(inner, 0, np.where(x[nodes] == x.min(), 1, -1))
        return view


class _View(DofsView):
    """Some unknowns, in a numbering that has only those, so a union must join two numberings."""

    def __or__(self, other: Any) -> Any:
        dofs = np.union1d(self.flatten(), other.flatten())
        return _view(_View, self.obj, dofs[None], self.doflocs)


class _AtNodes(_View):
    """Also knows "u_x", "u_xx" and so on: the B-splines to hold at zero so that those vanish."""

    def keep(self, dofnames: Any) -> Any:
        names = [dofnames] if isinstance(dofnames, str) else list(dofnames)
        if set(names) <= {"u"}:
            return super().keep(names)
        known = ["u", *("u_" + "x" * k for k in range(1, self.obj.element.degree + 1))]
        if set(names) != set(known[: len(names)]) or not np.all(vars(self).get("inward", 0)):
            raise InputError(
                f"B-splines have no unknowns for {names}. At an end, ['u', 'u_x', ...] with no "
                "order left out gives those to hold at zero. For any other condition use "
                "HermiteElement."
            )
        dofs = self.obj.nodal_dofs + np.arange(len(names))[:, None] * self.inward
        return _view(_View, self.obj, dofs.reshape(1, -1), self.doflocs)


def _view(kind: Any, numbering: Dofs, dofs: Indices, doflocs: Any) -> Any:
    """Return a scikit-fem view of just these unknowns, which are shaped as ``nodal_dofs``."""
    chosen = Numbering(numbering.topo, numbering.element, numbering.element_dofs, dofs)
    none = np.empty(0, dtype=int)
    rows = chosen._dofnames_to_rows([], skip=True)
    return kind(chosen, np.arange(dofs.shape[1]), none, none, none, *rows, doflocs)


def wrapped(dofs: Dofs) -> Dofs:
    """Return a numbering in which the last node shares the unknowns of the first."""
    if not dofs.nodal_dofs.size:
        raise InputError(
            f"{type(dofs.element).__name__} has no unknowns at the nodes, so the ends cannot be "
            "joined; override make_dofs to number a periodic space."
        )
    merged = np.arange(dofs.N)
    merged[dofs.nodal_dofs[:, -1]] = dofs.nodal_dofs[:, 0]
    renumbered = np.unique(merged, return_inverse=True)[1]
    joined = copy.copy(dofs)
    for name in ("element_dofs", "nodal_dofs", "interior_dofs"):
        setattr(joined, name, renumbered[getattr(dofs, name)])
    joined.N = int(renumbered.max()) + 1
    return joined
