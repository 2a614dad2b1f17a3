"""The check that no third derivative reaches an end, where it would need a further condition."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ...errors import GalerkinWarning, InputError
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import MissingConditionWarning, Observation
from ...kernels.schedule.workspace import Points, read
from ...spaces.quadrature import SIDES
from ..scheme.scheme import Scheme
from ..stability.characteristics import derivative

#: The share of its largest coefficient from which it has reached an end. A tail has less.
REACHED = 1e-3


class ThirdDerivativeCheck:
    """Looks at ∂F/∂w_xx at the ends.

    The flux of one field may hold the second derivative of another in two cases. The first is held
    at that end and the second has its natural condition, as in Bona and Smith's system. Or the
    first is free, and the law's own `end_flux` says what crosses the end.
    """

    def __init__(self, scheme: Scheme, start: BoundedState) -> None:
        self._scheme = scheme
        if complaint := self._complaint(start.t, start.y):
            raise InputError(complaint)

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if a third derivative has reached an end that lacks a condition."""
        complaint = self._complaint(look.t, look.y)
        return MissingConditionWarning(complaint) if complaint else None

    def _complaint(self, t: float, y: Array) -> str:
        equations = self._scheme.equations
        if not equations.reads_curvature or "rhs" in self._scheme.overrides.own:
            return ""
        with np.errstate(all="ignore"):
            at_ends = self._coefficients(equations.at_ends(t, y))
            largest = self._coefficients(equations.at_points(t, y)).max(axis=(2, 3))
        fields = equations.fields
        has_reached = at_ends > REACHED * largest[..., None]
        for i, j, side in np.argwhere(has_reached).tolist():
            if self._is_allowed(i, j, side, has_reached[j, i, side]):
                continue
            advice = "Take a periodic space, or add that condition in an rhs of your own."
            is_free = i in self._scheme.layout.free_at(side)
            if is_free and self._scheme.mass.has_slopes[j] and not has_reached[j, i, side]:
                advice = "Take a periodic space, or for walls override end_flux to give zeros."
            return (
                f"At t = {t:.6g} the flux of {fields[i]} holds {fields[j]}_xx at the {SIDES[side]} "
                f"end, which needs a further condition there. {advice}"
            )
        return ""

    def _is_allowed(self, i: int, j: int, side: int, is_mutual: bool) -> bool:
        scheme = self._scheme
        if is_mutual or not scheme.mass.has_slopes[j]:
            return False
        is_held = i not in scheme.layout.free_at(side) or side in scheme.mass.held_at(i)
        return is_held or "end_flux" in scheme.overrides.own

    def _coefficients(self, view: Points) -> Array:
        """Return the sizes of ∂F/∂w_xx, with the points along the last axes."""
        equations = self._scheme.equations
        count = len(equations.fields)
        matrices = np.zeros((count, count, *view.x.shape))
        for j, name in enumerate(f"{field}_xx" for field in equations.fields):
            size = equations.size(view, equations.fields[j]) / self._scheme.space.widths.min() ** 2
            size = size + abs(read(view, name))
            for i, entry in enumerate(derivative(equations, equations.flux, view, name, size)):
                matrices[i, j] = entry
        return np.abs(np.nan_to_num(matrices))
