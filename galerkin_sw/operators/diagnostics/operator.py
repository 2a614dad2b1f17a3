"""The warnings of any operator, and its words for where something goes wrong."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Diagnostic, Diagnostics
from ..interfaces import Operator, wave_speeds_of
from ..layout import Layout
from ..overrides import Overrides
from .checks import GrowthCheck, Remedies, WallCheck
from .coupling import require_coupling


class OperatorDiagnostics(Diagnostics):
    """Tells places by their x.

    Attributes
    ----------
    remedies : Remedies
    """

    def __init__(self, operator: Operator, overrides: Overrides, layout: Layout) -> None:
        self._operator = operator
        self._has_own_rhs = "rhs" in overrides.own
        self._layout = layout
        self.remedies = Remedies()

    @property
    def likely_cause(self) -> str:
        """The end of the message of a failed run."""
        return self.remedies.likely_cause

    def checks(self, start: BoundedState) -> list[Diagnostic]:
        """Refuse cells that nothing couples, and else return the checks for a run."""
        with np.errstate(all="ignore"):
            require_coupling(self._operator, start, self._transports)
        return self._checks(start)

    def place_of_trouble(self, now: BoundedState) -> str:
        """Say where a field changes most across a cell, and where any fastest waves are."""
        space = self._layout.space
        slopes = np.max([np.abs(space.quadrature.evaluate(row, 1)) for row in now.y], axis=0)
        steepest = space.quadrature.x.flat[np.argmax(slopes * space.widths)]
        place = f"it was steepest near x = {steepest:.6g}"
        speeds = wave_speeds_of(self._operator, now.t, now.y)
        if not np.ptp(speeds):
            return place
        return f"{place}, with the fastest waves near x = {space.nodes[speeds.argmax()]:.6g}"

    def gain(self, change: Array) -> Array:
        """Return what a change adds to the first field, at the quadrature points."""
        return self._layout.space.quadrature.evaluate(change[0]).ravel()

    def unrest(self, changes: Array, size: float) -> str:
        """Say where the first field swings, or where it rises or falls."""
        gains = np.array([self.gain(change) for change in changes])
        place = abs(gains).sum(axis=0).argmax()
        x = self._layout.space.quadrature.x.flat[place]
        if np.ptp(np.sign(gains[:, place])):
            return (
                f"it keeps swinging by {size:.2g} near x = {x:.6g}. The flow may be unsteady "
                "there, or else try other cells there"
            )
        way = "rising" if gains[-1, place] > 0 else "falling"
        return (
            f"{self._layout.fields[0]} keeps {way}, most of all near x = {x:.6g}. "
            f"{self.remedies.unbalanced}"
        )

    def _checks(self, start: BoundedState) -> list[Diagnostic]:
        return [WallCheck(self._layout, start.y), GrowthCheck(self._operator, self._layout, start)]

    def _transports(self, start: BoundedState) -> bool:
        """Tell whether the equations are known to hold derivatives in space."""
        return start.fastest > 0 and not self._has_own_rhs
