"""The search for a steady state, by implicit steps and where those fail by explicit ones."""

from __future__ import annotations

import math
from contextlib import closing, suppress
from functools import partial
from itertools import count
from typing import cast

import numpy as np

from .._types import TINY, Array
from ..errors import InputError, InvalidStateError, SimulationError
from ..integrators.bounds import BoundedState
from ..integrators.methods import RK4
from ..integrators.semidiscretisation import Semidiscretisation, Snapshot
from ..operators.state import State
from ..results.plan import DEFAULT_CFL
from ..results.solution import Solution
from .continuation import CONVERGED, MOST_CHANGE, SETTLED, Continuation, Scales
from .diagnosis import Diagnosis
from .progress import Progress
from .settling import STEPS_PER_UNKNOWN
from .stepper import Stepper

#: The most implicit steps in a row. Most rivers take 10 to 30.
ITERATIONS = 120

#: The explicit steps, and the least batches, in which the change in a batch must halve, or else
#: the search ends. In a batch, a wave crosses the domain a few times.
PATIENCE, LEAST_BATCHES = 3000, 3


class SteadySearch:
    """Takes turns at a `Continuation` and at batches of explicit steps, all at one time."""

    def __init__(self, system: Semidiscretisation, first: Snapshot, name: str) -> None:
        self._system = system
        self._name = name
        self._stepper = Stepper(system, RK4())
        self._first = first
        self._t = first.time
        self._now = system.bound(first.time, np.array(first.coefficients, dtype=float))
        self._is_unknown = system.freeze(self._t, self._now.y).scales() > 0
        self._batch = STEPS_PER_UNKNOWN * int(self._is_unknown.sum(axis=-1).max())
        self._progress = Progress(math.log(MOST_CHANGE), math.log(CONVERGED), None)
        self._scales = Scales(system)
        self._drift = 0.0

    def find(self) -> Snapshot:
        """Return the steady state, or raise a `SimulationError` that says where and why not."""
        try:
            with closing(self._progress):
                self._settle()
        except InvalidStateError as error:
            failure = SimulationError(
                f"{self._name} has no steady state at t = {self._t:g}, or none that was found: "
                f"{str(error).rstrip('.')}. The last state is this error's .state."
            )
            failure.solution = Solution([cast(State, self._state())], 0, [{}], [], None)
            raise failure from None
        return self._state()

    def diagnose(self) -> None:
        """Give the warnings that a run would give of the state."""
        Diagnosis(self._stepper, self._now, None).look(self._now, final=True)

    def _settle(self) -> None:
        patience = max(PATIENCE // self._batch, LEAST_BATCHES)
        changes: list[Array] = []  # of the batches since that last halved
        least = math.inf
        for batches in count():
            is_implicit_turn = batches.bit_count() < 2  # which comes ever more seldom
            if is_implicit_turn and self._continue():
                return
            start = self._now.y
            size, is_steady = self._march()
            if is_steady:
                self._now = self._stepper.begin(self._now)
                return
            if size < least / 2:
                least = size
                changes = []
            changes.append(self._now.y - start)
            if len(changes) > patience:
                raise InvalidStateError(self._system.diagnostics.unrest(np.array(changes), size))

    def _state(self) -> Snapshot:
        """Return the state now, with the budget of one that has just begun."""
        y = np.where(self._is_unknown, self._now.y, self._first.coefficients)
        return self._system.state(self._t, y)

    def _show(self, size: float) -> None:
        self._progress.show(math.log(size + TINY), "steady state")

    def _continue(self) -> bool:
        """Take implicit steps, and tell whether they have converged."""
        start = self._stepper.begin(self._now)
        step = self._explicit_step(start, self._hidden_rate())
        continuation = Continuation(self._system, self._scales, start, step)
        for _ in range(ITERATIONS):
            continuation.advance()
            self._now = continuation.now
            self._show(continuation.size)
            if continuation.has_converged or continuation.is_stuck:
                break
        if continuation.has_converged and self._is_disturbed(continuation, step):
            self._now = start
            return False
        return continuation.has_converged

    def _is_disturbed(self, continuation: Continuation, step: float) -> bool:
        """Tell whether the system's work around a step, which implicit steps skip, matters."""
        y = self._now.y
        changed = self._after_the_work(y, self._t)
        if changed is y:
            return False
        norm = self._scales.near(self._now, changed - y, partial(np.multiply, step))
        longer, again = (self._after_the_work(y, self._t + step) for _ in range(2))
        self._after_the_work(y, self._t)
        if not norm.share(longer - again) < SETTLED:
            raise InputError(
                f"{self._name} has a part whose work around a step depends on the step's length, "
                "but the time stands still in a steady state. Write that work as a source, or run "
                "with until=SteadyState()."
            )
        continuation.advance()  # the work may have changed the equations, and not the state
        return not max(norm.share(changed - y), continuation.size) < SETTLED

    def _after_the_work(self, y: Array, t: float) -> Array:
        """Return a state after the work that ends one step at a time, and begins the next."""
        system = self._system
        return system.before_step(t, system.after_step(t, system.freeze(t, y).finish(t, y)))

    def _march(self) -> tuple[float, bool]:
        """Take a batch of explicit steps. Return its largest change, and whether that is none."""
        start = self._now
        hidden = self._hidden_rate()
        moved = np.zeros(start.y.shape)
        for _ in range(self._batch):
            self._now = self._explicitly(self._now, hidden)
            change = self._now.y - start.y
            moved = np.where(abs(change) > abs(moved), change, moved)
        step = self._explicit_step(self._now, hidden)
        norm = self._scales.near(start, moved, partial(np.multiply, self._batch * step))
        share = norm.share(moved)
        size = float(norm.sizes(moved)[np.argmax(norm.sizes(moved) / norm.usual)])
        self._show(share)
        if not share < SETTLED:
            return size, False
        # However slowly a basin fills, the rate at which it does so does not die away.
        gain = self._system.diagnostics.gain(change)
        drift = abs(gain.mean()) / step
        self._drift = max(self._drift, drift)
        one_way = norm.share(change) * abs(gain.mean()) / (abs(gain).max() + TINY)
        return size, drift < self._drift / 2 or one_way < CONVERGED * SETTLED

    def _explicitly(self, now: BoundedState, hidden: float) -> BoundedState:
        """Take a step of RK4 in which the time stands still."""
        now = self._stepper.begin(now)
        dt = self._explicit_step(now, hidden)
        for _ in range(now.safety.retries):
            with suppress(InvalidStateError):
                new = self._step(now, dt)
                if dt * self._stepper.limit.rate(new) <= now.safety.overrun:
                    return new
            dt /= 2
        return self._step(now, dt)

    def _step(self, now: BoundedState, dt: float) -> BoundedState:
        frozen = self._system.freeze(self._t, now.y)

        def by_rk4(y: Array) -> Array:
            return RK4().step(lambda _, stage: frozen.rhs(self._t, stage), 0.0, y, dt)

        y = self._system.after_step(self._t, frozen.take(by_rk4, self._t))
        return self._system.bound(self._t, y)

    def _hidden_rate(self) -> float:
        """Return one over the step of any modes that the bounds leave out, growing ones too."""
        accurate = self._system.drivers.accurate_step(self._now, self._t)
        return max(self._stepper.limit.stiffness.hidden_rate(self._now), 1 / accurate)

    def _explicit_step(self, now: BoundedState, hidden: float) -> float:
        rate = math.hypot(self._stepper.limit.rate(now), hidden)
        return min(DEFAULT_CFL / (rate or now.expected or 1.0), now.longest)
