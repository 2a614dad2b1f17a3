"""The warning that a constriction is too short for the mesh."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._immutable import cached_property
from ..._types import Array, Indices
from ...elements.meshes import subdivided
from ...errors import ResolutionWarning
from ...integrators.diagnostics import Observation, SamplingWarning
from ...operators.diagnostics.checks import Thinned
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.space import around
from ..sections.quantities import SectionWater
from ..sections.section import Section
from ..wetdry.wetness import Wetness

#: The change of the velocity head within a cell that the mesh can follow, as a share of the
#: specific energy. At twice that, a throat that chokes has lost a quarter of its afflux.
TOLERANCE = 0.1

#: The share of the greatest depth below which water is at a shore, and holds no other back.
SHORE = 0.05

#: The points in each cell at which the true section is looked at, besides its corners.
SAMPLES = 8


class Samples(NamedTuple):
    """Where the true sections are looked at, and where the water is."""

    x: Array
    cells: Indices  #: the cell of each place
    firsts: Indices  #: the first place of each cell
    middles: Array
    probes: sparse.csr_array  #: of those middles


class ThroatDiagnostic(Part):
    """Finds the velocity head in the true sections of each cell, at that cell's level and flow."""

    def __init__(
        self, section: Section, water: SectionWater, wetness: Wetness, crests: Array
    ) -> None:
        self._section = section
        self._water = water
        self._wetness = wetness
        self._crests = crests

    def attach(self, scheme: Scheme) -> None:
        """Add the check of constrictions."""
        self._scheme = scheme
        scheme.adviser_makers.append(lambda _: Thinned(self._check))

    def _check(self, look: Observation) -> ResolutionWarning | None:
        space = self._scheme.space
        x, cells, firsts, middles, probes = self._samples
        level, q = self._scheme.fields(look.t, look.y)[:2]
        depths = np.maximum(probes @ (level - self._water.bed.coefficients), 0.0)
        areas = self._section.areas_under(x, depths[cells])
        with np.errstate(all="ignore"):
            heads = ((probes @ q)[cells] / areas) ** 2 / (2 * self._water.gravity)
            least = np.minimum.reduceat(heads, firsts)
            most = np.maximum.reduceat(heads, firsts)
            # A torrent's head dwarfs its depth, so it is judged as if it were critical.
            squared_froude = np.maximum(2 * least / depths, 1.0)
            worst = np.nan_to_num((most - least) / (squared_froude * depths + least))
        worst[depths < SHORE * depths.max()] = 0.0
        if (troubled := self._wetness.troubled_cells()) is not None:
            # The finite volumes know the section of a crest, so a weir is no such throat.
            has_crest = np.zeros(space.cells)
            has_crest[np.searchsorted(space.nodes[1:-1], self._crests)] = 1.0
            worst[troubled & around(space, has_crest, space.degree).any(axis=1)] = 0.0
        if not worst.max() > TOLERANCE:
            return None
        return SamplingWarning(
            f"Near x = {middles[worst.argmax()]:.6g} the section changes much within a cell, and "
            f"at t = {look.t:.6g} the mesh may lose the head that the flow needs there, and the "
            "level upstream with it. Refine that transition until this warning goes: a few more "
            "cells may lose it too, and so change little."
        )

    @cached_property
    def _samples(self) -> Samples:
        space = self._scheme.space
        corners = np.clip(self._section.corners(), *space.nodes[[0, -1]])
        x = np.union1d(subdivided(space.nodes, SAMPLES), corners)
        cells = np.searchsorted(space.nodes[1:-1], x, side="right")
        firsts = np.searchsorted(cells, np.arange(space.cells))
        middles = space.nodes[:-1] + space.widths / 2
        return Samples(x, cells, firsts, middles, space.probes(middles))
