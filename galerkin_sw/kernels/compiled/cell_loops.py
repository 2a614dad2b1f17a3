"""Compiled loops over cells, a block of them at a time."""

from typing import NamedTuple

import numpy as np

from ..schedule.passes import Link
from ..schedule.workspace import BLOCK
from .jit import Integers, Kernel, Reals, call, inline
from .row_loops import Task, any_nonzero, begin, end, keep_largest
from .simd import copy, dot, largest

SLOPE, FACES, CELL, NODES, POINTS, NUMBER, WEIGHTS = map(int, list(Link)[1:8])
CURVATURE = int(Link.CURVATURE)


class Blocks(NamedTuple):
    """A space's tables, a block of cells at a time.

    Attributes
    ----------
    cells, gauss_points, width, orders
        The numbers of cells, of points and of functions in a cell, and of tables of derivatives.
    tables
        The basis, shaped (kind of block, order of derivative, point, function, cell of the block).
    weights
        The quadrature weights, shaped (kind of block, point, cell of the block).
    blocks
        For each block: its kind; its first unknown if those of its cells follow one by one, so
        that they need no gathering, or else -1; and whether all its cells have the same basis.
    dofs
        The unknowns, shaped (block, function, cell of the block).
    hats
        The two linear functions of a cell, shaped (point, function).
    """

    cells: int
    gauss_points: int
    width: int
    orders: int
    tables: Reals
    weights: Reals
    blocks: Integers
    dofs: Integers
    hats: Reals


@inline
def _table(mesh: Blocks, block: int, order: int) -> int:
    table = mesh.orders * mesh.blocks[3 * block] + order
    return int(table * mesh.gauss_points * mesh.width * BLOCK)


@inline
def _to_points(mesh: Blocks, block: int, order: int, row: Reals, task: Task, at: int) -> None:
    width = mesh.width
    first = mesh.blocks[3 * block + 1]
    alike = mesh.blocks[3 * block + 2] != 0
    local = task.local
    table = _table(mesh, block, order)
    if first < 0:
        for k in range(width * BLOCK):
            local[k] = row[mesh.dofs[block * width * BLOCK + k]]
    else:
        for i in range(width):
            copy((local, i * BLOCK), (row, first + i))
    for q in range(mesh.gauss_points):
        basis = (mesh.tables, table + q * width * BLOCK, BLOCK)
        dot((task.values, at + q * BLOCK), False, width, basis, (local, 0, BLOCK), alike)


@inline
def _to_dofs(mesh: Blocks, block: int, link: int, row: Reals, task: Task, at: int) -> None:
    width = mesh.width
    first = mesh.blocks[3 * block + 1]
    alike = mesh.blocks[3 * block + 2] != 0
    local = task.local
    table = _table(mesh, block, min(link, SLOPE))
    direct = first >= 0 and link != FACES
    for i in range(width):
        out = (row, first + i) if direct else (local, i * BLOCK)
        basis = (mesh.tables, table + i * BLOCK, width * BLOCK)
        dot(out, direct, mesh.gauss_points, basis, (task.values, at, BLOCK), alike)
    if link == FACES:
        for k in range(width * BLOCK):
            local[k] = (local[k - BLOCK] if k >= BLOCK else 0.0) - local[k]
    if not direct:
        for k in range((width - (link == FACES)) * BLOCK):
            row[mesh.dofs[block * width * BLOCK + k]] += local[k]


@inline
def _read(mesh: Blocks, block: int, link: int, row: Reals, task: Task, at: int) -> None:
    first = block * BLOCK
    padded = (mesh.cells + BLOCK - 1) // BLOCK * BLOCK
    if link <= SLOPE or link == CURVATURE:
        _to_points(mesh, block, min(link, 2), row, task, at)
    elif link == NODES:
        for q in range(mesh.gauss_points):
            hats = (mesh.hats, 2 * q, 1)
            dot((task.values, at + q * BLOCK), False, 2, hats, (row, first, 1), True)
    else:
        step = padded if link == POINTS else 0
        if link == WEIGHTS:
            row = mesh.weights
            step = BLOCK
            first = mesh.blocks[3 * block] * mesh.gauss_points * BLOCK
        for q in range(mesh.gauss_points):
            copy((task.values, at + q * BLOCK), (row, first + q * step))


