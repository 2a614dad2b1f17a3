"""The speed of waves under terms or a mass that a law's `wave_speed` may not be written for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..._types import Array, Values
from ...integrators.differences import CENTRAL_STEP
from ...kernels.schedule.workspace import Points, read
from ...kernels.tracing.tape import are_traceable
from ..scheme.equations import Equations, ForEachField
from ..small_matrices import CLOSED_FORM, Matrix, Vector, spectral_bound


def wave_speed(equations: Equations, view: Points, weights: Sequence[Vector] = ()) -> Array:
    """Return `Equations.speed`, or the largest eigenvalue of the `characteristics` if that is more.

    Those are looked at for a mass with `weights`. They also are if a part or a subclass has added
    terms, for up to three fields. The fields that a subclass adds to a channel are taken to be
    carried by its water.
    """
    speed = equations.speed(view)
    fields = getattr(equations.plain_law, "fields", None) or equations.fields
    if not equations.shows_its_unknowns:
        return speed
    if weights:
        # The law's own speed may be that of its flux alone, which a heavy mass slows down.
        speed = speed / reduce(np.maximum, [1.0, *(a for a, _ in weights)])
        masses = [mass_of_the_longest_wave(pair, equations.length) for pair in weights]
    elif len(fields) <= CLOSED_FORM and _may_be_outdated(equations, view):
        masses = [1.0] * len(fields)
    else:
        return speed
    fastest = spectral_bound(characteristics(equations, view, masses[: len(fields)]))
    return np.where(fastest > speed, fastest, speed)


def mass_of_the_longest_wave(weights: Vector, length: float) -> Values:
    """Return m₀ + m₁k², for half a wave in a domain of some length."""
    on_values, on_slopes = weights
    return on_values + on_slopes * (np.pi / length) ** 2


def characteristics(equations: Equations, view: Points, masses: Vector) -> Matrix:
    """Return M⁻¹(∂F/∂w - ∂S/∂w_x) for the first fields, whose masses are given."""
    was_read = _read_by_the_source(equations, view)
    columns = []
    for name in equations.fields[: len(masses)]:
        size = equations.size(view, name)
        column = derivative(equations, equations.flux, view, name, size)
        if (slope := f"{name}_x") in was_read:
            size = size / equations.length + abs(read(view, slope))
            by_slope = derivative(equations, equations.whole_source, view, slope, size)
            column = [a - b for a, b in zip(column, by_slope, strict=True)]
        columns.append([entry / mass for entry, mass in zip(column, masses, strict=False)])
    return list(zip(*columns, strict=True))


def _may_be_outdated(equations: Equations, view: Points) -> bool:
    if equations.outdates_speed("flux"):
        return True
    # Two calls of a source that is not known to be pure cannot be compared.
    if not (equations.outdates_speed("source") and are_traceable(*equations.source_methods)):
        return False
    slopes = (f"{name}_x" for name in equations.fields)
    return not _read_by_the_source(equations, view).isdisjoint(slopes)


def _read_by_the_source(equations: Equations, view: Points) -> set[str]:
    seen = equations.varied(view)
    equations.whole_source(seen)
    return set(vars(seen))


def derivative(
    equations: Equations, formula: ForEachField, view: Points, name: str, size: Array
) -> list[Values]:
    """Differentiate each result of a formula by one value of the view, which has some size."""
    nudge = CENTRAL_STEP * size
    nudged = formula(equations.varied(view, **{name: read(view, name) + nudge}))
    return [(new - old) / nudge for new, old in zip(nudged, formula(view), strict=True)]
