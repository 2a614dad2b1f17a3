"""An operator linearised about a state, by central differences."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..._types import Array, Mask
from ..system import OperatorSystem
from .spectral_radius import irregular

NUDGE = 1e-6


def jacobian(
    system: OperatorSystem, t: float, y: Array, nudge: float = NUDGE, held: Mask | None = None
) -> LinearOperator:
    """Return the Jacobian, up to a similarity, over the unknowns that are not pinned or `held`."""
    operator = system.operator
    free = np.zeros(y.shape, dtype=bool)
    system.layout.coefficients(free)[:] = True if held is None else ~held
    for row, space in zip(free, system.layout.spaces.values(), strict=True):
        row[space.quadrature.pinned] = False
    # Hermite unknowns differ in scale, so each is measured by its function's height.
    scale = system.quadrature.heights[np.nonzero(free)[1]]

    def apply(direction: Array) -> Array:
        shift = np.zeros(y.shape)
        shift[free] = nudge * direction.ravel() / scale
        change = operator(t, y + shift) - operator(t, y - shift)
        return np.asarray(change[free] * scale / (2 * nudge))

    return LinearOperator((scale.size, scale.size), apply, dtype=float)


def eigenvalues(matrix: LinearOperator) -> Array:
    """Return all eigenvalues."""
    return np.linalg.eigvals(matrix @ np.eye(matrix.shape[0]))


def rough_radius(matrix: LinearOperator) -> float:
    """Return the spectral radius, or a little less, from a few steps of the power method."""
    vector = irregular(matrix.shape[0])
    growths = []
    for _ in range(8):
        vector = matrix @ (vector / np.linalg.norm(vector))
        growths.append(np.linalg.norm(vector))
        if not 0 < growths[-1] < np.inf:
            return 0.0
    return float(np.sqrt(growths[-1] * growths[-2]))  # a wave passes between fields of two sizes


def largest_eigenvalues(matrix: LinearOperator) -> Array:
    """Return, at O(N) cost, those of the largest few eigenvalues that can be found."""
    size = matrix.shape[0]
    try:
        if size <= 40:
            return eigenvalues(matrix)
        return np.asarray(eigs(matrix, 2, v0=irregular(size), ncv=24, tol=3e-3, maxiter=20)[0])
    except (ArpackError, np.linalg.LinAlgError) as error:
        return np.asarray(getattr(error, "eigenvalues", []))
