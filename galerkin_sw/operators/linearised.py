"""An operator linearised about a state, by central differences."""

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from .._types import Array
from .operator import SpatialOperator
from .rates import irregular

NUDGE = 1e-6


def jacobian(operator: SpatialOperator, t: float, y: Array) -> LinearOperator:
    """Return the Jacobian, up to a similarity, over the unknowns that are free to move."""
    layout = operator._layout
    free = np.zeros(y.shape, dtype=bool)
    for row, name in zip(free, layout.fields, strict=True):
        row[: operator.space.size] = True
        row[list(layout.space_of(name)._pinned)] = False
    # Hermite unknowns differ in scale, so each is measured by its function's height.
    scale = operator.space._heights[np.nonzero(free)[1]]

    def apply(direction: Array) -> Array:
        nudge = np.zeros(y.shape)
        nudge[free] = NUDGE * direction.ravel() / scale
        change = operator(t, y + nudge) - operator(t, y - nudge)
        return np.asarray(change[free] * scale / (2 * NUDGE))

    return LinearOperator((scale.size, scale.size), apply, dtype=float)


def eigenvalues(matrix: LinearOperator) -> Array:
    """Return all eigenvalues."""
    return np.linalg.eigvals(matrix @ np.eye(matrix.shape[0]))


def largest_eigenvalues(matrix: LinearOperator) -> Array:
    """Return, at O(N) cost, those of the largest few eigenvalues that can be found."""
    size = matrix.shape[0]
    try:
        if size <= 40:
            return eigenvalues(matrix)
        return np.asarray(eigs(matrix, 2, v0=irregular(size), ncv=24, tol=3e-3, maxiter=20)[0])
    except (ArpackError, np.linalg.LinAlgError) as error:
        return np.asarray(getattr(error, "eigenvalues", []))
