"""The state beyond an end, where only some of its fields are given."""

from __future__ import annotations

from collections.abc import Sequence

from ..._types import TINY, Values
from ..small_matrices import Matrix, Vector, absolute, dot, times, trace_of_product
from .upwind import Sample

#: Keeps a field as it is inside if no wave that leaves tells of it. Its root is far above the
#: error of the Jacobian, and it is far below any error that matters.
DAMPING = 1e-12


def completed(
    inside: Sample, masses: Vector, given: Vector, free: Sequence[int], inward: float
) -> list[Values]:
    """Set the `free` fields of a state so that it differs from that inside only by entering waves.

    That is (|A| - inward·A)·jump = 0. Where too much is given, it holds in the least squares.
    """
    jacobian = inside.jacobian
    spread = absolute(jacobian)
    squares = trace_of_product(jacobian, jacobian)  # of the wave speeds

    def leaving(jump: Vector) -> Vector:
        pairs = zip(spread.times(jump), times(jacobian, jump), strict=True)
        return [evened - inward * carried for evened, carried in pairs]

    known = leaving([m * b - a for a, m, b in zip(inside.state, masses, given, strict=True)])
    columns = [leaving([float(i == j) for j in range(len(given))]) for i in free]
    normal = [[dot(a, b) for b in columns] for a in columns]
    for k, row in enumerate(normal):
        row[k] = row[k] + DAMPING * (row[k] + abs(squares)) + TINY
    jumps = _solve(normal, [-dot(column, known) for column in columns])

    state = list(given)
    for i, jump in zip(free, jumps, strict=True):
        state[i] = state[i] + jump / masses[i]
    return state


def _solve(matrix: Matrix, load: Vector) -> Vector:
    """Solve a positive definite system by elimination, which needs no branch and so is traced."""
    if not load:
        return []
    (pivot, *first), *others = matrix
    shares = [row[0] / pivot for row in others]
    rest = _solve(
        [
            [entry - share * above for entry, above in zip(row[1:], first, strict=True)]
            for row, share in zip(others, shares, strict=True)
        ],
        [entry - share * load[0] for entry, share in zip(load[1:], shares, strict=True)],
    )
    return [(load[0] - dot(first, rest)) / pivot, *rest]
