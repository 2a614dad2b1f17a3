"""A guess at the steady flow in a channel, from its ends, its friction and any forcing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from .. import _checks as check
from .._types import Array, Data, Values
from ..elements.spline import SplineElement
from ..errors import GalerkinError, InputError
from ..io.tabulated import Tabulated
from ..kernels.schedule.workspace import Points
from ..operators.forcing import forcing_values
from ..operators.layout import Layout
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from ..operators.signals import value_at
from ..operators.state import State
from ..spaces.quadrature import SIDES
from ..spaces.space import samples
from .ends.bed_slope import bed_slope
from .ends.boundary import Boundary
from .ends.conditions import End, data_of, title_of
from .ends.edge import Edge
from .friction import FrictionSlope
from .quantities import Water
from .standard_step import StandardStep, running_integral
from .tracer import Tracer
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


class FirstGuess(Part):
    """Gives `steady_state` a state to start from."""

    def __init__(
        self, boundary: Boundary, friction: FrictionSlope | None, tracers: Sequence[Tracer]
    ) -> None:
        self._ends = boundary.ends
        self._tracers = tracers
        self.friction = friction

    def attach(self, scheme: Scheme) -> None:
        """Register the guess."""
        self._scheme = scheme
        scheme.run.steady_guess = self._guess

    def _guess(self, t: float) -> State:
        """Return the flow that a standard step finds between the ends, or else still water."""
        traits = [end.end_traits for end in self._ends]
        if all(each.is_wall or each.holds_initial_water for each in traits):
            raise InputError(
                "The ends of this channel do not say how much water it holds. Give a state with "
                "that much as guess=."
            )
        return self.between(self._ends, t)

    def between(self, ends: Sequence[End], t: float) -> State:
        """Return the guess for the channel with some ends."""
        for outlet in (1, 0):
            with np.errstate(all="ignore"):  # it tries depths for which an end may have no value
                stream = Stream(self._scheme, ends, self.friction, t, outlet)
                if (discharge := stream.discharge()) is not None:
                    inflowing = [getattr(tracer, SIDES[1 - outlet]) for tracer in self._tracers]
                    return self._scheme.operator.project(stream.state(discharge, inflowing), t)
        return self._still_water(ends, t)

    def _still_water(self, ends: Sequence[End], t: float) -> State:
        layout = self._scheme.layout
        x = samples(layout.space)
        bed = np.asarray(cast(Water, layout.quantities).bed_at(x))
        levels = [given_at(end, t).get("eta", -np.inf) for end in ends]
        surface = _behind_the_ends(bed, levels)
        if (surface < bed).all() and self._scheme.mass.lumping:
            return _state_with(layout, t, 0.0, 0.0)  # `project` would take that for a mistake
        data = dict.fromkeys(layout.fields, 0.0) | {"eta": Tabulated(x, surface)}
        return self._scheme.operator.project(data, t)


def _state_with(layout: Layout, t: float, contents: Values, *others: Values) -> State:
    """Return the state with coefficients of the water in a unit of length, and of other fields."""
    y = np.zeros(layout.shape)
    fields = layout.coefficients(y)
    fields[0] = contents - cast(Water, layout.quantities).contents(fields)
    for row, values in zip(fields[1:], others, strict=False):
        row[:] = values
    return State(layout, t, y)


class Stream:
    """A flow towards one end of a channel. Its arrays are in the order of that flow."""

    def __init__(
        self,
        scheme: Scheme,
        ends: Sequence[End],
        friction: FrictionSlope | None,
        t: float,
        outlet: int,
    ) -> None:
        self._layout = scheme.layout
        self._friction = friction
        self._t = t
        self._way = way = 1 if outlet else -1
        self._water = cast(Water, scheme.layout.quantities)
        self._true_bed = scheme.equations.known["bed"]
        self._outlet_slope = bed_slope(scheme.space, self._true_bed, outlet)
        self._inlet, self._outlet = ends[::way]
        self._at_inlet = given_at(self._inlet, t)
        self._at_outlet = given_at(self._outlet, t)

        nodes = scheme.space.nodes
        corners = self._true_bed.x if isinstance(self._true_bed, Tabulated) else nodes
        self._x = np.union1d(nodes, np.clip(corners, nodes[0], nodes[-1]))[::way]
        self._bed = check.sample(self._true_bed, self._x)
        forcing = scheme.operator.forcing
        rain = forcing_values(forcing, self._x, t, scheme.layout.fields)[0] if forcing else 0.0
        entered = np.zeros((len(scheme.layout.fields), self._x.size))
        entered[0] = running_integral(rain + 0 * self._x, self._x)
        entered += sum(gain(self._x, t) for gain in scheme.run.gains)
        self._gained, _, *self._carried = way * (entered - entered[:, :1])

    def gained(self, x: Array) -> Array:
        """Return the water that sources bring between the inlet and some places."""
        return np.interp(x, self._x[:: self._way], self._gained[:: self._way])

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

    def state(self, discharge: Array, inflowing: Sequence[Data | None]) -> State:
        """Return the state of a standard step, for a discharge and the tracers at the inlet."""
        layout = self._layout
        space = layout.space
        profile = self._depths(discharge)

        def along(values: Array, x: Array) -> Array:
            return np.interp(x, self._x[:: self._way], values[:: self._way])

        def area_at(x: Array) -> Array:
            """Return the area under that level, but no less where the mesh has raised the bed."""
            depth = along(self._bed + profile, x) - self._water.bed_at(x)
            return self._water.section(x, np.maximum(depth, along(profile, x) / 2)).area

        contents = space.quadrature.fit(area_at(space.quadrature.x))
        if isinstance(space.element, SplineElement):  # a projection may undershoot
            contents = np.maximum(contents, area_at(volumes_of(space).x) / 2)
        flow = space.quadrature.fit(self._way * along(discharge, space.quadrature.x))
        tracers = []
        for given, carried in zip(inflowing, self._carried, strict=False):
            first = 0.0 if given is None else value_at(given, self._t, "A tracer")
            mixed = along(self._mixed(first, carried, discharge), space.quadrature.x)
            tracers.append(space.quadrature.fit(mixed * space.quadrature.evaluate(contents)))
        return _state_with(layout, self._t, contents, flow, *tracers)

    def _mixed(self, first: float, carried: Array, discharge: Array) -> Array:
        """Return a concentration, as the water that enters mixes with that of the stream."""
        concentrations = [first]
        gains = np.maximum(np.diff(self._gained), 0.0)
        for gain, load, flow in zip(gains, np.diff(carried), discharge, strict=False):
            concentrations.append((concentrations[-1] * flow + load) / (flow + gain))
        return np.array(concentrations)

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
        gravity = self._water.gravity
        # From a film to a flood, about the critical depth of a square, and up to any level.
        usual = (discharge.max() ** 2 / gravity) ** 0.2
        levels = [given.get("eta", -np.inf) for given in (self._at_inlet, self._at_outlet)]
        deepest = max(self._bed.max(), *levels) - self._bed.min() + 100 * usual
        depths = np.exp(np.arange(*np.log([1e-4 * usual, deepest, DEPTH_RATIO])))

        x = self._x[:, None] + 0 * depths
        water = self._water.section(self._x[:, None], depths + 0 * x)
        velocity = discharge[:, None] / water.area
        slopes = self._friction_slope(x, water.radius, velocity)
        steps = StandardStep(
            self._x, self._bed, depths, water.area, velocity**2 / (2 * gravity), slopes
        )
        jet = self._at_inlet["eta"] - self._bed[0] if len(self._at_inlet) == 2 else None
        return steps.profile(self.outlet_depth(discharge[-1], depths), jet)

    def outlet_depth(self, discharge: float, depths: Array) -> float:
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
        trial = low
        while (trial := trial * DEPTH_RATIO) < high and self._holds_back(trial, discharge):
            low = trial if self._is_slow(trial, discharge) else low
        high = min(high, trial)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_too_low = self._is_slow(middle, discharge) and self._holds_back(middle, discharge)
            low, high = (middle, high) if is_too_low else (low, middle)
        return 0.0 if low == critical else float(low)

    def _is_slow(self, depth: float, discharge: float) -> bool:
        """Tell whether the outlet is subcritical, as it may cease to be just above a wide plain."""
        return bool(discharge < self._critical_flow(self._x[-1], np.array(depth)))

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
            gravity=self._water.gravity,
            inward=-self._way,
            bed_slope=self._outlet_slope,
            friction=lambda _, speed: slope * (speed / velocity) ** 2,
            width=float(water.width),
        )
        return bool(self._outlet.flow(self._t, edge)[0] > mean_depth)

    def _critical_flow(self, x: Array, depth: Array) -> Array:
        water = self._water.section(np.asarray(x), depth)
        return water.area * np.sqrt(self._water.gravity * water.area / water.width)

    def _friction_slope(self, x: Array, radius: Values, velocity: Values) -> Array:
        slope = self._friction(radius, velocity, Points(x=x)) if self._friction else 0.0
        return slope + 0 * x


def given_at(end: End, t: float) -> dict[str, float]:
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
