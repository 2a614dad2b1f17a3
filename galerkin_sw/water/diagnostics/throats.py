"""The warning that a constriction is too short for the mesh."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ...elements.meshes import subdivided
from ...errors import ResolutionWarning
from ...integrators.diagnostics import Observation, SamplingWarning
from ...operators.diagnostics.checks import Thinned
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...operators.state import State
from ...spaces.gauss import gauss
from ...spaces.space import around
from ..sections.section import Section
from ..wetdry.wetness import Wetness

#: The change of the velocity head within a cell that the mesh can follow, as a share of the
#: specific energy. At twice that, a throat that chokes has lost a quarter of its afflux.
TOLERANCE = 0.1

#: The share of the greatest depth below which water is at a shore, and holds no other back.
SHORE = 0.05

#: The points in each cell at which the true section is looked at, besides its corners.
SAMPLES = 8


class ThroatDiagnostic(Part):
    """Finds the velocity head in the true sections of each cell, at that cell's level and flow."""

    def __init__(self, section: Section, gravity: float, wetness: Wetness, crests: Array) -> None:
        self._section = section
        self._gravity = gravity
        self._wetness = wetness
        self._crests = crests

    def attach(self, scheme: Scheme) -> None:
        """Add the check of constrictions."""
        self._layout = scheme.layout
        scheme.adviser_makers.append(lambda _: Thinned(self._check))

    def _check(self, look: Observation) -> ResolutionWarning | None:
        state = State(self._layout, look.t, look.y)
        space = state.space
        corners = np.clip(self._section.corners(), *space.nodes[[0, -1]])
        x = np.union1d(subdivided(space.nodes, SAMPLES), corners)
        cells = np.searchsorted(space.nodes[1:-1], x, side="right")
        middles = space.nodes[:-1] + space.widths / 2
        depths = state.depth(middles)
        shares, weights = gauss(4)
        widths = self._section.width(x[:, None], depths[cells, None] * shares)
        areas = depths[cells] * (np.broadcast_to(widths, (x.size, shares.size)) @ weights)
        with np.errstate(all="ignore"):
            heads = (state["q"](middles)[cells] / areas) ** 2 / (2 * self._gravity)
            firsts = np.searchsorted(cells, np.arange(space.cells))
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
