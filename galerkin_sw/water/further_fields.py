"""Further fields of a channel, such as a substance that the water carries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import cast

import numpy as np

from .._types import Array, Data, Values
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.workspace import Points, read, split_name
from ..operators.boundary.outside import Outside, follow
from ..operators.capturing.viscosity import Viscosity
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from ..spaces.quadrature import Trace
from . import budget
from .ends.boundary import NO_DEPTH, Boundary
from .quantities import Water


class TracerEnds(Part):
    """Takes further fields through the ends, with the law's flux for the water that crosses them.

    What leaves has the concentration inside. What enters has the values of an `Outside`; else at
    an `Open` end the concentration that it started with, and at any other end none. A field
    diffuses through an end at which it is given, and through no other.
    """

    def __init__(self, outsides: Sequence[Outside | None], boundary: Boundary) -> None:
        joined = [side for side, end in enumerate(boundary.ends) if end.end_traits.is_joined]
        self._sides = [side for side in (0, 1) if side not in joined]
        self._outsides = [None if side in joined else o for side, o in enumerate(outsides)]
        self._boundary = boundary

    def attach(self, scheme: Scheme) -> None:
        """Add the fluxes of those fields through the ends."""
        self._scheme = scheme
        self._names = scheme.layout.fields[2:]
        self._given, _ = follow(scheme, self._outsides, self._names)
        self._tracers = scheme.layout.fields[cast(Water, scheme.layout.quantities).tracers]
        if scheme.space.periodic or not self._sides:
            return
        equations = scheme.equations
        has_own = "end_flux" in scheme.overrides.own
        physics = [scheme.operator.end_flux] if has_own else equations.flux_methods
        scheme.before_solve.scalars(self._loads, physics)
        scheme.run.starters.append(self._remember)

    def _loads(self, w: Points) -> Terms:
        """Add the fluxes of the tracers through the ends."""
        equations = self._scheme.equations
        ends = [self._scheme.space.quadrature.ends[side] for side in self._sides]
        if "end_flux" in self._scheme.overrides.own:
            both = equations.at_each_end(w, ends, equations.end_flux)
        else:
            both = [equations.at_each_end(w, [e], partial(self._crossing, w, e))[0] for e in ends]
        terms: Terms = {}
        for end, fluxes in zip(ends, both, strict=True):
            for load, flux in zip(self._scheme.unknowns.loads[2:], fluxes[2:], strict=True):
                end.add_flux(terms, load, flux)
        return terms

    def _crossing(self, w: Points, end: Trace, inside: Points) -> Sequence[Values]:
        """Return the law's flux for the water that crosses an end."""
        water = self._boundary.water[end.side]
        first = budget.noted(self._scheme, w, end.side)
        least = np.maximum(self._boundary.wetness.film(w), NO_DEPTH)
        storage = self._boundary.storage
        depth = storage(self._boundary.crossing(w, end, inside))
        values = {}
        for k, name in enumerate(self._names):
            leaving = read(inside, name) / np.maximum(storage(inside), least) * depth
            if k in self._given[end.side]:
                entering = self._beyond(w, end, k, depth)
            else:
                entering = self._scheme.unknowns.fields[2 + k](first) * depth
            values[name] = np.where(water.velocity(w) > 0, entering, leaving)
        fluxes = self._scheme.equations.flux(self._boundary.crossing(w, end, inside, **values))
        for k in self._given[end.side]:
            diffusing = self._diffusing(w, end, inside, k)
            fluxes[2 + k] = fluxes[2 + k] + np.where(storage(inside) > least, diffusing, 0.0)
        return fluxes

    def _beyond(self, w: Points, end: Trace, k: int, area: Values) -> Values:
        """Return a field that is given beyond an end, for water of some area."""
        given = self._given[end.side][k](w)
        return given * area if self._names[k] in self._tracers else given

    def _diffusing(self, w: Points, end: Trace, inside: Points, k: int) -> Values:
        """Return the part of a field's flux that its slope makes, with Nitsche's penalty."""
        equations = self._scheme.equations
        name = self._names[k]
        jump = read(inside, name) - self._beyond(w, end, k, self._boundary.storage(inside))
        penalty = self._scheme.mass.plain_compliance(end) / 2  # with which diffusion is stable
        slope = read(inside, f"{name}_x") + end.inward * penalty * jump
        level = {key: 0 * jump for key, row in equations.names.items() if split_name(row)[1]}
        steep, flat = (
            equations.flux(equations.varied(inside, **slopes))[2 + k]
            for slopes in ({f"{name}_x": slope}, level)
        )
        return steep - flat

    def _remember(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        inside = self._scheme.equations.at_ends(t, y)
        for side, end in enumerate(self._boundary.ends):
            values, is_noted = budget.initial_water(self._scheme.layout, y, side)[2:].T
            depth = self._boundary.storage(inside)[side]
            if not end.end_traits.holds_initial_water:
                values[:] = is_noted[:] = 0.0
            elif not is_noted.any() and depth > 0:
                values[:] = [read(inside, name)[side] / depth for name in self._names]
                is_noted[:] = 1.0


class TracerViscosity(Viscosity):
    """Captures the fronts of tracers, by evening out their concentration alone."""

    def gradients(self, w: Points) -> dict[int, Values]:
        """Return the depth times the slope of each concentration."""
        fields = self.scheme.unknowns.fields
        has_area = "area" in self.scheme.work.rows
        thinning = w.area_x / w.area if has_area else (w.eta_x - w.bed_x) / (w.eta - w.bed)
        return {i: slope - fields[i](w) * thinning for i, slope in super().gradients(w).items()}
