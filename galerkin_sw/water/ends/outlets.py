"""An outlet at the normal depth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import _checks as check
from ..._types import TINY, Values
from ...errors import InputError
from ...kernels.tracing.tape import traceable
from . import riemann
from .conditions import End, EndTraits, as_flow, inside_of
from .edge import Edge
from .riemann import Stream

SECANT_STEPS = 6


def _require_normal_flow(end: NormalDepth, friction: object, slope: float) -> None:
    if friction is None:
        raise InputError("NormalDepth needs friction to balance; pass friction=Manning(n) too.")
    if end.slope is None and not slope > 1e-12:
        raise InputError(
            f"NormalDepth needs a bed that falls towards the end, but its fall there is "
            f"{slope:.3g}. Give the river's mean slope as NormalDepth(slope=...)."
        )


def _its_slope(end: NormalDepth, slope: float) -> str:
    return f"takes the slope {end.slope or slope:.4g}" + " from the bed" * (end.slope is None)


@dataclass(frozen=True)
class NormalDepth(End):
    """An outlet beyond which the river goes on uniformly, with its friction balancing its slope.

    The channel must have a `Friction`. On a steep slope the water leaves freely.

    Parameters
    ----------
    slope : float, optional
        The fall per unit length beyond the end. By default it is the bed's at the end, which
        the channel's `explain` tells.
    """

    slope: float | None = None

    end_traits = EndTraits(is_predictable=True, requirement=_require_normal_flow, remark=_its_slope)

    def __post_init__(self) -> None:
        if self.slope is not None:
            object.__setattr__(self, "slope", check.positive(self.slope, "NormalDepth's slope"))

    @traceable
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the water that has the friction slope of the river beyond."""
        inside = inside_of(edge)
        friction = edge.friction
        _require_normal_flow(self, friction, edge.bed_slope)  # as another end may have called it
        assert friction
        target = np.sqrt(self.slope or edge.bed_slope)
        start = riemann.after_a_jump(inside)
        reach = np.maximum(2 * start.c - start.u, riemann.NO_CELERITY)

        def excess(c: Values) -> Values:  # nearly linear, from the critical flow to none
            return np.sqrt(abs(friction(c * c / edge.gravity, reach - 2 * c))) - target

        old = reach / 2
        new = np.clip(start.c, reach / 3, 0.499 * reach)
        before = -target
        for _ in range(SECANT_STEPS):
            now = excess(new)
            change = now - before
            step = now * (new - old) * change / (change * change + TINY)
            old = new
            new = np.clip(new - step, reach / 3, reach / 2)
            before = now
        free = (-inside.u > inside.c) & (new <= start.c)
        return as_flow(riemann.pick(free, inside, Stream(2 * new - reach, new)), edge)
