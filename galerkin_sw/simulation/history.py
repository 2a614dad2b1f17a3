"""What a multistep method remembers from step to step."""

from __future__ import annotations

import math

from ..errors import warn
from ..integrators.integrator import TimeIntegrator
from ..integrators.semidiscretisation import FrozenStep
from ..integrators.trials import fresh, is_multistep


class History:
    """The copy of a user's integrator in which that may keep earlier steps."""

    def __init__(self, integrator: TimeIntegrator) -> None:
        self._integrator = integrator
        self._method = integrator
        self._reached = math.nan
        self._last_dt = 0.0
        self._is_even = True

    def method_for(self, frozen: FrozenStep, end: float) -> TimeIntegrator:
        """Return the copy that has taken the steps up to this one, or else a fresh one."""
        dt = end - frozen.t
        if frozen.t != self._reached:  # what it keeps is of a step that was not taken after all
            self._method = fresh(self._integrator, [frozen.rhs])
        elif self._is_even and abs(dt - self._last_dt) > 0.01 * dt:
            self._is_even = False
            self._warn_of_uneven_steps(dt)
        self._reached = end
        self._last_dt = dt
        return self._method

    def _warn_of_uneven_steps(self, dt: float) -> None:
        if is_multistep(self._integrator):
            warn(
                f"{self._integrator} keeps earlier steps, but one of {dt:.4g} follows one of "
                f"{self._last_dt:.4g}. Unless it allows for that, it loses its order; give a dt "
                "that divides the output times."
            )
