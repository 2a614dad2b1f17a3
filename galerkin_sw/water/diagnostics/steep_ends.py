"""The warning for an area that is steep beside an end."""

from __future__ import annotations

from functools import partial

from ..._types import Array
from ...errors import ResolutionWarning
from ...operators.diagnostics.checks import Observation, SamplingWarning
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ..sections.quantities import SectionWater


class SteepEndDiagnostic(Part):
    """Sees whether finite volumes with a projected level lie within reach of an end.

    No energy bounds the modes there, and some grow. A front that merely passes does no harm, so the
    area must be steep both at the start of a run and at its end.
    """

    def __init__(self, water: SectionWater) -> None:
        self._water = water

    def attach(self, scheme: Scheme) -> None:
        """Add the check, on B-splines with ends."""
        self._space = scheme.space
        if self._water.centres and not scheme.space.periodic:
            scheme.adviser_makers.append(lambda start: partial(self._check, start.y.copy()))

    def _check(self, first: Array, look: Observation) -> ResolutionWarning | None:
        if not (look.final and (ends := self._steep_ends(first) & self._steep_ends(look.y))):
            return None
        return SamplingWarning(
            f"The wet area changes more than tenfold within a few cells of the end at "
            f"x = {min(ends):.6g}, where false waves can then grow. Refine the mesh there."
        )

    def _steep_ends(self, y: Array) -> set[float]:
        space = self._space
        steepness = self._water.steepness(y[0, : space.size])
        # The marks reach a degree beyond what is steep, and an end reads a degree inwards.
        reach = 2 * space.degree + 1
        beside = {space.nodes[0]: steepness[:reach], space.nodes[-1]: steepness[-reach:]}
        return {x for x, steep in beside.items() if 0 < steep.max() < 1}
