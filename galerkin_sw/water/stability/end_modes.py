"""The damped modes at the weak ends of a channel, which can be the quickest of all."""

from __future__ import annotations

from functools import reduce

import numpy as np

from ..._immutable import cached_property
from ..._types import TINY, Array, Mask, Values
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points
from ...operators.scheme.minimum import Minimum
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...operators.stability.bounds import SpectralBounds
from ...operators.stability.spectral_radius import SpectralRadius
from ...spaces.space import Space
from ..ends.boundary import Boundary

#: The cells at an end over which a change of the depth stiffens its modes. With the last alone,
#: a shoal one or two cells from the end makes the step in time unstable.
ROUGH_CELLS = 3

#: The share of the weak condition's own rate that the modes reach at an end which sets the level.
AT_A_LEVEL = 0.5

#: How much a varying depth speeds up the modes, fitted to random beds, and the most that it can.
STIFFENING, MOST_STIFFENING = 1.5, 10.0


class EndModes(Part):
    """Bounds the step by the modes at each end. Their decay adds to that of friction.

    Parameters
    ----------
    boundary : Boundary
    has_friction, is_dispersive : bool
    """

    def __init__(self, boundary: Boundary, has_friction: bool, is_dispersive: bool) -> None:
        self._traits = [end.end_traits for end in boundary.ends]
        self._wetness = boundary.wetness
        self._gravity = boundary.gravity
        self._has_friction = has_friction
        self._is_dispersive = is_dispersive

    def attach(self, scheme: Scheme) -> None:
        """Measure the depths near an uneven end before each step, and raise the bounds."""
        self._scheme = scheme
        space = scheme.space
        if space.periodic:
            return
        reach = 3 + 3 * space.degree // space.quadrature.unknowns_per_cell
        reach = reach if space.cells > 2 * reach else space.cells
        self._runs = [range(reach), range(space.cells - reach, space.cells)]
        self._is_uneven = [self.is_uneven(side) for side in (0, 1)]
        if any(self._is_uneven):
            work = scheme.work
            self._deepest = work.row(On.CELLS, "deepest", "the greatest depth in a cell")
            self._shallowest = Minimum(work, On.CELLS, "shallowest", "the least depth in a cell")
            is_near = np.isin(np.arange(space.cells), self._runs)
            near_ends = work.row(On.CELLS, "near_ends", "the cells near the ends", is_near)
            scheme.pre_pass.then.sweep(self._measure_depths, within=near_ends)
        scheme.stability.ends_are_bounded = True
        scheme.bound_makers.append(self._bound)

    def is_uneven(self, side: int) -> bool:
        """Tell whether the depth of still water varies near an end."""
        bed = self._scheme.work.at_points("bed")[:, :: 1 - 2 * side][:, :ROUGH_CELLS]
        return bool(np.ptp(bed) > 1e-12 * np.abs(bed).max())

    def storage(self, w: Points) -> Array:
        """Return the depth."""
        return w.eta - w.bed

    def _measure_depths(self, w: Points) -> Terms:
        """Find the range of the depth near the ends."""
        return {self._deepest: self.storage(w), **self._shallowest.of(self.storage(w))}

    def _bound(self, w: Points, bounds: SpectralBounds) -> None:
        pre_pass = self._scheme.pre_pass
        friction = np.maximum(pre_pass.decay(w), 0.0)
        viscosity = bounds.decay - friction
        highest: Values = 0.0
        roughness: Values = 0.0
        for side, traits in enumerate(self._traits):
            frequency, penalty = self._on_an_even_bed(w, side)
            highest = np.maximum(highest, frequency)
            rate = frequency
            if self._is_uneven[side]:
                factor = self._stiffening(w, side)
                roughness = np.maximum(roughness, frequency * np.sqrt(factor * factor - 1))
                rate = frequency * factor
            rate = np.maximum(rate, penalty * self._share_of_penalty(w, side))
            if self._has_friction:
                rate = self._with_friction(w, side, rate, penalty, friction)
            bounds.damping = np.maximum(bounds.damping, np.hypot(rate, viscosity))
            if not (self._is_dispersive and traits.is_wall):  # such a wall is a strong one
                bounds.transient = np.maximum(bounds.transient, penalty + friction + viscosity)
        bounds.decay = bounds.decay + roughness
        bounds.frequency = np.maximum(bounds.frequency, highest)
        if self._is_a_river:
            # The first bound is that between strong walls, which supercritical flow is far from.
            interior = self._interior.frequency(pre_pass.fastest(w), pre_pass.crossing(w))
            lower = np.minimum(bounds.frequency, np.maximum(highest, interior))
            bounds.frequency = np.where(self._is_supercritical(w), lower, bounds.frequency)

    def _on_an_even_bed(self, w: Points, side: int) -> tuple[Values, Values]:
        """Return the frequency of an end's modes, and the rate of its weak condition alone."""
        model = self._models[side]
        speeds = [self._scheme.pre_pass.speed(w[cell]) for cell in self._runs[side]]
        speed = reduce(np.maximum, speeds)
        frequency = model.at_a_wall * speed
        if self._is_a_river:
            one_way = model.if_supercritical * speed
            frequency = np.where(self._is_supercritical(w), one_way, frequency)
        return frequency, model.penalty * speed

    def _share_of_penalty(self, w: Points, side: int) -> Values:
        """Return the share of the weak condition's rate that is reached if the waves are upset.

        It is the waves that keep an end's modes slower than that.
        """
        traits = self._traits[side]
        share = 0.0
        if self._is_dispersive and not traits.is_wall:  # by the taper of dispersion
            share = AT_A_LEVEL if traits.sets_level and traits.holds_initial_water else 1.0
        if not self._wetness.has_shores:
            return share
        run = self._runs[side]
        all_smooth = reduce(np.minimum, [self._wetness.is_smooth(w[cell]) for cell in run])
        has_volumes_near = all_smooth < self._wetness.is_smooth(w[run[-side]])
        return np.where(has_volumes_near, 1.0, share)

    def _stiffening(self, w: Points, side: int) -> Array:
        """Return how much a depth that varies near an end speeds up its modes.

        They are close to a double root, and so move with the square root of the variation.
        """
        cells = self._runs[side][:: 1 - 2 * side][:ROUGH_CELLS]
        deepest = reduce(np.maximum, [self._deepest(w[k]) for k in cells])
        spread = deepest - reduce(np.minimum, [self._shallowest(w[k]) for k in cells])
        least = np.maximum(self._shallowest(w[cells[0]]), TINY)
        factor = np.minimum(1 + STIFFENING * np.sqrt(spread / least), MOST_STIFFENING)
        return np.where(self._wetness.is_smooth(w[cells[0]]) > 0, factor, 1.0)

    def _with_friction(
        self, w: Points, side: int, rate: Values, penalty: Values, friction: Values
    ) -> Array:
        """Return the rate of an end's modes under friction.

        They are a cluster of nearly equal roots, which even slight friction spreads towards the
        rate of the weak condition alone. The sixth root bounds the spectra of all degrees.
        Supercritical flow has no such cluster.
        """
        share = np.cbrt(np.sqrt(friction / (friction + penalty + TINY)))
        if self._traits[side].sets_level:
            share = np.minimum(share, AT_A_LEVEL)
        clustered = friction + np.maximum(rate, share * penalty)
        return np.where(self.is_subcritical(w, side), clustered, np.hypot(rate, friction))

    @property
    def _is_a_river(self) -> bool:
        return self._has_friction and not any(traits.is_wall for traits in self._traits)

    def _is_supercritical(self, w: Points) -> Mask:
        """Tell whether the flow is so at both ends."""
        return ~(self.is_subcritical(w, 0) | self.is_subcritical(w, 1))

    def is_subcritical(self, w: Points, side: int) -> Mask:
        """Tell whether the flow at an end is subcritical."""
        end = self._scheme.space.quadrature.ends[side]
        depth = end.value(w, "eta") - end.value(w, "bed")
        q = end.value(w, "q")
        return np.less_equal(q * q, self._gravity * depth**3)

    @cached_property
    def _interior(self) -> SpectralRadius:
        """The estimate for waves that keep away from the ends."""
        scheme = self._scheme
        quadrature = scheme.space.quadrature
        at_ends = tuple({dof for end in quadrature.ends for dof in end.dofs})
        masses = quadrature.mass.with_pinned(at_ends), quadrature.mass
        factors = [scheme.mass.factors(mass) for mass in masses]
        return SpectralRadius(scheme.space, factors, scheme.work.compiled)

    @cached_property
    def _models(self) -> list[EndModel]:
        space = self._scheme.space
        first, last = self._runs
        left = EndModel(space, first)
        reach = len(first) + space.degree
        is_mirrored = np.array_equal(space.widths[:reach], space.widths[::-1][:reach])
        return [left, left if is_mirrored else EndModel(space, last)]


