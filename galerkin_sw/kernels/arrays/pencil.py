"""Solving with M - γ·J, for sparse matrices whose unknowns can be ordered into a band."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import get_lapack_funcs

from ..._types import Array, Indices

#: Takes a real or a complex vector, and returns the solution.
Solver: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]

#: A band with so many times the entries of the matrix is left to a general sparse solver.
MOST_FILL = 20


class _Band(NamedTuple):
    """The unknown of each column, its inverse, and where the entries go in LAPACK's storage."""

    order: Indices
    places: Indices
    width: int
    of_mass: Indices
    of_jacobian: Indices


def factorised(
    mass: sparse.csr_array, jacobian: sparse.csr_array, shift: complex, weights: Array | None = None
) -> Solver:
    """Return what solves with mass - shift·jacobian. If that is singular, it gives NaN.

    Any `weights` bring the rows to one scale, since the pivots are chosen by their size.
    """
    if weights is not None:
        scaled = factorised(_weighted(mass, weights), _weighted(jacobian, weights), shift)
        return lambda load: scaled(weights * load)
    band = _band_of(*(_structure(matrix) for matrix in (mass, jacobian)))
    width = band.width
    size = band.order.size
    if (3 * width + 1) * size > MOST_FILL * (mass.nnz + jacobian.nnz):
        return _general_solver(mass - shift * jacobian)
    entries = np.zeros((3 * width + 1) * size, type(shift))
    entries[band.of_jacobian] = -shift * jacobian.data
    entries[band.of_mass] += mass.data
    factorise, substitute = get_lapack_funcs(("gbtrf", "gbtrs"), (entries,))
    factors, pivots, _ = factorise(entries.reshape(size, -1).T, width, width, overwrite_ab=True)

    def solve(load: NDArray[Any]) -> NDArray[Any]:
        x, _ = substitute(factors, width, width, load.take(band.order), pivots, overwrite_b=True)
        return np.asarray(x.take(band.places))

    return solve


def _weighted(matrix: sparse.csr_array, weights: Array) -> sparse.csr_array:
    twin = copy.copy(matrix)
    twin.data = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return twin


def _structure(matrix: sparse.csr_array) -> tuple[bytes, bytes]:
    starts, columns = (np.asarray(part, np.int32) for part in (matrix.indptr, matrix.indices))
    return starts.tobytes(), columns.tobytes()


@lru_cache(maxsize=2)
def _band_of(mass: tuple[bytes, bytes], jacobian: tuple[bytes, bytes]) -> _Band:
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    entries = []
    for structure in (mass, jacobian):
        starts, columns = (np.frombuffer(part, np.int32) for part in structure)
        size = starts.size - 1
        entries.append(np.array([np.repeat(np.arange(size), np.diff(starts)), columns]))
    rows, columns = np.hstack(entries)
    pattern = sparse.csr_matrix((np.ones(rows.size, bool), (rows, columns)), (size, size))
    order = reverse_cuthill_mckee(pattern).astype(np.intp)
    places = np.argsort(order)
    width = int(np.abs(places[rows] - places[columns]).max())
    of_mass, of_jacobian = (
        places[j] * (3 * width + 1) + 2 * width + places[i] - places[j] for i, j in entries
    )
    return _Band(order, places, width, of_mass, of_jacobian)


def _general_solver(matrix: sparse.csr_array) -> Solver:
    from scipy.sparse.linalg import splu

    try:
        solver: Solver = splu(matrix.tocsc()).solve
    except RuntimeError:
        return lambda load: np.full_like(load, np.nan)
    return solver
