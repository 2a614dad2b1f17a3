"""Putting the pieces, the places and the links of a network together."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._types import TINY
from ...errors import InputError
from ...kernels import use_compiled
from ...kernels.schedule.operations import Fill
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points, Row, aligned, whole_blocks
from ...operators.balance_law import part_of
from ...water.saint_venant import SaintVenant
from ..cutting import cut_spaces, piece_of
from ..nodes import Junction, Node, Storage
from ..structure import Across, Along, Outer, Placed
from ..topology import Topology
from .banks import Bank, Spills, points_along
from .board import Board
from .junctions import Balance, Group
from .links import DischargeLaw, Link
from .pieces import Piece
from .places import DRYING_SHARE, MAX_DRYING_DEPTH, GivenLevel, Meeting, Place, Pool
from .ports import JoinedEnd, Port


class Assembly:
    """A network, on cells that have been halved some times.

    Its flat state holds the array of each piece, and then the `unknowns` of the nodes: the volume
    that has come in at them, and for each pool its volume and its contents of the tracers.

    Attributes
    ----------
    pieces : list of Piece
    reaches : dict
        The pieces of each reach, by its name.
    tracers : tuple of str
        The further fields of any reach.
    nodes : dict
        The place of each node.
    pools : dict
        The span of each pool's unknowns in the flat state.
    ports, links, banks, groups : list
    structures : dict
        The links of each structure, by its name.
    span : slice
        That of the `unknowns` in the flat state.
    unknowns, rates : ndarray
    blocks : pair of ndarray
        Those two, with the unused entries that compiled loops may run into.
    water, tracing, bounding : Program
        What solves the nodes once the reaches have their levels, what adds to their loads after
        their sweeps, and what finds the `decay`.
    decay, turnover : Row
        Bounds on how fast pools and banks relax, and on the relative rate of any pool's volume.
    """

    def __init__(self, topology: Topology, halvings: int) -> None:
        self.topology = topology
        reaches = topology.reaches
        self._compiled = use_compiled(None) and all(reach.compiled for reach in reaches.values())
        self.board = Board(self._compiled)
        further: list[str] = [name for reach in reaches.values() for name in list(reach.fields)[2:]]
        self.tracers = tuple(dict.fromkeys(further))

        self.pieces: list[Piece] = []
        self.reaches: dict[str, list[Piece]] = {name: [] for name in reaches}
        self._cuts: dict[tuple[str, float], tuple[Junction, Junction]] = {}
        self._ends: list[tuple[Piece, int, Node]] = []
        self._titles = dict(topology.titles)
        for name, reach in reaches.items():
            self._add_reach(name, reach, halvings)
        self._add_nodes()
        self.ports = [Port(self.board, piece, side, self.nodes[n]) for piece, side, n in self._ends]
        for port in self.ports:
            if isinstance(node := port.node, Meeting):
                node.bed = min(node.bed, port.inside.bed)
                own = DRYING_SHARE * port.piece.space.widths.min()
                node.drying_depth = min(node.drying_depth, own, MAX_DRYING_DEPTH)
        self.banks: list[Bank] = []
        self.structures = {n: list(self._links_of(n, p)) for n, p in topology.structures.items()}
        self.links = [link for links in self.structures.values() for link in links]
        self._group_the_junctions()

        self.decay = self.board.number("how fast pools and banks relax")
        self.turnover = self.board.number("how fast any pool fills or drains")
        self.water, self.tracing, self.bounding = (self.board.program() for _ in range(3))
        self._add_water(self.water)
        self._add_tracing(self.tracing)
        self._add_bounding(self.bounding)

    def _add_reach(self, name: str, reach: SaintVenant, halvings: int) -> None:
        placed = self.topology.structures.items()
        cuts = {
            self.topology.cut_at(p): n
            for n, p in placed
            if isinstance(p, Across) and p.reach is reach
        }
        banks = [p for _, p in placed if isinstance(p, Along) and p.reach is reach]
        ends: list[Any] = [reach.left]
        for x in sorted(cuts):
            self._cuts[name, x] = sides = Junction(), Junction()
            self._titles |= dict.fromkeys(sides, repr(cuts[x]))
            ends += sides
        ends.append(reach.right)

        for k, space in enumerate(cut_spaces(reach.space, cuts)):
            own = ends[2 * k : 2 * k + 2]
            joined = [JoinedEnd() if isinstance(end, Node) else None for end in own]
            has_banks = any(p.start < space.nodes[-1] and p.end > space.nodes[0] for p in banks)
            space = space.refined(2**halvings) if halvings else space
            try:
                law = piece_of(reach, space, joined, [Spills()] if has_banks else [])
                vars(law)["compiled"] = self._compiled
                piece = Piece(name, law, self.pieces[-1].span.stop if self.pieces else 0)
            except InputError as error:
                raise InputError(f"In {name!r}: {error}") from error
            piece.scheme.work.scratch = self.board.work.scratch
            self.pieces.append(piece)
            self.reaches[name].append(piece)
            self._ends += [(piece, side, own[side]) for side in (0, 1) if joined[side]]

    def _add_nodes(self) -> None:
        board = self.board
        each = 1 + len(self.tracers)
        count = 1 + each * sum(isinstance(node, Storage) for node in self._titles)
        start = self.pieces[-1].span.stop if self.pieces else 0
        self.span = slice(start, start + count)
        self.blocks = aligned(whole_blocks(count))[None], aligned(whole_blocks(count))[None]
        self.unknowns, self.rates = (block[0, :count] for block in self.blocks)
        self._account = board.entry(self.rates)

        self.nodes: dict[Node, Place] = {}
        self.pools: dict[Pool, slice] = {}
        for node, title in self._titles.items():
            if isinstance(node, Junction):
                self.nodes[node] = Meeting(board, title, self.tracers, node.head == "energy")
            elif isinstance(node, Storage):
                first = 1 + each * len(self.pools)
                own = self.unknowns[first:][:each], self.rates[first:][:each]
                self.nodes[node] = pool = Pool(board, title, self.tracers, node, own, self._account)
                self.pools[pool] = slice(start + first, start + first + each)

    def _links_of(self, name: str, placed: Placed) -> Iterator[Link]:
        law = DischargeLaw(self.board, name, placed.structure, self.topology.gravity)
        if isinstance(placed, Along):
            yield from self._links_along(law, placed)
        elif isinstance(placed, Across):
            reach = str(self.topology.name_of(placed.reach))
            up, down = self._cuts[reach, self.topology.cut_at(placed)]
            yield Link(self.board, law, self.nodes[up], self.nodes[down])
        else:
            yield Link(self.board, law, self._side(law, placed.up), self._side(law, placed.down))

    def _links_along(self, law: DischargeLaw, placed: Along) -> Iterator[Link]:
        into = self._side(law, placed.into)
        for piece in self.reaches[str(self.topology.name_of(placed.reach))]:
            for point in points_along(piece, placed.start, placed.end):
                spills = part_of(piece.law, Spills)
                bank = Bank(self.board, piece, spills, self.tracers, point)
                link = Link(self.board, law, bank, into, bank.length / (placed.end - placed.start))
                spills.flows.append((link.flow, bank.shares))
                self.banks.append(bank)
                yield link

    def _side(self, law: DischargeLaw, side: Node | Outer) -> Place:
        if isinstance(side, Node):
            return self.nodes[side]
        title = f"the Level at {law.name!r}"
        return GivenLevel(self.board, title, self.tracers, side, self._account)

    def _group_the_junctions(self) -> None:
        from scipy.sparse.csgraph import connected_components  # slow to import

        balances: dict[Place, Balance] = {
            node: Balance(node) for node in self.nodes.values() if isinstance(node, Meeting)
        }
        numbers = {node: k for k, node in enumerate(balances)}
        ties = sparse.lil_array((len(balances) + 1,) * 2)
        for port in self.ports:
            if port.node in balances:
                balances[port.node].ports.append(port)
        for link in self.links:
            for side, place in enumerate(link.sides):
                if place in balances:
                    balances[place].links.append((link, side))
            if set(link.sides) <= balances.keys():
                ties[numbers[link.sides[0]], numbers[link.sides[1]]] = 1.0
        groups: dict[int, list[Balance]] = {}
        labels = connected_components(ties, directed=False)[1]
        for label, balance in zip(labels.tolist(), balances.values(), strict=False):
            groups.setdefault(label, []).append(balance)
        self._balances = balances
        self.groups = [Group(self.board, members) for members in groups.values()]

    def _add_water(self, program: Program) -> None:
        program.add(Fill(self.rates, 0.0, []))
        for piece in dict.fromkeys(bank.piece for bank in self.banks):
            program.add(Fill(part_of(piece.law, Spills).gain.values, 0.0, []))
        for pool in self.pools:
            program.scalars(pool.measure)
        for bank in self.banks:
            program.scalars(bank.measure)
        for group in self.groups:
            group.add_solve(program)
        for port in self.ports:
            if port.node not in self._balances:
                program.scalars(port.answer)
                program.scalars(port.deliver)
        for link in self.links:
            if self._balances.keys().isdisjoint(link.sides):
                program.scalars(link.find_flow, link.physics)
            if not self._balances.keys() >= set(link.sides):
                program.scalars(link.deliver)

    def _add_tracing(self, program: Program) -> None:
        for link in self.links:
            if isinstance(bank := link.sides[0], Bank):
                program.scalars(partial(bank.take_momentum, link.flow))
        if not self.tracers:
            return
        for group in self.groups:
            group.add_mixing(program)
        for port in self.ports:
            program.scalars(port.carry)
        for link in self.links:
            program.scalars(link.carry)

    def _add_bounding(self, program: Program) -> None:
        sums: dict[Place, Row] = {}
        for place in (*self.pools, *self.banks):
            sums[place] = self.board.number(f"the conductance at {place.title}")
            program.fill(sums[place])
        program.fill(self.turnover)
        for pool in self.pools:
            program.scalars(partial(_adding, sums[pool], pool.own_conductance))
            program.scalars(partial(_raising, self.turnover, pool.turnover))
        for port in self.ports:
            if port.node in sums:
                program.scalars(partial(_adding, sums[port.node], port.conductance))
        for link in self.links:
            if self._balances.keys().isdisjoint(link.sides):  # so no solve has left its slopes
                program.scalars(link.answer, link.physics)
            link.add_check(program)
            for side, place in enumerate(link.sides):
                if place in sums:
                    in_series = partial(self._in_series, link, side)
                    program.scalars(partial(_adding, sums[place], in_series), link.physics)
        program.fill(self.decay)
        for place, conductance in sums.items():
            program.scalars(partial(_raising, self.decay, partial(_rate, place, conductance)))

    def _in_series(self, link: Link, side: int, w: Points) -> Any:
        """Return a link's conductance, less the share that a junction beyond it takes up."""
        conductance = link.conductance(w, side)
        if beyond := self._balances.get(link.sides[1 - side]):
            return conductance * (1 - link.slopes[1 - side](w) / (beyond.slope(w) + TINY))
        return conductance


def _rate(place: Any, conductance: Row, w: Points) -> Any:
    return conductance(w) / place.surface(w)


def _raising(row: Row, formula: Callable[[Points], Any], w: Points) -> Terms:
    """Raise a maximum."""
    return {row: np.maximum(row(w), formula(w))}


def _adding(row: Row, formula: Callable[[Points], Any], w: Points) -> Terms:
    """Add to a sum."""
    return {(row, 0): formula(w)}
