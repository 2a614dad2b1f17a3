"""The refusal of a discontinuous space on which nothing passes from cell to cell."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...errors import InputError
from ...integrators.bounds import BoundedState
from ...integrators.differences import TRIAL_CHANGE
from ...integrators.eigenvalues import irregular
from ..interfaces import Operator


def require_coupling(
    operator: Operator, start: BoundedState, transports: Callable[[BoundedState], bool]
) -> None:
    """Refuse a run in which a change in every other cell leaves the rest as they were."""
    space = operator.space
    dofs = space.quadrature.cells.dofs
    if space.cells == 1 or space.size < dofs.size:
        return
    changed = dofs[:, ::2].ravel()
    others = dofs[:, 1::2].ravel()
    sizes = np.abs(start.y).max(axis=1, keepdims=True)
    y = start.y.copy()
    y[:, changed] += TRIAL_CHANGE * np.where(sizes, sizes, 1.0) * irregular(changed.size)
    if not transports(start._replace(y=y)):
        return
    before = operator(start.t, start.y.copy())[:, others]
    if np.array_equal(operator(start.t, y)[:, others], before):
        raise InputError(
            f"{type(space.element).__name__} is discontinuous, and nothing in "
            f"{type(operator).__name__} couples its cells, so no wave could leave one. Take "
            "a continuous element, or add the fluxes between the cells in an rhs of your own."
        )
