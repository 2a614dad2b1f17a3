"""Resuming the checkpoints of releases that fitted a bed in another way.

A run has one bed from its start to its end, on which its dry land and its account of the water
rest. So such a checkpoint goes on with the bed that it was begun on.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from .. import _checks as check
from .._immutable import replaced
from .._types import Data
from ..integrators.semidiscretisation import Semidiscretisation
from ..operators.layout import Layout
from ..operators.operator import SpatialOperator
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from ..spaces.field import Field
from ..spaces.projections import L2Projection
from ..spaces.space import same_basis
from ..spaces.steps import project_with_steps
from .quantities import Water


class BedMigration(Part):
    """Offers a copy of a channel on the bed that an earlier release fitted."""

    def attach(self, scheme: Scheme) -> None:
        """Register the migration."""
        self._scheme = scheme
        scheme.run.migration = self._earlier_system

    def _earlier_system(self, saved: Layout) -> Semidiscretisation | None:
        scheme = self._scheme
        if not same_basis(saved.space, scheme.space) or scheme.layout.matches(saved):
            return None
        true_bed = scheme.equations.known["bed"]
        gravity = cast(Water, scheme.layout.quantities).gravity
        projection = project_with_steps(L2Projection(), scheme.space, true_bed, "The bed")
        for bed in (projection, _cut(projection, true_bed)):  # releases 0.1.0 and 0.2.0
            if Water(bed, gravity).matches(saved.quantities):
                earlier = replaced(cast(SpatialOperator, scheme.operator), bed=bed)
                return earlier.step_system if earlier.step_system.layout.matches(saved) else None
        return None


def _cut(projection: Field, true_bed: Data) -> Field:
    """Cut each coefficient that stands well above all the ground under its B-spline."""
    space = projection.space
    coefficients = projection.coefficients
    true = check.sample(true_bed, space.quadrature.x)
    misfits = np.abs(true - space.quadrature.evaluate(coefficients)).max(axis=0)
    top = np.full(space.size, -np.inf)
    misfit = np.zeros(space.size)
    for dofs in space.quadrature.cells.dofs:
        np.maximum.at(top, dofs, true.max(axis=0))
        np.maximum.at(misfit, dofs, misfits)
    is_cut = (misfit > 0.01 * np.ptp(true)) & (coefficients > top + 0.02 * np.ptp(true))
    return Field(space, np.where(is_cut, top, coefficients))
