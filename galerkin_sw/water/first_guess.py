"""A guess at the steady flow in a channel, from its ends, its friction and any forcing."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from .. import _checks as check
from .._types import Array, Values
from ..elements.spline import SplineElement
from ..errors import GalerkinError, InputError
from ..io.tabulated import Tabulated
from ..operators.balance_law import scheme_of
from ..operators.forcing import forcing_values
from ..operators.layout import Layout
from ..operators.signals import value_at
from ..operators.state import State
from ..spaces.space import samples
from .ends.bed_slope import bed_slope
from .ends.conditions import End, data_of, title_of
from .ends.edge import Edge
from .friction import takes_x
from .quantities import Water
from .saint_venant import SaintVenant
from .standard_step import StandardStep, running_integral
from .wetdry.volumes import volumes_of

#: The Froude number at an outlet that does not say how deep the water is.
FROUDE = 0.3

#: The least discharge of a flow as a share of its greatest, so that a flow by rain is wet all over.
TRICKLE = 1e-3

#: The least flow that a level is taken to drive, as a share of the critical one.
LEAST_FLOW = 1e-6

#: The ratio of one tabulated depth to the next. It makes a normal depth good to half a percent.
DEPTH_RATIO = 1.1

#: The bisections that find the depth at the outlet within that ratio, to 1e-5 of itself.
BISECTIONS = 13


def first_guess(channel: SaintVenant, t: float) -> State:
    """Return the flow that a standard step finds between the ends, or else still water or none."""
    ends = [end for end in (channel.left, channel.right) if end is not None]
    if all(end.end_traits.is_wall or end.end_traits.holds_initial_water for end in ends):
        raise InputError(
            "The ends of this channel do not say how much water it holds. Give a state with that "
            "much as guess=."
        )
    for outlet in (1, 0):
        stream = Stream(channel, t, outlet)
        if (discharge := stream.discharge()) is not None:
            return channel.project(stream.state(discharge), t)
    x = samples(channel.space)
    levels = [_given(end, t).get("eta", -np.inf) for end in ends]
    surface = _behind_the_ends(channel.bed(x), levels)
    if (surface < channel.bed(x)).all() and channel.step_system.mass.lumping:
        return _dry(channel, t)
    return channel.project(dict.fromkeys(channel.fields, 0.0) | {"eta": Tabulated(x, surface)}, t)


def _dry(channel: SaintVenant, t: float) -> State:
    """Return the state with no water, which `project` would take for a mistake."""
    return _state_with(channel.step_system.layout, t, 0.0, 0.0)


def _state_with(layout: Layout, t: float, contents: Values, discharge: Values) -> State:
    """Return the state with some coefficients of the water in a unit of length, and of its flow."""
    y = np.zeros(layout.shape)
    fields = layout.coefficients(y)
    fields[0] = contents - cast(Water, layout.quantities).contents(fields)
    fields[1] = discharge
    return State(layout, t, y)


class Stream:
    """A flow towards one end of a channel. Its arrays are in the order of that flow."""

    def __init__(self, channel: SaintVenant, t: float, outlet: int) -> None:
        self._channel = channel
        self._t = t
        self._way = way = 1 if outlet else -1
        self._water = cast(Water, channel.step_system.layout.quantities)
        self._true_bed = scheme_of(channel).equations.known["bed"]
        self._outlet_slope = bed_slope(channel.space, self._true_bed, outlet)
        self._inlet, self._outlet = cast(list[End], [channel.left, channel.right][::way])
        self._at_inlet = _given(self._inlet, t)
        self._at_outlet = _given(self._outlet, t)

        nodes = channel.space.nodes
        corners = self._true_bed.x if isinstance(self._true_bed, Tabulated) else nodes
        self._x = np.union1d(nodes, np.clip(corners, nodes[0], nodes[-1]))[::way]
        self._bed = check.sample(self._true_bed, self._x)
        forcing = channel.forcing
        rain = forcing_values(forcing, self._x, t, channel.fields)[0] if forcing else 0.0
        self._gained = way * running_integral(rain + 0 * self._x, self._x)

    def discharge(self) -> Array | None:
        """Return the discharge at each place, or None if the ends send no water this way."""
        if "q" in self._at_inlet or self._inlet.end_traits.is_wall:
            inflow = self._way * self._at_inlet.get("q", 0.0)
        elif "q" in self._at_outlet or self._outlet.end_traits.is_wall:
            inflow = self._way * self._at_outlet.get("q", 0.0) - self._gained[-1]
        else:
            inflow = self._inflow_from_a_level()
        discharge = inflow + self._gained
        if not (discharge.max() > 0 and discharge.max() >= -discharge.min()):
            return None
        return np.maximum(discharge, TRICKLE * discharge.max())

    def state(self, discharge: Array) -> State:
        """Return the state that has some discharge, and the levels of a standard step."""
        layout = self._channel.step_system.layout
        space = layout.space
        profile = self._depths(discharge)

        def along(values: Array, x: Array) -> Array:
            return np.interp(x, self._x[:: self._way], values[:: self._way])

        def area_at(x: Array) -> Array:
            """Return the area under that level, but no less where the mesh has raised the bed."""
            depth = along(self._bed + profile, x) - self._channel.bed(x)
            return self._water.section(x, np.maximum(depth, along(profile, x) / 2)).area

        contents = space.quadrature.fit(area_at(space.quadrature.x))
        if isinstance(space.element, SplineElement):  # a projection may undershoot
            contents = np.maximum(contents, area_at(volumes_of(space).x) / 2)
        flow = space.quadrature.fit(self._way * along(discharge, space.quadrature.x))
        return _state_with(layout, self._t, contents, flow)

    def _inflow_from_a_level(self) -> float:
        """Return the discharge for which the inlet has its level, if it has one."""
        from scipy.optimize import brentq  # slow to import

        level = self._at_inlet.get("eta", -np.inf)
        if level <= max(self._at_outlet.get("eta", -np.inf), self._bed.max()):
            return 0.0
        depth = level - self._bed[0]
        critical = float(self._critical_flow(self._x[0], np.array(depth)))

        def excess(logarithm: float) -> float:
            discharge = np.full(self._x.size, critical * np.exp(logarithm))
            return float(self._depths(discharge)[0] - depth)

        least = np.log(LEAST_FLOW)
        if excess(0.0) <= 0:
            return critical
        if excess(least) >= 0:
            return 0.0
        return float(critical * np.exp(brentq(excess, least, 0.0, xtol=0.01)))

    def _depths(self, discharge: Array) -> Array:
        """Return the depths that a standard step finds."""
        gravity = self._channel.gravity
        # From a film to a flood, about the critical depth of a square, and up to any level.
        usual = (discharge.max() ** 2 / gravity) ** 0.2
        levels = [given.get("eta", -np.inf) for given in (self._at_inlet, self._at_outlet)]
        deepest = max(self._bed.max(), *levels) - self._bed.min() + 100 * usual
        depths = np.exp(np.arange(*np.log([1e-4 * usual, deepest, DEPTH_RATIO])))

        x = self._x[:, None] + 0 * depths
        water = self._water.section(x, depths + 0 * x)
        velocity = discharge[:, None] / water.area
        slopes = self._friction_slope(x, water.radius, velocity)
        steps = StandardStep(
            self._x, self._bed, depths, water.area, velocity**2 / (2 * gravity), slopes
        )
        jet = self._at_inlet["eta"] - self._bed[0] if len(self._at_inlet) == 2 else None
        return steps.profile(self._outlet_depth(discharge[-1], depths), jet)

    def _outlet_depth(self, discharge: float, depths: Array) -> float:
        """Return the depth at the outlet from among some, or 0 if it holds no water back."""
        traits = self._outlet.end_traits
        froude = discharge / self._critical_flow(self._x[-1] + 0 * depths, depths)
        if not ("q" in traits.data or traits.holds_initial_water or traits.is_wall):
            return self._held_back(discharge, depths[np.argmax(froude < 1)], depths[-1])
        # Such an outlet leaves the depth to the inlet.
        if len(self._at_inlet) == 2:
            return 0.0
        if (depth := self._at_inlet.get("eta", -np.inf) - self._bed[-1]) > 0:
            return float(depth)
        return float(np.interp(-FROUDE, -froude, depths))

    def _held_back(self, discharge: float, critical: float, deepest: float) -> float:
        """Return the depth at which the outlet passes a discharge, or 0 if that is critical."""
        low, high = critical, deepest
        if levels := self._outlet.end_traits.levels:
            low, high = np.clip([low, high], *np.subtract(levels(self._outlet), self._bed[-1]))
        while low * DEPTH_RATIO < high and self._refuses(low * DEPTH_RATIO, discharge):
            low *= DEPTH_RATIO
        # From below, since an end may refuse a level that is far too high.
        while low * DEPTH_RATIO < high and self._holds_back(low * DEPTH_RATIO, discharge):
            low *= DEPTH_RATIO
        high = min(high, low * DEPTH_RATIO)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._holds_back(middle, discharge) else (low, middle)
        return 0.0 if low == critical else float(low)

    def _refuses(self, depth: float, discharge: float) -> bool:
        """Tell whether the outlet has no value for some depth, as below a weir's sill."""
        try:
            self._holds_back(depth, discharge)
        except (GalerkinError, ValueError):
            return True
        return False

    def _holds_back(self, depth: float, discharge: float) -> bool:
        """Tell whether the outlet would deepen water that arrives with some depth."""
        x = np.array(self._x[-1])
        water = self._water.section(x, np.array(depth))
        mean_depth = float(water.area / water.width)
        velocity = float(discharge / water.area)
        slope = float(self._friction_slope(x, water.radius, velocity))
        edge = Edge(
            depth=mean_depth,
            velocity=-velocity,
            initial_depth=mean_depth,
            initial_velocity=-velocity,
            bed=self._bed[-1] + depth - mean_depth,
            gravity=self._channel.gravity,
            inward=-self._way,
            bed_slope=self._outlet_slope,
            friction=lambda _, speed: slope * (speed / velocity) ** 2,
            width=float(water.width),
        )
        return bool(self._outlet.flow(self._t, edge)[0] > mean_depth)

    def _critical_flow(self, x: Array, depth: Array) -> Array:
        water = self._water.section(np.asarray(x), depth)
        return water.area * np.sqrt(self._channel.gravity * water.area / water.width)

    def _friction_slope(self, x: Array, radius: Values, velocity: Values) -> Array:
        friction: Any = self._channel.friction
        if friction is None:
            return 0 * x
        return friction.slope(radius, velocity, **({"x": x} if takes_x(friction) else {})) + 0 * x


def _given(end: End, t: float) -> dict[str, float]:
    """Return the level and the discharge that an end is given, as far as it is."""
    data = {key: data for key, data in data_of(end).items() if key in ("eta", "q")}
    return {key: value_at(data[key], t, title_of(end, key)) for key in data}


def _behind_the_ends(bed: Array, levels: list[float]) -> Array:
    """Return the levels of the ends as far as the ground lets them reach, and else one below it."""
    reached = np.full(bed.size, bed.min() - np.ptp(bed) - 1.0)
    for level, way in zip(levels, (1, -1), strict=True):
        is_reached = np.maximum.accumulate(bed[::way])[::way] < level
        is_reached = is_reached | np.roll(is_reached, way) & (np.arange(bed.size)[::way] > 0)
        reached = np.where(is_reached, np.maximum(reached, level), reached)
    return reached
