"""How large a step a scheme may take."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .. import _checks as check
from .._types import Data
from ..errors import InputError
from ..integrators.integrator import TimeIntegrator
from ..operators.linearised import eigenvalues, jacobian
from ..operators.operator import SpatialOperator
from ..operators.shallow_water import ShallowWater
from ..spaces.space import Space

MAX_UNKNOWNS = 5000


def spectrum(
    operator: SpatialOperator, about: Mapping[str, Data] | None = None
) -> NDArray[np.complexfloating]:
    """Return the eigenvalues of an operator, linearised about a state.

    Parameters
    ----------
    operator : SpatialOperator
        With at most 5,000 unknowns, since the matrix is dense. Bore capturing takes no part.
    about : mapping or State, optional
        As the initial data of a run. By default all fields are zero.

    Returns
    -------
    ndarray
        In order of magnitude.
    """
    layout = check.instance(operator, SpatialOperator, "operator", "ShallowWater(space)")._layout
    size, t = operator.space.size, getattr(about, "time", 0.0)
    if size * len(layout.fields) > MAX_UNKNOWNS:
        raise InputError(
            f"spectrum takes at most {MAX_UNKNOWNS:,} unknowns, but {operator} has "
            f"{size * len(layout.fields):,}. Use fewer cells, or courant_limit."
        )
    state = operator.project(dict.fromkeys(layout.fields, 0.0) if about is None else about, t)
    found = eigenvalues(jacobian(operator, t, state.coefficients)).astype(complex)
    return found[np.argsort(np.abs(found))]


def courant_limit(space: Space, integrator: TimeIntegrator) -> float:
    """Return the largest stable dt·c/h for small waves of speed c, with h the widest cell.

    This is the λ₀ whose existence the paper proves, for `ShallowWater` linearised about rest:
    the integrator's imaginary interval over the spectral radius and h. It costs O(N).
    """
    check.instance(integrator, TimeIntegrator, "integrator", "RK4()")
    radius = ShallowWater(space, compiled=False)._rates.wave(np.ones(space.cells + 1), 100)
    return (
        integrator.imaginary_interval / (radius * float(space.widths.max())) if radius else np.inf
    )
