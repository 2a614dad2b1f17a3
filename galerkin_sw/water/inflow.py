"""A tributary or an offtake."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .. import _checks as check
from .._checks import round_off
from .._immutable import Immutable
from .._types import TINY, Array, Data, Values
from ..elements.spline import SplineElement
from ..errors import InputError
from ..kernels.schedule.workspace import Points, Profile, Row, read
from ..kernels.tracing.tape import traceable
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from ..operators.signals import checked_signal
from ..spaces.field import Field
from ..spaces.space import Space
from .quantities import Water
from .wetdry.volumes import volumes_of

#: The points by which a share is averaged over a cell, which places it to a hundredth of that.
SAMPLES = 64


class Inflow(Immutable, Part):
    """Water that enters a `SaintVenant` channel at a place or along a stretch, for its ``parts=``.

    It enters across the flow, and so brings no momentum. Water that is taken off leaves with the
    velocity and the concentrations that it has, and as the channel runs dry less is taken.

    Parameters
    ----------
    discharge : float, callable or Tabulated
        The whole flow in m³/s, or at unit width in m²/s. It is negative for an offtake. A record
        may have dates, as at an end.
    at : float, optional
        The place. The mesh spreads it over the cells of a basis function.
    between : pair of float, optional
        A stretch that shares the flow evenly.
    carries : mapping, optional
        The concentration of some tracers in the water that enters, each a number, a function of
        time or a record. It has none of the others.

    Examples
    --------
    >>> space = gsw.SplineSpace(gsw.uniform_mesh(20, 0, 1000))
    >>> ends = {"left": gsw.Discharge(1.0), "right": gsw.Level(2.0)}
    >>> brook = gsw.Inflow(0.5, at=400)
    >>> river = gsw.SaintVenant(space, friction=gsw.Manning(0.03), parts=[brook], **ends)
    >>> print(gsw.steady_state(river)["q"]([200, 700]).round(3))
    [1.  1.5]
    """

    _fixed = ("discharge", "stretch", "carries")

    def __init__(
        self,
        discharge: Data,
        *,
        at: float | None = None,
        between: tuple[float, float] | None = None,
        carries: Mapping[str, Data] | None = None,
    ) -> None:
        if (at is None) == (between is None):
            raise InputError("An Inflow needs either a place, at=x, or between=(x0, x1).")
        places = check.vector(between, "between") if at is None else [check.number(at, "at")] * 2
        if len(places) != 2:
            raise InputError(f"between must be two places, but is {check.show(between)}.")
        if not isinstance(carries, Mapping | None):
            raise InputError(f"carries must be a dict by tracer, but is {check.show(carries)}.")
        given = carries or {}
        self.discharge = checked_signal(discharge, "The Inflow's discharge")
        self.stretch = float(min(places)), float(max(places))
        self.carries = {
            name: checked_signal(v, f"The Inflow's {name}") for name, v in given.items()
        }

    def attach(self, scheme: Scheme) -> None:
        """Add the sources, which follow their data as an end does.

        :meta private:
        """
        water = scheme.layout.quantities
        if not (isinstance(water, Water) and water.ground):
            raise InputError("An Inflow is a part of SaintVenant. Give another law a forcing.")
        for name in self.carries.keys() - set(scheme.layout.fields[2:]):
            raise InputError(f"{self} carries {name!r}, but the channel has no such tracer.")
        supply = Supply(self, scheme, water.gravity)
        scheme.equations.supplies.append(supply.source)
        scheme.run.gains.append(supply.gained)
        scheme.stability.is_driven = True

    def __repr__(self) -> str:
        first, last = self.stretch
        place = f"at={first:g}" if first == last else f"between=({first:g}, {last:g})"
        return f"{type(self).__name__}({place})"


class Supply:
    """The sources of an `Inflow` in one scheme."""

    def __init__(self, inflow: Inflow, scheme: Scheme, gravity: float) -> None:
        space = scheme.space
        slack = round_off(*space.nodes[[0, -1]])
        if (
            inflow.stretch[0] < space.nodes[0] - slack
            or inflow.stretch[1] > space.nodes[-1] + slack
        ):
            raise InputError(
                f"{inflow} is not within the channel, [{space.nodes[0]:g}, {space.nodes[-1]:g}]."
            )
        self._scheme = scheme
        self._gravity = gravity
        self._flow = self._follow(inflow.discharge, f"the discharge of {inflow}")
        self._carried = {
            name: self._follow(data, f"the {name} of {inflow}")
            for name, data in inflow.carries.items()
        }

        self._shares = Shares(inflow.stretch, space)
        self._density = Profile(self._shares.density)
        self._per_width = Profile(lambda x: 1 / space.widths[space.nodes[1:-1].searchsorted(x)])

    @traceable
    def source(self, w: Points) -> dict[str, Values]:
        """Return the sources of the water, of its momentum and of its tracers."""
        has_area = "area" in self._scheme.equations.names
        area = np.maximum(w.area if has_area else w.eta - w.bed, 0.0)
        per_area = 1 / (area + TINY)
        # No more can be taken from a cell than its waves bring there.
        most = abs(w.q) + area * np.sqrt(self._gravity * np.maximum(w.eta - w.bed, 0.0))
        flow = read(w, self._flow)
        brought = np.maximum(flow, 0.0) * self._density(w.x)
        taken = np.minimum(np.maximum(-flow, 0.0) * self._density(w.x), most * self._per_width(w.x))

        level, *carried = self._scheme.layout.fields
        sources: dict[str, Values] = {name: -taken * per_area * read(w, name) for name in carried}
        for name, concentration in self._carried.items():
            sources[name] = sources[name] + brought * read(w, concentration)
        return {level: brought - taken, **sources}

    def gained(self, x: Array, t: float) -> Array:
        """Return the flow that has entered to the left of some places."""
        flow = self._scheme.time_data.value(self._flow, t)
        return flow * self._shares(x)

    def _follow(self, data: Data, title: str) -> Row:
        """Declare a number that follows some data, and let the law's view have it."""
        row = self._scheme.time_data.add(f"inflow{len(self._scheme.equations.names)}_", data, title)
        self._scheme.equations.names[row] = row
        return row


