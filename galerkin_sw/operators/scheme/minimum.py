"""A minimum among the reductions of a sweep, which by itself finds only maxima."""

from __future__ import annotations

from ..._types import Array, Values
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points, Workspace


class Minimum:
    """The least value in each cell, or over all, kept as the maximum of the negative."""

    def __init__(self, work: Workspace, on: On, name: str, holds: str) -> None:
        self._negative = work.row(on, f"minus_{name}", f"minus {holds}")

    def of(self, values: Values) -> Terms:
        """Return the result by which a sweep sets it from some values at the points."""
        return {self._negative: -values}

    def __call__(self, w: Points) -> Array:
        """Read it in a formula."""
        return -self._negative(w)

    @property
    def values(self) -> Array:
        """Its values, as the last sweep has found them."""
        return -self._negative.values
