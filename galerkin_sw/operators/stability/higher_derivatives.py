"""The bounds on the step for a flux that holds derivatives, and for a mass that does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property, reduce

import numpy as np
from skfem import BilinearForm

from ..._types import Array, Values
from ...errors import InputError
from ...integrators.differences import LEAST_SIZE
from ...kernels.schedule.operations import Factors
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import SUFFIXES, On, Points, Row, read
from ..forms import weights_of
from ..scheme.scheme import Scheme
from ..small_matrices import speeds
from .characteristics import derivative
from .spectral_radius import SpectralRadius


class HigherDerivatives:
    """Freezes the coefficients at each point, and looks at the shortest waves of the mesh.

    With the weights a and b of a field's mass, a derivative of order n in its flux gives a rate of
    its coefficient times kⁿ⁺¹ / (a + b·k²). Each power of k is the norm of that form on the space.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._fields = scheme.layout.fields
        self._form_weights = cache(self._rows_of_a_form)

    def maxima(self, w: Points) -> Terms:
        """Return the rates of diffusion and of dispersion, if the law has any."""
        equations = self._scheme.equations
        view = equations.view(w)
        equations.flux(view)
        was_read = set(vars(view)) - set(self._fields)
        slopes, curvatures = (
            [i for i, name in enumerate(self._fields) if name + suffix in was_read]
            for suffix in ("_x", "_xx")
        )
        is_weighed = bool(curvatures or self._scheme.mass.weights)
        weights = [self._weights(w, i) for i in range(len(self._fields))] if is_weighed else []
        found = self._diffusion(w, view, slopes, weights) if slopes else {}
        if is_weighed:
            found[self._scheme.pre_pass.dispersion] = self._dispersion(w, view, curvatures, weights)
        return found

    def _diffusion(
        self, w: Points, view: Points, slopes: list[int], weights: list[Sequence[Values]]
    ) -> Terms:
        """Return how much each flux follows its own field's slope, and those of the others."""
        pre_pass = self._scheme.pre_pass
        width_squared = pre_pass.width_squared(w)
        inertias: list[Values] = [width_squared] * len(self._fields)
        for i, (a, b) in enumerate(weights):
            inertias[i] = a * width_squared + b * self._unit_diffusion
        own: Values = 0.0
        crossed: Values = 0.0
        for j in slopes:
            pairs = zip(self._column(w, view, j, 1), inertias, strict=True)
            rates = [entry / inertia for entry, inertia in pairs]
            own = np.maximum(own, rates.pop(j))
            crossed = crossed + sum(rates)
        return {pre_pass.diffusion: own, pre_pass.cross_diffusion: crossed}

    def _dispersion(
        self, w: Points, view: Points, curvatures: list[int], weights: list[Sequence[Values]]
    ) -> Values:
        """Return the spectral radius of the rates of the first and the third derivatives."""
        width_squared = self._scheme.pre_pass.width_squared(w)
        width = np.sqrt(width_squared)
        first = self._unit_wave
        by_first = [first * width / (a * width_squared + b * first**2) for a, b in weights]
        columns = []
        for j in range(len(self._fields)):
            column = [e * k for e, k in zip(self._column(w, view, j, 0), by_first, strict=True)]
            if j in curvatures:
                third, on_slopes = self._unit_dispersion
                for i, entry in enumerate(self._column(w, view, j, 2)):
                    a, b = weights[i]
                    inertia = width * (a / third * width_squared + b / on_slopes)
                    column[i] = column[i] + entry / inertia
            columns.append(column)
        if len(columns) > 2:  # the sums of the columns bound it
            return reduce(np.maximum, map(sum, columns))
        radius: Values = speeds(columns)[-1]
        return radius

    def _column(self, w: Points, view: Points, field: int, order: int) -> list[Values]:
        """Return the sizes of the derivatives of all fluxes by a derivative of one field."""
        equations = self._scheme.equations
        name = self._fields[field] + SUFFIXES[order]
        size = abs(read(view, self._fields[field])) + LEAST_SIZE
        if order:
            size = abs(read(view, name)) + size * self._scheme.pre_pass.per_width(w) ** order
        return [np.abs(entry) for entry in derivative(equations, equations.flux, view, name, size)]

    def _weights(self, w: Points, field: int) -> Sequence[Values]:
        if formula := self._scheme.mass.weights.get(field):
            return formula(w)
        rows = self._form_weights(field)
        return [row(w) for row in rows] if rows else (1.0, 0.0)

    def _rows_of_a_form(self, field: int) -> list[Row]:
        """Return the weights of any mass form. If it is of another kind, it counts as plain."""
        work = self._scheme.work
        form = self._scheme.operator.mass_forms.get(self._fields[field])
        try:
            weights = [weights_of(form, k, work.x) for k in (0, 2)] if form else []
        except InputError:
            return []
        return [work.row(On.POINTS, "weight", "a weight of a mass form", v) for v in weights]

    @cached_property
    def _plain(self) -> SpectralRadius:
        scheme = self._scheme
        mass = scheme.mass.factors(scheme.space.quadrature.mass)
        return SpectralRadius(scheme.space, [[mass, mass]], scheme.work.compiled)

    @cached_property
    def _widths(self) -> Array:
        return np.sqrt(self._scheme.pre_pass.width_squared.values)

    @cached_property
    def _unit_wave(self) -> float:
        return self._plain.wave(self._widths)

    @cached_property
    def _unit_diffusion(self) -> float:
        return self._plain.diffusion(self._widths**2)

    @cached_property
    def _unit_dispersion(self) -> tuple[float, float]:
        """The norms of ∫ u_xx·v_x: against those of u and v, and against those of their slopes."""
        scheme = self._scheme
        length = np.ptp(scheme.space.nodes)
        form = BilinearForm(lambda u, v, _: u * v / length**2 + u.grad[0] * v.grad[0])
        slopes = Factors(scheme.space.quadrature.assemble(form))
        on_slopes = SpectralRadius(scheme.space, [[slopes, slopes]], scheme.work.compiled)
        third = self._plain.dispersion(self._widths**3)
        return third, on_slopes.dispersion(self._widths)
