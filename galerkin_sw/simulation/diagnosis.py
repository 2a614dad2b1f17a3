"""Telling what goes wrong in a run, by its cause and not by its symptoms."""

from __future__ import annotations

import math

import numpy as np

from ..errors import (
    GalerkinError,
    GalerkinWarning,
    InvalidStateError,
    NoConvergenceError,
    ResolutionWarning,
    StabilityWarning,
    warn,
)
from ..integrators.bounds import BoundedState
from ..integrators.diagnostics import (
    CauseCheck,
    MissingConditionWarning,
    Observation,
    SamplingWarning,
)
from ..results.plan import Plan
from .stepper import Stepper
from .stiffness import CLEARLY


class Diagnosis:
    """Makes a system's checks, each until it has warned.

    An unstable step, complex wave speeds or a missing condition also bring ripples, growth and dry
    land. So those are looked for before anything else is blamed.

    Parameters
    ----------
    stepper : Stepper
    start : BoundedState
    plan : Plan or None

    Attributes
    ----------
    times : list of float
        The ends of the steps from the last look on, which the run appends to.
    """

    def __init__(self, stepper: Stepper, start: BoundedState, plan: Plan | None) -> None:
        self.times = [start.t]
        self._limit = stepper.limit
        self._diagnostics = stepper.system.diagnostics
        self._checks = self._diagnostics.checks(start)
        self._fixed_step = (plan and plan.dt) or 0.0
        self._steps_adapt = bool(plan and plan.tolerance)
        self._looked_at = self._limit.unspoilt = start
        self._ill_posed = ""
        self._missing = ""
        self._unresolved = ""

    def look(self, now: BoundedState, final: bool, steps_are_long: bool = False) -> None:
        """Give the warnings that are due."""
        look = Observation(
            self.times,
            now.y,
            final,
            steps_are_fixed=bool(self._fixed_step),
            steps_adapt=self._steps_adapt,
            steps_are_long=steps_are_long,
        )
        found = []
        for check in [] if self._limit.breach else list(self._checks):
            if warning := check(look):
                self._checks.remove(check)
                found.append(warning)
        if any(map(_is_a_symptom, found)) and not self._ill_posed:
            self._limit.warn_if_unstable(now, *self._step_and_hidden_rate(now))
            self._ill_posed = "" if self._limit.breach else self._ill_posedness(now)
            if self._ill_posed:
                warn(self._ill_posed, StabilityWarning)
        elif final:
            self._limit.check_at_the_end(now, self._longest_step())
        for warning in sorted(found, key=_is_a_symptom):
            self._give(warning)
        self.times = [now.t]
        self._looked_at = now
        if not (self._unresolved or self._ill_posed):
            self._limit.unspoilt = now

    def explain(self, error: GalerkinError, now: BoundedState) -> str:
        """Say why a run has stopped after a state."""
        what = str(error).rstrip(".")
        cause = ""
        if isinstance(error, NoConvergenceError):
            cause = " Give max_dt or a tolerance, which take shorter steps where they are needed."
        elif isinstance(error, InvalidStateError):
            with np.errstate(all="ignore"):
                if "x = " not in what:
                    what += f"; {self._diagnostics.place_of_trouble(now)}"
                cause = f" {self._likely_cause(now)}"
        return f"The run stopped in the step after t = {now.t:.6g}: {what}.{cause}"

    def _give(self, warning: GalerkinWarning) -> None:
        if (self._limit.breach or self._ill_posed) and _is_a_symptom(warning):
            return
        if self._missing and type(warning) is ResolutionWarning:
            return
        if isinstance(warning, MissingConditionWarning):
            self._missing = self._missing or str(warning)
        if isinstance(warning, ResolutionWarning):
            self._unresolved = self._unresolved or str(warning)
        warn(str(warning), type(warning))

    def _step_and_hidden_rate(self, now: BoundedState) -> tuple[float, float]:
        """Return the longest recent step, and the rate of any mode that the bounds leave out.

        That is a low estimate, since it is of the last state that was looked at.
        """
        unspoilt = self._looked_at._replace(t=now.t)
        with np.errstate(all="ignore"):
            return self._longest_step(), self._limit.stiffness.hidden_rate(unspoilt) / CLEARLY

    def _longest_step(self) -> float:
        return float(max([self._fixed_step, *np.diff(self.times).tolist()]))

    def _ill_posedness(self, now: BoundedState) -> str:
        """Say why the equations were ill-posed at the last look, or else are now."""
        return next(filter(None, map(self._diagnostics.ill_posedness, (self._looked_at, now))), "")

    def _likely_cause(self, now: BoundedState) -> str:
        ill_posed = self._ill_posed or self._diagnostics.ill_posedness(self._limit.unspoilt or now)
        if ill_posed:
            return f"The likely cause came earlier. {ill_posed}"
        unstable = self._limit.breach or self._limit.complaint(
            now.t, *self._step_and_hidden_rate(now)
        )
        if unstable:
            return f"{unstable} That is the likely cause; take smaller steps."
        look = Observation([now.t], now.y, final=False)
        at_ends = (check(look) for check in self._checks if isinstance(check, CauseCheck))
        if missing := self._missing or next(filter(None, at_ends), None):
            return f"The likely cause is at an end. {missing}"
        if not self._unresolved and (ill_posed := self._diagnostics.ill_posedness(now)):
            return f"The likely cause came earlier. {ill_posed}"
        if math.isnan(self._limit.imaginary_interval):
            return "The integrator's stability limit is not known; try smaller steps."
        if self._unresolved:
            return f"The likely cause came earlier. {self._unresolved}"
        return self._diagnostics.likely_cause


def _is_a_symptom(warning: GalerkinWarning) -> bool:
    is_of_the_data = isinstance(warning, SamplingWarning)
    return isinstance(warning, ResolutionWarning | StabilityWarning) and not is_of_the_data
