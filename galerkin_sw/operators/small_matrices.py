"""Eigenvalues and functions of the small matrices of a law, which are lists of rows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from .._types import TINY

Vector: TypeAlias = Sequence[Any]
Matrix: TypeAlias = Sequence[Vector]

#: The most fields whose eigenvalues have a closed form.
CLOSED_FORM = 3


def speeds(matrix: Matrix) -> Vector:
    """Return the eigenvalues, rising. They are real in a hyperbolic system."""
    count = len(matrix)
    if count > CLOSED_FORM:
        return list(np.sort(_eigen(matrix)[0]))
    if count == 1:
        return matrix[0]
    mean = sum(matrix[i][i] for i in range(count)) / count
    rest = [[a - mean if i == j else a for j, a in enumerate(row)] for i, row in enumerate(matrix)]
    squares = np.maximum(sum(rest[i][j] * rest[j][i] for i, j in np.ndindex(count, count)), 0.0)
    if count == 2:
        return [mean + sign * np.sqrt(squares / 2) for sign in (-1, 1)]
    # Viète's solution of the cubic.
    (a, b, c), (d, e, f), (g, h, k) = rest
    determinant = a * (e * k - f * h) - b * (d * k - f * g) + c * (d * h - e * g)
    radius = np.sqrt(squares / 6)
    angle = np.arccos(np.clip(determinant / (2 * radius**3 + TINY), -1.0, 1.0))
    return [mean + 2 * radius * np.cos((angle + 2 * np.pi * turn) / 3) for turn in (1, 2, 0)]


def absolute(matrix: Matrix, roots: Vector, vector: Vector) -> Vector:
    """Return |A|·vector, by the polynomial in A that agrees with |λ| at its eigenvalues."""
    if len(vector) > CLOSED_FORM:
        return absolute_by_lapack(matrix, vector)
    weights = [(a + b) / (abs(a) + abs(b) + TINY) for a, b in pairwise(roots)]
    if len(roots) == 3:  # Newton's divided differences
        weights[1] = (weights[1] - weights[0]) / (abs(roots[2] - roots[0]) + TINY)
    total = [abs(roots[0]) * entry for entry in vector]
    for root, weight in zip(roots[:-1], weights, strict=True):
        images = [sum(a * entry for a, entry in zip(row, vector, strict=True)) for row in matrix]
        vector = [image - root * entry for image, entry in zip(images, vector, strict=True)]
        total = [part + weight * entry for part, entry in zip(total, vector, strict=True)]
    return total


def absolute_by_lapack(matrix: Matrix, vector: Vector) -> Vector:
    """Return |A|·vector for any number of fields. This cannot be traced."""
    values, vectors = _eigen(matrix)
    return list((vectors @ (abs(values) * (np.linalg.pinv(vectors) @ vector))).real)


def _eigen(matrix: Matrix) -> tuple[Any, Any]:
    """Return the real parts of the eigenvalues, which may be NaN, and the eigenvectors."""
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan), np.eye(len(matrix))
    values, vectors = np.linalg.eig(matrix)
    return values.real, vectors
