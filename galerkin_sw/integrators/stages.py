"""The stages of a Runge-Kutta step."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Array
from .implicit import ImplicitStep
from .semidiscretisation import FrozenStep
from .tableau import Tableau


def stages(tableau: Tableau, step: FrozenStep, t: float, y: Array, dt: float) -> tuple[Array, Any]:
    """Return the solution at ``t + dt``, and the slopes of the stages."""
    if tableau.is_implicit:
        solved = ImplicitStep(step, t, y, dt).slopes(tableau)
        return y + dt * np.einsum("s,s...->...", tableau.b, solved), solved
    if found := step.quick_stages(tableau, t, y, dt):
        return found
    stage = y
    slopes = []
    rows = [*tableau.a[1:].tolist(), tableau.b.tolist()]
    for c, weights in zip(tableau.c.tolist(), rows, strict=True):
        slopes.append(step.rhs(t + c * dt, stage))
        stage = y + dt * sum(a * slope for a, slope in zip(weights, slopes, strict=False) if a)
    return stage, slopes
