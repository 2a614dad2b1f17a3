"""A diffusive-wave model of a network, whose steady state is easy to find.

It has a level at each node of the meshes, and between two of them the flow that their fall drives
against friction. Each flow rises with the level that it comes from, so the system is monotone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import TINY, Array, Indices, Mask
from ..errors import InputError
from ..water.first_guess import given_at
from .coupling.assembly import Assembly
from .coupling.banks import Bank
from .coupling.pieces import Piece
from .coupling.places import GivenLevel, Place, Pool
from .depth_tables import DEPTHS, THIN, CellTables, PieceTables, looked_up

#: The most steps in pseudo-time. Most networks take 60.
MAX_STEPS = 400

#: The share of the depth by which a step should move the levels. Longer ones never settle over the
#: pools and riffles of a surveyed river.
TARGET_CHANGE = 0.25

#: The share of the depth by which no level moves once it has settled.
SETTLED = 1e-5

#: The share of the greatest flow below which water counts as still.
STILL = 1e-4

#: The fall below which a flow is linear in it, as a share of the depth.
SMALL_FALL = 1e-7


class Flows(NamedTuple):
    """The flows along the edges, and by how much more each of their sides loses as it rises."""

    flow: Array
    by_first: Array
    by_second: Array


class SteadyFlow(NamedTuple):
    """The levels of the places, the flows along the edges, and the flow that counts as none."""

    levels: Array
    flows: Array
    least_flow: float


class DiffusiveWave:
    """The places of a network, and the edges between them: cells, and then links.

    Attributes
    ----------
    place_of : dict
        The number of each node's place, and of that of a given level.
    """

    def __init__(self, assembly: Assembly, t: float) -> None:
        self._assembly = assembly
        self._t = t
        assembly.board.time_data.set(t, raw=True)
        for link in assembly.links:  # or a piece would count what it last spilt among its sources
            link.flow.values[0] = 0.0
        sides = dict.fromkeys(side for link in assembly.links for side in link.sides)
        given = [side for side in sides if isinstance(side, GivenLevel)]
        nodes: list[Place] = [*assembly.nodes.values(), *given]
        self.place_of = {node: k for k, node in enumerate(nodes)}
        beds = [node.bed for node in nodes]

        joined: dict[tuple[Piece, int | None], int] = {
            (port.piece, port.side): self.place_of[port.node] for port in assembly.ports
        }
        self._piece_tables: dict[Piece, PieceTables] = {}
        self._places: dict[Piece, Indices] = {}
        for piece in assembly.pieces:
            tables = self._piece_tables[piece] = PieceTables(piece, t)
            ends = [0, *[None] * (piece.space.cells - 1), 1]
            places = []
            for side, bed in zip(ends, tables.bed.tolist(), strict=True):
                places.append(joined.get((piece, side), len(beds)))
                if (piece, side) not in joined:
                    beds.append(bed)
            self._places[piece] = np.array(places)
        self._bed = np.array(beds)
        self._tables = CellTables(list(self._piece_tables.values()), list(self._places.values()))
        self._add_data(nodes)
        self._add_edges()

    def settled(self) -> SteadyFlow:
        """Return the steady flow. Water that nothing feeds is taken away, and leaves -inf."""
        levels, depth = self._first_levels()
        step = 1.0
        for _ in range(MAX_STEPS):
            change = self._change(levels, step)
            depths = np.maximum(levels - self._bed, 0.0)
            most = np.where(self._is_free, np.maximum(depths / 2, depth / 4), 0.0)
            least = np.where(self._is_free, -0.7 * np.maximum(depths, self._slack), 0.0)
            levels = levels + change.clip(least, most)
            size = (abs(change) / np.maximum(depths, depth)).max()
            if size <= SETTLED and step > 1e9:
                break
            step = min(step * np.clip(TARGET_CHANGE / (size + TINY), 0.25, 2.0), 1e12)
        return self._without_puddles(levels)

    def at_the_ends(self, piece: Piece, steady: SteadyFlow) -> tuple[Array, Array]:
        """Return the levels at the two ends of a piece, and the inflows there."""
        first = self._tables.starts[list(self._places).index(piece)]
        flows = steady.flows[first:][: piece.space.cells]
        gains = self._piece_tables[piece].gains
        inflows = np.array([flows[0] - gains[0], -flows[-1] - gains[-1]])
        inflows[abs(inflows) <= steady.least_flow] = 0.0
        levels = steady.levels[self._places[piece]]
        wet = np.where(levels > self._piece_tables[piece].bed, levels, -np.inf)
        return wet[[0, -1]], inflows

    def _add_data(self, nodes: list[Place]) -> None:
        """Note the given inflows, the given levels and the outlets."""
        size = self._bed.size
        self._gains = np.zeros(size)
        self._given = np.full(size, np.nan)
        self._slack = np.zeros(size)  # by how much a head may sink below its bed
        self._outlets: list[tuple[int, Array]] = []
        for k, node in enumerate(nodes):
            if isinstance(node, GivenLevel):
                self._given[k] = self._bed[k] = node.head.values[0]
            elif isinstance(node, Pool):
                self._gains[k] = node.inflow.values[0]
            else:
                self._slack[k] = node.drying_depth / 4
        open_ends = []
        for piece, places in self._places.items():
            np.add.at(self._gains, places, self._piece_tables[piece].gains)
            for side, end in enumerate(piece.boundary.ends):
                given = given_at(end, self._t)
                if end.end_traits.is_joined or end.end_traits.is_wall:
                    continue
                if "q" in given:
                    self._gains[places[-side]] += (1 - 2 * side) * given["q"]
                elif "eta" in given:
                    self._given[places[-side]] = max(given["eta"], self._bed[places[-side]])
                else:
                    open_ends.append((piece, side))
        self._is_free = np.isnan(self._given)
        if self._is_free.all() and not self._gains.any() and not open_ends:
            raise InputError(
                "Nothing says how much water this network holds. Give a state with that much as "
                "guess=."
            )
        for piece, side in open_ends:
            rating = self._piece_tables[piece].rating(side, self._t, self._gains.clip(0).sum())
            self._outlets.append((self._places[piece][-side], rating))

    def _add_edges(self) -> None:
        """Make the matrices that give the levels on the two sides of each edge."""
        tables = self._tables
        size = self._bed.size
        self._sides = []
        for side, places in enumerate(tables.places):
            rows = list(range(places.size))
            columns = places.tolist()
            weights = [1.0] * places.size
            for row, link in enumerate(self._assembly.links, places.size):
                for column, weight in self._weights_of(link.sides[side]):
                    rows.append(row)
                    columns.append(column)
                    weights.append(weight)
            shape = places.size + len(self._assembly.links), size
            self._sides.append(sparse.csr_array((weights, (rows, columns)), shape))
        self._to_gains = sparse.csr_array((self._sides[1] - self._sides[0]).T)
        self._answers = self._assembly.board.program()
        for link in self._assembly.links:
            self._answers.scalars(link.answer, link.physics)

    def _weights_of(self, place: Place) -> list[tuple[int, float]]:
        if not isinstance(place, Bank):
            return [(self.place_of[place], 1.0)]
        nodes = place.piece.space.nodes
        cell = int(nodes[1:-1].searchsorted(place.inside.x))
        share = (place.inside.x - nodes[cell]) / (nodes[cell + 1] - nodes[cell])
        before, after = self._places[place.piece][cell:][:2].tolist()
        return [(before, 1 - share), (after, share)]

    def _first_levels(self) -> tuple[Array, float]:
        """Return levels at which all reaches are wet and all pools empty, and a typical depth."""
        given = self._given[~self._is_free]
        flow = abs(self._gains).sum()
        depth = 2 * self._tables.critical_depth(flow) if flow else 0.0
        depth = depth or max(given.max(initial=-np.inf) - self._bed.min(), 0.0) / 10 or DEPTHS[0]
        levels = np.where(self._is_free, self._bed + depth, self._given)
        for pool in self._assembly.pools:
            levels[self.place_of[pool]] = pool.bed
        return levels, depth

    def _flows(self, levels: Array) -> Flows:
        first, second = (side @ levels for side in self._sides)
        count = self._tables.places[0].size
        links = self._assembly.links
        for link, *heads in zip(links, first[count:], second[count:], strict=True):
            for side, head in zip(link.sides, heads, strict=True):
                side.head.values[0] = head
        self._answers.run()
        # Twice the slope of a square root is its secant, with which no step overshoots.
        rows = [(link.flow, *link.slopes) for link in links]
        of_links = np.reshape([row.values[0] for each in rows for row in each], (-1, 3)) * [1, 2, 2]
        of_cells = self._tables.flows(first[:count], second[:count], SMALL_FALL)
        return Flows(*np.hstack([of_cells, of_links.T]))

    def _change(self, levels: Array, step: float) -> Array:
        """Return the change in a linearly implicit Euler step."""
        from scipy.sparse.linalg import spsolve  # slow to import

        flows = self._flows(levels)
        depths = levels - self._bed
        # What is taken off fades as a place runs dry.
        wetness = np.clip(depths / THIN, 0.0, 1.0)
        taken = np.maximum(-self._gains, 0.0)
        gains = self._to_gains @ flows.flow + self._gains + taken * (1 - wetness)
        diagonal = self._surfaces(levels) / step + taken * (wetness < 1) / THIN
        for place, rating in self._outlets:
            flow, slope = looked_up(rating[None], depths[[place]])
            gains[place] -= flow[0]
            diagonal[place] += slope[0]
        first, second = self._sides
        slopes = first * flows.by_first[:, None] - second * flows.by_second[:, None]
        matrix = sparse.csr_array(sparse.diags(diagonal) - self._to_gains @ slopes)
        free = np.flatnonzero(self._is_free)
        change = np.zeros(levels.size)
        change[free] = spsolve(matrix[free][:, free].tocsc(), gains[free])
        return np.nan_to_num(change)

    def _surfaces(self, levels: Array) -> Array:
        surfaces = self._tables.surfaces(levels) + TINY
        for pool in self._assembly.pools:
            k = self.place_of[pool]
            surfaces[k] += pool.basin.surface(pool.basin.volume(levels[k]))[1]
        return surfaces

    def _without_puddles(self, levels: Array) -> SteadyFlow:
        """Empty the still places that no other water would run into."""
        flows = abs(self._flows(levels).flow)
        greatest = flows.max(initial=0.0)
        least_flow = STILL * max(greatest, abs(self._gains).max())
        if greatest <= self._tables.noise(levels, SMALL_FALL) and not self._gains.any():
            least_flow = np.inf
        through = abs(self._to_gains) @ flows + abs(self._gains)
        is_fed: Mask = (through > least_flow) | ~self._is_free
        while True:
            emptied = np.where(is_fed, levels, self._bed - 4 * self._slack)
            is_reached = ~is_fed & (self._to_gains @ self._flows(emptied).flow > 0)
            if not is_reached.any():
                break
            is_fed = is_fed | is_reached
        return SteadyFlow(np.where(is_fed, levels, -np.inf), self._flows(emptied).flow, least_flow)
