"""Runge-Kutta steps that make no error in the energy."""

from __future__ import annotations

import math
from typing import Any

from .. import _checks as check
from .._types import EPSILON, Array
from ..errors import InputError, InvalidStateError
from .energy import Energy, energy_of, require_energy
from .imex import IMEX
from .integrator import TimeIntegrator
from .report import StepTraits
from .rosenbrock import Rosenbrock
from .runge_kutta import RungeKutta
from .stability import Amplification, Rational
from .steppable import step_under_way

#: The share of a step by which it may miss its end, which is about the round-off of γ.
ON_TIME = 1e-10


class Relaxation(TimeIntegrator):
    """Scales each step so that the energy changes only as the right-hand side says it should.

    The step Δy becomes γΔy, where γ is close to 1. That solution belongs to the time t + γ dt, so
    it is moved back to t + dt and relaxed once more, which keeps both the order and the output
    times. An implicit step is instead taken again with the length dt / γ, since moving it would
    amplify its stiff modes.

    With `EnergyConservingShallowWater` the energy is constant to round-off.
    Where all the fields stop changing at one moment, as in a standing wave, γ is ill-determined
    and the error falls erratically with the step.

    The method is Ketcheson's (2019). Ranocha, Sayyari, Dalcin, Parsani and Ketcheson (2020)
    extended it to an energy that is not quadratic.

    Parameters
    ----------
    method : RungeKutta, IMEX or Rosenbrock
        Of order 2 or more. The operator must have an invariant named "energy". It is about three
        times quicker if the operator has ``energy(y)`` and ``energy_gradient(y)`` instead.
    """

    def __init__(self, method: RungeKutta | IMEX | Rosenbrock) -> None:
        if not isinstance(method, IMEX | Rosenbrock):
            check.instance(method, RungeKutta, "method", "RK4()")
        self.method = method
        self.order = method.order
        if self.order < 2:
            raise InputError(f"Relaxation needs a method of order 2 or more, but got {method}.")
        if not (self._is_explicit or method.step_traits.is_plain):
            raise InputError(f"Relaxation cannot see the stages in the own step of {method}.")

    def step(self, rhs: Any, t: float, y: Array, dt: float) -> Array:
        """Return the solution of dy/dt = rhs(t, y) at ``t + dt`` as a new array."""
        energy = energy_of(rhs, t)
        if self._is_explicit:
            return self._moved_back(rhs, energy, t, y, dt)
        gamma, change = self._relaxed(rhs, energy, t, y, dt)
        if abs(gamma - 1) > ON_TIME:
            gamma, change = self._relaxed(rhs, energy, t, y, dt / gamma)
        return y + gamma * change

    @property
    def step_traits(self) -> StepTraits:
        """What a run may take for granted about it.

        :meta private:
        """
        return StepTraits(splits=self.method.step_traits.splits, requirement=self._require)

    def __repr__(self) -> str:
        return f"Relaxation({self.method})"

    @property
    def _is_explicit(self) -> bool:
        return isinstance(self.method, RungeKutta) and not self.method.tableau.is_implicit

    def _moved_back(self, rhs: Any, energy: Energy, t: float, y: Array, dt: float) -> Array:
        """Return the relaxed step of an explicit method."""
        assert isinstance(self.method, RungeKutta)
        powers = []

        def watched(time: float, stage: Array) -> Array:
            slope: Array = rhs(time, stage)
            powers.append(energy.power(stage, slope))
            return slope

        change = self.method.step(watched, t, y, dt) - y
        gain = dt * float(self.method.tableau.b @ powers)
        first = _aim(energy(y), gain)
        gamma = _factor(energy, y, change, first, gain) or 1.0  # the run tells of an unstable step
        shift = (1 - gamma) * dt
        change = gamma * change + shift * watched(t + gamma * dt, y + gamma * change)
        return (
            y
            + (_factor(energy, y, change, first, gamma * gain + shift * powers[-1]) or 1.0) * change
        )

    def _relaxed(
        self, rhs: Any, energy: Energy, t: float, y: Array, dt: float
    ) -> tuple[float, Array]:
        """Return γ and Δy for an implicit method."""
        taken = self.method.sampled_step(step_under_way(rhs, t, y), t, y, dt)
        gain = 0.0
        for weight, share, state in zip(taken.weights, taken.shares, taken.states, strict=True):
            if weight:
                gain += dt * weight * energy.power(state, rhs(t + share * dt, state))
        change = taken.result - y
        gamma = _factor(energy, y, change, _aim(energy(y), gain), gain)
        if not (gamma or gain):
            raise InvalidStateError(f"a step of {dt:.4g} is too long to be relaxed to its energy")
        return gamma or 1.0, change  # a decay may end within the step, and then tells no γ

    def _require(self, rhs: object) -> None:
        require_energy(rhs)
        if requirement := self.method.step_traits.requirement:
            requirement(rhs)

    def _amplification(self) -> Amplification | Rational | None:
        return self.method._amplification()

    def _stable_distance(self, direction: complex) -> float:
        return self.method.imaginary_interval if direction.imag else self.method.real_interval


def _aim(energy: float, gain: float) -> float:
    """Round off the last bits of an energy that is to stay, so that round-off cannot drift."""
    if gain or not math.isfinite(energy):
        return energy
    fraction, exponent = math.frexp(energy)
    return math.ldexp(round(math.ldexp(fraction, 47)), exponent - 47)


def _factor(energy: Energy, y: Array, change: Array, first: float, gain: float) -> float | None:
    """Return the γ near 1 for which the energy of y + γ·change is first + γ·gain, if any."""
    gamma = 1.0
    noise = EPSILON * abs(first)
    for _ in range(12):
        trial = y + gamma * change
        excess = energy(trial) - first - gamma * gain
        # Newton's method on excess / γ, which is nearly linear and has no root at 0.
        slope = energy.slope(trial, change)[0] - gain - excess / gamma
        if not abs(slope) > 1e4 * noise:  # a steady state, where the energy cannot tell γ
            return gamma
        gamma -= excess / slope
        if not 0.5 < gamma < 1.5:
            return None
        if excess**2 <= noise * abs(slope):
            break
    return gamma
