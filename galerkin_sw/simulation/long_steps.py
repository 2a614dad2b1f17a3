"""Choosing long steps, such as those of `Rosenbrock`, and explicit ones where they are better."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from .._immutable import cached_property
from .._types import Array
from ..errors import InvalidStateError
from ..integrators.bounds import BoundedState
from ..integrators.methods import RK4
from ..integrators.report import StepReport
from ..integrators.semidiscretisation import FrozenStep
from ..results.plan import DEFAULT_CFL, Plan
from .adaptive import AdaptiveSteps
from .control import CourantSteps, StepController, next_time
from .growing_modes import GrowingModes
from .stepper import Stepper

#: The explicit steps that cost as much as an implicit one, and as one whose stages each find anew
#: where the finite volumes take over.
IMPLICIT_COST_RATIO, ROUGH_COST_RATIO = 8.0, 24.0

#: The share by which an implicit step gains favour with each explicit one, and the explicit steps
#: in a row that halve it. So a try that fails comes after fifty steps, then ever more seldom.
RECOVERY, PATIENCE = 0.03, 200

#: The explicit steps between two searches for a stiff term. A search costs about four of them.
BETWEEN_LOOKS = 32

#: The error of a fixed step, in default tolerances, from which it has met a bore.
MAX_FIXED_STEP_ERROR = 100.0


class LongSteps(StepController):
    """Has explicit steps at hand, for states that a long step cannot take."""

    def __init__(
        self, stepper: Stepper, plan: Plan, memory: Mapping[str, float], first: BoundedState
    ) -> None:
        super().__init__(stepper, plan, memory, first)
        by_cfl = replace(plan, dt=None, tolerance=None, cfl=DEFAULT_CFL)
        self._explicit = CourantSteps(stepper.with_method(RK4()), by_cfl, {}, first)
        self._explicit_in_a_row = int(memory.get("explicit_in_a_row", 0))
        self._hidden_rate = memory.get("hidden_rate", 0.0)

    @property
    def memory(self) -> dict[str, float]:
        """The proposal, and when the last search for a stiff term was and what it found."""
        search = {"explicit_in_a_row": self._explicit_in_a_row, "hidden_rate": self._hidden_rate}
        return super().memory | search

    def reading(self, before: BoundedState, t: float) -> Array:
        """Return the coefficients at a time within the last step."""
        if self._explicit_in_a_row:
            return self._explicit.reading(before, t)
        return super().reading(before, t)

    def _note_long_step(self, now: BoundedState, new: BoundedState) -> BoundedState:
        self._explicit_in_a_row = 0
        self.explicit_steps_replaced = max((new.t - now.t) / self._stable_step(now), 1.0)
        return new

    def _step_explicitly(self, now: BoundedState, stop: float) -> BoundedState:
        self.explicit_steps_replaced = 1.0
        count = self._explicit_in_a_row
        if count % BETWEEN_LOOKS == 0 or count.bit_count() == 1:  # more often at first
            self._look_for_hidden_modes(now)
        self._explicit_in_a_row += 1
        rate = max(self._hidden_rate, self._hidden_at_first)
        self._explicit.proposal = 1 / rate if rate else None
        return self._explicit.advance(now, stop)

    def _look_for_hidden_modes(self, now: BoundedState) -> None:
        """Find the rate of any stiff term, which may have set in since the start."""
        soon = now._replace(t=min(now.t + self._stable_step(now), self.plan.stops[-1]))
        self._hidden_rate = self._explicit.stepper.limit.stiffness.hidden_rate(soon)

    @cached_property
    def _hidden_at_first(self) -> float:
        return self._explicit.hidden_rate(self.first)

    def _stable_step(self, now: BoundedState) -> float:
        rate = max(self._explicit.stepper.limit.rate(now), self._hidden_rate)
        return DEFAULT_CFL / rate if rate else math.inf


class FixedLongSteps(LongSteps):
    """Takes the step that was asked for. At a front, explicit ones make up for one that fails.

    The `proposal` is the time up to which they do.
    """

    def __init__(
        self, stepper: Stepper, plan: Plan, memory: Mapping[str, float], first: BoundedState
    ) -> None:
        super().__init__(stepper, plan, memory, first)
        self._modes = GrowingModes({})

    def advance(self, now: BoundedState, stop: float) -> BoundedState:
        """Take the fixed step, or a shorter one onto `stop`."""
        assert self.plan.dt
        if self.proposal is not None and now.t < self.proposal:
            return self._step_explicitly(now, self.proposal)
        t = next_time(now.t, stop, self.plan.dt, even=False)
        frozen = self.stepper.system.freeze(now.t, now.y)
        if now.safety.may_grow and not self.stepper.limit.breach:
            modes = self._modes.find(frozen, t - now.t, self.plan.stops[-1])
            self.stepper.limit.warn_if_outgrown(now.t, t - now.t, modes.real.max(initial=0.0))
        if not (now.safety.has_fronts or self.stepper.traits.is_plain):  # no estimate is needed
            return self._note_long_step(now, self.stepper.step(now, t))
        if not now.safety.has_fronts:
            report = self.stepper.attempt(frozen, t)
            return self._note_long_step(now, self._accept(frozen, t, report))
        if now.is_smooth:
            norm = self.stepper.system.error_norm(now.t, now.y)
            with suppress(InvalidStateError):
                report = self.stepper.attempt(frozen, t)
                if report.error(norm.share) < MAX_FIXED_STEP_ERROR:
                    return self._note_long_step(now, self._accept(frozen, t, report))
        self.proposal = t
        return self._step_explicitly(now, t)

    def _accept(self, frozen: FrozenStep, t: float, report: StepReport) -> BoundedState:
        new = self.stepper.accept(frozen, t, report)
        if not new.is_smooth:
            raise InvalidStateError("the state is no longer smooth")
        return new


class AdaptiveLongSteps(LongSteps, AdaptiveSteps):
    """Adapts the steps to their error and to the data. A short `proposal` brings explicit ones."""

    SAFETY, MAX_STEP_GROWTH = 0.85, 4.0

    def advance(self, now: BoundedState, stop: float) -> BoundedState:
        """Take a long step if one is worth its cost, and else an explicit one."""
        if not (now.is_smooth or now.fastest):  # all is dry, so nothing gives an error its scale
            return self._step_explicitly(now, stop)
        stable = self._stable_step(now)
        cost = IMPLICIT_COST_RATIO if now.is_smooth else ROUGH_COST_RATIO
        worthwhile = cost * stable if stable < math.inf else 0.0
        dt = self.proposal or min(worthwhile or math.inf, self._idle_step(now))
        # An explicit step meets no tolerance of its own, so in smooth water it stands in only for
        # the default.
        may_yield = not (self.plan.tolerance and now.is_smooth)
        shortest = worthwhile if now.safety.has_fronts and may_yield else 0.0
        if dt >= shortest:
            if new := self._adapt(now, stop, dt, shortest):
                return self._note_long_step(now, new)
            dt = self.proposal or 0.0
        recovery = 1 + RECOVERY / (1 + self._explicit_in_a_row / PATIENCE)
        self.proposal = recovery * max(dt, self.MAX_STEP_SHRINKAGE * worthwhile)
        return self._step_explicitly(now, stop)

    def _end_of_step(self, now: BoundedState, stop: float, dt: float) -> float:
        """Return the end of a step of at most `dt`, which may pass over the corners of a record."""
        dt = min(dt, self.plan.max_dt or math.inf)
        self._require_progress(now, stop, dt)
        return self._within_the_data(now.t, next_time(now.t, stop, dt, even=True))

    def _longest_next(self, taken: float, wanted: float) -> float:
        # A step that was cut short says little of a longer one.
        return max(self.MAX_STEP_GROWTH * taken, wanted)

    def _factor_after(
        self, failure: InvalidStateError, failures: int, now: BoundedState, t: float
    ) -> float:
        is_hopeless = now.safety.has_fronts and t - now.t < self._stable_step(now)
        return 0.0 if is_hopeless else self.MAX_STEP_SHRINKAGE
