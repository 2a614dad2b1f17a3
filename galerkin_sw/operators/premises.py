"""What an operator's system was built from, so that it is built again when that changes."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping

from .interfaces import Operator


class Attributes:
    """The attributes of some objects, as they were at one time."""

    def __init__(self, owners: Iterable[object]) -> None:
        self._owners = list(owners)
        self._noted = self._now()

    def note(self) -> bool:
        """Take them as they are now, and tell whether any has been set since the last time."""
        then = self._noted
        now = self._noted = self._now()
        return len(now) != len(then) or any(map(operator.is_not, now, then))

    def _now(self) -> list[object]:
        every = (owner if isinstance(owner, Mapping) else vars(owner) for owner in self._owners)
        return [item for attributes in every for pair in attributes.items() for item in pair]


def declarations(operator: Operator) -> object:
    """Return what an operator says of its fields. Its class may hold that, or a property."""
    return repr((operator.fields, operator.vanishing, operator.labels))
