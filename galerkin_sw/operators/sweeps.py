"""Pointwise formulas taken over all cells, in one compiled pass or through NumPy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from ..errors import InputError
from ..kernels.tracing import Formula
from ..kernels.vectorised import MAXIMUM, NODAL, Cells

#: A value for each (row of the result, order): order 0 or 1 adds its integrals against the basis
#: or its slope, and ``MAXIMUM`` sets its largest value in each cell.
Terms: TypeAlias = dict[tuple[int, int], Any]

#: ``sweep(t, y, given, nodal, out)``: the rows of `given` are known fields, such as a bed, and
#: `nodal` holds the viscosity at the nodes.
Sweep: TypeAlias = Callable[[float, Array, Array, Array, Array], None]

NO_ROWS, NO_NODES = np.empty((0, 0)), np.empty(0)


class Points:
    """Values at many points, as attributes that are computed when they are first asked for.

    A field goes by its name, as ``w.u``, and its slope as ``w.u_x``. ``w.x`` and ``w.t`` are
    the place and the time.
    """

    def __init__(
        self, names: Mapping[str, Any], look_up: Callable[[str], Any], **known: Any
    ) -> None:
        vars(self).update(known, _names=names, _look_up=look_up)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_names":
            raise AttributeError(name)
        if name not in self._names:
            raise InputError(f"There is no w.{name}; choose from x, t, {', '.join(self._names)}.")
        vars(self)[name] = value = self._look_up(name)
        return value


@dataclass(frozen=True)
class Fused:
    """A sweep that is one compiled loop."""

    loop: Callable[[Array, Array, Array, Array], None]

    def __call__(self, t: float, y: Array, given: Array, nodal: Array, out: Array) -> None:
        """Run the loop, whose formulas do not depend on the time."""
        self.loop(y, given, nodal, out)


def variables_of(rows: Sequence[str]) -> dict[str, tuple[int, int]]:
    """Return the (row, order of derivative) of each name that a formula may use."""
    return {name + "_x" * order: (i, order) for i, name in enumerate(rows) for order in (0, 1)}


def at_quadrature(
    cells: Cells,
    variables: Mapping[str, tuple[int, int]],
    rows: Sequence[Array],
    nodal: Array = NO_NODES,
    **known: Any,
) -> Points:
    """Return the fields whose coefficients are `rows` at the quadrature points."""

    def look_up(name: str) -> Array:
        row, order = variables[name]
        values = cells.between_nodes(nodal) if order == NODAL else cells.evaluate(rows[row], order)
        values.flags.writeable = False  # flux and source share them
        return values

    return Points(variables, look_up, **known)


def make_sweep(
    terms: Callable[[Points], Terms],
    variables: Mapping[str, tuple[int, int]],
    cells: Cells,
    x: Array,
    compiled: bool,
    pure: bool = True,
) -> Sweep:
    """Return the sweep of some terms.

    Terms that are `pure`, pointwise arithmetic are compiled, or else taken a part at a time. Any
    others see all points at once.
    """
    if compiled and pure:
        formulas = _nonzero(terms(Points(variables, Formula)))
        return Fused(cells.fuse(formulas, variables))  # type: ignore[attr-defined]
    parts = cells.parts() if pure else [(cells, slice(0, None), slice(cells.size))]

    def sweep(t: float, y: Array, given: Array, nodal: Array, out: Array) -> None:
        for part, run, unknowns in parts:
            rows, places = [*y[:, unknowns], *given[:, unknowns]], x[:, run]
            nodes = nodal[run.start :][: places.shape[1] + 1]
            w = at_quadrature(part, variables, rows, nodes, x=places, t=t)
            for (row, order), values in _nonzero(terms(w)).items():
                if order == MAXIMUM:
                    out[row, run] = np.broadcast_to(values, places.shape).max(axis=0)
                else:
                    out[row, unknowns] += part.integrate(values, order)

    return sweep


def _nonzero(terms: Terms) -> Terms:
    return {key: v for key, v in terms.items() if not (isinstance(v, int | float) and v == 0)}
