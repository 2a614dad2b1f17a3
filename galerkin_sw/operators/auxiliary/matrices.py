"""The matrices of a law whose auxiliary fields are further unknowns, without mass.

With the fields y and the auxiliary fields z, the system is M y' = L(y, z) and 0 = G(y, z). Both
are local, so their Jacobian is a band. With z eliminated it would be full.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..._types import Array
from ...integrators.differences import CENTRAL_STEP, LEAST_SIZE
from ...integrators.linearised import Constrained
from ..matrices import Band
from ..scheme.scheme import Scheme
from ..system import OperatorStep, OperatorSystem
from .projections import Projections


class MasslessUnknowns:
    """Finds the Jacobian of L and G by differences."""

    def __init__(self, system: OperatorSystem, scheme: Scheme, projections: Projections) -> None:
        self._system = system
        self._scheme = scheme
        self._projections = projections
        layout = scheme.layout
        self._count = len(layout.fields)
        self._layout = replace(layout, fields=(*layout.fields, *layout.auxiliary), auxiliary={})
        reaches = [max(system.reaches())] * len(self._layout.fields)
        self._band = Band(self._layout, reaches, type(system.operator).__name__)

    def linearised(self, step: OperatorStep, t: float, y: Array) -> Constrained:
        """Return the matrices at a state."""
        system = self._system
        mass = system.mass_matrix(t, y)
        sizes = step.sizes if y is step.y else system.sizes(step, t, y)
        whole = np.vstack([y, self._solved(t, y)])
        sizes = np.append(sizes, self._sizes(t, whole, sizes))
        step.rates([t], y[None])  # so that the pass before the step sees the true fields
        with self._projections.held():
            changes = partial(self._changes, step, t, whole)
            jacobian = self._band.jacobian(whole, sizes, changes, system.sees_whole_arrays)
        scales = sizes[:, None] / self._layout.space.quadrature.heights
        return Constrained(mass, jacobian, scales.ravel())

    def _solved(self, t: float, y: Array) -> Array:
        self._scheme.unknowns.load(t, y)
        return self._projections.values.copy()

    def _sizes(self, t: float, whole: Array, sizes: Array) -> Array:
        """Return the size of each auxiliary field, or what a long wave of the fields makes it."""
        layout = self._layout
        space = layout.space
        y, z = np.split(whole, [self._count])
        angles = np.pi * (space.quadrature.x - space.nodes[0]) / np.ptp(space.nodes)
        wave = CENTRAL_STEP * sizes[:, None] * space.quadrature.fit(np.sin(angles) ** 2)
        response = layout.largest(self._solved(t, y + wave) - z) / CENTRAL_STEP
        found = np.fmax(layout.largest(z), response)
        return np.where(found > 0, found, LEAST_SIZE)

    def _changes(self, step: OperatorStep, t: float, whole: Array, states: Array) -> Array:
        """Return how L and G differ at some states from their values at one, in columns."""
        mass = self._system.mass
        count = self._count
        found = np.empty((1 + len(states), *whole.shape))
        for state, row in zip((whole, *states), found, strict=True):
            self._projections.values[:] = state[count:]
            (rates,) = step.rates([t], state[None, :count])
            row[:count] = mass.times(rates).reshape(rates.shape) if mass.varying else rates
            row[count:] = self._projections.residuals()
        changes = (found[1:] - found[0]).reshape(len(states), -1).T
        if not mass.varying:
            of_fields = changes[: whole[:count].size]
            of_fields[:] = self._system.mass_matrix(t, whole[:count]) @ of_fields
        return changes
