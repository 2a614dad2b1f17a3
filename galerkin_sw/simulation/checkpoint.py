"""Saving a run as it goes."""

from __future__ import annotations

import time
from datetime import timedelta

from .. import _checks as check
from .._checks import round_off
from .._types import FilePath
from ..errors import FileError, warn
from ..io.calendars import as_duration
from ..io.writing import writable
from ..operators.callback import Callback, Step
from ..results.solution import Solution

#: The seconds by the clock before a save that failed is tried again, and how often the last is.
PAUSE, LAST_TRIES = 0.2, 3


class Checkpoint(Callback):
    """A callback that saves the solution so far, for `Simulation.resume`.

    It saves at the start, at the end, and after the first step that passes each interval. It
    never changes the steps, and each save replaces the last in one move. A save that fails gives
    a warning and is tried again, and the run goes on.

    Parameters
    ----------
    path : path-like
    every : float or timedelta, optional
        The simulated time between saves.
    seconds : float, optional
        The time by the clock between saves; 60 if neither is given.
    """

    def __init__(
        self,
        path: FilePath,
        every: float | timedelta | None = None,
        *,
        seconds: float | None = None,
    ) -> None:
        self.path = writable(path)
        self._every = float("inf") if every is None else check.positive(as_duration(every), "every")
        default = 60.0 if every is None else float("inf")
        self._seconds = default if seconds is None else check.positive(seconds, "seconds")
        self._saved_at = self._clock = 0.0
        self._failures = 0

    def __repr__(self) -> str:
        return f"Checkpoint({str(self.path)!r})"

    def observe(self, step: Step, at_an_end: bool) -> None:
        """Save the run so far, if that is due.

        :meta private:
        """
        waited = time.monotonic() - self._clock
        due = step.t - self._saved_at >= self._every - round_off(step.t, self._saved_at)
        if self._failures:  # the first try again comes at once, and later ones ever more slowly
            due = waited >= min(PAUSE * (self._failures - 1) ** 2, 60.0)
        if not (at_an_end or due or waited >= self._seconds):
            return
        solution = step.solution()
        finished = solution.record.unfinished is None
        for attempt in range(LAST_TRIES if finished else 1):
            time.sleep(PAUSE * attempt)
            if self._save(solution, finished and attempt == LAST_TRIES - 1):
                self._saved_at = step.t
                return

    def _save(self, solution: Solution, last_try: bool) -> bool:
        try:
            solution.save(self.path)
        except FileError as error:
            if last_try:
                warn(f"{error} The run is finished, so save its solution elsewhere.")
            elif not self._failures:
                warn(f"{error} The run goes on, and the checkpoint will be tried again.")
            self._failures += 1
        else:
            self._failures = 0
        self._clock = time.monotonic()
        return not self._failures
