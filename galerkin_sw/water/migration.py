"""Resuming the checkpoints of releases that fitted a bed, or tabulated sections, in another way.

A run has one bed and one set of sections from its start to its end, on which its dry land and its
account of the water rest. So such a checkpoint goes on with those that it was begun on.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np

from .. import _checks as check
from .._immutable import replaced
from .._types import Data
from ..errors import warn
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
from .sections.layer import Layer
from .sections.layers import Layers
from .sections.quantities import SectionWater

#: Two tables are of the same sections if most of their values agree to this share.
ALIKE = 0.01


class Migration(Part):
    """Offers a copy of a channel with the bed or the sections that an earlier release made.

    Parameters
    ----------
    with_layers : callable
        Returns a copy of the channel with other tables of its sections.
    """

    def __init__(self, with_layers: Callable[[Layers], SpatialOperator]) -> None:
        self._with_layers = with_layers

    def attach(self, scheme: Scheme) -> None:
        """Register the migration."""
        self._scheme = scheme
        scheme.run.migration = self._earlier_system

    def _earlier_system(self, saved: Layout) -> Semidiscretisation | None:
        scheme = self._scheme
        if not same_basis(saved.space, scheme.space) or scheme.layout.matches(saved):
            return None
        ours, theirs = scheme.layout.quantities, saved.quantities
        if isinstance(ours, SectionWater) and isinstance(theirs, SectionWater):
            earlier = self._on_earlier_sections(ours.layers, theirs.layers)
        else:
            earlier = self._on_an_earlier_bed(saved)
        system = earlier.step_system if earlier else None
        return system if system and system.layout.matches(saved) else None

    def _on_earlier_sections(self, ours: Layers, theirs: Layers) -> SpatialOperator | None:
        """Return the channel on the tables of release 0.3.0, if those have its sections' areas."""
        if theirs.tiers.spills is not None or not np.array_equal(ours.x, theirs.x):
            return None
        rows, stations = theirs.stacks
        is_wet = Layer(*rows.T).area > 0
        then = Layer(*rows[is_wet].T)
        now = ours.at(ours.x[stations[is_wet]]).of_depth(then.depth)
        if not (is_wet.any() and np.allclose(now.area, then.area, ALIKE, 1e-6 * then.area.max())):
            return None
        if np.median(abs(now.conveyance / then.conveyance - 1)) > ALIKE:
            warn(
                "This checkpoint's sections have another conveyance than the channel's, and the "
                "run goes on with theirs. For the channel's, start a new run from its last state."
            )
        return self._with_layers(theirs)

    def _on_an_earlier_bed(self, saved: Layout) -> SpatialOperator | None:
        scheme = self._scheme
        true_bed = scheme.equations.known["bed"]
        gravity = cast(Water, scheme.layout.quantities).gravity
        projection = project_with_steps(L2Projection(), scheme.space, true_bed, "The bed")
        for bed in (projection, _cut(projection, true_bed)):  # releases 0.1.0 and 0.2.0
            if Water(bed, gravity).matches(saved.quantities):
                return replaced(cast(SpatialOperator, scheme.operator), bed=bed)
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
