"""Compiled loops over cells, a block of them at a time.

They all start with the same four arguments:

tables
    The basis, shaped (kind of block, order of derivative, point, function, cell of the block).
weights
    The quadrature weights, shaped (kind of block, point and cell).
blocks
    For each block: its kind; its first unknown if the unknowns of its cells follow one by one, so
    that they need no gathering, or else -1; and whether all its cells have the same basis.
dofs
    The unknowns, shaped (block, function and cell).
"""

import numpy as np

from .._types import Array, Indices
from .jit import call_pointwise, inline, jit
from .simd import BLOCK, aligned, copy, dot, largest


@inline
def _to_points(
    tables: Array,
    blocks: Indices,
    dofs: Indices,
    b: int,
    order: int,
    source: Array,
    row: int,
    local: Array,
    out: Array,
    at: int,
) -> None:
    count, width, first = tables.shape[2], tables.shape[3], blocks[b, 1]
    table = (2 * blocks[b, 0] + order) * count * width * BLOCK
    if first < 0:
        for k in range(width * BLOCK):
            local[k] = source[row, dofs[b, k]]
    else:
        for i in range(width):
            copy((local, i * BLOCK), (source, row * source.shape[1] + first + i))
    for q in range(count):
        basis = (tables, table + q * width * BLOCK, BLOCK)
        dot((out, at + q * BLOCK), False, width, basis, (local, 0, BLOCK), blocks[b, 2] != 0)


@inline
def _to_dofs(
    tables: Array,
    blocks: Indices,
    dofs: Indices,
    b: int,
    order: int,
    values: Array,
    at: int,
    local: Array,
    out: Array,
    row: int,
) -> None:
    count, width, first = tables.shape[2], tables.shape[3], blocks[b, 1]
    table = (2 * blocks[b, 0] + order) * count * width * BLOCK
    terms, alike = (values, at, BLOCK), blocks[b, 2] != 0
    for i in range(width):
        basis = (tables, table + i * BLOCK, width * BLOCK)
        if first < 0:
            dot((local, i * BLOCK), False, count, basis, terms, alike)
        else:
            dot((out, row * out.shape[1] + first + i), True, count, basis, terms, alike)
    if first < 0:
        for k in range(width * BLOCK):
            out[row, dofs[b, k]] += local[k]


@jit
def evaluate(
    tables: Array, weights: Array, blocks: Indices, dofs: Indices, order: int, y: Array, out: Array
) -> None:
    """Set `out`, shaped (point, cell), to a derivative of the function in the one row of `y`."""
    local, values = aligned(dofs.shape[1]), aligned(weights.shape[1])
    for b in range(len(blocks)):
        _to_points(tables, blocks, dofs, b, order, y, 0, local, values, 0)
        for q in range(len(out)):
            for c in range(min(BLOCK, out.shape[1] - b * BLOCK)):
                out[q, np.uintp(b * BLOCK + c)] = values[np.uintp(q * BLOCK + c)]


@jit
def integrate(
    tables: Array, weights: Array, blocks: Indices, dofs: Indices, order: int, f: Array, out: Array
) -> None:
    """Add to the one row of `out` the integrals of `f`, shaped (point, cell), against the basis."""
    local, values = aligned(dofs.shape[1]), np.zeros(weights.shape[1])
    for b in range(len(blocks)):
        kind = blocks[b, 0]
        for q in range(len(f)):
            for c in range(min(BLOCK, f.shape[1] - b * BLOCK)):
                values[np.uintp(q * BLOCK + c)] = f[q, np.uintp(b * BLOCK + c)]
        for k in range(values.size):
            values[k] *= weights[kind, k]
        _to_dofs(tables, blocks, dofs, b, order, values, 0, local, out, 0)


@jit
def sweep(
    tables: Array,
    weights: Array,
    blocks: Indices,
    dofs: Indices,
    hats: Array,
    reads: Indices,
    writes: Indices,
    address: int,
    constants: Array,
    y: Array,
    given: Array,
    nodal: Array,
    out: Array,
) -> None:
    """Evaluate, apply a compiled formula and integrate, while each block is in cache."""
    count, size = tables.shape[2], weights.shape[1]
    scratch = aligned((len(reads) + len(writes)) * size + dofs.shape[1])
    inputs, outputs, local = scratch, scratch[len(reads) * size :], scratch[-dofs.shape[1] :]
    for b in range(len(blocks)):
        first = b * BLOCK
        for r in range(len(reads)):
            row, order, at = reads[r, 0], reads[r, 1], r * size
            if order < 0:
                for c in range(BLOCK + 1):
                    local[c] = nodal[np.uintp(min(first + c, nodal.size - 1))]
                for q in range(count):
                    hat = (hats, 2 * q * BLOCK, BLOCK)
                    dot((inputs, at + q * BLOCK), False, 2, hat, (local, 0, 1), True)
            elif row < len(y):
                _to_points(tables, blocks, dofs, b, order, y, row, local, inputs, at)
            else:
                _to_points(tables, blocks, dofs, b, order, given, row - len(y), local, inputs, at)
        call_pointwise(address, inputs, outputs, weights[blocks[b, 0]], constants, size)
        for r in range(len(writes)):
            row, order, at = writes[r, 0], writes[r, 1], r * size
            if order >= 0:
                _to_dofs(tables, blocks, dofs, b, order, outputs, at, local, out, row)
            else:
                largest((local, 0), count, (outputs, at, BLOCK))
                for c in range(min(BLOCK, out.shape[1] - first)):
                    out[row, np.uintp(first + c)] = local[c]
