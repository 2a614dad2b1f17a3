"""Warnings about ends that cannot do as they were told, or that do not suit the flow."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from ..._types import Array
from ...errors import GalerkinWarning
from ...integrators.diagnostics import Observation
from ..ends.edge import Edge

EdgeAt: TypeAlias = Callable[[float, Array], Edge]


class Choking:
    """Sees whether a `Discharge` draws more than can reach its end."""

    def __init__(self, edge_at: EdgeAt) -> None:
        self._edge_at = edge_at

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if the outflow is choked."""
        edge = self._edge_at(look.t, look.y)
        assert edge.data
        drawn = -edge.inward * edge.data["q"]
        most = max(-edge.outgoing / 3, 0) ** 3 / edge.gravity * edge.width
        if drawn <= 1.001 * most:
            return None
        units = "m²/s" if edge.width == 1 else "m³/s"
        return GalerkinWarning(
            f"At t = {look.t:.6g} Discharge draws {drawn:.4g} {units}, but only "
            f"{round(most, 20):.4g} can reach the end, so less leaves than was asked for. "
            "volume_balance() tells how much."
        )


class RiverAtAnOpenEnd:
    """Sees whether a river keeps leaving at a depth that its friction and slope do not give."""

    #: How far the friction slope may stray from its first value, and for how many decay times.
    STRAY, PATIENCE = 0.1, 3.0

    def __init__(self, edge_at: EdgeAt) -> None:
        self._edge_at = edge_at
        self._astray = 0.0

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if the river has long left at a wrong depth."""
        edge = self._edge_at(look.t, look.y)
        if not edge.friction or edge.bed_slope <= 0 or not 0 < -edge.velocity < edge.celerity:
            self._astray = 0.0
            return None
        now = float(edge.friction(edge.depth, -edge.velocity))
        first = float(edge.friction(edge.initial_depth, -edge.initial_velocity))
        # The sea has no friction slope to speak of, and a tide that is sent in turns.
        is_driven = edge.data and edge.data["incoming"]
        is_river = not is_driven and max(now, first) > edge.bed_slope / 2
        strayed = min(abs(now - first), abs(now - edge.bed_slope))
        astray = is_river and strayed > self.STRAY * edge.bed_slope
        self._astray = (self._astray + look.t - look.times[0]) * astray
        if self._astray * edge.gravity * max(now, first) < self.PATIENCE * -edge.velocity:
            return None
        return GalerkinWarning(
            f"At t = {look.t:.6g} the river leaves through Open with a friction slope of "
            f"{now:.3g}, on a bed that falls by {edge.bed_slope:.3g}, so its depth there is likely "
            "wrong. Open holds to the water that it started with; NormalDepth() follows the "
            "discharge."
        )
