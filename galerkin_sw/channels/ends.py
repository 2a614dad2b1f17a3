"""Conditions at the ends of a channel.

Each is written once for both ends, with velocities counted into the channel. The wave that
leaves carries the Riemann invariant u - 2c, and an end adds what the entering wave brings.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from .. import _checks as check
from .._types import Data
from ..errors import GalerkinWarning, InputError, InvalidStateError, warn
from ..tabulated import Tabulated


class Edge(NamedTuple):
    """The water just inside an end.

    Attributes
    ----------
    depth, velocity : float
        The velocity is positive into the channel.
    initial_depth, initial_velocity : float
        The same at the start. A run that goes on from a state keeps those of the first run.
    bed, gravity : float
    inward : float
        The direction into the channel: 1 at the left end and -1 at the right.
    """

    depth: float
    velocity: float
    initial_depth: float
    initial_velocity: float
    bed: float
    gravity: float
    inward: float

    @property
    def celerity(self) -> float:
        """The speed c = √(g·depth) of small waves through the water."""
        return math.sqrt(self.gravity * self.depth)

    @property
    def outgoing(self) -> float:
        """The Riemann invariant u - 2c, which an end must leave as it is in subcritical flow."""
        return self.velocity - 2 * self.celerity


class End(ABC):
    """A condition at an end of a channel, imposed weakly. A subclass supplies `flow`."""

    _uses_initial = True

    @abstractmethod
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the depth and the inward velocity at the end, whose flux then crosses it."""

    def _check_span(self, start: float, end: float) -> None:  # noqa: B027
        """Refuse a run that the end's data do not cover."""

    def _advice(self, t: float, edge: Edge) -> GalerkinWarning | None:
        return None


@dataclass(frozen=True)
class _Driven(End):
    """An end whose attributes are numbers or functions of time."""

    _uses_initial = False

    def __post_init__(self) -> None:
        for name, data in self._data().items():
            if not callable(data):
                object.__setattr__(self, name, check.number(data, self._name(name)))

    def _data(self) -> dict[str, Any]:
        names = (field.name for field in fields(self))
        return {name: getattr(self, name) for name in names if name in ("q", "eta", "incoming")}

    def _name(self, name: str) -> str:
        return f"{type(self).__name__}'s {name}"

    def _value(self, name: str, t: float) -> float:
        data = getattr(self, name)
        value = data(t) if callable(data) else data
        if isinstance(value, float) and math.isfinite(value):
            return float(value)
        return check.number(value, f"{self._name(name)} at t = {t:g}")

    def _check_span(self, start: float, end: float) -> None:
        for name, data in self._data().items():
            if isinstance(data, Tabulated):
                data._require(start, end, self._name(name), "the run")


@dataclass(frozen=True)
class Wall(End):
    """A vertical wall, which reflects all waves."""

    _uses_initial = False

    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the water brought to rest."""
        return _depth(-edge.outgoing / 2, edge), 0.0


@dataclass(frozen=True)
class Open(_Driven):
    """An end that lets waves out, and can send one in.

    Beyond it the channel goes on for ever, in the state that this end started with.

    Parameters
    ----------
    incoming : float or callable, optional
        The height of the incoming wave above the initial level, as a function of time. Before
        and after a `Tabulated` record, nothing comes in.
    """

    incoming: Data = 0.0
    _uses_initial = True

    def __post_init__(self) -> None:
        if self.incoming is None:
            object.__setattr__(self, "incoming", 0.0)
        super().__post_init__()

    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the water in which the outgoing and the incoming wave meet."""
        depth = edge.initial_depth + self._height(t)
        if depth <= 0:
            raise InvalidStateError(f"the incoming wave's depth is {depth:.3g}")
        c = math.sqrt(edge.gravity * depth)
        u = edge.initial_velocity + 2 * (c - math.sqrt(edge.gravity * edge.initial_depth))
        incoming, outgoing = u + 2 * c, edge.outgoing
        if incoming + 3 * outgoing > 0:  # both characteristics enter
            return (depth, u) if u >= c else (_depth(incoming / 3, edge), incoming / 3)
        return _leaving((incoming - outgoing) / 4, edge)

    def _height(self, t: float) -> float:
        if isinstance(self.incoming, Tabulated):
            first, last = self.incoming._span
            if not first <= t <= last:
                return 0.0
        return self._value("incoming", t)

    def _check_span(self, start: float, end: float) -> None:
        if isinstance(self.incoming, Tabulated) and self.incoming._span[0] > end:
            warn(
                f"The incoming record starts at t = {self.incoming._span[0]:g}, after this run "
                f"ends at {end:g}, so no wave comes in. Set t_start and t_end to its times."
            )


