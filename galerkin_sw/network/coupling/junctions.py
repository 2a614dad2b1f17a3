"""Solving for the heads of junctions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..._types import EPSILON, TINY
from ...errors import InvalidStateError
from ...kernels.schedule.operations import Access
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points
from .board import Board, plus
from .links import Link
from .places import Meeting, Place
from .ports import Port
from .search import NestedSearch

#: Newton's method ends one step after one of this share of the depth, and so at round-off.
CONVERGED = 1e-9

#: Its most steps. A trickle onto dry land takes about 15, since each only divides the depth by 3.
NEWTON_STEPS = 30

#: The share by which the diagonal is raised, for two dry junctions that a structure ties.
DOMINANCE = 1e-9


class Balance:
    """The flows out of one junction.

    Attributes
    ----------
    node : Meeting
    ports : list of Port
    links : list
        Each link, with its side that is here.
    """

    def __init__(self, node: Meeting) -> None:
        self.node = node
        self.ports: list[Port] = []
        self.links: list[tuple[Link, int]] = []

    @property
    def physics(self) -> list[Callable[..., object]]:
        """What must be traceable for `settle` to be compiled: the friction that slows a jet."""
        return [each for port in self.ports for each in port.piece.scheme.equations.helpers]

    def excess(self, w: Points) -> Any:
        """Return how much more leaves than arrives."""
        through_links = sum(link.outflow(w, side) for link, side in self.links)
        return sum(port.flow(w) for port in self.ports) + through_links

    def slope(self, w: Points) -> Any:
        """Return the derivative of that by the head."""
        of_links = sum(link.slopes[side](w) for link, side in self.links)
        return sum(port.slope(w) for port in self.ports) + of_links

    def depth_scale(self, w: Points) -> Any:
        """Return a depth that is typical of all the water that meets here."""
        beyond = (link.sides[1 - side].head(w) for link, side in self.links)
        highest = reduce(np.maximum, beyond, self.node.head(w))
        least = self.node.drying_depth if self.links else 0.0
        return reduce(np.maximum, (port.depth_scale(w, highest) for port in self.ports), least)

    def resolution(self, w: Points, share: float) -> Any:
        """Return a share of that depth, or else the round-off of the head."""
        return share * self.depth_scale(w) + 4 * EPSILON * abs(self.node.head(w))

    def guess(self, w: Points) -> Any:
        """Return the level in the fullest branch. Nothing of an earlier solve is used."""
        most: Any = 0.0
        level: Any = self.node.bed
        for port in self.ports:
            area = port.inside.area(w)
            level = np.where(area > most, port.inside.level(w), level)
            most = np.maximum(most, area)
        return level

    def settle(self, w: Points) -> Terms:
        """Share out what the solve has left, so that no water is lost, and let jets through."""
        scale = self.depth_scale(w)
        weights = [port.slope(w) * scale + abs(port.flow(w)) + TINY for port in self.ports]
        pairs = zip(self.ports, weights, strict=True)
        flows = [port.flow(w) - self.excess(w) * (weight / sum(weights)) for port, weight in pairs]
        terms: Terms = {port.flow: flow for port, flow in zip(self.ports, flows, strict=True)}
        if len(self.ports) > 1:
            speed, energy = self._arriving(w)
            for port, flow in zip(self.ports, flows, strict=True):
                terms |= port.as_a_jet(w, flow, speed, energy)
        return terms

    def mix(self, w: Points) -> Terms:
        """Find the concentrations at a junction, for which as much leaves as arrives."""
        terms: Terms = {}
        for name, row in self.node.concentrations.items():
            fluxes = [port.tracer_flux(w, name) for port in self.ports]
            for link, side in self.links:
                beyond = link.sides[1 - side].concentrations[name](w)
                fluxes.append((plus(link.outflow(w, side)), plus(-link.outflow(w, side)) * beyond))
            leaving, arriving = map(sum, zip(*fluxes, strict=True))
            terms[row] = np.where(leaving > 0, arriving / (leaving + TINY), 0.0)
        return terms

    def _arriving(self, w: Points) -> tuple[Any, Any]:
        """Return the mean speed and energy of what arrives. A structure's water has no speed."""
        head = self.node.head(w)
        flows = {port: plus(-port.flow(w)) for port in self.ports}
        through_links = sum(plus(-link.outflow(w, side)) for link, side in self.links)
        whole = sum(flows.values()) + through_links + TINY
        speed = sum(flow * port.speed(w) for port, flow in flows.items()) / whole
        above = sum(flow * (port.energy(w) - head) for port, flow in flows.items()) / whole
        return speed, head + above


