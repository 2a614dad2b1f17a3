"""What a channel adds for linearly implicit steps: errors in metres, and an exact budget."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from .._immutable import cached_property
from .._types import TINY, Array, Values
from ..integrators.error_norm import ErrorNorm
from ..integrators.linearised import BudgetRows
from ..kernels.schedule.workspace import Points, read
from ..operators.matrices import with_entries
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from . import budget
from .ends.boundary import Boundary
from .quantities import Water

#: The default error of a step, in metres and at most as a share of the greatest depth. Over
#: three days of tide, such errors add up to 4 mm.
METRES, OF_THE_DEPTH = 6e-4, 5e-4

#: The loosest tolerance, in default ones: 3 cm, or a fortieth of the depth. A greater error takes
#: the water so far over the edge of a plain that many short steps must make up for it.
LOOSEST = 50.0

#: The most error as a share of the motion, so that small waves are not damped away, and the least
#: as a share of the depth, so that still water can start to move.
OF_THE_MOTION, LEAST = 2e-3, 1e-7

#: The share of the most water below which a place counts as having that much.
SHALLOW = 0.01

#: The share of a concentration by which it counts as varying at least.
EVEN = 1e-3

#: The further cells over which the Jacobian follows the projections of the level and of its slope.
#: Their tails fall by half with each cell, for cubics.
REACH = 2


class WaterAtPoints(NamedTuple):
    """A state at the quadrature points. `storage` is the water in a unit of length."""

    level: Array
    bed: Array
    storage: Array
    width: Values
    flow: Array
    further: Sequence[Array]


def norm_in_metres(
    water: WaterAtPoints,
    gravity: float,
    fields: tuple[str, ...],
    tracers: Collection[str],
    evaluate: Callable[[Array], Iterable[Array]],
) -> ErrorNorm:
    """Count a change as one of the level, or as the height of the wave that carries it.

    `evaluate` gives each field of a change at the points.
    """
    storage = np.maximum(water.storage, SHALLOW * water.storage.max() + TINY)
    width = np.maximum(water.width, SHALLOW * np.max(water.width) + TINY)
    depths = water.level - water.bed
    deepest = max(float(depths.max()), 0.0)
    weights = [1 / width, 1 / np.sqrt(gravity * storage * width)]
    concentrations = [content / storage for content in water.further]
    for values in concentrations:  # its variation is to be as accurate as the depth
        variation = max(np.ptp(values), EVEN * abs(values).max())
        weights.append(deepest / (storage * variation + 1e-100))

    def sizes(change: Array) -> Array:
        gain, flow, *contents = evaluate(change)
        unmixed = (m - c * gain for m, c in zip(contents, concentrations, strict=True))
        pairs = zip([gain, flow, *unmixed], weights, strict=True)
        return np.array([abs(values * weight).max() for values, weight in pairs])

    levels = water.level[depths >= SHALLOW * deepest]
    motion = (np.ptp(levels) if levels.size else 0.0) + abs(water.flow * weights[1]).max()
    usual = min(METRES, OF_THE_DEPTH * deepest) + TINY
    tolerance = min(usual, OF_THE_MOTION * motion + LEAST * deepest + TINY)
    each = np.ones(len(weights))
    units = np.array([1.0, *(weight.min() for weight in weights[1:])])
    units[[name in tracers for name in fields]] *= storage.max()  # they are concentrations
    return ErrorNorm(sizes, tolerance * each, usual * each, fields, np.inf, units, False, LOOSEST)


class LongSteps(Part):
    """Measures errors as levels, and enters in the budget what a linear solve moves."""

    def __init__(self, boundary: Boundary, has_other_terms: bool) -> None:
        self._boundary = boundary
        self._has_other_terms = has_other_terms

    def attach(self, scheme: Scheme) -> None:
        """Register the error norm and the budget's rows."""
        self._scheme = scheme
        scheme.run.error_norm = self._error_norm
        scheme.run.budget_rows = self._budget_rows
        scheme.stability.declare(has_fronts=True, may_grow=self._has_other_terms)
        scheme.equations.reaches[0] = max(scheme.equations.reaches[0], REACH)

    def _error_norm(self, view: Points) -> ErrorNorm:
        layout = self._scheme.layout
        further = [read(view, name) for name in layout.fields[2:]]
        storage = self._boundary.storage(view)
        width = self._boundary.surface_width(view)
        water = WaterAtPoints(view.eta, view.bed, storage, width, view.q, further)
        tracers = layout.fields[cast(Water, layout.quantities).tracers]
        evaluate = partial(map, layout.space.quadrature.evaluate)
        return norm_in_metres(water, self._boundary.gravity, layout.fields, tracers, evaluate)

    def _budget_rows(self, jacobian: sparse.csr_array) -> BudgetRows:
        """Take the sum of a column of J for the water that its unknown brings in.

        Where none can come in, that is an error of the differences, which is taken out of J.
        """
        columns = jacobian.indices
        ones = np.repeat(self.ones, np.diff(jacobian.indptr))
        gains = np.bincount(columns, ones * jacobian.data, self.ones.size) * self.accounts
        shares = gains[-1] / (np.bincount(columns, ones * ones, self.ones.size) + TINY)
        kept = with_entries(jacobian, jacobian.data - ones * shares.take(columns))
        column = self._scheme.layout.budget_column
        return BudgetRows(kept, slice(column(budget.LEFT), column(budget.FORCED) + 1), gains[:-1])

    @cached_property
    def ones(self) -> Array:
        """The flat state whose first field is 1."""
        layout = self._scheme.layout
        quadrature = layout.space.quadrature
        ones = np.zeros(layout.shape)
        layout.coefficients(ones)[0] = quadrature.fit(np.ones(quadrature.x.shape))
        return ones.ravel()

    @cached_property
    def accounts(self) -> Array:
        """Which unknowns of a flat state count for the left end, the right, sources, and none."""
        scheme = self._scheme
        dofs = scheme.space.quadrature.cells.dofs
        near = min(1 + REACH, (scheme.space.cells + 1) // 2)
        account = np.full(scheme.y.shape, 2 if self._has_other_terms else 3)
        for side, end in enumerate(self._boundary.ends):
            traits = end.end_traits
            if not (traits.is_wall or traits.is_joined or "q" in traits.imposes):
                account[:, dofs[:, :: 1 - 2 * side][:, :near]] = side
        return np.asarray(np.arange(4)[:, None] == account.ravel(), dtype=float)
