"""Finding where within a step a run's condition first holds."""

from __future__ import annotations

from collections.abc import Callable

#: The halvings of a step, after which the time is known to a billionth of it.
HALVINGS = 30

#: The shares of a long step at which the condition is asked, since it may hold only for a while.
WITHIN_A_LONG_STEP = (0.25, 0.5, 0.75)


class Stopping:
    """Asks a condition about the states of a run, each of which is given by its time.

    A condition may remember earlier states, or look at something else, such as the gauges. It then
    has no time within a step at which it first holds, and is asked only at the ends of steps.
    """

    def __init__(self, holds: Callable[[float], bool]) -> None:
        self._holds = holds
        self._has_memory = False

    def within(self, start: float, end: float, is_long: bool) -> float | None:
        """Return the first time in a step at which the condition holds, if there is one."""
        shares = WITHIN_A_LONG_STEP if is_long and not self._has_memory else ()
        before = start
        for t in (*(start + share * (end - start) for share in shares), end):
            if self._holds(t):
                break
            before = t
        else:
            return None
        if t == start:
            return t
        self._has_memory = self._has_memory or self._holds(before) or not self._holds(t)
        if self._has_memory:
            return end if t == end or self._holds(end) else None
        for _ in range(HALVINGS):
            middle = (before + t) / 2
            if before < middle < t:
                before, t = (before, middle) if self._holds(middle) else (middle, t)
        return t
