"""What the other parts of a channel know of dry land."""

from __future__ import annotations

from ..._types import Mask, Values
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points, Row


class Wetness:
    """Where there is water. As it stands, that is everywhere; `TroubledCells` knows better.

    Attributes
    ----------
    has_shores : bool
    is_any : Row or None
        With shores, it is 1 if any coefficient is left to finite volumes.
    """

    has_shores = False
    is_any: Row | None = None

    def film(self, w: Points) -> Values:
        """Return the depth up to which the land is dry, in a formula."""
        return 0.0

    def is_smooth(self, w: Points) -> Values:
        """Return 0 in the cells that are left to finite volumes and else 1, in a formula."""
        return 1.0

    def smooth_share(self, w: Points) -> Values:
        """Return the least share that the smooth scheme has anywhere in a cell, in a stencil."""
        return 1.0

    def is_troubled(self, w: Points) -> Values:
        """Return 1 if any coefficient is left to finite volumes and else 0, in a formula."""
        return 0.0

    def troubled_cells(self) -> Mask | None:
        """Tell which cells hold such a coefficient now, unless none does."""
        return None

    def is_dry(self, w: Points) -> Mask | bool:
        """Tell which coefficients are dry, in a stencil."""
        return False

    def replace_slopes(self, stage: Program, slope: Row) -> None:
        """Add to a stage what gives the troubled coefficients their own slope of the surface."""
