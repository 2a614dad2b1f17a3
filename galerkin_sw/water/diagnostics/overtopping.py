"""The warning that the water has risen above the ends of a section."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ... import _checks as check
from ..._immutable import cached_property
from ..._types import Array, Data
from ...errors import GalerkinWarning
from ...integrators.diagnostics import Observation
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ..sections.quantities import SectionWater
from ..sections.section import Section


class OvertoppingDiagnostic(Part):
    """Compares the level with the lower end of each section."""

    def __init__(self, section: Section, water: SectionWater, true_bed: Data) -> None:
        self._section = section
        self._water = water
        self._true_bed = true_bed

    def attach(self, scheme: Scheme) -> None:
        """Add the check of water that stands above a section."""
        self._scheme = scheme
        scheme.adviser_makers.append(lambda _: self._check)

    def _check(self, look: Observation) -> GalerkinWarning | None:
        x, tops, probes = self._tops
        if not np.isfinite(tops).any():
            return None
        scheme = self._scheme
        scheme.unknowns.load(look.t, look.y)
        excess = probes @ scheme.work[scheme.equations.names["eta"]] - tops
        if not excess.max() > 0:
            return None
        return GalerkinWarning(
            f"By t = {look.t:.6g} the water has risen above an end of the section at "
            f"x = {x[excess.argmax()]:.6g}, where a wall holds it in. HighWater tells how far. "
            "Extend that section if the water can spread."
        )

    @cached_property
    def _tops(self) -> tuple[Array, Array, sparse.csr_array]:
        x, depths = self._section.tops(self._scheme.space)
        # On a coarse mesh, the bed may lie far below a levee.
        bed = np.maximum(self._water.bed(x), check.sample(self._true_bed, x))
        return x, bed + depths, self._scheme.space.probes(x)
