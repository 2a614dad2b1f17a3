"""The time loop."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .callbacks.progress import Progress
from .callbacks.recorder import Recorder
from .checkpoint import Checkpoint
from .errors import (
    GalerkinError,
    InputError,
    InvalidStateError,
    ResolutionWarning,
    SimulationError,
    warn,
)
from .integrators.integrator import TimeIntegrator
from .operators.operator import Moment, SpatialOperator
from .solution import Solution
from .state import State
from .stepper import Stepper

#: Steps between looks at the resolution, each of which costs about as much as a few steps.
ADVICE_INTERVAL = 32

#: How the message of a failed run ends.
WHERE_IT_IS = " All up to then is in this error's .solution."


class Run:
    """Carries an unfinished solution on to its end."""

    def __init__(
        self,
        operator: SpatialOperator,
        integrator: TimeIntegrator,
        so_far: Solution,
        callbacks: Sequence[Any],
    ) -> None:
        assert so_far._unfinished
        self._operator, self._unfinished = operator, so_far._unfinished
        plan, start = self._unfinished.plan, so_far.final
        self._stepper = Stepper(operator, integrator, plan, start.time, self._unfinished.proposal)
        self._recorders = [c for c in callbacks if isinstance(c, Recorder)]
        self._checkpoints = [c for c in callbacks if isinstance(c, Checkpoint)]
        self._functions = [c for c in callbacks if not isinstance(c, Recorder | Checkpoint)]
        self._advisers, self._advice = operator._advisers(), ""
        kept = len(so_far) if len(so_far) == 1 or start.time in plan.stops else len(so_far) - 1
        self._saved = list(zip(so_far[:kept], so_far._invariants[:kept], strict=True))
        with np.errstate(all="ignore"):
            moment = operator._moment(start.time, operator._checked(start.coefficients))
        # One assignment moves all three on, so that Ctrl-C cannot come between them.
        self._last: tuple[Moment, int, float | None] = moment, so_far.steps, self._stepper.proposal

    def finish(self, progress: bool | None) -> Solution:
        """Run to the end. Whatever is raised on the way carries the solution so far."""
        now, first_step, _ = self._last
        stops = self._unfinished.plan.stops
        self._operator._check_span(now.t, stops[-1])
        for recorder in self._recorders:
            recorder._start(self._state(now), stops[-1])
        bar = Progress(now.t, stops[-1], progress)
        try:
            self._record(now, now)
            self._notify(now, at_an_end=True)
            for stop in stops:
                while now.t < stop:
                    now = self._step(now, stop)
                    self._notify(now, at_an_end=now.t == stops[-1])
                    bar.show(now.t)
            return self.solution()
        except BaseException as error:
            if isinstance(error, InputError) and self._last[1] == first_step:
                raise
            for recorder in self._recorders:
                recorder._rewind(self._last[0].t)
            if isinstance(error, GalerkinError):
                failure = SimulationError(self._explain(error))
                failure.solution = self.solution()
                raise failure from (None if isinstance(error, InvalidStateError) else error)
            error.solution = self.solution()  # type: ignore[attr-defined]
            error.add_note(f"The run up to t = {self._last[0].t:.6g} is in this error's .solution.")
            raise
        finally:
            bar.close()

    def solution(self) -> Solution:
        """Return all that has been computed."""
        now, steps, proposal = self._last
        saved = (
            self._saved if self._saved[-1][0].time == now.t else [*self._saved, self._entry(now)]
        )
        ended = now.t == self._unfinished.plan.stops[-1]
        unfinished = None if ended else replace(self._unfinished, proposal=proposal)
        states, invariants = zip(*saved, strict=True)
        recorders = [recorder._snapshot() for recorder in self._recorders]
        return Solution(states, steps, invariants, recorders, unfinished)

    def _step(self, now: Moment, stop: float) -> Moment:
        new = self._stepper.advance(now, stop)
        self._record(now, new)
        self._last = new, self._last[1] + 1, self._stepper.proposal
        if new.t == stop:
            self._saved.append(self._entry(new))
        if self._last[1] % ADVICE_INTERVAL == 0 or new.t == self._unfinished.plan.stops[-1]:
            self._advise(new)
        return new

    def _record(self, old: Moment, new: Moment) -> None:
        def state_at(t: float) -> State:
            if t == new.t:
                return self._state(new)
            with np.errstate(all="ignore"):
                return self._state(self._operator._moment(t, self._stepper.solution_at(old, t)))

        for recorder in self._recorders:
            recorder._record(new.t, state_at)

    def _notify(self, now: Moment, at_an_end: bool) -> None:
        for checkpoint in self._checkpoints:
            checkpoint._offer(now.t, self.solution, insist=at_an_end)
        for function in self._functions:
            function(self._state(now))

    def _advise(self, now: Moment) -> None:
        if self._stepper.unstable:  # that explains any ripples, and has had its warning
            return
        for adviser in list(self._advisers):
            if warning := adviser(now.t, now.y):
                self._advisers.remove(adviser)
                if isinstance(warning, ResolutionWarning):
                    self._advice = str(warning)
                warn(str(warning), type(warning))

    def _explain(self, error: GalerkinError) -> str:
        now = self._last[0]
        what, cause = str(error).rstrip("."), ""
        if isinstance(error, InvalidStateError):
            if "x = " not in what:
                with np.errstate(all="ignore"):
                    what += f"; it was steepest near x = {self._operator._steepest(now.y):.6g}"
            if self._stepper.unstable:
                cause = f" {self._stepper.unstable} That is the likely cause; take smaller steps."
            elif self._advice:
                cause = f" The likely cause came earlier. {self._advice}"
            else:
                cause = f" {self._operator._likely_cause}"
        return f"The run stopped in the step after t = {now.t:.6g}: {what}.{cause}{WHERE_IT_IS}"

    def _state(self, moment: Moment) -> State:
        return State(self._operator._layout, moment.t, moment.y)

    def _entry(self, moment: Moment) -> tuple[State, dict[str, float]]:
        with np.errstate(all="ignore"):  # the last state before a blow-up can be huge
            return self._state(moment), self._operator.invariants(moment.t, moment.y)
