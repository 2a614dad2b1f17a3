"""The warning for an area that is steep beside an end."""

from __future__ import annotations

from ..._types import Array
from ...errors import ResolutionWarning
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Diagnostic, Observation, SamplingWarning
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ..sections.quantities import SectionWater

#: The share of its area by which water that has settled may change from one look to the next.
SETTLED = 1e-4


class SteepEndDiagnostic(Part):
    """Sees whether finite volumes with a projected level lie within reach of an end.

    No energy bounds the modes there, and some grow. A front that merely passes does no harm, so the
    area must be steep both at the start of a run and at its end. Nor has anything grown in water
    that has settled.
    """

    def __init__(self, water: SectionWater) -> None:
        self._water = water

    def attach(self, scheme: Scheme) -> None:
        """Add the check, on B-splines with ends."""
        self._layout = scheme.layout
        if self._water.centres and not scheme.space.periodic:
            scheme.adviser_makers.append(self._make_diagnostic)

    def _make_diagnostic(self, start: BoundedState) -> Diagnostic:
        first = last = self._layout.coefficients(start.y)[0].copy()

        def diagnostic(look: Observation) -> ResolutionWarning | None:
            nonlocal last
            before = last
            last = self._layout.coefficients(look.y)[0].copy()
            if not look.final or (abs(last - before) <= SETTLED * last).all():
                return None
            if not (ends := self._steep_ends(first) & self._steep_ends(last)):
                return None
            return SamplingWarning(
                f"The wet area changes more than tenfold within a few cells of the end at "
                f"x = {min(ends):.6g}, where false waves can then grow. Refine the mesh there."
            )

        return diagnostic

    def _steep_ends(self, area: Array) -> set[float]:
        space = self._layout.space
        steepness = self._water.steepness(area)
        # The marks reach a degree beyond what is steep, and an end reads a degree inwards.
        reach = 2 * space.degree + 1
        beside = {space.nodes[0]: steepness[:reach], space.nodes[-1]: steepness[-reach:]}
        return {x for x, steep in beside.items() if 0 < steep.max() < 1}
