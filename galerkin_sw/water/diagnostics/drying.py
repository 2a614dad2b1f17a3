"""What a channel does on a space whose basis is not one of B-splines."""

from __future__ import annotations

import numpy as np

from ...errors import InvalidStateError
from ...integrators.diagnostics import Observation
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.hermite import HermiteSpace
from ...spaces.space import around

#: The fall of the bed across a cell, in depths, over which supercritical water cannot be trusted.
FALL = 0.5


class DryingDiagnostic(Part):
    """Stops a run that dries or pours over a weir, and names the space that would go on."""

    def __init__(self, gravity: float) -> None:
        self._gravity = gravity

    def attach(self, scheme: Scheme) -> None:
        """Add the advice to the messages of a failed run, and the check for a weir."""
        self._scheme = scheme
        space = scheme.space
        is_hermite = isinstance(space, HermiteSpace)
        arguments = f"degree={space.degree}, continuity={space.degree // 2 if is_hermite else 0}"
        same = "the same space in that basis" if is_hermite else "of the same degree"
        advice = (
            f"Dry land, weirs and drops need B-splines: SplineSpace(mesh, {arguments}"
            f"{', periodic=True' * space.periodic}) is {same}."
        )
        scheme.run.remedies = scheme.run.remedies._replace(remedy=advice, likely_cause=advice)
        bed, slopes = (scheme.work.at_points("bed", order) for order in (0, 1))
        # A bed that falls evenly is no weir, however coarse the mesh.
        bends = np.ptp(around(space, slopes), axis=(0, 2)) * space.widths
        self._bed = bed
        self._falls = np.minimum(bends, 2 * np.ptp(bed, axis=0))
        if self._falls.any():
            scheme.adviser_makers.append(lambda _: self._check)

    def _check(self, look: Observation) -> None:
        quadrature = self._scheme.space.quadrature
        depth = quadrature.evaluate(look.y[0]) - self._bed
        q = quadrature.evaluate(look.y[1])
        pouring = (q * q > self._gravity * depth**3) & (self._falls > FALL * depth)
        if pouring.any():
            raise InvalidStateError(
                f"the water pours over a sharp bed at x = {quadrature.x[pouring][0]:.6g}"
            )
