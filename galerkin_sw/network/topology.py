"""What a network is made of, and the checks that it all fits together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from .. import _checks as check
from ..errors import InputError, warn
from ..operators.auxiliary.names import auxiliary_names
from ..operators.interfaces import Law
from ..spaces.quadrature import SIDES
from ..water.saint_venant import SaintVenant
from ..water.set_up import set_up_of
from .nodes import Junction, Node, Storage
from .structure import Across, Along, Between, Placed, Structure

#: By how much a sill may be below its bed, as a share of a cell: 1 mm in 100 m, as in rounding.
SILL_SLACK = 1e-5

#: How far beside a place, as a share of a cell, the bed is that of one side of any step there.
BESIDE = 1e-9

Kind = TypeVar("Kind")


class Topology:
    """The members of a network by their kinds, once they have been checked.

    Attributes
    ----------
    reaches, nodes, structures : dict
        By their names. A junction need not have one.
    titles : dict
        What messages call each node.
    gravity : float or None
        That of the reaches.
    """

    def __init__(self, members: Mapping[str, Any]) -> None:
        _require_members(members)
        self.reaches = _of_kind(members, SaintVenant)
        self.nodes: dict[str, Node] = _of_kind(members, Node)
        self.structures = {name: m for name, m in members.items() if isinstance(m, Placed)}
        self.gravity = next((reach.gravity for reach in self.reaches.values()), None)
        self.titles = {node: repr(name) for name, node in self.nodes.items()}
        for node, where in self._meetings():
            self.titles.setdefault(node, f"the {type(node).__name__} at {where}")
        self._check_reaches()
        self._check_nodes()
        for name, placed in self.structures.items():
            self._check_place(name, placed)

    def name_of(self, reach: SaintVenant) -> str | None:
        """Return the name of a reach, if it is a member."""
        return next((name for name, own in self.reaches.items() if own is reach), None)

    def cut_at(self, placed: Across) -> float:
        """Return where a structure cuts its reach, together with any that round-off sets apart."""
        slack = check.round_off(*placed.reach.space.nodes[[0, -1]])
        across = (other for other in self.structures.values() if isinstance(other, Across))
        places = (other.x for other in across if other.reach is placed.reach)
        return next(x for x in places if abs(x - placed.x) <= slack)

    def ends(self) -> Iterator[tuple[Node, str, int]]:
        """Yield the node, the reach and the side of each end that is at a node."""
        for name, reach in self.reaches.items():
            for side, end in enumerate((reach.left, reach.right)):
                if isinstance(end, Node):
                    yield end, name, side

    def _meetings(self) -> Iterator[tuple[Node, str]]:
        """Yield a node for each end of a reach and each side of a structure that is at one."""
        for node, name, side in self.ends():
            yield node, f"the {SIDES[side]} end of {name!r}"
        for name, placed in self.structures.items():
            yield from ((side, f"a side of {name!r}") for side in placed if isinstance(side, Node))

    def _check_reaches(self) -> None:
        cut = {id(p.reach) for p in self.structures.values() if not isinstance(p, Between)}
        joined = {name for _, name, _ in self.ends()}
        for name, reach in self.reaches.items():
            if reach.space.periodic:
                raise InputError(f"{name!r} is periodic. For a ring, join its ends in a Junction.")
            if reach.gravity != self.gravity:
                raise InputError(
                    f"{name!r} has the gravity {reach.gravity:g}, and another reach {self.gravity}."
                )
            if set_up_of(reach).dispersion and (name in joined or id(reach) in cut):
                raise InputError(
                    f"{name!r} has dispersion, which cannot pass a node or a structure. Leave it "
                    "out, or run that reach by itself."
                )
            if auxiliary_names(cast(Law, reach))[0]:
                raise InputError(f"{name!r} has auxiliary fields, which a Network does not take.")

    def warn_of_unit_widths(self) -> None:
        """Warn if only some reaches have a section."""
        bare = [name for name, reach in self.reaches.items() if not set_up_of(reach).section]
        if 0 < len(bare) < len(self.reaches):
            warn(f"Unlike the others, {bare} have no section, so they count as 1 m wide.")

    def _check_nodes(self) -> None:
        meetings = Counter(node for node, _ in self._meetings())
        at_ends = {node for node, _, _ in self.ends()}
        for node, title in self.titles.items():
            title = title[0].upper() + title[1:]
            if isinstance(node, Storage) and node not in self.nodes.values():
                raise InputError(f"{title} is not in the network. Add it under a name.")
            if not meetings[node]:
                raise InputError(
                    f"Nothing joins {title}. Make it an end of a reach or a side of a structure, "
                    "or leave it out."
                )
            if isinstance(node, Junction) and node not in at_ends:
                raise InputError(
                    f"{title} joins no reach. Between structures alone, use a Storage."
                )
            if isinstance(node, Junction) and meetings[node] == 1:
                raise InputError(
                    f"{title} is a loose end, since nothing else in the network meets it. Add what "
                    "does, or give that reach another end, such as Wall()."
                )

    def _check_place(self, name: str, placed: Placed) -> None:
        beds = [bed for side in placed if isinstance(side, Node) for bed in self._beds_at(side)]
        if not isinstance(placed, Between):
            beds.append(self._bed_in_the_reach(name, placed))
        sill = placed.structure.lowest_opening()
        for bed, slack, where in beds:
            if sill is not None and sill < bed - slack:
                raise InputError(
                    f"{name!r} opens at the level {sill:g}, which is below the bed of {bed:.6g} at "
                    f"{where}. Give a level on the datum of the bed, and not a height above it."
                )

    def _beds_at(self, node: Node) -> list[tuple[float, float, str]]:
        """Return the lowest bed at a node, its slack and its name."""
        if isinstance(node, Storage):
            return [(node.bed, 0.0, self.titles[node])]
        ends = ((self.reaches[name], side) for end, name, side in self.ends() if end is node)
        beds = [_bed(reach, reach.space.nodes[[-side]]) for reach, side in ends]
        return [(*min(beds), self.titles[node])]

    def _bed_in_the_reach(self, name: str, placed: Across | Along) -> tuple[float, float, str]:
        """Return the highest bed at a structure, its slack and its name."""
        reach = placed.reach
        own = self.name_of(reach)
        if own is None:
            raise InputError(f"The reach of {name!r} is not in the network. Add it under a name.")
        first, last = reach.space.nodes[[0, -1]]
        slack = check.round_off(first, last)
        if isinstance(placed, Across):
            x = placed.x + BESIDE * reach.space.widths.min() * np.array([-1.0, 1.0])
            place = f"x = {placed.x:g}"
            is_inside = first + slack < placed.x < last - slack
        else:
            x = np.linspace(placed.start, placed.end, 101).clip(first, last)
            place = f"x = {placed.start:g} to {placed.end:g}"
            is_inside = first - slack <= placed.start and placed.end <= last + slack
        if not is_inside:
            raise InputError(
                f"{name!r} is at {place}, which is not inside {own!r}, [{first:g}, {last:g}]. At "
                "an end, give the reach a Junction, and place the structure between that and more."
            )
        return *_bed(reach, x), f"{place} in {own!r}"


def _bed(reach: SaintVenant, x: Any) -> tuple[float, float]:
    """Return the highest true bed at some places, and its slack."""
    bed = check.sample(set_up_of(reach).bed, x, "The bed")
    return float(bed.max()), SILL_SLACK * float(reach.space.widths.max())


def _of_kind(members: Mapping[str, Any], kind: type[Kind]) -> dict[str, Kind]:
    return {name: member for name, member in members.items() if isinstance(member, kind)}


def _require_members(members: Mapping[str, Any]) -> None:
    if not (isinstance(members, Mapping) and members):
        raise InputError(
            "A Network takes a dict of reaches, nodes and structures by their names, but got "
            f"{check.show(members)}."
        )
    names: dict[int, str] = {}
    for name, member in members.items():
        check.instance(name, str, "Each name in a Network", "'main'")
        if isinstance(member, Structure):
            raise InputError(f"{name!r} has no place. Call its across, along or between.")
        if not isinstance(member, SaintVenant | Node | Placed):
            raise InputError(
                f"{name!r} must be a SaintVenant, a Junction, a Storage or a structure in its "
                f"place, but is {check.show(member)}."
            )
        if names.setdefault(id(member), name) != name:
            raise InputError(f"{names[id(member)]!r} and {name!r} are one object; make two.")
