"""Eigenvalues and functions of the small matrices of a law, which are lists of rows.

Their eigenvalues are taken to be real, as those of a hyperbolic system are. All of this is
arithmetic without branches, so that it can be traced. Large matrices of plain numbers go to LAPACK.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import accumulate, pairwise
from operator import add, mul
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._types import TINY, Array, Complexes
from ..kernels.tracing.tape import Formula

#: A number, an array of them, or a placeholder.
Entry: TypeAlias = Any
Vector: TypeAlias = Sequence[Entry]
Matrix: TypeAlias = Sequence[Vector]

#: The most fields whose eigenvalues have a closed form.
CLOSED_FORM = 3

#: The share of the largest eigenvalue down to which the sign of a large matrix is exact.
SLOWEST = 1e-4

#: Laguerre's steps for a root. They leave 1e-4 of a double root, and nothing of a simple one.
LAGUERRE_STEPS = 8

#: The value of a polynomial of the unit interval that is only round-off.
VANISHING = 1e-13


def speeds(matrix: Matrix) -> Vector:
    """Return the eigenvalues, rising. They are real in a hyperbolic system."""
    count = len(matrix)
    if count > CLOSED_FORM:
        return _by_laguerre(matrix) if _is_traced(matrix) else list(np.sort(_eigen(matrix)[0]))
    if count == 1:
        return matrix[0]
    mean = sum(matrix[i][i] for i in range(count)) / count
    rest = _shifted(matrix, -mean)
    squares = np.maximum(trace_of_product(rest, rest), 0.0)
    if count == 2:
        return [mean + sign * np.sqrt(squares / 2) for sign in (-1, 1)]
    # Viète's solution of the cubic.
    (a, b, c), (d, e, f), (g, h, k) = rest
    determinant = a * (e * k - f * h) - b * (d * k - f * g) + c * (d * h - e * g)
    radius = np.sqrt(squares / 6)
    angle = np.arccos(np.clip(determinant / (2 * radius**3 + TINY), -1.0, 1.0))
    return [mean + 2 * radius * np.cos((angle + 2 * np.pi * turn) / 3) for turn in (1, 2, 0)]


def spectral_bound(matrix: Matrix) -> Entry:
    """Return the spectral radius, or for n rows up to n^(1/4) times that, whatever their units."""
    if len(matrix) <= CLOSED_FORM:
        return reduce(np.maximum, map(abs, speeds(matrix)))
    square = _product(matrix, matrix)
    return np.sqrt(np.sqrt(abs(trace_of_product(square, square))))


class Absolute(NamedTuple):
    """The matrix |A|, as its product with a vector, and whether A's eigenvalues have one sign."""

    times: Callable[[Vector], Vector]
    is_positive: Entry
    is_negative: Entry


def absolute(matrix: Matrix) -> Absolute:
    """Return |A|, which has the eigenvectors of A and the magnitudes of its eigenvalues."""
    count = len(matrix)
    if count <= CLOSED_FORM:
        roots = speeds(matrix)
        return Absolute(partial(_interpolated, matrix, roots), roots[0] > 0, roots[-1] < 0)
    if _is_traced(matrix):
        sign = _sign(matrix)
        trace = sum(sign[i][i] for i in range(count))
        is_definite = abs(trace) > count - SLOWEST
        is_positive = is_definite & (trace > 0)
        is_negative = is_definite & (trace < 0)
        return Absolute(lambda vector: times(sign, times(matrix, vector)), is_positive, is_negative)
    values, vectors = _eigen(matrix)
    whole = ((vectors * abs(values)) @ _inverse(vectors)).real
    return Absolute(lambda vector: list(whole @ vector), values.min() > 0, values.max() < 0)


def dot(a: Vector, b: Vector) -> Entry:
    """Return the scalar product."""
    return reduce(add, map(mul, a, b)) if len(a) else 0.0


def times(matrix: Matrix, vector: Vector) -> Vector:
    """Return the product of a matrix and a vector."""
    return [dot(row, vector) for row in matrix]


def _interpolated(matrix: Matrix, roots: Vector, vector: Vector) -> Vector:
    """Return |A|·vector, by the polynomial in A that agrees with |λ| at its eigenvalues."""
    weights = [(a + b) / (abs(a) + abs(b) + TINY) for a, b in pairwise(roots)]
    if len(roots) == 3:  # Newton's divided differences
        weights[1] = (weights[1] - weights[0]) / (abs(roots[2] - roots[0]) + TINY)
    total = [abs(roots[0]) * entry for entry in vector]
    for root, weight in zip(roots[:-1], weights, strict=True):
        images = times(matrix, vector)
        vector = [image - root * entry for image, entry in zip(images, vector, strict=True)]
        total = [part + weight * entry for part, entry in zip(total, vector, strict=True)]
    return total


