"""A balance law during a step, in which it holds what the pass before the step has found.

That is the viscosity, the marks of the finite volumes, and the weight of any dispersion.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from ..._immutable import cached_property
from ..._types import Array, Mask
from ...errors import NoConvergenceError
from ...integrators.linearised import Linearised
from ...integrators.semidiscretisation import FrozenStep, Stages
from ...integrators.tableau import Tableau
from ...kernels.schedule.program import Program
from ..system import OperatorStep, OperatorSystem
from .programs import Programs


class SchemeStep(OperatorStep):
    """A step of a run."""

    #: It is 1 if the terms act that belong to a step and not to the equations, such as a viscosity.
    dissipation = 1.0

    def __init__(self, system: OperatorSystem, programs: Programs, t: float, y: Array) -> None:
        super().__init__(system, t, y, system.operator)
        self._programs = programs
        self._scheme = programs.scheme
        self._has_own_rhs = "rhs" in system.overrides.own

    def __enter__(self) -> Self:
        self._scheme.pre_pass.is_in_step.values[0] = self.dissipation
        return super().__enter__()

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        outer: Any = self.system.frozen
        self._scheme.pre_pass.is_in_step.values[0] = outer.dissipation if outer else 0.0

    def take(self, stages: Stages, end: float) -> Array:
        """Return the result of the step, whose stages see the data as suits its length."""
        time_data = self._scheme.time_data
        self._programs.follow_parts()
        time_data.enter(self.t, end - self.t)
        try:
            return super().take(stages, end)
        except NoConvergenceError:
            self._programs.explain_failure(end, self.y)
            raise
        finally:
            time_data.enter(self.t, 0.0)

    def stage(self, t: float, y: Array) -> Array:
        """Return the scheme's dy/dt, which lasts until the next call."""
        return self._programs.run_stage(self._ready_stage(), t, y)

    def rates(self, times: Iterable[float], states: Array) -> Array:
        """Return dy/dt for each of a stack of states."""
        if self._programs.has_own_stage:
            return super().rates(times, states)
        scheme = self._scheme
        stage = self._ready_stage()
        rates = np.empty_like(states)
        last = None
        for k, t in zip(range(len(states)), times, strict=False):
            if t != last:  # all the states of a Jacobian share their time
                scheme.time_data.set(last := t)
            scheme.y[:] = states[k]
            stage.run()
            rates[k] = scheme.dy
        return rates

    def finish(self, end: float, y: Array) -> Array:
        """Return an integrator's result after the parts' work at the end of a step."""
        y = super().finish(end, y)
        scheme = self._scheme
        programs = self._programs
        if scheme.after_step.entries:
            programs.prepare(self.t, self.y)
            scheme.unknowns.load(end, y)
            scheme.after_step.run()
            y = scheme.y.copy()
        if programs.pass_may_change_the_state:
            programs.prepare(end, y.copy())
            y = programs.prepared = scheme.y.copy()
        return y

    def following(self) -> FrozenStep:
        """Return a `FollowingStep`, if the pass has set anything that acts back on the state."""
        self._programs.prepare(self.t, self.y)
        return self._following if self._scheme.pre_pass.has_feedback() else self

    def linearised(self, t: float, y: Array) -> Linearised:
        """Return the law's matrices, with any rows for its budget."""
        with self._scheme.time_data.raw():  # since they serve tries of any length
            if self._scheme.run.matrices:
                with self, np.errstate(all="ignore"):
                    return self._scheme.run.matrices(self, t, y)
            matrices = self._matrices(t, y)
        return Linearised(*matrices, self._scheme.run.budget_rows, self.scales())

    def quick_step(self, tableau: Tableau, end: float) -> Array | None:
        """Run all stages, the work after them and the pass before the next step as one program."""
        if self._has_own_rhs:
            return None
        programs = self._programs
        programs.follow_parts()
        whole = programs.whole_step(tableau)
        programs.prepare(self.t, self.y)
        programs.prepared = None
        with self:
            programs.prepared = whole.run(whole.up_to_next, self.t, self.y, end - self.t, end)
        return programs.prepared

    def quick_stages(
        self, tableau: Tableau, t: float, y: Array, dt: float
    ) -> tuple[Array, Array] | None:
        """Run all stages as one program."""
        if self._has_own_rhs:
            return None
        whole = self._programs.whole_step(tableau)
        self._programs.prepare(self.t, self.y)
        result = whole.run(whole.stages, t, self.system.checked(y), dt, t + dt)
        return result, whole.updates.slopes[..., : result.shape[1]]

    def _ready_stage(self) -> Program:
        self._programs.prepare(self.t, self.y)
        return self._programs.stage

    @cached_property
    def _following(self) -> FollowingStep:
        return FollowingStep(self.system, self._programs, self.t, self.y)

    def _kinks(self) -> Mask:
        kinks = self._scheme.stability.kinks
        return kinks(self.y) if kinks else super()._kinks()


class FollowingStep(SchemeStep):
    """A long step, in which each stage makes the pass for its own state."""

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self._programs.prepared = None

    def _ready_stage(self) -> Program:
        return self._programs.live_stage


class InviscidStep(SchemeStep):
    """The law as a call outside any step finds it: with its shores, but with no viscosity."""

    dissipation = 0.0
