"""Butcher tableaux, which check their own order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._immutable import Immutable, read_only
from .._types import Array
from ..errors import InputError

#: How closely the order conditions must hold, and the highest order that is checked.
TOLERANCE, MAX_ORDER = 1e-8, 12


class Tableau(Immutable):
    """The coefficients of a Runge-Kutta method.

    Parameters
    ----------
    a : sequence of rows
        A square matrix, whose rows may leave out their last zeros. The method is implicit if it
        has entries on or above the diagonal. Otherwise the first row may be left out too.
    b : array_like
        The weights.
    c : array_like, optional
        The stage times. They must be the sums of the rows of `a`, which is the default.
    order : int, optional
        Found from Butcher's conditions. If it is given, it is checked against them.
    embedded : array_like, optional
        The weights of a second method on the same stages. With them, ``tolerance=`` works.

    Attributes
    ----------
    is_implicit : bool

    Examples
    --------
    >>> gsw.Tableau([[2 / 3]], [1 / 4, 3 / 4]).order
    2
    >>> gsw.Tableau([[5 / 12, -1 / 12], [3 / 4, 1 / 4]], [3 / 4, 1 / 4]).order  # Radau IIA
    3
    """

    _fixed = ("a", "b", "c", "order", "embedded", "is_implicit")

    def __init__(
        self,
        a: Sequence[ArrayLike] | Array,
        b: ArrayLike,
        c: ArrayLike | None = None,
        *,
        order: int | None = None,
        embedded: ArrayLike | None = None,
    ) -> None:
        self.b = read_only(check.vector(b, "b"))
        self.a = read_only(_square(a, self.b.size))
        self.is_implicit = bool(np.triu(self.a).any())
        self.c = read_only(self.a.sum(axis=1) if c is None else self._per_stage(c, "c"))
        if np.abs(self.c - self.a.sum(axis=1)).max() > TOLERANCE:
            raise InputError(f"c must be the row sums of a, {self.a.sum(axis=1)}, but is {self.c}.")
        self.order = self._order_of(self.b, "b")
        if order is not None and min(check.integer(order, "order", 1), MAX_ORDER) != self.order:
            raise InputError(
                f"The coefficients have order {self.order}, not {order}. Check them, and give "
                "them to at least ten digits."
            )
        self.embedded = None if embedded is None else self._per_stage(embedded, "embedded")
        other = 0 if self.embedded is None else self._order_of(self.embedded, "embedded")
        if other == self.order:
            raise InputError(f"embedded must have another order than b, but both have {other}.")

    def __repr__(self) -> str:
        return f"Tableau({self.b.size} stages, order {self.order})"

    def __deepcopy__(self, copies: object) -> Tableau:
        return self  # it never changes, and what is derived from it is kept by its identity

    def _per_stage(self, values: ArrayLike, name: str) -> Array:
        array = check.vector(values, name)
        if array.size != self.b.size:
            raise InputError(f"{name} must have {self.b.size} entries, as b, but has {array.size}.")
        return read_only(array)

    def _order_of(self, weights: Array, name: str) -> int:
        """Return the order up to which the condition of every rooted tree holds."""
        if abs(weights.sum() - 1) > TOLERANCE:
            raise InputError(f"The weights {name} must sum to 1, but sum to {weights.sum():.12g}.")
        return joint_order([self.a], [weights])


def joint_order(matrices: Sequence[Array], weights: Sequence[Array], most: int = MAX_ORDER) -> int:
    """Return the order of some tableaux that each take one term of a sum.

    Butcher's conditions must then hold for every tree with any of the tableaux at each node.
    """
    # A tree is (nodes, stage weights, density, index of its last branch). Each arises once, by
    # grafting onto a smaller tree a branch that is no earlier than that one's last.
    trees = new = [(1, np.ones(weights[0].size), 1.0, 0)]
    branches: list[tuple[int, Array, float]] = []
    for order in range(2, most + 1):
        branches += [(n, a @ stages, density) for n, stages, density, _ in new for a in matrices]
        new = [
            (order, stages * branch, density / nodes * order * factor, index)
            for nodes, stages, density, last in trees
            for index, (size, branch, factor) in enumerate(branches[last:], last)
            if nodes + size == order
        ]
        misfits = (abs(b @ stages - 1 / density) for _, stages, density, _ in new for b in weights)
        if max(misfits) > TOLERANCE:
            return order - 1
        trees = trees + new
    return most


def _square(a: Sequence[ArrayLike] | Array, stages: int) -> Array:
    rows = [check.vector(row, "Each row of a", 0) for row in a] if np.iterable(a) else []
    if len(rows) not in (stages - 1, stages) or any(row.size > stages for row in rows):
        raise InputError(f"a must be {stages} by {stages}, to match b, but is {check.show(a)}.")
    matrix = np.zeros((stages, stages))
    for target, row in zip(matrix[stages - len(rows) :], rows, strict=True):
        target[: row.size] = row
    if len(rows) < stages and np.triu(matrix).any():
        raise InputError(
            f"a has entries on or above its diagonal, so it is implicit; give all {stages} rows."
        )
    return matrix
