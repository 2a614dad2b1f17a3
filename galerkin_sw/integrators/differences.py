"""Derivatives of a right-hand side by finite differences."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._types import Array

#: The steps of a forward and of a central difference, as shares of the argument's size. They
#: balance the error of the difference against round-off.
FORWARD_STEP, CENTRAL_STEP = 1e-7, 1e-6

#: The least size of an unknown, since it may be added to terms that are far larger than itself.
LEAST_SIZE = 1e-3


def sizes_of(y: Array) -> Array:
    """Return one size for all entries of an array of which nothing more is known."""
    return np.full(np.shape(y), np.abs(y).max() or 1.0)


def derivative(
    rhs: Callable[[float, Array], Array], t: float, y: Array, step: float, weights: Array
) -> LinearOperator:
    """Return the Jacobian for the unknowns ``weights * y``, without those whose weight is 0."""
    is_free = weights > 0
    weights = weights[is_free]

    def apply(direction: Array) -> Array:
        shift = np.zeros(y.shape)
        shift[is_free] = step * direction.ravel() / weights
        change = rhs(t, y + shift) - rhs(t, y - shift)
        return np.asarray(change[is_free] * weights / (2 * step))

    return LinearOperator((weights.size, weights.size), apply, dtype=float)
