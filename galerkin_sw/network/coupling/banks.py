"""The side of a reach, where a structure stands along it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..._types import TINY, Array
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points, Row
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.gauss import gauss
from ...water.inflow import Shares
from .board import Board, add, plus
from .pieces import Piece, Probe
from .places import DRYING_SHARE, MAX_DRYING_DEPTH, WATER, Place

#: The Gauss points in each cell. Where the level crosses the crest, they leave about 1%.
POINTS = 3

#: The share of a flow below which a coefficient gets none, in a space whose projections have tails.
NEGLIGIBLE = 1e-9


class Spills(Part):
    """Lets a channel lose and gain water over its banks.

    Attributes
    ----------
    gain : Row
        The loads of that water, which the network sets.
    flows : list
        Each flow that leaves, with the `Shares` in which it does.
    """

    only_brings_water = True

    def attach(self, scheme: Scheme) -> None:
        """Declare the loads."""
        self._fields = len(scheme.layout.fields)
        self.gain = scheme.work.row(On.COEFFICIENTS, "spilt", "the water over the banks", 0.0)
        self.flows: list[tuple[Row, Shares]] = []
        scheme.equations.exchanges.append(self.gain)
        scheme.run.gains.append(self._gained)
        scheme.stability.is_driven = True

    def _gained(self, x: Array, t: float) -> Array:
        """Return for each field how much entered to the left of some places, at the last stage."""
        gained = np.zeros((self._fields, x.size))
        gained[0] = -sum(flow.values[0] * shares(x) for flow, shares in self.flows)
        return gained


class Bank(Place):
    """The water of a piece at one Gauss point, which stands for some length of it.

    Its flow is spread as that of an `Inflow` is, or it would set off a sawtooth.

    Attributes
    ----------
    inside : Probe
    length : float
    shares : Shares
    dofs : list of int
        The coefficients that get its flow.
    """

    def __init__(
        self,
        board: Board,
        piece: Piece,
        spills: Spills,
        tracers: Sequence[str],
        point: tuple[float, float, Shares],
    ) -> None:
        x, self.length, self.shares = point
        super().__init__(board, f"{piece.name!r} at x = {x:.6g}", tracers)
        self.piece = piece
        self.inside = Probe(board, piece, x)
        self.bed = self.inside.bed
        self.drying_depth = min(DRYING_SHARE * self.length, MAX_DRYING_DEPTH)

        quadrature = piece.space.quadrature
        loads = quadrature.integrate(self.shares.density(quadrature.x))
        one = quadrature.fit(np.ones(quadrature.x.shape))
        self.dofs = np.flatnonzero(abs(loads) * quadrature.heights > NEGLIGIBLE).tolist()
        weights = loads[self.dofs] / (loads[self.dofs] @ one[self.dofs])
        rows = {WATER: spills.gain.values}
        rows |= dict(zip(piece.layout.fields[1:], piece.scheme.dy[1:], strict=True))
        self.gains.update({n: board.entries(row, self.dofs, weights) for n, row in rows.items()})

    def measure(self, w: Points) -> Terms:
        """Find the level and the concentrations at a bank."""
        carried = (name for name in self.concentrations if name in self.piece.layout.fields)
        terms = {self.concentrations[name]: self.inside.per_area(w, name) for name in carried}
        return {self.head: self.inside.level(w), **terms}

    def surface(self, w: Points) -> Any:
        """Return the area of the surface that it stands for."""
        _, width = self.inside.section(np.maximum(self.head(w) - self.bed, self.drying_depth))
        return self.length * width + TINY

    def take_momentum(self, flow: Row, w: Points) -> Terms:
        """Let the water that spills take its momentum along."""
        terms: Terms = {}
        add(terms, self.gains["q"], -plus(flow(w)) * self.inside.per_area(w, "q"))
        return terms


def points_along(piece: Piece, start: float, end: float) -> Iterator[tuple[float, float, Shares]]:
    """Yield the place, the weight and the spread of the Gauss points of a stretch in a piece."""
    places, weights = gauss(POINTS)
    for first, last in pairwise(np.unique(piece.space.nodes.clip(start, end)).tolist()):
        shares = Shares((first, last), piece.space)
        for place, weight in zip(places.tolist(), weights.tolist(), strict=True):
            yield first + place * (last - first), weight * (last - first), shares
