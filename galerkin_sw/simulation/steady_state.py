"""Solving for a steady state."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from .. import _checks as check
from .._types import TINY, Array, Data
from ..errors import InputError, InvalidStateError, SimulationError
from ..integrators.linearised import Linearised
from ..integrators.methods import RK4
from ..integrators.runge_kutta import stages
from ..integrators.system import Stages
from ..io.calendars import Date, as_time
from ..operators.operator import SpatialOperator, renew
from ..operators.stability.bounds import BoundedState
from ..operators.state import State
from ..results.plan import DEFAULT_CFL
from ..results.solution import Solution
from ..water.first_guess import first_guess
from ..water.saint_venant import SaintVenant
from .diagnosis import Diagnosis
from .settling import STEPS_PER_UNKNOWN
from .stepper import Stepper

#: The most iterations of one try by Newton's method. Real rivers take 10 to 50.
ITERATIONS = 120

#: The first step in pseudo-time and the longest, in explicit steps, and its growth.
FIRST, LONGEST, GROWTH = 10.0, 1e9, 4.0

#: The most that an iteration may change a state, and the change that counts as none. Both are in
#: default tolerances of `Rosenbrock`, of which a channel's depth has at least 2,000.
MOST_CHANGE, CONVERGED = 500.0, 1e-5

#: Two directions are opposed if their sum is shorter than this, which is within 30°.
OPPOSED = 0.5

#: The most spells of explicit steps, in each of which a wave crosses a few times. The change in a
#: spell that counts as none is in the same units as above.
SPELLS, SETTLED = 150, 1e-2

CHANNEL_ADVICE = (
    "An end is a Wall unless you give another. A jump or a riffle may never quite settle on one "
    "mesh, so try another number of cells if that change is small. "
)


def steady_state(
    law: SpatialOperator, t: float | Date = 0.0, guess: Mapping[str, Data] | None = None
) -> State:
    """Return the state that does not change if all data keep their values at the time `t`.

    It solves (M/k - J) δ = L with ever longer steps k, which ends as Newton's method (Kelley and
    Keyes, 1998). Where that fails, as through a jump or at a shore, it takes explicit steps.

    Parameters
    ----------
    law : SpatialOperator
    t : float or date
    guess : mapping or State, optional
        As the initial data of a run. A channel needs none, unless only walls and `Open` ends
        bound it. What the law conserves, such as the water between walls, is kept from it.

    Raises
    ------
    SimulationError
        If there is no steady state, or none is found. Its ``state`` is the last one.

    Examples
    --------
    >>> river = gsw.SaintVenant(
    ...     gsw.SplineSpace(gsw.uniform_mesh(10, 0, 5000)),
    ...     bed=lambda x: -1e-3 * x,
    ...     left=gsw.Discharge(1.0),
    ...     right=gsw.NormalDepth(),
    ...     friction=gsw.Manning(0.03),
    ... )
    >>> print(f"{gsw.steady_state(river).depth(1000):.4f}")
    0.9689
    """
    check.instance(law, SpatialOperator, "law", "SaintVenant(space)")
    renew(law)
    t = check.number(as_time(t, law.step_system.layout.calendar, "t"), "t")
    law.step_system.check_span(t, t)
    if guess is None and not isinstance(law, SaintVenant):
        raise InputError(f"{law} is no channel, so give a guess: a value for each of {law.fields}.")
    if guess is None:
        assert isinstance(law, SaintVenant)
        guess = first_guess(law, t)
    first = law.project(guess, t)
    with law.step_system.running(), np.errstate(all="ignore"):
        return _Search(law, first).finish()


class _Search:
    """Takes turns at Newton's method and at spells of explicit steps, all at one time."""

    def __init__(self, law: SpatialOperator, first: State) -> None:
        self._law = law
        self._system = law.step_system
        self._stepper = Stepper(law, RK4(), None, 0.0)
        self._first = first
        self._drift = 0.0
        self._t = first.time
        self._now = self._system.bound(first.time, self._system.checked(first.coefficients))

    def finish(self) -> State:
        try:
            for spell in range(SPELLS):
                is_newtons_turn = spell.bit_count() < 2  # which comes ever more seldom
                if (is_newtons_turn and self._iterate()) or self._march():
                    break
            else:
                raise InvalidStateError(self._unrest)
        except InvalidStateError as error:
            advice = CHANNEL_ADVICE if isinstance(self._law, SaintVenant) else ""
            failure = SimulationError(
                f"{self._law} has no steady state at t = {self._t:g}, or none that was found: "
                f"{str(error).rstrip('.')}. Check that its gains and losses can balance, or give "
                f"another guess. {advice}The last state is this error's .state."
            )
            failure.solution = Solution([self._state()], 0, [{}], [], None)
            raise failure from None
        Diagnosis(self._stepper, self._now, None).look(self._now, final=True)
        return self._state()

    def _state(self) -> State:
        """Return the state now, with the budget of one that has just begun."""
        y = self._now.y.copy()
        size = self._system.space.size
        y[:, size:] = self._first.coefficients[:, size:]
        return State(self._system.layout, self._t, y)

    def _iterate(self) -> bool:
        """Try Newton's method, and go on from its result if that is steady."""
        now = self._now
        unit = self._explicit_step(now, self._hidden_rate())
        step = FIRST * unit
        for _ in range(ITERATIONS):
            yardstick = self._system.yardstick(self._t, now.y)
            change, rate = self._change(now, step)
            size = yardstick.size(change) / yardstick.usual
            if size < CONVERGED and step > 1e-3 * LONGEST * unit:
                self._now = now
                return True
            if self._is_against(change, rate):
                step /= GROWTH
                continue
            is_damped = size > MOST_CHANGE and self._system.layout.quantities.ground is not None
            share = MOST_CHANGE / size if is_damped else 1.0
            growth = 1 / GROWTH
            with suppress(InvalidStateError):
                now = self._through(partial(np.add, share * change), now)
                growth = max(share, 1 / GROWTH) if is_damped else GROWTH
            step = min(growth * step, LONGEST * unit)
            if step < unit / GROWTH:
                break
        return False

    def _change(self, now: BoundedState, step: float) -> tuple[Array, Array]:
        """Return what a linearly implicit Euler step adds to a state, and that state's rate."""
        with self._system.frozen(self._t, now.y, dissipating=True), self._system.following():
            solve = Linearised(self._law, self._t, now.y).solver(step)
            (rate,) = self._system.rates([self._t], now.y[None])
        return solve(step * rate.ravel()).reshape(rate.shape), rate

    def _is_against(self, change: Array, rate: Array) -> bool:
        """Tell whether a step goes back in time, as one too long for a growing mode does."""
        norm = self._system.norm
        sizes = norm(change), norm(rate)
        return 0 not in sizes and norm(change / sizes[0] + rate / sizes[1]) < OPPOSED

    def _march(self) -> bool:
        """Take a spell of explicit steps, and tell whether they have changed nothing."""
        start = self._now.y
        yardstick = self._system.yardstick(self._t, start)
        hidden = self._hidden_rate()
        moved = np.zeros(start.shape)
        for _ in range(STEPS_PER_UNKNOWN * self._system.space.size):
            self._now = self._explicitly(self._now, hidden)
            change = self._now.y - start
            moved = np.where(abs(change) > abs(moved), change, moved)
        size = yardstick.size(moved)
        self._unrest = f"it still changes by {size:.2g} near x = {self._system.steepest(moved):.6g}"
        if not size < SETTLED * yardstick.usual:
            return False
        # However slowly a basin fills, its drift does not die away.
        gain = self._system.quadrature.evaluate(self._now.y[0] - start[0])
        drift = yardstick.size(self._now.y - start) * abs(gain.mean()) / (abs(gain).max() + TINY)
        self._drift = max(self._drift, drift)
        return bool(drift < self._drift / 2 or drift < CONVERGED * SETTLED * yardstick.usual)

    def _explicitly(self, now: BoundedState, hidden: float) -> BoundedState:
        """Take a step of RK4 in which the time stands still."""
        dt = self._explicit_step(now, hidden)
        for _ in range(now.safety.retries):
            with suppress(InvalidStateError):
                new = self._step(now, dt)
                if dt * self._stepper.rate(new) <= now.safety.overrun:
                    return new
            dt /= 2
        return self._step(now, dt)

    def _step(self, now: BoundedState, dt: float) -> BoundedState:
        def by_rk4(y: Array) -> Array:
            return stages(RK4.tableau, lambda _, stage: self._law(self._t, stage), 0.0, y, dt)[0]

        return self._through(by_rk4, now)

    def _through(self, method: Stages, now: BoundedState) -> BoundedState:
        """Return the end of a step that takes no time."""
        return self._system.bound(self._t, self._system.step(method, self._t, now.y, self._t))

    def _hidden_rate(self) -> float:
        """Return one over the step of any modes that the bounds leave out, growing ones too."""
        accurate = self._system.accurate_step(self._now, self._t)
        return max(self._stepper.stiffness.hidden_rate(self._now), 1 / accurate)

    def _explicit_step(self, now: BoundedState, hidden: float) -> float:
        rate = math.hypot(self._stepper.rate(now), hidden)
        return DEFAULT_CFL / (rate or now.expected or 1.0)
