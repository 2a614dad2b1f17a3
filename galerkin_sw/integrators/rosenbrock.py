"""A linearly implicit method, whose steps are as long as accuracy allows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._overrides import overrides
from .._types import Array
from .integrator import TimeIntegrator
from .linearised import Linearised
from .report import Norm, SampledStep, StepReport, StepTraits
from .runge_kutta import amplification_of
from .semidiscretisation import FrozenStep, RightHandSide
from .stability import Rational
from .steppable import step_under_way
from .tableau import Tableau

# ROS34PW2, of Rang and Angermann (2005). The weights are the last row of α + Γ.
DIAGONAL = 0.435866521508459
ALPHA = np.array(
    [
        [0.0, 0.0, 0.0, 0.0],
        [0.871733043016918, 0.0, 0.0, 0.0],
        [0.8445706001536942, -0.11299064236484185, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0],
    ]
)
GAMMA = np.array(
    [
        [DIAGONAL, 0.0, 0.0, 0.0],
        [-0.871733043016918, DIAGONAL, 0.0, 0.0],
        [-0.9033805701304408, 0.054180672388095326, DIAGONAL, 0.0],
        [0.24212380706095346, -1.2232505839045147, 0.5452602553351021, DIAGONAL],
    ]
)
WEIGHTS = ALPHA[-1] + GAMMA[-1]
EMBEDDED = np.array([0.37810903145819369, -0.096042292212423178, 0.5, 0.2179332607542295])

#: The share of a step over which the right-hand side is differentiated in time.
TIME_DIFFERENCE = 1e-4

_TIMES = ALPHA.sum(axis=1)
_DRIFTS = GAMMA.sum(axis=1)

# In the unknowns u = Γk, a stage needs no product with the Jacobian (Hairer and Wanner, IV.7).
_TO_SLOPES = np.linalg.inv(GAMMA)
_STAGES = ALPHA @ _TO_SLOPES
_CARRIED = -DIAGONAL * np.tril(_TO_SLOPES, -1)

# The weights θ·b + θ·(θ - 1)·bulge have order 2 at any θ, with any Jacobian, and follow a parabola
# exactly in the stiff limit.
_CONDITIONS = [np.ones(4), _TIMES, _DRIFTS, np.linalg.solve(ALPHA + GAMMA, _TIMES**2)]
_BULGE = np.linalg.solve(_CONDITIONS, [0.0, 0.5, 0.0, 1.0])
_OUTCOMES = np.array([WEIGHTS, WEIGHTS - EMBEDDED, _BULGE]) @ _TO_SLOPES


class Rosenbrock(TimeIntegrator):
    r"""Rang and Angermann's linearly implicit ROS34PW2, for floods, tides and stiff laws.

    With the operator's `mass_matrix` M and `jacobian` J, each of four stages is one linear solve:

    .. math::

        (M - \gamma k J) s_i = k L(t + \alpha_i k, y + \sum_{j<i} \alpha_{ij} s_j)
        + k J \sum_{j<i} \gamma_{ij} s_j + \gamma_i k^2 L_t

    It is L-stable, and has order 3 even if J is not exact. By default a run adapts its steps, in a
    channel to a few millimetres of level; there ``tolerance`` is in metres too. Where bores or dry
    land leave nothing to gain, the run takes steps of `RK4`.

    Examples
    --------
    >>> river = gsw.SaintVenant(
    ...     gsw.SplineSpace(gsw.uniform_mesh(40, 0, 10e3)),
    ...     bed=-5.0,
    ...     right=gsw.Level(lambda t: np.sin(np.pi * t / 86_400) ** 2),
    ...     friction=gsw.Manning(0.03),
    ... )
    >>> solution = gsw.Simulation(river, gsw.Rosenbrock()).run({"eta": 0, "q": 0}, 43_200)
    >>> print(f"{solution.final['eta'](0):.1f}", solution.steps < 200)
    1.0 True
    """

    order = 3

    def step(self, rhs: RightHandSide, t: float, y: Array, dt: float) -> Array:
        """Return the solution of dy/dt = rhs(t, y) at ``t + dt`` as a new array."""
        y = np.asarray(y, dtype=float)
        with step_under_way(rhs, t, y).following() as step:
            return RosenbrockStep(step, step.linearised(t, y), t, y, dt).result

    def report_step(self, step: FrozenStep, dt: float) -> StepReport:
        """Take a step, with its embedded error and its interpolant.

        :meta private:
        """
        with step.following() as step:
            return RosenbrockStep(step, step.linearised_at_start(), step.t, step.y, dt)

    def sampled_step(self, step: FrozenStep, t: float, y: Array, dt: float) -> SampledStep:
        """Take a step, with its interpolant at the points of Simpson's rule.

        :meta private:
        """
        with step.following() as step:
            taken = RosenbrockStep(step, step.linearised(t, y), t, y, dt)
        states = np.array([y, taken.at(t + dt / 2), taken.result])
        return SampledStep(taken.result, np.array([1, 4, 1]) / 6, np.array([0, 0.5, 1]), states)

    @property
    def step_traits(self) -> StepTraits:
        """What a run may take for granted about it.

        :meta private:
        """
        is_plain = not overrides(self, Rosenbrock, "step")
        return StepTraits(is_plain, error_order=2, takes_long_steps=True)

    def _amplification(self) -> Rational:
        found = amplification_of(Tableau(ALPHA + GAMMA, WEIGHTS))
        assert isinstance(found, Rational)
        return found


class RosenbrockStep(StepReport):
    """One step with some matrices, which keeps nothing for the next."""

    def __init__(
        self, step: FrozenStep, matrices: Linearised, t: float, y: Array, dt: float
    ) -> None:
        self._t = t
        self._dt = dt
        self._y = y
        self._solve = matrices.solver(DIAGONAL * dt)
        unknowns = _stages(step, self._solve, t, y, dt)
        self._change, self._error, self._bulge = (_OUTCOMES @ unknowns).reshape(-1, *y.shape)
        self.result = y + self._change

    def error(self, norm: Norm) -> float:
        """Return the size of the difference from the embedded result of order 2."""
        return norm(self._error)

    def lasting_error(self, norm: Norm) -> float:
        """Return the size of that difference once a solve has damped its stiff modes."""
        return norm(self.response(self._error))

    def response(self, change: Array) -> Array:
        """Return a change once a solve has damped its stiff modes."""
        return self._solve(change.ravel()).reshape(change.shape)

    def at(self, t: float) -> Array:
        """Return the solution at a time within the step, with an error of the estimate's size."""
        share = (t - self._t) / self._dt
        return np.asarray(self._y + share * (self._change + (share - 1) * self._bulge))


def _stages(
    step: FrozenStep, solve: Callable[[Array], Array], t: float, y: Array, dt: float
) -> Array:
    """Return the unknowns u of the stages, each flat."""
    # Both times are within the step, since a source may be switched on just as that starts.
    soon, later = t + TIME_DIFFERENCE * dt, t + 2 * TIME_DIFFERENCE * dt
    rate, other = step.rates([soon, later], np.array([y, y]))
    drift = (other - rate) * (dt / (later - soon)) if later != soon else 0 * rate
    rate = rate - drift * ((soon - t) / dt) if dt else rate

    unknowns = np.zeros((len(WEIGHTS), y.size))
    for i, share in enumerate(_TIMES.tolist()):
        if i:
            stage = y + (_STAGES[i] @ unknowns).reshape(y.shape)
            (rate,) = step.rates([t + share * dt], stage[None])
        known = (DIAGONAL * dt) * (rate + _DRIFTS[i] * drift).ravel() + _CARRIED[i] @ unknowns
        unknowns[i] = solve(known)
    return unknowns
