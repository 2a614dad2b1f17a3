"""The artificial viscosity that captures bores."""

import numpy as np

from .._types import Array
from ..kernels import backend
from ..kernels.vectorised import MAXIMUM, largest
from ..operators.balance_law import BalanceLaw
from ..operators.sweeps import NO_NODES, NO_ROWS, Points, Terms, make_sweep, variables_of

# All are pure numbers, so they serve at every scale.
STRENGTH = 0.4  #: the largest viscosity, over the wave speed and the spacing of the unknowns
ONSET = 0.09  #: the roughness, times the degree, that brings the largest viscosity
BACKGROUND = 0.2  #: the share of the channel's largest change against which ripples are judged
SQUEEZE = 5.0  #: a cell counts as a bore once compression is a fifth of its change
EXPANSION = 0.15  #: the share of the viscosity that is left where the water does not converge


class Viscosity:
    """Finds a viscosity, linear between the nodes, from the residual of the mass equation.

    That residual is q_x less its own projection. It is O(hᵖ) where the flow is smooth, and as
    large as q_x at a bore. The viscosity grows with the cube of its ratio to the change nearby,
    so it leaves the order alone and does not depend on scale. It vanishes at the ends, where it
    then needs no boundary term and lets no water through.
    """

    def __init__(self, law: BalanceLaw, gravity: float) -> None:
        space, cells = law.space, law._cells
        self._space, self._gravity, self._bed = space, gravity, law._given[0]
        arguments = variables_of((*law.fields, "bed", "smooth")), cells, space._points, law.compiled
        self._load = make_sweep(lambda w: {(0, 0): w.q_x}, *arguments)
        self._sense = make_sweep(self._signs, *arguments)
        self._solve = backend(law.compiled).Solver([space._mass])
        unknowns_a_cell = np.setdiff1d(cells.dofs[:, 0], cells.dofs[:, 1:2]).size or space.degree
        self._fullest = STRENGTH * space.widths / unknowns_a_cell
        # Decay grows with the viscosity, so one eigenvalue bounds it for every profile. The taper
        # keeps the stiff modes at the ends from limiting the step for a bore that is elsewhere.
        profile = np.minimum(*self._sides(space.widths)) ** 2
        if not space.periodic:
            from_left = np.arange(space.cells + 1)
            profile *= np.clip(np.minimum(from_left, from_left[::-1]) / space.degree, 1e-9, 1)
        self._stiffness = law._rates.diffusion(profile) / profile

    def __call__(self, y: Array, speeds: Array) -> tuple[Array, float]:
        """Return the viscosity at the nodes, and a bound on the decay rate that it causes."""
        space, given = self._space, np.zeros((2, self._bed.size))
        self._load(0.0, y, NO_ROWS, NO_NODES, given[1:])
        self._solve(given[1:])
        given[0] = self._bed
        signs = np.empty((4, space.cells))
        self._sense(0.0, y, given, NO_NODES, signs)
        signs[:3] *= space.widths
        residual, change, squeeze, critical = *signs[:3], -signs[3]
        change = np.maximum(*self._sides(change))
        change = np.maximum(change[:-1], change[1:]) + 1e-9 * critical  # to ignore round-off
        # In shallow water even a small ripple matters, so the critical discharge caps the scale.
        scale = np.minimum(change + BACKGROUND * largest(change), critical)
        switch = np.minimum(residual * (space.degree / ONSET) / scale, 1.0)
        bore = np.minimum(np.maximum(SQUEEZE * squeeze / change, EXPANSION), 1.0)
        in_cells = switch * switch * switch * bore * speeds * self._fullest
        viscosity = np.maximum(*self._sides(in_cells))
        viscosity = np.add(*self._sides(viscosity[:-1] + viscosity[1:])) / 4
        if not space.periodic:
            viscosity[0] = viscosity[-1] = 0.0
        return viscosity, largest(viscosity * self._stiffness)

    def _signs(self, w: Points) -> Terms:
        """Return the residual, the change, the compression and minus the critical discharge."""
        depth = w.eta - w.bed
        velocity, celerity = w.q / depth, np.sqrt(self._gravity * depth)
        signs = (
            abs(w.q_x - w.smooth),
            abs(w.q_x) + (abs(velocity) + celerity) * abs(w.eta_x),
            velocity * (w.eta_x - w.bed_x) - w.q_x,
            -depth * celerity,
        )
        return {(row, MAXIMUM): sign for row, sign in enumerate(signs)}

    def _sides(self, in_cells: Array) -> tuple[Array, Array]:
        """Return the values in the cells to the left and to the right of each node."""
        first, last = in_cells[:1], in_cells[-1:]
        padded = np.concatenate(
            (last, in_cells, first) if self._space.periodic else (first, in_cells, last)
        )
        return padded[:-1], padded[1:]
