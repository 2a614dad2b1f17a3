"""The finite volume scheme of the marked coefficients, and how it joins the smooth one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import Array, Mask, Values
from ...kernels.schedule.passes import Link, Terms
from ...kernels.schedule.workspace import On, Points, Row, Workspace
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ..ends.boundary import Boundary
from .faces import Faces
from .fluxes import MOST_GAIN, hll_fluxes, momentum_flux, on_a_step
from .shape import Wetted
from .troubled import TroubledCells
from .weights import blend

#: The indices of the two fields of the water itself. Any further ones are carried by it.
ETA, Q = 0, 1


class Exchange(NamedTuple):
    """The rows of a field that is kept: the level, or what the water carries."""

    flux: Row  #: through each right face
    smooth_flux: Row  #: the same, by the Galerkin scheme


class Cargo(NamedTuple):
    """The rows of how much of a further field goes with a unit of discharge."""

    centre: Row
    left: Row
    right: Row


class SubcellVolumes(Part):
    """Gives each marked row the scheme ``∫B dy/dt = F(left face) - F(right face) + sources``.

    F is the HLL flux, with the hydrostatic reconstruction of Audusse, Bouchut, Bristeau, Klein and
    Perthame (2004). At the edge of the marked set both sides use the Galerkin flux of volume, so
    that it is kept to round-off. Further fields go with the water as far as their flux follows q.
    The rest of any flux that a subclass or a part has is taken centrally.
    """

    def __init__(self, troubled: TroubledCells, boundary: Boundary) -> None:
        self._troubled = troubled
        self._boundary = boundary
        self._shape = troubled.shape
        self._gravity = troubled.gravity

    def attach(self, scheme: Scheme) -> None:
        """Replace the loads of the marked rows, after the smooth scheme has made its own."""
        self._scheme = scheme
        self._faces = Faces(scheme.space, scheme.work, self._troubled)
        self._declare_rows(scheme.work)
        troubled = self._troubled
        methods = scheme.equations.methods

        with scheme.pre_pass.then.when(troubled.is_any):
            scheme.pre_pass.then.stencil(On.COEFFICIENTS, self._find_neighbours)
            if self._faces.overshoots:
                scheme.pre_pass.then.stencil(On.COEFFICIENTS, self._faces.lower)
        stage = scheme.after_sweep
        with stage.when(troubled.is_any):
            for exchange in self._exchanges.values():
                stage.fill(exchange.smooth_flux)
            stage.sweep(self._smooth_fluxes, methods, troubled.straddling)
            stage.stencil(On.COEFFICIENTS, self._at_centres, methods, self._near_marks)
            stage.stencil(On.COEFFICIENTS, self._at_faces, within=self._near_marks)
            stage.stencil(On.COEFFICIENTS, self._fluxes, within=self._near_marks)
            stage.stencil(On.COEFFICIENTS, self._loads, within=troubled.marks)
            if not scheme.space.periodic:
                stage.scalars(self._pressure_at_ends)

    def _declare_rows(self, work: Workspace) -> None:
        each = On.COEFFICIENTS
        names = dict(enumerate(self._scheme.layout.fields))
        self._sill = work.row(each, "sill", "each right face's sill", self._troubled.ground.sills)
        self._near_marks = work.row(each, "near_marks", "the marks, and their neighbours")
        self._push_back = work.row(each, "push_back", "the push on the left of each right face")
        self._push_on = work.row(each, "push_on", "the push on the right of each right face")
        self._sources = {
            i: work.row(each, "source", f"the source of {name}")
            for i, name in names.items()
            if i != ETA  # `WaterSources` has that
        }
        self._rests = [work.row(each, "rest", f"the rest of {n}'s flux") for n in names.values()]
        self._exchanges = {
            i: Exchange(
                work.row(each, "flux", f"the flux of {name}"),
                work.row(each, "smooth_flux", f"the Galerkin flux of {name}"),
            )
            for i, name in names.items()
            if i != Q
        }
        self._cargoes = {
            i: Cargo(*(work.row(each, "cargo", f"{name} at the {at}") for at in Cargo._fields))
            for i, name in names.items()
            if i > Q
        }

    def _find_neighbours(self, w: Points) -> Terms:
        """Find the volumes that share a face with a marked one."""
        marks = self._troubled.marks
        return {self._near_marks: marks(w[-1]) + marks(w) + marks(w[1])}

    def _smooth_fluxes(self, w: Points) -> Terms:
        """Find the Galerkin fluxes where the two schemes meet."""
        scheme = self._scheme
        terms = scheme.equations.terms(w)
        fluxes = {i: terms[scheme.layout.fields[i], 1] for i in self._exchanges}
        for viscous_fluxes in scheme.equations.viscous_fluxes:
            for i, flux in viscous_fluxes(w).items():
                if i in fluxes:
                    fluxes[i] = fluxes[i] + scheme.pre_pass.is_in_step(w) * flux
        return {(self._exchanges[i].smooth_flux, Link.FACES): flux for i, flux in fluxes.items()}

    def _at_centres(self, w: Points) -> Terms:
        """Evaluate the sources at the centres of the volumes."""
        equations = self._scheme.equations
        names = self._scheme.layout.fields
        q_row = self._scheme.unknowns.fields[Q]
        centres = self._troubled.at_centres(w)
        water = self._shape.at_centre(w, self._troubled.felt_depth(w))
        terms = equations.physical_terms(centres)
        found: Terms = {row: terms[names[i], 0] for i, row in self._sources.items()}
        if equations.has_other_source:
            # It may feel the slope of the surface otherwise than by the pressure at the faces.
            slope = self._troubled.surface_slope(w)
            tilted = self._troubled.at_centres(w, **{equations.in_loads["eta_x"]: slope})
            sources = equations.whole_source(equations.view_for_loads(tilted))
            found = {row: sources[i] for i, row in self._sources.items()}
            found[self._sources[Q]] = sources[Q] + self._gravity * water.area * slope
        if not equations.has_other_flux:
            return found

        q = q_row(centres)
        nudge = water.area * np.sqrt(self._gravity * water.hydraulic_depth)
        nudged = equations.physical_terms(self._troubled.at_centres(w, **{q_row: q + nudge}))
        upwinded = [q, water.beta * q * q / water.area]
        for i, cargo in self._cargoes.items():
            found[cargo.centre] = (nudged[names[i], 1] - terms[names[i], 1]) / nudge
            upwinded.append(q * found[cargo.centre])
        for rest, name, flux in zip(self._rests, names, upwinded, strict=True):
            found[rest] = terms[name, 1] - flux
        return found

    def _at_faces(self, w: Points) -> Terms:
        """Reconstruct the water at their faces."""
        found = self._faces.reconstruct(w)
        marks = self._troubled.marks
        for cargo in self._cargoes.values():
            is_inside = (marks(w[-1]) * marks(w[1]) > 0) & self._faces.is_wet_around(w)
            values = [np.where(is_inside, cargo.centre(w[k]), cargo.centre(w)) for k in (-1, 0, 1)]
            left, right = self._troubled.geometry.at_faces(w, values, 0.0)
            found |= {cargo.left: left, cargo.right: right}
        return found

    def _fluxes(self, w: Points) -> Terms:
        """Find the HLL fluxes through the faces.

        Each volume has its right face. The flux of momentum leaves out the pressure of the water
        on each side, which `_loads` puts back.
        """
        beyond = w[1]
        near_side = self._faces.right
        far_side = self._faces.left
        above_here, above_there = self._above_the_step(w)
        depth = near_side.depth(w), far_side.depth(beyond)
        velocity = near_side.velocity(w), far_side.velocity(beyond)
        here, gain_here = on_a_step(self._gravity, depth[0], velocity[0], above_here)
        there, gain_there = on_a_step(self._gravity, depth[1], velocity[1], above_there)
        u = gain_here * velocity[0]
        v = gain_there * velocity[1]
        water = self._shape.at_face(w, here, there)
        flow, push = hll_fluxes(self._gravity, (water[0], u), (water[1], v))

        fluxes = {ETA: flow, Q: push}
        for i, cargo in self._cargoes.items():
            fluxes[i] = flow * np.where(flow > 0, cargo.right(w), cargo.left(beyond))

        passing = MOST_GAIN * np.maximum(here, there)
        crest = np.maximum(np.maximum(self._sill(w[-1]), self._sill(beyond)), self._sill(w))
        found: Terms = {
            self._push_back: self._push(fluxes[Q], water[0], gain_here, velocity[0])
            + self._surge(w, depth[0], velocity[0], passing, crest - w.bed),
            self._push_on: self._push(fluxes[Q], water[1], gain_there, velocity[1])
            + self._surge(beyond, depth[1], -velocity[1], passing, crest - beyond.bed),
        }
        if self._scheme.equations.has_other_flux:
            self._add_rests(w, fluxes, found, np.minimum(here, there) > self._troubled.film(w))
        share = np.minimum(self._troubled.marks(w), self._troubled.marks(beyond))
        for i, exchange in self._exchanges.items():
            found[exchange.flux] = blend(share, fluxes[i], exchange.smooth_flux(w))
        # `Boundary` adds what crosses an end, and that includes the momentum of the water there.
        is_inner = self._troubled.geometry.to_right(w) > 0
        return {row: np.where(is_inner, value, 0.0) for row, value in found.items()}

    def _add_rests(self, w: Points, fluxes: dict[int, Array], pushes: Terms, is_wet: Mask) -> None:
        """Add the rest of each flux. Nothing crosses a dry face, but the land there pushes back."""
        means = [(rest(w) + rest(w[1])) * 0.5 for rest in self._rests]
        for i in self._exchanges:
            fluxes[i] = fluxes[i] + np.where(is_wet, means[i], 0.0)
        for push, side in ((self._push_back, w), (self._push_on, w[1])):
            pushes[push] = pushes[push] + np.where(is_wet, means[Q], self._rests[Q](side))

    def _above_the_step(self, w: Points) -> tuple[Array, Array]:
        """Return how far the water on each side of a face is above the higher bed, and the sill."""
        beyond = w[1]
        near_side = self._faces.right
        far_side = self._faces.left
        far_bed = far_side.level(beyond) - far_side.depth(beyond)
        step = far_bed - (near_side.level(w) - near_side.depth(w))
        # On a curved bed the two sides can imply a step against its slope, which would trap a film.
        climb = beyond.eta - w.eta
        is_against = (step * (beyond.bed - w.bed) < 0) & (step * climb < 0)
        step = step - np.where(is_against, np.clip(step, -abs(climb), abs(climb)), 0.0)
        sill = self._sill(w)
        here = np.minimum(near_side.depth(w) - np.maximum(step, 0.0), near_side.level(w) - sill)
        there = np.minimum(
            far_side.depth(beyond) + np.minimum(step, 0.0), far_side.level(beyond) - sill
        )
        return np.maximum(here, 0.0), np.maximum(there, 0.0)

    def _push(self, flux: Values, water: Wetted, gain: Values, velocity: Values) -> Values:
        """Return what a flux of momentum on a step is to the water below, less its pressure.

        It must do the same work on that slower water, or waves would grow.
        """
        on_top = gain * velocity
        excess = flux - momentum_flux(self._gravity, water, on_top)
        return gain * excess + water.beta * water.area * on_top * velocity

    def _surge(
        self, w: Points, depth: Array, velocity: Array, passing: Array, height: Array
    ) -> Array:
        """Return the rise in pressure where a crest of some height is a wall to the water.

        The pressure of still water alone would let a current run into it for ever. A beach has no
        crest, and there this would be a drag on the shoreline.
        """
        blocked = np.maximum(np.minimum(depth - passing, height), 0.0)
        water = self._shape.at_centre(w, blocked)
        return water.area * velocity * np.sqrt(self._gravity * depth)

    def _loads(self, w: Points) -> Terms:
        """Replace the loads of the marked coefficients."""
        geometry = self._troubled.geometry
        left = self._faces.left
        right = self._faces.right
        width = geometry.to_left(w) + geometry.to_right(w)

        def net(entering: Row, leaving: Row) -> Array:
            return np.where(geometry.to_left(w) > 0, entering(w[-1]), 0.0) - leaving(w)

        gains = {i: net(exchange.flux, exchange.flux) for i, exchange in self._exchanges.items()}
        weight = self._gravity * self._shape.mean_area(w, left.depth(w), right.depth(w))
        gains[Q] = net(self._push_on, self._push_back) - weight * (right.level(w) - left.level(w))
        for i, source in self._sources.items():
            gains[i] = gains[i] + width * source(w)
        mark = self._troubled.marks(w)
        whole = np.where(mark > 0, 1.0, 0.0)  # the exchanges are blended at the faces
        return {
            load: blend(mark if i == Q else whole, gains[i], load(w))
            for i, load in enumerate(self._scheme.unknowns.loads)
        }

    def _pressure_at_ends(self, w: Points) -> Terms:
        """Add the jump in pressure at a marked end."""
        terms: Terms = {}
        for end in self._scheme.space.quadrature.ends:
            dof = end.dofs[-end.side]
            jump = self._boundary.thrust(w, end.side)
            load = self._scheme.unknowns.loads[Q]
            terms[load, dof] = end.inward * jump * self._troubled.marks(w[dof])
        return terms
