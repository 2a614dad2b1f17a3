"""A stretch of a reach between its ends and its cuts, as the nodes see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ..._types import TINY, Array
from ...kernels.schedule.program import Condition, Entry, Program
from ...kernels.schedule.workspace import On, Points
from ...operators.balance_law import part_of
from ...operators.scheme.runner import Runner
from ...water.ends.boundary import NO_DEPTH, Boundary
from ...water.quantities import Water
from ...water.saint_venant import SaintVenant
from ...water.sections.level import SectionBed
from ...water.sections.quantities import SectionWater
from ...water.wetdry.troubled import TroubledCells
from .board import Board, Weighted, total


class Piece:
    """A channel within a network.

    Attributes
    ----------
    name : str
        That of its reach.
    law : SaintVenant
    system : Runner
    span : slice
        Where its array lies in the flat state of the network.
    level : ndarray
        The row in which its programs keep the coefficients of the level.
    is_following : Row
        Whether its `live_stage` repeats the pass before a step.
    """

    def __init__(self, name: str, law: SaintVenant, start: int) -> None:
        self.name = name
        self.law = law
        self.system = cast(Runner, law.step_system)
        self.scheme = self.system.scheme
        self.programs = self.system.programs
        self.layout = self.system.layout
        self.space = law.space
        self.water = cast(Water, self.layout.quantities)
        self.has_sections = isinstance(self.water, SectionWater)
        self.boundary = part_of(law, Boundary)
        self.span = slice(start, start + self.scheme.y.size)
        self.level = self.layout.coefficients(self.scheme.work[self.scheme.equations.names["eta"]])
        self.bed = self.scheme.work["bed"][: self.space.size]
        self.is_following = self.scheme.work.row(On.ALL, "following", "stages make a pass", 0.0)

    def live_stage(self) -> Program:
        """Return a stage that makes its own pass first, if the piece `is_following`."""
        always = set(self.programs.stage.entries)
        condition = Condition(self.is_following, True)
        program = Program(self.scheme.work)
        program.entries = [
            entry if entry in always else entry._replace(conditions=(condition, *entry.conditions))
            for entry in self.programs.live_stage.entries
        ]
        return program

    def deepest(self) -> float:
        """Return the greatest depth at the last pass before a step."""
        if isinstance(troubled := self.boundary.wetness, TroubledCells):
            return float(troubled.deepest.values[0])
        return float((self.level - self.bed).max())  # it is wet throughout, so any state will do

    def of(self, y: Array) -> Array:
        """Return a view of its array in a flat state."""
        return y[self.span].reshape(self.layout.shape)

    def unknowns(self, dofs: Sequence[int]) -> list[int]:
        """Return the places in the flat state of some coefficients of all fields."""
        rows, length = self.layout.shape
        return [self.span.start + row * length + dof for row in range(rows) for dof in dofs]

    def phases(self, program: Program) -> tuple[list[Entry], list[Entry], list[Entry]]:
        """Return a program up to the level, from there up to the ends' loads, and the rest."""
        operations = [entry.operation for entry in program.entries]
        has_level = 0
        if self.has_sections:
            levelling = part_of(self.law, SectionBed).levelling
            has_level = operations.index(levelling.entries[-1].operation) + 1
        loading = self.scheme.before_solve.entries[0].operation
        has_loads = operations.index(loading) if loading in operations else len(operations)
        entries = program.entries
        return entries[:has_level], entries[has_level:has_loads], entries[has_loads:]


class Probe:
    """The water of a piece at one place, in formulas of the board.

    Attributes
    ----------
    dofs : list of int
        The coefficients that it reads.
    bed : float
    """

    def __init__(self, board: Board, piece: Piece, x: float) -> None:
        self._board = board
        self.x = x
        probes = piece.space.probes(x)
        is_read = abs(probes.data) > 1e-12 * abs(probes.data).max()
        self.dofs: list[int] = probes.indices[is_read].tolist()
        self._weights = probes.data[is_read]
        self.bed = float(piece.bed[self.dofs] @ self._weights)
        self._level = self.at(piece.level)
        self._fields = dict(zip(piece.layout.fields, map(self.at, piece.scheme.y), strict=True))
        water = piece.water
        self._section = water.layers.at(x) if isinstance(water, SectionWater) else None

    def at(self, row: Array) -> Weighted:
        """Declare the entries of a row whose sum is its value here."""
        return self._board.entries(row, self.dofs, self._weights)

    def level(self, w: Points) -> Any:
        """Return the level."""
        return total(self._level, w)

    def area(self, w: Points) -> Any:
        """Return the area, or at unit width the depth."""
        return total(self._fields["eta"], w) - (0.0 if self._section else self.bed)

    def per_area(self, w: Points, field: str) -> Any:
        """Return the velocity for "q", or the concentration of a tracer. Dry land has none."""
        area = self.area(w)
        return np.where(area > NO_DEPTH, total(self._fields[field], w) / (abs(area) + TINY), 0.0)

    def section(self, depth: Any) -> tuple[Any, Any]:
        """Return the area and the width of the surface at some depth."""
        if self._section is None:
            return depth, 1.0
        return self._section.area_and_width(depth)
