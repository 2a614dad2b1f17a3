"""Norms of a field and of its error."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._types import Array
from ..errors import InputError
from ..io.tabulated import as_record
from ..spaces.field import Field
from ..spaces.gauss import cell_derivatives, gauss
from . import symbolic


def norm(
    field: Field, kind: str = "L2", *, points: int | None = None, jumps: ArrayLike = ()
) -> float:
    """Return a norm of a field. The arguments are those of `error_norm`."""
    return error_norm(field, 0.0, kind, points=points, jumps=jumps)


def error_norm(
    field: Field, exact: Any, kind: str = "L2", *, points: int | None = None, jumps: ArrayLike = ()
) -> float:
    """Return a norm of ``field - exact``.

    Parameters
    ----------
    field : Field
    exact : float, callable, Field, SymPy expression in x, or list
        A list holds a function and its derivatives in turn. A function alone is differentiated
        numerically, cell by cell, which loses digits with each order and on fine meshes.
    kind : str
        "L1", "L2", "Linf", a Sobolev norm "H1", "H2", ... up to the degree, or its seminorm,
        such as "H1_semi". Past the continuity of the space, the norm is summed over the cells.
    points : int, optional
        The number of Gauss points a cell. By default there are plenty, and "Linf" is the true
        maximum; with `points` it is the maximum over them.
    jumps : array_like
        Places where `exact` or a derivative jumps. Cells are split there.
    """
    space = check.instance(field, Field, "field", 'solution.final["eta"]').space
    orders = orders_of(kind, space.degree)
    start, end = space.nodes[[0, -1]]
    breaks = [space.nodes, check.inside(jumps, start, end, "jumps", "the mesh").ravel()]
    degree = space.degree
    if isinstance(exact, Field):
        breaks.append(np.clip(exact.space.nodes, start, end))
        degree = max(degree, exact.space.degree)
    edges = np.unique(np.concatenate(breaks))
    edges = edges[np.append(True, np.diff(edges) > 8 * check.round_off(start, end))]
    count = degree + 6 if points is None else check.integer(points, "points", 1, 100)
    s, weights = gauss(count)
    widths = np.diff(edges)
    target = _derivatives(exact, edges, degree, orders[-1])

    def error(s: Array, order: int = 0) -> Array:
        x = edges[:-1] + (s if s.ndim > 1 else s[:, None]) * widths
        return np.asarray(field(x, order) - target(x, s, order))

    if kind == "Linf":
        return float(np.abs(error(s)).max()) if points else _maximum(error, 4 * count)
    if kind == "L1":
        if points is None:  # |error| has a kink at each of its zeros
            s = (np.arange(16 * count) + 0.5) / (16 * count)
            weights = np.ones(1) / (16 * count)
        return float(np.sum(np.abs(error(s)) * weights[:, None] * widths))
    return float(np.sqrt(sum(np.sum(error(s, k) ** 2 * weights[:, None] * widths) for k in orders)))


def orders_of(kind: str, degree: int) -> range:
    """Return the orders of derivative in a norm."""
    if kind in ("L1", "L2", "Linf"):
        return range(1)
    match = re.fullmatch(r"H(\d+)(_semi)?", kind) if isinstance(kind, str) else None
    if not match or int(match[1]) > degree:
        raise InputError(
            f"There is no norm {check.show(kind)} at degree {degree}; choose from 'L1', 'L2', "
            f"'Linf', 'H1' to 'H{degree}', and 'H1_semi' to 'H{degree}_semi'."
        )
    return range(int(match[1]) if match[2] else 0, int(match[1]) + 1)


def as_function(exact: Any) -> Any:
    """Return what `error_norm` takes for a function as something that can be projected."""
    if symbolic.is_expression(exact):
        return symbolic.Exact(symbolic.expression(exact, "The function", "x"))
    return as_function(exact[0]) if isinstance(exact, list | tuple) and exact else as_record(exact)


def _derivatives(
    exact: Any, edges: Array, degree: int, highest: int
) -> Callable[[Array, Array, int], Any]:
    """Return the function of (points, the same on the reference cell, order) that `exact` gives."""
    if isinstance(exact, list | tuple):
        if len(exact) <= highest:
            raise InputError(
                f"This norm needs the function and {highest} derivatives, but the list has "
                f"{len(exact)} entries."
            )
        return lambda x, _, order: check.sample(as_function(exact[order]), x, "exact")
    exact = as_function(exact)

    def derivative(x: Array, s: Array, order: int) -> Any:
        if not order:
            return check.sample(exact, x, "exact")
        if isinstance(exact, Field) and order > exact.space.degree:
            return 0.0
        if isinstance(exact, Field | symbolic.Exact):
            return check.sample(lambda x: exact(x, order), x, "The derivative of exact")
        return cell_derivatives(exact, edges, degree + 2, s, order + 1, closed=False)[order]

    return derivative


def _maximum(error: Callable[[Array], Array], count: int) -> float:
    """Scan each cell, ends included, and then close in on its highest point."""
    # A hair inside the ends, so that each cell sees its own side of a jump.
    s = np.linspace(1e-11, 1 - 1e-11, count + 1)[:, None]
    low = s[0]
    high = s[-1]
    best = 0.0
    for _ in range(6):
        values = np.abs(error(s))
        peak = np.take_along_axis(np.broadcast_to(s, values.shape), values.argmax(0)[None], 0)
        best = max(best, float(values.max()))
        spacing = (s.max(0) - s.min(0)) / (len(s) - 1)
        s = np.clip(peak + spacing * np.linspace(-1, 1, 9)[:, None], low, high)
    return best
