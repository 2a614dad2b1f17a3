"""The terms that the two ends of a channel add to its equations."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from ... import _checks as check
from ..._types import Array, Data, Values
from ...errors import InputError, InvalidStateError, warn
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Diagnostic
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import On, Points, Row, read, split_name
from ...kernels.tracing.tape import are_traceable
from ...operators.boundary.outside import Outside
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...operators.scheme.views import is_traced
from ...operators.signals import require_one_origin
from ...operators.state import State
from ...spaces.quadrature import SIDES, Trace
from ...spaces.space import Space
from .. import budget
from ..friction import Friction, FrictionSlope
from ..quantities import velocity_of
from ..wetdry.wetness import Wetness
from .bed_slope import bed_slope
from .conditions import End, Wall, data_of, drop_broken_traits, functions_of, title_of
from .edge import Edge

#: The depth that an end is shown on dry land, and what marks such an end as remembered.
NO_DEPTH = 1e-40

#: An end, perhaps paired with the further fields beyond it.
GivenEnd: TypeAlias = End | Sequence[End | Outside] | None


def checked_ends(
    space: Space, bed: Data, friction: Friction | None, left: GivenEnd, right: GivenEnd
) -> tuple[list[End | None], list[Outside | None]]:
    """Return the two ends of a channel, and what lies beyond each for any further fields."""
    if space.periodic:
        if left is not None or right is not None:
            raise InputError("A periodic space has no ends; leave out left and right.")
        return [None, None], [None, None]
    ends = []
    outsides = []
    named: dict[str, Any] = {}
    for side, (name, given) in enumerate(zip(SIDES, (left, right), strict=True)):
        pair: Any = given if isinstance(given, tuple | list) and len(given) == 2 else (given, None)
        end, outside = pair
        end = Wall() if end is None else check.instance(end, End, name, "Open() or Discharge(q)")
        drop_broken_traits(end)
        if outside is not None:
            check.instance(outside, Outside, f"The second of the pair {name}", "Outside(m=0.0)")
            named |= {f"the {name} {key}": data for key, data in outside.values.items()}
        if end.end_traits.requirement:
            end.end_traits.requirement(end, friction, bed_slope(space, bed, side))
        named |= {f"the {name} {title_of(end, key)}": data for key, data in data_of(end).items()}
        ends.append(end)
        outsides.append(outside)
    require_one_origin(named)
    return ends, outsides  # type: ignore[return-value]


class EndWater(NamedTuple):
    """The numbers that hold an end's answer."""

    depth: Row
    velocity: Row  #: into the channel
    jump: Row  #: times g·depth, the jump in the pressure g·depth²/2 across the end


