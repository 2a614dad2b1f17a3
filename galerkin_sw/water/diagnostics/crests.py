"""The warning that a mesh is too coarse for the flow over a crest of the bed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import spmatrix

from ... import _checks as check
from ..._immutable import cached_property
from ..._types import TINY, Array, Data, Mask
from ...errors import ResolutionWarning
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Diagnostic, Observation
from ...kernels.schedule.workspace import Points
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.field import Field
from ..friction import FrictionSlope
from ..quantities import Water
from ..standard_step import running_integral
from ..wetdry.ground import crests_among, fine_points

#: The share of the head that the mesh may misjudge. In a sweep of dikes, sills and reefs, the runs
#: beyond it were off by a fifth or more.
TOLERANCE = 0.4

#: The critical depth, as a share of the head, below which the discharge is round-off.
STILL = 1e-5

#: Where the ground is compared, in cells from a crest. The points crowd towards it.
OFFSETS = 2.5 * np.linspace(-1, 1, 33) * abs(np.linspace(-1, 1, 33))
CREST = OFFSETS.size // 2

#: The most crests that are watched, and the factor by which the looks at them thin out.
MOST, THINNING = 200, 1.25


class Windows(NamedTuple):
    """The ground around each crest, with a row for each."""

    x: Array
    true: Array
    felt: Array
    probes: spmatrix


class Flow(NamedTuple):
    """The water in those windows."""

    eta: Array
    q: Array
    critical: Array  #: the critical depth
    level: Array  #: that of the highest water
    head: Array  #: the same, above the crest
    drop: Array  #: the fall of the surface, down to the crest at most


class CrestDiagnostic(Part):
    """Compares the head that the flow loses over each crest, on the true ground and the felt one.

    Friction, inertia and critical flow each take some. Both grounds are put through the same
    formulas, so that a crest that is resolved shows no difference.
    """

    def __init__(self, water: Water, true_bed: Data, friction: FrictionSlope | None) -> None:
        assert isinstance(water.bed, Field)
        self._water = water
        self._bed = water.bed
        self._true_bed = true_bed
        self._gravity = water.gravity
        self._friction = friction

    def attach(self, scheme: Scheme) -> None:
        """Add the check of the flow over crests."""
        self._scheme = scheme
        scheme.adviser_makers.append(self._make_diagnostic)

    def _make_diagnostic(self, start: BoundedState) -> Diagnostic:
        looks = 0
        due = 0.0
        last = start.t
        totals = np.zeros((2, 1))

        def diagnostic(look: Observation) -> ResolutionWarning | None:
            nonlocal looks, due, last, totals
            looks += 1
            if not self._windows.x.size or (looks < due and not look.final):
                return None
            duration = look.t - last if look.t > start.t else 1.0  # a steady state takes no time
            level = self._scheme.fields(look.t, look.y)[0]
            q = self._water.at_unit_width(level, self._scheme.layout.coefficients(look.y))
            totals = totals + duration * self._misjudged(np.array([level, q]))
            due = THINNING * looks
            last = look.t
            return self._verdict(totals[0] / (totals[1] + TINY)) if look.final else None

        return diagnostic

    def _verdict(self, errors: Array) -> ResolutionWarning | None:
        worst = errors.argmax()
        windows = self._windows
        if not errors[worst] > TOLERANCE:
            return None
        return ResolutionWarning(
            f"The mesh loses a crest of the bed at x = {windows.x[worst, CREST]:.6g}, whose level "
            f"is {windows.true[worst, CREST]:.4g} m. The cells are too wide for the water that "
            "passes it, so the discharge there or the level behind it is wrong. Refine the mesh "
            "there."
        )

    def _misjudged(self, y: Array) -> Array:
        """Return the error in head at each crest and its scale, weighted by the flow."""
        flow = self._flow(y)
        windows = self._windows
        true, felt = self._friction_loss(flow, np.array([windows.true, windows.felt]))
        # Above a free fall the depth is not known, but lies between 1 and 1.5 critical ones.
        lost = abs(true - felt)
        of_friction = np.where(flow.drop < flow.head, lost, _backed_up(lost, 1.25 * flow.critical))
        errors = of_friction, self._inertia_error(flow, felt), self._control_error(flow)
        # A low wave over a deep reef is judged by its own height.
        scale = np.minimum(flow.head, self._range_of_surface(y) + 1e-6 * flow.head)
        weight = flow.head * np.sqrt(flow.drop) * (flow.critical > STILL * flow.head)
        return np.asarray([weight * np.linalg.norm(errors, axis=0), weight * scale])

    def _flow(self, y: Array) -> Flow:
        windows = self._windows
        eta, q = ((windows.probes @ row).reshape(-1, OFFSETS.size) for row in y[:2])
        q = abs(np.median(q, axis=1))
        critical = np.cbrt(q * q / self._gravity) + 1e-9 * np.ptp(windows.true) + 1e-30
        level = np.where(_is_wet(eta - windows.felt), eta, windows.true.min()).max(axis=1)
        # Without sills, water may pass a crest that stands above it.
        head = np.maximum(
            level - windows.true[:, CREST], 0.0 if self._scheme.mass.lumping else 1.5 * critical
        )
        return Flow(eta, q, critical, level, head, np.minimum(np.ptp(eta, axis=1), head))

    def _friction_loss(self, flow: Flow, grounds: Array) -> Array:
        """Return the integral of the friction slope on each ground, where it is felt upstream."""
        if self._friction is None:
            return np.zeros(grounds.shape[:-1])
        windows = self._windows
        critical = flow.critical[:, None]
        depth = np.maximum(flow.eta - grounds, critical)
        radius = self._water.section(windows.x, depth).radius
        pairs = zip(radius, flow.q[:, None] / depth, strict=True)
        slopes = (self._friction(*pair, Points(x=windows.x)) for pair in pairs)
        is_on_top = windows.true > windows.true[:, [CREST]] - critical
        counts = is_on_top | (flow.eta - windows.felt > critical)
        return np.array([_integral(each * counts, windows.x) for each in slopes])

    def _inertia_error(self, flow: Flow, friction_loss: Array) -> Array:
        """Return how far off the drop is that accelerates the water. It goes with ∫ dx / h."""
        windows = self._windows
        true, felt = (
            _integral(1 / np.maximum(flow.level[:, None] - z, flow.critical[:, None]), windows.x)
            for z in (windows.true, windows.felt)
        )
        # A drowned crest draws the surface down by up to three velocity heads of its approach.
        drawdown = 3 * flow.critical**3 / (2 * np.maximum(flow.head, 1.5 * flow.critical) ** 2)
        accelerating = np.maximum(flow.drop - friction_loss - drawdown, 0.0)
        # Neither a free fall nor the rise of a shore accelerates the water on the crest.
        is_drowned = (flow.drop < flow.head) & (
            2 * (flow.eta - windows.felt).min(axis=1) > flow.head
        )
        return np.where(is_drowned, (true / felt - 1) * accelerating, 0.0)

    def _control_error(self, flow: Flow) -> Array:
        """Return how far off the head is that critical flow needs."""
        windows = self._windows
        if self._scheme.mass.lumping:  # whose sills see to that
            return np.zeros_like(flow.q)
        energy = flow.level + flow.critical**3 / (2 * (flow.eta - windows.felt).max(axis=1) ** 2)
        return np.asarray(np.maximum(windows.true[:, CREST] + 1.5 * flow.critical - energy, 0.0))

    def _range_of_surface(self, y: Array) -> float:
        """Return how far the highest water stands above the lowest."""
        bed = self._bed.coefficients
        levels, grounds = (self._at_nodes @ row for row in (y[0], bed))
        wet = levels[_is_wet(levels - grounds)]
        return float(np.ptp(wet)) if wet.size else 0.0

    @cached_property
    def _at_nodes(self) -> spmatrix:
        return self._scheme.space.probes(self._scheme.space.nodes)

    @cached_property
    def _windows(self) -> Windows:
        space = self._scheme.space
        bed = self._bed
        fine = fine_points(space, self._true_bed)
        places = fine[crests_among(space, check.sample(self._true_bed, fine))]
        misfits = abs(check.sample(self._true_bed, places) - bed(places))
        places = places[np.argsort(-misfits)[:MOST]]
        cells = np.searchsorted(space.nodes[1:-1], places)
        x = np.clip(places[:, None] + np.outer(space.widths[cells], OFFSETS), *space.nodes[[0, -1]])
        return Windows(x, check.sample(self._true_bed, x), bed(x), space.probes(x.ravel()))


def _backed_up(loss: Array, depth: Array) -> Array:
    """Return how far a loss raises some depth, by Manning's backwater curve on level ground.

    That is less than the loss at that depth, since deeper water loses less.
    """
    return np.asarray(depth * ((1 + 13 / 3 * loss / depth) ** (3 / 13) - 1))


def _is_wet(depths: Array) -> Mask:
    """Tell where there is more than the trace of water that lies beside a shore."""
    return np.asarray(depths > 1e-4 * depths.max())


def _integral(values: Array, x: Array) -> Array:
    return running_integral(values, x)[:, -1]
