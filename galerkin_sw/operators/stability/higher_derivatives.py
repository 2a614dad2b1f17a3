"""The bounds on the step for a flux that holds derivatives, and for a mass that does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from skfem import BilinearForm

from ..._immutable import cached_property
from ..._types import Array, Values
from ...kernels.schedule.operations import Factors
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import SUFFIXES, Points, read
from ..scheme.scheme import Scheme
from ..small_matrices import spectral_bound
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
        self._diffusing: list[int] = []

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
        self._diffusing = self._curvatures_in_the_source(view)
        slopes = sorted({*slopes, *self._diffusing})
        weights = self._scheme.mass.weights_at(w)
        found = self._diffusion(w, view, slopes, weights) if slopes else {}
        if curvatures:
            found[self._scheme.pre_pass.dispersion] = self._dispersion(w, view, curvatures, weights)
        return found

    def _diffusion(
        self, w: Points, view: Points, slopes: list[int], weights: list[Sequence[Values]]
    ) -> Terms:
        """Return how much each flux follows its own field's slope, and those of the others."""
        pre_pass = self._scheme.pre_pass
        width_squared = pre_pass.width_squared(w)
        inertias: list[Values] = [width_squared] * len(self._fields)
        for i in self._scheme.mass.weights:
            inertias[i] = weights[i][0] * width_squared + weights[i][1] * self._unit_diffusion
        own: Values = 0.0
        crossed: dict[int, list[Values]] = {}
        for j in slopes:
            pairs = zip(self._column(w, view, j, 1), inertias, strict=True)
            crossed[j] = [entry / inertia for entry, inertia in pairs]
            own = np.maximum(own, crossed[j][j])
            crossed[j][j] = 0.0
        if len(self._fields) == 1:
            return {pre_pass.diffusion: own, pre_pass.cross_diffusion: 0.0}

        # One field's slope in the flux of another counts as far as that one acts back on it.
        waves = self._waves(w, view, weights)
        both = list(waves)
        for j, rates in crossed.items():
            both[j] = [a + self._unit_diffusion * b for a, b in zip(waves[j], rates, strict=True)]
        more = (spectral_bound(both) - spectral_bound(waves)) / self._unit_diffusion
        return {pre_pass.diffusion: own, pre_pass.cross_diffusion: np.maximum(more, 0.0)}

    def _dispersion(
        self, w: Points, view: Points, curvatures: list[int], weights: list[Sequence[Values]]
    ) -> Values:
        """Return the spectral radius of the rates of the first and the third derivatives."""
        width_squared = self._scheme.pre_pass.width_squared(w)
        width = np.sqrt(width_squared)
        third, on_slopes = self._unit_dispersion
        columns = self._waves(w, view, weights)
        for j in curvatures:
            for i, entry in enumerate(self._column(w, view, j, 2)):
                a, b = weights[i]
                inertia = width * (a / third * width_squared + b / on_slopes)
                columns[j][i] = columns[j][i] + entry / inertia
        radius: Values = spectral_bound(columns)
        return radius

    def _waves(
        self, w: Points, view: Points, weights: list[Sequence[Values]]
    ) -> list[list[Values]]:
        """Return the sizes of the rates of the first derivatives, with a column for each field."""
        width_squared = self._scheme.pre_pass.width_squared(w)
        first = self._unit_wave
        width = np.sqrt(width_squared)
        rates = [first * width / (a * width_squared + b * first**2) for a, b in weights]
        columns = (self._column(w, view, j, 0) for j in range(len(self._fields)))
        return [[entry * k for entry, k in zip(column, rates, strict=True)] for column in columns]

    def _column(self, w: Points, view: Points, field: int, order: int) -> list[Values]:
        """Return the sizes of the derivatives of all fluxes by a derivative of one field."""
        equations = self._scheme.equations
        name = self._fields[field] + SUFFIXES[order]
        size = equations.size(view, self._fields[field])
        if order:
            size = abs(read(view, name)) + size * self._scheme.pre_pass.per_width(w) ** order
        column = derivative(equations, equations.flux, view, name, size)
        if order == 1 and field in self._diffusing:  # the source D·w_xx is the flux -D·w_x
            size = abs(read(view, f"{name}x")) + size * self._scheme.pre_pass.per_width(w)
            by_source = derivative(equations, equations.whole_source, view, f"{name}x", size)
            column = [a - b for a, b in zip(column, by_source, strict=True)]
        return [np.abs(entry) for entry in column]

    def _curvatures_in_the_source(self, view: Points) -> list[int]:
        """Return the fields whose second derivatives a source reads."""
        equations = self._scheme.equations
        if not (equations.reads_curvature and equations.has_other_source):
            return []
        seen = equations.varied(view)
        equations.whole_source(seen)
        return [i for i, name in enumerate(self._fields) if f"{name}_xx" in vars(seen)]

    @cached_property
    def _plain(self) -> SpectralRadius:
        scheme = self._scheme
        mass = scheme.mass.factors(scheme.space.quadrature.mass)
        return SpectralRadius(scheme.space, [mass, mass], scheme.work.compiled)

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
        on_slopes = SpectralRadius(scheme.space, [slopes, slopes], scheme.work.compiled)
        third = self._plain.dispersion(self._widths**3)
        return third, on_slopes.dispersion(self._widths)
