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
from .stepper import Stepper
from .stiffness import CLEARLY


class Diagnosis:
    """Makes a system's checks, each until it has warned.

    An unstable step or a missing condition also brings ripples, growth and dry land. So those two
    are looked for before anything else is blamed.

    Parameters
    ----------
    stepper : Stepper
    start : BoundedState
    dt : float or None
        The step, if it is fixed.

    Attributes
    ----------
    times : list of float
        The ends of the steps from the last look on, which the run appends to.
    """

    def __init__(self, stepper: Stepper, start: BoundedState, dt: float | None) -> None:
        self.times = [start.t]
        self._limit = stepper.limit
        self._diagnostics = stepper.system.diagnostics
        self._checks = self._diagnostics.checks(start)
        self._fixed_step = dt or 0.0
        self._looked_at = start
        self._missing = ""
        self._unresolved = ""

    def look(self, now: BoundedState, final: bool) -> None:
        """Give the warnings that are due."""
        look = Observation(self.times, now.y, final, bool(self._fixed_step))
        found = []
        for check in [] if self._limit.breach else list(self._checks):
            if warning := check(look):
                self._checks.remove(check)
                found.append(warning)
        if any(map(_is_a_symptom, found)):
            self._limit.warn_if_unstable(now, *self._step_and_hidden_rate(now))
        for warning in sorted(found, key=_is_a_symptom):
            self._give(warning)
        self.times = [now.t]
        self._looked_at = now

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
        if self._limit.breach and _is_a_symptom(warning):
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
        dt = max([self._fixed_step, *np.diff(self.times).tolist()])
        unspoilt = self._looked_at._replace(t=now.t)
        with np.errstate(all="ignore"):
            return dt, self._limit.stiffness.hidden_rate(unspoilt) / CLEARLY

    def _likely_cause(self, now: BoundedState) -> str:
        unstable = self._limit.breach or self._limit.complaint(
            now.t, *self._step_and_hidden_rate(now)
        )
        if unstable:
            return f"{unstable} That is the likely cause; take smaller steps."
        look = Observation([now.t], now.y, final=False)
        at_ends = (check(look) for check in self._checks if isinstance(check, CauseCheck))
        if missing := self._missing or next(filter(None, at_ends), None):
            return f"The likely cause is at an end. {missing}"
        if math.isnan(self._limit.imaginary_interval):
            return "The integrator's stability limit is not known; try smaller steps."
        if self._unresolved:
            return f"The likely cause came earlier. {self._unresolved}"
        return self._diagnostics.likely_cause


def _is_a_symptom(warning: GalerkinWarning) -> bool:
    is_of_the_data = isinstance(warning, SamplingWarning)
    return isinstance(warning, ResolutionWarning | StabilityWarning) and not is_of_the_data
