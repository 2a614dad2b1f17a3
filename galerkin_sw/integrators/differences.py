"""Derivatives of a right-hand side by finite differences."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._types import Array
from .eigenvalues import irregular

#: The steps of a forward and of a central difference, as shares of the argument's size. They
#: balance the error of the difference against round-off.
FORWARD_STEP, CENTRAL_STEP = 1e-7, 1e-6

#: A step so short that a second difference holds nothing but round-off.
NOISE_STEP = 1e-10

#: The share of its size by which a field is changed, to see what depends on it.
TRIAL_CHANGE = 1e-3

#: The size of an unknown of which nothing is known. It may be added to terms that are far larger.
LEAST_SIZE = 1e-3


def sizes_of(y: Array) -> Array:
    """Return for each entry of an array, of which nothing more is known, the size of its row."""
    sizes = np.abs(y).max(axis=-1, keepdims=True)
    return np.full(np.shape(y), np.where(sizes > 0, sizes, sizes.max() or 1.0))


def trial_change(scales: Array) -> Array:
    """Return a small change of each unknown, which is positive and nowhere even."""
    return np.asarray(TRIAL_CHANGE * scales * abs(irregular(scales.size)).reshape(scales.shape))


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
