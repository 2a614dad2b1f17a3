"""The artificial viscosity that captures bores."""

import numpy as np

from .._types import Array
from ..kernels.vectorised import MAXIMUM, largest
from ..operators.balance_law import BalanceLaw
from ..operators.sweeps import NO_NODES, Points, Terms, make_sweep
from .slopes import ProjectedSlope

# All are pure numbers, so they serve at every scale.
STRENGTH = 0.4  #: the largest viscosity, over the wave speed and the spacing of the unknowns
ONSET = 0.09  #: the roughness that brings it at degree 1; smoother elements show less of a bore
BACKGROUND = 0.1  #: the share of the channel's largest change against which ripples are judged
EXPANSION = 0.15  #: the share of the viscosity that is left where the water does not converge


class Viscosity:
    """Finds a viscosity, linear between the nodes, from the residual of the mass equation.

    That residual is q_x less its own projection. It is O(hᵖ) where the flow is smooth, and as
    large as q_x at a bore. The viscosity is an upwind scheme's, times three factors of at most 1
    for how rough, how convergent and how abrupt the flow is. It carries nothing through the
    ends, so walls stay tight and a given discharge is the whole of it.
    """

    def __init__(self, law: BalanceLaw, gravity: float) -> None:
        space = self._space = law.space
        self._gravity, self._slope = gravity, ProjectedSlope(law, "q")
        arguments = self._slope.variables, law._cells, space._points, law.compiled
        self._sense = make_sweep(self._signs, *arguments)
        self._fullest = STRENGTH * space.widths / space._unknowns_a_cell
        # A wave that is sent in leaves a thin layer of error at the end, which is no bore.
        self._trust = self._taper(space.cells, 0.1, 2)
        # Decay grows with the viscosity, so one eigenvalue bounds it for every profile. The taper
        # keeps the stiff modes at the ends from limiting the step for a bore that is elsewhere.
        taper = self._taper(space.cells + 1, 1.2 / space.degree, 1)
        profile = (np.minimum(*self._sides(space.widths)) * taper) ** 2
        self._stiffness = law._rates.diffusion(profile) / profile

    def __call__(self, y: Array, speeds: Array) -> tuple[Array, float]:
        """Return the viscosity at the nodes, and a bound on the decay rate that it causes."""
        signs = np.empty((6, speeds.size))
        self._sense(0.0, y, self._slope(y), NO_NODES, signs)
        signs[:3] *= self._space.widths
        residual, change, squeeze, critical = *signs[:3], -signs[3]
        noise, height = 1e-9 * critical, largest(signs[4]) + largest(signs[5])
        change = np.maximum(*self._sides(change))
        change = np.maximum(change[:-1], change[1:]) + noise

        # In shallow water even a small ripple matters, so the critical discharge caps the scale.
        scale = np.minimum((change + BACKGROUND * largest(change)) / self._trust, critical)
        rough = np.minimum(self._space.degree**1.5 / ONSET * residual / scale, 1.0)
        # Fans stay sharp, unless they border on far shallower water, which a ripple would dry.
        convergent = np.maximum(5 * squeeze / change, 0.03 * change / critical)
        convergent = np.minimum(np.maximum(convergent, EXPANSION), 1.0)
        # A patch of viscosity roughens the flow. Without this it would sustain itself in a wave.
        abrupt = np.minimum(change / np.minimum(height / 2 * speeds + noise, 0.075 * critical), 1.0)

        in_cells = rough * rough * rough * convergent * abrupt * speeds * self._fullest
        viscosity = np.maximum(*self._sides(in_cells))
        viscosity = np.add(*self._sides(viscosity[:-1] + viscosity[1:])) / 4
        return viscosity, largest(viscosity * self._stiffness)

    def _signs(self, w: Points) -> Terms:
        """Return what is wanted of each cell. A minimum is the maximum of the negative."""
        depth = w.eta - w.bed
        velocity, celerity = w.q / depth, np.sqrt(self._gravity * depth)
        residual = abs(w.q_x - w.projected)
        change = abs(w.q_x) + (abs(velocity) + celerity) * abs(w.eta_x)
        squeeze = velocity * (w.eta_x - w.bed_x) - w.q_x
        signs = residual, change, squeeze, -depth * celerity, w.eta, -w.eta
        return {(row, MAXIMUM): sign for row, sign in enumerate(signs)}

    def _taper(self, count: int, least: float, degrees: int) -> Array:
        """Return weights that rise from `least` at the ends to 1, over so many degrees in cells."""
        if self._space.periodic:
            return np.ones(count)
        distance = np.minimum(np.arange(count), np.arange(count)[::-1])
        return np.asarray(np.minimum(least + distance / (degrees * self._space.degree), 1.0))

    def _sides(self, in_cells: Array) -> tuple[Array, Array]:
        """Return the values in the cells to the left and to the right of each node."""
        first, last = in_cells[:1], in_cells[-1:]
        padded = np.concatenate(
            (last, in_cells, first) if self._space.periodic else (first, in_cells, last)
        )
        return padded[:-1], padded[1:]
