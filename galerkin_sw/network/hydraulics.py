"""The terms that the laws of structures share. They have no branches, so that they are compiled."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import TINY, Values

#: The fall, as a share of the head, below which a flow is no longer its square root, whose slope
#: is infinite at a reversal. No level moves by over a fifth of this, so 1 mm for a head of 1 m.
SMOOTHING = 5e-3

#: Kirchhoff's contraction of the jet from a slot, π/(π + 2).
CONTRACTION = np.pi / (np.pi + 2)


def heads_over(sill: Values, up: Values, down: Values) -> tuple[Any, Any]:
    """Return the greater and the lesser height of two levels over a sill."""
    high = np.maximum(up, down)
    low = np.minimum(up, down)
    return np.maximum(high - sill, 0.0), np.maximum(low - sill, 0.0)


def torricelli_speed(gravity: float, fall: Values, small: Values) -> Any:
    """Return Torricelli's speed of a fall."""
    return np.sqrt(2 * gravity) * smooth_root(fall, small)


def smooth_root(value: Values, small: Values) -> Any:
    """Return a square root, or below a small value the odd cubic that joins it smoothly."""
    share = np.minimum(value / (small + TINY), 1.0)
    return np.sqrt(np.maximum(value, small)) * share * (5 - share * share) / 4