def _sign(matrix: Matrix) -> Matrix:
    """Return the sign of a matrix, by the Newton-Schulz iteration X ← αX (3 - α²X²) / 2.

    Its eigenvalues lie between some least size and 1, and α raises the least as far as it can
    without letting the greatest fall below it. Unlike an interpolating polynomial, this does not
    mind eigenvalues that coincide, as those of tracers do.
    """
    sign = _normalised(matrix)[0]
    least = SLOWEST
    while least < 1 - 1e-10:
        alpha = math.sqrt(3 / (1 + least + least**2))
        least = alpha * least * (3 - (alpha * least) ** 2) / 2
        linear, cubic = 1.5 * alpha, -0.5 * alpha**3
        factor = [[cubic * entry for entry in row] for row in _product(sign, sign)]
        sign = _product(sign, _shifted(factor, linear))
    return sign


def _by_laguerre(matrix: Matrix) -> Vector:
    """Return the roots of the characteristic polynomial, rising."""
    count = len(matrix)
    mean = sum(matrix[i][i] for i in range(count)) / count
    rest, scale = _normalised(_shifted(matrix, -mean))
    powers = [rest]
    while 2 * len(powers) < count:
        powers.append(_product(powers[-1], rest))
    higher = range(2, count + 1)
    sums = [0.0, *(trace_of_product(powers[k // 2 - 1], powers[(k - 1) // 2]) for k in higher)]
    polynomial: list[Entry] = [1.0]
    for k in range(1, count + 1):  # Newton's identities
        polynomial.append(dot(polynomial[::-1], sums) * (-1 / k))

    roots = []
    while len(polynomial) > 1:
        roots.append(_largest_root(polynomial))
        polynomial = _horner(polynomial, roots[-1])[:-1]
    return [mean + scale * root for root in reversed(roots)]


def _largest_root(polynomial: Vector) -> Entry:
    """Come down from 1 by Laguerre's method, whose steps only shrink if all roots are real."""
    degree = len(polynomial) - 1
    if degree == 1:
        return -polynomial[1]
    x: Entry = 1.0
    step: Entry = 2.0
    for _ in range(LAGUERRE_STEPS if degree > 2 else 1):
        *quotient, value = _horner(polynomial, x)
        *quotient, slope = _horner(quotient, x)
        half_bend = _horner(quotient, x)[-1]
        spread = (degree - 1) * ((degree - 1) * slope * slope - 2 * degree * value * half_bend)
        wanted = degree * value / (abs(slope) + np.sqrt(np.maximum(spread, 0.0)) + TINY)
        step = np.where(value > VANISHING, np.minimum(wanted, step), 0.0)
        x = x - step
    return x


def _horner(polynomial: Vector, x: Entry) -> list[Entry]:
    """Return the quotient of a polynomial by (· - x), and then its value at x."""
    return list(accumulate(polynomial, lambda total, coefficient: total * x + coefficient))


def _normalised(matrix: Matrix) -> tuple[Matrix, Entry]:
    """Return a matrix over the root of the sum of its squared eigenvalues, and that root."""
    scale = np.sqrt(abs(trace_of_product(matrix, matrix)))
    factor = np.where(scale > 0, 1 / (scale + TINY), 0.0)
    return [[factor * entry for entry in row] for row in matrix], scale


def _shifted(matrix: Matrix, shift: Entry) -> Matrix:
    return [[a + shift if i == j else a for j, a in enumerate(row)] for i, row in enumerate(matrix)]


def _product(a: Matrix, b: Matrix) -> Matrix:
    columns = list(zip(*b, strict=True))
    return [times(columns, row) for row in a]


def trace_of_product(a: Matrix, b: Matrix) -> Entry:
    """Return the trace of a·b."""
    return reduce(add, map(dot, a, zip(*b, strict=True)))


def _is_traced(matrix: Matrix) -> bool:
    return any(isinstance(entry, Formula) for row in matrix for entry in row)


def _inverse(vectors: Complexes) -> Complexes:
    """Return the pseudo-inverse, with each row on its own scale, since fields differ in units."""
    scales = np.abs(vectors).max(axis=1) + TINY
    return np.linalg.pinv(vectors / scales[:, None]) / scales


def _eigen(matrix: Matrix) -> tuple[Array, Complexes]:
    """Return the real parts of the eigenvalues, which may be NaN, and the eigenvectors."""
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan), np.eye(len(matrix), dtype=complex)
    values, vectors = np.linalg.eig(matrix)
    return values.real, vectors.astype(complex)
