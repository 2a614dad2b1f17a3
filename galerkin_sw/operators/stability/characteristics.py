"""The speed of waves under terms that a law's `wave_speed` was not written for."""

from __future__ import annotations

from functools import reduce

import numpy as np

from ..._types import Array, Values
from ...integrators.differences import CENTRAL_STEP, LEAST_SIZE
from ...kernels.schedule.workspace import Points, read
from ...kernels.tracing.tape import are_traceable
from ..scheme.equations import Equations, ForEachField
from ..small_matrices import CLOSED_FORM, speeds


def wave_speed(equations: Equations, view: Points) -> Array:
    """Return `Equations.speed`, or the largest eigenvalue of ∂F/∂w - ∂S/∂w_x if that is more.

    That is looked at only if a part or a subclass has added terms, and for up to three fields.
    The fields that a subclass adds to a channel are taken to be carried by its water.
    """
    speed = equations.speed(view)
    fields = getattr(equations.plain_law, "fields", None) or equations.fields
    slopes = [f"{name}_x" for name in fields]
    if len(fields) > CLOSED_FORM or not equations.shows_its_unknowns:
        return speed
    # Two calls of a source that is not known to be pure cannot be compared.
    is_new_source = equations.outdates_speed("source") and are_traceable(*equations.source_methods)
    is_new_flux = equations.outdates_speed("flux")
    if not (is_new_flux or is_new_source):
        return speed

    seen = equations.varied(view)
    equations.whole_source(seen)
    is_sloped = [name in vars(seen) for name in slopes]
    if not (is_new_flux or any(is_sloped)):
        return speed
    columns = []
    for name, slope, has_term in zip(fields, slopes, is_sloped, strict=True):
        size = abs(read(view, name)) + LEAST_SIZE
        column = derivative(equations, equations.flux, view, name, size)
        if has_term:
            size = size + abs(read(view, slope))
            by_slope = derivative(equations, equations.whole_source, view, slope, size)
            column = [a - b for a, b in zip(column, by_slope, strict=True)]
        columns.append(column[: len(fields)])
    roots = speeds(list(zip(*columns, strict=True)))
    fastest = reduce(np.maximum, map(np.abs, roots))
    return np.where(fastest > speed, fastest, speed)


def derivative(
    equations: Equations, formula: ForEachField, view: Points, name: str, size: Array
) -> list[Values]:
    """Differentiate each result of a formula by one value of the view, which has some size."""
    nudge = CENTRAL_STEP * size
    nudged = formula(equations.varied(view, **{name: read(view, name) + nudge}))
    return [(new - old) / nudge for new, old in zip(nudged, formula(view), strict=True)]
