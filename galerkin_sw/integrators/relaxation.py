"""Runge-Kutta steps that make no error in the energy."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks as check
from .._types import EPSILON, Array
from ..errors import InputError
from .integrator import TimeIntegrator
from .report import StepTraits
from .runge_kutta import RungeKutta
from .stability import Amplification, Rational


class Relaxation(TimeIntegrator):
    """Scales each step so that the energy changes only as the right-hand side says it should.

    The step Δy becomes γΔy, where γ is close to 1. That solution belongs to the time t + γ dt, so
    it is moved back to t + dt and relaxed once more, which keeps both the order and the output
    times. With `EnergyConservingShallowWater` the energy is constant to round-off.
    Where all the fields stop changing at one moment, as in a standing wave, γ is ill-determined
    and the error falls erratically with the step.

    The method is Ketcheson's (2019). Ranocha, Sayyari, Dalcin, Parsani and Ketcheson (2020)
    extended it to an energy that is not quadratic.

    Parameters
    ----------
    method : RungeKutta
        Of order 2 or more. The operator must have ``energy(y)`` and ``energy_gradient(y)``.
    """

    def __init__(self, method: RungeKutta) -> None:
        self.method = check.instance(method, RungeKutta, "method", "RK4()")
        self.order = method.order
        if method.tableau.is_implicit:
            raise InputError(f"Relaxation needs an explicit method, but got {method}.")
        if self.order < 2:
            raise InputError(f"Relaxation needs a method of order 2 or more, but got {method}.")

    def step(self, rhs: Any, t: float, y: Array, dt: float) -> Array:
        """Return the solution of dy/dt = rhs(t, y) at ``t + dt`` as a new array."""
        powers = []

        def watched(time: float, stage: Array) -> Array:
            slope: Array = rhs(time, stage)
            terms = rhs.energy_gradient(stage) * slope
            # What is left of terms that cancel is round-off, which has a bias and would add up.
            power = terms.sum()
            powers.append(power if abs(power) > 1e3 * EPSILON * np.abs(terms).sum() else 0.0)
            return slope

        change = self.method.step(watched, t, y, dt) - y
        energy = rhs.energy(y)
        gain = dt * float(self.method.tableau.b @ powers)
        if not gain and math.isfinite(energy):
            # Rounding off the last bits gives each step the same aim, so round-off cannot drift.
            fraction, exponent = math.frexp(energy)
            energy = math.ldexp(round(math.ldexp(fraction, 47)), exponent - 47)
        gamma = _factor(rhs, y, change, energy, gain)
        shift = (1 - gamma) * dt
        change = gamma * change + shift * watched(t + gamma * dt, y + gamma * change)
        return y + _factor(rhs, y, change, energy, gamma * gain + shift * powers[-1]) * change

    @property
    def step_traits(self) -> StepTraits:
        """What a run may take for granted about it.

        :meta private:
        """
        return StepTraits(requirement=self._require_energy)

    def __repr__(self) -> str:
        return f"Relaxation({self.method})"

    def _require_energy(self, rhs: object) -> None:
        if not (hasattr(rhs, "energy") and hasattr(rhs, "energy_gradient")):
            raise InputError(
                f"Relaxation needs the methods energy(y) and energy_gradient(y), which "
                f"{type(rhs).__name__} lacks. Add them, or use {self.method} alone."
            )

    def _amplification(self) -> Amplification | Rational | None:
        return self.method._amplification()

    def _stable_distance(self, direction: complex) -> float:
        return self.method.imaginary_interval if direction.imag else self.method.real_interval


def _factor(rhs: Any, y: Array, change: Array, energy: float, gain: float) -> float:
    """Return the γ near 1 for which the energy of y + γ·change is energy + γ·gain."""
    gamma = 1.0
    noise = EPSILON * abs(energy)
    for _ in range(12):
        trial = y + gamma * change
        excess = rhs.energy(trial) - energy - gamma * gain
        # Newton's method on excess / γ, which is nearly linear and has no root at 0.
        slope = float(np.sum(rhs.energy_gradient(trial) * change)) - gain - excess / gamma
        if not abs(slope) > 1e4 * noise:  # a steady state, where the energy cannot tell γ
            return gamma
        gamma -= excess / slope
        if not 0.5 < gamma < 1.5:  # an unstable step, which the run will report
            return 1.0
        if excess**2 <= noise * abs(slope):
            break
    return gamma
