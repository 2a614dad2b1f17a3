"""Choosing and taking one step."""

import math

import numpy as np

from ._checks import round_off
from ._types import Array
from .errors import InputError, InvalidStateError, StabilityWarning, warn
from .integrators.integrator import TimeIntegrator
from .integrators.runge_kutta import RungeKutta
from .operators.linearised import jacobian, largest_eigenvalues
from .operators.operator import Moment, SpatialOperator
from .plan import DEFAULT_CFL, MAX_STEPS, Plan

#: How often an automatic step is halved before a fault is believed.
RETRIES = 5


class Stepper:
    """Takes fixed, automatic or adaptive steps.

    A step depends only on the state it starts from and on `proposal`, so a run that is resumed
    repeats the steps of one that never stopped.

    Attributes
    ----------
    proposal : float or None
        The next adaptive step.
    unstable : str
        What was wrong with the step, once it has been past the stability limit.
    """

    def __init__(
        self,
        operator: SpatialOperator,
        integrator: TimeIntegrator,
        plan: Plan,
        start: float,
        proposal: float | None = None,
    ) -> None:
        self._operator, self._integrator, self._plan = operator, integrator, plan
        self.proposal, self.unstable = proposal, ""
        self._next_check, self._longest = 1.0, 0.0
        steps = (plan.stops[-1] - start) / (plan.dt or math.inf)
        self._reach = integrator.imaginary_interval or _tolerable(integrator, steps)
        if plan.tolerance and not getattr(integrator, "_error_order", 0):
            raise InputError(
                f"tolerance needs an estimate of the error, which {integrator} does not have. "
                "Use DOP853(), or a Tableau with embedded weights."
            )
        if plan.cfl and not integrator.imaginary_interval:
            raise InputError(
                f"{integrator} has no automatic step: its stability region holds no part of the "
                "imaginary axis, so it amplifies waves at every step size. Give a small dt or "
                "many steps, or use RK4()."
            )

    def advance(self, now: Moment, stop: float) -> Moment:
        """Take one step towards `stop`, and land on it exactly if it is within reach."""
        plan = self._plan
        with np.errstate(all="ignore"):  # the result is checked
            if plan.dt:
                t = _next_time(now.t, stop, plan.dt, even=False)
                self._check_stability(now, t - now.t)
                return self._operator._moment(t, self.solution_at(now, t))
            if plan.cfl:
                return self._automatic(now, stop, plan.cfl)
            return self._adaptive(now, stop)

    def solution_at(self, now: Moment, t: float) -> Array:
        """Return the coefficients after one step to `t`."""
        # A user's own step may work in place.
        y = now.y if type(self._integrator).step is RungeKutta.step else now.y.copy()
        return self._operator._checked(self._integrator.step(now.rhs, now.t, y, t - now.t))

    def _automatic(self, now: Moment, stop: float, cfl: float) -> Moment:
        rate = self._rate(now)
        if not rate:
            raise InputError(
                f"No wave moves at t = {now.t:g}, so there is no stable step to go by; give dt."
            )
        dt, retries = cfl / rate, RETRIES
        if not self._longest and dt * MAX_STEPS < self._span(now):
            raise InputError(
                f"The automatic step is {dt:.3g}, so the run would take over {MAX_STEPS:.0e} "
                "steps. Check t_end, cfl, and the narrowest cell."
            )
        while True:
            t = _next_time(now.t, stop, self._usable(dt, now, stop), even=True)
            if cfl > 1:
                self._check_stability(now, t - now.t)
            try:
                new = self._operator._moment(t, self.solution_at(now, t))
            except InvalidStateError:
                if cfl > 1 or not retries:
                    raise
                retries -= 1
            else:
                # Forcing or an inflow can speed the waves up a great deal within one step.
                if cfl > 1 or (t - now.t) * self._rate(new) <= 2:
                    return new
            dt = (t - now.t) / 2

    def _adaptive(self, now: Moment, stop: float) -> Moment:
        method, tolerance = self._integrator, self._plan.tolerance
        assert isinstance(method, RungeKutta) and tolerance
        rate = self._rate(now) if method.imaginary_interval else 0.0
        dt = min(self.proposal or math.inf, DEFAULT_CFL / rate if rate else self._span(now))
        # No step is more accurate than the round-off of its own sum.
        tolerance = max(tolerance, 1e-16 * self._operator._norm(now.y))
        retries = RETRIES
        while True:
            t = _next_time(now.t, stop, self._usable(dt, now, stop), even=True)
            step = t - now.t
            try:
                y, slopes = method._stages(now.rhs, now.t, now.y, step)
                if type(method).step is not RungeKutta.step:
                    y = self.solution_at(now, t)
                error = step * method._error(slopes, self._operator._norm) / tolerance
                factor = 0.9 * max(error, 1e-30) ** (-1 / (method._error_order + 1))
                if error <= 1:
                    new = self._operator._moment(t, y)
                    self.proposal = min(factor * step, 5 * dt)
                    return new
            except InvalidStateError:
                if not retries:
                    raise
                retries, factor = retries - 1, 0.5
            dt = step * (factor if factor > 0.2 else 0.2)

    def _usable(self, dt: float, now: Moment, stop: float) -> float:
        """Return a step, unless the steps have collapsed and the run would never end."""
        self._longest = max(self._longest, min(dt, self._span(now)))
        collapsed = bool(self._plan.cfl) and dt < 1e-5 * self._longest
        if collapsed or dt <= round_off(now.t, stop):
            x = self._operator.space.nodes[now.speeds.argmax()]
            raise InvalidStateError(
                f"the step has shrunk to {dt:.3g}, with waves of speed {now.fastest:.3g} "
                f"near x = {x:.6g}"
            )
        return dt

    def _span(self, now: Moment) -> float:
        return self._plan.stops[-1] - now.t

    def _rate(self, now: Moment) -> float:
        """Return a quick bound on one over the stable step."""
        return self._rate_of(self._operator._rates.wave_bound(now.speeds, now.fastest), now.decay)

    def _rate_of(self, frequency: float, decay: float) -> float:
        """Return one over the step that puts a mode on an ellipse inside the stability region."""
        damping = decay / self._integrator.real_interval if decay else 0.0
        return math.hypot(frequency / self._reach, damping)

    def _check_stability(self, now: Moment, dt: float) -> None:
        if self.unstable or (bound := dt * self._rate(now)) <= self._next_check:
            return
        # The quick bound can be well above the truth, so look closer before warning.
        modes = largest_eigenvalues(jacobian(now.rhs, now.t, now.y))
        rates = (self._rate_of(mode.imag, max(-mode.real, 0.0)) for mode in modes)
        rate = max(rates, default=0.0) or bound / dt
        self._next_check = bound * min(max(1 / (dt * rate), 1.005), 1.2)
        if dt * rate > 1:
            self.unstable = (
                f"The step {dt:.4g} is past the stability limit, which is about {1 / rate:.4g} "
                f"for {self._integrator} at t = {now.t:.6g}."
            )
            warn(f"{self.unstable} It is tried anyway, but may blow up.", StabilityWarning)


def _next_time(t: float, stop: float, dt: float, even: bool) -> float:
    """Return the end of a step of `dt`, or with `even` of one that divides the rest equally."""
    remaining = stop - t
    count = max(round(remaining / dt), 1)
    if abs(remaining / count - dt) > 1e-10 * dt + round_off(t, stop):
        if not even:
            return min(t + dt, stop)
        count = max(math.ceil(remaining / dt), 1)
    return stop if count == 1 else t + remaining / count


def _tolerable(integrator: TimeIntegrator, steps: float) -> float:
    """Return the ω dt up to which a method that amplifies all waves does so under tenfold."""
    z = np.geomspace(1e-10, 100, 2000)
    growth = np.abs(integrator.stability_function(1j * z))
    return float(z[np.argmax(growth > 10 ** (1 / max(steps, 1)))])