class Group:
    """Junctions that structures tie together, and so are one system of equations.

    Newton's method solves it. Where that fails, as on a flat part of a port's answer, a search
    that cannot fail takes over.
    """

    def __init__(self, board: Board, balances: Sequence[Balance]) -> None:
        self.balances = balances
        self.ports = [port for balance in balances for port in balance.ports]
        self.links = list(dict.fromkeys(link for each in balances for link, _ in each.links))
        self._board = board
        self._steps = board.number("the steps of Newton's method")
        self._is_open = board.number("a junction is not yet solved")
        self._goes_on = board.number("Newton's method goes on")

    def add_solve(self, program: Program) -> None:
        """Add what finds the heads, and the answers of all ports and links to them."""
        answers = self._board.program()
        for port in self.ports:
            answers.scalars(port.answer)
        for link in self.links:
            answers.scalars(link.answer, link.physics)

        program.scalars(self._start)
        with program.repeated_while(self._goes_on):
            program.extend(answers)
            program.scalars(self._improve)
        search = NestedSearch(self._board, self.balances)
        with program.when(self._is_open):
            program.scalars(self._restart)
            search.add_to(program, answers)
            with program.when(search.has_failed):
                program.call(self._refuse, Access())
        for balance in self.balances:
            program.scalars(balance.settle, balance.physics)

    def add_mixing(self, program: Program) -> None:
        """Add what finds the concentrations. Each round takes them one structure further."""
        mixing = self._board.program()
        for balance in self.balances:
            mixing.scalars(balance.mix)
        program.extend(*[mixing] * len(self.balances))

    def _restart(self, w: Points) -> Terms:
        """Guess the heads of some junctions."""
        return {balance.node.head: balance.guess(w) for balance in self.balances}

    def _start(self, w: Points) -> Terms:
        """Begin Newton's method at some junctions."""
        return self._restart(w) | {self._steps: 0.0, self._is_open: 1.0}

    def _improve(self, w: Points) -> Terms:
        """Take a step of Newton's method, unless the last one was small."""
        goes_on = (self._is_open(w) > 0) & (self._steps(w) < NEWTON_STEPS)
        steps = self._newtons_steps(w)
        pairs = list(zip(self.balances, steps, strict=True))
        sizes = (abs(step) / balance.resolution(w, CONVERGED) for balance, step in pairs)
        is_large = np.where(reduce(np.maximum, sizes) > 1, 1.0, 0.0)
        share = np.where(goes_on, reduce(np.minimum, self._safe_shares(w, steps), 1.0), 0.0)
        return {
            **{each.node.head: each.node.head(w) + share * step for each, step in pairs},
            self._steps: self._steps(w) + 1,
            self._is_open: np.where(goes_on, is_large, self._is_open(w)),
            self._goes_on: np.where(goes_on, 1.0, 0.0),
        }

    def _newtons_steps(self, w: Points) -> list[Any]:
        """Solve by Gauss's elimination. The diagonal dominates, so it needs no pivots."""
        count = len(self.balances)
        places: dict[Place, int] = {balance.node: k for k, balance in enumerate(self.balances)}
        rows: list[list[Any]] = []
        for k, balance in enumerate(self.balances):
            excess = balance.excess(w)
            row: list[Any] = [*[0.0] * count, -excess]
            least = abs(excess) / balance.depth_scale(w)
            row[k] = np.maximum((1 + DOMINANCE) * balance.slope(w), least) + TINY
            for link, side in balance.links:
                if (j := places.get(link.sides[1 - side])) is not None:
                    row[j] = row[j] - link.slopes[1 - side](w)
            rows.append(row)
        for k in range(count):
            rows[k] = pivot = [entry / rows[k][k] for entry in rows[k]]
            for j in set(range(count)) - {k}:
                rows[j] = [a - rows[j][k] * b for a, b in zip(rows[j], pivot, strict=True)]
        return [row[-1] for row in rows]

    def _safe_shares(self, w: Points, steps: Sequence[Any]) -> Iterator[Any]:
        """Yield limits on the share of a step that is taken."""
        moves: dict[object, Any] = {}
        for balance, step in zip(self.balances, steps, strict=True):
            moves[balance.node] = step
            yield balance.depth_scale(w) / (abs(step) + TINY)
        # It would hop to and fro across the square root of a fall, so it stops where that is none.
        least = self.balances[0].resolution(w, CONVERGED)
        for link in self.links:
            fall = link.fall(w)
            change = moves.get(link.sides[0], 0.0) - moves.get(link.sides[1], 0.0)
            reverses = (abs(fall) > least) & (fall * (fall + change) < 0)
            yield np.where(reverses, abs(fall) / (abs(change) + TINY), 1.0)

    def _refuse(self) -> None:
        """Say that there is no solution."""
        names = " and ".join(dict.fromkeys(repr(link.law.name) for link in self.links))
        raise InvalidStateError(
            f"no level balances the flows at {self.balances[0].node.title}. The discharge of "
            f"{names or 'each branch'} must not fall as the level on its own side rises"
        )
