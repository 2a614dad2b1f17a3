"""Runge-Kutta methods, driven by a tableau."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, cast

import numpy as np
from numpy.polynomial import Polynomial

from .. import _checks as check
from .._overrides import overrides
from .._types import Array, Complexes
from . import stability
from .implicit import ImplicitStep
from .integrator import TimeIntegrator, states_its_polynomial
from .semidiscretisation import RightHandSide, Steppable
from .stability import Amplification, Rational
from .tableau import Tableau


class RungeKutta(TimeIntegrator):
    """The Runge-Kutta method of a tableau.

    If that is implicit, the stages are solved for to round-off, by the simplified Newton method
    with the operator's `mass_matrix` and `jacobian`.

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
        return stages(self.tableau, rhs, t, y, dt)[0]

    def __repr__(self) -> str:
        return f"RungeKutta({self.tableau})" if type(self) is RungeKutta else super().__repr__()

    def _has_own_step(self) -> bool:
        return overrides(self, RungeKutta, "step")

    def _amplification(self) -> Amplification | Rational | None:
        own = self._has_own_step() and stability.of_explicit_step(self)
        return own or amplification_of(self.tableau)

    def _stable_distance(self, direction: complex) -> float:
        if self._has_own_step() or states_its_polynomial(self):
            return super()._stable_distance(direction)
        return _interval_of(self.tableau, direction)


def plain_tableau(method: TimeIntegrator) -> Tableau | None:
    """Return a method's tableau, if its step is just that of the tableau."""
    is_plain = isinstance(method, RungeKutta) and not method._has_own_step()
    return cast(RungeKutta, method).tableau if is_plain else None


def stages(
    tableau: Tableau, rhs: RightHandSide, t: float, y: Array, dt: float
) -> tuple[Array, Any]:
    """Return the result of a step, and the slopes of its stages."""
    if tableau.is_implicit:
        solved = ImplicitStep(rhs, t, y, dt).slopes(tableau)
        return y + dt * np.einsum("s,s...->...", tableau.b, solved), solved
    if isinstance(rhs, Steppable) and (found := rhs.step_system.explicit_stages(tableau, t, y, dt)):
        return found
    stage = y
    slopes = []
    rows = [*tableau.a[1:].tolist(), tableau.b.tolist()]
    for c, weights in zip(tableau.c.tolist(), rows, strict=True):
        slopes.append(rhs(t + c * dt, stage))
        stage = y + dt * sum(a * slope for a, slope in zip(weights, slopes, strict=False) if a)
    return stage, slopes


def amplification_of(tableau: Tableau) -> Amplification | Rational:
    """Return the stability function of a tableau."""
    if tableau.is_implicit:  # R = det(I - z·(A - 1·bᵀ)) / det(I - z·A)
        return Rational(_determinant(tableau.a - tableau.b), _determinant(tableau.a))
    coefficients = [1.0]
    weights = tableau.b
    for _ in tableau.b:
        coefficients.append(weights.sum())
        weights = weights @ tableau.a

    def values(z: Complexes) -> Complexes:
        slopes = np.zeros((tableau.b.size, z.size), dtype=complex)
        for i, row in enumerate(tableau.a):
            slopes[i] = z * (1 + row[:i] @ slopes[:i])
        return np.asarray(1 + tableau.b @ slopes)

    return Amplification(Polynomial(coefficients).trim(), tableau.b.size, values)


def _determinant(matrix: Array) -> Polynomial:
    """Return det(I - z·matrix). Each zero eigenvalue lowers the degree."""
    values = np.linalg.eigvals(matrix)
    return Polynomial(np.atleast_1d(np.poly(values[np.abs(values) > 1e-7])).real)


@lru_cache(maxsize=64)
def _interval_of(tableau: Tableau, direction: complex) -> float:
    return amplification_of(tableau).interval(direction)
