"""Compiled loops along vectors: band solves and Runge-Kutta stage updates."""

from functools import cache
from typing import Any

import numpy as np

from .._types import Array, Indices
from .jit import inline, jit


@inline
def solve_bands(zeros: tuple[float, ...], lower: Array, scale: Array, x: Array) -> None:
    """Solve with L D Lᵀ, in place, for every row of `x`.

    ``lower[f]`` holds the columns of L below the diagonal for row f, after some padding that
    keeps all indices positive, and ``scale[f, j]`` is 1 / D[j]. A sweep is one long chain of
    dependent operations, so two rows go at once and the chain is held in tuples, which live in
    registers. `zeros` is such a tuple, as long as the band is wide.
    """
    bandwidth, size = len(zeros), scale.shape[1]
    for f in range(0, len(x), 2):
        g = min(f + 1, len(x) - 1)  # an odd last row is paired with itself
        lower_f, lower_g, x_f, x_g = lower[f], lower[g], x[f], x[g]
        last_f = last_g = zeros
        for j in range(size):
            a, b = x_f[j], x_g[j]
            for k in range(bandwidth - 1, -1, -1):
                place = np.uintp((j + bandwidth - 1 - k) * bandwidth + k)
                a -= lower_f[place] * last_f[k]
                b -= lower_g[place] * last_g[k]
            x_f[j], x_g[j] = a * scale[f, j], b * scale[g, j]
            last_f, last_g = (a,) + last_f[:-1], (b,) + last_g[:-1]  # noqa: RUF005
        last_f = last_g = zeros
        for back in range(size):
            i = np.uintp(size - 1 - back)
            a, b = x_f[i], x_g[i]
            for k in range(bandwidth - 1, -1, -1):
                place = np.uintp((size - 1 - back + bandwidth) * bandwidth + k)
                a -= lower_f[place] * last_f[k]
                b -= lower_g[place] * last_g[k]
            x_f[i], x_g[i] = a, b
            last_f, last_g = (a,) + last_f[:-1], (b,) + last_g[:-1]  # noqa: RUF005


@inline
def solve_in_order(
    zeros: tuple[float, ...], lower: Array, scale: Array, order: Indices, spare: Array, x: Array
) -> None:
    """Call `solve_bands`, by way of `spare` if the unknowns have an `order` in the band."""
    for f in range(len(x)):
        for j in range(order.size):
            spare[f, j] = x[f, order[j]]
    solve_bands(zeros, lower, scale, spare if order.size else x)
    for f in range(len(x)):
        for j in range(order.size):
            x[f, order[j]] = spare[f, j]


@cache
def band_solve(bandwidth: int) -> Any:
    """Return ``solve(lower, scale, order, x)`` for one width of band."""
    zeros = (0.0,) * bandwidth

    def solve(lower: Array, scale: Array, order: Indices, x: Array) -> None:
        solve_in_order(zeros, lower, scale, order, np.empty((len(x), order.size)), x)

    return jit(solve, bandwidth)


@cache
def stage_update(terms: int) -> Any:
    """Return the loop that sets ``out = y + dt * sum(weights * slopes)`` in one pass."""

    def update(y: Array, dt: float, weights: Array, slopes: tuple[Array, ...], out: Array) -> None:
        for k in range(terms):
            if slopes[k].shape != y.shape:
                raise IndexError
        for row in range(y.shape[0]):
            for j in range(y.shape[1]):
                total = 0.0
                for k in range(terms):
                    total += weights[k] * slopes[k][row, j]
                out[row, j] = y[row, j] + dt * total

    return jit(update, terms)
