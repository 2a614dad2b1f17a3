"""The Runge-Kutta methods that come ready made."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .._types import Array
from .integrator import RightHandSide
from .runge_kutta import RungeKutta, stage_update
from .tableau import Tableau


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
    register, rows = np.zeros(keep.size), [np.zeros(keep.size)]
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
        if self.tableau is not LowStorageRK4.tableau:
            return super().step(rhs, t, y, dt)
        update, register = stage_update(rhs), y
        for i, c in enumerate(self.tableau.c.tolist()):
            slope = rhs(t + c * dt, y)
            register = update(slope, 1.0, self._keep[i : i + 1], (register,)) if i else slope
            y = update(y, dt, self._advance[i : i + 1], (register,))
        return y


class DOP853(RungeKutta):
    """Dormand and Prince's method of order 8, with SciPy's coefficients.

    It takes fixed steps, or adapts them if the run is given a ``tolerance``. At tight accuracy
    it is the fastest of these methods.
    """

    order = 8
    _error_order = 7

    def __init__(self) -> None:
        super().__init__(_dop853()[0])

    def _error(self, slopes: list[Array], norm: Callable[[Array], float]) -> float:
        # Estimates of orders 5 and 3 combine into one that behaves as order 7.
        fifth, third = map(norm, np.einsum("es,s...->e...", _dop853()[1], slopes))
        return float(fifth**2 / np.hypot(fifth, third / 10)) if fifth else 0.0


@cache
def _dop853() -> tuple[Tableau, Any]:
    from scipy.integrate import DOP853 as method  # slow to import

    tableau = Tableau(method.A, method.B, method.C, order=DOP853.order)
    return tableau, np.array([method.E5, method.E3])[:, : method.n_stages]
