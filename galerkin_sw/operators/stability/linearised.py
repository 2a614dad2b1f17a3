"""An operator linearised about a state, by central differences."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..._types import Array, Mask
from ..system import OperatorSystem

NUDGE = 1e-6


def jacobian(
    system: OperatorSystem, t: float, y: Array, nudge: float = NUDGE, held: Mask | None = None
) -> LinearOperator:
    """Return the Jacobian, up to a similarity, over the unknowns that are not pinned or `held`."""
    operator = system.operator
    free = np.zeros(y.shape, dtype=bool)
    system.layout.coefficients(free)[:] = True if held is None else ~held
    for row, space in zip(free, system.layout.spaces.values(), strict=True):
        row[space.quadrature.pinned] = False
    # Hermite unknowns differ in scale, so each is measured by its function's height.
    scale = system.quadrature.heights[np.nonzero(free)[1]]

    def apply(direction: Array) -> Array:
        shift = np.zeros(y.shape)
        shift[free] = nudge * direction.ravel() / scale
        change = operator(t, y + shift) - operator(t, y - shift)
        return np.asarray(change[free] * scale / (2 * nudge))

    return LinearOperator((scale.size, scale.size), apply, dtype=float)
