"""Telling when a mesh no longer resolves a solution."""

import numpy as np

from .._types import Array
from ..errors import ResolutionWarning
from .operator import SpatialOperator


class ResolutionCheck:
    """Compares the slopes of the fields with their own projections.

    The two differ by O(hᵖ) for a smooth field, and by as much as the slope itself for ripples at
    the scale of the mesh, which a front that is too steep sheds.
    """

    def __init__(self, operator: SpatialOperator, advice: str) -> None:
        self._operator, self._advice = operator, advice
        self._steepest = 0.0  # so far: a standing wave is flat twice in a period

    def __call__(self, t: float, y: Array) -> ResolutionWarning | None:
        """Return a warning if the state is not resolved."""
        space, cells = self._operator.space, self._operator._cells
        defect, place = 0.0, 0
        for row in y:
            slope = cells.evaluate(row, 1)
            smooth = cells.evaluate(space._mass.solve(cells.integrate(slope)))
            misfit = np.abs(slope - smooth) * space.widths
            defect, place = max((defect, place), (float(misfit.max()), int(misfit.argmax())))
            self._steepest = max(self._steepest, float(np.abs(slope * space.widths).max()))
        noise = 1e-10 * max(1.0, float(np.abs(y[:, : space.size]).max()))
        if defect <= max(0.03, 0.3**space.degree) * self._steepest + noise:
            return None
        return ResolutionWarning(
            f"At t = {t:.6g} the mesh does not resolve the solution near "
            f"x = {space._points.flat[place]:.4g}, so what follows is not reliable. {self._advice}"
        )
