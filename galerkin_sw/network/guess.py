"""A guess at the steady flow through a network."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..operators.balance_law import part_of
from ..water.ends.conditions import Discharge, End, Level
from ..water.first_guess import FirstGuess
from .coupling.assembly import Assembly
from .coupling.pieces import Piece
from .coupling.ports import BELOW_ANY_BED
from .diffusive_wave import DiffusiveWave


def first_guess(assembly: Assembly, t: float) -> Array:
    """Return a flat state, in which each piece has the flow and the levels of a `DiffusiveWave`."""
    model = DiffusiveWave(assembly, t)
    steady = model.settled()
    y = np.zeros(assembly.span.stop)
    for pool, span in assembly.pools.items():
        y[span.start] = pool.basin.volume(steady.levels[model.place_of[pool]])
    for piece in assembly.pieces:
        levels, inflows = model.at_the_ends(piece, steady)
        ends = _flowing_ends(piece, levels, inflows) if inflows.any() else _still_ends(levels)
        piece.of(y)[:] = part_of(piece.law, FirstGuess).between(ends, t).coefficients
    return y


def _still_ends(levels: Array) -> list[End]:
    """Return ends that hold still water. If both are wet, they share one level."""
    if np.isfinite(levels).all():
        return [Level(levels.max())] * 2
    return [_level(level) for level in levels]


def _flowing_ends(piece: Piece, levels: Array, inflows: Array) -> list[End]:
    """Return ends that pass a flow: a discharge at the inlet, and a level at a joined outlet."""
    ends = list(piece.boundary.ends)
    outlet = int(inflows.argmin())
    if ends[outlet].end_traits.is_joined:
        ends[outlet] = _level(levels[outlet])
    inlet = 1 - outlet
    traits = ends[inlet].end_traits
    if not ("q" in traits.data or traits.is_wall):
        ends[inlet] = Discharge(piece.space.quadrature.ends[inlet].inward * inflows[inlet])
    return ends


def _level(level: float) -> Level:
    return Level(max(level, BELOW_ANY_BED))
