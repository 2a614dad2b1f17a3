"""Saving a run as it goes."""

import time
from collections.abc import Callable

from . import _checks as check
from ._checks import round_off
from ._types import FilePath
from .io.writing import writable
from .solution import Solution


class Checkpoint:
    """A callback that saves the solution so far, for `Simulation.resume`.

    It saves at the start, at the end, and after the first step that passes each interval. It
    never changes the steps, and each save replaces the last in one move.

    Parameters
    ----------
    path : path-like
    every : float, optional
        The simulated time between saves.
    seconds : float, optional
        The time by the clock between saves; 60 if neither is given.
    """

    def __init__(
        self, path: FilePath, every: float | None = None, *, seconds: float | None = None
    ) -> None:
        self.path = writable(path)
        self._every = float("inf") if every is None else check.positive(every, "every")
        default = 60.0 if every is None else float("inf")
        self._seconds = default if seconds is None else check.positive(seconds, "seconds")
        self._saved_at = self._clock = 0.0

    def __repr__(self) -> str:
        return f"Checkpoint({str(self.path)!r})"

    def _offer(self, t: float, solution: Callable[[], Solution], insist: bool) -> None:
        due = t - self._saved_at >= self._every - round_off(t, self._saved_at)
        if insist or due or time.monotonic() - self._clock >= self._seconds:
            solution().save(self.path)
            self._saved_at, self._clock = t, time.monotonic()
