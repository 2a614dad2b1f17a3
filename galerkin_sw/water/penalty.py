"""The linear penalty that damps noise on the scale of the mesh in a river."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np
from scipy import sparse

from .._types import TINY, Array, Values
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.program import Program
from ..kernels.schedule.workspace import On, Points, Row
from ..operators.scheme.minimum import Minimum
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from ..operators.stability.bounds import SpectralBounds
from ..operators.stability.spectral_radius import beside_nodes
from ..spaces.space import Space
from .ends.boundary import Boundary
from .quantities import Water

#: The rate at which a sawtooth decays, over that at which the fastest wave passes the unknowns.
#: A stronger penalty would shorten the explicit step.
STRENGTH = 1.5

#: The share of that rate at which the mode of the highest frequency decays, at most.
AT_THE_FASTEST = 0.25

#: The nodes from which on two jumps are too far apart for the mass matrix to couple them much.
PERIOD = 8


class JumpPenalty(Part):
    """Damps the sawtooth mode, which the Galerkin method neither moves nor damps.

    With the jump [f] of the lowest derivative that can jump at a node, it adds the loads::

        -Σ r·P·W·[η][φ]  to the water,    -Σ r·[q][φ]  to the discharge

    The rate r, the mean width W and the share P are set for each step. A constant has no jumps, so
    the volume and still water are kept. Those of a smooth solution are as small as its error, so
    the order is. This is the continuous interior penalty of Douglas and Dupont (1976).

    The penalty on the level moves water, and a steady discharge that makes up for it is uneven. It
    is needed where friction ties the discharge to the depth, and in a fast flow, to which the other
    penalty alone would add energy. So P is the greater of Fr²/4 and the cell's Péclet number, which
    is the head that friction takes along it over the depth. It is at most 1.

    Parameters
    ----------
    boundary : Boundary
    resistance : callable
        Gives the friction slope at some points.
    has_plains : bool
        Whether the speed of the waves may jump as the water rises. The rates then go with that of
        the deepest water, or a river could have no steady state.

    Attributes
    ----------
    jumps, spread : sparse array
        Take coefficients to the jumps at the nodes, and penalties at the nodes to loads.
    rate, moved : Row
        At each node, r and the penalty on the level.
    """

    def __init__(
        self, boundary: Boundary, resistance: Callable[[Points], Values], has_plains: bool
    ) -> None:
        self._has_plains = has_plains
        self._boundary = boundary
        self._resistance = resistance

    def attach(self, scheme: Scheme) -> None:
        """Set the rates before each step, and add the penalty at each stage."""
        self._scheme = scheme
        self.jumps = unit_jumps(scheme.space)
        self.spread = sparse.csr_array(-self.jumps.T)
        self._declare_rows()
        equations = scheme.equations
        equations.reaches[:] = [max(reach, 1) for reach in equations.reaches]
        scheme.pre_pass.reductions.append(self._measure_cells)
        scheme.pre_pass.then.stencil(On.NODES, self._set_rates)
        scheme.bound_makers.append(self._bound)

        stage = scheme.before_solve
        water, discharge, *tracers = scheme.unknowns.loads
        with stage.when(scheme.pre_pass.is_in_step):
            self.add_to_water(stage, water)
            stage.multiply(self.jumps, scheme.unknowns.fields[1], self._penalty, self.rate)
            stage.multiply(self.spread, self._penalty, discharge, adds=True)
            if tracers:
                TracerPenalty(scheme, self._boundary, self).add_loads(stage)

    def add_to_water(self, program: Program, load: Row) -> None:
        """Add to a program what adds the water that the penalty moves to a row of loads."""
        level = self._scheme.equations.names["eta"]
        program.multiply(self.jumps, level, self.moved, self._of_the_level)
        program.multiply(self.spread, self.moved, load, adds=True)

    def _declare_rows(self) -> None:
        work = self._scheme.work
        space = self._scheme.space
        spacing = np.maximum(*beside_nodes(space)) / space.quadrature.unknowns_per_cell
        self._per_speed = work.row(On.NODES, "per_speed", "r at unit speed", STRENGTH / spacing)
        self._taper = work.row(On.NODES, "taper", "the weight near an end", _taper(space))
        self._least_width = Minimum(work, On.CELLS, "width", "the least mean width")
        self._least_share = Minimum(work, On.CELLS, "share", "the least P")
        self._speed = self._scheme.pre_pass.speed
        if self._has_plains:
            self._speed = work.row(On.CELLS, "speed", "the speed of a wave in the deepest water")
        self._length = work.row(On.CELLS, "length", "Δx", space.widths)
        self.rate = work.row(On.NODES, "rate", "the rate of the penalty")
        self._of_the_level = work.row(On.NODES, "weight", "r·P·W")
        self._highest_rate = work.row(On.ALL, "highest_rate", "the highest rate of the penalty")
        self._at_ends = work.row(On.ALL, "at_ends", "the most that it adds to an end's modes")
        self.moved = work.row(On.NODES, "moved", "the penalty on the level")
        self._penalty = work.row(On.NODES, "penalty", "the penalty on the discharge")

    def _measure_cells(self, w: Points) -> Terms:
        """Find the share P and the mean width, which unlike the surface's never jumps."""
        view = self._scheme.equations.view(w)
        area = np.maximum(self._boundary.storage(view), TINY)
        per_depth = 1 / np.maximum(view.eta - view.bed, TINY)
        peclet = np.abs(self._resistance(view)) * self._length(w) * per_depth
        froude_squared = (view.q * (1 / area)) ** 2 * per_depth * (1 / self._boundary.gravity)
        speed = abs(view.q) * (1 / area) + np.sqrt(self._boundary.gravity / per_depth)
        return {
            **({self._speed: speed} if self._has_plains else {}),
            **self._least_width.of(
                np.minimum(area * per_depth, self._boundary.surface_width(view))
            ),
            **self._least_share.of(np.maximum(peclet, froude_squared / 4)),
        }

    def _set_rates(self, w: Points) -> Terms:
        """Set the rates of the penalty on jumps."""
        speed = self._speed
        smooth = self._boundary.wetness.smooth_share
        left, right = (np.where(smooth(c) > 0, speed(c) * smooth(c), 0.0) for c in (w[-1], w))
        full = np.minimum(left, right) * self._per_speed(w)
        width, share = (
            np.minimum(least(w[-1]), least(w)) for least in (self._least_width, self._least_share)
        )
        share = np.minimum(share, 1.0)
        rate = full * np.maximum(self._taper(w), share)
        return {
            self.rate: rate,
            self._of_the_level: full * share * width,
            self._highest_rate: rate,
            self._at_ends: full * np.sqrt(share),
        }

    def _bound(self, w: Points, bounds: SpectralBounds) -> None:
        rate = self._highest_rate(w)
        # The sawtooth does not move, so its eigenvalue is on the real axis.
        bounds.damping = np.maximum(np.hypot(bounds.damping, self._at_ends(w)), bounds.decay + rate)
        bounds.decay = bounds.decay + AT_THE_FASTEST * rate


