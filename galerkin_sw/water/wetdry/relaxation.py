"""Friction in thin water, which is too quick for an explicit step."""

from __future__ import annotations

import numpy as np

from ..._types import TINY
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ..friction import FrictionSlope
from ..stability.finite_volumes import VolumeBound
from .troubled import TroubledCells
from .weights import blend

#: The relative change by which friction is differentiated.
RELATIVE_STEP = 1e-4


class FrictionRelaxation(Part):
    """Gives marked water more inertia, where it would balance its friction within a step.

    The discharge then relaxes no faster than the steps allow, towards a balance that moves with
    the depth as a kinematic wave. That balance itself is left as it is. With the inertia m ≥ 1
    and the kinematic speed c = ∂q/∂h at a fixed friction slope::

        m q_t = (the rate from the loads) + (m - 1) c η_t
    """

    def __init__(
        self, troubled: TroubledCells, bound: VolumeBound, friction: FrictionSlope
    ) -> None:
        self._troubled = troubled
        self._bound = bound
        self._friction = friction

    def attach(self, scheme: Scheme) -> None:
        """Change the rates after the mass solves."""
        self._unknowns = scheme.unknowns
        with scheme.after_solve.when(self._troubled.is_any):
            scheme.after_solve.stencil(
                On.COEFFICIENTS, self._relax, scheme.equations.helpers, self._troubled.marks
            )

    def _relax(self, w: Points) -> Terms:
        """Slow the approach to a balance with friction."""
        friction = self._friction
        gravity = self._troubled.gravity
        q = self._unknowns.fields[1]
        eta_t, q_t = self._unknowns.loads[:2]
        centres = self._troubled.at_centres(w)
        water = self._troubled.shape.at_centre(w, self._troubled.felt_depth(w))
        radius = water.radius
        velocity = q(centres) / water.area
        speed = abs(velocity) + 1e-12 * np.sqrt(gravity * radius)

        slope = friction(radius, speed, w)
        by_speed = abs(friction(radius, speed * (1 + RELATIVE_STEP), w) - slope) + TINY
        by_area = (slope - friction(radius * (1 + RELATIVE_STEP), speed, w)) * water.radius_growth
        kinematic_speed = velocity * (1 + np.clip(by_area / by_speed, 0.0, 2.0))

        # m solves m² = linear·m + quadratic, as in an implicit step of this length under a
        # quadratic law. The second term is what holds water that starts from rest.
        time = np.minimum(2 / (self._bound.rate(w) + TINY), 1e30)
        pull = abs(q_t(w)) / water.area
        free_speed = speed + time * pull
        linear = time * gravity * by_speed / (RELATIVE_STEP * speed)
        quadratic = (time / free_speed) ** 2 * gravity * abs(friction(radius, free_speed, w)) * pull
        inertia = np.maximum((linear + np.sqrt(linear * linear + 4 * quadratic)) * 0.5, 1.0)

        rate = (q_t(w) + (inertia - 1) * kinematic_speed * eta_t(w)) / inertia
        return {q_t: blend(self._troubled.marks(w), rate, q_t(w))}
