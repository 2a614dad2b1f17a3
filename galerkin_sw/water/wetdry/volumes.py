"""B-spline coefficients as finite volumes.

B-splines are nonnegative and sum to 1, and the Galerkin load of each is a difference of two
fluxes. So coefficient i is the mean of a volume as wide as ∫Bᵢ, about its Greville point.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import TINY, Array, Values
from ...elements.spline import greville_points, knots_of
from ...kernels.schedule.workspace import On, Points, Row, Workspace
from ...spaces.space import Space


class Volumes(NamedTuple):
    """The centre of each volume, and the distances to its two faces and to its neighbours."""

    x: Array
    to_left: Array
    to_right: Array
    span: Array

    @property
    def widths(self) -> Array:
        """The integrals of the B-splines."""
        return self.to_left + self.to_right


def volumes_of(space: Space) -> Volumes:
    """Return the volumes of a space of B-splines."""
    knots = knots_of(space.element, space.nodes)
    degree = space.degree
    inner = [knots[k : k + space.size] for k in range(1, degree + 1)]
    first = knots[: space.size]
    last = knots[degree + 1 :]
    to_left = sum(knot - first for knot in inner) / (degree * (degree + 1))
    to_right = sum(last - knot for knot in inner) / (degree * (degree + 1))
    before, after = np.roll(to_right, 1), np.roll(to_left, -1)  # at an end both are zero
    x = greville_points(space.element, space.nodes)
    return Volumes(x, to_left, to_right, before + to_left + to_right + after)  # type: ignore[arg-type]


class VolumeRows:
    """The geometry of the finite volumes as rows, for formulas."""

    def __init__(self, work: Workspace, volumes: Volumes) -> None:
        def declare(name: str, holds: str, values: Array) -> Row:
            return work.row(On.COEFFICIENTS, name, holds, values)

        work.named_row(On.COEFFICIENTS, "x", "the centre of each volume", volumes.x)
        self.to_left = declare("to_left", "the distance to the left face", volumes.to_left)
        self.to_right = declare("to_right", "the distance to the right face", volumes.to_right)
        self.per_span = declare("per_span", "1/distance between the neighbours", 1 / volumes.span)
        self._per_left = declare("per_left", "1/to_left", 1 / (volumes.to_left + TINY))
        self._per_right = declare("per_right", "1/to_right", 1 / (volumes.to_right + TINY))

    def at_faces(
        self, w: Points, three_means: Sequence[Array], one_sided: Values, caution: Values = 0.0
    ) -> tuple[Array, Array]:
        """Return the values at a volume's faces, on the central slope cut to make no new extreme.

        A volume at an end takes the slope to its one neighbour with the weight `one_sided`. A
        `caution` of 1 halves the steepest slope, which makes this the minmod limiter.
        """
        before, value, after = three_means
        changes = value - before, after - value
        low = changes[0] + one_sided * changes[1]
        high = changes[1] + one_sided * changes[0]
        steepest = np.minimum(abs(low) * self._per_left(w), abs(high) * self._per_right(w))
        steepest = steepest * (1 - 0.5 * caution)
        central = np.clip((after - before) * self.per_span(w), -steepest, steepest)
        slope = np.where(low * high > 0, central, 0.0)
        return value - slope * self.to_left(w), value + slope * self.to_right(w)
