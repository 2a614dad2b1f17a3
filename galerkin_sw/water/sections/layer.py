"""A layer of a section, in which the width is linear in the depth and so the area quadratic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import TINY, Array, Values


class Layer(NamedTuple):
    """The values at the foot of a layer, and the rates at which some change with the depth.

    Attributes
    ----------
    depth, area, width
    moment
        The first moment of the area about the surface.
    perimeter
        That of an undivided section with the same area and conveyance.
    beta
        The momentum coefficient.
    flare, perimeter_rate, beta_rate
    """

    depth: Array
    area: Array
    width: Array
    moment: Array
    perimeter: Array
    beta: Array
    flare: Array
    perimeter_rate: Array
    beta_rate: Array

    @property
    def conveyance(self) -> Array:
        """A·R^(2/3), with the hydraulic radius R."""
        return self.area * np.cbrt(self.area / (self.perimeter + TINY)) ** 2

    def rise_to(self, area: Values) -> Array:
        """Return the height above the foot at which there is some area."""
        more = np.maximum(area - self.area, 0.0)
        width = np.sqrt(np.maximum(self.width * self.width + 2 * self.flare * more, 0.0))
        return 2 * more / (self.width + width + TINY)

    def raised(self, rise: Values) -> Layer:
        """Return the values at some height above the foot."""
        return self._replace(
            depth=self.depth + rise,
            area=self.area + rise * (self.width + rise * 0.5 * self.flare),
            width=self.width + rise * self.flare,
            moment=self.moment
            + rise * (self.area + rise * (self.width + rise * self.flare / 3) / 2),
            perimeter=self.perimeter + rise * self.perimeter_rate,
            beta=self.beta + rise * self.beta_rate,
        )
