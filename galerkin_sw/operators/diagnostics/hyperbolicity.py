"""Whether the wave speeds of a law are real."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ..scheme.scheme import Scheme
from ..stability.characteristics import characteristics

#: The imaginary part, as a share of the fastest speed, that is more than the error of differences.
#: That error is 1e-6, and splits a double eigenvalue by its root.
COMPLEX = 1e-2


def complex_speeds(scheme: Scheme, t: float, y: Array) -> str:
    """Say where the speeds are complex, if they are, and no higher derivative tames short waves."""
    equations = scheme.equations
    if scheme.layout.quantities.ground or any(scheme.mass.has_slopes):
        return ""
    w = scheme.unknowns.at_points(t, y)
    view = equations.view(w)
    equations.flux(view)
    if equations.reads_curvature or any(f"{name}_x" in vars(view) for name in equations.fields):
        return ""
    x = scheme.work.x
    rows = characteristics(equations, view, [a for a, _ in scheme.mass.weights_at(w)])
    entries = np.array([[np.broadcast_to(a, x.shape).ravel() for a in row] for row in rows])
    speeds = np.linalg.eigvals(np.nan_to_num(np.moveaxis(entries, -1, 0), posinf=0, neginf=0))
    place, wave = np.unravel_index(speeds.imag.argmax(), speeds.shape)
    speed = speeds[place, wave]
    if not speed.imag > COMPLEX * np.abs(speeds).max():
        return ""
    return (
        f"At t = {t:.6g} the wave speeds are complex near x = {x.flat[place]:.6g}: "
        f"{speed.real:.3g} ± {speed.imag:.3g}i. The equations are ill-posed there, so short waves "
        "grow at any step and on any mesh. Check the flux and the data, or add diffusion."
    )
