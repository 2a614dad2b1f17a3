"""The layer that each quadrature point is in, kept at hand between the stages."""

from __future__ import annotations

import numpy as np

from ..._types import Mask
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import On, Points, Workspace
from .layer import Layer
from .layers import Layers


class HeldLayers:
    """Holds each point's layer in rows, since a search of the tables is ten times the other work.

    The water seldom leaves a layer. What is held follows from the area alone, so a run does not
    depend on what was held before.
    """

    def __init__(self, work: Workspace, layers: Layers) -> None:
        self._layers = layers
        self._foot = [work.row(On.POINTS, n, f"the {n} of each layer", 0.0) for n in Layer._fields]
        self._top = work.row(On.POINTS, "top", "the area at the top of each layer", -np.inf)
        self._is_left = work.row(On.CELLS, "left", "1 where the water has left its layer")

    def follow(self, program: Program) -> None:
        """Add to a program what brings the rows up to date."""
        program.sweep(self._check)
        program.sweep(self._search, within=self._is_left)

    def water(self, w: Points) -> Layer:
        """Return the water at the points."""
        foot = self._held(w)
        return foot.raised(foot.rise_to(w.area))

    def _held(self, w: Points) -> Layer:
        return Layer(*(row(w) for row in self._foot))

    def _has_left(self, w: Points) -> Mask:
        return (w.area >= self._top(w)) | (np.maximum(w.area, 0.0) < self._held(w).area)

    def _check(self, w: Points) -> Terms:
        """See where the water has left its layer of the section."""
        return {self._is_left: np.where(self._has_left(w), 1.0, 0.0)}

    def _search(self, w: Points) -> Terms:
        """Look up the new layer there."""
        foot, top = self._layers.at(w.x).layer_of(w.area)
        has_left = self._has_left(w)
        pairs = zip([*self._foot, self._top], [*foot, top], strict=True)
        return {row: np.where(has_left, value, row(w)) for row, value in pairs}
