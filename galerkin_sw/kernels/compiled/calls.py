"""The compiled path: each operation's arrays, laid out as the arguments of its kernel."""

from functools import cache, singledispatch
from typing import Any

import numpy as np
from scipy import sparse

from ..._types import Array, Indices
from ..arrays.banded import BandMatrix
from ..arrays.cells import Cells
from ..schedule.operations import (
    Assemble,
    Factorise,
    Fill,
    NextStage,
    Operation,
    Product,
    Solve,
    Total,
)
from ..schedule.passes import Link, Pass, Scalars, Stencil, Sweep
from ..schedule.program import Program
from ..schedule.workspace import BLOCK, SUFFIXES, On, Workspace, aligned, whole_blocks
from . import band_loops, cell_loops, row_loops
from .jit import Call
from .machine import address_of
from .row_loops import drive as drive

#: The entries that a stencil takes at a time. One that may skip some takes a single block.
STRETCH = 8 * BLOCK

_NONE = np.zeros(1)


@singledispatch
def call_of(operation: Operation) -> Call | None:
    """Return the call of the kernel that carries out an operation, or None if it needs Python."""
    return None


@call_of.register
def _sweep(sweep: Sweep) -> Call | None:
    if not sweep.traced:
        return None
    is_curved = any(port.link is Link.CURVATURE for port in sweep.traced.reads)
    cells = sweep.work.cells.curved if is_curved else sweep.work.cells
    return cell_loops.sweep(cells.blocks, _task(sweep))


@call_of.register
def _stencil(stencil: Stencil) -> Call | None:
    extent = stencil.length, stencil.work.periodic, STRETCH if stencil.gate is None else BLOCK
    return row_loops.stencil(*extent, _task(stencil)) if stencil.traced else None


@call_of.register
def _scalars(scalars: Scalars) -> Call | None:
    return row_loops.scalars(_task(scalars)) if scalars.traced else None


@call_of.register
def _fill(fill: Fill) -> Call:
    return row_loops.fill(fill.array, fill.array.size, np.array([float(fill.value)]))


@call_of.register
def _total(total: Total) -> Call:
    return row_loops.total(total.row.values, total.weights.size, total.weights, total.target)


@call_of.register
def _product(product: Product) -> Call:
    length = product.matrix.shape[0]
    runs, entries = _diagonal_runs(product.matrix)
    rows = (row.values for row in (product.row, product.weights or product.target, product.target))
    flags = product.adds, product.weights is not None
    return row_loops.product(length, len(runs), runs.ravel(), entries, *rows, *flags)


def _diagonal_runs(matrix: sparse.csr_array) -> tuple[Indices, Array]:
    """Return the row, the column and the length of each unbroken diagonal, and their entries."""
    listed = matrix.tocoo()
    order = np.lexsort((listed.row, listed.col - listed.row))
    rows, columns = listed.row[order], listed.col[order]
    goes_on = (np.diff(rows, prepend=-2) == 1) & (np.diff(columns, prepend=-2) == 1)
    starts = np.flatnonzero(~goes_on)
    runs = np.column_stack([rows[starts], columns[starts], np.diff(starts, append=rows.size)])
    return runs.astype(np.int64), listed.data[order]


@call_of.register
def _next_stage(stage: NextStage) -> Call:
    table = stage.table
    work = stage.work
    skipped = np.minimum((table != 0).argmax(axis=1), np.arange(len(table))).astype(np.int64)
    arrays = stage.times, stage.timetable, stage.start, stage.slopes
    rows = stage.state.size, stage.state, stage.rate, work.clocked, work.numbers
    return row_loops.next_stage(row_loops.Stages(len(table), table, skipped, *arrays), *rows)


@call_of.register
def _solve(solve: Solve) -> Call:
    first = solve.factors[0].first
    spare = np.zeros((2, 1 if first.order is None else first.order.size))
    systems = [(solve.factors[k].laid_out, solve.rows[k].values, spare[k]) for k in (0, -1)]
    return band_loops.solver(len(first.bands) - 1)(*systems[0], *systems[1])


@call_of.register
def _factorise(operation: Factorise) -> Call:
    factors = operation.factors
    marks = operation.lumped
    pinned = np.array(factors.first.pinned_columns, dtype=np.int64)
    lumping = (0, _NONE) if marks is None else (1, marks.values)
    kernel = band_loops.factoriser(len(operation.bands) - 1)
    return kernel(factors.laid_out, operation.bands, *lumping, pinned.size, pinned)


@call_of.register
def _assemble(operation: Assemble) -> Call:
    blocks = operation.work.cells.blocks
    bands = operation.bands
    order = operation.order
    columns = _NONE if order is None else np.argsort(order).astype(np.int64)
    matrix = cell_loops.Matrix(len(bands[0]), bands.size, bands, order is not None, columns)
    local = aligned(BLOCK * (1 + 5 * blocks.gauss_points))
    return cell_loops.assemble(blocks, *(row.values for row in operation.weights), local, matrix)


