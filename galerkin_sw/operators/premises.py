"""The one rule by which a user's change has its effect.

All that a system was built from is a *premise*. The premises are read again as a run or a solve
begins, and at the first use after an attribute of the operator has been set. If one has changed,
the system is built anew. A user's formulas may read anything, so at those times they are traced
anew in any case. During a run the system stays, and only its formulas follow the attributes.

What a constructor has used up cannot be read again, so `Immutable` refuses to set it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

from ..kernels.schedule.workspace import Workspace


class Premises:
    """What a system was built from.

    Attributes
    ----------
    tests : list
        Functions that each tell whether a premise still holds.
    given : Attributes
        Those of the operator, and of the objects that it was handed. Code that counts its calls
        sets attributes all the time, so they are compared only as a run or a solve begins.
    traced : Attributes
        Those of the parts whose formulas are traced.
    """

    def __init__(self, work: Workspace) -> None:
        self.tests: list[Callable[[], bool]] = []
        self.given = Attributes()
        self.traced = Attributes()
        self._work = work
        self._are_due = False
        self._are_broken = False
        self._is_running = False

    def add(self, read: Callable[[], object]) -> None:
        """Make it a premise that a function goes on giving what it gives now."""
        first = read()
        self.tests.append(lambda: read() == first)

    def invalidate(self) -> None:
        """Have the formulas traced anew, and outside a run the premises read again."""
        self._work.edition += 1
        self._are_due = not self._is_running

    def renew(self) -> None:
        """Allow for any change before a run or a solve."""
        self.invalidate()
        self._are_broken |= self._are_due and self.given.have_changed()

    def hold(self) -> bool:
        """Tell whether the system may be used. That costs nothing unless they are due."""
        if not self._are_due:
            return True
        self._are_due = False
        return not self._are_broken and all(test() for test in self.tests)

    def follow_parts(self) -> bool:
        """Have the formulas traced anew if a part's attribute has been set, and tell if so."""
        has_changed = self.traced.have_changed()
        self._work.edition += has_changed
        return has_changed

    @contextmanager
    def running(self) -> Iterator[None]:
        """Keep the system meanwhile. What the run itself sets is no change of a premise."""
        was_running = self._is_running
        self._is_running = True
        self._are_due = False
        try:
            yield
        finally:
            self._is_running = was_running
            self.given.note()


class Attributes:
    """The attributes of some objects, or the items of mappings, as they were at one time."""

    def __init__(self) -> None:
        self.owners: list[object] = []
        self._noted: list[object] = []

    def watch(self, owners: Iterable[object]) -> None:
        """Follow the attributes of some more objects."""
        self.owners += owners
        self.note()

    def note(self) -> None:
        """Take the attributes as they are now."""
        every = (owner if isinstance(owner, Mapping) else vars(owner) for owner in self.owners)
        self._noted = [item for attributes in every for pair in attributes.items() for item in pair]

    def have_changed(self) -> bool:
        """Tell whether any attribute has been set since they were last noted, and note them."""
        then = self._noted
        self.note()
        return len(self._noted) != len(then) or any(map(operator.is_not, self._noted, then))
