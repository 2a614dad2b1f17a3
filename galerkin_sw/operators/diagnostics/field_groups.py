"""Which fields act on one another, so that a check judges none by the size of a stranger."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..._types import Array, Mask
from ...integrators.differences import trial_change
from ...integrators.steppable import system_of
from ..interfaces import Operator

#: Fields whose sizes are within this factor are judged together, which saves the trial.
ALIKE = 100.0


class FieldGroups:
    """Joins two fields once a change in one has been seen to change the rate of the other."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self._linked = np.eye(len(operator.fields), dtype=bool)

    def of(self, t: float, y: Array, sizes: Array) -> Mask:
        """Return a row for each group, which marks its fields."""
        if sizes.max() <= ALIKE * sizes.min():
            return np.ones((1, len(y)), dtype=bool)
        if not self._linked.all():
            with np.errstate(all="ignore"), suppress(Exception):  # it may refuse the changed state
                self._link(t, y)
        return np.unique(self._linked, axis=0)

    def _link(self, t: float, y: Array) -> None:
        with system_of(self._operator).freeze(t, y.copy()) as step:
            changes = trial_change(step.scales())
            states = [y, *(y + changes * row[:, None] for row in np.eye(len(y)))]
            plain, *changed = step.rates([t] * len(states), np.array(states))
        felt = (np.array(changed) != plain).any(axis=-1)
        self._linked = np.linalg.matrix_power(self._linked | felt | felt.T, len(y))
