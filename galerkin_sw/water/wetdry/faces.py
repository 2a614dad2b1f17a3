"""The water at the two faces of each finite volume."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._types import TINY, Mask
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points, Row, Workspace
from ...spaces.quadrature import SIDES
from ...spaces.space import Space
from ..quantities import velocity_of
from .troubled import RATIO, TroubledCells
from .weights import all_of, any_of, blend, exceeds

#: The share of its overshoot by which a volume of a plain projection must stand above the water
#: nearby to be lowered. Lowering hides a ripple there from the fluxes, so that it could grow.
SLACK = 0.1


class Face(NamedTuple):
    """The rows of the water at the left faces of the volumes, or at their right faces."""

    depth: Row
    level: Row
    velocity: Row


class Faces:
    """The MUSCL reconstruction, with monotonised central slopes.

    Those would keep a pool between sections quivering, so with `caution` it takes minmod's.

    Attributes
    ----------
    left, right : Face
    overshoots : bool
        Whether any volume stands above a smooth crest, and so needs `lower`.
    """

    def __init__(self, space: Space, work: Workspace, troubled: TroubledCells) -> None:
        self._reach = space.degree + 1
        self._troubled = troubled
        self._geometry = troubled.geometry
        each = On.COEFFICIENTS

        self.left, self.right = (
            Face(
                work.row(each, f"h_{side}", f"the depth at each {side} face"),
                work.row(each, f"eta_{side}", f"the level at each {side} face"),
                work.row(each, f"u_{side}", f"the velocity at each {side} face"),
            )
            for side in SIDES
        )
        overshoot = np.maximum(work["bed"] - troubled.ground.tops, 0.0)
        self.overshoots = bool(overshoot.any())
        self._overshoot = work.row(each, "overshoot", "the height above all ground near", overshoot)
        self._lowering = work.row(each, "lowering", "how far each volume is lowered", 0.0)

    def lower(self, w: Points) -> Terms:
        """Lower the volumes that overshoot a smooth crest.

        They would be a dam. None is lowered below the surface nearby, so still water stays still.
        """
        levels = [w[k].eta for k in range(-self._reach, self._reach + 1)]
        drop = w.eta - reduce(np.minimum, levels)
        if not self._troubled.ground.holds_back:
            drop = np.maximum(drop - SLACK * self._overshoot(w), 0.0)
        return {self._lowering: np.minimum(drop, self._overshoot(w))}

    def reconstruct(self, w: Points) -> Terms:
        """Return the depth, the level and the velocity at both faces of each volume."""
        geometry = self._geometry
        film = self._troubled.film(w)
        near = [w[-1], w, w[1]]
        beds = [v.bed - self._lowering(v) for v in near]
        etas = [v.eta - self._lowering(v) for v in near]
        depths = [np.maximum(eta - bed, 0.0) for eta, bed in zip(etas, beds, strict=True)]
        levels = [np.maximum(eta, bed) for eta, bed in zip(etas, beds, strict=True)]
        discharges = [self._troubled.shape.unit_discharge(v) for v in near]
        velocities = [velocity_of(*pair, film) for pair in zip(depths, discharges, strict=True)]
        depth = depths[1]

        is_wet = np.minimum(np.minimum(depths[0], depths[2]), depth) > film
        # With its neighbour's slope, a bore that forms at a wall would be held in the end volume.
        is_piled_up = exceeds(depth, RATIO * np.minimum(depths[0], depths[2]))
        is_an_end = geometry.to_left(w) * geometry.to_right(w) == 0
        may_lean = all_of(1 - is_piled_up, self._troubled.shape.has_own_level(w))
        one_sided = np.where(is_an_end & is_wet, may_lean, 0.0)
        caution = self._troubled.caution(w)
        h, u, q = (
            geometry.at_faces(w, means, one_sided, caution)
            for means in (depths, velocities, discharges)
        )
        # A sheet follows its steep bed. A level surface in the end volume would not drive it on.
        is_a_sheet = exceeds(abs(levels[2] - levels[0]), depth)
        leaning = any_of(one_sided, np.where(is_an_end & is_wet, is_a_sheet, 0.0))
        eta = geometry.at_faces(w, levels, leaning, caution)
        bed = geometry.at_faces(w, [v.bed for v in near], np.where(is_an_end, 1.0, 0.0), caution)

        # Deep water lies on the bed's own faces. Thin water has a slope of its own, but beside a
        # step that can imply a bed that is not there, which would dam the flow.
        over_bed = [eta[k] - bed[k] + self._lowering(w) for k in (0, 1)]
        is_deep = np.where(is_wet, 1 - exceeds(depth - np.minimum(*over_bed), 0.5 * depth), 0.0)
        implied_rise = abs(eta[1] - eta[0] - h[1] + h[0])
        is_phantom = exceeds(implied_rise, 2 * abs(bed[1] - bed[0]) + film)
        # Slow, deep water keeps its discharge across a volume, and not its velocity.
        froude_squared = velocities[1] ** 2 / (self._troubled.gravity * depth + TINY)
        slowness = np.maximum(1 - froude_squared, 0.0)

        found: Terms = {}
        for k, face in enumerate([self.left, self.right]):
            thin = blend(is_phantom, depth, np.maximum(h[k], 0.0))
            # Nor may a face lie above both of its volumes.
            least = np.minimum(eta[k] - np.maximum(beds[1], beds[2 * k]), depth)
            change = velocity_of(over_bed[k], q[k], film) - u[k]
            found[face.depth] = blend(is_deep, over_bed[k], np.maximum(thin, least))
            found[face.level] = blend(is_phantom * (1 - is_deep), levels[1], eta[k])
            found[face.velocity] = u[k] + blend(is_deep, slowness * change, 0.0)
        return found

    def is_wet_around(self, w: Points) -> Mask:
        """Tell whether a volume and both its neighbours hold more than a film."""
        depths = [w[k].eta - w[k].bed for k in (-1, 0, 1)]
        return reduce(np.minimum, depths) > self._troubled.film(w)
