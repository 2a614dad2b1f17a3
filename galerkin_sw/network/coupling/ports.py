"""The end of a piece at a node."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as check
from ..._types import EPSILON, TINY
from ...integrators.differences import FORWARD_STEP
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import Points
from ...kernels.tracing.tape import traceable
from ...water.ends import riemann
from ...water.ends.boundary import NO_DEPTH
from ...water.ends.conditions import End, EndTraits
from ...water.ends.edge import Edge
from ...water.ends.riemann import NO_CELERITY, Stream
from ...water.set_up import set_up_of
from .board import Board, add, plus, total
from .pieces import Piece, Probe
from .places import WATER, Meeting, Place, Pool

#: The least depth by which a difference or a step in a head is scaled, as a share of a cell.
LEAST_DEPTH = 1e-6

#: A level at which an end has no water. It is finite, since formulas compute with it.
BELOW_ANY_BED = -1e30

#: The cells that a jet must span to enter at all, and to enter whole. Its jump takes about three.
JET_CELLS = 2.0, 4.0


@dataclass(frozen=True)
class JoinedEnd(End):
    """Passes just the water that its node has found.

    Attributes
    ----------
    eta : float
        The level of the node, for which a channel with sections picks its rectangle.
    rise, inflow : float
        How much deeper the water is than that inside, and its discharge into the channel.
    """

    eta: float = BELOW_ANY_BED
    rise: float = 0.0
    inflow: float = 0.0

    end_traits = EndTraits(("eta", "rise", "inflow"), is_predictable=True, is_joined=True)

    @traceable
    def flow(self, t: float, edge: Edge) -> tuple[float, float]:
        """Return the depth and the velocity that the node has found."""
        assert edge.data
        depth = np.maximum(edge.depth + edge.data["rise"], NO_DEPTH)
        return depth, edge.data["inflow"] / (edge.width * depth + TINY)


class Inside(NamedTuple):
    """The water just inside a port, in its true section."""

    depth: Any
    area: Any
    velocity: Any  #: into the piece


class Answer(NamedTuple):
    """The water at a port, in the rectangle that is equivalent to its section."""

    floor: Any
    width: Any
    inside: Any  #: the depth just inside the piece
    depth: Any
    flow: Any  #: into the piece


class Port:
    """Answers a head at its node with the water that the outgoing wave allows.

    Attributes
    ----------
    inside : Probe
    flow, slope : Row
        The discharge into the piece, and its derivative by the head.
    """

    def __init__(self, board: Board, piece: Piece, side: int, node: Place) -> None:
        self.piece = piece
        self.side = side
        self.node = node
        self._board = board
        self._gravity = piece.law.gravity
        self._end = piece.space.quadrature.ends[side]
        self.inside = Probe(board, piece, self._end.x)
        self._cell = float(piece.space.widths[-side])
        self.least_depth = LEAST_DEPTH * self._cell
        given = piece.boundary.given[side]
        self._eta, self._rise, self.flow = (board.entry(row.values) for row in given.values())
        self.slope = board.number("the slope of a port's flow")
        self._floor, self._width, self._depth = (board.number(n) for n in ("floor", "T", "depth"))
        self.dofs = list(self.inside.dofs)
        self._declare_tracers()

    def answer(self, w: Points) -> Terms:
        """Find the water at a port, for the head at its node."""
        head = self.node.head(w)
        nudge = FORWARD_STEP * self.depth_scale(w, head) + 100 * EPSILON * abs(head)
        within = self._water_inside(w)
        water = self._water(within, head)
        higher = self._water(within, head + nudge)
        return {
            self._eta: self._felt(head),
            self._rise: water.depth - water.inside,
            self.flow: water.flow,
            self.slope: plus(higher.flow - water.flow) / nudge,
            self._floor: water.floor,
            self._width: water.width,
            self._depth: water.depth,
        }

    def depth_scale(self, w: Points, head: Any) -> Any:
        """Return a depth that is typical of the water on either side."""
        return plus(np.maximum(self.inside.level(w), head) - self.inside.bed) + self.least_depth

    def conductance(self, w: Points) -> Any:
        """Return the slope of the flow, or that which it would have if the node drowned it."""
        area = plus(self.inside.area(w))
        return np.maximum(self.slope(w), np.sqrt(self._gravity * area * self._width(w)))

    def speed(self, w: Points) -> Any:
        """Return the speed of the water."""
        return abs(self.flow(w)) / (self._width(w) * self._depth(w) + TINY)

    def energy(self, w: Points) -> Any:
        """Return the level plus the velocity head."""
        return self._floor(w) + self._depth(w) + self.speed(w) ** 2 / (2 * self._gravity)

    def as_a_jet(self, w: Points, flow: Any, speed: Any, energy: Any) -> Terms:
        """Let water enter with at most some speed and energy, if it then pushes harder as a jet."""
        squared = (plus(flow) / (self._width(w) + TINY)) ** 2 / self._gravity
        specific = np.maximum(energy - self._floor(w), NO_DEPTH)
        # The depth solves d + squared / 2d² = specific, a cubic with a closed form.
        cosine = 1 - 27 / 4 * squared / specific**3
        angle = np.arccos(np.clip(cosine, -1.0, 1.0))
        jet = specific / 3 * (1 + 2 * np.cos((angle + 4 * np.pi) / 3))
        jet = np.maximum(jet, flow / (self._width(w) * speed + TINY))
        jet = self._as_the_mesh_holds_it(w, plus(flow), jet, np.cbrt(squared))
        depth = self._depth(w)
        of_the_jet, of_the_pool = (d * d / 2 + squared / (abs(d) + TINY) for d in (jet, depth))
        is_supercritical = (cosine > -1) & (jet > self.least_depth) & (jet**3 < squared)
        is_a_jet = is_supercritical & (of_the_jet > of_the_pool)
        return {self._rise: self._rise(w) + np.where(is_a_jet, jet - depth, 0.0)}

    def deliver(self, w: Points) -> Terms:
        """Take the water of a port from its node."""
        terms: Terms = {}
        add(terms, self.node.gains[WATER], -self.flow(w))
        return terms

    def tracer_flux(self, w: Points, name: str) -> tuple[Any, Any]:
        """Return a and b in the flux a·c - b into the piece, for a concentration c at the node."""
        flow = self.flow(w)
        if name not in self._loads:  # it takes the tracer away, and brings none
            return plus(flow), 0.0
        concentration = self.inside.per_area(w, name)
        entering = plus(flow)
        leaving = plus(-flow) * concentration
        if name not in self._diffusivities:
            return entering, leaving
        # Diffusion has Nitsche's penalty, as at any end where a concentration is given.
        diffusivity = self._diffusivities[name]
        penalty = self._penalty * plus(self.inside.area(w))
        widening = total(self._slopes["eta"], w) - self._bed_slope
        slope = self._end.inward * (total(self._slopes[name], w) - concentration * widening)
        leaving = leaving + diffusivity * (penalty * concentration + slope * (penalty > 0))
        return entering + diffusivity * penalty, leaving

    def carry(self, w: Points) -> Terms:
        """Move the tracers between a node and a piece."""
        terms: Terms = {}
        for name, concentration in self.node.concentrations.items():
            entering, leaving = self.tracer_flux(w, name)
            flux = entering * concentration(w) - leaving
            add(terms, self._loads.get(name, []), flux)
            add(terms, self.node.gains[name], -flux)
        return terms

    def _as_the_mesh_holds_it(self, w: Points, flow: Any, jet: Any, critical: Any) -> Any:
        """Return the depth of a jet, or that which it comes to if it does so within a few cells.

        Its depth rises at the rate (S_f - S_0) / (Fr² - 1), towards the normal depth or on a mild
        slope the critical one, until it jumps.
        """
        boundary = self.piece.boundary
        jet = np.maximum(jet, self.least_depth)
        critical = np.maximum(critical, jet)
        areas = (self._width(w) * depth + TINY for depth in (jet, critical))
        most, least = (boundary.friction_slope(self.side, area, flow) + TINY for area in areas)
        fall = max(-boundary.bed_slopes[self.side], TINY)
        share = np.clip(np.log(most / fall) / (np.log(most / least) + EPSILON), 0.0, 1.0)
        last = jet * (critical / jet) ** share  # as if the friction were a power of the depth

        pool = np.maximum(self._depth(w), critical)
        conjugate = pool / 2 * (np.sqrt(1 + 8 * (critical / pool) ** 3) - 1)
        length = plus(np.minimum(last, conjugate) - jet) * ((critical / jet) ** 3 - 1)
        cells = length / (plus(most - fall) * self._cell + TINY)
        lost = np.clip((JET_CELLS[1] - cells) / np.ptp(JET_CELLS), 0.0, 1.0)
        return jet + lost * (last - jet)

    def _declare_tracers(self) -> None:
        piece = self.piece
        end = self._end
        fields = piece.layout.fields
        loads = zip(fields[2:], piece.scheme.dy[2:], strict=True)
        self._loads = {name: self.inside.at(row) for name, row in loads}
        self._diffusivities = {
            tracer.name: check.sample(tracer.diffusivity, np.array([end.x])).item()
            for tracer in set_up_of(piece.law).tracers
            if tracer.diffusivity
        }
        if self._diffusivities:
            rows = zip(fields, piece.scheme.y, strict=True)
            self._slopes = {n: self._board.entries(row, end.dofs, end.slopes) for n, row in rows}
            self._bed_slope = 0.0 if piece.has_sections else float(piece.bed[end.dofs] @ end.slopes)
            self._penalty = piece.scheme.mass.plain_compliance(end) / 2
            self.dofs = [dof for dof, slope in zip(end.dofs, end.slopes, strict=True) if slope]

    def _felt(self, head: Any) -> Any:
        """Return the head that the piece feels. That of an empty pool sinks to the piece's bed."""
        drop = self.node.bed - self.inside.bed
        if not (isinstance(self.node, Pool) and drop > 0):
            return head
        return head - drop * (1 - self.node.fullness(head))

    def _water_inside(self, w: Points) -> Inside:
        depth = np.maximum(self.inside.level(w) - self.inside.bed, NO_DEPTH)
        area, _ = self.inside.section(depth)
        velocity = self._end.inward * self.inside.per_area(w, "q") * (depth > NO_DEPTH)
        return Inside(depth, area, velocity)

    def _water(self, within: Inside, head: Any) -> Answer:
        gravity = self._gravity
        head = self._felt(head)
        bed = self.inside.bed
        depth, area, velocity = within
        # The channel picks the same rectangle, so that the two agree on the velocity.
        _, width = self.inside.section(depth + plus(head - bed - depth) / 3)
        inside = np.maximum(area / width, NO_DEPTH)
        floor = bed + depth - inside
        arriving = Stream(velocity, np.sqrt(gravity * inside))
        celerity = np.sqrt(np.maximum(gravity * (head - floor), NO_CELERITY**2))
        water = riemann.with_celerity(self._celerity(celerity, arriving), arriving)
        depth = water.c**2 / gravity
        return Answer(floor, width, inside, depth, width * depth * water.u)

    def _celerity(self, still: Any, inside: Stream) -> Any:
        """Return the celerity at the end, from that of still water at the head."""
        if isinstance(self.node, Meeting) and not self.node.by_energy:
            return still
        # The velocity head is that of the outgoing invariant, and at most that of critical flow.
        outgoing = inside.u - 2 * inside.c
        moving = (np.sqrt(plus(3 * still**2 - outgoing**2 / 2)) - outgoing) / 3
        moving = np.clip(moving, np.sqrt(2 / 3) * still, still)
        if isinstance(self.node, Meeting):
            return moving
        return np.where(outgoing + 2 * still > 0, moving, still)
