"""The size of each field, of which the steps of finite differences are a share.

A field's own values need not tell it. A level of 1e-12 may be added to a depth of 1, in which a
share of it is lost. But a concentration of 1e-12 may react with itself, and then a step that is
fit for a depth is far too long. So where a field is small, the steps are tried.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._types import TINY, Array
from ..integrators.differences import FORWARD_STEP, LEAST_SIZE
from ..integrators.eigenvalues import irregular
from ..integrators.error_norm import UNDERFLOW
from .layout import Layout

#: The sizes that are tried. One of them is within a factor of 30 of the best.
LADDER = 10.0 ** np.arange(-15, 16, 3)

#: The relative errors of a difference that are as good as none, and as bad as any.
EXACT, USELESS = 1e-6, 0.1

#: Takes a stack of states, and returns their rates.
Rates = Callable[[Array], Array]


class FieldSizes:
    """Finds the sizes, and keeps them for as long as the fields stay of the same order."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._orders: list[int] = []
        self._least = np.zeros(len(layout.fields))

    def forget(self) -> None:
        """Try the steps anew, since the equations may have changed."""
        self._orders = []

    def of(self, y: Array, rates: Rates) -> Array:
        """Return the size of each field. That of a level is its depth, whatever the datum."""
        layout = self._layout
        own = layout.largest(y)
        own[0] *= layout.quantities.ground is None
        known = layout.quantities.sizes(layout.coefficients(y))
        own = np.maximum(own * (own > UNDERFLOW), known)

        orders = (LADDER.searchsorted(own) - (own == 0)).tolist()
        if orders != self._orders:
            self._orders = orders
            drives = own if known.all() else np.nan_to_num(layout.largest(rates(y[None])[0]))
            for i, drive in enumerate(drives):
                self._least[i] = 0.0 if known[i] else self._least_size(i, own, drive, y, rates)
        return np.asarray(np.maximum(own, self._least))

    def _least_size(self, field: int, own: Array, drive: float, y: Array, rates: Rates) -> float:
        """Return the size at which differences are best, or 0 if the field's own is as good."""
        # A field on its way up from nothing is far smaller than its rate.
        top = max(LEAST_SIZE, own.max(), drive if drive > own[field] / LEAST_SIZE else 0.0)
        rungs = LADDER[(own[field] < LADDER) & (top >= LADDER)].tolist()
        # Of sizes that are equally good, the first is taken.
        if own[field]:
            sizes = [own[field], *rungs]
        else:
            sizes = sorted(rungs, key=lambda size: abs(np.log(size / LEAST_SIZE)))
        if len(sizes) == 1:
            return 0.0
        best = sizes[int(np.argmin([self._error(field, size, y, rates) for size in sizes]))]
        return float(best) if best > own[field] else 0.0

    def _error(self, field: int, size: float, y: Array, rates: Rates) -> float:
        """Return the relative errors of the differences by one field, summed over the equations."""
        layout = self._layout
        space = layout.spaces[layout.fields[field]]
        heights = space.quadrature.heights
        nudge = np.zeros(y.shape)
        layout.coefficients(nudge)[field] = abs(irregular(space.size)) / heights
        nudge[field, space.quadrature.pinned] = 0.0
        states = y + np.multiply.outer([0, 1, 2], FORWARD_STEP * size * nudge)
        with suppress(Exception):  # the operator may refuse states that the run never comes to
            first, middle, last = rates(states)
            slopes = layout.largest(last - first)
            bends = layout.largest(last - 2 * middle + first)
            errors = np.where(slopes > 0, bends / (slopes + TINY), USELESS)
            return float(np.fmin(np.maximum(errors, EXACT), USELESS).sum())
        return np.inf
