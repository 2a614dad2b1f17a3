"""The viscosity of a channel with sections, by way of the rectangle of `equivalent`."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from operator import attrgetter

import numpy as np

from ..._types import Array, Values
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points, read
from ...operators.capturing.viscosity import Sensor
from ...operators.scheme.minimum import Minimum
from ...operators.scheme.scheme import Scheme
from ..viscosity import BoreViscosity


class SectionViscosity(BoreViscosity):
    """The viscosity of the equivalent rectangle, for each unit of its width."""

    def __init__(
        self, gravity: float, resistance: Callable[[Points], Values], has_friction: bool
    ) -> None:
        super().__init__(gravity, attrgetter("resistance") if has_friction else None, None)
        self._true_resistance = resistance

    def attach(self, scheme: Scheme) -> None:
        """Declare the least width too."""
        self._least_width = Minimum(scheme.work, On.CELLS, "width", "the least width")
        self._narrowest = scheme.work.row(On.CELLS, "narrowest", "the least width nearby")
        super().attach(scheme)
        scheme.pre_pass.then.stencil(On.CELLS, self._find_narrowest)

    def signs(self, w: Points) -> Terms:
        """Return the signs of a bore."""
        view = self.scheme.equations.view(w)
        width = view.width
        per_width = 1 / width
        rectangle = Points(
            lambda name, _: read(w, name),
            bed=w.eta - w.area * per_width,
            bed_x=w.eta_x - w.area_x * per_width,
            q=w.q * per_width,
            q_x=w.q_x * per_width,
            per_width=per_width,
            resistance=self._true_resistance(view),
        )
        return super().signs(rectangle) | self._least_width.of(width)

    def residual(self, w: Points, sensor: Sensor) -> Array:
        """Return the residual of the discharge for each unit of width."""
        return super().residual(w, sensor) * w.per_width

    def gradients(self, w: Points) -> dict[int, Values]:
        """Return what ν evens out. With the least width, a level diffuses no faster than by ν."""
        gain = self._narrowest(w) * self.surface_gradient(w)
        slopes: dict[int, Values] = {0: gain, 1: w.q_x}
        for i, field in enumerate(self.scheme.unknowns.fields[2:], 2):
            slopes[i] = field.slope(w) + field(w) / w.area * (gain - w.area_x)
        return slopes

    def _find_narrowest(self, w: Points) -> Terms:
        """Find the least width near each cell."""
        return {self._narrowest: reduce(np.minimum, [self._least_width(w[k]) for k in (-1, 1, 0)])}
