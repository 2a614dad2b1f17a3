"""Steady flow in a wide channel, from its energy equation. It is a helper, not a demo."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

GRAVITY = 9.81


def over_a_weir(
    x: np.ndarray, bed: Callable, q: float, n: float, brink: float, tailwater: float
) -> np.ndarray:
    """Return the depth of a flow that is critical at x = `brink`, and jumps to the tailwater."""
    critical = (q**2 / GRAVITY) ** (1 / 3)

    def depth(energy: np.ndarray, fast: bool) -> np.ndarray:
        """Return a root of h + q² / (2 g h²) = energy, or the critical depth if it has none."""
        energy = np.maximum(energy, 1.5 * critical)
        angle = np.arccos(np.maximum(1 - 6.75 * (critical / energy) ** 3, -1))
        return energy / 3 * (1 + 2 * np.cos((angle - 2 * np.pi * fast) / 3))

    def profile(start: float, h: float, points: np.ndarray, fast: bool) -> np.ndarray:
        def slope(x: float, head: np.ndarray) -> np.ndarray:
            return -((n * q) ** 2) / depth(head - bed(x), fast) ** (10 / 3)

        head = bed(start) + h + q**2 / (2 * GRAVITY * h**2)
        heads = solve_ivp(slope, (start, points[-1]), [head], t_eval=points, rtol=1e-9, atol=1e-9)
        return depth(heads.y[0] - bed(points), fast)

    pool = profile(brink, critical, x[x < brink][::-1], fast=False)[::-1]
    jet = profile(brink, critical, x[x >= brink], fast=True)
    tail = profile(x[-1], tailwater - bed(x[-1]), x[x >= brink][::-1], fast=False)[::-1]
    # The jump stands where the two carry the same momentum.
    jet_force, tail_force = (q**2 / h + GRAVITY * h**2 / 2 for h in (jet, tail))
    return np.append(pool, np.where(jet_force >= tail_force, jet, tail))
