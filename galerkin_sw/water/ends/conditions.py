"""Conditions at the ends of a channel.

Each is written once for both ends, with velocities counted into the channel. The wave that
leaves carries the Riemann invariant u - 2c, and an end adds what the entering wave brings.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..._overrides import alters
from ..._types import Data, Values
from ...errors import InputError
from ...integrators.diagnostics import Diagnostic
from ...io.tabulated import Tabulated
from ...kernels.tracing.tape import Formula, traceable
from ...operators.signals import checked_signal, value_at
from ..diagnostics.ends import Choking, EdgeAt, RiverAtAnOpenEnd
from ..friction import Friction
from . import riemann
from .edge import Edge
from .riemann import NO_CELERITY, Stream


@dataclass(frozen=True)
class EndTraits:
    """What a channel may take for granted about an `End`. By default that is nothing.

    Attributes
    ----------
    data : tuple of str
        Its attributes that are numbers or functions of time, which the steps then follow.
    holds_initial_water : bool
        Whether the water beyond it stays as it started, with its tracers.
    is_predictable : bool
        Whether it depends on the time through its data alone, and on the initial water only if it
        holds that.
    is_wall : bool
        Whether nothing passes it. Dispersion then reaches right up to it.
    is_joined : bool
        Whether other water lies beyond it, which brings and takes any further fields.
    brings_to_rest, sets_level : bool
        Whether `flow` does just that.
    imposes : tuple of str
        The data that the water at the end has just as they are given.
    checks_data : bool
        Whether `flow` refuses bad data when it is called on numbers.
    needs_numbers : bool
        Whether only that refusal can tell bad data, so that `flow` must not be compiled.
    calls : tuple of str
        Its attributes that `flow` calls, unless they are tables. It is compiled only if they are.
    levels : callable or None
        Takes the end, and returns the range of the levels outside which `flow` refuses to answer.
    requirement : callable or None
        Takes the end, the channel's friction and the bed's slope, and may refuse them.
    diagnostic : callable or None
        Takes a function that gives the edge of a state, and returns a `Diagnostic`.
    remark : callable or None
        Takes the end and the bed's slope, and says what the end has chosen, for `explain`.
    """

    data: tuple[str, ...] = ()
    is_predictable: bool = False
    holds_initial_water: bool = False
    is_wall: bool = False
    brings_to_rest: bool = False
    sets_level: bool = False
    imposes: tuple[str, ...] = ()
    checks_data: bool = False
    needs_numbers: bool = False
    calls: tuple[str, ...] = ()
    levels: Callable[[Any], tuple[float, float]] | None = None
    requirement: Callable[[Any, Friction | None, float], None] | None = None
    diagnostic: Callable[[EdgeAt], Diagnostic] | None = None
    is_joined: bool = False
    remark: Callable[[Any, float], str] | None = None

    def for_another_flow(self) -> EndTraits:
        """Return the traits that hold whatever an override makes of `flow`."""
        return EndTraits(
            self.data,
            holds_initial_water=self.holds_initial_water,
            checks_data=self.checks_data or self.levels is not None,
            needs_numbers=self.needs_numbers or self.levels is not None,
            calls=self.calls,
            requirement=self.requirement,
            diagnostic=self.diagnostic,
        )


class End(ABC):
    """A condition at an end of a channel, imposed weakly. A subclass supplies `flow`.

    Attributes
    ----------
    end_traits : object
        What the channel may take for granted about it. An override of `flow` inherits no promise
        about its result, unless it returns ``super().flow(t, edge)`` as it is. An end that lets
        nothing pass can say so with ``end_traits = gsw.Wall.end_traits``.
    """

    end_traits: ClassVar[EndTraits] = EndTraits()

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    @abstractmethod
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the depth and the inward velocity at the end, whose flux then crosses it.

        `edge` is the water just inside the end. It has a ``depth``, which on dry land is all but
        zero, a ``velocity`` into the channel, a ``celerity`` c, and the Riemann invariant
        ``outgoing`` = u - 2c. It also has the ``initial_depth`` and ``initial_velocity``, the
        ``bed``, ``gravity``, and the direction ``inward``, which is 1 or -1. The method may be
        `traceable`.
        """


def drop_broken_traits(end: End) -> None:
    """Take from an end the inherited traits that an override of its `flow` may break."""
    declaring = next(owner for owner in (end, *type(end).__mro__) if "end_traits" in vars(owner))
    if isinstance(declaring, type) and declaring is not End and alters(end, declaring, "flow"):
        vars(end)["end_traits"] = end.end_traits.for_another_flow()


@dataclass(frozen=True)
class Driven(End):
    """An end whose attributes are numbers or functions of time."""

    def __post_init__(self) -> None:
        for name, data in data_of(self).items():
            object.__setattr__(self, name, checked_signal(data, title_of(self, name)))

    def _value(self, name: str, t: float, edge: Edge) -> float:
        if edge.end is self and edge.data and t is edge.data["t"]:
            return edge.data[name]
        data = getattr(self, name)
        if not callable(data):
            return data
        if isinstance(t, Formula):
            raise TypeError(
                "only the data of the channel's own end are traced, at the stage's time"
            )
        is_transient = name == "incoming" and isinstance(data, Tabulated)
        over = is_transient and not data.x[0] <= t <= data.x[-1]
        return 0.0 if over else value_at(data, t, title_of(self, name))


def data_of(end: End) -> dict[str, Data]:
    """Return an end's data in time, by name."""
    return {name: getattr(end, name) for name in end.end_traits.data}


