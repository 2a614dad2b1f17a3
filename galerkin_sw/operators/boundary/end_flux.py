"""The ends of a balance law beyond which nothing is given."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import Points
from ...spaces.quadrature import Trace
from ..diagnostics.missing_condition import MissingCondition, require_no_hidden_diffusion
from ..diagnostics.third_derivative import ThirdDerivativeCheck
from ..scheme.part import Part
from ..scheme.scheme import Scheme
from ..stability.end_flux import EndFluxBound


class Ends(Part):
    """Adds the term -[F φ] at some ends, with the law's `end_flux`.

    Parameters
    ----------
    sides : sequence of int
        0 for the left end and 1 for the right.
    """

    def __init__(self, sides: Sequence[int]) -> None:
        self._sides = sides

    def attach(self, scheme: Scheme) -> None:
        """Add the loads, and a warning for an end at which they are too little."""
        self._scheme = scheme
        if not scheme.space.periodic:
            scheme.adviser_makers.append(partial(ThirdDerivativeCheck, scheme))
        self._ends = [end for end in scheme.space.quadrature.ends if self._free_fields(end)]
        if not self._ends:
            return
        if "end_flux" in scheme.overrides.own:
            # An override is promised arrays of both ends, and so is never traced.
            scheme.before_solve.scalars(self._loads, [scheme.equations.end_flux])
            EndFluxBound(scheme, self._ends)
            for end in self._ends:
                scheme.run.starters.append(partial(require_no_hidden_diffusion, scheme, end))
            return
        scheme.before_solve.scalars(self._loads, scheme.equations.flux_methods)
        for end in self._ends:
            free = self._free_fields(end)
            # A wall pins one field of each pair of waves, so half of them leave nothing to check.
            if 2 * len(free) > len(scheme.layout.fields):
                scheme.adviser_makers.append(partial(MissingCondition, scheme, end, free, {}))

    def _free_fields(self, end: Trace) -> list[int]:
        return self._scheme.layout.free_at(end.side) if end.side in self._sides else []

    def _loads(self, w: Points) -> Terms:
        """Add the fluxes through the ends."""
        equations = self._scheme.equations
        fluxes = equations.at_each_end(w, self._scheme.space.quadrature.ends, equations.end_flux)
        terms: Terms = {}
        for end in self._ends:
            for load, flux in zip(self._scheme.unknowns.loads, fluxes[end.side], strict=True):
                end.add_flux(terms, load, flux)
        return terms
