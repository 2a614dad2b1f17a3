"""Ticks in a larger unit than that of the data. This module imports Matplotlib."""

from __future__ import annotations

from typing import Any

from matplotlib.ticker import AutoLocator, Formatter


class RoundPlaces(AutoLocator):
    """Puts the ticks at round numbers of a unit of the given size."""

    def __init__(self, size: float) -> None:
        super().__init__()
        self._size = size

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Return the places of the ticks, in the units of the data."""
        return [self._size * t for t in super().tick_values(vmin / self._size, vmax / self._size)]


class InUnits(Formatter):
    """Writes the ticks in a unit of the given size."""

    def __init__(self, size: float) -> None:
        self._size = size

    def __call__(self, x: float, pos: int | None = None) -> str:
        """Return the text of a tick."""
        return self.fix_minus(f"{x / self._size:g}")
