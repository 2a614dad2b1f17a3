"""Explicit Runge-Kutta methods, driven by a tableau."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from .. import _checks as check
from .._types import Array
from ..kernels.vectorised import combine
from .integrator import RightHandSide, TimeIntegrator
from .tableau import Tableau


class RungeKutta(TimeIntegrator):
    """The explicit Runge-Kutta method of a tableau.

    Parameters
    ----------
    tableau : Tableau
        A subclass may set it as a class attribute instead.
    """

    tableau: Tableau

    def __init__(self, tableau: Tableau | None = None) -> None:
        chosen = getattr(self, "tableau", None) if tableau is None else tableau
        self.tableau = check.instance(chosen, Tableau, "tableau", "Tableau([[1]], [0.5, 0.5])")
        self.order = self.tableau.order

    def step(self, rhs: RightHandSide, t: float, y: Array, dt: float) -> Array:
        """Return the solution of dy/dt = rhs(t, y) at ``t + dt`` as a new array."""
        return self._stages(rhs, t, y, dt)[0]

    @cached_property
    def stability_function(self) -> Polynomial:
        """The polynomial R for which a step of y' = λy multiplies y by R(λ dt)."""
        if type(self).step is RungeKutta.step:
            return self.tableau._stability_function
        return super().stability_function

    def __repr__(self) -> str:
        return f"RungeKutta({self.tableau})" if type(self) is RungeKutta else super().__repr__()

    def _stages(self, rhs: RightHandSide, t: float, y: Array, dt: float) -> tuple[Array, Any]:
        """Return the result of a step, and the slopes of its stages."""
        whole = getattr(rhs, "_runge_kutta", None)
        if result := whole and whole(self.tableau._table, y, dt):
            return result  # type: ignore[no-any-return]
        update, stage, slopes = stage_update(rhs), y, []
        for c, (weights, used) in zip(self.tableau.c.tolist(), self.tableau._rows[1:], strict=True):
            slopes.append(rhs(t + c * dt, stage))
            stage = update(y, dt, weights, tuple([slopes[j] for j in used])) if used else y
        return stage, slopes

    @property
    def _error_order(self) -> int:
        """The order of the error estimate, or 0 if there is none."""
        return self.tableau._error_order

    def _error(self, slopes: list[Array], norm: Callable[[Array], float]) -> float:
        """Return the estimated error of a step, over its length."""
        assert self.tableau.embedded is not None
        return norm(np.einsum("s,s...", self.tableau.b - self.tableau.embedded, slopes))


def stage_update(rhs: RightHandSide) -> Callable[[Array, float, Array, tuple[Array, ...]], Array]:
    """Return the compiled ``y + dt * sum(weights * slopes)`` if `rhs` offers it, or NumPy's."""
    return getattr(rhs, "_combine", combine)
