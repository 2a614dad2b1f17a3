"""What a law's methods see of a workspace."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..._types import Array, Values
from ...errors import InputError
from ...integrators.differences import LEAST_SIZE
from ...kernels.schedule.workspace import Points, Row, read
from ...kernels.tracing.tape import Formula
from ...spaces.quadrature import Trace
from ...spaces.space import Space
from .unknowns import Unknowns


class Views:
    """Shows the fields by their own names.

    A *view* is the `w` that a law's methods get. Other formulas get the workspace's own names.

    Attributes
    ----------
    fields : tuple of str
    length : float
        That of the interval.
    names : dict
        The row of each name in a view.
    in_loads : dict
        Rows that take the place of some of those when the loads are made.
    at_the_ends : dict
        For names whose rows are on the quadrature points, the number that each end has instead.
    reads_curvature, reads_time : bool
        Whether any view has been asked for a second derivative, and for the time.
    shows_its_unknowns : bool
        Whether the fields are the unknowns themselves, as a level that follows from an area is not.
    sizes : dict
        For each field, the least size of which the step of a difference by it is a share.
    reads_sizes : bool
        Whether any formula has asked for those, so that they must be kept up to date.
    why_missing : str
        What a formula is told besides, if it reads a name that is not there.
    """

    def __init__(self, space: Space, fields: Sequence[str], unknowns: Unknowns) -> None:
        self._space = space
        self._unknowns = unknowns
        self.fields = tuple(fields)
        self.length = float(np.ptp(space.nodes))
        self.names = {"x": "x", "t": "t"}
        self.in_loads: dict[str, Row] = {}
        self.at_the_ends: dict[str, list[Row]] = {}
        self.reads_curvature = False
        self.reads_time = False
        self.shows_its_unknowns = True
        self.sizes = dict.fromkeys(fields, LEAST_SIZE)
        self.reads_sizes = False
        self.why_missing = ""
        for field, row in zip(fields, unknowns.fields, strict=True):
            self.show(field, row)

    def show(self, name: str, row: Row) -> None:
        """Let a view have a row of coefficients, and its derivatives."""
        self.names |= {name: row, f"{name}_x": f"{row}_x"}
        self.names.setdefault(f"{name}_xx", f"{row}_xx")  # unless that is the name of a field

    def view(self, w: Points, **replaced: Values) -> Points:
        """Return the view of a workspace, with some values replaced."""
        return self.view_of(lambda name: read(w, self.names[name]), **replaced)

    def view_of(self, look_up: Callable[[str], Values], /, **known: Values) -> Points:
        """Return a view whose values come from a function of their names."""

        def checked(name: str, _: int) -> Values:
            if name not in self.names:
                missing = f"There is no w.{name}; choose from {', '.join(self.names)}."
                raise InputError(f"{missing} {self.why_missing}".strip())
            self.reads_time |= name == "t"
            if self.names[name].endswith("_xx"):
                self._require_continuous_slopes(name)
            return look_up(name)

        return Points(checked, **known)

    def varied(self, view: Points, **replaced: Values) -> Points:
        """Return a view with some values replaced. Its `vars` are what has been read of it."""
        return self.view_of(lambda name: read(view, name), **replaced)

    def size(self, view: Points, field: str) -> Array:
        """Return the size of a field at the points of a view, for a difference by it."""
        self.reads_sizes = True
        return abs(read(view, field)) + self.sizes[field]

    def view_for_loads(self, w: Points) -> Points:
        """Return the view from which the loads are made."""
        return self.view_of(lambda name: read(w, self.in_loads.get(name) or self.names[name]))

    def view_at_ends(self, w: Points, ends: Sequence[Trace]) -> Points:
        """Return the view of some ends, in a formula of single numbers.

        Its arrays have an entry for each end. A formula is traced for one end at a time.
        """

        def look_up(name: str) -> Values:
            values: list[Values]
            if name in self.at_the_ends:
                values = [self.at_the_ends[name][end.side](w) for end in ends]
            else:
                values = [end.x if name == "x" else end.value(w, self.names[name]) for end in ends]
            return values[0] if is_traced(w) else np.array(values)

        return self.view_of(look_up, t=w.t)

    def coefficients(self, t: float, y: Array, names: Iterable[str]) -> Array:
        """Return a copy of the coefficients that formulas read under some names, for a state."""
        return self._unknowns.coefficients(t, y, [self.names[name] for name in names])

    def at_points(self, t: float, y: Array) -> Points:
        """Return the view of the quadrature points, for a state."""
        return self.view(self._unknowns.at_points(t, y))

    def at_ends(self, t: float, y: Array) -> Points:
        """Return the view of the two ends, for a state."""
        return self.view_at_ends(self._unknowns.entries(t, y), self._space.quadrature.ends)

    def at_each_end(
        self, w: Points, ends: Sequence[Trace], formula: Callable[[Points], Iterable[Values]]
    ) -> Sequence[Sequence[Values]]:
        """Return the results of a function of the view, for each end."""
        if is_traced(w):
            return [list(formula(self.view_at_ends(w, [end]))) for end in ends]
        return by_point(formula(self.view_at_ends(w, ends)), len(ends))

    def _require_continuous_slopes(self, name: str) -> None:
        space = self._space
        self.reads_curvature = True
        if not space.quadrature.has_continuous_slopes:
            raise InputError(
                f"w.{name} needs a space whose slopes are continuous, which {space} is not. Take "
                f"SplineSpace(mesh, {max(space.degree, 2)}) or HermiteSpace(mesh)."
            )


def is_traced(w: Points) -> bool:
    """Tell whether a formula is being run on placeholders."""
    return isinstance(w.t, Formula)


def by_point(results: Iterable[Values], count: int) -> list[list[float]]:
    """Regroup results, each an array or one number for all points, as a row for each point."""
    listed = list(results)
    table = np.empty((len(listed), count))
    for row, values in zip(table, listed, strict=True):
        row[:] = values
    return list(table.T.tolist())
