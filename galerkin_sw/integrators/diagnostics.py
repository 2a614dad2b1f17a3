"""What an equation can say of a run that goes wrong."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from .._types import Array
from ..errors import GalerkinWarning, ResolutionWarning
from .bounds import BoundedState


class Observation(NamedTuple):
    """The ends of the steps since the last look, from that look on, and the state now."""

    times: list[float]
    y: Array
    final: bool
    steps_are_fixed: bool = False
    steps_adapt: bool = False
    steps_are_long: bool = False

    @property
    def t(self) -> float:
        """The time now."""
        return self.times[-1]


#: Returns a warning if one is due.
Diagnostic: TypeAlias = Callable[[Observation], GalerkinWarning | None]


class MissingConditionWarning(GalerkinWarning):
    """An end lacks a condition, which explains whatever else goes wrong."""


class SamplingWarning(ResolutionWarning):
    """The steps or the mesh miss some of the data, whatever the solution does."""


class CauseCheck(ABC):
    """A `Diagnostic` of what explains any other fault. It is made once more if a run fails."""

    @abstractmethod
    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if one is due."""


class Steady(NamedTuple):
    """A steady state, and the warnings that a run would give of it."""

    state: Any
    warnings: list[Warning]


class Diagnostics:
    """The warnings of a system, and its words for what goes wrong. By default it has few."""

    @property
    def likely_cause(self) -> str:
        """The end of the message of a failed run, if no better cause is known."""
        return "The equations may have no solution past this time; else try smaller steps."

    def checks(self, start: BoundedState) -> list[Diagnostic]:
        """Return checks that a run makes now and then, each until it has warned."""
        return []

    def ill_posedness(self, now: BoundedState) -> str:
        """Say why the equations are ill-posed about a state, if they are. No step cures that."""
        return ""

    def place_of_trouble(self, now: BoundedState) -> str:
        """Say where a step from a state is most likely to have failed."""
        return f"its largest entry was {abs(now.y).max():.3g}"

    def gain(self, change: Array) -> Array:
        """Return what a change adds, place by place, to a quantity that may pile up."""
        return change.ravel()

    def unrest(self, changes: Array, size: float) -> str:
        """Say where and why a state does not settle, from its last changes and their size."""
        return f"it still changes by {size:.2g}"

    def review(self, steady: Steady, solve: Callable[[Any], Steady]) -> list[Warning]:
        """Return the warnings of a steady state, after any check of it on a finer equation."""
        return steady.warnings
