"""The abstract time integrator."""

from __future__ import annotations

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from .._immutable import derived
from .._types import Array, Complexes
from ..errors import InputError
from . import stability
from .report import StepReport, StepTraits
from .semidiscretisation import FrozenStep, RightHandSide, Semidiscretisation, Stages
from .stability import Amplification, Rational
from .steppable import has_a_system, system_of
from .trials import is_multistep


class TimeIntegrator(ABC):
    """A method in time. A subclass states its `order` and supplies `step`.

    The method may be explicit or implicit, and may keep earlier steps in its attributes: each run
    works on a copy of its own. The stability of a one-step method is found by trying it on
    y' = λy. Where that tells nothing, as for a multistep method, a run asks for ``dt``, unless the
    class sets the two intervals itself.

    Attributes
    ----------
    order : int

    Examples
    --------
    >>> class Midpoint(gsw.TimeIntegrator):
    ...     order = 2
    ...
    ...     def step(self, rhs, t, y, dt):
    ...         return y + dt * rhs(t + dt / 2, y + dt / 2 * rhs(t, y))
    >>> print(Midpoint().stability_function.coef, round(Midpoint().real_interval, 9))
    [1.  1.  0.5] 2.0
    """

    order: int

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if inspect.isfunction(vars(cls).get("step")):
            cls.step = _on_the_step_system(cls.step)  # type: ignore[method-assign]

    @abstractmethod
    def step(self, rhs: RightHandSide, t: float, y: Array, dt: float) -> Array:
        """Return the solution of dy/dt = rhs(t, y) at ``t + dt`` as a new array.

        If `rhs` is an operator, this is the step that a run would take, with its capturing of
        shocks and shores. The bound method ``operator.rhs`` is a plain function, and has neither.
        """

    def report_step(self, step: FrozenStep, dt: float) -> StepReport:
        """Take a step and report its error. A method whose traits have an `error_order` can.

        A subclass that overrides `step` keeps this, as the estimate for its own steps.

        :meta private:
        """
        raise NotImplementedError

    @property
    def step_traits(self) -> StepTraits:
        """What a run may take for granted about it.

        :meta private:
        """
        return StepTraits()

    @derived
    def stability_function(self) -> Polynomial | Rational:
        """The R for which a step of y' = λy multiplies y by R(λ dt).

        It is a polynomial, or for an implicit tableau has a ``numerator`` and a ``denominator``.
        """
        if (found := self._amplification()) is None:
            raise InputError(
                f"{self} has no stability polynomial: its step is implicit, keeps earlier steps, "
                "or is not linear."
            )
        return found if isinstance(found, Rational) else found.polynomial

    @derived
    def imaginary_interval(self) -> float:
        """The largest ω dt up to which the method does not amplify an oscillation.

        It is infinite if there is no limit, and NaN if it is not known.
        """
        return self._stable_distance(1j)

    @derived
    def real_interval(self) -> float:
        """The largest μ dt up to which the method does not amplify a decay of rate μ."""
        return self._stable_distance(-1)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _amplification(self) -> Amplification | Rational | None:
        return None if is_multistep(self) else stability.of_explicit_step(self)

    def _stable_distance(self, direction: complex) -> float:
        if states_its_polynomial(self):
            stated = self.stability_function
            if isinstance(stated, Rational):
                return stated.interval(direction)
            return Amplification(stated, stated.degree(), stated).interval(direction)
        if found := self._amplification():
            return found.interval(direction)
        return math.nan if is_multistep(self) else stability.scanned_interval(self, direction)


def states_its_polynomial(method: TimeIntegrator) -> bool:
    """Tell whether a method sets `stability_function` itself."""
    name = "stability_function"
    return name in vars(method) or getattr(type(method), name) is not vars(TimeIntegrator)[name]


def growth_factors(method: TimeIntegrator, z: Complexes) -> Array:
    """Return |R(z)|, accurately for any number of stages."""
    found = None if states_its_polynomial(method) else method._amplification()
    values = found.values if isinstance(found, Amplification) else method.stability_function
    with np.errstate(all="ignore"):
        return np.abs([values(row) for row in z])


def name_of(method: TimeIntegrator) -> str:
    """Return what titles and legends call a method."""
    return str(method).replace("()", "")


def _on_the_step_system(step: Callable[..., Array]) -> Callable[..., Array]:
    """Make a step on an operator the same whether a run calls it or a user does."""

    @wraps(step)
    def prepared(self: TimeIntegrator, *arguments: Any, **named: Any) -> Array:
        given = [*arguments, *(named[n] for n in ("rhs", "t", "y", "dt") if n in named)]
        if len(given) < 4 or not has_a_system(given[0]):
            return step(self, *arguments, **named)

        def stages(y: Array) -> Array:
            if "y" in named:
                return step(self, *arguments, **named | {"y": y})
            return step(self, *arguments[:2], y, *arguments[3:], **named)

        return _whole_step(system_of(given[0]), stages, *given[1:4])

    return prepared


def _whole_step(system: Semidiscretisation, stages: Stages, t: float, y: Array, dt: float) -> Array:
    """Make a step of some stages, unless they are within one."""
    if system.frozen:
        return stages(y)
    with np.errstate(all="ignore"):
        start = system.before_step(t, np.array(y))
        # The step is held at its start, which an integrator that works in place must not change.
        result = system.freeze(t, start).take(lambda held: stages(held.copy()), t + dt)
        return system.after_step(t + dt, result)
