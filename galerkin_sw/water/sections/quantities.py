"""What follows from the area and the discharge of a state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._types import TINY, Array
from ...elements.spline import SplineElement
from ...operators.layout import Quantities
from ...spaces.field import Field
from ...spaces.space import padded
from ..quantities import Water, WetSection
from ..wetdry.volumes import volumes_of
from .layers import Cut, Layers
from .steepness import steepness

LABELS = {
    "q": ("discharge Q", "m3 s-1"),
    "area": ("area", "m2"),
    "shore_area": ("area where it is steep, for the velocity at a shore", "m2"),
    "width": ("width of the surface", "m"),
    "volume": ("volume", "m3"),
    "energy": ("energy per unit density", "m5 s-2"),
}


class SectionWater(Water):
    """Water in a section. The first row of a state holds the area A, and not the level.

    The level is η = b + P H(x, A), with the depth H of an area and the projection P. That would
    ripple at a shore. So where the `steepness` s of B-splines is not 0, the depth is instead
    d + K⁻¹ (1 - s) r. Here dᵢ is the depth of the coefficient Aᵢ in its own section, r holds the
    integrals of H(x, A) - d, and K is the mass matrix, lumped by s. On dry land that is d.

    Attributes
    ----------
    layers : Layers
    centres : Cut or None
        The section of each coefficient, if the space has B-splines.
    """

    names = (*Water.names, "area", "width")
    hidden = ("shore_area",)
    bed: Field

    def __init__(self, bed: Field, gravity: float, layers: Layers, tracers: int = 0) -> None:
        super().__init__(bed, gravity, tracers)
        self.layers = layers
        self._quadrature = bed.space.quadrature
        self._points = layers.at(self._quadrature.x)
        has_b_splines = isinstance(bed.space.element, SplineElement)
        self.centres = self.sections_at(volumes_of(bed.space).x) if has_b_splines else None

    def __reduce__(self) -> tuple[type, tuple[Field, float, Layers, int]]:
        return SectionWater, (self.bed, self.gravity, self.layers, self.tracers.stop - 2)

    def sections_at(self, x: Array) -> Cut:
        """Return the sections at some places, which in a periodic channel may lie in any period."""
        space = self.bed.space
        start = space.nodes[0]
        return self.layers.at(start + (x - start) % np.ptp(space.nodes) if space.periodic else x)

    def with_the_level(self, y: Array) -> Array:
        """Return the coefficients with the level in place of the area."""
        fields = y.copy()
        fields[0] = self.bed.coefficients + self.depth_of(self.contents(y))
        return fields

    def hidden_coefficients(self, y: Array) -> Array:
        """Return the area where it is steep, and 0 elsewhere."""
        area = self.contents(y)
        return np.array([self.steepness(area) * area])

    def steepness(self, area: Array) -> Array:
        """Return s for the coefficients of an area."""
        space = self.bed.space
        if self.centres is None:
            return np.zeros(space.size)
        row = padded(space, area, space.degree)
        return steepness([row[k : k + space.size] for k in range(2 * space.degree + 1)])

    def depth_of(self, area: Array) -> Array:
        """Return the coefficients of the depth, from those of the area."""
        quadrature = self._quadrature
        depths = self._points.of_area(quadrature.evaluate(area)).depth
        steep = self.steepness(area)
        if self.centres is None or not steep.any():
            return quadrature.fit(depths)
        own = self.centres.of_area(area).depth
        loads = (1 - steep) * quadrature.integrate(depths - quadrature.evaluate(own))
        return own + quadrature.mass.lumped(steep).solve(loads)

    def contents(self, y: Array) -> Array:
        """Return the coefficients of the area."""
        return np.asarray(y[0])

    def at_unit_width(self, level: Array, y: Array) -> Array:
        """Return the coefficients of about the depth times the velocity."""
        area = self.contents(y)
        return np.asarray(y[1] * (level - self.bed.coefficients) / np.where(area > 0, area, np.inf))

    def section(self, x: Array, depth: Array) -> WetSection:
        """Return the water of some depths at some places."""
        water = self.sections_at(x).of_depth(depth)
        return WetSection(water.area, water.width, water.area / water.perimeter)

    def sizes(self, y: Array) -> Array:
        """Return the greatest area, and the discharge that is critical in a square of that area."""
        area = max(float(self._quadrature.evaluate(y[0]).max()), 0.0)
        return np.array([area, np.sqrt(self.gravity) * area**1.25, *np.zeros(len(y) - 2)])

    def derive(self, name: str, field: Callable[[str], Any], x: ArrayLike, y: Array | None) -> Any:  # noqa: ANN401, a number or an array
        """Return one of the `names`, for the section under the level."""
        depth = super().derive("depth", field, x, None)
        if name == "depth":
            return depth
        water = self.layers.at(np.array(x, dtype=float)).of_depth(depth)
        is_wet = self.covered(field, x, y)
        if name in ("area", "width"):
            return np.where(is_wet, getattr(water, name), 0.0)[()]
        # At a shore, the area under a spline of the depth falls off far more quickly than Q does.
        at_shores = field("shore_area") if y is None else self._shore_area(y)(x)
        velocity = np.where(is_wet, field("q") / (np.maximum(water.area, at_shores) + TINY), 0.0)
        if name == "velocity":
            return velocity[()]
        return abs(velocity) * np.sqrt(water.width / (self.gravity * water.area + TINY))

    def covered(self, field: Callable[[str], Any], x: ArrayLike, y: Array | None) -> Any:  # noqa: ANN401, the same
        """Tell where there is more than a film of water."""
        return super().covered(field, x, None if y is None else self.with_the_level(y))

    def matches(self, other: Quantities) -> bool:
        """Tell whether both have the same bed, gravity and sections."""
        if not (isinstance(other, SectionWater) and super().matches(other)):
            return False
        return self.layers.matches(other.layers)

    def _shore_area(self, y: Array) -> Field:
        return Field(self.bed.space, self.hidden_coefficients(y)[0])
