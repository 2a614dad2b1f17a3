"""The state in a workspace."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..._immutable import cached_property
from ..._types import Array
from ...kernels.schedule.operations import Fill
from ...kernels.schedule.passes import Sweep
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points, Workspace
from ..layout import Layout
from ..time_data import TimeData


class Unknowns:
    """The rows of the fields and of their rates of change.

    They are named y0, y1, ... and dy0, dy1, ..., so that no part's row can have a field's name.

    Attributes
    ----------
    fields, loads : list of Row
        A load is the integrals of a field's terms, until the mass solve makes it its rate.
    y, dy : ndarray
        The fields and the loads, in the shape of a state.
    blocks : pair of ndarray
        `y` and `dy` with the unused columns that compiled loops may run into.
    after_loading : Program
        Sets the rows that follow from a state, for those who look at one outside a step.
    """

    def __init__(self, layout: Layout, work: Workspace, time_data: TimeData) -> None:
        self._work = work
        self._time_data = time_data
        self._size = layout.space.size
        extra = layout.quantities.budget_columns
        names = list(enumerate(layout.fields))
        self.fields, states = work.block({f"y{i}": name for i, name in names}, extra)
        self.loads, rates = work.block({f"dy{i}": f"{name}_t" for i, name in names}, extra)
        self.after_loading = Program(work)
        self.blocks = states, rates
        self.y = states[:, : layout.shape[1]]
        self.dy = rates[:, : layout.shape[1]]

    def clearing(self) -> Fill:
        """Return the operation that sets all loads to zero."""
        return Fill(self.blocks[1], 0.0, self.loads)

    def load(self, t: float, y: Array) -> None:
        """Put a state and its time in the workspace."""
        self.y[:] = y
        self._time_data.set(t, raw=True)
        if self.after_loading.entries:
            with np.errstate(all="ignore"):
                self.after_loading.run()

    def coefficients(self, t: float, y: Array, rows: Iterable[str]) -> Array:
        """Return a copy of some rows of coefficients, for a state."""
        self.load(t, y)
        return np.array([self._work[row][: self._size] for row in rows])

    def at_points(self, t: float, y: Array) -> Points:
        """Return the workspace at the quadrature points, as arrays, for a state."""
        self.load(t, y)
        return self.points()

    def points(self) -> Points:
        """Return the workspace at the quadrature points, as arrays, for the state that it holds."""
        return self._sweep.points(self._work.cells, slice(0, None), slice(self._size), self._work.x)

    def entries(self, t: float, y: Array) -> Points:
        """Return the workspace as a formula of single numbers sees it, for a state."""
        self.load(t, y)
        return self._work.entries()

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self._work, lambda _: {})
