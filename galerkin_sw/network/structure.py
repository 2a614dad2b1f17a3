"""A structure, and the places at which it can stand."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from .. import _checks as check
from ..errors import InputError
from ..operators.boundary.outside import Outside
from ..water.ends.conditions import Level
from ..water.saint_venant import SaintVenant
from .nodes import Node

#: What lies on a side of a structure: a node, or a level with perhaps its concentrations.
Side: TypeAlias = Node | Level | Sequence[Level | Outside]

Method = TypeVar("Method", bound=Callable[..., float])


class Structure(ABC):
    """Passes water between two levels. A subclass supplies `discharge`.

    It joins a `Network` as what `across`, `along` or `between` returns. Whatever its law says, it
    takes no more from a pool, a junction or a reach than that has.

    Attributes
    ----------
    signals : tuple of str
        Its attributes that are numbers or functions of time. The steps follow their corners and
        pulses, and a `traceable` law may call them with its `t`. A dated record always counts.
    gravity : float
        In a network it is that of the reaches.

    Examples
    --------
    >>> class Pipe(gsw.Structure):
    ...     def discharge(self, t, up, down):
    ...         return 0.5 * (up - down)
    >>> tank = gsw.Storage(area=100.0, inflow=1.0)
    >>> net = gsw.Network({"tank": tank, "pipe": Pipe().between(tank, gsw.Level(3.0))})
    >>> print(f"{gsw.steady_state(net)['tank'].level:.2f}")
    5.00
    """

    signals: tuple[str, ...] = ()
    gravity = 9.81

    @abstractmethod
    def discharge(self, t: float, up: float, down: float) -> float:
        """Return the flow in m³/s from the side `up` to the side `down`, given their levels.

        It is negative if the water runs back. It should be continuous, and neither fall as `up`
        rises nor rise as `down` does. A network makes it linear within a millimetre of equal
        levels, so it may hold their square root. The method may be `traceable`.
        """

    def lowest_opening(self) -> float | None:
        """Return the level below which nothing passes, if it has one. No bed may be above that."""
        return None

    def across(self, reach: SaintVenant, x: float) -> Across:
        """Place it across a reach, with `up` on its left. Several at one place are side by side."""
        return Across(self, _checked_reach(reach), check.number(x, "The structure's x"))

    def along(self, reach: SaintVenant, start: float, end: float, *, into: Side) -> Along:
        """Place it in the bank of a reach, which is its side `up`.

        Each metre passes its share of the `discharge` for the level there. Water leaves with its
        velocity, and comes back with none.
        """
        first, last = sorted(check.number(x, "The structure's x") for x in (start, end))
        if first == last:
            raise InputError(f"A structure along a reach needs a length, but both x are {first:g}.")
        return Along(self, _checked_reach(reach), first, last, _checked_side(into))

    def between(self, up: Side, down: Side) -> Between:
        """Place it between two nodes, or between a node and a `Level`.

        A pair ``(Level(...), Outside(salt=30.0))`` gives the concentrations at that level.
        """
        sides = _checked_side(up), _checked_side(down)
        if up is down or not any(isinstance(side, Node) for side in sides):
            raise InputError(
                "A structure stands between two different nodes, or a node and a Level, but got "
                f"{up} and {down}."
            )
        return Between(self, *sides)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def smooth(discharge: Method) -> Method:
    """Mark a law whose slope is finite at equal levels, so that a network need not ease it."""
    discharge.is_smooth = True  # type: ignore[attr-defined]
    return discharge


def has_finite_slopes(structure: Structure) -> bool:
    """Tell whether a structure's law is marked `smooth`. An override does not inherit that."""
    return getattr(structure.discharge, "is_smooth", False)


class Outer(NamedTuple):
    """Water outside a network, with a given level."""

    level: Level
    outside: Outside | None


class Across(NamedTuple):
    """A structure that cuts a reach."""

    structure: Structure
    reach: SaintVenant
    x: float


class Along(NamedTuple):
    """A structure in the bank of a reach."""

    structure: Structure
    reach: SaintVenant
    start: float
    end: float
    into: Node | Outer


class Between(NamedTuple):
    """A structure between two nodes, or a node and the outside."""

    structure: Structure
    up: Node | Outer
    down: Node | Outer


Placed: TypeAlias = Across | Along | Between


def _checked_reach(reach: SaintVenant) -> SaintVenant:
    return check.instance(reach, SaintVenant, "reach", "SaintVenant(space), and not its name")


def _checked_side(side: Any) -> Node | Outer:
    if isinstance(side, Node):
        return side
    level, outside = side if isinstance(side, tuple | list) and len(side) == 2 else (side, None)
    if not (isinstance(level, Level) and isinstance(outside, Outside | None)):
        raise InputError(
            "A side of a structure is a Junction, a Storage or a Level, but got "
            f"{check.show(side)}. For a reach, give it a Junction as its end, and pass that."
        )
    return Outer(level, outside)
