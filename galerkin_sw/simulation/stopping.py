"""Finding where within a step a run's condition first holds."""

from __future__ import annotations

from collections.abc import Callable

#: The halvings of a step, after which the time is known to a billionth of it.
HALVINGS = 30

#: The shares of a long step at which the condition is asked, since it may hold only for a while.
WITHIN_A_LONG_STEP = (0.25, 0.5, 0.75)


def first_time(
    holds: Callable[[float], bool], start: float, end: float, is_long: bool
) -> float | None:
    """Return the first time in a step at which a condition holds, if there is one.

    A condition may remember earlier states, or look at something else, such as the gauges. It then
    gives other answers when it is asked again, and counts as holding at the end of the step.
    """
    shares = WITHIN_A_LONG_STEP if is_long else ()
    before = start
    for t in (*(start + share * (end - start) for share in shares), end):
        if holds(t):
            break
        before = t
    else:
        return None
    if t == start or holds(before) or not holds(t):
        return end
    for _ in range(HALVINGS):
        middle = (before + t) / 2
        if before < middle < t:
            before, t = (before, middle) if holds(middle) else (middle, t)
    return t
