"""The time loop."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from .._types import Array
from ..errors import (
    GalerkinError,
    InputError,
    InvalidStateError,
    SimulationError,
    warn,
)
from ..integrators.bounds import BoundedState
from ..integrators.integrator import TimeIntegrator
from ..integrators.semidiscretisation import Semidiscretisation
from ..operators.callback import Callback, Recorder, bookmark, snapshot
from ..operators.state import State
from ..results.plan import Plan
from ..results.solution import Solution
from .adaptive import AdaptiveSteps
from .control import CourantSteps, FixedSteps, StepController
from .diagnosis import Diagnosis
from .limiter import Limiter
from .long_steps import AdaptiveLongSteps, FixedLongSteps
from .progress import Progress
from .settling import SteadyState, warn_of_later_data
from .stepper import SplitStepper, Stepper
from .stopping import first_time

#: Steps between the diagnostics' looks, each of which costs about as much as a few steps.
DIAGNOSTIC_INTERVAL = 32

#: Long steps between two looks, since a peak takes few of them.
LONG_INTERVAL = 4

#: A condition is asked within adaptive steps of which a run has fewer. That costs three steps each.
FEW_STEPS = 200

#: The explicit steps from which a run takes several seconds on any mesh.
VERY_MANY = 50_000

#: How the message of a failed run ends.
WHERE_IT_IS = " All up to then is in this error's .solution."


class Run:
    """Carries an unfinished solution on to its end. Callbacks see it as their `Step`."""

    def __init__(
        self,
        system: Semidiscretisation,
        integrator: TimeIntegrator,
        limiter: Limiter | None,
        so_far: Solution,
    ) -> None:
        record = so_far.record
        start = so_far.final
        assert record.unfinished
        self._system = system
        self._unfinished = record.unfinished
        plan = record.unfinished.plan
        memory = record.unfinished.memory
        steps = (plan.stops[-1] - start.time) / (plan.dt or math.inf)
        kind = SplitStepper if integrator.step_traits.splits else Stepper
        self._stepper = kind(system, integrator, limiter, steps, plan.dt)
        kept = len(so_far) if len(so_far) == 1 or start.time in plan.stops else len(so_far) - 1
        self._saved = list(zip(so_far[:kept], record.invariants[:kept], strict=True))
        try:
            with np.errstate(all="ignore"):
                first = _bounded(self._stepper, so_far[0])
                self._controller = _controller_for(self._stepper, plan, memory, first)
                now = first if len(so_far) == 1 else _bounded(self._stepper, start)
        except InvalidStateError as error:
            raise InputError(f"The run cannot start: {error}. Check its data.") from None
        self.t = now.t
        self.y = now.y
        self._before = now
        self._end = plan.stops[-1]
        # One assignment moves all three on, so that Ctrl-C cannot come between them.
        self._last: tuple[BoundedState, int, Mapping[str, float]] = now, so_far.steps, memory
        self._diagnosis = Diagnosis(self._stepper, now, plan)

    def finish(
        self,
        callbacks: Sequence[Callback],
        until: Callable[[State], object] | None,
        progress: bool | None,
    ) -> Solution:
        """Run to the end. Whatever is raised on the way carries the solution so far."""
        now, first_step, _ = self._last
        self._recorders = [c for c in callbacks if isinstance(c, Recorder)]
        self._others = [c for c in callbacks if not isinstance(c, Recorder)]
        self._until = until
        self._callers_errors = np.geterr()  # which the caller's own functions are to find
        for callback in callbacks:
            callback.start(self.state_at(now.t), self._end)
        bar = Progress(now.t, self._end, progress)
        try:
            with np.errstate(all="ignore"):  # each result is checked
                self._loop(bar)
            return self.solution()
        except BaseException as error:
            if isinstance(error, InputError) and self._last[1] == first_step:
                raise
            for recorder in self._recorders:
                recorder.rewind(self._last[0].t)
            if isinstance(error, GalerkinError):
                why = self._diagnosis.explain(error, self._last[0])
                failure = SimulationError(why + WHERE_IT_IS)
                failure.solution = self.solution()
                raise failure from (None if isinstance(error, InvalidStateError) else error)
            error.solution = self.solution()  # type: ignore[attr-defined]
            error.add_note(f"The run up to t = {self._last[0].t:.6g} is in this error's .solution.")
            raise
        finally:
            bar.close()

    @property
    def middle(self) -> float | None:
        """The middle of the last step, if that was long."""
        is_long = self._controller.explicit_steps_replaced > 1
        return (self._before.t + self.t) / 2 if is_long else None

    def field_coefficients(self, state: State | None = None) -> Array:
        """Return the coefficients of the fields of a state in the last step, by default its end."""
        if state is None:
            return self._system.readout(self.t, self.y)
        return self._system.readout(state.time, state.coefficients)

    def state_at(self, t: float) -> State:
        """Return the state at any time within the last step."""
        if t != self.t:
            return self._state(t, self._controller.reading(self._before, t))
        state = self._state(t, self.y)
        state.explicit_steps_replaced = self._controller.explicit_steps_replaced
        return state

    def solution(self) -> Solution:
        """Return all that has been computed."""
        now, steps, memory = self._last
        saved = list(self._saved)
        if saved[-1][0].time != now.t:
            saved.append(self._entry(now))
        unfinished = None if now.t == self._end else replace(self._unfinished, memory=memory)
        states, invariants = zip(*saved, strict=True)
        return Solution(states, steps, invariants, list(map(snapshot, self._recorders)), unfinished)

    def _loop(self, bar: Progress) -> None:
        now, first_step, _ = self._last
        self._show(now, first_step, stop=math.nan)
        for stop in self._unfinished.plan.stops:
            while now.t < stop and now.t < self._end:
                self._before = self._stepper.begin(now)
                now = self._controller.advance(self._before, stop)
                self._show(now, self._last[1] + 1, stop)
                if self._last[1] == first_step + DIAGNOSTIC_INTERVAL:
                    self._suggest_long_steps(bar)
                bar.show(now.t)

    def _show(self, now: BoundedState, steps: int, stop: float) -> None:
        """Take in the start or the end of a step, and show it to all that watch the run."""
        is_start = now is self._before
        if self._until is None:
            self._record(now)
        else:
            now = self._record_up_to_the_stop(now)
        self._last = now, steps, self._controller.memory
        if now.t == stop:
            self._saved.append(self._entry(now))
        final = now.t == self._end
        if not is_start:
            self._diagnosis.times.append(now.t)
            steps_are_long = self.middle is not None
            interval = LONG_INTERVAL if steps_are_long else DIAGNOSTIC_INTERVAL
            if final or steps % interval == 0:
                self._diagnosis.look(now, final, steps_are_long)
        for callback in self._others:
            with np.errstate(**self._callers_errors):
                callback.observe(self, final or is_start)

    def _record(self, now: BoundedState) -> None:
        self.t = now.t
        self.y = now.y
        for recorder in self._recorders:
            recorder.observe(self, now.t == self._end)

    def _record_up_to_the_stop(self, now: BoundedState) -> BoundedState:
        """Record a step, which the condition may look at, and cut it short where that holds."""
        start = self._before.t
        self._has_settled = False
        returns = [bookmark(recorder, start) for recorder in self._recorders]
        self._record(now)
        plan = self._unfinished.plan
        span = plan.stops[-1] - self._controller.first.t
        is_wide = plan.tolerance and now.t - start > span / FEW_STEPS
        t = first_time(self._holds, start, now.t, bool(is_wide or self.middle is not None))
        if t is None:
            if now.t == self._end and isinstance(self._until, SteadyState):
                warn(f"The run reached t_end = {now.t:g} before it was steady; go on from its end.")
            return now
        self._end = t
        if t < now.t:
            y = self._controller.reading(self._before, t)
            now = self._system.bound(t, self._system.after_step(t, y))
            for go_back in returns:
                go_back()
            self._record(now)
        if self._has_settled:
            warn_of_later_data(self._system, self._controller.first.t, now, plan.stops[-1])
        return now

    def _holds(self, t: float) -> bool:
        assert self._until is not None
        state = self._state(t, self._before.y) if t == self._before.t else self.state_at(t)
        state.round_off = partial(self._round_off, state)
        try:
            with np.errstate(**self._callers_errors):
                return bool(self._until(state))
        finally:
            self._has_settled |= state.has_settled
            del state.round_off  # the condition may keep the state, which must not keep the run

    def _round_off(self, state: State) -> Array:
        """Return what round-off adds to each field in an explicit step."""
        step = (self.t - self._before.t) / self._controller.explicit_steps_replaced
        with np.errstate(all="ignore"):
            noise = self._system.freeze(state.time, state.coefficients.copy()).round_off()
        return step * self._system.norms(noise)

    def _suggest_long_steps(self, bar: Progress) -> None:
        """Say so if very many explicit steps are to come."""
        plan = self._unfinished.plan
        first = self._saved[0][0].time
        steps = self._last[1] * (plan.stops[-1] - first) / (self.t - first)
        is_explicit = self._stepper.limit.real_interval < math.inf
        if is_explicit and steps > VERY_MANY:
            bar.suggest(
                f"This run will take about {float(f'{steps:.2g}'):,.0f} steps. If its solution "
                "changes slowly, as in a flood or a tide, Rosenbrock() may suit it."
            )

    def _entry(self, now: BoundedState) -> tuple[State, dict[str, float]]:
        with np.errstate(all="ignore"):  # the last state before a blow-up can be huge
            invariants = self._system.invariants(now.t, now.y)
        return self._state(now.t, now.y), invariants

    def _state(self, t: float, y: Array) -> State:
        return cast(State, self._system.state(t, y))


def _bounded(stepper: Stepper, state: State) -> BoundedState:
    return stepper.bound(state.time, np.array(state.coefficients, dtype=float))


def _controller_for(
    stepper: Stepper, plan: Plan, memory: Mapping[str, float], first: BoundedState
) -> StepController:
    """Return the controller that a plan asks for."""
    kind: type[StepController] = FixedSteps if plan.dt else AdaptiveSteps
    if plan.cfl:
        kind = CourantSteps
    elif stepper.traits.takes_long_steps:
        kind = FixedLongSteps if plan.dt else AdaptiveLongSteps
    elif not (plan.dt or stepper.traits.error_order):
        raise InputError(
            f"tolerance needs an estimate of the error, which {stepper.integrator} does not have. "
            "Use DOP853(), Rosenbrock(), GaussLegendre(), or a Tableau with embedded weights."
        )
    return kind(stepper, plan, memory, first)
