"""The ends of a channel with sections, by way of an equivalent rectangle.

That rectangle has the width T of the surface and the depth A/T, and so the area, the level, the
velocity and the waves of the true section. It differs only for a finite change of the level. The
ends and the viscosity act on jumps that vanish with the mesh, so the order stays.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array, Data, Mask, Values
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import On, Points, Row
from ...operators.scheme.scheme import Scheme
from ...operators.scheme.views import is_traced
from ...spaces.quadrature import Trace
from .. import budget
from ..ends.boundary import NO_DEPTH, Boundary
from ..ends.conditions import End
from ..ends.edge import Edge
from ..friction import FrictionSlope
from ..quantities import velocity_of
from ..stability.end_modes import EndModes
from ..wetdry.wetness import Wetness
from .layer import Layer
from .layers import Layers
from .level import SHAPE

#: Gauss's points. In the root of the depth they integrate g/c exactly for rectangles and triangles.
_GAUSS = 0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5


class Rectangle(NamedTuple):
    """The numbers that hold the rectangle at an end."""

    bed: Row
    width: Row
    perimeter: Row
    beta: Row
    depth: Row
    velocity: Row  #: into the channel
    initial_depth: Row  #: at which it has the Riemann invariant of the initial water


class SectionBoundary(Boundary):
    """Shows each `End` the equivalent rectangle."""

    def __init__(
        self,
        ends: Sequence[End],
        true_bed: Data,
        gravity: float,
        friction: FrictionSlope | None,
        wetness: Wetness,
        layers: Layers,
    ) -> None:
        super().__init__(ends, true_bed, gravity, friction, wetness)
        self._layers = layers

    def attach(self, scheme: Scheme) -> None:
        """Find the rectangles ahead of the ends."""
        traces = scheme.space.quadrature.ends
        self.rectangles = [
            Rectangle(
                *(scheme.work.row(On.ALL, n, f"the {n} at an end") for n in Rectangle._fields)
            )
            for _ in traces
        ]
        for name in SHAPE:
            scheme.equations.at_the_ends[name] = [getattr(each, name) for each in self.rectangles]
        fitting = Program(scheme.work)
        for trace in traces:
            fitting.scalars(partial(self._fit, trace))
        scheme.add_derived(fitting)
        super().attach(scheme)

    def edge(self, side: int, w: Points) -> Edge:
        """Return the water inside an end."""
        rectangle = self.rectangles[side]
        numbers: dict[str, Any] = {name: row(w) for name, row in rectangle._asdict().items()}
        trace = self._traces[side]
        depth = np.maximum(trace.value(w, "eta") - trace.value(w, "bed"), NO_DEPTH)
        numbers["velocity"] = velocity_of(depth, depth * numbers["velocity"], self.wetness.film(w))
        if not is_traced(w):
            numbers = {name: float(value) for name, value in numbers.items()}
        del numbers["beta"], numbers["perimeter"]
        friction = self._friction and partial(self._friction_in, trace, w)
        return super().edge(side, w)._replace(**numbers, friction=friction)

    def storage(self, view: Points) -> Array:
        """Return the area."""
        return view.area

    def surface_width(self, view: Points) -> Values:
        """Return the width of the surface."""
        return view.width

    def crossing(self, w: Points, trace: Trace, inside: Points, **further: Values) -> Points:
        """Return the law's view of the water that crosses an end."""
        rectangle = self.rectangles[trace.side]
        water = self.water[trace.side]
        depth = np.maximum(water.depth(w), NO_DEPTH) + 0 * inside.area
        area = rectangle.width(w) * depth
        own = {"eta": rectangle.bed(w) + depth, "q": trace.inward * area * water.velocity(w)}
        return super().crossing(w, trace, inside, area=area, **own | further)

    def plain_fluxes(self, w: Points, side: int) -> tuple[Values, Values]:
        """Return the discharge into the channel, and the momentum that goes with it."""
        rectangle = self.rectangles[side]
        inflow, push = super().plain_fluxes(w, side)
        return rectangle.width(w) * inflow, rectangle.width(w) * rectangle.beta(w) * push

    def thrust(self, w: Points, side: int) -> Values:
        """Return by how much the water at an end presses harder than that inside it."""
        rectangle = self.rectangles[side]
        inside = rectangle.depth(w)
        outside = self.water[side].depth(w)
        return self.gravity * 0.5 * rectangle.width(w) * (outside - inside) * (outside + inside)

    def true_depth(self, side: int, edge: Edge) -> float:
        """Return the depth over the true bed."""
        bed = self._traces[side].value(self._scheme.work.entries(), "bed")
        return float(edge.bed + edge.depth - bed)

    def _fit(self, trace: Trace, w: Points) -> Terms:
        """Find the rectangle at each end."""
        bed = trace.value(w, "bed")
        depth = np.maximum(trace.value(w, "eta") - bed, NO_DEPTH)
        given = self.given[trace.side]
        of = self._layers.at(trace.x).of_depth
        around = depth
        if "eta" in self.ends[trace.side].end_traits.imposes:  # it gets the rectangle of its water
            around = np.maximum(given["eta"](w) - bed, NO_DEPTH)
        elif "q" in given:
            around = self._deep_enough(of, depth, np.maximum(trace.inward * given["q"](w), 0.0))
        water = of(around)
        # Towards a higher level, this width gives a bore the thrust that it has in a trapezoid.
        rise = np.maximum(given["eta"](w) - bed - around, 0.0) if "eta" in given else None
        width = water.width if rise is None else of(around + rise / 3).width
        hydraulic = water.area / width
        least = hydraulic * np.minimum(depth / around, 1.0) ** 2  # which is a triangle's
        inside = np.maximum(np.maximum(hydraulic + (depth - around), least), NO_DEPTH)
        area = trace.value(w, "area")
        inflow = trace.inward * trace.value(w, "q")

        rectangle = self.rectangles[trace.side]
        return {
            rectangle.bed: bed + around - hydraulic,
            rectangle.width: width,
            rectangle.perimeter: water.perimeter,
            rectangle.beta: water.beta,
            rectangle.depth: inside,
            rectangle.velocity: inflow / np.where(area > 0, area, np.inf),
            rectangle.initial_depth: self._initial_depth(trace, w, depth, inside),
        }

    def _initial_depth(self, trace: Trace, w: Points, depth: Array, in_rectangle: Array) -> Values:
        """Return the depth at which the rectangle has the Riemann invariant of the initial water.

        The invariant changes by ∫ g/c dh from that water, and in a rectangle by 2 Δc.
        """
        traits = self.ends[trace.side].end_traits
        if traits.is_predictable and not traits.holds_initial_water:  # so none has been noted
            return 0.0
        first = np.sqrt(budget.noted(self._scheme, w, trace.side).q)
        span = np.sqrt(depth) - first
        of = self._layers.at(trace.x).of_depth
        roots = [first + share * span for share in _GAUSS]
        change = sum(z * np.sqrt((at := of(z * z)).width / at.area) for z in roots)
        initial = np.maximum(np.sqrt(in_rectangle) - span * change / 2, 0.0) ** 2
        return np.where(first > 0, initial, 0.0)

    def _deep_enough(self, of: Callable[[Values], Layer], depth: Array, inflow: Array) -> Array:
        """Return a depth, or about the critical one if that is too shallow for an inflow.

        The section is taken for a power of the depth, as a rectangle or a triangle is.
        """

        def critical_flow(water: Layer) -> Array:
            return water.area * np.sqrt(self.gravity * water.area / water.width)

        trial = of(np.maximum((inflow * inflow / self.gravity) ** 0.2, NO_DEPTH))
        power = trial.width * trial.depth / trial.area + 0.5
        critical = trial.depth * (inflow / critical_flow(trial)) ** (1 / power)
        return np.where(critical_flow(of(depth)) < inflow, np.maximum(critical, depth), depth)

    def _friction_in(self, trace: Trace, w: Points, depth: Values, velocity: Values) -> Values:
        """Return the friction slope of the true section, for some water in the rectangle."""
        assert self._friction
        rectangle = self.rectangles[trace.side]
        true_depth = np.maximum(rectangle.bed(w) + depth - trace.value(w, "bed"), NO_DEPTH)
        water = self._layers.at(trace.x).of_depth(true_depth)
        speed = rectangle.width(w) * depth * velocity / water.area
        slope: Values = self._friction(water.area / water.perimeter, speed, Points(x=trace.x))
        return slope

    def _radius(self, side: int, area: Values) -> Values:
        return area / self._layers.at(self._traces[side].x).of_area(area).perimeter


class SectionEndModes(EndModes):
    """The modes at an end are stiffened by a change of the area, as in a funnel."""

    def __init__(self, boundary: SectionBoundary, has_friction: bool) -> None:
        super().__init__(boundary, has_friction, is_dispersive=False)
        self._boundary = boundary

    def is_uneven(self, side: int) -> bool:
        """Tell that the storage may vary near an end, as it may with any section."""
        return True

    def storage(self, w: Points) -> Array:
        """Return the area."""
        return w.area

    def is_subcritical(self, w: Points, side: int) -> Mask:
        """Tell whether the flow at an end is subcritical."""
        rectangle = self._boundary.rectangles[side]
        return np.less_equal(rectangle.velocity(w) ** 2, self._gravity * rectangle.depth(w))
