"""Finding a shoreline that a spline has spread over a few cells.

A B-spline is nearly a Gaussian. So on an even slope the spline's depth is the mean of the positive
part of the true one, with a normal error whose standard deviation is here called the blur.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._types import TINY, Array, Values
from ...spaces.space import Space

#: The depths in blurs, true ones, between which the spreading is felt.
DEPTHS = np.linspace(-3.0, 3.0, 121)


def blur_of(space: Space, bed: Callable[[Array], Values], x: Array, widths: Array) -> Array:
    """Return the rise of the ground over the standard deviation of a B-spline at some points.

    Their cells have the given widths.
    """
    half = widths * np.sqrt((space.degree + 1) / 12) / 2
    behind, ahead = (bed(np.clip(x + k * half, *space.nodes[[0, -1]])) for k in (-1, 1))
    return np.asarray(np.abs(ahead - behind))


def sharpened(depth: Array, blur: Array) -> Array:
    """Return the true depth from the spline's. It is negative on land above the shoreline."""
    from scipy.special import ndtr  # slow to import

    spread = DEPTHS * ndtr(DEPTHS) + np.exp(-(DEPTHS**2) / 2) / np.sqrt(2 * np.pi)
    return depth - blur * np.interp(depth / (blur + TINY), spread, spread - DEPTHS)
