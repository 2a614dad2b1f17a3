"""A substance that the water carries, by its concentration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from .. import _checks as check
from .._types import TINY, Array, Data, Values
from ..elements.spline import SplineElement
from ..errors import InputError
from ..io.tabulated import Tabulated, as_record, require_cover
from ..kernels.schedule.workspace import Points, Profile, read
from ..kernels.tracing.tape import traceable
from ..operators.boundary.outside import Outside
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from ..operators.signals import checked_signal
from ..operators.state import State
from ..spaces.projections import L2Projection
from ..spaces.quadrature import SIDES
from ..spaces.steps import project_with_steps
from .quantities import Water


@dataclass(frozen=True)
class Tracer:
    """A dye or a salt, for ``SaintVenant(tracers=[...])``. It does not act on the flow.

    .. math:: (A c)_t + (Q c)_x = (A D c_x)_x

    The initial data, the states and the gauges have its concentration c under its `name`. The
    unknown is the content A·c, and that is what a formula reads, and what a source adds to.

    Parameters
    ----------
    name : str
    diffusivity : float, callable or Tabulated
        D in m²/s, constant or a function of x.
    left, right : float, callable or Tabulated, optional
        The concentration beyond an end, constant or a function of time. It comes in with the water,
        and diffuses through that end. Without it, nothing diffuses there, and the water that comes
        in has none, or at an `Open` end as much as at first.

    Examples
    --------
    Salt diffuses up an estuary against the river, and falls e-fold in D/u = 100 m:

    >>> salt = gsw.Tracer("salt", diffusivity=50.0, right=30.0)
    >>> space = gsw.SplineSpace(gsw.uniform_mesh(40, 0, 1000))
    >>> ends = {"left": gsw.Discharge(1.0), "right": gsw.Level(2.0)}
    >>> estuary = gsw.SaintVenant(space, tracers=[salt], **ends)
    >>> print(f"{gsw.steady_state(estuary)['salt'](900):.1f}")
    11.0
    """

    name: str
    diffusivity: Data = 0.0
    left: Data | None = field(default=None, kw_only=True)
    right: Data | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check.instance(self.name, str, "A Tracer's name", "'salt'")
        diffusivity = as_record(self.diffusivity)
        if not callable(diffusivity):
            diffusivity = _diffusivity(diffusivity, np.zeros(())).item()
        object.__setattr__(self, "diffusivity", diffusivity)
        for side in SIDES:
            if (data := getattr(self, side)) is not None:
                object.__setattr__(self, side, checked_signal(data, f"The {side} {self.name}"))


def _diffusivity(diffusivity: Data, x: Array) -> Array:
    values = check.sample(diffusivity, x, "The diffusivity")
    if values.min() < 0:
        raise InputError(f"The diffusivity must not be negative, but is {values.min():g}.")
    return values


def checked_tracers(
    tracers: Sequence[Tracer], fields: Sequence[str], periodic: bool
) -> tuple[Tracer, ...]:
    """Return the tracers of a channel that has some other fields."""
    if not isinstance(tracers, list | tuple):
        raise InputError(f"tracers must be a list, such as [Tracer('dye')], but is {tracers!r}.")
    taken = {*fields, *Water.names, "area", "width", "bed", "beta", "perimeter", "true_bed"}
    taken |= {"volume", "energy"}
    for tracer in tracers:
        if check.instance(tracer, Tracer, "Each of tracers", "Tracer('dye')").name in taken:
            raise InputError(f"The channel already has a {tracer.name!r}; rename that Tracer.")
        if periodic and not tracer.left is tracer.right is None:
            raise InputError(f"A periodic space has no ends; leave out those of {tracer.name}.")
        taken.add(tracer.name)
    return tuple(tracers)


def with_tracers(
    outsides: Sequence[Outside | None], tracers: Sequence[Tracer]
) -> list[Outside | None]:
    """Return what lies beyond each end, with the concentrations of some tracers."""
    joined = []
    for side, outside in zip(SIDES, outsides, strict=True):
        values = dict(outside.values) if outside else {}
        for tracer in tracers:
            if tracer.name in values:
                raise InputError(f"Give the {side} {tracer.name} as Tracer(..., {side}=...).")
            if (data := getattr(tracer, side)) is not None:
                values[tracer.name] = data
        joined.append(Outside(**values) if values and tracers else outside)
    return joined


class Transport(Part):
    """Adds the fluxes of some `Tracer`s, and turns their first concentrations into contents."""

    def __init__(self, tracers: Sequence[Tracer]) -> None:
        self._tracers = tracers
        self._diffusivities = {
            tracer.name: Profile(partial(_diffusivity, tracer.diffusivity), may_change=True)
            for tracer in tracers
            if callable(tracer.diffusivity) or tracer.diffusivity
        }

    def attach(self, scheme: Scheme) -> None:
        """Add the fluxes, and the start."""
        self._scheme = scheme
        nodes = scheme.space.nodes
        for tracer in self._tracers:
            if isinstance(tracer.diffusivity, Tabulated):
                name = f"the diffusivity of {tracer.name}"
                require_cover(tracer.diffusivity, nodes[0], nodes[-1], name, "the channel")
        # The loads see a projected slope of the level, which a concentration must not.
        scheme.equations.names["level_x"] = f"{scheme.unknowns.fields[0]}_x"
        scheme.equations.fluxes.append(self._fluxes)
        scheme.run.starters.append(self._start)

    @traceable
    def _fluxes(self, w: Points) -> dict[str, Values]:
        has_area = "area" in self._scheme.equations.names
        per_area = 1 / np.maximum(w.area if has_area else w.eta - w.bed, TINY)
        fluxes: dict[str, Values] = {}
        for name in (tracer.name for tracer in self._tracers):
            concentration = read(w, name) * per_area
            fluxes[name] = w.q * concentration
            if name in self._diffusivities:
                widening = w.area_x if has_area else w.level_x - w.bed_x
                gradient = read(w, f"{name}_x") - concentration * widening
                fluxes[name] = fluxes[name] - self._diffusivities[name](w.x) * gradient
        return fluxes

    def _start(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        layout = self._scheme.layout
        water = cast(Water, layout.quantities)
        fields = layout.coefficients(y)
        if isinstance(data, State) and layout.matches(data.layout):
            fields[water.tracers] = layout.coefficients(data.coefficients)[water.tracers]
            return
        quadrature = layout.space.quadrature
        area = water.contents(fields)
        has_shores = isinstance(layout.space.element, SplineElement) and area.min() <= 0
        for row, name in zip(fields[water.tracers], layout.fields[water.tracers], strict=True):
            if has_shores:  # where the row has been cut off, and a projection would ripple
                given = project_with_steps(L2Projection(), layout.space, data[name], name)
                row[:] = area * given.coefficients
            else:
                row[:] = quadrature.fit(quadrature.evaluate(area) * quadrature.evaluate(row))
