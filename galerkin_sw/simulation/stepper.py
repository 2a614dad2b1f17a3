"""Taking one step of a given length."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import cast

import numpy as np

from .._checks import round_off
from .._immutable import cached_property
from .._types import Array
from ..errors import InvalidStateError
from ..integrators.bounds import BoundedState
from ..integrators.error_norm import BACKGROUND
from ..integrators.integrator import TimeIntegrator
from ..integrators.report import StepReport
from ..integrators.semidiscretisation import FrozenStep, Semidiscretisation
from ..integrators.splitting import Splittable, splitting_of
from .history import History
from .limiter import Limiter
from .stability import StabilityLimit

#: Two steps count as the same if they differ by this share.
SAME_STEP = 1e-10

#: The share of a field's size from which a step's change is checked, and to which it must be right.
LARGE_CHANGE, AGREEMENT = 0.1, 1e-3

#: The range of a sine, over its root mean square.
RANGE_OF_A_SINE = 8**0.5


class Stepper:
    """A system and an integrator, for a run of about so many steps.

    Any step may raise `InvalidStateError`.

    Attributes
    ----------
    system : Semidiscretisation
    integrator : TimeIntegrator
    traits : StepTraits
    limit : StabilityLimit
    """

    def __init__(
        self,
        system: Semidiscretisation,
        integrator: TimeIntegrator,
        limiter: Limiter | None = None,
        steps: float = 0.0,
        fixed_step: float | None = None,
    ) -> None:
        self.system = system
        self.integrator = integrator
        self.traits = integrator.step_traits
        self.limit = StabilityLimit(self.explicit_part, integrator, limiter, steps)
        self._limiter = limiter
        self._fixed_step = fixed_step or math.nan
        # A quick step also bounds its result, which a limiter would then change.
        self._tableau = None if limiter else self.traits.explicit_tableau
        self._history = History(integrator)
        self._interpolant: Callable[[float], Array | None] | None = None

    @property
    def explicit_part(self) -> Semidiscretisation:
        """The terms that limit the step."""
        return self.system

    def with_method(self, integrator: TimeIntegrator) -> Stepper:
        """Return a stepper of this system with another integrator, which has a stability limit."""
        return Stepper(self.system, integrator, self._limiter)

    def begin(self, now: BoundedState) -> BoundedState:
        """Return the state that a step starts from, once the system has had its say."""
        y = self._before_step(now.t, now.y)
        return now if y is now.y else self.bound(now.t, y)

    def bound(self, t: float, y: Array) -> BoundedState:
        """Return a valid state with the bounds that limit its step."""
        return self.system.bound(t, y)

    def step(self, now: BoundedState, t: float) -> BoundedState:
        """Take a step to `t`."""
        frozen = self.system.freeze(now.t, now.y)
        self._interpolant = None
        return self._end(t, self._result(frozen, t, self._history))

    def has_followed(self, first: BoundedState, now: BoundedState, new: BoundedState) -> bool:
        """Tell whether a stable step was also short enough for the terms that do not limit it."""
        return True

    def attempt(self, frozen: FrozenStep, t: float) -> StepReport:
        """Try a step to `t`, for its error."""
        reports = []

        def stages(_: Array) -> Array:
            reports.append(self.integrator.report_step(frozen, self._length(frozen.t, t)))
            return reports[0].result

        result = frozen.take(stages, t)
        (report,) = reports
        report.result = result
        return report

    def forecast(self, frozen: FrozenStep, t: float) -> Array:
        """Return the result of the stages alone, which no work after a step gets to see."""
        with frozen:
            return self.integrator.report_step(frozen, t - frozen.t).result

    def accept(self, frozen: FrozenStep, t: float, report: StepReport) -> BoundedState:
        """End a step that was tried. A user's own `step` takes it again, and has the last word."""
        y = report.result
        self._interpolant = report.at
        if not self.traits.is_plain:
            y = self._result(frozen, t, self._history)
            if not np.array_equal(y, report.result):
                self._interpolant = None
        return self._end(t, y)

    def reading(self, before: BoundedState, t: float) -> Array:
        """Return the state at a time within the last step, which the run does not feel."""
        if self._interpolant and (y := self._interpolant(t)) is not None:
            return self._limited(t, y)
        frozen = self.system.freeze(before.t, before.y)
        y = self._result(frozen, t, History(self.integrator))
        return self.system.bound(t, self._limited(t, y)).y

    def _before_step(self, t: float, y: Array) -> Array:
        return self.system.before_step(t, y)

    def _result(self, frozen: FrozenStep, t: float, history: History) -> Array:
        if self._tableau and (y := frozen.quick_step(self._tableau, t)) is not None:
            return y
        dt = self._length(frozen.t, t)
        if self.traits.is_plain:
            return frozen.take(lambda y: self.integrator.step(frozen.rhs, frozen.t, y, dt), t)
        # A user's own step may work in place, and may keep the array that it returns.
        method = history.method_for(frozen, t)
        return frozen.take(lambda y: method.step(frozen.rhs, frozen.t, y.copy(), dt), t).copy()

    def _length(self, start: float, end: float) -> float:
        """Return the length of a step. A fixed one is one number, so that factors can be kept."""
        fixed = self._fixed_step
        is_fixed = abs(end - start - fixed) <= 2 * (SAME_STEP * fixed + round_off(start, end))
        return fixed if is_fixed else end - start

    def _end(self, t: float, y: Array) -> BoundedState:
        y = self.system.after_step(t, y)
        return self.bound(t, self._limited(t, y) if self._limiter else y)

    def _limited(self, t: float, y: Array) -> Array:
        if self._limiter:
            self._limiter(t, y)
        return y


class SplitStepper(Stepper):
    """The stepper of a method that takes the stiff parts implicitly, so that the rest limits it."""

    @cached_property
    def explicit_part(self) -> Semidiscretisation:
        """The system without its stiff parts."""
        return splitting_of(self.system).rest

    def bound(self, t: float, y: Array) -> BoundedState:
        """Return a state that is valid for the whole, with the bounds of the rest."""
        super().bound(t, y)
        return self.explicit_part.bound(t, y)

    def has_followed(self, first: BoundedState, now: BoundedState, new: BoundedState) -> bool:
        """Tell whether a step has changed the fields little, or as two of half its length do.

        A field's size is without any background on which it has varied since the `first` state.
        """
        norms = self.system.norms
        sizes = np.maximum(norms(now.y), norms(new.y))
        spreads_of = cast(Splittable, self.system).spreads
        spreads = np.max([spreads_of(each.y) for each in (first, now, new)], axis=0)
        sizes = np.clip(spreads / RANGE_OF_A_SINE, sizes / BACKGROUND, sizes)
        if (norms(new.y - now.y) <= LARGE_CHANGE * sizes).all():
            return True
        y = now.y
        with suppress(InvalidStateError):
            for start, end in pairwise([now.t, (now.t + new.t) / 2, new.t]):
                y = self._result(self.system.freeze(start, y), end, History(self.integrator))
        return bool((norms(y - new.y) <= AGREEMENT * sizes).all())

    def _before_step(self, t: float, y: Array) -> Array:
        y = super()._before_step(t, y)
        self.explicit_part.before_step(t, y)
        return y
