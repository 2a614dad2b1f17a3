"""The warnings of a network, which are those of its reaches under their names."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from ..errors import GalerkinWarning, SimulationError, collected_warnings
from ..integrators.bounds import BoundedState
from ..integrators.diagnostics import Diagnostic, Diagnostics, Observation, Steady
from ..integrators.semidiscretisation import Snapshot
from ..operators.balance_law import part_of
from ..water.diagnostics.halving import HalvingDiagnostic, surviving, unchecked
from .coupling.assembly import Assembly
from .coupling.board import total
from .coupling.pieces import Piece
from .coupling.places import WATER, Pool
from .coupling.programs import JointPrograms

#: What a steady pool may gain, as a share of its flows.
MAX_IMBALANCE = 0.01

#: How fast it may rise besides, in m/s: about a millimetre a day.
MAX_RISE = 1e-8


class NetworkDiagnostics(Diagnostics):
    """Asks each piece, with the nodes solved for the state that it is asked about."""

    def __init__(
        self, assembly: Assembly, programs: JointPrograms, refined: Callable[[], Any]
    ) -> None:
        self._assembly = assembly
        self._pieces = assembly.pieces
        self._programs = programs
        self._refined = refined
        self._read: Array | None = None

    @property
    def likely_cause(self) -> str:
        """The end of the message of a failed run."""
        return "Try smaller steps, and see that each structure's discharge is continuous."

    def checks(self, start: BoundedState) -> list[Diagnostic]:
        """Return the checks of all pieces, and of the pools' tables."""
        checks: list[Diagnostic] = []
        for piece in self._pieces:
            own = piece.system.diagnostics.checks(self._of(piece, start))
            checks += [partial(self._check, piece, check) for check in own]
        pools = self._assembly.pools.items()
        return checks + [_Overflow(pool, span.start) for pool, span in pools]

    def place_of_trouble(self, now: BoundedState) -> str:
        """Say where the waves were fastest."""
        if not self._pieces:
            return super().place_of_trouble(now)
        piece = max(self._pieces, key=lambda piece: self._of(piece, now).fastest)
        place = piece.system.diagnostics.place_of_trouble(self._of(piece, now))
        return f"the fastest waves were in {piece.name!r}, where {place}"

    def gain(self, change: Array) -> Array:
        """Return the water that a change adds around each quadrature point and to each pool."""
        return np.concatenate(list(self._gains(change).values()))

    def unrest(self, changes: Array, size: float) -> str:
        """Say which reach or pool gains or loses the most water."""
        gains = list(map(self._gains, changes))
        worst = max(gains[0], key=lambda key: sum(abs(each[key]).sum() for each in gains))
        if isinstance(worst, Piece):
            own = np.array([worst.of(change) for change in changes])
            return f"in {worst.name!r}, {worst.system.diagnostics.unrest(own, size)}"
        way = "filling" if gains[-1][worst] > 0 else "draining"
        return f"{worst.title} keeps {way}. See that as much can leave it as comes in"

    def review(self, steady: Steady, solve: Callable[[Any], Steady]) -> list[Warning]:
        """Solve again on halved cells, and warn of each reach whose level then moves."""
        self._require_balanced_pools(steady.state)
        if not self._pieces:
            return steady.warnings
        try:
            with collected_warnings(withhold=True):  # those have been given once
                finer = solve(self._refined())
        except Exception as error:  # a user's code may be tied to its mesh in any way
            return unchecked(steady, error)
        found = surviving(steady, finer)
        coarse, fine = (_states_of_the_pieces(each.state) for each in (steady, finer))
        self._solve_the_nodes(steady.state.time, steady.state.coefficients)
        for piece, state, halved in zip(self._pieces, coarse, fine, strict=True):
            halving = part_of(piece.law, HalvingDiagnostic)
            own = halving.compare(state, halved, halving.troubled_cells(state))
            found += [_named(piece, warning) for warning in own]
        return found

    def _require_balanced_pools(self, state: Snapshot) -> None:
        """Refuse a pool that only stays because the stages of a step swing about a jump."""
        self._solve_the_nodes(state.time, state.coefficients)
        w = self._assembly.board.work.entries()
        for pool in self._assembly.pools:
            flows = [port.flow(w) for port in self._assembly.ports if port.node is pool]
            flows += [link.flow(w) for link in self._assembly.links if pool in link.sides]
            through = sum(map(abs, [*flows, pool.inflow(w)]))
            gain = abs(total(pool.gains[WATER], w))
            if gain > MAX_IMBALANCE * through + MAX_RISE * pool.area(w):
                raise SimulationError(
                    f"No level balances the flows of {pool.title}, which differ by {gain:.3g} at "
                    f"{pool.head(w):.4g}. See that each structure's discharge is continuous."
                )

    def _of(self, piece: Piece, now: BoundedState) -> BoundedState:
        with np.errstate(all="ignore"):
            self._solve_the_nodes(now.t, now.y)
            return piece.system.bound(now.t, piece.of(now.y))

    def _solve_the_nodes(self, t: float, y: Array) -> None:
        if y is not self._read:  # all checks of one look share a solve
            self._programs.read(t, y)
            self._read = y

    def _check(self, piece: Piece, check: Diagnostic, look: Observation) -> Any:
        self._solve_the_nodes(look.t, look.y)
        warning = check(look._replace(y=piece.of(look.y)))
        return warning and _named(piece, warning)

    def _gains(self, change: Array) -> dict[Piece | Pool, Array]:
        gains: dict[Piece | Pool, Array] = {}
        for piece in self._pieces:
            weights = piece.space.quadrature.weights.ravel()
            gains[piece] = piece.system.diagnostics.gain(piece.of(change)) * weights
        return gains | {pool: change[span][:1] for pool, span in self._assembly.pools.items()}


class _Overflow:
    """Warns of a pool that has risen above its table."""

    def __init__(self, pool: Pool, unknown: int) -> None:
        self._pool = pool
        self._unknown = unknown

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        level, _ = self._pool.basin.surface(look.y[self._unknown])
        if not level > self._pool.basin.top + self._pool.drying_depth:
            return None
        return GalerkinWarning(
            f"The level of {self._pool.title} is {level:.4g} at t = {look.t:.6g}, and its table of "
            f"areas ends at {self._pool.basin.top:g}. It has walls from there; extend the table."
        )


def _named(piece: Piece, warning: Warning) -> Any:
    return type(warning)(f"In {piece.name!r}: {warning}")


def _states_of_the_pieces(whole: Any) -> list[Any]:
    return [state for reach in whole.layout.reaches.values() for state in reach.states(whole)]
