"""How large the data of a balance law could make its solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import Array, Values
from ...integrators.bounds import BoundedState
from ..boundary.upwinding import Upwinding
from ..forcing import forcing_values
from ..scheme.part import Part
from ..scheme.scheme import Scheme
from .checks import GrowthCheck


class GrowthDiagnostic(Part):
    """Warns if the solution grows far beyond what its data explain."""

    def __init__(self, upwinding: Upwinding) -> None:
        self._upwinding = upwinding

    def attach(self, scheme: Scheme) -> None:
        """Add the check of the solution's growth."""
        self._scheme = scheme
        scheme.adviser_makers.append(self._check)

    def _check(self, start: BoundedState) -> GrowthCheck:
        def explain(times: Array, y: Array) -> Array:
            with np.errstate(all="ignore"):
                given = np.maximum(self._outside(times), self._supplied(times, start.y))
                return np.maximum(given, self._fed(times, start.y, y))

        hooks = self._scheme.run
        # Any of these may feed the solution in a way that its data do not show.
        is_blind = bool(hooks.before_step or hooks.after_step or self._upwinding.feedbacks)
        scheme = self._scheme
        return GrowthCheck(scheme.operator, scheme.layout, start, None if is_blind else explain)

    def _outside(self, times: Array) -> Array:
        """Return the largest value of each field beyond the ends."""
        sizes = np.zeros(len(self._scheme.layout.fields))
        for given in self._upwinding.given:
            for i, row in given.items():
                values = (self._scheme.time_data.value(row, t) for t in times.tolist())
                sizes[i] = max(sizes[i], *map(abs, values))
        return sizes

    def _supplied(self, times: Array, first: Array) -> Array:
        """Return the sum over time of the forcing, and of the first source and end flux."""
        scheme = self._scheme
        law = scheme.operator
        equations = scheme.equations
        fields = scheme.layout.fields
        total = np.zeros(len(fields))
        for t in times.tolist():
            rates: list[Sequence[Values]] = [self._source(t, first)]
            if law.forcing is not None:
                rates.append(forcing_values(law.forcing, scheme.space.quadrature.x, t, fields))
            if (
                "end_flux" in scheme.overrides.own or equations.fluxes
            ) and not scheme.space.periodic:
                fluxes = equations.end_flux(equations.at_ends(t, first))
                rates.append([flux / scheme.space.widths.min() for flux in fluxes])
            total += np.sum([[np.abs(rate).max() for rate in each] for each in rates], axis=0)
        return total * np.ptp(times) / times.size

    def _fed(self, times: Array, first: Array, y: Array) -> Array:
        """Return the sizes now of the fields that the source makes grow by themselves, else 0."""
        equations = self._scheme.equations
        is_fed = np.zeros(len(y), dtype=bool)
        for t, state in ((times[0], first), (times[-1], y)):
            view = equations.at_points(t, state)
            values = [getattr(view, name) for name in self._scheme.layout.fields]
            pairs = zip(values, self._source(t, state), strict=True)
            gains = [np.sum(u * source) * np.ptp(times) - np.sum(u * u) for u, source in pairs]
            is_fed |= np.greater(gains, 0)
        return np.asarray(is_fed * np.abs(y).max(axis=1))

    def _source(self, t: float, y: Array) -> list[Values]:
        """Return the source at the points, with all that a law's own `rhs` adds."""
        scheme = self._scheme
        source = scheme.equations.whole_source(scheme.equations.at_points(t, y))
        if "rhs" not in scheme.overrides.own:
            return source
        added = scheme.operator(t, y.copy()) - scheme.dy
        return [s + scheme.space.quadrature.evaluate(a) for s, a in zip(source, added, strict=True)]
