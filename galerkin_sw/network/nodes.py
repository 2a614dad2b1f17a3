"""The places at which reaches and structures meet."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from .. import _checks as check
from .._immutable import Immutable
from .._types import Data
from ..errors import InputError
from ..io.tabulated import Tabulated, as_record
from ..operators.signals import checked_signal
from ..water.ends.conditions import End, EndTraits
from ..water.ends.edge import Edge


class Node(Immutable, End):
    """An end of any reaches, whose water only their `Network` can find."""

    end_traits = EndTraits(is_joined=True)

    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Refuse to serve a reach by itself.

        :meta private:
        """
        raise InputError(
            f"This reach ends in {self}, so it cannot run by itself. Put it in a Network with "
            "all else that meets there, and run that."
        )


class Junction(Node):
    """A node without volume. Pass it as the `left` or the `right` end of each reach that it joins.

    The discharges add up to zero. A branch that arrives faster than its waves, or from above the
    others, falls in freely, and one that is dry takes water once the level is above its bed.

    Parameters
    ----------
    head : "level" or "energy"
        What the branches have in common: η, or η + u²/2g. Equal energy suits a change of width
        with no loss, and equal level a confluence at which the velocity head is lost.
    """

    _fixed = ("head",)

    def __init__(self, head: Literal["level", "energy"] = "level") -> None:
        if not (isinstance(head, str) and head in ("level", "energy")):
            raise InputError(f"head must be 'level' or 'energy', but is {check.show(head)}.")
        self.head = head

    def __repr__(self) -> str:
        return "Junction()" if self.head == "level" else "Junction(head='energy')"


class Storage(Node):
    """A level pool, such as a pond, a polder or a lake. It can be an end of any reaches.

    Water arrives from a reach at the pool's level, and leaves into one with the pool's level as
    its energy. Tracers are well mixed. Nothing is taken from a pool that is empty.

    Parameters
    ----------
    area : float or Tabulated
        That of the surface in m², or beside reaches of unit width its length. A table gives it by
        the level, and its first level is the bed. Above its last there are walls.
    bed : float, optional
        The level of the empty pool, if the area is a number. It is 0 by default.
    inflow : float, callable or Tabulated, optional
        In m³/s, and negative for a loss. A record may have dates.
    carries : mapping, optional
        The concentration of some tracers in that inflow, as for an `Inflow`.
    """

    _fixed = ("area", "bed", "inflow", "carries")

    def __init__(
        self,
        area: float | Tabulated,
        bed: float | None = None,
        *,
        inflow: Data = 0.0,
        carries: Mapping[str, Data] | None = None,
    ) -> None:
        area = as_record(area)
        if isinstance(area, Tabulated):
            self.area: float | Tabulated = _checked_table(area, bed)
            self.bed = float(area.x[0])
        else:
            self.area = check.positive(area, "A Storage's area, unless it is Tabulated by level,")
            self.bed = 0.0 if bed is None else check.number(bed, "A Storage's bed")
        if not isinstance(carries, Mapping | None):
            raise InputError(f"carries must be a dict by tracer, but is {check.show(carries)}.")
        given = (carries or {}).items()
        self.inflow = checked_signal(inflow, "The Storage's inflow")
        self.carries = {name: checked_signal(v, f"The Storage's {name}") for name, v in given}

    def __repr__(self) -> str:
        return f"Storage(bed={self.bed:g})"


def _checked_table(area: Tabulated, bed: float | None) -> Tabulated:
    if bed is not None and bed != area.x[0]:
        raise InputError(
            f"The table of a Storage's area starts at the level {area.x[0]:g}, which is its bed. "
            f"Leave out bed={check.show(bed)}."
        )
    if area.y.min() < 0 or not area.y[-1] > 0:
        raise InputError(
            f"A Storage's area must not be negative, nor end at 0, but has {area.y.min():g}. Give "
            "the levels as x and the areas as y."
        )
    return area
