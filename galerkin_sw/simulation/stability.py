"""The stability limit of a method on a system, and the warning of a step that is past it."""

from __future__ import annotations

import math

from ..errors import StabilityWarning, warn
from ..integrators.bounds import BoundedState
from ..integrators.integrator import TimeIntegrator
from ..integrators.semidiscretisation import Semidiscretisation
from ..integrators.tolerable import tolerable_interval
from .limiter import Limiter
from .stiffness import CLEARLY, Stiffness


class StabilityLimit:
    """The limit for a run of about so many steps. A *rate* is one over a stable step.

    Attributes
    ----------
    imaginary_interval, real_interval : float
        The integrator's intervals.
    stiffness : Stiffness
    breach : str
        What was wrong with the step, once one has been past the limit.
    unspoilt : BoundedState or None
        The last state that was found sound. No step is blamed if it is ill-posed.
    """

    def __init__(
        self,
        system: Semidiscretisation,
        integrator: TimeIntegrator,
        limiter: Limiter | None,
        steps: float,
    ) -> None:
        self._integrator = integrator
        self._limiter = limiter
        self.imaginary_interval = self._imaginary = integrator.imaginary_interval
        self.real_interval = self._real = integrator.real_interval
        if not self._imaginary > 0:
            self._imaginary = tolerable_interval(integrator, 1j, steps)
        if not self._real > 0:
            self._real = tolerable_interval(integrator, -1, steps)
        self.stiffness = Stiffness(system, self._rate_of_mode)
        self.breach = ""
        self.unspoilt: BoundedState | None = None
        self._diagnostics = system.diagnostics
        self._next_check = 1.0
        self._rated: BoundedState | None = None
        self._rate = 0.0

    def rate(self, now: BoundedState) -> float:
        """Return the rate that the bounds of a state give."""
        if now is not self._rated:  # a state is asked about as the end of a step and as a start
            reach = now.safety.reach if now.safety.reach < self._real else self._real
            damping = max(now.damping, now.transient) if self._limiter else now.damping
            rate = self._rate_of_mode(now.frequency, now.decay)
            damped = damping / reach
            self._rate = rate if rate > damped else damped
            self._rated = now
        return self._rate

    def check_bounds(self, now: BoundedState, dt: float) -> None:
        """Warn, once, if a step is past the limit that the bounds of a state suggest."""
        if self.breach or not (bound := dt * self.rate(now)) > self._next_check:
            return
        # The quick bound can be well above the truth, so look closer before warning.
        rate = self.stiffness.true_rate(now) or bound / dt
        self._next_check = bound * min(max(1 / (dt * rate), 1.005), 1.2)
        self.warn_if_unstable(now, dt, rate)

    def check_hidden_modes(self, now: BoundedState, dt: float) -> None:
        """Warn, once, of a mode that shows only when the solution has grown or been limited."""
        if self._limiter and self._is_limited_at_an_end:
            self.warn_if_unstable(now, dt, now.transient / self._real)
        if now.safety.is_complete or self.breach:
            return
        if rate := self.stiffness.on_the_way(now):
            self.warn_if_unstable(now, dt, rate)

    def check_at_the_end(self, now: BoundedState, dt: float) -> None:
        """Warn of such a mode if the solution has grown since the last search for one."""
        if not (now.safety.is_complete or self.breach) and self.stiffness.has_grown(now):
            self.warn_if_unstable(now, dt, self.stiffness.hidden_rate(now) / CLEARLY)

    def warn_if_unstable(self, now: BoundedState, dt: float, rate: float) -> None:
        """Warn, once, if a step is longer than one over a rate."""
        if self.breach or not (complaint := self.complaint(now.t, dt, rate)):
            return
        if not (self.unspoilt and self._diagnostics.ill_posedness(self.unspoilt)):
            self.breach = complaint
            warn(f"{complaint} It is tried anyway, but may blow up.", StabilityWarning)

    def warn_if_outgrown(self, t: float, dt: float, rate: float) -> None:
        """Warn if a mode grows more than e-fold in a step, which an implicit one then distorts."""
        if dt * rate > 1:
            self.breach = (
                f"The step {dt:.4g} is too long for a mode that grows e-fold in {1 / rate:.4g} at "
                f"t = {t:.6g}."
            )
            warn(
                f"{self.breach} It may hide that growth, or pass over a blow-up. Leave out dt, so "
                "that the steps adapt.",
                StabilityWarning,
            )

    def complaint(self, t: float, dt: float, rate: float) -> str:
        """Say that a step is longer than one over a rate, if it is."""
        if not dt * rate > 1:
            return ""
        method = f"{self._integrator}{' with a limiter at an end' * self._is_limited_at_an_end}"
        return (
            f"The step {dt:.4g} is past the stability limit, which is about {1 / rate:.4g} "
            f"for {method} at t = {t:.6g}."
        )

    @property
    def _is_limited_at_an_end(self) -> bool:
        return self._limiter is not None and self._limiter.has_acted_at_an_end

    def _rate_of_mode(self, frequency: float, decay: float) -> float:
        """Return the rate that puts a mode on an ellipse inside the stability region."""
        return math.hypot(frequency / self._imaginary, decay / self._real)
