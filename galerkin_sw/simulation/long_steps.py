"""Choosing the steps of `Rosenbrock`, and explicit ones where those are better."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._types import TINY, Array
from ..errors import InvalidStateError
from ..integrators.bounds import BoundedState
from ..integrators.error_norm import ErrorNorm
from ..integrators.linearised import Linearised
from ..integrators.methods import RK4
from ..integrators.rosenbrock import RosenbrockStep
from ..operators.state import State
from ..results.plan import DEFAULT_CFL, Plan
from .control import CourantSteps, StepController, next_time
from .stepper import Stepper

#: The explicit steps that cost as much as an implicit one.
IMPLICIT_COST_RATIO = 8.0

#: The factor by which an implicit step gains favour with each explicit one. A try that fails then
#: comes once in about fifty steps.
RECOVERY = 1.03

#: The explicit steps between two searches for a stiff term. A search costs about four of them.
BETWEEN_LOOKS = 32

#: The margin on the step that the estimate calls for, and the limits on its change.
SAFETY, MAX_STEP_GROWTH, SHRINKAGE = 0.85, 4.0, 0.2

#: The tolerances that an error may have if the next step damps it, since such errors do not add up.
STIFF_ERROR_ALLOWANCE = 5.0

#: The share of their range that a step may miss of any data, at the default tolerance and at any.
MISSED, MOST_MISSED = 1e-3, 1e-2

#: The least tolerance, as a share of the default, above which an estimate is more than round-off.
FINEST = 1e-9

#: The fewest samples of the data of a run, and the most for each unknown. In between they are two
#: explicit steps apart.
FEWEST_SAMPLES, MOST_SAMPLES = 1000, 2e7

#: The error of a fixed step, in default tolerances, from which it has met a bore.
MAX_FIXED_STEP_ERROR = 100.0


class ImplicitSteps(StepController):
    """What both kinds of such steps have.

    Parameters
    ----------
    first : State
        The start of the run, even if this is a later part of it.
    """

    def __init__(
        self, stepper: Stepper, plan: Plan, memory: Mapping[str, float], first: State
    ) -> None:
        super().__init__(stepper, plan, memory)
        self._system = stepper.system
        self._explicit_stepper = stepper.with_method(RK4())
        with np.errstate(all="ignore"):
            self._first = self._system.bound(first.time, self._system.checked(first.coefficients))
        by_cfl = replace(plan, dt=None, tolerance=None, cfl=DEFAULT_CFL)
        self._explicit = CourantSteps(self._explicit_stepper, by_cfl, {})
        self._explicit_in_a_row = int(memory.get("explicit_in_a_row", 0))
        self._hidden_rate = memory.get("hidden_rate", 0.0)
        self._last: RosenbrockStep | None = None
        self._tried: tuple[BoundedState, Linearised] | None = None
        self._is_channel = first.layout.quantities.ground is not None

    @property
    def memory(self) -> dict[str, float]:
        """The proposal, and when the last search for a stiff term was and what it found."""
        search = {"explicit_in_a_row": self._explicit_in_a_row, "hidden_rate": self._hidden_rate}
        return super().memory | search

    def reading(self, before: BoundedState, t: float) -> Array:
        """Return the coefficients at a time within the last step."""
        if self._last is None:
            return self._explicit.reading(before, t)
        return self.stepper.limited(t, self._last.at(t))

    def _step_explicitly(self, now: BoundedState, stop: float) -> BoundedState:
        self._last = None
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
        self._hidden_rate = self._explicit_stepper.stiffness.hidden_rate(soon)

    @cached_property
    def _hidden_at_first(self) -> float:
        return self._explicit.hidden_rate(self._first)

    def _stable_step(self, now: BoundedState) -> float:
        rate = max(self._explicit_stepper.rate(now), self._hidden_rate)
        return DEFAULT_CFL / rate if rate else math.inf

    def _try(self, now: BoundedState, t: float) -> tuple[RosenbrockStep, Array]:
        """Return a step to `t`, and its result as the operator leaves it."""
        steps = []
        matrices = self._tried[1] if self._tried and self._tried[0] is now else None

        def stages(y: Array) -> Array:
            steps.append(RosenbrockStep(self._system.operator, now.t, y, t - now.t, matrices))
            return steps[0].result

        y = self._system.step(stages, now.t, now.y, t)
        self._tried = now, steps[0].matrices
        self._system.require_finite(y)
        return steps[0], y

    def _accept(self, now: BoundedState, t: float, step: RosenbrockStep, y: Array) -> BoundedState:
        new = self.stepper.accept(t, y)
        if self._system.troubled(t, new.y) is not None:
            raise InvalidStateError("the water is running dry")
        self._last = step
        self._explicit_in_a_row = 0
        self.explicit_steps_replaced = max((t - now.t) / self._stable_step(now), 1.0)
        return new


class FixedImplicitSteps(ImplicitSteps):
    """Takes the step that was asked for. In a channel, explicit ones make up for one that fails.

    The `proposal` is the time up to which they do.
    """

    def advance(self, now: BoundedState, stop: float) -> BoundedState:
        """Take that step, or a shorter one onto `stop`."""
        assert self.plan.dt
        if self.proposal is not None and now.t < self.proposal:
            return self._step_explicitly(now, self.proposal)
        t = next_time(now.t, stop, self.plan.dt, even=False)
        if not self._is_channel:
            return self._accept(now, t, *self._try(now, t))
        if self._system.troubled(now.t, now.y) is None:
            error_norm = self._system.error_norm(now.t, now.y)
            with suppress(InvalidStateError):
                step, y = self._try(now, t)
                if error_norm.size(step.error) < MAX_FIXED_STEP_ERROR * error_norm.usual:
                    return self._accept(now, t, step, y)
        self.proposal = t
        return self._step_explicitly(now, t)


class AdaptiveImplicitSteps(ImplicitSteps):
    """Adapts the steps to their error and to the data. A short `proposal` brings explicit ones."""

    def __init__(
        self, stepper: Stepper, plan: Plan, memory: Mapping[str, float], first: State
    ) -> None:
        super().__init__(stepper, plan, memory, first)
        start = self._first
        span = plan.stops[-1] - start.t
        count = max(min(span * start.frequency / 5, MOST_SAMPLES / start.y.size), FEWEST_SAMPLES)
        with np.errstate(all="ignore"):
            times = np.linspace(start.t, plan.stops[-1], int(count) + 1)
            self._data_samples = self._system.data_samples(start.y, times)

    def advance(self, now: BoundedState, stop: float) -> BoundedState:
        """Take an implicit step if one is worth its cost, and else an explicit one."""
        stable = self._stable_step(now)
        worthwhile = IMPLICIT_COST_RATIO * stable if stable < math.inf else 0.0
        dt = self.proposal or min(worthwhile or math.inf, self._idle_step(now))
        if self._system.troubled(now.t, now.y) is not None:
            self.proposal = SHRINKAGE * worthwhile or None
            return self._step_explicitly(now, stop)

        # An explicit step meets no tolerance of its own, so it stands in only for the default.
        shortest = worthwhile if self._is_channel and not self.plan.tolerance else 0.0
        error_norm = self._system.error_norm(now.t, now.y) if dt >= shortest else None
        while error_norm and dt >= shortest:
            t = self._end_of_long_step(now, stop, dt, error_norm)
            try:
                new, factor = self._attempt(now, t, error_norm)
            except InvalidStateError:
                if t - now.t < stable and self._is_channel:
                    break
                new, factor = None, SHRINKAGE
            if new:
                # A step that was cut short says little of a longer one.
                self.proposal = min(factor * (t - now.t), max(MAX_STEP_GROWTH * (t - now.t), dt))
                return new
            dt = (t - now.t) * (factor if factor > SHRINKAGE else SHRINKAGE)
        self.proposal = RECOVERY * max(dt, SHRINKAGE * worthwhile)
        return self._step_explicitly(now, stop)

    def _attempt(
        self, now: BoundedState, t: float, error_norm: ErrorNorm
    ) -> tuple[BoundedState | None, float]:
        """Return the end of a step if it is accurate, and the best factor on its length."""
        step, y = self._try(now, t)
        error = self._in_tolerances(step, error_norm)
        if error > 1:  # a field may start from nothing
            error = min(error, self._in_tolerances(step, self._system.error_norm(t, y)))
        new = self._accept(now, t, step, y) if error <= 1 else None
        return new, SAFETY * (error + TINY) ** (-1 / 3)

    def _in_tolerances(self, step: RosenbrockStep, error_norm: ErrorNorm) -> float:
        tolerance = max(self.plan.tolerance or error_norm.tolerance, FINEST * error_norm.usual)
        sizes = (
            error_norm.size(step.lasting_error),
            error_norm.size(step.error) / STIFF_ERROR_ALLOWANCE,
        )
        return float(np.max(sizes)) / tolerance

    def _end_of_long_step(
        self, now: BoundedState, stop: float, dt: float, error_norm: ErrorNorm
    ) -> float:
        dt = min(dt, self.plan.max_dt or math.inf)
        self._require_progress(now, stop, dt)
        leniency = (self.plan.tolerance or error_norm.usual) / error_norm.usual
        share = min(MISSED * leniency, MOST_MISSED)
        ends = [next_time(now.t, stop, dt, even=True)]
        while True:  # a step that some data have cut short may no longer suit others
            end = min(ends)
            ends = [samples.end_of_step(now.t, end, share) for samples in self._data_samples]
            if min(ends, default=end) == end:
                return end
