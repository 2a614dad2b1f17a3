"""Functions that are polynomials between known nodes, and so can be integrated exactly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._types import Array, Data
from .field import Field
from .gauss import gauss
from .space import Space


@dataclass(frozen=True)
class Piecewise:
    """A function with the cells and the degree of some space, and perhaps its very field."""

    function: Callable[[Array], Array]
    pieces: Space
    field: Field | None = None

    def __call__(self, x: Array) -> Array:
        """Return the values."""
        return self.function(x)

    def rule(self, space: Space) -> tuple[Array, Array]:
        """Return points and weights that are exact for its products with another space."""
        nodes = np.union1d(space.nodes, np.clip(self.pieces.nodes, *space.nodes[[0, -1]]))
        points, weights = gauss(max(space.degree, self.pieces.degree) + 1)
        widths = np.diff(nodes)
        return (nodes[:-1] + np.outer(points, widths)).ravel(), np.outer(weights, widths).ravel()


def like(data: Data, function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Return a function that stands for some data, with whatever is known of their pieces."""
    if isinstance(data, Field):
        return Piecewise(function, data.space, data)
    return replace(data, function=function) if isinstance(data, Piecewise) else function
