"""Estimates of the error of a Runge-Kutta step."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._types import Array
from .integrator import TimeIntegrator
from .methods import DOP853
from .runge_kutta import RungeKutta, stages
from .semidiscretisation import RightHandSide
from .tableau import Tableau

Norm: TypeAlias = Callable[[Array], float]


class Embedded(NamedTuple):
    """Weights for the slopes, in one row or two, and the order of the estimate that they give."""

    tableau: Tableau
    weights: Array
    order: int

    def step(
        self, rhs: RightHandSide, t: float, y: Array, dt: float, norm: Norm
    ) -> tuple[Array, float]:
        """Return the result of a step, and its error."""
        result, slopes = stages(self.tableau, rhs, t, y, dt)
        first, *lower = map(norm, np.einsum("es,s...->e...", self.weights, slopes))
        # Dormand and Prince combine estimates of orders 5 and 3 into one that behaves as order 7.
        error = float(first**2 / np.hypot(first, lower[0] / 10)) if lower and first else first
        return result, dt * error


class Halving(NamedTuple):
    """Richardson's estimate, from two steps of half the length."""

    tableau: Tableau
    order: int

    def step(
        self, rhs: RightHandSide, t: float, y: Array, dt: float, norm: Norm
    ) -> tuple[Array, float]:
        """Return the result of a step, and its error."""
        result, _ = stages(self.tableau, rhs, t, y, dt)
        middle, _ = stages(self.tableau, rhs, t, y, dt / 2)
        finer, _ = stages(self.tableau, rhs, t + dt / 2, middle, dt / 2)
        return result, norm(result - finer) / (1 - 0.5**self.order)


def estimate_of(method: TimeIntegrator) -> Embedded | Halving | None:
    """Return a method's estimate, if it has one."""
    if not isinstance(method, RungeKutta):
        return None
    tableau = method.tableau
    if isinstance(method, DOP853):
        from scipy.integrate import DOP853 as source

        return Embedded(tableau, np.array([source.E5, source.E3])[:, : source.n_stages], 7)
    if tableau.embedded is not None:
        order = min(tableau.order, Tableau(tableau.a, tableau.embedded).order)
        return Embedded(tableau, (tableau.b - tableau.embedded)[None], order)
    return Halving(tableau, tableau.order) if tableau.is_implicit else None
