"""Weights between 0 and 1 in place of switches, so that a scheme is continuous in the state.

A switch flickers for ever where each of its branches leads to a state that calls for the other.
"""

from __future__ import annotations

from functools import reduce
from typing import cast

import numpy as np

from ..._types import TINY, Array, Values

#: The share by which a measure must pass its threshold, for a weight to be whole. A narrower ramp
#: would feed back on the flow faster than a step can follow.
RAMP = 0.25


def exceeds(value: Values, threshold: Values) -> Array:
    """Return 0 for a value up to a positive threshold, and 1 from a little beyond it on."""
    ramp = RAMP * threshold + TINY
    return cast(Array, np.clip(value - threshold, 0.0, ramp) / ramp)


def all_of(*weights: Values) -> Array:
    """Return the "and" of some weights."""
    return cast(Array, reduce(np.minimum, weights))


def any_of(*weights: Values) -> Array:
    """Return the "or" of some weights."""
    return cast(Array, reduce(np.maximum, weights))


def blend(weight: Values, value: Values, otherwise: Values) -> Array:
    """Return the weighted mean of two values. One that has no share in it need not be a number."""
    first = np.where(weight > 0, weight * value, 0.0)
    return first + np.where(weight < 1, (1 - weight) * otherwise, 0.0)
