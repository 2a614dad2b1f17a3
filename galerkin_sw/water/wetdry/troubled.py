"""The troubled-cell indicator, which marks the coefficients that the smooth scheme cannot take."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np

from ..._types import TINY, Array, Mask, Values
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import On, Points, Row, Workspace, read, split_name
from ...operators.mass import Lumping
from ...operators.scheme.minimum import Minimum
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...operators.stability.characteristics import wave_speed
from ...spaces.space import around
from ..quantities import Water, velocity_of
from .ground import Ground
from .shape import Shape
from .volumes import VolumeRows
from .weights import all_of, any_of, blend, exceeds
from .wetness import Wetness

RATIO = 2.0  #: of the depths within a stencil, beyond which the water is not smooth
KINK = 0.25  #: how far the bed may depart from a straight line between neighbours, in depths
JUMP = 1.5  #: the ratio of the depths across a hydraulic jump, from a Froude number of 1.4 on
SHEET = 50.0  #: the fall of the bed to the next volume, in depths, beyond which water is a sheet
STIFF = 2.0  #: friction's rate, over that of waves across a volume, that would cut the step
JET = 2.0  #: the Froude number from which water that runs onto land is a jet
JET_RATIO = 1.1  #: the ratio of the depths that is enough in a jet
SHALLOWS = 0.1  #: the share of the greatest depth below which there is land, or soon may be
STRONG = 0.03  #: the same, below which a bore's ripples may dry the water ahead of it
REEF = 6.0  #: the ratio of the depths from which a spline, being their mean, misses a crest
CALM = 4.0  #: the depth, over the range of the whole surface, from which no wave can dry it


class TroubledCells(Part, Wetness):
    """Marks, before each step, where water is nearly dry or abrupt, or falls over a sharp bed.

    `_indicate` and `_abruptness` hold the criteria. The set is widened by degree + 1, so that
    an unmarked B-spline meets none of that.

    A mark is the share that the finite volumes have of a coefficient's equation. It is continuous
    in the state, as in the blending of Hennemann, Rueda-Ramírez, Hindenlang and Gassner (2021).

    Attributes
    ----------
    volumes : Volumes
    ground : Ground
    shape : Shape
    geometry : VolumeRows
    """

    has_shores = True
    is_any: Row

    def __init__(self, ground: Ground, water: Water, shape: Shape) -> None:
        self.volumes = ground.volumes
        self.ground = ground
        self.shape = shape
        self.gravity = water.gravity
        self._water = water

    def attach(self, scheme: Scheme) -> None:
        """Mark before each step, and keep the smooth scheme to the other cells."""
        self._scheme = scheme
        self.geometry = VolumeRows(scheme.work, self.volumes)
        self.shape.declare(scheme, self.volumes)
        self._declare_rows(scheme.work)
        self._declare_bed(scheme.work)
        scheme.mass.lumping = Lumping(self.is_any, self.marks)
        scheme.equations.within = self.smooth
        scheme.pre_pass.restriction = self._in_smooth_cells
        scheme.pre_pass.is_needed_by_stages = True
        scheme.pre_pass.feedbacks.append(lambda: bool(self.is_any.values[0]))

        before = scheme.before_step
        before.stencil(On.COEFFICIENTS, self._measure_depths)
        before.stencil(On.COEFFICIENTS, self._indicate)
        with before.when(self.is_any, False):
            before.fill(self.smooth, 1.0)
        with before.when(self.is_any):
            before.stencil(On.COEFFICIENTS, self._measure_speeds, scheme.equations.methods)
            before.stencil(On.COEFFICIENTS, self._indicate_more, scheme.equations.methods)
            before.stencil(On.COEFFICIENTS, self._widen)
            before.sweep(self._classify_cells)

    # The indicator

    def _measure_depths(self, w: Points) -> Terms:
        """Find the depths, and where the flow is critical."""
        depth = np.maximum(w.eta - w.bed, 0.0)
        # The surface is drawn down over a hidden crest, by about as much as that is high.
        approach = np.maximum(np.maximum(w[-1].eta, w[1].eta), w.eta) - w.bed
        least = np.clip(approach - 2 * self._hidden(w), 0.0, depth)
        q = self.shape.unit_discharge(w)
        contents = np.maximum(self.shape.contents(w), 0.0)
        return {
            self._is_critical: np.where(least > 0, exceeds(q * q, self.gravity * least**3), 1.0),
            self.depth: depth,
            self.deepest: depth,
            self._fullest: contents,
            **self._emptiest.of(contents),
            self._highest: np.where(depth > 0, w.eta, -np.inf),
            **self._lowest.of(np.where(depth > 0, w.eta, np.inf)),
        }

    def _indicate(self, w: Points) -> Terms:
        """Find water that is nearly dry, abrupt, or on a weir."""
        depth = self.depth(w)
        film = self._water.film(self.deepest(w))
        is_thin = np.where(depth <= film, 1.0, exceeds(self._least_depth(w), depth))
        found = any_of(is_thin, self._abruptness(w))
        return {self._found: found, self.is_any: found, self._film: film}

    def _abruptness(self, w: Points) -> Array:
        """Tell how far the water changes too quickly for the smooth scheme."""
        depth = self.depth(w)

        # In deep water over an even bed, a bore is left to the viscosity.
        reach = (self._scheme.space.degree + 1) // 2
        is_uneven = exceeds(abs(w[reach].bed - w[-reach].bed), KINK * depth)
        is_a_reef = all_of(self._varies(w, REEF), is_uneven)
        is_shallow = any_of(self._has_water_below(w, STRONG), is_a_reef)
        surface_range = self._highest(w) - self._lowest(w)
        may_dry = all_of(is_shallow, exceeds(CALM * surface_range, self._range(w, self.depth)[0]))

        # Subcritical flow is better off with the smooth scheme, however the bed bends.
        is_critical = self._most_nearby(w, self._is_critical)
        is_a_weir = all_of(is_critical, exceeds(self._kink_depth(w), depth))
        is_a_step = all_of(self._varies(w, RATIO), any_of(may_dry, all_of(is_uneven, is_critical)))
        return any_of(is_a_weir, is_a_step)

    def _measure_speeds(self, w: Points) -> Terms:
        """Find the wave speeds of the volumes."""
        equations = self._scheme.equations
        speed = wave_speed(equations, equations.view(self.at_centres(w)))
        speed = np.where(self.depth(w) > self.film(w), speed, 0.0)
        return {self.speed: speed, self.usual_rate: speed * self._per_usual_width(w)}

    def _indicate_more(self, w: Points) -> Terms:
        """Add hydraulic jumps, and near land jets and stiff friction."""
        view = self._scheme.equations.view(self.at_centres(w))
        is_stiff = exceeds(self._scheme.operator.decay_rate(view), STIFF * self.usual_rate(w))
        q = self.shape.unit_discharge(w)
        is_fast = exceeds(q * q, JET**2 * self.gravity * self.depth(w) ** 3)
        is_a_jet = all_of(is_fast, self._varies(w, JET_RATIO))
        near_land = all_of(self._has_water_below(w, SHALLOWS), any_of(is_a_jet, is_stiff))
        # The two schemes do not keep momentum exactly where they meet, so no jump may stand there.
        is_a_jump = all_of(self._most_nearby(w, self._is_critical), self._varies(w, JUMP))
        more = all_of(self.is_any(w), any_of(is_a_jump, near_land))
        return {self._found: any_of(self._found(w), more)}

    def _widen(self, w: Points) -> Terms:
        """Mark all that, and the coefficients around it."""
        marks = self._most_nearby(w, self._found)
        is_wet = _extremes(w, self.depth, self._scheme.space.degree + 1)[0] > self.film(w)
        return {
            self.marks: marks,
            self._unmarked: 1 - marks,
            self.caution: np.where(is_wet, self._may_quiver(w), 0.0),
        }

    def _may_quiver(self, w: Points) -> Values:
        """Tell how far steep slopes would keep a flow quivering. At unit width they seldom do."""
        return 0.0

    def _classify_cells(self, w: Points) -> Terms:
        """Find the cells that the smooth scheme still needs."""
        return {
            self.smooth: np.where(self._unmarked(w) > 0, 1.0, 0.0),
            self.straddling: np.where(self._unmarked(w) * self.marks(w) > 0, 1.0, 0.0),
            self._cell_speed: self.speed(w),
            self._cell_mark: np.minimum(self.marks(w), 1.0),
        }

    def _has_water_below(self, w: Points, share: float) -> Array:
        """Tell how far the least water anywhere is under a share of the most."""
        return exceeds(share * self._fullest(w), self._emptiest(w))

    def _varies(self, w: Points, ratio: float) -> Array:
        least, most = self._range(w, self.depth)
        return exceeds(most - least, (ratio - 1) * least)

    def _range(self, w: Points, quantity: Callable[[Points], Array]) -> tuple[Array, Array]:
        """Return the least and the most of a quantity within each stencil."""
        return _extremes(w, quantity, (self._scheme.space.degree + 1) // 2)

    def _most_nearby(self, w: Points, quantity: Callable[[Points], Array]) -> Array:
        return _extremes(w, quantity, self._scheme.space.degree + 1)[1]

    def _in_smooth_cells(self, w: Points, maxima: Terms) -> Terms:
        """Take the other cells out of what all parts find before a step."""
        work = self._scheme.work
        otherwise: Terms = {row: -np.inf if work.kinds[row] is On.ALL else 0.0 for row in maxima}
        otherwise[self._scheme.pre_pass.speed] = self._cell_speed(w)
        return {row: np.where(self.smooth(w) > 0, maxima[row], otherwise[row]) for row in maxima}

    # For the other parts

    def film(self, w: Points) -> Array:
        """Return the depth up to which the land is dry."""
        return self._film(w)

    def is_smooth(self, w: Points) -> Array:
        """Return 0 in the cells that are left to finite volumes, and else 1."""
        return self.smooth(w)

    def smooth_share(self, w: Points) -> Array:
        """Return the least share that the smooth scheme has anywhere in a cell."""
        return np.where(self.is_any(w) > 0, self.smooth(w) * (1 - self._cell_mark(w)), 1.0)

    def is_troubled(self, w: Points) -> Array:
        """Return 1 if any coefficient is marked, and else 0."""
        return self.is_any(w)

    def troubled_cells(self) -> Mask | None:
        """Tell which cells hold a marked coefficient now, unless none does."""
        if not self.is_any.values[0]:
            return None
        is_troubled: Mask = (self.smooth.values == 0) | (self.straddling.values > 0)
        return is_troubled

    def is_dry(self, w: Points) -> Mask:
        """Tell which coefficients are dry."""
        return w.eta - w.bed <= self.film(w)

    def replace_slopes(self, stage: Program, slope: Row) -> None:
        """Add to a stage what gives the marked coefficients their own slope of the surface."""

        def replace(w: Points) -> Terms:
            """Take a central difference for it in the marked volumes."""
            return {slope: blend(self.marks(w), self.surface_slope(w), slope(w))}

        with stage.when(self.is_any):
            stage.stencil(On.COEFFICIENTS, replace, within=self.marks)

    def surface_slope(self, w: Points) -> Array:
        """Return the central slope of the surface. Still water has none against land."""
        return (self._rise(w[-1]) + self._rise(w)) * self.geometry.per_span(w)

    def felt_depth(self, w: Points) -> Array:
        """Return the depth of each volume as a law sees it, which is at least a film."""
        return np.maximum(w.eta - w.bed, self.film(w))

    def at_centres(self, w: Points, **replaced: Values) -> Points:
        """Return the rows at the volumes' centres as a law may see them, with at least a film."""
        true_depth = np.maximum(w.eta - w.bed, 0.0)
        depth = self.felt_depth(w)

        def look_up(name: str, _: int) -> Array:
            row, order = split_name(name)
            if order != 1:  # the volumes have no dispersion
                return 0 * depth if order else read(w, name)
            return (read(w[1], row) - read(w[-1], row)) * self.geometry.per_span(w)

        velocity = velocity_of(true_depth, self.shape.unit_discharge(w), self.film(w))
        # The volumes take the pressure at their faces, so the law is shown a level surface.
        known: dict[str, Values] = dict.fromkeys(self._scheme.equations.in_loads.values(), 0.0)
        known |= self.shape.filled(w, depth)
        area = self.shape.at_centre(w, depth).area
        _, flow, *further = self._scheme.unknowns.fields
        known[flow] = area * velocity
        for field in further:
            known[f"{field}_x"] = self._carried_slope(w, field, known.get(field, field(w)) / area)
        return Points(look_up, true_bed=w.bed, **known | replaced)

    def _carried_slope(self, w: Points, field: Row, concentration: Values) -> Values:
        """Return a slope of a further field by which it diffuses through the least water nearby.

        With a plain difference, a deep neighbour would flood a volume at a shore with its tracer.
        """
        before, own, after = (self.shape.contents(w[k]) for k in (-1, 0, 1))
        least = np.maximum(np.minimum(np.minimum(before, after), own), 0.0)
        ahead = field(w[1]) * (least / (abs(after) + TINY))
        behind = field(w[-1]) * (least / (abs(before) + TINY))
        return (concentration * (after - before) + ahead - behind) * self.geometry.per_span(w)

    def _rise(self, w: Points) -> Array:
        """Return how much the surface rises to the next volume."""
        beyond = w[1]
        is_wet = np.minimum(w.eta - w.bed, beyond.eta - beyond.bed) > self.film(w)
        top = np.maximum(w.bed, beyond.bed)
        over_the_top = np.maximum(beyond.eta, top) - np.maximum(w.eta, top)
        return np.where(is_wet, beyond.eta - w.eta, over_the_top)

    # The rows

    def _declare_rows(self, work: Workspace) -> None:
        each = On.COEFFICIENTS
        self.is_any = work.row(On.ALL, "marked", "some cells are troubled")
        self.marks = work.row(each, "marks", "the marks of the troubled coefficients")
        self.smooth = work.row(On.CELLS, "smooth", "1 where some B-spline is unmarked", 1.0)
        self.straddling = work.row(On.CELLS, "straddling", "1 where B-splines of both kinds meet")
        self.depth = work.row(each, "depth", "the depth of each volume")
        self.deepest = work.row(On.ALL, "deepest", "the greatest depth")
        self.speed = work.row(each, "volume_speed", "the wave speed in each volume")
        self.usual_rate = work.row(On.ALL, "usual_rate", "how often waves cross a volume, at most")
        self._film = work.row(On.ALL, "film", "the depth up to which land is dry")
        self._found = work.row(each, "found", "the marks before they are widened")
        self._unmarked = work.row(each, "unmarked", "1 less the marks")
        self._is_critical = work.row(each, "critical", "1 where the flow is critical or faster")
        self.caution = work.row(each, "caution", "1 where steep slopes would keep a flow quivering")
        self._cell_speed = work.row(On.CELLS, "cell_speed", "the volumes' wave speed in each cell")
        self._cell_mark = work.row(On.CELLS, "cell_mark", "the highest mark in each cell")
        self._fullest = work.row(On.ALL, "fullest", "the most water in a unit of length")
        self._emptiest = Minimum(work, On.ALL, "emptiest", "the least water")
        self._highest = work.row(On.ALL, "highest", "the highest level of any water")
        self._lowest = Minimum(work, On.ALL, "lowest", "the lowest such level")

        space = self._scheme.space
        self.usual_widths = around(space, self.volumes.widths, space.degree).max(axis=1)
        per_width = 1 / self.usual_widths
        self._per_usual_width = work.row(each, "per_usual", "1/width of the widest near", per_width)

    def _declare_bed(self, work: Workspace) -> None:
        """Declare the depths below which the bed is sharp for critical flow, and for any flow."""
        volumes = self.volumes
        sills = self.ground.sills
        before, bed, after = (np.roll(work["bed"], shift) for shift in (1, 0, -1))
        gaps = volumes.to_right + np.roll(volumes.to_left, -1)
        line = after + (before - after) * gaps / volumes.span
        kinks = np.abs(bed - line) * ((volumes.to_left > 0) & (volumes.to_right > 0))
        falls = np.abs(bed - after) * (volumes.to_right > 0)
        # A crest that the coefficients miss counts for the higher of the two volumes beside it.
        behind = np.where(bed > before, np.roll(sills, 1), bed)
        ahead = np.where(bed >= after, sills, bed)
        hidden = np.maximum(np.maximum(ahead, behind) - bed, 0.0)

        each = On.COEFFICIENTS
        least_depth = np.maximum(RATIO * hidden, falls / SHEET)
        self._hidden = work.row(each, "hidden", "the height of a missed crest", hidden)
        self._kink_depth = work.row(each, "kink_depth", "the depth of a weir", kinks / KINK)
        self._least_depth = work.row(each, "least_depth", "the depth of a sheet", least_depth)


def _extremes(w: Points, quantity: Callable[[Points], Array], reach: int) -> tuple[Array, Array]:
    """Return the least and the most of a quantity, up to so many coefficients away."""
    values = [quantity(w[k]) for k in range(-reach, reach + 1)]
    return reduce(np.minimum, values), reduce(np.maximum, values)