class EndModel:
    """Waves of unit speed, on the functions within some cells at an end.

    Attributes
    ----------
    penalty : float
        The rate at which the weak condition alone would damp them.
    """

    def __init__(self, space: Space, run: range) -> None:
        quadrature = space.quadrature
        inside = slice(run.start, run.stop)
        cells = quadrature.cells
        dofs = quadrature.cells.dofs[:, inside]
        beyond = [k for k in (run.start - 1, run.stop) if 0 <= k < space.cells]
        kept = np.array(sorted(set(dofs.flat) - set(cells.dofs[:, beyond].flat)))
        is_kept = dofs[..., None] == kept
        values, slopes = np.einsum("dqic,ick->dqck", cells.tables[..., inside], is_kept)
        root = np.sqrt(cells.weights[:, inside, None])
        values, slopes = ((root * table).reshape(-1, kept.size) for table in (values, slopes))
        # In a basis that is orthonormal, the mass matrix drops out.
        values, triangle = np.linalg.qr(values)
        inverse = np.linalg.inv(triangle)
        walls = np.array([end.values @ np.equal.outer(end.dofs, kept) for end in quadrature.ends])
        self._coupling = (slopes @ inverse).T @ values
        self._walls = walls @ inverse
        self.penalty = float((self._walls**2).sum(axis=1).max())

    @cached_property
    def at_a_wall(self) -> float:
        """The spectral radius between weak walls."""
        coupling = self._coupling
        walls = self._walls
        return _radius(np.block([[0 * coupling, coupling], [-coupling.T, -walls.T @ walls]]))

    @cached_property
    def if_supercritical(self) -> float:
        """The spectral radius if all waves go one way, whichever that is."""
        left, right = (np.outer(wall, wall) for wall in self._walls)
        return _radius(np.array([self._coupling - right, -self._coupling - left]))


def _radius(matrices: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrices)).max())
