"""Saint-Venant's equations in the area A and the discharge Q."""

from __future__ import annotations

import numpy as np

from ..._types import Array, Values
from ...kernels.schedule.workspace import Points
from ..friction import FrictionSlope
from .layers import Layers


class SectionTerms:
    """The terms of A_t + Q_x = 0 and Q_t + (β Q²/A)_x = -g A (η_x + S).

    S is the slope of the channel's `Friction`, with the hydraulic radius for the depth.
    """

    def __init__(self, layers: Layers, gravity: float, friction: FrictionSlope | None) -> None:
        self.layers = layers
        self._gravity = gravity
        self._friction = friction

    def flux(self, w: Points) -> tuple[Values, Values]:
        """Return the fluxes of volume and momentum, without the pressure."""
        return w.q, w.beta * w.q**2 * (1 / w.area)

    def source(self, w: Points) -> tuple[Values, Values]:
        """Return the force of the surface's slope and of friction."""
        return 0.0, -self._gravity * w.area * (w.eta_x + self.resistance(w))

    def wave_speed(self, w: Points) -> Array:
        """Return the speed of the faster characteristic."""
        speed = abs(w.q) * (1 / w.area)
        spread = w.beta * np.maximum(w.beta - 1, 0.0) * speed * speed
        return w.beta * speed + np.sqrt(self._gravity * w.area / w.width + spread)

    def resistance(self, w: Points) -> Values:
        """Return the friction slope."""
        if self._friction is None:
            return 0.0
        slope: Values = self._friction(self.radius(w), w.q * (1 / w.area), w)
        return slope

    def radius(self, w: Points) -> Array:
        """Return the hydraulic radius."""
        return w.area / w.perimeter

    def densities(self, w: Points) -> dict[str, Values]:
        """Return the densities of volume and energy."""
        moment = self.layers.at(w.x).of_area(w.area).moment
        potential = self._gravity * (w.eta * w.area - moment)
        kinetic = w.q**2 / np.where(w.area > 0, 2 * w.area, np.inf)
        return {"volume": w.area, "energy": kinetic + potential}
