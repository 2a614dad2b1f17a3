"""The physics of a law at an end, for other states than the one that is there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ..._types import Values
from ...kernels.schedule.workspace import Points, read
from ...spaces.quadrature import Trace
from ..scheme.equations import ForEachField
from ..scheme.scheme import Scheme
from ..scheme.views import by_point, is_traced
from ..small_matrices import Vector
from .upwind import Scales

#: Takes the index of a field and a state, and returns what is added to that field's slope.
Steepening: TypeAlias = Callable[[int, Vector], Values]


class TrialStates:
    """An end, in a formula of single numbers.

    Attributes
    ----------
    inside : list
        The state that is there.
    """

    def __init__(self, scheme: Scheme, w: Points, end: Trace) -> None:
        self._equations = scheme.equations
        self._fields = scheme.layout.fields
        self._width = scheme.space.widths.item(-end.side)
        self._w = w
        self._mass = scheme.mass
        self._side = end.side
        self._there = scheme.equations.view_at_ends(w, [end])
        self.inside = [end.value(w, row) for row in scheme.unknowns.fields]

    def scales(self) -> Scales:
        """Return the masses and the sizes. A mass that vanishes, as on an axis, counts as 1."""
        sizes = list(self._equations.sizes.values())
        if not self._mass.at_ends:
            return Scales([1.0] * len(sizes), sizes)

        def weights(view: Points) -> list[Values]:
            given = {i: weight(view, self._side) for i, weight in self._mass.at_ends.items()}
            return [given.get(i, 1.0) for i in range(len(self._fields))]

        (found,) = self.results(weights, [self.inside])
        return Scales([np.where(weight > 0, weight, 1.0) for weight in found], sizes)

    def results(
        self,
        formula: ForEachField,
        states: Sequence[Vector],
        steepening: Steepening | None = None,
        suffix: str = "_x",
    ) -> Sequence[Vector]:
        """Return the results of a function of the law's view, for each state.

        The `steepening` is added to the derivatives whose names have some suffix.
        """
        slopes = [name + suffix for name in self._fields]

        def results(state: Vector) -> Vector:
            def look_up(name: str) -> Values:
                value = read(self._there, name)
                value = value if is_traced(self._w) else value.repeat(len(states))
                if steepening and name in slopes:
                    return value + steepening(slopes.index(name), state)
                return value

            values = dict(zip(self._fields, state, strict=True))
            return formula(self._equations.followed(self._there, look_up, t=self._w.t, **values))

        if is_traced(self._w):
            return [results(state) for state in states]
        return by_point(results(list(np.array(states).T)), len(states))

    def fluxes(
        self, states: Sequence[Vector], steepening: Steepening | None = None
    ) -> Sequence[Vector]:
        """Return the flux of each state."""
        return self.results(self._equations.flux, states, steepening)

    def path_fluxes(
        self, states: Sequence[Vector], steepening: Steepening | None = None
    ) -> Sequence[Vector]:
        """Return each flux plus ∫ B dw from the state inside, for a source that holds -B·w_x.

        Their Jacobian is that of the whole system, so they are upwinded as a flux is. The path is
        straight, and is taken by the midpoint rule. A source D·w_xx is the flux -D·w_x, and so
        gets the same `steepening`.
        """

        def jump_as_a_slope(field: int, middle: Vector) -> Values:
            slope: Values = 2 * (middle[field] - self.inside[field]) / self._width
            return slope

        source = self._equations.whole_source
        middles = [[(a + b) / 2 for a, b in zip(self.inside, s, strict=True)] for s in states]
        level = self.results(source, middles)
        steep = self.results(source, middles, jump_as_a_slope)
        fluxes = self._plus(self.fluxes(states, steepening), level, steep)
        if not (steepening and self._equations.reads_curvature):
            return fluxes

        def as_a_curvature(field: int, state: Vector) -> Values:
            return steepening(field, state) / self._width

        curved = self.results(source, states, as_a_curvature, "_xx")
        return self._plus(fluxes, self.results(source, states), curved)

    def _plus(
        self, fluxes: Sequence[Vector], more: Sequence[Vector], less: Sequence[Vector]
    ) -> Sequence[Vector]:
        """Add to some fluxes what a difference of sources comes to across the cell."""
        return [
            [flux + self._width * (a - b) for flux, a, b in zip(*terms, strict=True)]
            for terms in zip(fluxes, more, less, strict=True)
        ]
