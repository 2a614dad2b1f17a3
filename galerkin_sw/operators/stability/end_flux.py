"""The bound that a law's own `end_flux` puts on the step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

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
        fluxes = np.array(by_point(equations.end_flux(view), 2))
        if not np.isfinite([fluxes[end.side] for end in self._ends]).all():
            return {self._rate: np.inf}

        # What is not carried on inwards changes the state at an end.
        gains = (fluxes - by_point(equations.flux(view), 2)) * [[1], [-1]]
        compliances = np.zeros(gains.shape)
        waves = np.zeros(2)
        for end in self._ends:
            compliances[end.side] = scheme.mass.compliances(end)
            speed = scheme.pre_pass.speed.values[-end.side]
            waves[end.side] = speed * scheme.mass.plain_compliance(end)
        rate = max((self._rates(view, compliances) - waves).max(), 0.0)

        # A flux such as that of radiation may be far stiffer where the step would take it.
        known = rate + waves.max() + scheme.pre_pass.diffusion.values[0]
        for _ in range(MOST_DOUBLINGS if known else 0):
            changes = zip(equations.fields, (compliances * gains).T / known, strict=True)
            later = equations.varied(view, **{n: read(view, n) + change for n, change in changes})
            there = (self._rates(later, compliances) - waves).max()
            if not there > 2 * known:
                return {self._rate: max(rate, there)}
            rate = known = 2 * known
        return {self._rate: rate}

    def _rates(self, view: Points, compliances: Array) -> Array:
        """Return for each end the largest eigenvalue of the rates' derivative by the fields."""
        equations = self._scheme.equations
        columns = [
            by_point(derivative(equations, equations.end_flux, view, n, equations.size(view, n)), 2)
            for n in equations.fields
        ]
        matrices = np.moveaxis(np.array(columns), 0, -1) * compliances[..., None]
        matrices[~np.isfinite(matrices)] = 0.0
        return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=1))
