"""Further fields of a channel, such as a substance that the water carries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._types import Array, Data
from ..kernels.passes import Terms
from ..kernels.tracing import Formula
from ..kernels.workspace import Points
from ..operators.ends import Outside, end_loads, follow
from ..operators.part import Part
from ..operators.scheme import Scheme
from ..operators.viscosity import Viscosity
from ..spaces.quadrature import SIDES
from . import ledger
from .boundary import NO_DEPTH
from .ends import Open


class Tracers(Part):
    """Takes further fields through the ends, with the law's flux for the water that crosses them.

    What leaves has the concentration inside. What enters has the values of an `Outside`; else at
    an `Open` end the concentration that it started with, and at any other end none.
    """

    def __init__(self, outsides: Sequence[Outside | None]) -> None:
        self._outsides = outsides

    def attach(self, scheme: Scheme) -> None:
        self._scheme, self._names, law = scheme, scheme.layout.fields[2:], scheme.operator
        follow(scheme, self._outsides, self._names)
        if not scheme.space.periodic:
            scheme.before_solve.scalars(
                self._loads, [law.end_flux if scheme.overrides("end_flux") else law.flux]
            )
            scheme.starters.append(self._remember)

    def _loads(self, w: Points) -> Terms:
        equations, ends, terms = (
            self._scheme.equations,
            self._scheme.quadrature.ends,
            dict[Any, Any](),
        )
        views = equations.views_at_ends(w, ends)
        for side, end in enumerate(ends):
            view = views[side * isinstance(w.t, Formula)]
            if not self._scheme.overrides("end_flux"):
                view = self._crossing(w, view, side)
            fluxes = equations.each("end_flux", view)[2:]
            if not isinstance(w.t, Formula):
                fluxes = [np.broadcast_to(flux, 2)[side] for flux in fluxes]
            end_loads(end, equations.loads[2:], fluxes, terms)
        return terms

    def _crossing(self, w: Points, inside: Points, side: int) -> Points:
        """Return the law's view of the water that crosses an end."""
        scheme, name = self._scheme, SIDES[side]
        depth, velocity = getattr(w, f"{name}_depth"), getattr(w, f"{name}_velocity")
        eta = inside.bed + np.maximum(depth, np.maximum(w.film, NO_DEPTH))
        depth, flow = eta - inside.bed, scheme.quadrature.ends[side].inward * depth * velocity
        values = {"eta": eta, "q": flow + 0 * eta}
        for row, field in enumerate(self._names, 2):
            kept = getattr(inside, field) / np.maximum(
                inside.eta - inside.bed, np.maximum(w.film, NO_DEPTH)
            )
            remembered = getattr(w[scheme.shape[1] + ledger.initial_column(side)], f"y{row}")
            given = (
                getattr(w, f"{name}_outside_{field}")
                if self._outsides[side]
                else remembered * depth
            )
            values[field] = np.where(velocity > 0, given, kept * depth)
        # Slopes are left out, so that nothing diffuses through an end.
        return scheme.equations.view_of(
            lambda key: 0 * eta if key.endswith("_x") else getattr(inside, key), **values
        )

    def _remember(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        law, inside = self._scheme.operator, self._scheme.at_ends(t, y)
        for side, end in enumerate((law.left, law.right)):
            column, depth = ledger.initial_column(side), (inside.eta - inside.bed)[side]
            if not isinstance(end, Open):
                y[2:, [column, column + 1]] = 0.0
            elif not y[2:, column + 1].any() and depth > 0:  # the second column marks it as noted
                y[2:, column] = [getattr(inside, name)[side] / depth for name in self._names]
                y[2:, column + 1] = 1.0


class TracerViscosity(Viscosity):
    """Captures the fronts of tracers, by evening out their concentration alone."""

    def gradients(self, w: Points) -> dict[int, Any]:
        thinning = (w.eta_x - w.bed_x) / (w.eta - w.bed)
        return {
            i: slope - getattr(w, f"y{i}") * thinning for i, slope in super().gradients(w).items()
        }
