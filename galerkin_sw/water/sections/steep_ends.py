"""The warning for an area that is steep beside an end."""

from __future__ import annotations

from ..._types import Array
from ...errors import ResolutionWarning
from ...operators.diagnostics.checks import Observation, SamplingWarning
from ...spaces.space import Space
from .quantities import SectionWater


class SteepEndCheck:
    """Sees whether finite volumes with a projected level lie within reach of an end.

    No energy bounds the modes there, and some grow. A front that merely passes does no harm, so the
    area must be steep both at the start of a run and at its end.
    """

    def __init__(self, space: Space, water: SectionWater, first: Array) -> None:
        self._space = space
        self._water = water
        self._at_first = self._steep_ends(first)

    def __call__(self, look: Observation) -> ResolutionWarning | None:
        """Return a warning if they do."""
        if not (look.final and self._at_first):
            return None
        ends = self._at_first & self._steep_ends(look.y)
        if not ends:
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
