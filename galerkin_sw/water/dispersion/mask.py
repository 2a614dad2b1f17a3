"""The weight θ of dispersion, which is 0 where long waves and bores take over."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._immutable import cached_property
from ..._types import Array, Mask, Values
from ...kernels.schedule.operations import Access
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points, Workspace
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.field import Field
from .. import budget
from ..diagnostics.walls import UndeclaredWall
from ..ends.boundary import Boundary
from ..ends.conditions import Wall
from ..quantities import velocity_of
from .breaking import SPILLING, Fronts, half_widths

#: The depths over which θ rises from an end that is no wall. Without that a current is unstable.
TAPER = 4.0

#: The slope of the surface under which no front is looked for, since none can spill or collapse.
GENTLE = 0.8 * SPILLING

#: The slope beyond which the bed is a step.
CLIFF = 1.0

#: Up to how many half-widths from a front, a step or a shore θ is 0, and from how many on it is 1.
#: A half-width is half the depth, or a cell if that is more.
AT_FRONTS, AT_CLIFFS, AT_SHORES = (4.0, 8.0), (2.0, 4.0), (2.0, 6.0)


class DispersionMask(Part):
    """Sets θ before each step. It is linear between the nodes, times a taper towards the ends.

    Parameters
    ----------
    breaking : bool
        Whether steep fronts break.
    bed : Field
    boundary : Boundary

    Attributes
    ----------
    at_nodes, eddy_viscosity, is_breaking : Row
    """

    def __init__(self, breaking: bool, bed: Field, boundary: Boundary) -> None:
        self._breaking = breaking
        self._bed = bed
        self.gravity = boundary.gravity
        self.wetness = boundary.wetness
        traits = (end.end_traits for end in boundary.ends)
        self._ends = boundary.ends
        self._tapered = {side: end for side, end in enumerate(traits) if not end.is_wall}

    def attach(self, scheme: Scheme) -> None:
        """Set θ before each step, ahead of the viscosity, which follows it."""
        self._scheme = scheme
        self._cliffs = np.abs(scheme.work.at_points("bed", 1)).max(axis=0) > CLIFF
        self._declare_rows(scheme.work)
        if self._breaking:
            scheme.pre_pass.reductions.append(self._steepest)
        scheme.pre_pass.is_needed_by_stages = True
        for side in self._tapered:
            if isinstance(self._ends[side], Wall):
                scheme.adviser_makers.append(partial(UndeclaredWall, scheme.layout, side))
        then = scheme.pre_pass.then
        with then.first():
            then.scalars(self._plan)
            with then.when(self._is_needed):
                then.call(self._fade, Access(writes=[self.at_nodes, self.eddy_viscosity]))
            with then.when(self._is_needed, False):
                then.fill(self.at_nodes, 1.0)
                then.fill(self.eddy_viscosity)

    def weight(self, w: Points) -> Values:
        """Return θ at the quadrature points."""
        return self.tapered(w, self.at_nodes(w))

    def tapered(self, w: Points, values: Values) -> Values:
        """Return values at the quadrature points, times the taper."""
        depths = {side: row(w) for side, row in self._taper_depths.items()}
        return values * self.taper(w.x, depths) if depths else values

    def taper(self, x: Array, depths: Mapping[int, Values]) -> Values:
        """Return the factor that takes θ to zero at the ends, given the depths there."""
        space = self._scheme.space
        factor: Values = 1.0
        for side, depth in depths.items():
            length = np.maximum(TAPER * depth, 2 * float(space.widths[-side]))
            factor = factor * smoothstep(abs(x - float(space.nodes[-side])) * (1 / length))
        return factor

    def depths_at_ends(self, first: Sequence[Values], now: Sequence[Values]) -> dict[int, Values]:
        """Return the depths for the taper. A wave that is sent in must not move it."""
        ends = self._tapered.items()
        return {side: (first if end.holds_initial_water else now)[side] for side, end in ends}

    def weights_now(self) -> Array:
        """Return θ without the taper, for the state in the workspace."""
        return self._weights(*self._water())[0]

    def _declare_rows(self, work: Workspace) -> None:
        self.at_nodes = work.row(On.NODES, "weight", "the weight θ of dispersion")
        self.eddy_viscosity = work.row(On.CELLS, "eddy_viscosity", "the viscosity of spilling")
        self.is_breaking = work.row(On.ALL, "breaking", "a front has collapsed")
        self._is_needed = work.row(On.ALL, "fading", "there is a shore, a cliff or a steep front")
        self._steepness = work.row(On.ALL, "steepness", "the largest slope of the surface", 0.0)
        self._width = work.row(On.CELLS, "width", "Δx", self._scheme.space.widths)
        self._taper_depths = {
            side: work.row(On.ALL, "taper_depth", "the depth at an end") for side in self._tapered
        }

    def _steepest(self, w: Points) -> Terms:
        in_depths = 2 * self._width(w) * (1 / (w.eta - w.bed))
        return {self._steepness: abs(w.eta_x) * np.maximum(1.0, in_depths)}

    def _plan(self, w: Points) -> Terms:
        """Tell whether dispersion may have to fade anywhere.

        Finding out where costs more.
        """
        is_steep = (self._steepness(w) > GENTLE) * 1.0
        is_needed = is_steep + float(self._cliffs.any()) + self.wetness.is_troubled(w)
        terms: Terms = {self._is_needed: is_needed, self.is_breaking: 0.0}
        if self._tapered:
            ends = self._scheme.space.quadrature.ends
            first = [budget.noted(self._scheme, w, end.side).q for end in ends]
            now = [end.value(w, "eta") - end.value(w, "bed") for end in ends]
            for side, depth in self.depths_at_ends(first, now).items():
                terms[self._taper_depths[side]] = depth
        return terms

    def _fade(self) -> None:
        """Set the weight of dispersion, and the viscosity of crests that spill."""
        depth, fronts = self._water()
        self.at_nodes.values[:], self.is_breaking.values[0] = self._weights(depth, fronts)
        self.eddy_viscosity.values[:] = fronts.eddy_viscosity() if fronts else 0.0

    def _water(self) -> tuple[Array, Fronts | None]:
        """Return the depth in each cell, and the fronts if any may break."""
        space = self._scheme.space
        probes, bed = self._middles
        eta, q = (probes @ row for row in self._scheme.layout.coefficients(self._scheme.y)[:2])
        depth = np.maximum(eta - bed, 0.0)
        if not self._steepness.values[0] > GENTLE:
            return depth, None
        film = self.wetness.film(self._scheme.work.entries())
        return depth, Fronts(space, self.gravity, eta, depth, velocity_of(depth, q, film + 1e-30))

    def _weights(self, depth: Array, fronts: Fronts | None) -> tuple[Array, bool]:
        """Return θ at the nodes, and whether a front collapses."""
        space = self._scheme.space
        bores = fronts.collapsing() if fronts else None
        shores = self.wetness.troubled_cells()
        seeds = [(self._cliffs, AT_CLIFFS), (bores, AT_FRONTS), (shores, AT_SHORES)]
        along = np.append(0.0, np.cumsum(space.widths / half_widths(space, depth)))
        weight = np.ones(space.nodes.size)
        for cells, (inner, outer) in seeds:
            if cells is not None and cells.any():
                distances = _distances(along, cells, space.periodic)
                weight *= smoothstep((distances - inner) / (outer - inner))
        return weight, bores is not None and bool(bores.any())

    @cached_property
    def _middles(self) -> tuple[Any, Array]:
        space = self._scheme.space
        x = space.nodes[:-1] + space.widths / 2
        return space.probes(x), self._bed(x)


def smoothstep(share: Array) -> Array:
    """Rise from 0 to 1 as the argument does, with a continuous slope."""
    share = np.clip(share, 0.0, 1.0)
    return share * share * (3 - 2 * share)


def _distances(along: Array, cells: Mask, periodic: bool) -> Array:
    """Return how far each node is from the nearest of some cells."""
    chosen = along[np.append(cells, False) | np.append(False, cells)]
    beyond = [chosen[-1] - along[-1], chosen[0] + along[-1]] if periodic else [-np.inf, np.inf]
    chosen = np.concatenate([beyond[:1], chosen, beyond[1:]])
    after = np.maximum(np.searchsorted(chosen, along), 1)
    return np.asarray(np.minimum(chosen[after] - along, along - chosen[after - 1]))
