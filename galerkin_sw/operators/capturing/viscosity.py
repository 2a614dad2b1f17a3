"""The artificial viscosity that captures shocks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ... import _checks as check
from ..._types import TINY, Array, Values
from ...errors import InputError
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import On, Points, Row, Workspace
from ..diagnostics.checks import Remedies
from ..scheme.minimum import Minimum
from ..scheme.part import Part
from ..scheme.scheme import Scheme
from ..stability.viscous_decay import ViscousDecay

# All are pure numbers, so they serve at every scale.
STRENGTH = 0.4  #: the largest viscosity, over the wave speed and the spacing of the unknowns
ONSET = 0.085  #: the roughness that brings it at degree 1; smoother elements show less of a shock
NOISE = 1e-9  #: the share of a field's size below which a change is taken for round-off
NEGLIGIBLE = 1e-12  #: the share of the largest viscosity that counts as none, and is skipped

#: The share of the largest change anywhere against which ripples are judged. Without it, small
#: short waves far from a shock are damped as if they were its own.
BACKGROUND = 0.1

#: Long steps follow the viscosity once its share of the largest, times the change across a cell, is
#: this share of a field's size. Where it is less, their own ripples would set it off.
FELT = 1e-4

UNDERSHOOT = (
    "Beside a strong shock the solution undershoots by up to about a hundredth of the jump, on any "
    "mesh. If the flux can bear that, leave the quantity out of `positive`, and take abs() under "
    "any root in wave_speed."
)


def checked_viscosity(viscosity: object) -> bool:
    """Tell whether the argument of a law asks for capturing."""
    if viscosity is None or (isinstance(viscosity, str) and viscosity == "auto"):
        return viscosity is not None
    raise InputError(
        f"viscosity must be 'auto' or None, but is {check.show(viscosity)}. "
        "It has no constant to set."
    )


class Sensor:
    """The rows in which a viscosity keeps what it sees of one field.

    Attributes
    ----------
    field : Row
    slope : Row
        The projection of the field's slope.
    residual, change : Row
        What the slope less that projection, and the slope itself, come to across each cell.
    steepest, top : Row
        The largest change anywhere, and the highest level of the field.
    bottom : Minimum
        Its lowest level.
    """

    def __init__(self, work: Workspace, field: Row) -> None:
        self.field = field
        self.slope = work.row(On.COEFFICIENTS, "projected", f"the slope of {field.holds}")
        self.residual = work.row(On.CELLS, "residual", f"the residual of {field.holds}")
        self.change = work.row(On.CELLS, "change", f"the change of {field.holds}")
        self.steepest = work.row(On.ALL, "steepest", f"the largest change of {field.holds}")
        self.top = work.row(On.ALL, "top", "the highest level")
        self.bottom = Minimum(work, On.ALL, "bottom", "the lowest level")

    def maxima(self, residual: Values, change: Values, level: Values) -> Terms:
        """Return the reductions that fill these rows, from values at the quadrature points."""
        return {
            self.residual: residual,
            self.change: change,
            self.steepest: change,
            self.top: level,
            **self.bottom.of(level),
        }

    def amplitude(self, w: Points) -> Array:
        """Return half the range of the level."""
        return (self.top(w) - self.bottom(w)) / 2


class Viscosity(Part):
    """Adds the flux -ν·w_x, with a ν that is linear between the nodes and is set for each step.

    The residual of a field is its slope less that slope's projection. It is O(hᵖ) where the field
    is smooth, and as large as the slope at a shock. In the spirit of Guermond, Pasquetti and
    Popov (2011)::

        ν = STRENGTH · c · δ · σ³ / (1 + σ³) · a

    Here c is the wave speed and δ the spacing of the unknowns. The roughness σ compares the
    residual with the change nearby, and a ≤ 1 says how abrupt that change is. ν carries nothing
    through the ends, so walls stay tight.

    Parameters
    ----------
    sensed : sequence of int
        The fields whose residuals count.

    Attributes
    ----------
    nu, is_any : Row
    setting : Program
        Sets those two from the `signs`.
    sensors : dict
        The `Sensor` of each field whose slope is projected, by its index.
    """

    def __init__(self, sensed: Sequence[int]) -> None:
        self.sensed = sensed

    def attach(self, scheme: Scheme) -> None:
        """Set ν before each step, and add its flux at each stage."""
        self.scheme = scheme
        self._declare_rows(scheme.work)
        slopes = [sensor.slope for sensor in self.sensors.values()]
        for slope in slopes:
            scheme.before_step.fill(slope)
        scheme.before_step.sweep(self._slope_loads)
        mass = scheme.mass.factors(scheme.space.quadrature.mass)
        scheme.before_step.solve(slopes, [mass] * len(slopes))

        scheme.pre_pass.reductions.append(self.signs)
        self.setting = Program(scheme.work)
        self.setting.stencil(On.CELLS, self._set_in_cells)
        self.setting.stencil(On.CELLS, self._spread)
        self.setting.stencil(On.NODES, self._set_at_nodes)
        scheme.pre_pass.then.extend(self.setting)
        scheme.pre_pass.feedbacks.append(self._is_felt)
        scheme.equations.viscous_fluxes.append(self.fluxes)
        if scheme.run.remedies == Remedies():
            scheme.run.remedies = Remedies(f"{Remedies().remedy} {UNDERSHOOT}", UNDERSHOOT)
        with scheme.after_sweep.when(scheme.pre_pass.is_in_step):
            scheme.after_sweep.sweep(self._loads, within=self.nu)

    def projected(self) -> Sequence[int]:
        """Return the fields whose slopes are projected."""
        return self.sensed

    def signs(self, w: Points) -> Terms:
        """Return the reductions that fill the rows of the sensors."""
        found: Terms = {}
        for sensor in self.sensors.values():
            change = abs(sensor.field.slope(w)) * self.width(w)
            found |= sensor.maxima(self.residual(w, sensor), change, sensor.field(w))
        return found

    def residual(self, w: Points, sensor: Sensor) -> Array:
        """Return what a field's slope less its projection comes to across a cell."""
        return abs(sensor.field.slope(w) - sensor.slope(w)) * self.width(w)

    def share(self, w: Points, sensor: Sensor) -> Values:
        """Return the share of the largest viscosity that a field calls for in a cell."""
        noise = NOISE * (abs(sensor.top(w)) + abs(sensor.bottom(w))) + TINY
        change = nearby(w, sensor.change) + noise
        rough = self.roughness(sensor.residual(w), self.scale(w, sensor, change))
        # A patch of viscosity roughens the solution. Without this it would sustain itself.
        abrupt: Array = np.minimum(change / (sensor.amplitude(w) + noise), 1.0)
        return rough * abrupt

    def scale(self, w: Points, sensor: Sensor, change: Values) -> Values:
        """Return the change against which a residual is judged."""
        return (change + BACKGROUND * sensor.steepest(w)) * self._lenience(w)

    def roughness(self, residual: Values, scale: Values) -> Values:
        """Return σ³ / (1 + σ³), which is near 1 at a shock.

        Held for a step, a ν with a sharper onset overreacts to its own effect, and amplifies noise.
        """
        sigma: Array = np.minimum(self.scheme.space.degree**1.5 / ONSET * residual / scale, 1e3)
        cube = sigma * sigma * sigma
        return cube / (1 + cube)

    def in_cells(self, w: Points) -> Array:
        """Return ν in each cell, before it is spread to the nodes."""
        share = reduce(np.maximum, [self.share(w, self.sensors[i]) for i in self.sensed])
        per_unknown = STRENGTH / self.scheme.space.quadrature.unknowns_per_cell
        full = per_unknown * self.width(w) * self.scheme.pre_pass.speed(w)
        return np.where(share > NEGLIGIBLE, share * full, 0.0)

    def gradients(self, w: Points) -> dict[int, Values]:
        """Return the slope that ν evens out, by field."""
        return {i: self.scheme.unknowns.fields[i].slope(w) for i in self.sensed}

    def fluxes(self, w: Points) -> dict[int, Values]:
        """Return the viscous flux, by field."""
        return {i: -self.nu(w) * slope for i, slope in self.gradients(w).items()}

    def size(self, sensor: Sensor) -> Values:
        """Return the size of a field, as the last pass before a step has found it."""
        return np.maximum(sensor.top.values, -sensor.bottom.values)

    def _is_felt(self) -> bool:
        full = STRENGTH * self.width.values * self.scheme.pre_pass.speed.values
        nu = self._in_cells.values
        sensors = (self.sensors[i] for i in self.sensed)
        return any((nu * s.change.values > FELT * full * self.size(s)).any() for s in sensors)

    def _declare_rows(self, work: Workspace) -> None:
        space = self.scheme.space
        self.sensors = {i: Sensor(work, self.scheme.unknowns.fields[i]) for i in self.projected()}
        self.nu = work.row(On.NODES, "viscosity", "the viscosity")
        self.is_any = work.row(On.ALL, "viscous", "there is a viscosity")
        self.width = work.row(On.CELLS, "width", "Δx", space.widths)
        self._in_cells = work.row(On.CELLS, "in_cells", "the viscosity of each cell")
        self._about_cells = work.row(On.CELLS, "about_cells", "that and its neighbours'")
        self._decay = ViscousDecay(self.scheme, self._taper(space.cells + 1, 1.2 / space.degree, 1))
        # A wave that is sent in leaves a thin layer of error at the end, which is no shock.
        lenience = 1 / self._taper(space.cells, 0.1, 2)
        self._lenience = work.row(On.CELLS, "lenience", "the lenience at the ends", lenience)

    def _slope_loads(self, w: Points) -> Terms:
        """Integrate the slopes, to project them."""
        return {sensor.slope.source: sensor.field.slope(w) for sensor in self.sensors.values()}

    def _set_in_cells(self, w: Points) -> Terms:
        """Set the viscosity of each cell from its residual."""
        return {self._in_cells: self.in_cells(w)}

    def _spread(self, w: Points) -> Terms:
        """Spread it to the neighbours."""
        left, middle, right = (self._in_cells(w[k]) for k in (-1, 0, 1))
        return {self._about_cells: np.maximum(left, middle) + np.maximum(middle, right)}

    def _set_at_nodes(self, w: Points) -> Terms:
        """Average it at the nodes."""
        nu = (self._about_cells(w[-1]) + self._about_cells(w)) * 0.25
        return {self.nu: nu, self.is_any: nu, self._decay.peak: nu * self._decay.per_profile(w)}

    def _loads(self, w: Points) -> Terms:
        """Integrate the viscous fluxes."""
        loads = self.scheme.unknowns.loads
        fluxes = self.fluxes(w)
        mass = self.scheme.mass
        for i in mass.weights.keys() & fluxes.keys():
            weight = mass.varying[i].weights[0](w) if i in mass.varying else mass.weights[i](w)[0]
            fluxes[i] = weight * fluxes[i]
        return {loads[i].flux: flux for i, flux in fluxes.items()}

    def _taper(self, count: int, least: float, degrees: int) -> Array:
        """Return weights that rise from `least` at the ends to 1, over so many degrees in cells."""
        space = self.scheme.space
        if space.periodic:
            return np.ones(count)
        distance = np.minimum(np.arange(count), np.arange(count)[::-1])
        return np.asarray(np.minimum(least + distance / (degrees * space.degree), 1.0))


def nearby(w: Points, row: Row) -> Array:
    """Return the largest value of a row in a cell and its two neighbours."""
    return reduce(np.maximum, [row(w[k]) for k in (-1, 1, 0)])
