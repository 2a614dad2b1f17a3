"""A whole Runge-Kutta step in one compiled call."""

from functools import cache
from typing import Any

import numpy as np

from .._types import Array, Indices
from .cell_loops import sweep
from .jit import inline, jit
from .vector_loops import solve_in_order


@inline
def _update(y: Array, dt: float, weights: Array, slopes: Array, terms: int, out: Array) -> None:
    """Set `out` to y plus dt times the weighted sum of the first slopes."""
    for row in range(len(y)):
        total, old, started = out[row], y[row], False
        for k in range(terms - 1):
            weight, slope = weights[k], slopes[k, row]
            if weight:
                for j in range(total.size):
                    total[j] = (total[j] if started else 0.0) + weight * slope[j]
                started = True
        weight, slope = weights[terms - 1], slopes[terms - 1, row]
        for j in range(total.size):
            total[j] = old[j] + dt * ((total[j] if started else 0.0) + weight * slope[j])


@cache
def runge_kutta_step(bandwidth: int) -> Any:
    """Return the step, which takes the fixed arguments of a sweep and of a solve first."""
    zeros = (0.0,) * bandwidth

    def step(
        tables: Array,
        weights: Array,
        blocks: Indices,
        dofs: Indices,
        hats: Array,
        reads: Indices,
        writes: Indices,
        address: int,
        constants: Array,
        lower: Array,
        scale: Array,
        order: Indices,
        given: Array,
        nodal: Array,
        table: Array,
        y: Array,
        dt: float,
        slopes: Array,
        stage: Array,
    ) -> None:
        fixed = tables, weights, blocks, dofs, hats, reads, writes, address, constants
        spare = np.empty((len(y), order.size))
        for i in range(len(slopes)):
            slopes[i] = 0.0
            arguments = fixed + (stage if i else y, given, nodal, slopes[i])  # noqa: RUF005
            sweep(*arguments)
            solve_in_order(zeros, lower, scale, order, spare, slopes[i])
            _update(y, dt, table[i + 1], slopes, i + 1, stage)

    return jit(step, bandwidth)
