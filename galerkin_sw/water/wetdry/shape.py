"""What the finite volumes know of a channel's shape across the flow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..._types import Array, Indices, Values
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points
from ...operators.scheme.scheme import Scheme
from .volumes import Volumes


class Wetted(NamedTuple):
    """The water of some depth in a section.

    Attributes
    ----------
    area, moment
        The second is the first moment about the surface, so that the thrust is g times it.
    hydraulic_depth
        The area over the width of the surface, which sets the celerity.
    radius, radius_growth
        The hydraulic radius R, and d ln R / d ln A.
    beta
        The momentum coefficient.
    """

    area: Values
    moment: Values
    hydraulic_depth: Values
    radius: Values
    radius_growth: Values = 1.0
    beta: Values = 1.0


class Shape:
    """A strip of unit width. With a section, a subclass takes its place.

    Attributes
    ----------
    empty : Row
        The first unknown of a volume that holds no water.
    front : float
        The speed of a front on dry land, over the √(g·depth) of the still water behind it.
    """

    front = 2.0

    def declare(self, scheme: Scheme, volumes: Volumes) -> None:
        """Declare any rows."""
        self._eta = scheme.unknowns.fields[0]
        self.empty = scheme.work.rows["bed"]

    def refresh(self, program: Program) -> None:
        """Add to a program what finds the level of the state, if that is not its unknown."""

    def contents(self, w: Points) -> Array:
        """Return the water that a unit of each volume's length holds."""
        return self._eta(w) - self.empty(w)

    def has_own_level(self, w: Points) -> Values:
        """Return 1 for the volumes that have a level that follows from their own water alone.

        Any other needs the damping of a jump at its faces, which a one-sided slope would take away.
        """
        return 1.0

    def unit_discharge(self, w: Points) -> Array:
        """Return the depth times the velocity."""
        return w.q

    def filled(self, w: Points, depth: Array) -> Mapping[str, Values]:
        """Return the rows that a law reads of the volumes, if they had water of some depth."""
        return {self._eta: w.bed + depth}

    def at_centre(self, w: Points, depth: Array) -> Wetted:
        """Return the water of some depth in each volume's own section."""
        return Wetted(depth, depth * depth * 0.5, depth, depth)

    def at_face(self, w: Points, here: Array, there: Array) -> tuple[Wetted, Wetted]:
        """Return the water of two depths in the section of each right face."""
        return self.at_centre(w, here), self.at_centre(w, there)

    def mean_area(self, w: Points, one: Array, other: Array) -> Values:
        """Return the mean of a volume's area over the depths between two."""
        return 0.5 * (one + other)

    def held(self, volumes: Indices, depth: Array) -> Array:
        """Return the water that a unit length of some volumes holds at some depths."""
        return depth

    def spread(self, volumes: Indices, depth: Array, share: Array) -> Array:
        """Return the depth to which a share of some volumes' water would fill them."""
        return share * depth
