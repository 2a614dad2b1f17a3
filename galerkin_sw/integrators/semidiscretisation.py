"""The contract between an equation and all that steps it in time.

A semidiscretisation is a system M y' = L(t, y) of ordinary differential equations. The time loop,
the search for a steady state and the integrators see nothing else of an equation: no mesh, no
fields and no physics. Only `Semidiscretisation.__call__` must be supplied. A run goes like this::

    first = system.first_state(data, t, projection)
    with system.running(t, t_end):
        now = system.bound(t, first.coefficients)
        while now.t < t_end:
            y = system.before_step(now.t, now.y)
            end = now.t + dt                          # from the bounds, or from the last error
            y = system.freeze(now.t, y).take(stages, end)
            now = system.bound(end, system.after_step(end, y))
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from itertools import repeat
from typing import Any, Self, TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._types import Array
from .bounds import BoundedState, require_finite
from .diagnostics import Diagnostics
from .differences import NOISE_STEP, derivative, sizes_of
from .drivers import Drivers
from .eigenvalues import irregular
from .error_norm import ErrorNorm, by_norms
from .linearised import Linearised
from .tableau import Tableau

#: ``rhs(t, y)`` returns dy/dt.
RightHandSide: TypeAlias = Callable[[float, Array], Array]

#: An integrator's share of a step: it takes the state at the start, and returns that at the end.
Stages: TypeAlias = Callable[[Array], Array]


class Snapshot:
    """The unknowns at one time, as a solution keeps them and a callback sees them."""

    #: For the end of a step, how many explicit steps that one was as long as.
    explicit_steps_replaced = 1.0

    #: Whether a `SteadyState` has found it steady, even from within another condition.
    has_settled = False

    #: While a run's condition looks at it: gives what round-off adds to each field in a step.
    round_off: Callable[[], Array] | None = None

    def __init__(self, time: float, coefficients: Array) -> None:
        self.time = time
        self.coefficients = coefficients

    def outline(self) -> Array:
        """Return a row for each field, with numbers that are about as large as its values.

        :meta private:
        """
        return np.atleast_2d(self.coefficients)

    def spreads(self) -> Array:
        """Return the range of the values of each field.

        :meta private:
        """
        return np.ptp(self.outline(), axis=1)


class Semidiscretisation(ABC):
    """A system of ordinary differential equations, for an array y of any shape.

    Attributes
    ----------
    drivers : Drivers
        How the data vary in time, so that no step passes over them.
    diagnostics : Diagnostics
        The warnings, and the words for what goes wrong.
    frozen : FrozenStep or None
        The step that is under way.
    """

    drivers = Drivers()
    diagnostics = Diagnostics()
    frozen: FrozenStep | None = None

    @abstractmethod
    def __call__(self, t: float, y: Array) -> Array:
        """Return dy/dt, with whatever the step that is under way has frozen."""

    def __str__(self) -> str:
        """Name the set-up. A checkpoint holds this, so that no other set-up resumes it."""
        return type(self).__name__

    # States

    def first_state(self, data: Any, t: float, projection: Any) -> Snapshot:
        """Return the state of some initial data, or for None a guess at the steady state."""
        return self.state(t, np.array(data, dtype=float))

    def state(self, t: float, y: Array) -> Snapshot:
        """Return an array as users see it."""
        return Snapshot(t, y)

    def readout(self, t: float, y: Array) -> Array:
        """Return the numbers that recorders read, such as a level where y holds an area."""
        return y

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return, by name, the quantities that the equations keep."""
        return {}

    # Runs

    def running(self, start: float, end: float) -> AbstractContextManager[None]:
        """Refuse a span that the data do not cover, and else stay the same system meanwhile."""
        return nullcontext()

    def resuming(self, saved: Snapshot) -> Semidiscretisation:
        """Return the system that goes on from a saved state, or raise `InputError`."""
        return self

    # Steps

    def bound(self, t: float, y: Array) -> BoundedState:
        """Return a state with bounds on the Jacobian's eigenvalues, or raise `InvalidStateError`.

        A run searches for any quick modes that the bounds leave out.
        """
        require_finite(y)
        return BoundedState(t, y, fastest=0.0, frequency=0.0)

    def before_step(self, t: float, y: Array) -> Array:
        """Return the array that a step is to start from, which is `y` itself if nothing changes."""
        return y

    def freeze(self, t: float, y: Array) -> FrozenStep:
        """Return the system as it stays during a step from `y`, which must not change meanwhile."""
        return FrozenStep(self, t, y)

    def after_step(self, t: float, y: Array) -> Array:
        """Return the array that an accepted step ends with."""
        return y

    # Errors

    def norms(self, y: Array) -> Array:
        """Return the root mean square of each field, which is a row, of a state or a change."""
        return np.asarray(np.sqrt(np.mean(np.atleast_2d(y) ** 2, axis=-1)))

    def error_norm(self, t: float, y: Array) -> ErrorNorm:
        """Return the measure of a step's error near a state, with its default tolerances."""
        return by_norms(self.norms, y, spreads=math.inf)


