"""Taking one step, and judging whether it is stable."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._types import Array
from ..errors import InputError, NoConvergenceError, StabilityWarning, warn
from ..integrators.bounds import BoundedState
from ..integrators.integrator import TimeIntegrator
from ..integrators.runge_kutta import plain_tableau
from ..integrators.tolerable import tolerable_interval
from ..integrators.trials import fresh, is_multistep
from ..operators.operator import SpatialOperator
from .stiffness import Stiffness

#: ``limiter(t, coefficients)`` changes the result of a step in place, or returns a new one.
Limiter: TypeAlias = Callable[[float, Array], Array | None]


class Stepper:
    """An operator and an integrator, for a run of about so many steps.

    Attributes
    ----------
    imaginary_interval, real_interval : float
        Those of the integrator.
    unstable : str
        What was wrong with the step, once it has been past the stability limit.
    stiffness : Stiffness
    """

    def __init__(
        self,
        operator: SpatialOperator,
        integrator: TimeIntegrator,
        limiter: Limiter | None,
        steps: float,
    ) -> None:
        self.system = operator.step_system
        self._operator = operator
        self._limiter = limiter
        tableau = plain_tableau(integrator)
        self._plain = tableau is not None
        self.integrator = integrator
        self._method = integrator
        self._reached = math.nan
        is_explicit = tableau is not None and not tableau.is_implicit
        is_one_program = is_explicit and limiter is None and self.system.takes_tableaux
        self._tableau = tableau if is_one_program else None
        self.imaginary_interval = integrator.imaginary_interval
        self.real_interval = integrator.real_interval
        self._imaginary = self.imaginary_interval
        self._real = self.real_interval
        if not self._imaginary > 0:
            self._imaginary = tolerable_interval(integrator, 1j, steps)
        if not self._real > 0:
            self._real = tolerable_interval(integrator, -1, steps)
        self.unstable = ""
        self._next_check = 1.0
        self._last_dt = 0.0
        self._is_even = True
        self.stiffness = Stiffness(self.system, self._rate_of)
        ends = self.system.quadrature.ends if limiter else ()
        self._at_ends = [dof for end in ends for dof in end.dofs]
        self._ends_were_limited = False

    def with_method(self, integrator: TimeIntegrator) -> Stepper:
        """Return the same with another integrator, which has a stability limit."""
        return Stepper(self._operator, integrator, self._limiter, 0.0)

    def begin(self, now: BoundedState) -> BoundedState:
        """Return the state that a step starts from, once the parts have had their say."""
        y = self.system.before_step(now.t, now.y)
        return now if y is now.y else self.system.bound(now.t, y)

    def step(self, now: BoundedState, t: float) -> BoundedState:
        """Take a step to `t`, or raise `InvalidStateError`."""
        if self._tableau:
            y = self.system.step(self._tableau, now.t, now.y, t)
            return self.system.bound(t, self.system.after_step(t, y))
        if now.t != self._reached:  # what it keeps is of a step that was not taken after all
            self._method = self._fresh()
            self._last_dt = 0.0
        self._reached = t
        if self._is_even:
            self._warn_if_uneven(t - now.t)
        return self.accept(t, self._result(self._method, now, t))

    def reading(self, now: BoundedState, t: float) -> Array:
        """Return the coefficients at a time within the next step, which that step does not feel."""
        return self._checked(t, self._result(self._fresh(), now, t)).y

    def accept(self, t: float, y: Array) -> BoundedState:
        """End a step with its result."""
        return self._checked(t, self.system.after_step(t, y))

    def limited(self, t: float, y: Array) -> Array:
        """Return some coefficients, which any limiter has changed in place."""
        if self._limiter is not None:
            self._limit(self._limiter, t, self.system.layout.coefficients(y))
        return y

    def rate(self, now: BoundedState) -> float:
        """Return a quick bound on one over the stable step."""
        reach = now.safety.reach if now.safety.reach < self._real else self._real
        damping = max(now.damping, now.transient) if self._limiter else now.damping
        rate = self._rate_of(now.frequency, now.decay)
        damped = damping / reach
        return rate if rate > damped else damped

    def check(self, now: BoundedState, dt: float) -> None:
        """Warn, once, if a step is past the limit that the bounds of a state suggest."""
        if self.unstable or not (bound := dt * self.rate(now)) > self._next_check:
            return
        # The quick bound can be well above the truth, so look closer before warning.
        rate = self.stiffness.true_rate(now) or bound / dt
        self._next_check = bound * min(max(1 / (dt * rate), 1.005), 1.2)
        self.warn_if_unstable(now, dt, rate)

    def watch(self, now: BoundedState, dt: float) -> None:
        """Do the same for modes that show only once the solution grows or is limited."""
        if self._ends_were_limited:
            self.warn_if_unstable(now, dt, now.transient / self._real)
        if not self.unstable and (rate := self.stiffness.on_the_way(now)):
            self.warn_if_unstable(now, dt, rate)

    def warn_if_unstable(self, now: BoundedState, dt: float, rate: float) -> None:
        """Warn, once, if a step is longer than one over a rate."""
        if not self.unstable and (complaint := self.complaint(now.t, dt, rate)):
            self.unstable = complaint
            warn(f"{complaint} It is tried anyway, but may blow up.", StabilityWarning)

    def complaint(self, t: float, dt: float, rate: float) -> str:
        """Say that a step is longer than one over a rate, if it is."""
        if not dt * rate > 1:
            return ""
        method = f"{self.integrator}{' with a limiter at an end' * self._ends_were_limited}"
        return (
            f"The step {dt:.4g} is past the stability limit, which is about {1 / rate:.4g} "
            f"for {method} at t = {t:.6g}."
        )

    def _fresh(self) -> TimeIntegrator:
        """Return the method as it was given, with nothing that a step has left in it."""
        return self.integrator if self._plain else fresh(self.integrator, [self._operator])

    def _limit(self, limiter: Limiter, t: float, fields: Array) -> None:
        at_ends = fields[:, self._at_ends]
        limited = limiter(t, fields)
        if limited is not None and np.shape(limited) != fields.shape:
            raise InputError(
                f"The limiter must return the shape {fields.shape}, not {np.shape(limited)}."
            )
        fields[:] = fields if limited is None else limited
        self._ends_were_limited |= not np.array_equal(at_ends, fields[:, self._at_ends])

    def _result(self, method: TimeIntegrator, now: BoundedState, t: float) -> Array:
        if self._tableau:
            return self.system.step(self._tableau, now.t, now.y, t)

        # A user's own step may work in place, and may keep the array that it returns.
        def stages(y: Array) -> Array:
            return method.step(self._operator, now.t, y if self._plain else y.copy(), t - now.t)

        try:
            y = self.system.step(stages, now.t, now.y, t)
        except NoConvergenceError:
            self.system.explain_failure(t, now.y)
            raise
        return y if self._plain else self.system.checked(y).copy()

    def _checked(self, t: float, y: Array) -> BoundedState:
        return self.system.bound(t, self.limited(t, y))

    def _rate_of(self, frequency: float, decay: float) -> float:
        """Return one over the step that puts a mode on an ellipse inside the stability region."""
        return math.hypot(frequency / self._imaginary, decay / self._real)

    def _warn_if_uneven(self, dt: float) -> None:
        last = self._last_dt
        self._last_dt = dt
        if last and abs(dt - last) > 0.01 * dt:
            self._is_even = False
            if is_multistep(self.integrator):
                warn(
                    f"{self.integrator} keeps earlier steps, but one of {dt:.4g} follows one of "
                    f"{last:.4g}. Unless it allows for that, it loses its order; give a dt that "
                    "divides the output times."
                )
