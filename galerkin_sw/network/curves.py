"""Piecewise linear curves that compiled formulas can read."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Values
from ..io.tabulated import Tabulated
from ..kernels.tracing.lookup import Lookup
from .nodes import Storage

#: The least area of a pool, as a share of its greatest. The level of an empty cone would rise
#: infinitely fast.
LEAST_AREA = 1e-4


class Curve:
    """The lines between some points, which keep their first and last values beyond those."""

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        self._count = np.size(x)
        self._x = Lookup(x)
        self._y = Lookup(y)
        self._slopes = Lookup(np.append(np.diff(y) / np.diff(x), 0.0))

    def __call__(self, x: Values) -> Any:
        """Return the value."""
        k = _last_reached(x, self._x, self._count)
        return self._y[k] + self._slopes[k] * np.maximum(x - self._x[k], 0.0)


class Basin:
    """The level, the area and the volume of a `Storage`.

    Below its bed it goes on with its first area, so that a volume may be slightly negative.

    Attributes
    ----------
    top : float
        The highest level of its table, if it has one.
    widest : float
    """

    def __init__(self, storage: Storage) -> None:
        area = storage.area
        levels, areas = (area.x, area.y) if isinstance(area, Tabulated) else ([storage.bed], [area])
        self.top = levels[-1] if isinstance(area, Tabulated) else np.inf
        self.widest = float(np.max(areas))
        areas = np.maximum(areas, LEAST_AREA * self.widest)
        gains = np.diff(levels) * (areas[1:] + areas[:-1]) / 2
        self._count = len(levels)
        self._levels = Lookup(levels)
        self._areas = Lookup(areas)
        self._volumes = Lookup(np.append(0.0, gains.cumsum()))
        self._flares = Lookup(np.append(np.diff(areas) / np.diff(levels), 0.0))

    def surface(self, volume: Values) -> tuple[Any, Any]:
        """Return the level and the area of a volume."""
        k = _last_reached(volume, self._volumes, self._count)
        more = volume - self._volumes[k]
        area = np.sqrt(self._areas[k] ** 2 + 2 * self._flares[k] * np.maximum(more, 0.0))
        return self._levels[k] + 2 * more / (self._areas[k] + area), area

    def volume(self, level: float) -> float:
        """Return the volume under a level."""
        k = _last_reached(level, self._levels, self._count)
        rise = max(level - self._levels[k], 0.0)
        return float(self._volumes[k] + rise * (self._areas[k] + rise * self._flares[k] / 2))


def _last_reached(value: Values, rising: Lookup, count: int) -> Any:
    """Return the index of the last of some entries that a value has reached, or else 0."""
    index: Any = 0.0
    for power in reversed(range((count - 1).bit_length())):
        later = np.minimum(index + 2.0**power, count - 1.0)
        index = np.where(rising[later] <= value, later, index)
    return index
