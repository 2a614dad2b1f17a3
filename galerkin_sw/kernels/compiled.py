"""The compiled path: arrays laid out for the Numba loops, behind the interface of `vectorised`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numba import TypingError

from .._types import Array, Indices
from . import cell_loops, vectorised
from .banded import BandMatrix
from .jit import compile_pointwise
from .simd import BLOCK, aligned
from .step_loop import runge_kutta_step
from .tracing import Formula
from .vector_loops import band_solve, stage_update
from .vectorised import plain


class Cells(vectorised.Cells):
    """Moves between coefficients and quadrature points, and can fuse a formula in between."""

    def __init__(self, tables: Array, points: Array, weights: Array, dofs: Indices) -> None:
        super().__init__(tables, points, weights, dofs)
        count, width, cells = tables.shape[1:]
        padded = -(-cells // BLOCK) * BLOCK

        # A block that repeats the one before it shares its tables, which then stay in cache.
        fresh = np.ones(padded // BLOCK, dtype=bool)
        whole = cells // BLOCK
        if whole > 2:
            changed = np.zeros(whole * BLOCK - BLOCK, dtype=bool)
            for rows in (tables.reshape(-1, cells), weights):
                changed |= (rows[:, BLOCK : whole * BLOCK] != rows[:, : changed.size]).any(axis=0)
            fresh[1:whole] = changed.reshape(-1, BLOCK).any(axis=1)

        # The last block is filled up with weightless copies of the last cell.
        places = np.arange(padded).reshape(-1, BLOCK)
        members = np.minimum(places, cells - 1)
        kept = members[fresh]
        block_tables = aligned(kept.size * 2 * count * width).reshape(-1, 2, count, width, BLOCK)
        for start in range(0, len(kept), 64):  # in parts, to keep the peak of memory down
            part = slice(start, start + 64)
            block_tables[part] = np.moveaxis(tables.take(kept[part], axis=3), 3, 0)
        block_weights = _by_block(weights, kept)
        block_weights[-1] *= np.tile(places[-1] < cells, count)
        block_dofs = _by_block(dofs.astype(np.uint32), members)
        ramp = np.add.outer(np.arange(width), np.arange(BLOCK)).ravel().astype(np.uint32)
        consecutive = (block_dofs == block_dofs[:, :1] + ramp).all(axis=1)
        first = np.where(consecutive, block_dofs[:, 0].astype(np.int64), -1)
        kinds = np.cumsum(fresh) - 1
        alike = (block_tables == block_tables[..., :1]).reshape(len(kept), -1).all(axis=1)
        blocks = np.column_stack([kinds, first, alike[kinds]])
        self._layout = block_tables, block_weights, blocks, block_dofs

    def evaluate(self, coefficients: Array, order: int = 0) -> Array:
        """Return a function's values (order 0) or slopes (order 1), shaped (point, cell)."""
        out = np.empty(self.weights.shape)
        cell_loops.evaluate(*self._layout, order, plain(coefficients)[None], out)
        return out

    def integrate(self, values: Array | float, order: int = 0) -> Array:
        """Return the integrals of `values` against every basis function, or its slope."""
        if np.shape(values) != self.weights.shape:
            values = np.full(self.weights.shape, values, dtype=float)
        out = np.zeros(self.size)
        cell_loops.integrate(*self._layout, order, plain(values), out[None])
        return out

    def fuse(
        self,
        outputs: Mapping[tuple[int, int], Formula | float],
        variables: Mapping[str, tuple[int, int]],
    ) -> Callable[[Array, Array, Array, Array], None]:
        """Return ``sweep(y, given, nodal, out)``, which takes formulas through the cells at once.

        Parameters
        ----------
        outputs
            The formula for each (row of `out`, order). Order 0 or 1 adds its integrals against
            the basis or its slope; ``MAXIMUM`` sets its maximum in each cell.
        variables
            The (row, order of derivative) of each input. The rows of `given` follow those of `y`,
            and the order ``NODAL`` reads `nodal`.
        """
        dx = Formula("dx")
        formulas = [f if order < 0 else f * dx for (_, order), f in outputs.items()]
        address, inputs, constants = compile_pointwise(formulas)
        reads = np.array([variables[name] for name in inputs], dtype=np.int64).reshape(-1, 2)
        writes = np.array(list(outputs), dtype=np.int64).reshape(-1, 2)
        hats = np.column_stack([1 - self.points, self.points]).repeat(BLOCK)
        return partial(cell_loops.sweep, *self._layout, hats, reads, writes, address, constants)


class Solver:
    """Solves, in place, for each row of an array with that row's own matrix."""

    def __init__(self, matrices: Sequence[BandMatrix]) -> None:
        bands, size = matrices[0].bands.shape
        bandwidth = max(bands - 1, 1)
        lower = np.zeros((len(matrices), bandwidth + size, bandwidth))
        scale = np.array([matrix.factors[1] for matrix in matrices])
        for f, matrix in enumerate(matrices):
            lower[f, bandwidth:, : bands - 1] = matrix.factors[0][1:].T
        order = np.array([] if matrices[0].order is None else matrices[0].order, dtype=np.uint32)
        self.bandwidth, self.arrays = bandwidth, (lower.reshape(len(matrices), -1), scale, order)
        self._solve = band_solve(bandwidth)

    def __call__(self, loads: Array) -> None:
        """Overwrite the loads with the solutions. Columns past the matrices' size are left."""
        self._solve(*self.arrays, loads)


def whole_step(sweep: Any, solver: Solver) -> Callable[..., tuple[Array, Array]]:
    """Return ``step(given, nodal, table, y, dt)``, for a right-hand side that is just these two.

    It returns the result of a Runge-Kutta step and its slopes; `table` is a with b below it. On
    a small mesh the calls from Python for each stage would cost more than the arithmetic.
    """
    loop = partial(runge_kutta_step(solver.bandwidth), *sweep.args, *solver.arrays)

    def step(given: Array, nodal: Array, table: Array, y: Array, dt: float) -> tuple[Array, Array]:
        # NumPy asks for huge pages, which makes large arrays much cheaper than Numba's own.
        slopes, result = np.empty((len(table) - 1, *y.shape)), np.empty(y.shape)
        loop(given, nodal, table, y, dt, slopes, result)
        return result, slopes

    return step


def combine(y: Array, dt: float, weights: Array, slopes: tuple[Array, ...]) -> Array:
    """Return ``y + dt * sum(weights * slopes)``, for two-dimensional arrays of one shape."""
    out = np.empty(y.shape)
    try:
        stage_update(len(slopes))(y, dt, weights, slopes, out)
    except (TypingError, IndexError):  # a user's right-hand side gave some other kind of array
        return vectorised.combine(y, dt, weights, slopes)
    return out


def _by_block(array: Array | Indices, members: Indices) -> Any:
    """Regroup an array whose last axis is the cell into one flat row a block."""
    picked = array.reshape(-1, array.shape[-1]).take(members, axis=1)
    return np.ascontiguousarray(picked.swapaxes(0, 1)).reshape(len(members), -1)
