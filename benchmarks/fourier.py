"""The reference problem by Fourier collocation, which shares no code with the package.

Between walls, η extends evenly and u oddly to a period of 2.
"""

from functools import cache

import numpy as np
from scipy import fft
from scipy.integrate import solve_ivp

T_END = 0.6


def hump(x: np.ndarray) -> np.ndarray:
    return 0.05 * np.exp(-100 * (x - 0.5) ** 2)


def solve(points: int, tolerance: float) -> np.ndarray:
    """Return the cosine coefficients of η at the end time."""
    x = np.arange(points) * 2 / points
    minus_ik = -1j * np.pi * np.arange(points // 2 + 1)
    minus_ik[-1] = 0
    fluxes = np.empty((2, points))

    def rhs(_: float, y: np.ndarray) -> np.ndarray:
        eta, u = y[:points], y[points:]
        fluxes[0], fluxes[1] = (1 + eta) * u, eta + 0.5 * u * u
        return fft.irfft(minus_ik * fft.rfft(fluxes), points).ravel()

    start = np.append(hump(np.minimum(x, 2 - x)), np.zeros(points))
    end = solve_ivp(rhs, (0, T_END), start, "DOP853", rtol=tolerance, atol=tolerance).y[:points, -1]
    series = 2 * fft.rfft(end).real / points
    series[[0, -1]] /= 2
    return series


@cache
def reference() -> np.ndarray:
    return solve(400, 3e-14)


def evaluate(series: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.polynomial.chebyshev.chebval(np.cos(np.pi * x), series)


def error_of(eta: object) -> float:
    """Return the L² error of a function of x, by a fine midpoint rule."""
    x = (np.arange(4001) + 0.5) / 4001
    return float(np.sqrt(np.mean((eta(x) - evaluate(reference(), x)) ** 2)))


def cell_means(series: np.ndarray, cells: int) -> np.ndarray:
    """Return the exact means over equal cells, which is what finite volumes compute."""
    damped = series * np.sinc(np.arange(series.size) / (2 * cells))
    return evaluate(damped, (np.arange(cells) + 0.5) / cells)
