"""The matrices of M y' = L(t, y) at a state, for implicit steps."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from .._immutable import cached_property
from .._types import Array, Indices
from ..errors import InputError
from ..kernels.arrays.pencil import Solver, factorised
from .differences import FORWARD_STEP, sizes_of

#: The most unknowns of a plain function, whose Jacobian is dense.
MAX_DENSE = 5000

#: Equations whose sizes are within this factor lose too few digits to be worth scaling.
ALIKE = 1e3


class BudgetRows(NamedTuple):
    """A Jacobian, and its rows for some unknowns that nothing depends on, which may be full."""

    jacobian: sparse.csr_array
    unknowns: slice | Indices
    rows: Array | sparse.csr_array


class Linearised:
    """The mass matrix M and the Jacobian J = ∂L/∂y, which act on ``y.ravel()``.

    Parameters
    ----------
    mass, jacobian : sparse array
    budget_rows : callable, optional
        Takes J, and returns the rows that it lacks for a budget to close after a linear solve.
    scales : ndarray, optional
        A typical size for each unknown, with a row for each field.
    """

    def __init__(
        self,
        mass: sparse.csr_array,
        jacobian: sparse.csr_array,
        budget_rows: Callable[[sparse.csr_array], BudgetRows] | None = None,
        scales: Array | None = None,
    ) -> None:
        self._weights = None if scales is None or len(scales) == 1 else _row_weights(mass, scales)
        self.mass = mass
        self.jacobian = jacobian
        self._budget_rows = budget_rows

    @classmethod
    def by_differences(cls, rhs: Callable[[float, Array], Array], t: float, y: Array) -> Self:
        """Return the identity and the dense Jacobian of any function."""
        if y.size > MAX_DENSE:
            raise InputError(
                f"An implicit step takes at most {MAX_DENSE:,} unknowns from a plain function, but "
                f"got {y.size:,}. Hand it the operator itself, whose Jacobian is sparse."
            )
        rate = np.array(rhs(t, y), dtype=float)
        steps = FORWARD_STEP * sizes_of(y).ravel()
        changes = [np.ravel(rhs(t, y + step.reshape(y.shape)) - rate) for step in np.diag(steps)]
        jacobian = sparse.csr_array(np.transpose(changes) / steps)
        return cls(sparse.csr_array(np.eye(y.size)), jacobian)

    def without(self, terms: Linearised) -> Self:
        """Return the matrices with the Jacobian of some terms of L taken away."""
        twin = copy.copy(self)
        count = self.mass.shape[0]
        rows = sparse.csr_array(terms.jacobian[:count])  # any further ones are no part of L
        rows.resize(self.jacobian.shape)
        twin.jacobian = sparse.csr_array(self.jacobian - rows)
        return twin

    def factors(self, shift: complex) -> Solver:
        """Return what solves with M - shift·J."""
        return factorised(self.mass, self.jacobian, shift, self._weights)

    def solver(self, shift: float) -> Callable[[Array], Array]:
        """Return what turns r into the u of (M - shift·J) u = M r. Both are flat."""
        budget = self._budget
        jacobian = budget.jacobian if budget else self.jacobian
        solve = factorised(self.mass, jacobian, shift, self._weights)

        def solved(known: Array) -> Array:
            unknown = solve(self.mass @ known)
            if budget:
                unknown[budget.unknowns] += shift * (budget.rows @ unknown)
            return unknown

        return solved

    @cached_property
    def _budget(self) -> BudgetRows | None:
        return self._budget_rows(self.jacobian) if self._budget_rows else None


class Constrained(Linearised):
    """The matrices of M y' = L(y, z) with 0 = G(y, z). It solves as if z had been eliminated.

    Parameters
    ----------
    mass : sparse array
        M, for y alone.
    jacobian : sparse array
        That of L and G by y and z.
    scales : ndarray
        A typical size for each of all those unknowns.
    """

    def __init__(self, mass: sparse.csr_array, jacobian: sparse.csr_array, scales: Array) -> None:
        super().__init__(mass, jacobian)
        self._scales = scales
        self._padded = mass.copy()
        self._padded.resize(jacobian.shape)

    def factors(self, shift: complex) -> Solver:
        """Return what solves with M - shift·dL/dy."""
        size = self.mass.shape[0]
        sizes = abs(self._padded) @ self._scales + abs(shift) * (abs(self.jacobian) @ self._scales)
        solve = factorised(self._padded, self.jacobian, shift, 1 / sizes)
        padding = np.zeros(sizes.size - size)
        return lambda load: solve(np.concatenate([load, padding]))[:size]

    def solver(self, shift: float) -> Callable[[Array], Array]:
        """Return what turns r into the u of (M - shift·dL/dy) u = M r. Both are flat."""
        solve = self.factors(shift) if shift else None
        return lambda known: solve(self.mass @ known) if solve else known.copy()


def _row_weights(mass: sparse.csr_array, scales: Array) -> Array | None:
    """Return a weight for each row that brings all equations to one size, if they are not."""
    middle = np.count_nonzero(scales[0]) // 2  # since the rows of held ends are the identity's
    starts = mass.indptr[middle :: scales.shape[1]][: len(scales)]
    ends = mass.indptr[middle + 1 :: scales.shape[1]]
    entries = [abs(mass.data[start:end]).max() for start, end in zip(starts, ends, strict=True)]
    sizes = entries * scales[:, middle]
    return np.repeat(1 / sizes, scales.shape[1]) if sizes.max() > ALIKE * sizes.min() else None
