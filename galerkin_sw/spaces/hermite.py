"""Spaces of Hermite elements."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike
from skfem import MeshLine1

from ..elements.hermite import HermiteElement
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
