"""The matrices of a right-hand side, for implicit steps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._types import Array
from ..errors import InputError
from ..kernels.arrays.pencil import factorised
from .semidiscretisation import RightHandSide, Steppable

#: The most unknowns of a plain function, whose Jacobian is dense, and the step of its differences.
MAX_DENSE, NUDGE = 5000, 1e-7


def linearisation(rhs: RightHandSide, t: float, y: Array) -> list[sparse.csr_array]:
    """Return the mass matrix and the Jacobian of an operator, or of any function."""
    if isinstance(rhs, Steppable):
        return [_checked(matrix, y.size) for matrix in (rhs.mass_matrix(t, y), rhs.jacobian(t, y))]
    if y.size > MAX_DENSE:
        raise InputError(
            f"An implicit step takes at most {MAX_DENSE:,} unknowns from a plain function, but got "
            f"{y.size:,}. Hand it the operator itself, whose Jacobian is sparse."
        )
    rate = np.array(rhs(t, y), dtype=float)
    nudge = NUDGE * (np.abs(y).max() or 1.0)
    changes = [np.ravel(rhs(t, y + nudge * e.reshape(y.shape)) - rate) for e in np.eye(y.size)]
    return [sparse.csr_array(matrix) for matrix in (np.eye(y.size), np.transpose(changes) / nudge)]


class Linearised:
    """The matrices of a right-hand side at a state, which serve steps of any length from there."""

    def __init__(self, rhs: RightHandSide, t: float, y: Array) -> None:
        self._mass, jacobian = linearisation(rhs, t, y)
        self._budget = rhs.step_system.budget_rows(jacobian) if isinstance(rhs, Steppable) else None
        self._jacobian = self._budget.jacobian if self._budget else jacobian

    def solver(self, shift: float) -> Callable[[Array], Array]:
        """Return what turns r into the u of (M - shift·J) u = M r. Both are flat."""
        solve = factorised(self._mass, self._jacobian, shift)
        budget = self._budget

        def solved(known: Array) -> Array:
            unknown = solve(self._mass @ known)
            if budget:
                unknown[budget.unknowns] += shift * (budget.rows @ unknown)
            return unknown

        return solved


def _checked(matrix: object, size: int) -> sparse.csr_array:
    """Return what an override may have given in any format."""
    result = matrix if isinstance(matrix, sparse.csr_array) else sparse.csr_array(matrix)
    if result.shape != (size, size):
        raise InputError(
            f"mass_matrix and jacobian must be {size} by {size}, to act on y.ravel(), but one has "
            f"the shape {result.shape}."
        )
    result.sum_duplicates()
    return result