class Boundary(Part):
    """Shows each `End` the water inside it, and turns its answer into fluxes.

    Attributes
    ----------
    ends : sequence of End
        The left and the right one, or none in a periodic channel.
    bed_slopes : list of float
        How steeply the bed falls towards each.
    water : list of EndWater
    given : list of dict
        The rows of each end's data in time.
    flows : Program
        Sets the `water`.
    """

    def __init__(
        self,
        ends: Sequence[End],
        true_bed: Data,
        gravity: float,
        friction: FrictionSlope | None,
        wetness: Wetness,
    ) -> None:
        self.ends = ends
        self.gravity = gravity
        self.wetness = wetness
        self._true_bed = true_bed
        self._friction = friction
        self.water: list[EndWater] = []
        self.given: list[dict[str, Row]] = []

    def attach(self, scheme: Scheme) -> None:
        """Ask the ends ahead of the sweep of each stage, and add their fluxes after it."""
        self._scheme = scheme
        self._traces = scheme.space.quadrature.ends
        self.bed_slopes = [bed_slope(scheme.space, self._true_bed, e.side) for e in self._traces]
        self._check_law()
        self.flows = Program(scheme.work)
        self.water = [self._declare_water(trace.name) for trace in self._traces]
        self.given = [self._follow_data(trace) for trace in self._traces]
        for side, end in enumerate(self.ends):
            physics = [*functions_of(end), *scheme.equations.helpers]
            self.flows.scalars(partial(self._flow, side), physics)
            if end.end_traits.levels and are_traceable(*physics):
                scheme.pre_pass.then.scalars(partial(self._check_level, side), physics)
            if not end.end_traits.is_predictable:
                scheme.time_data.readers.append(lambda: True)
            if remark := end.end_traits.remark:
                choice = remark(end, self.bed_slopes[side])
                scheme.run.remarks.append(f"{type(end).__name__} on the {SIDES[side]} {choice}.")
            if end.end_traits.diagnostic:
                scheme.adviser_makers.append(partial(self._diagnostic, side))
        scheme.before_sweep.extend(self.flows)
        if self.ends:
            scheme.before_solve.scalars(self._loads, scheme.equations.flux_methods)
        scheme.run.starters.append(self._remember)
        scheme.run.explanations.append(self._check_data)

    def edge(self, side: int, w: Points) -> Edge:
        """Return the water inside an end, in a formula of single numbers."""
        trace = self._traces[side]
        bed = trace.value(w, "bed")
        depth = np.maximum(trace.value(w, "eta") - bed, NO_DEPTH)
        velocity = trace.inward * velocity_of(depth, trace.value(w, "q"), self.wetness.film(w))
        first = budget.noted(self._scheme, w, side)
        numbers: list[Any] = [depth, velocity, first.q, first[1].q, bed]
        if not is_traced(w):
            numbers = list(map(float, numbers))
        friction = self._friction and partial(self._friction, w=Points(x=trace.x))  # type: ignore[call-arg]
        data = {key: row(w) for key, row in self.given[side].items()} | {"t": w.t}
        fixed = self.gravity, trace.inward, self.bed_slopes[side]
        return Edge._make([*numbers, *fixed, friction, data, 1.0, self.ends[side]])

    def edge_at(self, side: int, t: float, y: Array) -> Edge:
        """Return the water inside an end, for a state."""
        return self.edge(side, self._scheme.unknowns.entries(t, y))

    def crossing(self, w: Points, trace: Trace, inside: Points, **further: Values) -> Points:
        """Return the law's view of the water that crosses an end, from that of the water inside.

        It has no slopes, so that nothing diffuses through the end.
        """
        water = self.water[trace.side]
        least = np.maximum(self.wetness.film(w), NO_DEPTH)
        eta = inside.bed + np.maximum(water.depth(w), least)
        q = trace.inward * water.depth(w) * water.velocity(w) + 0 * eta

        def look_up(name: str) -> Values:
            return (
                0 * eta if split_name(self._scheme.equations.names[name])[1] else read(inside, name)
            )

        known = {"eta": eta, "q": q, "true_bed": inside.bed}
        return self._scheme.equations.view_of(look_up, **known | further)

    def plain_fluxes(self, w: Points, side: int) -> tuple[Values, Values]:
        """Return the discharge into the channel at an end, and the momentum that goes with it."""
        water = self.water[side]
        inflow = water.depth(w) * water.velocity(w)
        return inflow, inflow * water.velocity(w)

    def thrust(self, w: Points, side: int) -> Values:
        """Return by how much the water at an end presses harder than that inside it."""
        trace = self._traces[side]
        inside = np.maximum(trace.value(w, "eta") - trace.value(w, "bed"), 0.0)
        outside = self.water[side].depth(w)
        return self.gravity * 0.5 * (outside - inside) * (outside + inside)

    def storage(self, view: Points) -> Array:
        """Return the water that a unit of length holds."""
        return view.eta - view.bed

    def surface_width(self, view: Points) -> Values:
        """Return the width of the surface."""
        return 1.0

    def friction_slope(self, side: int, area: Values, flow: Values) -> Values:
        """Return the friction slope of a discharge that passes an end with some area."""
        if not self._friction:
            return 0.0
        place = Points(x=self._traces[side].x)
        slope: Values = self._friction(self._radius(side, area), flow / area, place)
        return slope

    def true_depth(self, side: int, edge: Edge) -> float:
        """Return the depth of the water inside an end."""
        return edge.depth

    def may_bring_water(self, t: float, y: Array) -> bool:
        """Tell whether water enters at an end now, or may do so later."""
        for side, end in enumerate(self.ends):
            is_unknown = end.end_traits.is_joined or not end.end_traits.is_predictable
            if is_unknown or any(map(callable, data_of(end).values())):
                return True
            depth, velocity = end.flow(t, self.edge_at(side, t, y))
            if depth > 1e10 * NO_DEPTH and velocity > 0:
                return True
        return False

    def _radius(self, side: int, area: Values) -> Values:
        return area

    def _check_law(self) -> None:
        scheme = self._scheme
        walls = [side for side, end in enumerate(self.ends) if end.end_traits.brings_to_rest]
        scheme.equations.weak_walls["q"] = walls
        is_free = set(walls) - set(scheme.layout.vanishing.get("q", ()))
        if "q" in scheme.operator.mass_forms and is_free:
            warn("A mass form for q is not accurate at a Wall, unless `vanishing` holds q there.")
        if "end_flux" in scheme.overrides.own and len(scheme.layout.fields) == 2:
            raise InputError("SaintVenant takes its end fluxes from left and right; subclass End.")

    def _declare_water(self, side: str) -> EndWater:
        rows = (
            self._scheme.work.row(On.ALL, f"{side}_{name}", f"the {name} at the {side} end")
            for name in EndWater._fields
        )
        return EndWater(*rows)

    def _follow_data(self, trace: Trace) -> dict[str, Row]:
        end = self.ends[trace.side]
        add = self._scheme.time_data.add
        return {
            key: add(f"{trace.name}_given_{key}", data, title_of(end, key), key == "incoming")
            for key, data in data_of(end).items()
        }

    def _diagnostic(self, side: int, _: BoundedState) -> Diagnostic:
        make = self.ends[side].end_traits.diagnostic
        assert make
        return make(partial(self.edge_at, side))

    def _flow(self, side: int, w: Points) -> Terms:
        """Ask each end for the water there."""
        edge = self.edge(side, w)
        t = cast(float, w.t)
        if is_traced(w):
            depth, velocity = self.ends[side].flow(t, edge)
        else:
            depth, velocity = self._checked_flow(side, t, edge)
        water = self.water[side]
        return {
            water.depth: depth,
            # Nothing can leave dry land, though an end is shown a trace of water there.
            water.velocity: np.where(edge.depth > NO_DEPTH, velocity, np.maximum(velocity, 0.0)),
            water.jump: (edge.depth - depth) * (edge.depth + depth) / (2 * edge.depth),
        }

    def _check_level(self, side: int, w: Points) -> Terms:
        """See that each end has an answer for its level, which compiled code cannot refuse."""
        end = self.ends[side]
        assert end.end_traits.levels
        low, high = end.end_traits.levels(end)
        edge = self.edge(side, w)
        depth, velocity = end.flow(cast(float, w.t), edge)
        level = edge.bed + depth
        is_held_back = velocity * velocity < (1 - 1e-9) * self.gravity * depth
        is_broken = self._scheme.pre_pass.is_broken
        is_wet = depth > self.wetness.film(w)
        is_refused = is_wet & is_held_back & ((level < low) | (level > high))
        return {is_broken: np.where(is_refused, 1.0, is_broken(w))}

    def _checked_flow(self, side: int, t: float, edge: Edge) -> tuple[float, float]:
        end = self.ends[side]
        x = self._traces[side].x
        if not math.isfinite(edge.depth + edge.velocity):
            raise InvalidStateError("the solution is not finite")
        try:
            answer = end.flow(t, edge)
        except OverflowError:
            raise InvalidStateError(f"the solution overflows at x = {x:.6g}") from None
        if not (isinstance(answer, tuple | list | np.ndarray) and len(answer) == 2):
            raise InputError(
                f"{type(end).__name__}.flow must return the depth and the inward velocity, but "
                f"returned {check.show(answer)}."
            )
        depth, velocity = answer
        if not depth >= 0 or not math.isfinite(depth * velocity):
            raise InvalidStateError(
                f"{type(end).__name__}.flow gives the depth {depth:g} and the velocity "
                f"{velocity:g} at x = {x:.6g}"
            )
        return depth, velocity

    def _loads(self, w: Points) -> Terms:
        """Add the fluxes through the ends, and enter them in the budget.

        The pressure is left to `SurfaceSlope`.
        """
        volume, momentum = self._scheme.unknowns.loads[:2]
        terms: Terms = {}
        for trace in self._traces:
            more_flow, more_push = self._other_flux(w, trace)
            inflow, push = self.plain_fluxes(w, trace.side)
            trace.add_flux(terms, momentum, push + more_push)
            if not self.ends[trace.side].end_traits.is_wall:
                inflow = inflow + trace.inward * more_flow
            trace.add_flux(terms, volume, trace.inward * inflow)
            terms[volume, self._scheme.layout.budget_column(budget.LEFT + trace.side)] = inflow
        return terms

    def _other_flux(self, w: Points, trace: Trace) -> Sequence[Values]:
        """Return what the law's flux through an end has beyond that of plain water."""
        equations = self._scheme.equations
        if not equations.has_other_flux:
            return 0.0, 0.0
        is_wet = self.water[trace.side].depth(w) > self.wetness.film(w)

        def beyond_plain(inside: Points) -> list[Values]:
            view = self.crossing(w, trace, inside)
            plain = equations.plain_law.flux(self._scheme.operator, view)[:2]
            pairs = zip(equations.flux(view), plain, strict=False)
            return [np.where(is_wet, whole - own, 0.0) for whole, own in pairs]

        return equations.at_each_end(w, [trace], beyond_plain)[0]

    def _remember(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        """Note the initial water at the ends that need it, unless an earlier run has."""
        layout = self._scheme.layout
        nodes = layout.space.nodes
        if isinstance(data, State) and data.layout.quantities.budget_columns:
            same_ends = np.array_equal(data.space.nodes[[0, -1]], nodes[[0, -1]])
            layout.budget(y)[:] = data.layout.budget(data.coefficients) * same_ends
        for side, end in enumerate(self.ends):
            edge = self.edge_at(side, t, y)
            noted = budget.initial_water(layout, y, side)[1]
            if end.end_traits.is_predictable and not end.end_traits.holds_initial_water:
                noted[:] = 0.0
            elif not edge.initial_depth:
                noted[:] = self.true_depth(side, edge), edge.velocity
        self._check_data(t, y)

    def _check_data(self, t: float, y: Array) -> None:
        """Let an end refuse its data, which in compiled code it can only answer with NaN."""
        for side, end in enumerate(self.ends):
            if end.end_traits.checks_data or end.end_traits.levels:
                end.flow(t, self.edge_at(side, t, y))