def factors_of(matrix: BandMatrix) -> band_loops.Factorised:
    """Lay out the factors of a matrix."""
    columns, inverse = matrix.factors
    order = matrix.order
    bandwidth = len(columns) - 1
    size = inverse.size
    lower = np.zeros((size + 2 * bandwidth, bandwidth))
    scale = np.zeros(size + bandwidth)
    lower[bandwidth:-bandwidth] = columns[1:].T
    scale[:size] = inverse
    ordering = (0, _NONE) if order is None else (1, order)
    return band_loops.Factorised(size, lower, scale, *ordering)


def blocks_of(cells: Cells) -> cell_loops.Blocks:
    """Lay out the tables of a space."""
    tables = cells.tables
    weights = cells.weights
    orders, count, width, total = tables.shape
    # A block that repeats the one before it shares its tables, which then stay in cache.
    fresh = np.ones(whole_blocks(total) // BLOCK, dtype=bool)
    whole = total // BLOCK
    if whole > 2:
        changed = np.zeros((whole - 1) * BLOCK, dtype=bool)
        for table in (weights[None], *tables):
            changed |= (table[..., BLOCK : whole * BLOCK] != table[..., : changed.size]).any((0, 1))
        fresh[1:whole] = changed.reshape(-1, BLOCK).any(axis=1)

    # The last block is filled up with copies of the last cell, whose results are dropped.
    places = np.arange(fresh.size * BLOCK).reshape(-1, BLOCK)
    members = np.minimum(places, total - 1)
    kept = members[fresh]
    laid_out = aligned(kept.size * orders * count * width).reshape(-1, orders, count, width, BLOCK)
    for start in range(0, len(kept), 64):  # in parts, to keep the peak of memory down
        part = slice(start, start + 64)
        laid_out[part] = tables[..., kept[part]].transpose(3, 0, 1, 2, 4)
    dofs = _by_block(cells.dofs.astype(np.int64, copy=False), members)
    ramp = np.arange(width)[:, None] + (members - members[:, :1])[:, None]
    first = np.where((dofs == dofs[:, :1, :1] + ramp).all(axis=(1, 2)), dofs[:, 0, 0], -1)
    kinds = np.cumsum(fresh) - 1
    alike = (laid_out == laid_out[..., :1]).reshape(len(kept), -1).all(axis=1)
    blocks = np.array([kinds, first, alike[kinds]], dtype=np.int64).T.copy()
    hats = np.array([1 - cells.reference, cells.reference]).T.copy()
    shares = _by_block(weights, kept)
    return cell_loops.Blocks(total, count, width, orders, laid_out, shares, blocks, dofs, hats)


class CompiledCells(Cells):
    """Evaluates and integrates in compiled code, for formulas that have to stay in NumPy."""

    def __init__(self, like: Workspace) -> None:
        cells = like.cells
        super().__init__(cells.tables, cells.reference, cells.weights, cells.dofs)
        work = Workspace(cells, like.x, like.periodic, compiled=True)
        work.add(On.COEFFICIENTS, "u")
        work.add(On.POINTS, "f")
        self._coefficients = work["u"]
        self._values = work["f"]

        @cache
        def program(integrating: bool, order: int) -> Program:
            result = Program(work)
            name = "u" + SUFFIXES[order]
            result.sweep(lambda w: {("u", order): w.f} if integrating else {"f": getattr(w, name)})
            return result

        self._program = program

    def evaluate(self, coefficients: Array, order: int = 0) -> Array:
        """Return a field or a derivative at the points."""
        self._coefficients[:] = coefficients[: self.size]
        self._program(False, order).run()
        return self._values.copy()

    def integrate(self, values: Array | float, order: int = 0) -> Array:
        """Return the integrals against the basis or its slopes."""
        self._values[:] = values
        self._coefficients[:] = 0.0
        self._program(True, order).run()
        return self._coefficients.copy()


def _task(operation: Pass) -> row_loops.Task:
    traced = operation.traced
    stride = operation.stride
    gate = operation.gate
    assert traced
    ports = traced.reads + traced.writes
    links = np.array([(port.link, port.shift, port.period) for port in ports], dtype=np.int64)
    room = len(operation.work.cells.dofs) * BLOCK
    scratch = operation.work.scratch(room + len(ports) * (BLOCK + stride))
    return row_loops.Task(
        formula=address_of(traced.listing),
        constants=traced.constants,
        values=scratch[room + len(ports) * BLOCK :],
        stride=stride,
        uniform=len(traced.uniform),
        numbers=traced.uniform,
        reads=len(traced.reads),
        writes=len(traced.writes),
        rows=[port.row for port in ports],
        links=links,
        gated=gate is not None,
        gate=0 if gate is None else gate,
        local=scratch,
        peaks=scratch[room:],
    )


def _by_block(array: Array | Indices, members: Indices) -> Any:
    """Regroup an array shaped (row, cell) as (block, row, cell of the block)."""
    return np.ascontiguousarray(array.take(members, axis=1).swapaxes(0, 1))
