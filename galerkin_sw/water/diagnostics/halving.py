"""How far a steady level moves when the cells are halved."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import Array, Mask
from ...operators.state import State
from ...spaces.space import around, samples

#: The shift that matters in a river, in metres. On rough surveys the true error is up to five times
#: the shift, so this leaves none of over 10 cm untold.
IN_A_RIVER = 0.02

#: The same in shallow water: a share of the greatest depth, but no less than a gauge can read.
OF_THE_DEPTH, READABLE = 0.04, 1e-3

#: How much steeper a fall is on halved cells. A step in the level has 2, and a slope or a kink 1.
STEEPENING = 1.5

#: The share of the largest shift that counts as its equal. A pool shifts as one with its control.
NEARLY = 0.9


class Shift(NamedTuple):
    """A change of the level, and the place furthest downstream that has it."""

    size: float
    x: float


def level_shift(state: State, finer: State, is_troubled: Mask) -> Shift | None:
    """Return the largest shift of the level from one state to a finer one, if that matters.

    A jump, a shore and the fall at a weir are a few cells wide on any mesh. So a jump is judged by
    the water on its two sides, and in the other two a level may also be that of a place nearby.
    A fall is told from a steep reach by this: it grows steeper as the cells shrink.

    Parameters
    ----------
    state, finer : State
    is_troubled : ndarray
        Which cells of the first are left to finite volumes.
    """
    space = state.space
    x = samples(finer.space)
    per_cell = 2 * space.degree
    reach = per_cell * (space.degree + 1) // 2  # half the width of a B-spline
    coarse, fine = state["eta"](x), finer["eta"](x)

    nearby = around(space, fine, reach)
    nearest = np.clip(coarse, nearby.min(axis=1), nearby.max(axis=1))
    slopes = around(space, abs(np.gradient([coarse, fine], x, axis=1)), reach).max(axis=-1)
    is_a_fall = slopes[1] > STEEPENING * slopes[0]
    is_dry = ~(state.wet(x) & finer.wet(x))
    is_blurred = is_a_fall | around(space, 1.0 * is_dry, reach).any(axis=1)
    is_blurred &= np.append(np.repeat(is_troubled, per_cell), is_troubled[-1])
    shifts = abs(coarse - np.where(is_blurred, nearest, fine))

    is_a_jump = _is_a_jump(state, x) | _is_a_jump(finer, x)
    shifts[around(space, 1.0 * is_a_jump, reach).any(axis=1) | is_dry] = 0.0
    size = float(shifts.max())
    if not size > np.clip(OF_THE_DEPTH * state.depth(x).max(), READABLE, IN_A_RIVER):
        return None
    places = x[shifts >= NEARLY * size]
    return Shift(size, float(places[-1 if state["q"](places).sum() > 0 else 0]))


def _is_a_jump(state: State, x: Array) -> Mask:
    """Tell where a supercritical flow becomes subcritical."""
    is_fast = state.froude(x) > 1
    before, _, after = around(state.space, 1.0 * is_fast).T > 0
    return np.asarray(is_fast & ~np.where(state["q"](x) > 0, after, before))
