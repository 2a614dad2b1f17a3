"""The highest level that the water reaches."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._types import Array
from ..state import State
from .recorder import Recorder


class HighWater(Recorder):
    """A callback that keeps the highest ``eta`` along the channel, looking after every step.

    Parameters
    ----------
    x : array_like, optional
        Where to look. By default, at the nodes and at ``degree - 1`` more points in each cell.

    Attributes
    ----------
    x, level, time : ndarray
        The points, the highest level at each, and when it was first reached.
    """

    def __init__(self, x: ArrayLike | None = None) -> None:
        self.x: Array = np.empty(0) if x is None else check.vector(x, "x")
        self.level: Array = np.empty(0)
        self.time: Array = np.empty(0)

    def __repr__(self) -> str:
        return f"HighWater({self.x.size} points)"

    def _start(self, state: State, t_end: float) -> None:
        x = self.x if self.x.size else state.space._samples
        probes = state.space.probes(x)
        level = probes @ state["eta"].coefficients
        if not self.level.size:
            self.x, self.level, self.time = x, level, np.full(x.size, state.time)
        self._layout, self._probes = state._layout, probes

    def _record(self, t: float, state_at: Callable[[float], State]) -> None:
        level = self._probes @ state_at(t)["eta"].coefficients
        self.time[level > self.level] = t
        np.maximum(self.level, level, out=self.level)

    def _continues(self, earlier: Recorder) -> bool:
        return isinstance(earlier, HighWater) and (
            not self.x.size or np.array_equal(self.x, earlier.x)
        )
