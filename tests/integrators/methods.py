"""Methods in time as a user would write them."""

import numpy as np
from scipy.optimize import fsolve

import galerkin_sw as gsw


class ImplicitMidpoint(gsw.TimeIntegrator):
    order, share = 2, 0.5

    def step(self, rhs, t, y, dt):
        def residual(slope):
            return (
                slope
                - rhs(t + self.share * dt, y + self.share * dt * slope.reshape(y.shape)).ravel()
            )

        slope = fsolve(residual, rhs(t, y).ravel(), xtol=1e-12, full_output=True)[0]
        return y + dt * slope.reshape(y.shape)


class AdamsBashforth3(gsw.TimeIntegrator):
    order = 3

    def __init__(self):
        self.slopes = []

    def step(self, rhs, t, y, dt):
        self.slopes = [rhs(t, y), *self.slopes[:2]]
        if len(self.slopes) < 3:
            return gsw.RK4().step(rhs, t, y, dt)
        return y + dt / 12 * (23 * self.slopes[0] - 16 * self.slopes[1] + 5 * self.slopes[2])


class KeepsItsLastSlope(gsw.TimeIntegrator):
    """Bogacki and Shampine's method, whose last stage is the first of the next step."""

    order, slope = 3, None

    def step(self, rhs, t, y, dt):
        first = rhs(t, y) if self.slope is None else self.slope
        second = rhs(t + dt / 2, y + dt / 2 * first)
        third = rhs(t + 0.75 * dt, y + 0.75 * dt * second)
        y = y + dt * (2 * first + 3 * second + 4 * third) / 9
        self.slope = rhs(t + dt, y)
        return y


def ketcheson(n):
    """Return the SSP tableau of order 3 with n² stages (SIAM J. Sci. Comput. 30, 2008)."""
    stages = np.eye(n * n) / (n * n - n)
    rows = [np.zeros(n * n)]
    for i, stage in enumerate(stages, 1):
        rows.append(rows[-1] + stage)
        if i == n * (n + 1) // 2:
            rows[-1] = (n * rows[(n - 1) * (n - 2) // 2] + (n - 1) * rows[-1]) / (2 * n - 1)
    return gsw.Tableau(rows[:-1], rows[-1], order=3)
