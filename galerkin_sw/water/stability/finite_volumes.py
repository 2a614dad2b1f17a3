"""The bound that the finite volumes put on the step."""

from __future__ import annotations

import numpy as np

from ..._types import Values
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...operators.stability.bounds import SpectralBounds
from ..ends.boundary import Boundary
from ..wetdry.troubled import STIFF, TroubledCells

#: The bound on the decay for each rate at which waves cross a volume. With RK4 it gives a CFL
#: number of 0.6, at which depths all but never go negative. Implicit steps need it at a shore.
CROSSING = 4.2

#: The bound on the decay for the narrow volumes at an end. It gives a CFL number of 0.9.
NARROW = 2.8

#: The first water on land can be far quicker than anything before it, so a step is halved often.
#: A stable step can still empty a volume, which leaves the water next to it far too fast, so it
#: gets less room for an overrun and less of a long real interval.
ON_LAND = {"retries": 40, "overrun": 1.25, "reach": 3.5}


class VolumeBound(Part):
    """Keeps the step to a CFL number in the marked volumes.

    Attributes
    ----------
    rate : Row
    """

    def __init__(self, troubled: TroubledCells, boundary: Boundary) -> None:
        self._troubled = troubled
        self._boundary = boundary

    def attach(self, scheme: Scheme) -> None:
        """Find the rate of the volumes before each step, and raise the bounds by it."""
        self._scheme = scheme
        troubled = self._troubled
        own = NARROW / troubled.volumes.widths
        per_speed = np.maximum(CROSSING / troubled.usual_widths, own)
        self._per_speed = scheme.work.row(
            On.COEFFICIENTS, "per_speed", "the rate of each volume at unit speed", per_speed
        )
        self.rate = scheme.work.row(On.ALL, "volume_rate", "the fastest decay of the volumes")
        with scheme.before_step.when(troubled.is_any):
            scheme.before_step.stencil(On.COEFFICIENTS, self._rate, scheme.equations.decay_methods)
        with scheme.pre_pass.then.when(troubled.is_any):  # what enters dry land counts too
            scheme.pre_pass.then.extend(self._boundary.flows)
        scheme.bound_makers.append(self._bound)
        scheme.stability.caution = ON_LAND

    def _rate(self, w: Points) -> Terms:
        """Find how quickly the marked volumes respond."""
        troubled = self._troubled
        speed = np.maximum(
            np.maximum(troubled.speed(w[-1]), troubled.speed(w[1])), troubled.speed(w)
        )
        rate = speed * self._per_speed(w)
        # Friction is relaxed there, but other sources are not.
        view = self._scheme.equations.view(troubled.at_centres(w))
        rate = rate + self._scheme.equations.other_decay_rate(view)
        return {self.rate: np.maximum(rate * troubled.marks(w), STIFF * troubled.usual_rate(w))}

    def _bound(self, w: Points, bounds: SpectralBounds) -> None:
        troubled = self._troubled
        widths = troubled.volumes.widths
        rate: Values = self.rate(w)
        for end in self._scheme.space.quadrature.ends:
            water = self._boundary.water[end.side]
            dof = end.dofs[-end.side]
            speed = abs(water.velocity(w)) + np.sqrt(troubled.gravity * water.depth(w))
            speed = np.where(water.depth(w) > troubled.film(w), speed, 0.0)
            rate = np.maximum(rate, NARROW * speed / float(widths[dof]) * troubled.marks(w[dof]))
        celerity = np.sqrt(troubled.gravity * (troubled.deepest(w) + troubled.film(w)))
        is_any = troubled.is_any(w) > 0
        bounds.damping = np.maximum(bounds.damping, np.where(is_any, rate, 0.0))
        bounds.expected = np.where(is_any, CROSSING * celerity / float(widths.min()), 0.0)
