"""Telling a front that moves from what merely stands in a subcritical flow."""

from __future__ import annotations

import numpy as np

from .._types import TINY
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.program import Program
from ..kernels.schedule.workspace import On, Points
from ..operators.capturing.viscosity import nearby
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from .ends.boundary import Boundary
from .penalty import JumpPenalty
from .sources import WaterSources
from .viscosity import BoreViscosity

#: The square of the Froude number from which a front may stand in full. Between 1 and this the
#: viscosity comes in gradually, so that it is continuous in the state.
SUPERCRITICAL = 1.2


class MovingFronts(Part):
    """Takes the viscosity away again where the water neither rises nor falls.

    A slope of the discharge looks like a front. But a sawtooth has one too, and so has a steady
    flow at an inflow or beside an end. So where there is any viscosity, this evaluates the equation
    of the water, and keeps the share of q_x that does move the level.

    Without a penalty, only the viscosity damps a sawtooth. Then q_x is not projected, so that one
    counts as moving, and only the sources are allowed for.

    Parameters
    ----------
    viscosity : BoreViscosity
    boundary : Boundary
    penalty : JumpPenalty or None
    sources : WaterSources or None
    """

    def __init__(
        self,
        viscosity: BoreViscosity,
        boundary: Boundary,
        penalty: JumpPenalty | None,
        sources: WaterSources | None,
    ) -> None:
        self._viscosity = viscosity
        self._boundary = boundary
        self._penalty = penalty
        self._sources = sources

    def attach(self, scheme: Scheme) -> None:
        """Set the viscosity a second time before each step, if the first has given any."""
        self._scheme = scheme
        work = scheme.work
        self._is_due = work.row(On.ALL, "due", "there may be a front")
        self._rate = work.row(On.COEFFICIENTS, "rise", "the projected terms of the rise")
        self._rise = work.row(On.CELLS, "rise", "the quickest rise in each cell")
        self._divergence = work.row(On.CELLS, "divergence", "the steepest slope of the discharge")
        self._froude = work.row(On.CELLS, "froude", "the highest square of the Froude number")
        self._width = work.row(On.CELLS, "width", "the greatest width of the surface")
        self._push = work.row(On.COEFFICIENTS, "push", "the integrals of the sources of momentum")
        self._most_gain = work.row(On.ALL, "most_gain", "the most water from a cell's source", 0.0)
        self._most_push = work.row(On.ALL, "most_push", "the same for momentum", 0.0)

        then = scheme.pre_pass.then
        then.scalars(self._plan)
        with then.when(self._is_due):
            self._add_rate(then)
            then.sweep(self._measure_cells)
            then.stencil(On.CELLS, self._find_shares)
            then.extend(self._viscosity.setting)
            then.fill(self._viscosity.moving, 1.0)
            then.fill(self._viscosity.stirred, 0.0)

    def _add_rate(self, program: Program) -> None:
        quadrature = self._scheme.space.quadrature
        program.fill(self._rate)
        if self._sources:
            program.fill(self._push)
            self._sources.add_integrals(program, [self._rate, self._push])
            program.stencil(On.COEFFICIENTS, self._measure_sources)
        if self._penalty:
            program.sweep(self._inside)
            if quadrature.ends:
                program.extend(self._boundary.flows)
                program.scalars(self._through_the_ends)
            self._penalty.add_to_water(program, self._rate)
        program.solve([self._rate], [self._scheme.mass.factors(quadrature.mass)])

    def _plan(self, w: Points) -> Terms:
        """See whether there is any viscosity."""
        return {self._is_due: self._viscosity.is_any(w)}

    def _measure_sources(self, w: Points) -> Terms:
        """Find the strongest sources."""
        push = abs(self._push(w))  # which may be no number on dry land
        return {
            self._most_gain: abs(self._rate(w)),
            self._most_push: np.where(push < np.inf, push, 0.0),
        }

    def _inside(self, w: Points) -> Terms:
        """Integrate the discharge, to see where the water rises."""
        return {self._rate.flux: w.q}

    def _through_the_ends(self, w: Points) -> Terms:
        """Add what passes the ends."""
        terms: Terms = {}
        for end in self._scheme.space.quadrature.ends:
            inflow, _ = self._boundary.plain_fluxes(w, end.side)
            end.add_flux(terms, self._rate, end.inward * inflow)
        return terms

    def _measure_cells(self, w: Points) -> Terms:
        """Find the quickest rise and the fastest flow in each cell."""
        view = self._scheme.equations.view(w)
        area = np.maximum(self._boundary.storage(view), 0.0)
        critical = self._boundary.gravity * area * area * area
        width = self._boundary.surface_width(view)
        return {
            self._rise: abs(self._rate(w) if self._penalty else self._rate(w) - w.q_x),
            self._divergence: abs(w.q_x),
            self._froude: w.q * w.q * width / (critical + TINY),
            self._width: width + 0 * area,
        }

    def _find_shares(self, w: Points) -> Terms:
        """Find the share of each front that moves, unless it may be a hydraulic jump."""
        moves = 2 * nearby(w, self._rise) / (nearby(w, self._divergence) + TINY)
        may_stand = (nearby(w, self._froude) - 1) * (1 / (SUPERCRITICAL - 1))
        stirred = self._most_gain(w) + self._most_push(w) / (self._scheme.pre_pass.speed(w) + TINY)
        return {
            self._viscosity.moving: np.minimum(np.maximum(moves, may_stand), 1.0),
            self._viscosity.stirred: stirred / (self._width(w) + TINY),
        }
