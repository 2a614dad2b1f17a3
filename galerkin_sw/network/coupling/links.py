"""A structure between two places."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np

from ... import _checks as check
from ..._types import EPSILON, TINY
from ...errors import InputError, InvalidStateError
from ...integrators.differences import FORWARD_STEP
from ...io.tabulated import calendar_of
from ...kernels.schedule.operations import Access
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points
from ...kernels.tracing.listing import needed
from ...kernels.tracing.tape import Tape, are_traceable
from ...operators.scheme.views import is_traced
from ...operators.signals import checked_signal
from ..structure import Structure, has_finite_slopes
from .board import Board, add, plus, total
from .places import WATER, Place, Pool

#: The depth that a difference in a level is scaled by, in drying depths. For a pond that is 10 cm,
#: so that the difference is far below the smoothing of a drowned weir.
DEPTH_SCALE = 10.0

#: The fall below which a user's law is made linear, as a share of that depth: 1 mm for a pond.
LINEAR_FALL = 0.01

#: The factor on a law's secant. Steps at their limit of stability would swing about a reversal.
SECANT_FACTOR = 2.0

#: The distances at which a pool looks ahead, in drying depths: from 1 mm to 1 m for a pond.
LOOK_AHEAD = 0.1, 0.4, 1.6, 6.4, 25.0, 100.0

#: The longest explicit step times the rate that bounds it, which for RK4 is 2.8.
STABILITY_LIMIT = 3.0

#: The change of level at which a law is tested for a jump, in nudges: some microns for a pond.
NEAR = 1e3

#: The change that it is compared with, over which even a fourth root changes three times more.
FAR = 400 * NEAR


class DischargeLaw:
    """The `discharge` of a structure, with its signals on a board.

    Attributes
    ----------
    name : str
    structure : Structure
    """

    def __init__(
        self, board: Board, name: str, structure: Structure, gravity: float | None
    ) -> None:
        self.name = name
        self.structure = structure
        self._gravity = gravity or structure.gravity
        dated = [key for key, value in vars(structure).items() if calendar_of(value)]
        self._signals = {}
        for key in dict.fromkeys([*structure.signals, *dated]):
            title = f"the {key} of {name!r}"
            if callable(data := checked_signal(getattr(structure, key), title)):
                self._signals[key] = board.follow(data, title)

    def may_read_the_time(self) -> bool:
        """Tell whether the discharge may depend on the time other than by its signals."""
        if not are_traceable(self.structure.discharge):
            return True
        tape = Tape()
        time = tape.input("t")
        try:
            flow = self.at(Points(lambda name, _: tape.input(name), t=time))(*map(tape.input, "ud"))  # type: ignore[arg-type]
            return time.place in needed(dict(enumerate(tape.nodes)), [tape.place_of(flow)])
        except Exception:  # a library may refuse a placeholder in any way
            return True

    def at(self, w: Points) -> Callable[[Any, Any], Any]:
        """Return the discharge as a function of the two levels, at the time of a formula."""
        changes: dict[str, Any] = {}
        if self._gravity != self.structure.gravity:
            changes["gravity"] = self._gravity
        if is_traced(w):
            changes |= {key: _at_its_time(row(w), w.t) for key, row in self._signals.items()}
        structure: Any = copy.copy(self.structure) if changes else self.structure
        vars(structure).update(changes)
        if is_traced(w):
            return partial(structure.discharge, w.t)
        return partial(self._checked, structure, float(w.t))

    def _checked(self, structure: Structure, t: float, up: float, down: float) -> float:
        if not math.isfinite(up + down):
            raise InvalidStateError(f"the levels at {self.name!r} are not finite")
        flow = structure.discharge(t, float(up), float(down))
        if isinstance(flow, float) and math.isfinite(flow):
            return flow
        try:
            return check.number(flow, "Its discharge")
        except InputError as error:
            raise InputError(
                f"{self.name!r} fails between the levels {up:.6g} and {down:.6g} at t = {t:g}. "
                f"{error} It must answer for any levels, also if they are reversed or low."
            ) from None


def _at_its_time(value: Any, now: Any) -> Callable[[Any], Any]:
    def signal(t: Any) -> Any:
        if t is not now:
            raise TypeError("a signal is traced only at the time of the stage")
        return value

    return signal


class Link:
    """Passes a share of a law's discharge between two places, as far as they have the water.

    Attributes
    ----------
    law : DischargeLaw
    sides : pair of Place
    flow : Row
    slopes : pair of Row
        By how much more each side loses as its head rises.
    """

    def __init__(
        self, board: Board, law: DischargeLaw, up: Place, down: Place, share: float = 1.0
    ) -> None:
        self.law = law
        self.sides = up, down
        self._share = share
        self.flow = board.number(f"the flow of {law.name!r}")
        self.slopes = board.number("its slope by one head"), board.number("that by the other")
        self._jump = board.number("a jump in its discharge")
        self._depth = DEPTH_SCALE * min(side.drying_depth for side in self.sides)

    @property
    def physics(self) -> list[Callable[..., object]]:
        """What must be traceable for `answer` to be compiled."""
        return [self.law.structure.discharge]

    def find_flow(self, w: Points) -> Terms:
        """Find the flow through a structure, for the heads on its two sides."""
        return {self.flow: self._flow_at(w)(*(side.head(w) for side in self.sides))}

    def answer(self, w: Points) -> Terms:
        """Find the flow through a structure, and its derivatives by the heads on its two sides."""
        flow_between = self._flow_at(w)
        up, down = (side.head(w) for side in self.sides)
        nudge = self._nudge(w)
        flow = flow_between(up, down)
        return {
            self.flow: flow,
            self.slopes[0]: plus(flow_between(up + nudge, down) - flow) / nudge,
            self.slopes[1]: plus(flow - flow_between(up, down + nudge)) / nudge,
        }

    def outflow(self, w: Points, side: int) -> Any:
        """Return the flow out of one side."""
        return (1 - 2 * side) * self.flow(w)

    def fall(self, w: Points) -> Any:
        """Return the difference of the heads."""
        return self.sides[0].head(w) - self.sides[1].head(w)

    def conductance(self, w: Points, side: int) -> Any:
        """Return the slope by which an explicit step must go, so that one side does not overshoot.

        That is the secant up to equal levels, since a free flow does not yet feel the lower one.
        """
        other = self.sides[1 - side].head(w)
        when_level = self._flow_at(w)(other, other)
        secant = abs(self.flow(w) - when_level) / (abs(self.fall(w)) + self._nudge(w))
        found = np.maximum(self.slopes[side](w), SECANT_FACTOR * secant)
        return reduce(np.maximum, self._conductances_ahead(w, side), found)

    def add_check(self, program: Program) -> None:
        """Add what refuses a law that jumps at the present levels, about which all would swing."""
        program.scalars(self._find_a_jump, self.physics)
        with program.when(self._jump):
            program.call(self._refuse, Access())

    def deliver(self, w: Points) -> Terms:
        """Move the water through a structure."""
        terms: Terms = {}
        for side, place in enumerate(self.sides):
            add(terms, place.gains[WATER], -self.outflow(w, side))
        return terms

    def carry(self, w: Points) -> Terms:
        """Move the tracers through a structure."""
        terms: Terms = {}
        up, down = self.sides
        for name in up.concentrations:
            ahead, back = (plus(self.outflow(w, side)) for side in (0, 1))
            flux = ahead * up.concentrations[name](w) - back * down.concentrations[name](w)
            add(terms, up.gains[name], -flux)
            add(terms, down.gains[name], flux)
        return terms

    def _flow_at(self, w: Points) -> Callable[[Any, Any], Any]:
        """Return its flow as a function of the two heads, at the time of a formula."""
        return partial(self._limited, self._law_at(w), is_traced(w))

    def _law_at(self, w: Points) -> Callable[[Any, Any], Any]:
        law = self.law.at(w)
        is_smooth = has_finite_slopes(self.law.structure)
        return law if is_smooth else partial(self._eased, law, is_traced(w))

    def _eased(self, law: Callable[[Any, Any], Any], is_a_trace: bool, up: Any, down: Any) -> Any:
        """Return a law's flow, but linear in a small fall, where a square root has no slope."""
        fall = abs(up - down)
        easing = LINEAR_FALL * self._depth
        if not is_a_trace and fall >= easing:
            return law(up, down)
        high = np.maximum(up, down)
        pairs = zip((up, down), self.sides, strict=True)
        apart = [
            np.where(level < high, np.minimum(level, np.maximum(high - easing, side.bed)), level)
            for level, side in pairs
        ]
        share = fall / (abs(apart[0] - apart[1]) + TINY)
        flow = law(*apart)
        return np.where(share < 1, share * flow + (1 - share) * law(high, high), flow)

    def _conductances_ahead(self, w: Points, side: int) -> Iterator[Any]:
        """Yield the secants to some levels that a pool is bound for, so that no step leaps a ramp.

        A step need not allow for one if it stops short of the level before it.
        """
        pool = self.sides[side]
        if not isinstance(pool, Pool):
            return
        gain = total(pool.gains[WATER], w)
        heads = [each.head(w) for each in self.sides]
        flow_between = self._flow_at(w)
        before = 0.0
        for distance in (pool.drying_depth * each for each in LOOK_AHEAD):
            heads[side] = pool.head(w) + np.sign(gain) * distance
            secant = abs(flow_between(*heads) - self.flow(w)) / distance
            yield np.minimum(secant, STABILITY_LIMIT * abs(gain) / before) if before else secant
            before = distance

    def _find_a_jump(self, w: Points) -> Terms:
        """Find a change of a structure's discharge that does not shrink with that of the levels."""
        law = self._law_at(w)
        up, down = self.sides

        def flow(nudges: float) -> Any:
            rise = nudges * self._nudge(w)
            heads = up.head(w) + rise, down.head(w) - rise / 2  # so that the fall changes too
            return law(np.maximum(heads[0], up.bed), np.maximum(heads[1], down.bed))

        lowest, below, above, highest = map(flow, (-FAR, -NEAR, NEAR, FAR))
        within = abs(above - below)
        beyond = abs(highest - above) + abs(below - lowest)
        return {self._jump: np.where(within > beyond + FORWARD_STEP * abs(above), within, 0.0)}

    def _refuse(self) -> None:
        """Name the structure that jumps."""
        raise InputError(
            f"The discharge of {self.law.name!r} jumps by {self._jump.values[0]:.3g} at the levels "
            "that it has come to, so the water would swing about them without end. Let it change "
            "over a few centimetres of level, as with np.clip."
        )

    def _nudge(self, w: Points) -> Any:
        size = sum(abs(side.head(w)) for side in self.sides)
        return FORWARD_STEP * self._depth + 100 * EPSILON * size

    def _limited(self, law: Callable[[Any, Any], Any], is_a_trace: bool, *heads: Any) -> Any:
        """Return the flow, less what the law would still draw from a side that is empty."""
        levels = [np.maximum(head, side.bed) for head, side in zip(heads, self.sides, strict=True)]
        flow = law(*levels)
        sill = self.law.structure.lowest_opening()
        for k, (head, side) in enumerate(zip(heads, self.sides, strict=True)):
            if side.bed <= (-np.inf if sill is None else sill):
                continue
            if is_a_trace or head < side.empty_level + side.drying_depth:
                lack = 1 - side.fullness(head)
                way = 1 - 2 * k
                when_empty = law(*(side.bed if j == k else z for j, z in enumerate(levels)))
                flow = flow - way * lack * plus(way * when_empty)
        return self._share * flow
