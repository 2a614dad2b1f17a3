"""A tributary or an offtake."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .. import _checks as check
from .._checks import round_off
from .._immutable import Immutable, replaced
from .._types import TINY, Array, Data
from ..elements.spline import SplineElement
from ..errors import InputError
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.program import Program
from ..kernels.schedule.workspace import On, Points, Row
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from ..operators.signals import checked_signal
from ..spaces.field import Field
from ..spaces.space import Space
from .quantities import Water
from .wetdry.volumes import volumes_of

#: The points by which a share is averaged over a cell, which places it to a hundredth of that.
SAMPLES = 64

#: A share below this is round-off, which dry land far from an offtake would divide by nothing.
NO_SHARE = 1e-14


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

    only_brings_water = True

    _fixed = ("discharge", "stretch", "carries")
    _portion = 1.0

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
        nodes = scheme.space.nodes
        slack = round_off(nodes[0], nodes[-1])
        if self.stretch[0] < nodes[0] - slack or self.stretch[1] > nodes[-1] + slack:
            raise InputError(f"{self} is not within the channel, [{nodes[0]:g}, {nodes[-1]:g}].")
        for name in self.carries.keys() - set(scheme.layout.fields[2:]):
            raise InputError(f"{self} carries {name!r}, but the channel has no such tracer.")
        Supply(self, self._portion, water).attach(scheme)

    def within(self, start: float, end: float) -> Inflow | None:
        """Return what enters from one place up to another, if anything does.

        :meta private:
        """
        first, last = self.stretch
        if start <= first and last < end:
            return self
        stretch = max(first, start), min(last, end)
        if stretch[0] >= stretch[1]:
            return None
        return replaced(self, stretch=stretch, _portion=(stretch[1] - stretch[0]) / (last - first))

    def __repr__(self) -> str:
        first, last = self.stretch
        place = f"at={first:g}" if first == last else f"between=({first:g}, {last:g})"
        return f"{type(self).__name__}({place})"


class Supply(Part):
    """The loads of an `Inflow` in one scheme.

    Each coefficient gets its share of the water and of all that goes with that. So an even
    concentration stays even among finite volumes too.
    """

    def __init__(self, inflow: Inflow, portion: float, water: Water) -> None:
        self._portion = portion
        self._inflow = inflow
        self._water = water

    def attach(self, scheme: Scheme) -> None:
        """Add the loads after all others, and tell the parts that need to know of the water."""
        inflow = self._inflow
        quadrature = scheme.space.quadrature
        self._scheme = scheme
        self._flow = self._follow(inflow.discharge, f"the discharge of {inflow}")
        self._carried = {
            name: self._follow(data, f"the {name} of {inflow}")
            for name, data in inflow.carries.items()
        }
        self._shares = Shares(inflow.stretch, scheme.space)
        loads = self._portion * quadrature.integrate(self._shares.density(quadrature.x))
        loads[abs(loads) * quadrature.heights < NO_SHARE] = 0.0
        self._share = scheme.work.row(On.COEFFICIENTS, "share", f"the loads of {inflow}", loads)
        self._has_b_splines = isinstance(scheme.space.element, SplineElement)
        self._declare_the_water_nearby()

        scheme.after_sweep.stencil(On.COEFFICIENTS, self._loads)
        scheme.equations.supplies.append(self._gain)
        scheme.run.gains.append(self._gained)
        scheme.stability.is_driven = True

    def _follow(self, data: Data, title: str) -> Row:
        time_data = self._scheme.time_data
        return time_data.add(f"inflow{len(time_data.signals)}_", data, title)

    def _declare_the_water_nearby(self) -> None:
        """Find the fields where each basis function is. For a B-spline, its coefficient serves."""
        scheme = self._scheme
        space = scheme.space
        empty = -self._water.contents(np.zeros((1, space.size)))
        self._fields = scheme.unknowns.fields
        if not self._has_b_splines:
            probes = space.probes(_places_of_the_basis(space))
            empty = probes @ empty
            self._fields = [
                scheme.work.row(On.COEFFICIENTS, "nearby", "a field nearby") for _ in self._fields
            ]
            probing = Program(scheme.work)
            for field, nearby in zip(scheme.unknowns.fields, self._fields, strict=True):
                probing.multiply(probes, field, nearby)
            scheme.add_derived(probing)
        self._empty = scheme.work.row(On.COEFFICIENTS, "empty", "the dry land", empty)

    def _area(self, w: Points) -> Array:
        return np.maximum(self._fields[0](w) - self._empty(w), 0.0)

    def _exchange(self, w: Points) -> tuple[Array, Array]:
        """Return the water that each coefficient gets, and that which it gives."""
        flow = self._flow(w)
        taken = np.maximum(-flow, 0.0) * self._share(w)
        if self._has_b_splines:  # no more than its waves bring, as the land runs dry
            celerity = np.sqrt(self._water.gravity * np.maximum(w.eta - w.bed, 0.0))
            taken = np.minimum(taken, abs(w.q) + self._area(w) * celerity)
        return np.maximum(flow, 0.0) * self._share(w), taken

    def _gain(self, w: Points) -> Array:
        brought, taken = self._exchange(w)
        return brought - taken

    def _loads(self, w: Points) -> Terms:
        """Add what an inflow brings with its water, or an offtake takes."""
        brought, taken = self._exchange(w)
        area = self._area(w)
        leaving = np.where(area > 0, taken / (area + TINY), 0.0)
        scheme = self._scheme
        terms: Terms = {}
        for i, name in enumerate(scheme.layout.fields[1:], 1):
            load = scheme.unknowns.loads[i]
            terms[load] = load(w) - leaving * self._fields[i](w)
            if name in self._carried:
                terms[load] = terms[load] + brought * self._carried[name](w)
        return terms

    def _gained(self, x: Array, t: float) -> Array:
        """Return for each field how much enters to the left of some places, in a unit of time."""
        value = self._scheme.time_data.value
        flow = self._portion * value(self._flow, t)
        rates = [flow, 0.0]
        for name in self._scheme.layout.fields[2:]:
            concentration = value(self._carried[name], t) if name in self._carried else 0.0
            rates.append(max(flow, 0.0) * concentration)
        return np.outer(rates, self._shares(x))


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


def _places_of_the_basis(space: Space) -> Array:
    """Return the point of the quadrature at which each basis function is largest."""
    quadrature = space.quadrature
    sizes = abs(quadrature.cells.tables[0])
    x, dofs, _ = np.broadcast_arrays(quadrature.x[:, None], quadrature.cells.dofs, sizes)
    order = sizes.argsort(axis=None)
    places = np.empty(space.size)
    places[dofs.take(order)] = x.take(order)  # of which the last for each stays
    return places
