"""Stoker's exact solution of a dam break on a wet bed. It is a helper, not a demo."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

GRAVITY = 9.81


def middle_depth(upstream: float, downstream: float) -> float:
    """Return the depth behind the bore, where its velocity meets that of the rarefaction."""

    def mismatch(h: float) -> float:
        bore = (h - downstream) * np.sqrt(GRAVITY * (h + downstream) / (2 * h * downstream))
        return bore - 2 * (np.sqrt(GRAVITY * upstream) - np.sqrt(GRAVITY * h))

    return brentq(mismatch, downstream, upstream, xtol=1e-16 * upstream)


def depth(speed: ArrayLike, upstream: float, downstream: float) -> np.ndarray:
    """Return the depth where (x - dam) / t is `speed`."""
    middle, c = middle_depth(upstream, downstream), np.sqrt(GRAVITY * upstream)
    bore = np.sqrt(GRAVITY * middle * (middle + downstream) / (2 * downstream))
    fan = np.maximum(2 * c - np.asarray(speed), 0) ** 2 / (9 * GRAVITY)
    return np.where(np.asarray(speed) < bore, np.clip(fan, middle, upstream), downstream)
