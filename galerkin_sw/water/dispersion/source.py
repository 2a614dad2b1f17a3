"""The dispersive source of a channel."""

from __future__ import annotations

from typing import NamedTuple, Self

import numpy as np

from ..._types import Array, Values
from ...elements.bernstein import MAX_DEGREE
from ...elements.meshes import subdivided
from ...kernels.arrays.banded import BandMatrix
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Formulas, Physics, Program
from ...kernels.schedule.workspace import On, Points, Workspace
from ...operators.interfaces import ForcingFunction
from ...operators.mass import WeightedMatrix
from ...operators.scheme.equations import ExactFields
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.field import Field
from ...spaces.projections import L2Projection
from ...spaces.spline import SplineSpace
from ..surface import SurfaceSlope
from .mask import DispersionMask


class Motion(NamedTuple):
    """h, u and h·u_x, all finite on dry land too."""

    depth: Array
    u: Array
    stretch: Array

    @classmethod
    def of(cls, w: Points, film: Values) -> Self:
        """Return the motion at some points."""
        depth = np.maximum(w.eta - w.bed, film)
        u = w.q * (1 / depth)
        return cls(depth, u, w.q_x - u * (w.eta_x - w.bed_x))


class Weights(NamedTuple):
    """The weights of the form ∫ a w v + b (w v)_x + c w_x v_x."""

    a: Values
    b: Values
    c: Values


class EllipticProblem:
    """The rows and the solve of a problem for w, whose matrix changes and has some `Weights`."""

    def __init__(self, work: Workspace, like: BandMatrix) -> None:
        self.w = work.row(On.COEFFICIENTS, "w", "the dispersive acceleration w")
        matrix = WeightedMatrix(work, like)
        self._weights = matrix.weights
        self._solver = Program(work)
        self._solver.extend(matrix.assembly)
        self._solver.solve([self.w], [matrix.factors])

    def terms(self, weights: Weights, source: Values, flux: Values) -> Terms:
        """Return the result of a form, whose right-hand side is ∫ source·v + flux·v_x."""
        matrix: Terms = dict(zip(self._weights, weights, strict=True))
        return matrix | {self.w.source: source, self.w.flux: flux}

    def add_solve(self, program: Program, form: Formulas, physics: Physics = ()) -> None:
        """Add to a program the solve with a form, which returns `terms`."""
        program.fill(self.w)
        program.sweep(form, physics)
        program.extend(self._solver)


