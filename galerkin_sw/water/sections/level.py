"""The level of the surface in a channel whose unknown is the area."""

from __future__ import annotations

from collections.abc import Mapping

from ..._types import Array, Data, Mask, Values
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import On, Points, Row
from ...operators.scheme.scheme import Scheme
from ...operators.state import State
from ..bed import Bed
from .first_area import area_under
from .held import HeldLayers
from .layer import Layer
from .layers import CutRows
from .quantities import SectionWater
from .steepness import steepness

#: What formulas can read of the wet section besides its area, as in `Layer`.
SHAPE = "width", "perimeter", "beta"

DRY = "Dry land needs a SplineSpace, and the default viscosity."


class SectionBed(Bed):
    """Lets formulas read ``w.area`` and the `SHAPE`. ``w.eta`` is the level of `SectionWater`.

    Attributes
    ----------
    levelling : Program
        Finds those from the area.
    steepness : Row
        With B-splines, that of the area.
    """

    water: SectionWater

    def attach(self, scheme: Scheme) -> None:
        """Find the level ahead of all else, before each step and at each stage."""
        self._scheme = scheme
        super().attach(scheme)
        area = scheme.unknowns.fields[0]
        scheme.work.alias("area", area)
        scheme.equations.show("area", area)
        scheme.equations.show("eta", self._level)
        scheme.equations.shows_its_unknowns = False

        work = scheme.work
        self._held = HeldLayers(work, self.water.layers)
        self._shape = {name: work.row(On.POINTS, name, f"the {name}") for name in SHAPE}
        scheme.equations.names |= self._shape

        self.levelling = Program(work)
        self._held.follow(self.levelling)
        self._add_projection(self.levelling)
        scheme.add_derived(self.levelling)

        # Where the section changes quickly, a projected level has modes that outrun its waves.
        scheme.stability.declare(is_complete=False)
        if self.water.centres:
            scheme.stability.kinks = self._has_own_level

        scheme.run.starters.insert(0, self._find_the_area)
        likely_cause = f"The water has likely run dry there, or is too shallow for the mesh. {DRY}"
        scheme.run.remedies = scheme.run.remedies._replace(remedy=DRY, likely_cause=likely_cause)

    def at_a_level(self, w: Points, water: Layer) -> dict[str, Values]:
        """Return the rows that a law reads, as they are for some water."""
        area = self._scheme.unknowns.fields[0]
        return {self._level: w.bed + water.depth, area: water.area, **self._shape_of(water)}

    def level_row(self, scheme: Scheme) -> Row:
        """Declare the row of the level."""
        self._level = scheme.work.row(On.COEFFICIENTS, "level", "the depth of that area")
        return self._level

    def _add_projection(self, program: Program) -> None:
        scheme = self._scheme
        work = scheme.work
        mass = scheme.space.quadrature.mass
        is_steep = work.row(On.ALL, "steep", "the area is steep somewhere", 0.0)
        program.fill(self._level)
        program.sweep(self._depths)
        if self.water.centres:
            self._is_steep = is_steep
            self._centres = CutRows(work, self.water.centres)
            self.steepness = work.row(On.COEFFICIENTS, "steepness", "the steepness of the area")
            self._own = work.row(On.COEFFICIENTS, "own", "the depth of each coefficient's area")
            program.stencil(On.COEFFICIENTS, self._find_steepness)
            with program.when(is_steep):
                program.stencil(On.COEFFICIENTS, self._find_own_depths)
                program.sweep(self._less_own_depths)
                program.stencil(On.COEFFICIENTS, self._weigh)
                program.solve([self._level], [program.lump(mass, self.steepness)])
                program.stencil(On.COEFFICIENTS, self._add_own_depths)
        with program.when(is_steep, False):
            program.solve([self._level], [scheme.mass.factors(mass)])
        program.stencil(On.COEFFICIENTS, self._add_the_bed)

    def _depths(self, w: Points) -> Terms:
        """Integrate the depth of the area, to project it."""
        water = self._held.water(w)
        return {self._level.source: water.depth, **self._shape_of(water)}

    def _shape_of(self, water: Layer) -> Terms:
        return {row: getattr(water, name) for name, row in self._shape.items()}

    def _find_steepness(self, w: Points) -> Terms:
        """See where the area is too steep for that."""
        reach = self._scheme.space.degree
        steep = steepness([w[k].area for k in range(-reach, reach + 1)])
        return {self.steepness: steep, self._is_steep: steep}

    def _find_own_depths(self, w: Points) -> Terms:
        """Find the depth of each coefficient in its own section."""
        return {self._own: self._centres(w).of_area(w.area).depth}

    def _less_own_depths(self, w: Points) -> Terms:
        """Project only what those depths miss."""
        return {self._level.source: -self._own(w)}

    def _weigh(self, w: Points) -> Terms:
        """Drop that where the area is steep."""
        return {self._level: (1 - self.steepness(w)) * self._level(w)}

    def _add_own_depths(self, w: Points) -> Terms:
        """Add those depths again."""
        return {self._level: self._level(w) + self._own(w)}

    def _add_the_bed(self, w: Points) -> Terms:
        """Add the bed, for the level."""
        return {self._level: self._level(w) + w.bed}

    def _has_own_level(self, y: Array) -> Mask:
        return self.water.steepness(self._scheme.layout.coefficients(y)[0]) >= 1

    def _find_the_area(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        layout = self._scheme.layout
        first = layout.coefficients(y)[0]
        if isinstance(data, State) and layout.matches(data.layout):
            first[:] = layout.coefficients(data.coefficients)[0]
        else:
            first[:] = area_under(self.water, first)
