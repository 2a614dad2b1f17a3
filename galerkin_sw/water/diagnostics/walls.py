"""The warning that dispersion has faded out at an end that was a wall after all."""

from __future__ import annotations

from ...errors import GalerkinWarning
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Observation
from ...operators.layout import Layout
from ...spaces.quadrature import SIDES
from .. import budget


class UndeclaredWall:
    """Sees whether a subclass of `Wall` with a `flow` of its own has let nothing pass in a run."""

    def __init__(self, layout: Layout, side: int, start: BoundedState) -> None:
        self._entry = 0, layout.budget_column(budget.LEFT + side)
        self._side = side
        self._start = start.t
        self._first = start.y[self._entry]

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning at the end of a run in which nothing has passed."""
        if not (look.final and look.t > self._start and look.y[self._entry] == self._first):
            return None
        return GalerkinWarning(
            f"Nothing has passed the {SIDES[self._side]} end, but its own flow may let water pass, "
            "so dispersion has faded out there. If it is a wall, set end_traits = "
            "gsw.Wall.end_traits in its class."
        )
