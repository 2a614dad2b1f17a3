"""Numberings of the unknowns that scikit-fem does not offer."""

import numpy as np
from skfem import Dofs, Element, Mesh

from .._types import Indices
from ..errors import InputError


class Numbering(Dofs):
    """A scikit-fem ``Dofs`` with the unknowns of each cell and of each node given outright."""

    def __init__(self, mesh: Mesh, element: Element, of_cells: Indices, of_nodes: Indices) -> None:
        self.topo, self.element = mesh, element
        self.element_dofs, self.nodal_dofs = of_cells, of_nodes
        self.edge_dofs = self.facet_dofs = np.empty((0, 0), dtype=int)
        self.interior_dofs = np.empty((0, mesh.nelements), dtype=int)
        self.N = int(of_cells.max()) + 1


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
    return Numbering(
        dofs.topo, dofs.element, renumbered[dofs.element_dofs], renumbered[dofs.nodal_dofs]
    )