class Shares:
    """The share of a flow that has entered to the left of each place.

    That is a function of the space, so a steady discharge can follow it exactly. Any other would
    set off a sawtooth along the whole channel. With B-splines it never falls.
    """

    def __init__(self, stretch: tuple[float, float], space: Space) -> None:
        self._stretch = stretch
        self._space = space
        self._start = float(space.nodes[0])
        self._length = float(np.ptp(space.nodes))
        if isinstance(space.element, SplineElement):
            coefficients = self._beyond_a_line(volumes_of(space).x)
        else:
            coefficients = space.quadrature.fit(self._beyond_a_line(space.quadrature.x))
        self._field = Field(space, coefficients)
        self._whole = 1 + np.diff(self._field(space.nodes[[0, -1]])).item()

    def __call__(self, x: Array) -> Array:
        """Return the shares."""
        line = (x - self._start) / self._length
        return np.asarray((line + self._field(x) - self._field(self._start)) / self._whole)

    def density(self, x: Array) -> Array:
        """Return their slope."""
        if self._space.periodic:
            x = self._start + (x - self._start) % self._length
        return np.asarray((1 / self._length + self._field(x, 1)) / self._whole)

    def _beyond_a_line(self, x: Array) -> Array:
        """Return the true shares, averaged over a cell or two, less those of an even flow."""
        space = self._space
        first, last = self._stretch
        line = (x - self._start) / self._length
        cells = max(4 / (space.degree + 1), 1)  # a low degree blurs too little by itself
        half = np.interp(x, space.nodes[:-1] + space.widths / 2, space.widths) * cells / 2
        if not space.periodic:
            half = np.minimum(half, self._length * np.minimum(line, 1 - line))
        around = x[..., None] + half[..., None] * np.linspace(-1, 1, 2 * SAMPLES + 1)[1::2]
        turns = np.floor((around - first) / self._length) if space.periodic else 0 * around
        past = around - turns * self._length - first
        length = last - first + TINY
        shares = np.mean(turns + np.clip(past, 0.0, length) / length, axis=-1)
        return np.asarray((shares if space.periodic else np.where(half > 0, shares, line)) - line)
