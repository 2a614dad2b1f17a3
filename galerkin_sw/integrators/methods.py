"""The Runge-Kutta methods that come ready made."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from .. import _checks as check
from .._overrides import overrides
from .._types import Array
from .estimates import EmbeddedStep
from .report import StepReport
from .runge_kutta import RungeKutta
from .semidiscretisation import FrozenStep, RightHandSide
from .steppable import has_a_system
from .tableau import MAX_ORDER, Tableau


class RK4(RungeKutta):
    """The classical method of order 4, which the paper analyses."""

    order = 4
    tableau = Tableau([[1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6], order=order)


class ShuOsher(RungeKutta):
    """Shu and Osher's strong-stability-preserving method of order 3."""

    order = 3
    tableau = Tableau([[1], [1 / 4, 1 / 4]], [1 / 6, 1 / 6, 2 / 3], order=order)


class Heun(RungeKutta):
    """Heun's method of order 2. It amplifies every oscillation, so it has no automatic step."""

    order = 2
    tableau = Tableau([[1]], [1 / 2, 1 / 2], order=order)


def _from_two_registers(keep: Array, advance: Array) -> Tableau:
    register = np.zeros(keep.size)
    rows = [np.zeros(keep.size)]
    for kept, share, slope in zip(keep, advance, np.eye(keep.size), strict=True):
        register = kept * register + slope
        rows.append(rows[-1] + share * register)
    return Tableau(rows[:-1], rows[-1])


class LowStorageRK4(RungeKutta):
    """Carpenter and Kennedy's method of order 4, whose five stages share two registers."""

    order = 4
    _keep = np.divide(
        [0, -567301805773, -2404267990393, -3550918686646, -1275806237668],
        [1, 1357537059087, 2016746695238, 2091501179385, 842570457699],
    )
    _advance = np.divide(
        [1432997174477, 5161836677717, 1720146321549, 3134564353537, 2277821191437],
        [9575080441755, 13612068292357, 2090206949498, 4481467310338, 14882151754819],
    )
    tableau = _from_two_registers(_keep, _advance)

    def step(self, rhs: RightHandSide, t: float, y: Array, dt: float) -> Array:
        """Return the solution of dy/dt = rhs(t, y) at ``t + dt`` as a new array."""
        if self.tableau is not LowStorageRK4.tableau or has_a_system(rhs):
            return super().step(rhs, t, y, dt)  # an operator takes the same step more quickly
        register: Array | float = 0.0
        for c, keep, advance in zip(self.tableau.c, self._keep, self._advance, strict=True):
            register = keep * register + rhs(t + c * dt, y)
            y = y + dt * advance * register
        return y

    def _has_own_step(self) -> bool:
        return overrides(self, LowStorageRK4, "step")


class DOP853(RungeKutta):
    """Dormand and Prince's method of order 8, with SciPy's coefficients.

    It takes fixed steps, or adapts them if the run is given a ``tolerance``. At tight accuracy
    it is the fastest of these methods.
    """

    order = 8

    def __init__(self) -> None:
        super().__init__(_dop853())

    def report_step(self, step: FrozenStep, dt: float) -> StepReport:
        """Take a step, with the method's two estimates of its error.

        :meta private:
        """
        from scipy.integrate import DOP853 as method

        weights = np.array([method.E5, method.E3])[:, : method.n_stages]
        return EmbeddedStep(self.tableau, weights, step, dt)

    def _error_order(self) -> int:
        return 7


@cache
def _dop853() -> Tableau:
    from scipy.integrate import DOP853 as method  # slow to import

    return Tableau(method.A, method.B, method.C, order=DOP853.order)


class GaussLegendre(RungeKutta):
    """The implicit method of collocation at Gauss's points, whose order is twice its stages.

    It is stable for any step, damps no wave, and keeps every quadratic invariant, such as the
    ∫u² of the KdV equation. One stage is the implicit midpoint rule. A run needs ``dt``, ``steps``
    or ``tolerance``.

    Parameters
    ----------
    stages : int
        From 1 to 6.

    Examples
    --------
    >>> method = gsw.GaussLegendre(2)
    >>> print(method.order, method.imaginary_interval)
    4 inf
    """

    def __init__(self, stages: int = 2) -> None:
        super().__init__(_gauss_legendre(check.integer(stages, "stages", 1, MAX_ORDER // 2)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.tableau.b.size})"


@cache
def _gauss_legendre(stages: int) -> Tableau:
    points, weights = legendre.leggauss(stages)
    cardinal = np.linalg.inv(legendre.legvander(points, stages - 1))
    integrals = legendre.legval(points, legendre.legint(cardinal, lbnd=-1)).T
    return Tableau(integrals / 2, weights / 2)
