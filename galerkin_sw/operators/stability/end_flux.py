"""The bound that a law's own `end_flux` puts on the step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._immutable import cached_property
from ..._types import Array
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points, read
from ...spaces.quadrature import Trace
from ..scheme.scheme import Scheme
from ..scheme.views import by_point
from .bounds import SpectralBounds
from .characteristics import derivative

#: The doublings of a rate after which a step is too short for any run.
MOST_DOUBLINGS = 40

#: The longest stable step of `RK4`, times the rate.
REACH = 2.8

#: The second difference of a flux over a step, as a share of what drives the end, that halves it.
BEND = 0.25

#: A change of a field by this share of its size is left alone, or a jump would stop the run.
SLIGHT = 0.01


class EndFluxBound:
    """Allows for how quickly the flux through some ends acts on the fields there."""

    def __init__(self, scheme: Scheme, ends: Sequence[Trace]) -> None:
        self._scheme = scheme
        self._ends = ends
        self._rate = scheme.work.row(On.ALL, "end_rate", "the rate of the end fluxes")
        scheme.pre_pass.then.scalars(self._find_rate, [scheme.equations.end_flux])
        scheme.bound_makers.append(self._bound)

    def _bound(self, w: Points, bounds: SpectralBounds) -> None:
        bounds.decay = bounds.decay + self._rate(w)

    def _find_rate(self, w: Points) -> Terms:
        """Find how quickly the law's own end_flux acts, beyond what its waves do."""
        scheme = self._scheme
        equations = scheme.equations
        view = equations.view_at_ends(w, scheme.space.quadrature.ends)
        fluxes = self._fluxes(view)
        if not np.isfinite([fluxes[end.side] for end in self._ends]).all():
            return {self._rate: np.inf}

        # What is not carried on inwards changes the state at an end.
        gains = (fluxes - by_point(equations.flux(view), 2)) * [[1], [-1]]
        # A coarse mesh has a poor slope at an end, so diffusion may carry on far less than that.
        level = equations.varied(view, **{f"{name}_x": np.zeros(2) for name in equations.fields})
        most_gains = (fluxes - by_point(equations.flux(level), 2)) * [[1], [-1]]
        compliances = np.zeros(gains.shape)
        waves = np.zeros(2)
        for end in self._ends:
            compliances[end.side] = scheme.mass.compliances(end)
            speed = scheme.pre_pass.speed.values[-end.side]
            waves[end.side] = speed * scheme.mass.plain_compliance(end) / 2

        def beyond_the_waves(view: Points) -> float:
            """Return the decay that makes up the modes at the ends, with the waves' frequency."""
            return float(np.sqrt(max((self._rates(view, compliances) ** 2 - waves**2).max(), 0.0)))

        # A flux may stiffen where the step would take it, as radiation does, or be cut off there.
        rate = beyond_the_waves(view)
        known = rate + 2 * waves.max() + scheme.pre_pass.diffusion.values[0]
        sizes = np.transpose([equations.size(view, name) for name in equations.fields])
        for _ in range(MOST_DOUBLINGS if known else 0):
            change = compliances * gains * (REACH / known)
            halfway, later = (self._moved(view, share * change) for share in (0.5, 1.0))
            bend = abs(fluxes - 2 * self._fluxes(halfway) + self._fluxes(later)) * (compliances > 0)
            is_bent = (bend > BEND * abs(gains)) & (abs(change) > SLIGHT * sizes)
            furthest = self._moved(view, compliances * most_gains / known)
            there = max(beyond_the_waves(later), beyond_the_waves(furthest))
            if not (there > 2 * known or is_bent.any()):
                return {self._rate: max(rate, there)}
            rate = known = 2 * known
        return {self._rate: rate}

    def _fluxes(self, view: Points) -> Array:
        return np.array(by_point(self._scheme.equations.end_flux(view), 2))

    def _moved(self, view: Points, change: Array) -> Points:
        equations = self._scheme.equations
        pairs = zip(equations.fields, change.T, strict=True)
        return equations.varied(view, **{name: read(view, name) + more for name, more in pairs})

    def _rates(self, view: Points, compliances: Array) -> Array:
        """Return for each end the largest eigenvalue of the rates' derivative by the fields.

        Half of the law's flux there goes into its waves, which neither gain energy nor lose it.
        """
        equations = self._scheme.equations
        columns = []
        seen = equations.varied(view)
        equations.end_flux(seen)
        for name in equations.fields:
            size = equations.size(view, name)
            at_the_end, inside = (
                np.array(by_point(derivative(equations, flux, view, name, size), 2))
                for flux in (equations.end_flux, equations.flux)
            )
            column = at_the_end - inside / 2
            if (slope := f"{name}_x") in vars(seen):
                size = abs(read(view, slope)) + size * abs(self._steepness)
                by_slope = by_point(derivative(equations, equations.end_flux, view, slope, size), 2)
                column = column + np.array(by_slope) * self._steepness[:, None]
            columns.append(column)
        matrices = np.moveaxis(np.array(columns), 0, -1) * compliances[..., None]
        matrices[~np.isfinite(matrices)] = 0.0
        return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=1))

    @cached_property
    def _steepness(self) -> Array:
        """The slope over the value at each end, of what a flux through that end adds to a field."""
        quadrature = self._scheme.space.quadrature
        found = []
        for end in quadrature.ends:
            load = np.zeros(self._scheme.space.size)
            load[end.dofs] = end.values
            added = quadrature.mass.solve(load)[end.dofs]
            found.append(added @ end.slopes / (added @ end.values))
        return np.array(found)
