"""Choosing the steps by their error."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from .._types import EPSILON
from ..errors import InvalidStateError
from ..integrators.bounds import BoundedState
from ..integrators.eigenvalues import accurate_step
from ..integrators.report import StepReport
from ..integrators.semidiscretisation import FrozenStep
from ..results.plan import DEFAULT_CFL, Plan
from .control import StepController
from .error_control import ErrorControl, ErrorControlByField
from .growing_modes import GrowingModes
from .stepper import Stepper

#: The share of their range that a step may miss of any data, at the default tolerance and at any.
#: The peaks of a flood lose about as much of their rise, which no estimate of the error sees.
MISSED, MOST_MISSED = 1e-3, 4e-3

#: The fewest samples of the data of a run, and the most for each unknown. In between they are two
#: explicit steps apart.
FEWEST_SAMPLES, MOST_SAMPLES = 5000, 2e7


class AdaptiveSteps(StepController):
    """Adapts the steps of any method that reports its error, within the stable step."""

    #: The margin on the step that the estimate calls for, and the limits on its change.
    SAFETY, MAX_STEP_GROWTH, MAX_STEP_SHRINKAGE = 0.9, 5.0, 0.2

    def __init__(
        self, stepper: Stepper, plan: Plan, memory: Mapping[str, float], first: BoundedState
    ) -> None:
        super().__init__(stepper, plan, memory, first)
        self._errors = ErrorControl(stepper.system, plan.tolerance)
        if stepper.traits.takes_long_steps or isinstance(plan.tolerance, Mapping):
            self._errors = ErrorControlByField(stepper.system, plan.tolerance, memory)
        self._modes = GrowingModes(memory)
        span = plan.stops[-1] - first.t
        count = max(min(span * first.frequency / 5, MOST_SAMPLES / first.y.size), FEWEST_SAMPLES)
        times = np.linspace(first.t, plan.stops[-1], int(count) + 1)
        self._data = stepper.system.drivers.samples(first.y, times)

    @property
    def memory(self) -> dict[str, float]:
        """The proposal, the scales of the fields, and the last search for growing modes."""
        return super().memory | self._errors.memory | self._modes.memory

    def advance(self, now: BoundedState, stop: float) -> BoundedState:
        """Take a step that meets the tolerance."""
        limit = self.stepper.limit
        rate = limit.rate(now) if limit.imaginary_interval else 0.0
        stable = DEFAULT_CFL / rate if rate else self.plan.stops[-1] - now.t
        dt = min(self.proposal or math.inf, stable)
        if not (rate or self.proposal) and now.frequency:  # a long step could pass over anything
            dt = min(dt, 1 / now.frequency)
        if now.expected and not now.fastest:
            dt = min(dt, self._idle_step(now))
        new = self._adapt(now, stop, dt)
        assert new
        return new

    def _adapt(
        self, now: BoundedState, stop: float, dt: float, shortest: float = 0.0
    ) -> BoundedState | None:
        """Shorten a step until its error meets the tolerance, and propose the next.

        It gives up below the `shortest` step, and then proposes the step that it has come to.
        """
        assert self.stepper.traits.error_order
        exponent = -1 / (self.stepper.traits.error_order + 1)
        frozen = self.stepper.system.freeze(now.t, now.y)
        self._errors.begin(frozen)
        self._errors.allow_for(now)
        if self.stepper.limit.real_interval == math.inf:
            end = self.plan.stops[-1]
            self._errors.look_ahead(frozen, _ever_later(now.t, dt, end), self.stepper.forecast)
            if now.safety.may_grow:
                dt = min(dt, accurate_step(self._modes.find(frozen, min(dt, stop - now.t), end)))
        failures = 0
        while dt >= shortest:
            t = self._end_of_step(now, stop, dt)
            try:
                report = self.stepper.attempt(frozen, t)
                if now.safety.has_fronts and self._errors.leniency > 1:
                    self._errors.allow_for(self.stepper.bound(t, report.result))
                error = self._errors.judge(frozen, t, report)
                factor = self.SAFETY * max(error, 1e-30) ** exponent
                if error <= 1:
                    new = self._accept(frozen, t, report)
                    self.proposal = min(factor * (t - now.t), self._longest_next(t - now.t, dt))
                    return new
            except InvalidStateError as failure:
                failures += 1
                if not (factor := self._factor_after(failure, failures, now, t)):
                    break
            dt = (t - now.t) * max(self.MAX_STEP_SHRINKAGE, factor)  # in this order, for a NaN
        self.proposal = dt
        return None

    def _end_of_step(self, now: BoundedState, stop: float, dt: float) -> float:
        return self._within_the_data(now.t, super()._end_of_step(now, stop, dt))

    def _within_the_data(self, t: float, end: float) -> float:
        """Return how far towards `end` a step may go, and miss little of any data."""
        assert self.stepper.traits.error_order
        share = min(MISSED * self._errors.leniency, MOST_MISSED)
        degree = max(self.stepper.traits.error_order, 2)
        while True:  # a step that some data have cut short may no longer suit others
            ends = [samples.end_of_step(t, end, share, degree) for samples in self._data]
            if min(ends, default=end) == end:
                return end
            end = min(ends)

    def _require_progress(self, now: BoundedState, stop: float, dt: float) -> None:
        # A quick start may take steps that are below the round-off of a far later end.
        super()._require_progress(now, now.t + EPSILON * (stop - now.t), dt)

    def _accept(self, frozen: FrozenStep, t: float, report: StepReport) -> BoundedState:
        return self.stepper.accept(frozen, t, report)

    def _longest_next(self, taken: float, wanted: float) -> float:
        """Return the longest step that may follow one, which a stop may have cut short."""
        return self.MAX_STEP_GROWTH * wanted

    def _factor_after(
        self, failure: InvalidStateError, failures: int, now: BoundedState, t: float
    ) -> float:
        """Return the factor on a step that has led to an invalid state, or 0 to give up."""
        if failures > now.safety.retries:
            raise failure
        return 0.5


def _ever_later(t: float, dt: float, end: float) -> Iterator[float]:
    """Return the ends of tries that are each four times as long, within a run."""
    while t + (dt := 4 * dt) < end:
        yield t + dt
