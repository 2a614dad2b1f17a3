"""What an equation can say of a run that goes wrong."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from .._types import Array
from ..errors import GalerkinWarning, ResolutionWarning


class Observation(NamedTuple):
    """The ends of the steps since the last look, from that look on, and the state now."""

    times: list[float]
    y: Array
    final: bool
    steps_are_fixed: bool = False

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
