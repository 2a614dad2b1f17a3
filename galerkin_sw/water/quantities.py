"""Depth, velocity and Froude number, from the fields of either set of equations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from skfem import BilinearForm

from .._types import EPSILON, TINY, Array, Mask, Values
from ..operators.layout import Quantities
from ..spaces.field import Field
from ..spaces.space import samples

#: The share of the greatest depth below which water counts as a film on dry land.
FILM = 1e-6

#: With this share of the most water everywhere, no shore can make a concentration ripple.
EVENLY_WET = 0.01

#: Another machine projects the same bed with other round-off, which is far below this share.
SAME_BED = 1e-10

#: The columns in which a channel keeps its account; `budget` says what they hold.
BUDGET_COLUMNS = 4


class WetSection(NamedTuple):
    """The area of some water, the width of its surface, and its hydraulic radius."""

    area: Array
    width: Array
    radius: Array


class Water(Quantities):
    """The quantities of water over a bed, which is a field in a channel and -1 in the basin.

    Attributes
    ----------
    tracers : slice
        The rows of the `Tracer`s. A state holds their contents, and shows their concentrations.
    """

    names: tuple[str, ...] = ("depth", "velocity", "froude")

    def __init__(self, bed: Field | float, gravity: float, tracers: int = 0) -> None:
        self.tracers = slice(2, 2 + tracers)
        self.bed = bed
        self.gravity = gravity
        levels = bed.coefficients if isinstance(bed, Field) else bed
        self._noise = 100 * EPSILON * float(np.abs(levels).max()) + 1e-30
        if isinstance(bed, Field):
            self.ground = ("bed", bed)
            self.budget_columns = BUDGET_COLUMNS

    def bed_at(self, x: ArrayLike) -> Values:
        """Return the level of the bed."""
        return self.bed(x) if isinstance(self.bed, Field) else self.bed

    def film(self, deepest: Values) -> Array:
        """Return the depth up to which the land is dry. It is well above the levels' round-off."""
        return np.maximum(FILM * deepest, self._noise)

    def contents(self, y: Array) -> Array:
        """Return the coefficients of the water that a unit of length holds."""
        bed = self.bed.coefficients if isinstance(self.bed, Field) else self.bed
        return np.asarray(y[0] - bed)

    def field_coefficients(self, y: Array) -> Array:
        """Return the coefficients of the level, the flow, and any concentrations."""
        return self.shown(self.with_the_level(y), y)

    def shown(self, read: Array, y: Array) -> Array:
        """Return some coefficients with concentrations in place of the tracers' contents."""
        if not y[self.tracers].size:
            return read
        fields = read.copy()
        fields[self.tracers] = self._concentrations(y)
        return fields

    def with_the_level(self, y: Array) -> Array:
        """Return the coefficients with those of the level in the first row."""
        return y

    def at_unit_width(self, level: Array, y: Array) -> Array:
        """Return the coefficients of the depth times the velocity, given those of the level."""
        return np.asarray(y[1])

    def section(self, x: Array, depth: Array) -> WetSection:
        """Return the water of some depths at some places."""
        return WetSection(depth, np.ones_like(depth), depth)

    def sizes(self, y: Array) -> Array:
        """Return the greatest depth, and the discharge that is critical at that depth."""
        if isinstance(self.bed, Field):
            depth = max(float(self.bed.space.quadrature.evaluate(self.contents(y)).max()), 0.0)
        else:
            depth = -self.bed
        return np.array([depth, depth * np.sqrt(self.gravity * depth), *np.zeros(len(y) - 2)])

    def derive(self, name: str, field: Callable[[str], Any], x: ArrayLike, y: Array | None) -> Any:
        """Return the depth, the velocity or the Froude number."""
        depth = field("eta") - self.bed_at(x)
        if not isinstance(self.bed, Field):
            if name == "depth":
                return depth
            velocity = field("u")
        elif name == "depth":
            return np.where(depth > -self.film(0.0), np.maximum(depth, 0.0), depth)[()]
        else:
            wet = self._is_wet(depth, y)
            depth = np.where(wet, depth, 1.0)
            velocity = np.where(wet, field("q") / depth, 0.0)[()]
        return velocity if name == "velocity" else abs(velocity) / np.sqrt(self.gravity * depth)

    def covered(self, field: Callable[[str], Any], x: ArrayLike, y: Array | None) -> Any:
        """Tell where there is more than a film of water."""
        return self._is_wet(field("eta") - self.bed_at(x), y)

    def matches(self, other: Quantities) -> bool:
        """Tell whether both have the same bed and gravity."""
        if (
            not isinstance(other, Water)
            or self.names != other.names
            or self.gravity != other.gravity
            or self.tracers != other.tracers
        ):
            return False
        if not (isinstance(self.bed, Field) and isinstance(other.bed, Field)):
            return self.bed == other.bed
        x = samples(self.bed.space)
        ours = self.bed(x)
        theirs = other.bed(x)
        return bool(np.abs(ours - theirs).max() <= SAME_BED * np.abs(ours).max())

    def mismatch(self, other: Quantities) -> str:
        """Say whether it is the gravity, the bed or the sections that differ."""
        if not (isinstance(other, Water) and self.ground and other.ground):
            return super().mismatch(other)
        if self.gravity != other.gravity:
            return f"the gravity is {self.gravity!r} and {other.gravity!r}"
        if self.tracers != other.tracers:
            return "only one has its further fields as tracers"
        x = samples(self.ground[1].space)
        ours = self.ground[1](x)
        differences = abs(ours - other.ground[1](x))
        if differences.max() > SAME_BED * abs(ours).max():
            place = x[differences.argmax()]
            return f"the bed differs by {differences.max():.3g} m at x = {place:.6g}"
        return "the sections differ"

    def _concentrations(self, y: Array) -> list[Array]:
        """Return the coefficients of the concentrations c whose A·c have some integrals."""
        assert isinstance(self.bed, Field)
        quadrature = self.bed.space.quadrature
        area = np.maximum(quadrature.evaluate(self.contents(y)), 0.0)
        contents = list(map(quadrature.evaluate, y[self.tracers]))
        if area.min() > EVENLY_WET * area.max():
            return [quadrature.fit(content / area) for content in contents]
        weights = (area + FILM**2 * area.max() + TINY).T
        matrix = quadrature.assemble(BilinearForm(lambda u, v, _: weights * u * v))
        return [matrix.solve(quadrature.integrate(content * (area > 0))) for content in contents]

    def _is_wet(self, depth: Values, y: Array | None) -> Mask | bool:
        if y is None or not isinstance(self.bed, Field):
            return depth > self.film(float(np.max(depth, initial=0.0)))
        return depth > self.film((y[0] - self.bed.coefficients).max())


def velocity_of(depth: Values, q: Values, film: Values) -> Array:
    """Return q / depth, or for less than a film of water a velocity that falls to zero with it."""
    return 2 * depth * q / (depth * depth + np.maximum(depth, film) ** 2)
