"""Resuming the checkpoints of releases that fitted a bed in another way.

A run has one bed from its start to its end, on which its dry land and its account of the water
rest. So such a checkpoint goes on with the bed that it was begun on.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from .. import _checks as check
from .._types import Data
from ..operators.balance_law import scheme_of
from ..operators.layout import Layout
from ..operators.operator import SpatialOperator
from ..spaces.field import Field
from ..spaces.projections import L2Projection
from ..spaces.space import same_basis
from ..spaces.steps import project_with_steps
from .quantities import Water
from .saint_venant import SaintVenant


def operator_for(saved: Layout, operator: SpatialOperator) -> SpatialOperator:
    """Return an operator, or its copy on a saved bed if an earlier release fitted its bed so."""
    system = operator.step_system
    if not (isinstance(operator, SaintVenant) and same_basis(saved.space, operator.space)):
        return operator
    if system.layout.matches(saved):
        return operator
    true_bed = scheme_of(operator).equations.known["bed"]
    projection = project_with_steps(L2Projection(), operator.space, true_bed, "The bed")
    for bed in (projection, _cut(projection, true_bed)):  # releases 0.1.0 and 0.2.0
        if Water(bed, operator.gravity).matches(saved.quantities):
            earlier = copy(operator)
            vars(earlier)["bed"] = bed
            return earlier
    return operator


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