class DispersiveSource(Part):
    """Adds h (g G / α - w) to the momentum.

    That is the form of Bonneton, Chazel, Lannes, Marche and Tissier (2011). With the weight θ of
    the mask, the projected slope G of the surface, and K = (P b_x)_x, w is zero at walls and
    solves at each stage::

        (h w, v) + α t(w, v) = (g h G / α, v) + r(v)
        t(w, v) = ∫ θ [h³ w_x v_x / 3 - h² b_x (w v)_x / 2 + h b_x² w v]
        r(v) = ∫ θ [(h² u_x² + h u² K) b_x v - (2 h³ u_x² / 3 + h² u² K / 2) v_x]

    Attributes
    ----------
    problem : EllipticProblem
    """

    def __init__(self, alpha: float, mask: DispersionMask, surface: SurfaceSlope) -> None:
        self._alpha = alpha
        self._mask = mask
        self._surface = surface
        self._gravity = mask.gravity

    def attach(self, scheme: Scheme) -> None:
        """Solve for w ahead of the sweep of each stage, and add the source to that sweep."""
        self._scheme = scheme
        self._walls = scheme.layout.vanishing.get("q", ())
        quadrature = scheme.space.quadrature
        slopes = quadrature.fit(quadrature.evaluate(scheme.work["bed"], 1))
        self._bed_slope = scheme.work.fixed_field("bed_slope", "the slope of the bed", slopes)
        self.problem = EllipticProblem(scheme.work, quadrature.vanishing_at(self._walls).mass)
        self.problem.add_solve(scheme.before_sweep, self._form)
        scheme.equations.discrete_terms.append(self._source)
        scheme.equations.residual_makers.append(self._residual)
        scheme.density_makers.append(self._add_energy)

    def inertia(self, w: Points, depth: Values, weight: Values) -> Weights:
        """Return the weights of α t, for some θ."""
        mass = self._alpha * weight * depth
        slope = w.bed_x
        return Weights(
            mass * slope * slope, -0.5 * mass * depth * slope, 1 / 3 * mass * depth * depth
        )

    def matrix(self, w: Points, depth: Values, weight: Values) -> Weights:
        """Return the weights of the left-hand side."""
        a, b, c = self.inertia(w, depth, weight)
        return Weights(a + depth, b, c)

    def _form(self, w: Points) -> Terms:
        """Integrate the right-hand side of the problem for w."""
        motion = Motion.of(w, self._mask.wetness.film(w))
        given = self._mask.weight(w), self._surface.slope(w), self._bed_slope.slope(w)
        return self.problem.terms(*self._sides(w, motion, *given))

    def _sides(
        self, w: Points, motion: Motion, weight: Values, slope: Values, curvature: Values
    ) -> tuple[Weights, Values, Values]:
        """Return both sides of the problem, given θ, G and K."""
        depth, u, stretch = motion
        weighted = weight * depth
        spin = stretch * stretch * (1 / depth)
        bend = u * u * curvature
        source = self._gravity / self._alpha * depth * slope + weighted * (spin + bend) * w.bed_x
        flux = -weighted * depth * (2 / 3 * spin + bend * 0.5)
        return self.matrix(w, depth, weight), source, flux

    def _source(self, w: Points) -> Terms:
        pull = self._gravity / self._alpha * self._surface.slope(w)
        return {("q", 0): (w.eta - w.bed) * (pull - self.problem.w(w))}

    def _add_energy(self, w: Points, densities: Terms) -> None:
        """Add the energy of the vertical motion."""
        depth, u, stretch = Motion.of(w, self._mask.wetness.film(w))
        vertical = stretch**2 / 12 + (u * w.bed_x - stretch / 2) ** 2
        if "energy" in densities:
            densities["energy"] = densities["energy"] + self._mask.weight(w) * depth * vertical / 2

    def _residual(self, exact: ExactFields) -> ForcingFunction:
        """Return the forcing that cancels the source for some exact fields.

        w has no closed form, so it is found on a space whose error is far below that of the run.
        """
        space = self._scheme.space
        degrees = [min(space.degree + more, MAX_DEGREE) for more in (3, 4)]
        fine = SplineSpace(subdivided(space.nodes, 2), degrees[0], periodic=space.periodic)
        true_bed = self._scheme.equations.known["bed"]
        bed = L2Projection()(SplineSpace(space.nodes, degrees[1], 0), true_bed)
        x = fine.quadrature.x
        ends = space.nodes[[0, -1]]
        ground = {"bed": bed(x), "bed_x": bed(x, 1)}
        curvature = bed(x, 2)
        work = fine.quadrature.workspace(compiled=False)
        problem = EllipticProblem(work, fine.quadrature.vanishing_at(self._walls).mass)

        def form(_: Points) -> Terms:
            t = work.time.values.item()
            values = {f + "_x" * k: exact[f](x, t, k) for f in ("eta", "q") for k in (0, 1)}
            w = Points(**ground, **values)
            first, now = (list(exact["eta"](ends, time, 0) - bed(ends)) for time in (0.0, t))
            weight = self._mask.taper(x, self._mask.depths_at_ends(first, now))
            return problem.terms(*self._sides(w, Motion.of(w, 0.0), weight, w.eta_x, curvature))

        program = Program(work)
        problem.add_solve(program, form, [form])

        def forcing(points: Array, t: float) -> list[Array]:
            work.time.values[0] = t
            program.run()
            depth = exact["eta"](points, t, 0) - bed(points)
            w = Field(fine, problem.w.values)(points)
            source = depth * (self._gravity / self._alpha * exact["eta"](points, t, 1) - w)
            return [-source * (name == "q") for name in exact]

        return forcing
