"""The warnings of a balance law, which its parts supply."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Diagnostic, Steady
from ..diagnostics.checks import WallCheck
from ..diagnostics.hyperbolicity import complex_speeds
from ..diagnostics.operator import OperatorDiagnostics
from .scheme import Scheme


class SchemeDiagnostics(OperatorDiagnostics):
    """Hands on what the parts have attached to a scheme."""

    def __init__(self, scheme: Scheme) -> None:
        super().__init__(scheme.operator, scheme.overrides, scheme.layout)
        self._scheme = scheme
        self.remedies = scheme.run.remedies

    def ill_posedness(self, now: BoundedState) -> str:
        """Say where the wave speeds are complex, if they are."""
        with np.errstate(all="ignore"):
            return complex_speeds(self._scheme, now.t, now.y)

    def review(self, steady: Steady, solve: Callable[[Any], Steady]) -> list[Warning]:
        """Return the warnings of a steady state, after any check that a part has for it."""
        review = self._scheme.run.steady_review
        return review(steady, solve) if review else steady.warnings

    def _checks(self, start: BoundedState) -> list[Diagnostic]:
        of_the_parts = (make(start) for make in self._scheme.adviser_makers)
        return [*of_the_parts, WallCheck(self._layout, start.y)]

    def _transports(self, start: BoundedState) -> bool:
        equations = self._scheme.equations
        terms = equations.physical_terms(self._scheme.unknowns.at_points(start.t, start.y))
        has_flux = any(np.any(terms[name, 1]) for name in self._layout.fields)
        return has_flux or bool(equations.has_slopes_in_source.values[0])