@dataclass(frozen=True)
class Discharge(_Driven):
    """A given discharge. It flows at no more than the critical speed, which may choke an outflow.

    Parameters
    ----------
    q : float or callable
        In m²/s and positive to the right, at either end; constant or a function of time.
    """

    q: Data

    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the subcritical water that carries the discharge."""
        q, reach = edge.inward * self._value("q", t), -edge.outgoing / 3
        # The celerity solves 2c³ - 3·reach·c² = g q, a cubic with a closed form.
        if q > 0 and edge.gravity * q >= (3 * reach) ** 3:
            c = (edge.gravity * q) ** (1 / 3)
        elif reach <= 0 or (ratio := 1 + 2 * edge.gravity * q / reach**3) < -1:
            return _depth(reach, edge), -reach  # the critical flow is the most that can leave
        elif ratio > 1:
            c = reach * (0.5 + math.cosh(math.acosh(ratio) / 3))
        else:
            c = reach * (0.5 + math.cos(math.acos(ratio) / 3))
        depth = _depth(c, edge)
        return depth, q / depth

    def _advice(self, t: float, edge: Edge) -> GalerkinWarning | None:
        drawn, most = (
            -edge.inward * self._value("q", t),
            max(-edge.outgoing / 3, 0) ** 3 / edge.gravity,
        )
        if drawn <= 1.001 * most:
            return None
        return GalerkinWarning(
            f"At t = {t:.6g} Discharge draws {drawn:.4g} m²/s, but only {most:.4g} can reach the "
            "end, so less leaves than was asked for. volume_balance() tells how much."
        )


@dataclass(frozen=True)
class Level(_Driven):
    """A given level of the surface.

    An outflow that is supercritical leaves freely, and one that the level would make so falls
    over the end at the critical depth.

    Parameters
    ----------
    eta : float or callable
        In metres, on the datum of the bed; constant or a function of time.
    """

    eta: Data

    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the water at the level, where the flow lets it be imposed."""
        c = math.sqrt(edge.gravity * max(self._value("eta", t) - edge.bed, 0.0))
        depth, velocity = _leaving(c, edge)
        return depth, min(velocity, c)

    def _advice(self, t: float, edge: Edge) -> GalerkinWarning | None:
        froude = -edge.velocity / edge.celerity
        sequent = edge.depth * (math.sqrt(1 + 8 * froude**2) - 1) / 2
        if froude <= 1 or self._value("eta", t) - edge.bed <= 1.05 * sequent:
            return None
        return GalerkinWarning(
            f"At t = {t:.6g} the outflow is supercritical, so its Level is not imposed, though it "
            "is high enough to push a jump upstream. To get that jump, start with the outlet "
            "drowned."
        )


@dataclass(frozen=True)
class SupercriticalInflow(_Driven):
    """An inflow that is faster than its waves, so that both unknowns are given.

    Parameters
    ----------
    eta, q : float or callable
        The level in metres, and the discharge in m²/s and positive to the right.
    """

    eta: Data
    q: Data

    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the given water, unless a jump has drowned the inlet."""
        depth, q = self._value("eta", t) - edge.bed, edge.inward * self._value("q", t)
        if depth <= 0 or q < (1 - 1e-6) * depth * math.sqrt(edge.gravity * depth):
            raise InputError(
                f"SupercriticalInflow has a depth of {depth:.4g} m and {q:.4g} m²/s into the "
                f"channel at t = {t:g}, which is no supercritical inflow. Check the sign of q, "
                "or use Discharge."
            )
        # Where the water inside pushes harder than the jet, the jump is outside the channel.
        inside = Discharge(edge.inward * q).flow(t, edge)[0]
        thrusts = [(q**2 / h + edge.gravity * h**2 / 2, h) for h in (depth, inside)]
        depth = max(thrusts)[1]
        return depth, q / depth


def _depth(celerity: float, edge: Edge) -> float:
    return max(celerity, 0.0) ** 2 / edge.gravity


def _leaving(celerity: float, edge: Edge) -> tuple[float, float]:
    """Return the water of a given celerity, or what leaves where that cannot be imposed."""
    if edge.velocity <= -edge.celerity:
        return edge.depth, edge.velocity
    celerity = max(celerity, -edge.outgoing / 3)
    return _depth(celerity, edge), edge.outgoing + 2 * celerity