@Kernel
def sweep(mesh: Blocks, task: Task) -> None:
    """Evaluate, apply a formula and integrate, while each block is in cache."""
    values = task.values
    count = mesh.gauss_points
    blocks = (mesh.cells + BLOCK - 1) // BLOCK
    begin(task)
    for block in range(blocks):
        first = block * BLOCK
        if task.gated and not any_nonzero(task.gate, first, BLOCK + 1):
            continue
        for k in range(task.reads):
            _read(mesh, block, task.links[3 * k], task.rows[k], task, k * task.stride)
        call(task.formula, (values, task.constants, count * BLOCK))
        for k in range(task.reads, task.reads + task.writes):
            link = task.links[3 * k]
            row = task.rows[k]
            at = k * task.stride
            for cell in range(mesh.cells - first, BLOCK):  # the last block is not full
                for q in range(count):
                    values[at + q * BLOCK + cell] = -np.inf if link == NUMBER else 0.0
            if link <= FACES:
                _to_dofs(mesh, block, link, row, task, at)
            elif link == CELL:
                largest((row, first), count, (values, at, BLOCK))
            elif link == NUMBER:
                keep_largest(task, k, count)
            else:
                for q in range(count):
                    copy((row, q * blocks * BLOCK + first), (values, at + q * BLOCK))
    end(task)


class Matrix(NamedTuple):
    """Bands shaped (band, column), and the column of each unknown unless they are in order."""

    size: int
    entries: int
    bands: Reals
    reordered: int
    columns: Integers


@inline
def _add_entries(mesh: Blocks, block: int, i: int, j: int, local: Reals, matrix: Matrix) -> None:
    for cell in range(BLOCK):
        a = mesh.dofs[(block * mesh.width + i) * BLOCK + cell]
        b = mesh.dofs[(block * mesh.width + j) * BLOCK + cell]
        if matrix.reordered:
            a = matrix.columns[a]
            b = matrix.columns[b]
        twice = i != j and a == b  # in a period so short that a function meets itself
        matrix.bands[abs(a - b) * matrix.size + min(a, b)] += (2 if twice else 1) * local[cell]


@Kernel
def assemble(mesh: Blocks, a: Reals, b: Reals, c: Reals, local: Reals, matrix: Matrix) -> None:
    """Assemble ∫ a·u·v + b·(u·v)' + c·u'·v'."""
    count = mesh.gauss_points
    width = mesh.width
    blocks = (mesh.cells + BLOCK - 1) // BLOCK
    size = count * BLOCK
    weighted, trial = BLOCK, BLOCK + 3 * size  # places in `local`, after one block of results
    for k in range(matrix.entries):
        matrix.bands[k] = 0.0
    for block in range(blocks):
        first = mesh.blocks[3 * block + 1]
        alike = mesh.blocks[3 * block + 2] != 0
        table = _table(mesh, block, 0)
        for q in range(count):
            for k in range(3):
                at = weighted + k * size + q * BLOCK
                row = a if k == 0 else b if k == 1 else c
                weights = (mesh.weights, mesh.blocks[3 * block] * size + q * BLOCK, 0)
                dot((local, at), False, 1, weights, (row, (q * blocks + block) * BLOCK, 0), False)
        for j in range(width):
            for q in range(count):
                basis = (mesh.tables, table + (q * width + j) * BLOCK, width * size)
                for order in range(2):
                    pair = (local, weighted + order * size + q * BLOCK, size)
                    dot((local, trial + order * size + q * BLOCK), False, 2, basis, pair, alike)
            for i in range(j, width):
                test = (mesh.tables, table + i * BLOCK, width * BLOCK)
                direct = first >= 0 and not matrix.reordered
                out = (matrix.bands, (i - j) * matrix.size + first + j) if direct else (local, 0)
                dot(out, direct, 2 * count, test, (local, trial, BLOCK), alike)
                if not direct:
                    _add_entries(mesh, block, i, j, local, matrix)
