"""Spaces of Hermite elements."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from skfem import MeshLine1

from .. import _checks as check
from .._types import Array, Data
from ..elements.hermite import HermiteElement
from .quadrature import cell_derivatives
from .space import Space


class HermiteSpace(Space):
    """Piecewise polynomials of degree 2m + 1 with m continuous derivatives.

    A field's coefficients are its value and first m derivatives at each node in turn.

    Parameters
    ----------
    mesh : MeshLine or array_like
        A scikit-fem mesh, or rising nodes.
    degree : int
        Odd, from 3 to 21.
    periodic : bool
        Whether the two ends are joined.
    """

    def __init__(
        self, mesh: MeshLine1 | ArrayLike, degree: int = 3, *, periodic: bool = False
    ) -> None:
        self._degree = degree
        super().__init__(mesh, periodic=periodic)

    def make_element(self) -> HermiteElement:
        """Return the Hermite element."""
        return HermiteElement(self._degree)

    def parameters(self) -> dict[str, Any]:
        """Return the keywords that rebuild this space from its nodes."""
        return {"degree": self.degree, **super().parameters()}

    def _interpolate(self, data: Data) -> Array:
        count = self.element.nodal_dofs
        ends = cell_derivatives(data, self.nodes, self.degree, np.array([0.0, 1.0]), count)
        # Of a node's two cells, the wider gives the derivatives with less round-off.
        dofs = self._dofs.element_dofs.ravel()
        trust = np.tile(self.widths**count, 2 * count)
        totals = np.bincount(dofs, trust * ends.swapaxes(0, 1).ravel())
        coefficients = totals / np.bincount(dofs, trust)
        coefficients[::count] = check.sample(data, self.nodes[: self.size // count])
        return coefficients
