"""The checks of a channel's data, at the start of a run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._types import Array, Data
from ...io.tabulated import Tabulated
from ...operators.diagnostics.resolution import check_data
from ...operators.diagnostics.sampling import warn_if_missed
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.field import Field
from ..friction import Friction, Manning


class DataDiagnostics(Part):
    """Looks for a roughness or a rock that falls between the points of the mesh."""

    def __init__(self, true_bed: Data, friction: Friction | None) -> None:
        self._true_bed = true_bed
        self._friction = friction

    def attach(self, scheme: Scheme) -> None:
        """Add the checks of the roughness and of rocks."""
        self._scheme = scheme
        scheme.run.starters += self._check_roughness, self._check_cover

    def _check_roughness(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        if isinstance(self._friction, Manning):
            warn_if_missed(self._scheme.space, self._friction.n, "a roughness")

    def _check_cover(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        """Without shores, refuse a rock above the water even if the projections pass over it."""
        scheme = self._scheme
        nodes = scheme.space.nodes
        if not scheme.mass.lumping and not isinstance(data["eta"], Field):
            tables = (d.x for d in (self._true_bed, data["eta"]) if isinstance(d, Tabulated))
            x = np.concatenate([nodes, scheme.work.x.ravel(), *tables])
            check_data(scheme, data, np.clip(x, nodes[0], nodes[-1]))
