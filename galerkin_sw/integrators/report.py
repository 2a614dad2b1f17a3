"""What an integrator tells a run about itself, and about each step."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from .._types import Array
from .tableau import Tableau

Norm: TypeAlias = Callable[[Array], float]


class StepTraits(NamedTuple):
    """What a run may take for granted about an integrator. By default that is nothing.

    Attributes
    ----------
    is_plain
        Whether its `step` is a built-in one, which keeps nothing and changes no argument.
    explicit_tableau
        The tableau whose stages are all that `step` does, if there is one.
    error_order
        The order of the estimate in its `StepReport`, if it gives one.
    takes_long_steps
        Whether its steps adapt by default, far beyond the limit of an explicit method.
    splits
        Whether it takes the stiff parts implicitly, so that only the rest limits its step.
    requirement
        Takes the right-hand side, and may refuse it.
    """

    is_plain: bool = False
    explicit_tableau: Tableau | None = None
    error_order: int | None = None
    takes_long_steps: bool = False
    splits: bool = False
    requirement: Callable[[Any], None] | None = None


class SampledStep(NamedTuple):
    """A step's result, with a rule of its order for integrals along it.

    The rule has its `weights` at some `shares` of the step, where the solution has the `states`.
    """

    result: Array
    weights: Array
    shares: Array
    states: Array


class StepReport(ABC):
    """A step's `result`, with an estimate of its error and perhaps an interpolant."""

    result: Array

    @abstractmethod
    def error(self, norm: Norm) -> float:
        """Return the size of the error."""

    def lasting_error(self, norm: Norm) -> float:
        """Return the size of the error without any stiff modes, which the next step damps."""
        return self.error(norm)

    def response(self, change: Array) -> Array:
        """Return what is left at the end of a change that is added evenly during the step."""
        return change

    def at(self, t: float) -> Array | None:
        """Return the solution at a time within the step, if the stages tell it."""
        return None