class TracerPenalty:
    """Moves tracers with the water of a `JumpPenalty`, and damps a sawtooth in a concentration.

    An even concentration stays even. A tracer's own rate goes with the speed of the current, so
    that one in still water is left as it is.
    """

    def __init__(self, scheme: Scheme, boundary: Boundary, penalty: JumpPenalty) -> None:
        self._scheme = scheme
        self._boundary = boundary
        self._penalty = penalty
        work = scheme.work
        self._at_nodes = scheme.space.probes(scheme.space.nodes)
        water = cast(Water, scheme.layout.quantities)
        empty = -water.contents(np.zeros((1, scheme.space.size)))
        self._empty = work.row(On.NODES, "empty", "the dry land", self._at_nodes @ empty)
        self._empty_jump = work.row(On.NODES, "empty_jump", "its jumps", penalty.jumps @ empty)
        self._current = work.row(On.CELLS, "current", "the speed of the current")
        self._water = work.row(On.NODES, "water", "the water at the nodes")
        self._water_jump = work.row(On.NODES, "water_jump", "its jumps")
        self._tracer = work.row(On.NODES, "tracer", "a tracer at the nodes")
        self._tracer_jump = work.row(On.NODES, "tracer_jump", "its jumps")

    def add_loads(self, stage: Program) -> None:
        """Add the penalty on each tracer to a stage."""
        unknowns = self._scheme.unknowns
        jumps = self._penalty.jumps
        self._scheme.pre_pass.reductions.append(self._measure_cells)
        stage.multiply(self._at_nodes, unknowns.fields[0], self._water)
        stage.multiply(jumps, unknowns.fields[0], self._water_jump)
        for field, load in zip(unknowns.fields[2:], unknowns.loads[2:], strict=True):
            stage.multiply(self._at_nodes, field, self._tracer)
            stage.multiply(jumps, field, self._tracer_jump)
            stage.stencil(On.NODES, self._weigh)
            stage.multiply(self._penalty.spread, self._tracer_jump, load, adds=True)

    def _measure_cells(self, w: Points) -> Terms:
        view = self._scheme.equations.view(w)
        return {self._current: abs(view.q) / (self._boundary.storage(view) + TINY)}

    def _weigh(self, w: Points) -> Terms:
        """Penalise the jumps of a tracer's concentration."""
        penalty = self._penalty
        concentration = self._tracer(w) / (self._water(w) - self._empty(w) + TINY)
        unmixed = self._tracer_jump(w) - concentration * (self._water_jump(w) - self._empty_jump(w))
        speed = self._scheme.pre_pass.speed
        left, right = (self._current(cell) / (speed(cell) + TINY) for cell in (w[-1], w))
        own = penalty.rate(w) * np.minimum(np.minimum(left, right), 1.0) * unmixed
        total = own + concentration * penalty.moved(w)
        return {self._tracer_jump: np.where(penalty.rate(w) > 0, total, 0.0)}


