"""Pseudo-transient continuation: implicit steps that grow until they are Newton's method."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from .._types import TINY, Array, Values
from ..errors import InputError, InvalidStateError
from ..integrators.bounds import BoundedState
from ..integrators.differences import FORWARD_STEP
from ..integrators.error_norm import ABOVE_ROUND_OFF, FADED, RELATIVE, ErrorNorm
from ..integrators.semidiscretisation import Semidiscretisation

#: The first step in pseudo-time, that from which it is Newton's method, and the longest. They are
#: in explicit steps.
FIRST, NEWTONS, LONGEST = 10.0, 1e6, 1e9

#: The factor on a step that fails, and the limits of that on one whose whole change is taken.
SHRINKAGE, MIN_STEP_GROWTH, MAX_STEP_GROWTH = 0.25, 2.0, 10.0

#: How often a change is halved before its step fails. The kinks of the limiters at one jump would
#: otherwise keep the steps too short for the pool behind it to fill.
HALVINGS = 3

#: The share of a change that the nonlinear terms should leave to be done. It sets the next step.
CONTRACTION = 0.5

#: The most that a step may change a state with fronts, and the change that counts as none. Both are
#: in default tolerances of `Rosenbrock`, of which a channel's depth has at least 2,000.
MOST_CHANGE, CONVERGED = 500.0, 1e-5

#: What counts as no change if changes no longer shrink, as at a limiter's kink: 6 µm in a river.
SETTLED = 1e-2

#: Two directions are opposed if their sum is shorter than this, which is within 30°.
OPPOSED = 0.5

#: The share of its residual that a linear solve may leave, and the most directions that it tries.
RESIDUAL, DIRECTIONS = 0.03, 30


class Scales:
    """The scale of each field in a search, on whose way it may start from nothing or fade away."""

    def __init__(self, system: Semidiscretisation) -> None:
        self._system = system
        self._faded: Values = 0.0

    def near(
        self, now: BoundedState, change: Array, response: Callable[[Array], Array]
    ) -> ErrorNorm:
        """Return the measure of a change of a state. `response` gives the change by some rates."""
        norm = self._system.error_norm(now.t, now.y)
        if not norm.is_relative:
            return norm
        self._faded = np.maximum(self._faded, FADED * norm.usual)
        noise = norm.sizes(response(self._system.freeze(now.t, now.y).round_off()))
        least = np.maximum(ABOVE_ROUND_OFF * noise, RELATIVE * norm.sizes(change))
        norm = norm.at_least(np.maximum(least, self._faded))
        return norm._replace(usual=np.where(norm.usual > 0, norm.usual, np.inf))


class Continuation:
    """Solves (M/k - J) δ = L with ever longer steps k, after Kelley and Keyes (1998).

    The viscosity and the marks of the finite volumes follow the state, and reach further than a
    band matrix holds. So J is applied by differences within GMRES, and the band in which they are
    frozen is the preconditioner.

    Parameters
    ----------
    system : Semidiscretisation
    scales : Scales
    now : BoundedState
    explicit_step : float

    Attributes
    ----------
    now : BoundedState
        The state so far.
    size : float
        The last change, in default tolerances of `Rosenbrock`.
    has_converged : bool
    """

    def __init__(
        self, system: Semidiscretisation, scales: Scales, now: BoundedState, explicit_step: float
    ) -> None:
        self._scales = scales
        self.now = now
        self.size = np.inf
        self.has_converged = False
        self._system = system
        self._unit = explicit_step
        self._step = FIRST * explicit_step

    @property
    def is_stuck(self) -> bool:
        """Whether the steps have become shorter than explicit ones."""
        return not self._step > SHRINKAGE * self._unit

    def advance(self) -> None:
        """Try one step, and choose the next."""
        self._step = min(self._try() * self._step, LONGEST * self._unit)

    def _try(self) -> float:
        """Take a step if it brings the state nearer, and return the best factor on its length."""
        y = self.now.y
        rate = self._rate(y)
        solve = self._band_solver()
        change = self._change(rate, solve)
        norm = self._scales.near(self.now, change, lambda noise: solve(self._step * noise))
        self.size = norm.share(change)
        is_newtons = self._step > NEWTONS * self._unit
        if self.size < CONVERGED:
            self.has_converged = is_newtons
            return MAX_STEP_GROWTH
        if self._is_against(change, rate, norm.usual):
            return SHRINKAGE

        # A change is good if less is left of the implicit equation than there was.
        there_was = norm.share(solve(self._step * rate)) + TINY
        most = min(MOST_CHANGE / self.size, 1.0) if self.now.safety.has_fronts else 1.0
        contraction = np.inf
        for share in most * 0.5 ** np.arange(HALVINGS + 1):
            with suppress(InvalidStateError, InputError):  # as for a level beyond a rating
                new = self._after(share * change)
                left = solve(self._step * self._rate(new.y) - share * change)
                contraction = norm.share(left) / there_was
            if contraction < 1:
                self.now = new
                break
        self.has_converged = is_newtons and self.size < SETTLED and contraction > CONTRACTION
        if not contraction < 1:
            return SHRINKAGE
        if share < 1:
            return 1.0 if share >= most / 2 else 0.5
        return float(np.clip(CONTRACTION / (contraction + TINY), MIN_STEP_GROWTH, MAX_STEP_GROWTH))

    def _rate(self, y: Array) -> Array:
        """Return dy/dt, with the viscosity and the marks of that very state."""
        with self._system.freeze(self.now.t, y) as frozen:
            return np.asarray(frozen.rates([self.now.t], y[None])[0])

    def _band_solver(self) -> Callable[[Array], Array]:
        t, y = self.now.t, self.now.y
        with self._system.freeze(t, y) as frozen:
            solve = frozen.linearised_at_start().solver(self._step)
        return lambda known: solve(known.ravel()).reshape(y.shape)

    def _change(self, rate: Array, solve: Callable[[Array], Array]) -> Array:
        """Return what a linearly implicit Euler step adds to the fields."""
        y = self.now.y
        scales = self._system.freeze(self.now.t, y).scales()
        is_unknown = scales > 0
        scales = scales[is_unknown]

        def as_change(direction: Array) -> Array:
            change = np.zeros(y.shape)
            change[is_unknown] = direction.ravel() * scales
            return change

        def as_direction(change: Array) -> Array:
            return change[is_unknown] / scales

        def apply(direction: Array) -> Array:
            change = as_change(direction)
            nudge = FORWARD_STEP / (abs(direction).max() + TINY)
            derivative = (self._rate(y + nudge * change) - rate) / nudge
            return as_direction(solve(change - self._step * derivative))

        matrix = LinearOperator((scales.size, scales.size), apply, dtype=float)
        known = as_direction(solve(self._step * rate))
        return as_change(gmres(matrix, known, rtol=RESIDUAL, restart=DIRECTIONS, maxiter=1)[0])

    def _is_against(self, change: Array, rate: Array, scales: Array) -> bool:
        """Tell whether a step goes back in time, as one too long for a growing mode does."""

        def norm(values: Array) -> float:
            return float(np.hypot.reduce(self._system.norms(values) / scales))

        sizes = norm(change), norm(rate)
        return 0 not in sizes and norm(change / sizes[0] + rate / sizes[1]) < OPPOSED

    def _after(self, change: Array) -> BoundedState:
        """Return the changed state, as the end of a step leaves it."""
        t = self.now.t
        y = self._system.freeze(t, self.now.y).take(partial(np.add, change), t)
        return self._system.bound(t, y)
