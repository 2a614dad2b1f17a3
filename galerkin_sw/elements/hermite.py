"""Hermite elements of any odd degree."""

from __future__ import annotations

import math

import numpy as np

from .. import _checks as check
from .._types import Array, Indices
from ..errors import InputError
from .bernstein import MAX_DEGREE, BernsteinElement


class HermiteElement(BernsteinElement):
    """The Hermite element of degree 2m + 1, which has m continuous derivatives.

    Its unknowns are the value and the first m derivatives at each node, named ``u``, ``u_x``,
    ``u_xx`` and so on. Use it as any scikit-fem element: ``CellBasis(mesh, HermiteElement(5))``.

    Parameters
    ----------
    degree : int
        Odd, from 3 to 21.
    """

    def __init__(self, degree: int = 3) -> None:
        self.maxdeg = check.integer(degree, "degree", 3, MAX_DEGREE)
        if degree % 2 == 0:
            raise InputError(
                f"A Hermite element's degree must be odd, but is {degree}; splines take any degree."
            )
        self.nodal_dofs = (self.maxdeg + 1) // 2
        self.dofnames = ["u"] + ["u_" + "x" * k for k in range(1, self.nodal_dofs)]
        self.doflocs = np.repeat([[0.0], [1.0]], self.nodal_dofs, axis=0)

    def _extraction(self, widths: Array, cells: Indices) -> Array:
        m = self.nodal_dofs
        # The first m Bernstein coefficients of xʲ/j! fix its first m derivatives at 0.
        left = np.zeros((m, 2 * m, 1))
        for j, k in np.ndindex(m, m):
            left[j, k] = math.comb(k, j) / math.perm(self.degree, j)
        powers = np.arange(m)[:, None, None]
        left = left * widths[cells] ** powers
        return np.concatenate([left, left[:, ::-1] * (-1.0) ** powers])

    def _mirrored(self, i: int) -> int:
        return (i + self.nodal_dofs) % (2 * self.nodal_dofs)
