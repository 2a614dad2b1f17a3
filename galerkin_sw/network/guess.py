"""A guess at the steady flow through a network."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..operators.balance_law import part_of
from ..water.ends.conditions import Discharge, End, Level
from ..water.first_guess import FirstGuess
from .coupling.assembly import Assembly
from .coupling.pieces import Piece
from .sketch import Sketch


def first_guess(assembly: Assembly, t: float) -> Array:
    """Return a flat state, in which each piece has the flow and the levels of a `Sketch`."""
    sketch = Sketch(assembly, t)
    levels = sketch.settled()
    y = np.zeros(assembly.span.stop)
    for pool, span in assembly.pools.items():
        y[span.start] = pool.basin.volume(levels[sketch.place_of[pool]])
    for piece in assembly.pieces:
        ends = _ends_for(piece, *sketch.along(piece, levels))
        piece.of(y)[:] = part_of(piece.law, FirstGuess).between(ends, t).coefficients
    return y


def _ends_for(piece: Piece, levels: Array, inflows: Array) -> list[End]:
    """Return ends that give a piece by itself some levels and inflows at its two ends."""
    ends = list(piece.boundary.ends)
    if not inflows.any():  # still water, or none
        return [Level(levels.max())] * 2 if np.ptp(levels) < np.inf else list(map(_level, levels))
    outlet = int(inflows.argmin())
    inlet = 1 - outlet
    if ends[outlet].end_traits.is_joined:
        ends[outlet] = _level(levels[outlet])
    if "q" not in ends[inlet].end_traits.data and not ends[inlet].end_traits.is_wall:
        ends[inlet] = Discharge((1 - 2 * inlet) * inflows[inlet])
    return ends


def _level(level: float) -> Level:
    return Level(max(level, -1e30))
