"""An outlet whose discharge follows its level."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks as check
from ..._immutable import cached_property
from ..._types import TINY, Values
from ...errors import InputError
from ...io.tabulated import Tabulated, as_record
from ...kernels.tracing.lookup import Lookup
from ...kernels.tracing.tape import Formula, traceable
from . import riemann
from .conditions import End, EndTraits, as_flow, celerity_of, inside_of
from .edge import Edge

#: The steps of Newton's method in a piece of a table. They gain most where the flow is critical.
NEWTON_STEPS = 6

#: A level beyond all others, whose celerity is still a number.
FAR = 1e30


def _covered_levels(end: Rating) -> tuple[float, float]:
    curve = end.curve
    if not isinstance(curve, Tabulated):
        return -np.inf, np.inf
    slack = 1e-9 * np.ptp(curve.x)
    return curve.x[0] - slack if curve.y[0] else -np.inf, curve.x[-1] + slack


@dataclass(frozen=True)
class Rating(End):
    """An outlet with a rating curve, such as a weir's or a gauging station's.

    Parameters
    ----------
    curve : callable or Tabulated
        The discharge that leaves, which is never negative, as a rising function of the level
        of the surface. That level is on the datum of the bed, so it is no depth. A table must
        cover the levels of the run, but one that starts at no discharge holds below that too.
        A table is compiled, and so is far quicker than a function.
    """

    curve: Callable[[Any], Any]

    end_traits = EndTraits(is_predictable=True, calls=("curve",), levels=_covered_levels)

    def __post_init__(self) -> None:
        curve = as_record(self.curve)
        if not callable(curve):
            raise InputError(f"curve must be a function of the level, but is {check.show(curve)}.")
        if isinstance(curve, Tabulated) and (curve.y[0] < 0 or (np.diff(curve.y) < 0).any()):
            raise InputError(
                "A rating curve gives the discharge that leaves against the level, so it must "
                f"rise from 0 or more, but its values are {check.show(curve.y.tolist())}."
            )
        object.__setattr__(self, "curve", curve)

    @traceable
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the water at which the curve and the outgoing wave agree."""
        inside = inside_of(edge)
        # Between the critical flow, or a jump that stands at the end, and water at rest.
        critical = (2 * inside.c - inside.u) / 3
        lowest = np.where(-inside.u > inside.c, riemann.after_a_jump(inside).c, critical)
        highest = inside.c - inside.u / 2
        solve = self._in_the_table if type(self.curve) is Tabulated else self._on_the_curve
        c = solve(edge, np.maximum(lowest, 0.0), np.maximum(highest, 0.0))
        # Otherwise the curve would take more than can arrive.
        is_held_back = (highest > 0) & (c > lowest)
        if not isinstance(c, Formula) and is_held_back:
            self._require_covered(edge.bed + c * c / edge.gravity)
        c = np.where(is_held_back, c, celerity_of(0.0, edge))
        return as_flow(riemann.with_celerity(c, inside), edge)

    def _in_the_table(self, edge: Edge, lowest: Values, highest: Values) -> Values:
        """Find the piece of the table by bisection, and the celerity in it by Newton's method."""
        table, count = self._pieces
        place: Values = 0.0
        for k in reversed(range(count.bit_length() - 1)):
            later = place + 3.0 * 2**k
            c = celerity_of(table[later] - edge.bed, edge)
            arrives = _outflow(edge, c)[0] > table[later + 1.0]
            place = np.where((c <= lowest) | ((c < highest) & arrives), later, place)
        level, discharge, slope = (table[place + k] for k in (0.0, 1.0, 2.0))
        low = np.maximum(celerity_of(level - edge.bed, edge), lowest)
        high = np.minimum(celerity_of(table[place + 3.0] - edge.bed, edge), highest)
        c = np.clip(edge.celerity, low, high)
        for _ in range(NEWTON_STEPS):
            outflow, by_celerity = _outflow(edge, c)
            excess = outflow - discharge - slope * (edge.bed + c * c / edge.gravity - level)
            fall = np.maximum(slope * 2 * c / edge.gravity - by_celerity, TINY)
            c = np.clip(c + excess / fall, low, high)
        return c

    def _on_the_curve(self, edge: Edge, lowest: Values, highest: Values) -> Values:
        from scipy.optimize import brentq  # slow to import

        u = float(edge.velocity)
        ahead = float(inside_of(edge).c)

        def excess(c: float) -> float:
            is_smooth = c < riemann.SMOOTH * ahead  # which is far quicker, and the same
            change = 2 * (c - ahead) if is_smooth else riemann.velocity_change(c, ahead)[0]
            depth = c * c / edge.gravity
            return float(-edge.width * depth * (u + change) - self._discharge(edge.bed + depth))

        low = float(lowest)
        high = float(highest)
        if not (high > 0 and excess(low) > 0):
            return low
        return float(brentq(excess, low, high, xtol=1e-15 * high)) if excess(high) < 0 else high

    @cached_property
    def _pieces(self) -> tuple[Lookup, int]:
        """The level, the discharge and the slope at the foot of each piece, and their count."""
        curve = self.curve
        assert isinstance(curve, Tabulated)
        count = 1 << (curve.x.size + 1).bit_length()
        padding = 1, count - 1 - curve.x.size
        levels = np.pad(curve.x, padding, constant_values=(-FAR, FAR))
        slopes = np.pad(np.append(np.diff(curve.y) / np.diff(curve.x), 0.0), padding)
        return Lookup(np.column_stack([levels, np.pad(curve.y, padding, "edge"), slopes])), count

    def _discharge(self, level: float) -> float:
        curve = self.curve
        if isinstance(curve, Tabulated):  # the search may leave the table, if the answer does not
            return float(curve(min(max(level, curve.x[0]), curve.x[-1])))
        value = check.number(curve(level), f"The rating curve at the level {level:g}")
        if value < 0:
            raise InputError(
                f"The rating curve must not be negative, but is {value:g} at {level:g}."
            )
        return value

    def _require_covered(self, level: Values) -> None:
        low, high = _covered_levels(self)
        if isinstance(self.curve, Tabulated) and (level < low or level > high):
            raise InputError(
                f"The outlet's level is {level:.6g}, but the rating curve covers "
                f"[{self.curve.x[0]:g}, {self.curve.x[-1]:g}]. It is not extended; add points to "
                "cover it."
            )


def _outflow(edge: Edge, c: Values) -> tuple[Values, Values]:
    """Return the discharge that leaves if the end has a celerity, and its derivative by that."""
    change, by_celerity = riemann.velocity_change(c, inside_of(edge).c)
    velocity = -(edge.velocity + change)
    per_square = edge.width / edge.gravity
    return per_square * c * c * velocity, per_square * c * (2 * velocity - c * by_celerity)
