"""The weight θ of dispersion, which is 0 where long waves and bores take over."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array
from ..kernels.passes import Terms
from ..kernels.workspace import On, Points
from ..operators.part import Part
from ..operators.scheme import Scheme
from ..spaces.quadrature import SIDES
from . import ledger
from .boundary import velocity_of
from .ends import Open, Wall

#: The depths over which θ rises from an end that is no wall. Without that a current is unstable.
TAPER = 4.0

#: Converging water breaks if it rises by this share of the lesser depth, within one depth.
BREAKING = 0.5

#: It must converge by this share of what a travelling front of that height does. A wave that
#: stands up against a wall is as steep, and does not break.
TRAVELLING = 0.7

#: The slope beyond which the bed is a step.
CLIFF = 1.0

#: Up to how many half-widths from a front, a step or a shore θ is 0, and from how many on it is 1.
#: A half-width is half the depth, or a cell if that is more.
AT_FRONTS, AT_CLIFFS, AT_SHORES = (4.0, 8.0), (2.0, 4.0), (2.0, 6.0)


class Fading(Part):
    """Sets θ before each step. It is linear between the nodes, times a taper towards the ends."""

    def __init__(self, breaking: bool) -> None:
        self._breaking = breaking

    def attach(self, scheme: Scheme) -> None:
        self._scheme, work, law, after = scheme, scheme.work, scheme.operator, scheme.after_peaks
        ends = () if scheme.space.periodic else (law.left, law.right)
        self._tapered = {side: end for side, end in enumerate(ends) if not isinstance(end, Wall)}
        self._cliffs = np.abs(work.at_points("bed", 1)).max(axis=0) > CLIFF
        work.add(On.NODES, weight=1.0)
        work.add(On.CELLS, cell_width=scheme.space.widths)
        work.add(On.ALL, "steepness", "fading", "breaking")
        work.add(On.ALL, *(f"{side}_taper_depth" for side in SIDES))
        if self._breaking:
            scheme.peak_makers.append(self._add_steepness)
        after.scalars(self._plan)
        with after.when("fading"):
            after.call(self._fade)
        with after.when("fading", False):
            after.fill("weight", 1.0)
        scheme.prepares_lone_calls = True

    def weight(self, w: Points) -> Any:
        """Return θ at the quadrature points."""
        return self.tapered(w, w.weight)

    def tapered(self, w: Points, values: Any) -> Any:
        """Return values at the quadrature points, times the taper."""
        depths = {side: getattr(w, f"{SIDES[side]}_taper_depth") for side in self._tapered}
        return values * self.taper(w.x, depths) if depths else values

    def taper(self, x: Any, depths: Mapping[int, Any]) -> Any:
        """Return the factor that takes θ to zero at the ends, given the depths there."""
        space, factor = self._scheme.space, 1.0
        for side, depth in depths.items():
            length = np.maximum(TAPER * depth, 2 * float(space.widths[-side]))
            factor = factor * smoothstep(abs(x - float(space.nodes[-side])) * (1 / length))
        return factor

    def depths_at_ends(self, first: Sequence[Any], now: Sequence[Any]) -> dict[int, Any]:
        """Return the depths for the taper. A wave that is sent in must not move it."""
        ends = self._tapered.items()
        return {side: (first if isinstance(end, Open) else now)[side] for side, end in ends}

    def _add_steepness(self, w: Points, peaks: Terms) -> None:
        depth = w.eta - w.bed
        peaks["steepness"] = abs(w.eta_x) * np.maximum(1.0, 2 * w.cell_width * (1 / depth))

    def _plan(self, w: Points) -> Terms:
        """Tell whether θ may be under 1 anywhere inside. Finding out where costs more."""
        scheme = self._scheme
        fading = (w.steepness > BREAKING / 2) * 1.0 + float(self._cliffs.any())
        terms = {"fading": fading + (w.marked if scheme.lumping else 0.0), "breaking": 0.0}
        if self._tapered:
            first = [ledger.noted(scheme, w, side).q for side in (0, 1)]
            now = [end.value(w, "eta") - end.value(w, "bed") for end in scheme.quadrature.ends]
            for side, depth in self.depths_at_ends(first, now).items():
                terms[f"{SIDES[side]}_taper_depth"] = depth
        return terms

    def _fade(self) -> None:
        work = self._scheme.work
        work["weight"][:], work["breaking"][0] = self.at_nodes()

    def at_nodes(self) -> tuple[Array, bool]:
        """Return θ without the taper for the state in the workspace, and whether a front breaks."""
        scheme, space, work = self._scheme, self._scheme.space, self._scheme.work
        _, probes, bed = self._middles
        eta, q = (probes @ row[: space.size] for row in scheme.y[:2])
        depth = np.maximum(eta - bed, 0.0)
        half = np.maximum(depth / 2, space.widths)
        seeds = [(self._cliffs, AT_CLIFFS)]
        if scheme.lumping and work["marked"][0]:
            seeds.append(((work["smooth"] == 0) | (work["straddling"] > 0), AT_SHORES))
        breaks = work["steepness"][0] > BREAKING / 2
        if breaks:
            velocity = velocity_of(depth, q, work["film"][0] + 1e-30)
            fronts = self._fronts(half, eta, depth, velocity)
            seeds.append((fronts, AT_FRONTS))
            breaks = fronts.any()
        along, weight = np.append(0.0, np.cumsum(space.widths / half)), np.ones(space.nodes.size)
        for cells, (inner, outer) in seeds:
            if cells.any():
                distances = _distances(along, cells, space.periodic)
                weight *= smoothstep((distances - inner) / (outer - inner))
        return weight, bool(breaks)

    def _fronts(self, half: Array, *water: Array) -> Any:
        """Tell where a front breaks, from the level, depth and velocity a half-width away."""
        space, x = self._scheme.space, self._middles[0]
        period = np.ptp(space.nodes) if space.periodic else None
        eta, depth, u = (np.interp([x - half, x + half], x, f, period=period) for f in water)
        rise = np.abs(eta[1] - eta[0])
        squeeze = (u[0] - u[1]) * np.sqrt(depth.max(axis=0) / self._scheme.operator.gravity)
        return (rise > BREAKING * depth.min(axis=0)) & (squeeze > TRAVELLING * rise)

    @cached_property
    def _middles(self) -> tuple[Array, Any, Array]:
        space = self._scheme.space
        x = space.nodes[:-1] + space.widths / 2
        return x, space.probes(x), self._scheme.operator.bed(x)


def smoothstep(share: Any) -> Any:
    """Rise from 0 to 1 as the argument does, with a continuous slope."""
    share = np.clip(share, 0.0, 1.0)
    return share * share * (3 - 2 * share)


def _distances(along: Array, cells: Any, periodic: bool) -> Array:
    """Return how far each node is from the nearest of some cells."""
    chosen = along[np.append(cells, False) | np.append(False, cells)]
    beyond = [chosen[-1] - along[-1], chosen[0] + along[-1]] if periodic else [-np.inf, np.inf]
    chosen = np.concatenate([beyond[:1], chosen, beyond[1:]])
    after = np.maximum(np.searchsorted(chosen, along), 1)
    return np.asarray(np.minimum(chosen[after] - along, along - chosen[after - 1]))