def unit_jumps(space: Space) -> sparse.csr_array:
    """Return the jumps J at the nodes, scaled so that no eigenvalue of M⁻¹JᵀJ is over 1.

    Those are the eigenvalues of J M⁻¹Jᵀ, which the absolute sums of its rows bound.
    """
    quadrature = space.quadrature
    jumps = _divided(quadrature.jumps, abs(quadrature.jumps) @ (1 / quadrature.heights))
    nodes = np.arange(space.nodes.size)
    whole_periods = space.cells - space.cells % PERIOD  # on a ring the last nodes adjoin the first
    colours = nodes % PERIOD + PERIOD * (nodes >= whole_periods)
    loads = jumps.T @ np.equal.outer(colours, np.unique(colours))
    sums = sum(abs(jumps @ quadrature.mass.solve(load)) for load in loads.T)
    return _divided(jumps, np.sqrt(sums))


def _taper(space: Space) -> Array:
    """Return a weight at each node, which grows from the ends over two B-splines' widths.

    The ends damp their own modes. Those are a cluster of nearly equal roots, which the full penalty
    would spread so far that the stable step halves. Where P is large, they are no cluster.
    """
    if space.periodic:
        return np.ones(space.nodes.size)
    nodes = np.arange(space.nodes.size)
    unknowns = np.minimum(nodes, nodes[::-1]) * space.quadrature.unknowns_per_cell
    way = np.minimum(unknowns / (2 * (space.degree + 1)), 1.0)
    return np.asarray((way * way * (3 - 2 * way)) ** 2)  # with no kink, which would cost accuracy


def _divided(matrix: sparse.csr_array, by_row: Array) -> sparse.csr_array:
    entries = matrix.data / np.repeat(by_row + TINY, np.diff(matrix.indptr))
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
