"""The largest eigenvalues of a matrix that is known only by its products."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from .._types import Array


def irregular(size: int) -> Array:
    """Return a start for an iteration, which reaches every mode and keeps runs repeatable."""
    start = np.sin(np.arange(1.0, min(size, 4999) + 1) ** 2)
    return start if size == start.size else np.resize(start, size)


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