class FrozenStep:
    """A system during a step, in which it may hold something fixed, such as a viscosity.

    Within ``with step:`` it is the step under way, which any call of the system then follows.

    Attributes
    ----------
    rhs : callable
        What `TimeIntegrator.step` is handed: the system, or the user's object behind it.
    t, y
        The start of the step.
    """

    _at_start: Linearised | None = None

    def __init__(
        self, system: Semidiscretisation, t: float, y: Array, rhs: RightHandSide | None = None
    ) -> None:
        self.system = system
        self.rhs: RightHandSide = system if rhs is None else rhs
        self.t = t
        self.y = y
        self._outer: list[FrozenStep | None] = []

    def __enter__(self) -> Self:
        self._outer.append(self.system.frozen)
        self.system.frozen = self
        return self

    def __exit__(self, *error: object) -> None:
        self.system.frozen = self._outer.pop()

    def take(self, stages: Stages, end: float) -> Array:
        """Return the result of the step to `end`. It may be taken again, to another end."""
        with self:
            return self.finish(end, stages(self.y))

    def rates(self, times: Iterable[float], states: Array) -> Array:
        """Return dy/dt for each of a stack of states."""
        rates = np.empty_like(states)
        for rate, t, state in zip(rates, times, states, strict=False):
            rate[...] = self.rhs(t, state)
        return rates

    def finish(self, end: float, y: Array) -> Array:
        """Return what an integrator's result is made into, such as one with no negative depth."""
        return y

    def following(self) -> FrozenStep:
        """Return the step in which nothing is frozen, but all follows the state of each stage.

        Held for a long step, a viscosity would overreact to its own effect in the next.
        """
        return self

    # Derivatives

    def scales(self) -> Array:
        """Return a typical size for each entry of y, or 0 for a sum that nothing depends on."""
        return sizes_of(self.y)

    def round_off(self) -> Array:
        """Return a sample of the round-off in dy/dt at the start: a tiny second difference."""
        nudge = NOISE_STEP * self.scales() * np.atleast_2d(self.y).any(axis=-1, keepdims=True)
        nudge = nudge * abs(irregular(nudge.size)).reshape(nudge.shape)
        states = self.y + np.multiply.outer([0, 1, 2], nudge.reshape(self.y.shape))
        with self:
            first, middle, last = self.rates(repeat(self.t), states)
        return np.asarray(np.nan_to_num(first - 2 * middle + last))

    def linearised(self, t: float, y: Array) -> Linearised:
        """Return the matrices M and ∂L/∂y at a state."""
        return Linearised.by_differences(self.rhs, t, y)

    def linearised_at_start(self) -> Linearised:
        """Return the matrices at the start, which all tries of the step share."""
        self._at_start = self._at_start or self.linearised(self.t, self.y)
        return self._at_start

    def derivative(self, step: float) -> LinearOperator:
        """Return a matrix with the eigenvalues of ∂y'/∂y, by central differences of some step."""
        return derivative(self.rhs, self.t, self.y, step, 1 / self.scales())

    # Quicker ways for an explicit tableau. Each returns None if there is none.

    def quick_step(self, tableau: Tableau, end: float) -> Array | None:
        """Return what `take` would give for the tableau's stages."""
        return None

    def quick_stages(
        self, tableau: Tableau, t: float, y: Array, dt: float
    ) -> tuple[Array, Array] | None:
        """Return the result of the tableau's stages, and their slopes until the next call."""
        return None
