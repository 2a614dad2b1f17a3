"""The largest eigenvalues of a matrix that is known only by its products."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from .._types import Array, Complexes

#: A new direction of less than this share is only the error of a Jacobian by differences.
INVARIANT = 1e-6

#: The |λ dt| at which a step follows a mode, for each radian or e-fold: `RK4` to about 1e-4, and
#: `Rosenbrock` to under 1e-3.
ACCURATE = 0.3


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


def ritz_values(
    apply: Callable[[Array], Array], start: Array, count: int
) -> tuple[Complexes, Array]:
    """Return the eigenvalues that a few steps of Arnoldi's method find, and their errors."""
    basis = np.zeros((count + 1, start.size))
    hessenberg = np.zeros((count + 1, count))
    basis[0] = start / np.linalg.norm(start)
    for k in range(count):
        image = apply(basis[k])
        length = np.linalg.norm(image)
        hessenberg[:, k] = basis @ image
        image = image - hessenberg[:, k] @ basis
        hessenberg[k + 1, k] = rest = np.linalg.norm(image)
        if not rest > INVARIANT * length:
            break
        basis[k + 1] = image / rest
    if not np.isfinite(hessenberg).all():
        return np.zeros(0, dtype=complex), np.zeros(0)
    square = hessenberg[: k + 1, : k + 1]
    values, vectors = np.linalg.eig(square)
    conditions = np.linalg.norm(np.linalg.pinv(vectors), axis=1)
    residuals = rest * np.abs(vectors[-1]) + INVARIANT * np.abs(square).max()
    return values.astype(complex), conditions * residuals


def largest_eigenvalues(matrix: LinearOperator) -> Array:
    """Return, at O(N) cost, those of the largest few eigenvalues that can be found."""
    size = matrix.shape[0]
    try:
        if size <= 40:
            return eigenvalues(matrix)
        return np.asarray(eigs(matrix, 2, v0=irregular(size), ncv=24, tol=3e-3, maxiter=20)[0])
    except (ArpackError, np.linalg.LinAlgError) as error:
        return np.asarray(getattr(error, "eigenvalues", []))


def accurate_step(modes: Complexes) -> float:
    """Return the longest step that follows all of some modes accurately."""
    return ACCURATE / float(np.abs(modes).max()) if modes.size else np.inf
