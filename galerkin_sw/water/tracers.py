"""Further fields of a channel, such as a substance that the water carries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from .._types import Array, Data, Values
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.workspace import Points, read
from ..operators.boundary.outside import Outside, follow
from ..operators.capturing.viscosity import Viscosity
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from ..spaces.quadrature import Trace
from . import budget
from .ends.boundary import NO_DEPTH, Boundary


class Tracers(Part):
    """Takes further fields through the ends, with the law's flux for the water that crosses them.

    What leaves has the concentration inside. What enters has the values of an `Outside`; else at
    an `Open` end the concentration that it started with, and at any other end none.
    """

    def __init__(self, outsides: Sequence[Outside | None], boundary: Boundary) -> None:
        self._outsides = outsides
        self._boundary = boundary

    def attach(self, scheme: Scheme) -> None:
        """Add the fluxes of those fields through the ends."""
        self._scheme = scheme
        self._names = scheme.layout.fields[2:]
        self._given = follow(scheme, self._outsides, self._names)
        if scheme.space.periodic:
            return
        equations = scheme.equations
        has_own = "end_flux" in scheme.overrides.own
        physics = [scheme.operator.end_flux] if has_own else equations.flux_methods
        scheme.before_solve.scalars(self._loads, physics)
        scheme.run.starters.append(self._remember)

    def _loads(self, w: Points) -> Terms:
        """Add the fluxes of the tracers through the ends."""
        equations = self._scheme.equations
        ends = self._scheme.space.quadrature.ends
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
                entering = self._given[end.side][k](w)
            else:
                entering = self._scheme.unknowns.fields[2 + k](first) * depth
            values[name] = np.where(water.velocity(w) > 0, entering, leaving)
        return self._scheme.equations.flux(self._boundary.crossing(w, end, inside, **values))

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
