"""Choosing the steps: fixed, or by the CFL number."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping

from .._checks import round_off
from .._types import Array
from ..errors import InputError, InvalidStateError
from ..integrators.bounds import BoundedState
from ..integrators.drivers import IDLE_STEPS
from ..results.plan import MAX_STEPS, Plan
from .stepper import SAME_STEP, Stepper

#: Steps have collapsed when they are this much shorter than before, with this many still to go.
COLLAPSE, CRAWL = 1e-3, 1e5

#: How often a step is halved for the sake of a stiff part. A field that starts from nothing is as
#: far off at any length.
STIFF_CHECKS = 8


class StepController(ABC):
    """Takes one step after another.

    A step depends only on the state it starts from and on `memory`, so a run that is resumed
    repeats the steps of one that never stopped.

    Attributes
    ----------
    first : BoundedState
        The start of the run, even if this is a later part of it.
    proposal : float or None
        The next step, if it follows from the last; or the step of any modes beyond the waves.
    explicit_steps_replaced : float
        How many explicit steps the last step was as long as.
    """

    def __init__(
        self, stepper: Stepper, plan: Plan, memory: Mapping[str, float], first: BoundedState
    ) -> None:
        self.stepper = stepper
        self.plan = plan
        self.first = first
        self.proposal = memory.get("proposal")
        self.explicit_steps_replaced = 1.0

    @property
    def memory(self) -> dict[str, float]:
        """What it keeps from step to step, which a checkpoint holds."""
        return {} if self.proposal is None else {"proposal": self.proposal}

    @abstractmethod
    def advance(self, now: BoundedState, stop: float) -> BoundedState:
        """Take one step towards `stop`, and land on it exactly if it is within reach."""

    def reading(self, before: BoundedState, t: float) -> Array:
        """Return the coefficients at a time within the last step, which started from a state."""
        return self.stepper.reading(before, t)

    def _require_progress(self, now: BoundedState, stop: float, dt: float) -> None:
        if dt <= round_off(now.t, stop):
            raise self._collapse(now, dt)

    def _end_of_step(self, now: BoundedState, stop: float, dt: float) -> float:
        """Return the end of a step of at most `dt`, one of equal steps to a stop or corner."""
        if self.plan.max_dt and dt > self.plan.max_dt:
            dt = self.plan.max_dt
        self._require_progress(now, stop, dt)
        corner = self.stepper.system.drivers.next_corner(now.t, dt)
        return next_time(now.t, corner if corner < stop - 1e-6 * dt else stop, dt, even=True)

    def _collapse(self, now: BoundedState, dt: float) -> InvalidStateError:
        return InvalidStateError(
            f"the step has shrunk to {dt:.3g}, with waves at {now.fastest:.3g}"
        )

    def _idle_step(self, now: BoundedState) -> float:
        start = now.t if self.plan.start is None else self.plan.start
        return (self.plan.stops[-1] - start) / IDLE_STEPS


class FixedSteps(StepController):
    """Takes the step that was asked for, and warns if it is unstable."""

    def advance(self, now: BoundedState, stop: float) -> BoundedState:
        """Take the fixed step, or a shorter one onto `stop`."""
        assert self.plan.dt
        t = next_time(now.t, stop, self.plan.dt, even=False)
        limit = self.stepper.limit
        limit.check_bounds(now, t - now.t)
        if now.t == self.plan.start:
            limit.warn_if_unstable(now, t - now.t, limit.stiffness.at_the_start(now))
        limit.check_hidden_modes(now, t - now.t)
        return self.stepper.step(now, t)


class CourantSteps(StepController):
    """Takes a share of the stable step."""

    def __init__(
        self, stepper: Stepper, plan: Plan, memory: Mapping[str, float], first: BoundedState
    ) -> None:
        super().__init__(stepper, plan, memory, first)
        self._longest = 0.0
        self._refusal = _why_no_stable_step(stepper, plan)

    def advance(self, now: BoundedState, stop: float) -> BoundedState:
        """Take a stable step, and halve it if the result belies the bounds."""
        stepper = self.stepper
        cfl = self.plan.cfl
        assert cfl
        dt = self._stable_step(now, cfl)
        if dt > now.longest:
            dt = now.longest
        retries = now.safety.retries
        checks = STIFF_CHECKS
        while True:
            t = self._end_of_step(now, stop, dt)
            if cfl > 1:
                stepper.limit.check_bounds(now, t - now.t)
            try:
                new = stepper.step(now, t)
            except InvalidStateError:
                if cfl > 1 or not retries:
                    raise
                retries -= 1
            else:
                if checks and not stepper.has_followed(self.first, now, new):
                    checks -= 1
                # Forcing or an inflow can speed the waves up a great deal within one step.
                elif cfl > 1 or (t - now.t) * stepper.limit.rate(new) <= now.safety.overrun:
                    stepper.limit.check_hidden_modes(now, t - now.t)
                    return new
            dt = (t - now.t) / 2

    def hidden_rate(self, first: BoundedState) -> float:
        """Return one over the step of any modes of a run's first state beyond its bounds, or 0."""
        accurate = self.stepper.system.drivers.accurate_step(first, self.plan.stops[-1])
        hidden = max(self.stepper.limit.stiffness.hidden_rate(first), 1 / accurate)
        return hidden if hidden > self.stepper.limit.rate(first) else 0.0

    def _stable_step(self, now: BoundedState, cfl: float) -> float:
        rate = self.stepper.limit.rate(now)
        merely_decays = (
            now.decay and not now.frequency and self.stepper.limit.imaginary_interval == 0
        )
        if self._refusal and not merely_decays:
            adapts = self.stepper.traits.takes_long_steps
            lack = "takes no cfl" if adapts else "has no automatic step"
            raise InputError(f"{self.stepper.integrator} {lack}: {self._refusal}.")
        span = self.plan.stops[-1] - now.t
        if now.t == self.plan.start and (hidden := self.hidden_rate(now)):
            self.proposal = 1 / hidden
        rate = math.hypot(rate, 1 / self.proposal) if self.proposal else rate
        if not rate and self.stepper.system.drivers.can_stir and not self.plan.max_dt:
            return self._idle_step(now)
        if not (rate or now.expected or self.plan.max_dt):
            raise InputError(
                f"No wave moves at t = {now.t:g}, so there is no stable step to go by; give dt."
            )
        dt = cfl / rate if rate else span
        if now.expected and dt * IDLE_STEPS > span and not now.fastest:
            dt = min(dt, self._idle_step(now))
        if not self._longest and dt * MAX_STEPS < span:
            raise InputError(
                f"The automatic step is {dt:.3g}, so the run would take over {MAX_STEPS:.0e} "
                "steps. Check t_end, cfl, and the narrowest cell."
            )
        # While a higher frequency is expected, the steps so far are no measure of later ones.
        self._longest = dt if now.expected else max(dt, self._longest)
        usual = cfl / now.expected if now.expected else self._longest
        if dt * CRAWL < span and dt < COLLAPSE * usual:
            raise self._collapse(now, dt)
        return dt