def functions_of(end: End) -> list[Callable[..., object]]:
    """Return all that must be traceable for an end to be compiled."""
    called = (getattr(end, name) for name in end.end_traits.calls)
    flow = partial(end.flow) if end.end_traits.needs_numbers else end.flow  # which has no mark
    return [flow, *(function for function in called if type(function) is not Tabulated)]


def title_of(end: End, name: str) -> str:
    """Return what messages call some of an end's data."""
    return f"{type(end).__name__}'s {name}"


def inside_of(edge: Edge) -> Stream:
    """Return the water of an edge, for `riemann`."""
    return Stream(edge.velocity, np.maximum(edge.celerity, NO_CELERITY))


def as_flow(water: Stream, edge: Edge) -> tuple[Any, Any]:
    """Return water as `End.flow` does."""
    depth = water.c * water.c / edge.gravity
    velocity = water.u
    return (depth, velocity) if isinstance(depth, Formula) else (float(depth), float(velocity))


def celerity_of(depth: Values, edge: Edge) -> Values:
    """Return the celerity of a depth, which may be none or less."""
    return np.sqrt(np.maximum(edge.gravity * depth, NO_CELERITY**2))


@dataclass(frozen=True)
class Wall(End):
    """A vertical wall, which reflects all waves."""

    end_traits = EndTraits(is_predictable=True, is_wall=True, brings_to_rest=True)

    @traceable
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the water brought to rest."""
        return as_flow(Stream(0.0, riemann.at_rest(inside_of(edge))), edge)


@dataclass(frozen=True)
class Open(Driven):
    """An end that lets waves and bores out, and can send a wave in.

    Beyond it the channel goes on for ever, in the state that this end started with. That suits
    the sea; a river whose discharge changes should end in `NormalDepth`.

    Parameters
    ----------
    incoming : float or callable, optional
        The height of the incoming wave above the initial level, as a function of time. Before
        and after a `Tabulated` record, nothing comes in.
    """

    incoming: Data = 0.0

    end_traits = EndTraits(
        ("incoming",),
        is_predictable=True,
        holds_initial_water=True,
        sets_level=True,
        diagnostic=RiverAtAnOpenEnd,
    )

    def __post_init__(self) -> None:
        if self.incoming is None:
            object.__setattr__(self, "incoming", 0.0)
        super().__post_init__()

    @traceable
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the water in which the outgoing and the incoming wave meet."""
        c = celerity_of(edge.initial_depth + self._value("incoming", t, edge), edge)
        u = edge.initial_velocity + 2 * (c - celerity_of(edge.initial_depth, edge))
        return as_flow(riemann.between(Stream(u, c), inside_of(edge)), edge)


@dataclass(frozen=True)
class Discharge(Driven):
    """A given discharge. It flows at no more than the critical speed, which may choke an outflow.

    Parameters
    ----------
    q : float or callable
        In m²/s, or with a section in m³/s. It is positive to the right at either end, and constant
        or a function of time.
    """

    q: Data

    end_traits = EndTraits(("q",), is_predictable=True, imposes=("q",), diagnostic=Choking)

    @traceable
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the subcritical water that carries the discharge."""
        flow = edge.gravity * edge.inward * self._value("q", t, edge) / edge.width
        return as_flow(riemann.with_discharge(flow, inside_of(edge)), edge)


@dataclass(frozen=True)
class Level(Driven):
    """A given level of the surface.

    An outflow that is supercritical leaves freely, unless the level is high enough to push a jump
    upstream. One that the level would make supercritical falls over the end at the critical depth.

    Parameters
    ----------
    eta : float or callable
        In metres, on the datum of the bed; constant or a function of time.
    """

    eta: Data

    end_traits = EndTraits(("eta",), is_predictable=True, sets_level=True)

    @traceable
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the water at the level, where the flow lets it be imposed."""
        c = celerity_of(self._value("eta", t, edge) - edge.bed, edge)
        return as_flow(riemann.with_celerity(c, inside_of(edge)), edge)


@dataclass(frozen=True)
class SupercriticalInflow(Driven):
    """An inflow that is faster than its waves, so that both unknowns are given.

    Parameters
    ----------
    eta, q : float or callable
        The level in metres, and the discharge in m²/s and positive to the right.
    """

    eta: Data
    q: Data

    end_traits = EndTraits(
        ("eta", "q"), is_predictable=True, imposes=("eta", "q"), checks_data=True
    )

    @traceable
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the given water, unless a jump has drowned the inlet."""
        depth = self._value("eta", t, edge) - edge.bed
        q = edge.inward * self._value("q", t, edge) / edge.width
        c = celerity_of(depth, edge)
        flow = edge.gravity * q
        valid = np.where(depth > 1e-12 * abs(edge.bed), flow >= (1 - 1e-6) * c**3, q == 0)
        if not isinstance(valid, Formula) and not valid:
            raise InputError(
                f"SupercriticalInflow has a depth of {depth:.4g} m and {q:.4g} m²/s into the "
                f"channel at t = {t:g}, which is no supercritical inflow. Check the sign of q, "
                "or use Discharge."
            )
        # Where the water inside pushes harder than the jet, the jump is outside the channel.
        jet = Stream(np.where(valid, flow / (c * c), np.nan), c)
        drowned = riemann.with_discharge(flow, inside_of(edge))
        pushes = [flow * water.u + water.c**4 / 2 for water in (drowned, jet)]
        return as_flow(riemann.pick(pushes[0] > pushes[1], drowned, jet), edge)
