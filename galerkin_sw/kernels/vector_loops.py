"""Compiled loops along vectors: band solves and Runge-Kutta stage updates."""

from functools import cache
from typing import Any

import numpy as np

from .._types import Array
from .jit import jit


@cache
def band_solve(bandwidth: int) -> Any:
    """Return the in-place solve with L D Lᵀ for every row of an array.

    ``lower[f, j, k]`` is L[j + 1 + k, j] for row f, and ``scale[f, j]`` is 1 / D[j]. A sweep is
    one long chain of dependent operations, so two rows go at once and the chain is held in
    tuples, which live in registers.
    """
    zeros = (0.0,) * bandwidth

    def solve(lower: Array, scale: Array, x: Array) -> None:
        size = scale.shape[1]
        for f in range(0, len(x), 2):
            g = min(f + 1, len(x) - 1)  # an odd last row is paired with itself
            lower_f, lower_g, x_f, x_g = lower[f], lower[g], x[f], x[g]
            last_f = last_g = zeros
            for j in range(size):
                a, b = x_f[j], x_g[j]
                for k in range(bandwidth - 1, -1, -1):
                    # The storage is padded in front, so that no index is negative.
                    place = (j + bandwidth - 1 - k) * bandwidth + k
                    a -= lower_f[place] * last_f[k]
                    b -= lower_g[place] * last_g[k]
                x_f[j], x_g[j] = a * scale[f, j], b * scale[g, j]
                last_f, last_g = (a,) + last_f[:-1], (b,) + last_g[:-1]  # noqa: RUF005
            last_f = last_g = zeros
            for back in range(size):
                i = np.uintp(size - 1 - back)
                a, b = x_f[i], x_g[i]
                for k in range(bandwidth - 1, -1, -1):
                    spot = np.uintp((size - 1 - back + bandwidth) * bandwidth + k)
                    a -= lower_f[spot] * last_f[k]
                    b -= lower_g[spot] * last_g[k]
                x_f[i], x_g[i] = a, b
                last_f, last_g = (a,) + last_f[:-1], (b,) + last_g[:-1]  # noqa: RUF005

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