def _why_no_stable_step(stepper: Stepper, plan: Plan) -> str:
    """Say why a method gives no stable step to go by, if it gives none."""
    interval = stepper.limit.imaginary_interval
    if interval == 0:
        return (
            "its stability region has no part of the imaginary axis, so it amplifies waves at "
            "every step size. Give a small dt or many steps, or use RK4()"
        )
    if not interval > 0:
        return (
            "its stability cannot be found from single steps. Give dt or steps, or set "
            "imaginary_interval and real_interval in its class"
        )
    if interval < math.inf or plan.max_dt:
        return ""
    if stepper.traits.takes_long_steps:
        return "it has no stability limit. Leave out cfl, and it adapts its steps to their error"
    or_else = ", or a tolerance" if stepper.traits.error_order else ""
    return f"it has no stability limit to go by. Leave out any cfl, and give dt or steps{or_else}"


def next_time(t: float, stop: float, dt: float, even: bool) -> float:
    """Return the end of a step of `dt`, or with `even` of one that divides the rest equally."""
    remaining = stop - t
    count = round(remaining / dt) or 1
    misfit = abs(remaining / count - dt) - SAME_STEP * dt
    if misfit > 0 and misfit > round_off(t, stop):
        if not even:
            return min(t + dt, stop)
        count = math.ceil(remaining / dt) or 1
    return stop if count == 1 else t + remaining / count
