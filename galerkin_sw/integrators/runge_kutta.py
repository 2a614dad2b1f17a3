"""Runge-Kutta methods, driven by a tableau."""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import Polynomial

from .. import _checks as check
from .._overrides import overrides
from .._types import Array, Complexes
from . import stability
from .estimates import EmbeddedStep, HalvedStep
from .integrator import TimeIntegrator, states_its_polynomial
from .report import SampledStep, StepReport, StepTraits
from .semidiscretisation import FrozenStep, RightHandSide
from .stability import Amplification, Rational
from .stages import stages
from .steppable import step_under_way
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
        return stages(self.tableau, step_under_way(rhs, t, y), t, y, dt)[0]

    def report_step(self, step: FrozenStep, dt: float) -> StepReport:
        """Take the tableau's step, with the estimate of its embedded weights or else by halving.

        :meta private:
        """
        tableau = self.tableau
        if tableau.embedded is None:
            return HalvedStep(partial(stages, tableau), tableau.order, step, dt)
        return EmbeddedStep(tableau, (tableau.b - tableau.embedded)[None], step, dt)

    def sampled_step(self, step: FrozenStep, t: float, y: Array, dt: float) -> SampledStep:
        """Take the tableau's step, with the states of its stages.

        :meta private:
        """
        tableau = self.tableau
        result, slopes = stages(tableau, step, t, y, dt)
        states = y + dt * np.tensordot(tableau.a, slopes, 1)
        return SampledStep(result, tableau.b, tableau.c, states)

    @property
    def step_traits(self) -> StepTraits:
        """What a run may take for granted about it.

        :meta private:
        """
        is_plain = not self._has_own_step()
        is_explicit = is_plain and not self.tableau.is_implicit
        return StepTraits(is_plain, self.tableau if is_explicit else None, self._error_order())

    def __repr__(self) -> str:
        return f"RungeKutta({self.tableau})" if type(self) is RungeKutta else super().__repr__()

    def _has_own_step(self) -> bool:
        return overrides(self, RungeKutta, "step")

    def _error_order(self) -> int | None:
        tableau = self.tableau
        if tableau.embedded is not None:
            return min(tableau.order, Tableau(tableau.a, tableau.embedded).order)
        return tableau.order if tableau.is_implicit else None

    def _amplification(self) -> Amplification | Rational | None:
        own = self._has_own_step() and stability.of_explicit_step(self)
        return own or amplification_of(self.tableau)

    def _stable_distance(self, direction: complex) -> float:
        if self._has_own_step() or states_its_polynomial(self):
            return super()._stable_distance(direction)
        return interval_of(self.tableau, direction)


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
def interval_of(tableau: Tableau, direction: complex) -> float:
    """Return how far the stability region of a tableau reaches in some direction."""
    return amplification_of(tableau).interval(direction)
