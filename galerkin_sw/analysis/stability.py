"""How large a step a scheme may take."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .. import _checks as check
from .._types import Data
from ..errors import InputError
from ..integrators.differences import CENTRAL_STEP
from ..integrators.eigenvalues import eigenvalues
from ..integrators.integrator import TimeIntegrator
from ..operators.layout import checked_fields
from ..operators.operator import SpatialOperator
from ..spaces.space import Space
from ..water.shallow_water import ShallowWater

MAX_UNKNOWNS = 5000


def spectrum(
    operator: SpatialOperator, about: Mapping[str, Data] | None = None
) -> NDArray[np.complexfloating]:
    """Return the eigenvalues of an operator, linearised about a state.

    Parameters
    ----------
    operator : SpatialOperator
        With at most 5,000 unknowns, since the matrix is dense. The viscosity takes no part, nor
        does a river's penalty.
    about : mapping or State, optional
        As the initial data of a run. By default all fields are zero.

    Returns
    -------
    ndarray
        In order of magnitude.
    """
    check.instance(operator, SpatialOperator, "operator", "ShallowWater(space)")
    fields = checked_fields(getattr(operator, "fields", None), type(operator).__name__)
    cells = operator.space.cells
    size = cells if cells > MAX_UNKNOWNS else operator.space.size  # counting takes memory too
    t = getattr(about, "time", 0.0)
    if size * len(fields) > MAX_UNKNOWNS:
        raise InputError(
            f"spectrum takes at most {MAX_UNKNOWNS:,} unknowns, but {operator} has at least "
            f"{size * len(fields):,}. Use fewer cells, or courant_limit."
        )
    operator.renew_step_system()
    state = operator.project(dict.fromkeys(fields, 0.0) if about is None else about, t)
    with operator.step_system.without_dissipation(t, state.coefficients) as step:
        found = eigenvalues(step.derivative(CENTRAL_STEP)).astype(complex)
    return found[np.argsort(np.abs(found))]


def courant_limit(space: Space, integrator: TimeIntegrator) -> float:
    """Return the largest stable dt·c/h for small waves of speed c, with h the widest cell.

    This is the λ₀ whose existence the paper proves, for `ShallowWater` linearised about rest:
    the integrator's imaginary interval over the spectral radius and h. It costs O(N).
    """
    check.instance(integrator, TimeIntegrator, "integrator", "RK4()")
    interval = integrator.imaginary_interval
    if math.isnan(interval):
        raise InputError(
            f"The stability of {integrator} cannot be found from single steps; set "
            "imaginary_interval in its class."
        )
    rates = ShallowWater(space, compiled=False).step_system.stability.radius
    radius = rates.wave(np.ones(space.cells + 1), iterations=100) * float(space.widths.max())
    return interval / radius if radius else np.inf
