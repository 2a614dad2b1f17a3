"""The layout of a network's states, and the numbers that they read from its nodes."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Array
from ..io.calendars import Calendar
from ..kernels.schedule.workspace import Row
from ..operators.signals import require_one_origin
from .coupling.assembly import Assembly
from .coupling.places import Place, Pool
from .nodes import Node
from .state import NetworkLayout, ReachLayout
from .structure import Across, Along


class Description:
    """Turns an assembly into what outlasts it.

    Attributes
    ----------
    layout : NetworkLayout
    """

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        topology = assembly.topology
        # Each reading is the sum of some numbers, and at least some floor.
        meters: dict[str, dict[str, tuple[list[Row], float]]] = {}
        for name, node in topology.nodes.items():
            place = assembly.nodes[node]
            meters[name] = {"level": _level_of(place)}
            if isinstance(place, Pool):
                rows = {"volume": place.volume, **place.concentrations}
                meters[name] |= {key: ([row], -np.inf) for key, row in rows.items()}
        for name, links in assembly.structures.items():
            meters[name] = {"discharge": ([link.flow for link in links], -np.inf)}
            if not isinstance(topology.structures[name], Along):
                meters[name] |= dict(
                    zip(("up", "down"), map(_level_of, links[0].sides), strict=True)
                )
        sums = [each for meter in meters.values() for each in meter.values()]
        self._values = [row.values for rows, _ in sums for row in rows]
        self._starts = np.cumsum([0, *(len(rows) for rows, _ in sums)])[:-1]
        self._floors = np.array([floor for _, floor in sums])

        keys = {name: list(meter) for name, meter in meters.items()}
        openings = {name: p.structure.lowest_opening() for name, p in topology.structures.items()}
        sills = {name: float(sill) for name, sill in openings.items() if sill is not None}
        places = self._sites(), sills, self._joints()
        self.layout = NetworkLayout(self._reaches(), keys, *places, self._calendar())

    def readings(self) -> Array:
        """Return the numbers as the nodes were last solved."""
        if not self._values:
            return np.empty(0)
        return np.maximum(np.add.reduceat(np.concatenate(self._values), self._starts), self._floors)

    def _reaches(self) -> dict[str, ReachLayout]:
        layouts = {}
        for name, reach in self._assembly.topology.reaches.items():
            pieces = self._assembly.reaches[name]
            is_outer = [not isinstance(end, Node) for end in (reach.left, reach.right)]
            own = [piece.layout for piece in pieces]
            layouts[name] = ReachLayout(name, own, pieces[0].span.start, is_outer)
        return layouts

    def _sites(self) -> dict[str, list[list[Any]]]:
        topology = self._assembly.topology
        ends: dict[object, list[list[Any]]] = {}
        for node, name, side in topology.ends():
            x = float(topology.reaches[name].space.nodes[-side])
            ends.setdefault(node, []).append([name, x, x])
        sites = {name: ends.get(node, []) for name, node in topology.nodes.items()}
        for name, placed in topology.structures.items():
            if isinstance(placed, Across):
                sites[name] = [[topology.name_of(placed.reach), placed.x, placed.x]]
            elif isinstance(placed, Along):
                sites[name] = [[topology.name_of(placed.reach), placed.start, placed.end]]
            else:
                sides = (side for side in placed if isinstance(side, Node))
                sites[name] = [site for side in sides for site in ends.get(side, [])]
        return sites

    def _joints(self) -> list[list[Any]]:
        topology = self._assembly.topology
        labels = {node: k for k, node in enumerate(topology.titles)}
        for placed in topology.structures.values():
            tied = {labels[side] for side in placed if isinstance(side, Node)}
            if len(tied) > 1:
                labels = {node: min(tied) if k in tied else k for node, k in labels.items()}
        return [[name, side, labels[node]] for node, name, side in topology.ends()]

    def _calendar(self) -> Calendar | None:
        """Return the calendar of all records, which each reach then has too."""
        assembly = self._assembly
        dated = dict(assembly.board.time_data.dated)
        calendars = list(assembly.board.calendars)
        for piece in assembly.pieces:
            own = piece.scheme.time_data.dated.items()
            dated |= {f"{title} in {piece.name!r}": record for title, record in own}
            calendars += piece.layout.calendars
        require_one_origin(dated)
        distinct = list(dict.fromkeys(calendars))
        for piece in assembly.pieces:
            piece.layout.calendars[:] = distinct
        return Calendar(distinct[0].origin) if len(distinct) > 1 else next(iter(distinct), None)


def _level_of(place: Place) -> tuple[list[Row], float]:
    return [place.head], place.bed
