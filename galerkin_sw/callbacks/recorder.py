"""The base of callbacks whose records become part of the solution."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

from ..state import Layout, State


class Recorder(ABC):
    """Takes readings during a run, and goes on where it stopped in a later one."""

    _layout: Layout | None = None

    @abstractmethod
    def _start(self, state: State, t_end: float) -> None:
        """Get ready for a run, or refuse it."""

    @abstractmethod
    def _record(self, t: float, state_at: Callable[[float], State]) -> None:
        """Take the readings up to `t`. `state_at` serves any time within the last step."""

    @abstractmethod
    def _continues(self, earlier: "Recorder") -> bool:
        """Tell whether this recorder was set up as an earlier one, and so can take over."""

    def _rewind(self, t: float) -> None:  # noqa: B027
        """Forget readings after `t`, from a step that was cut short."""

    def _take_over(self, earlier: Self) -> None:
        vars(self).update({name: copy.copy(value) for name, value in vars(earlier).items()})

    def _snapshot(self) -> Self:
        """Return a copy that later readings leave alone."""
        twin = object.__new__(type(self))
        twin._take_over(self)
        return twin
