"""The warning that the water has risen above the ends of a section."""

from __future__ import annotations

from functools import partial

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
        scheme.adviser_makers.append(lambda _: partial(self._check, self._tops[0] - np.inf))

    def _check(self, most: Array, look: Observation) -> GalerkinWarning | None:
        """Keep the `most` that the water has been above each end, and at last tell of all."""
        x, tops, probes = self._tops
        if not np.isfinite(tops).any():
            return None
        level = self._scheme.fields(look.t, look.y)[0]
        np.fmax(most, probes @ level - tops, out=most)
        if not (look.final and most.max() > 0):
            return None
        edges = np.flatnonzero(np.diff(most > 0, prepend=False, append=False))
        stretches = [
            f"{x[first]:.6g}" + f" to {x[last - 1]:.6g}" * (last - first > 1)
            for first, last in edges.reshape(-1, 2).tolist()
        ]
        return GalerkinWarning(
            f"The water has risen above an end of the section at x = {x[most.argmax()]:.6g}, by "
            f"{most.max():.2g} m. Walls held it in along these stretches: {', '.join(stretches)}. "
            "Extend those sections if the water can spread."
        )

    @cached_property
    def _tops(self) -> tuple[Array, Array, sparse.csr_array]:
        x, depths = self._section.tops(self._scheme.space)
        # On a coarse mesh, the bed may lie far below a levee.
        bed = np.maximum(self._water.bed(x), check.sample(self._true_bed, x))
        return x, bed + depths, self._scheme.space.probes(x)
