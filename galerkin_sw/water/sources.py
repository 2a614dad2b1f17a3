"""Water that comes into a channel or leaves it other than through its ends."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._types import Array, Values
from ..kernels.schedule.operations import Total
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.program import Program
from ..kernels.schedule.workspace import On, Points, Row
from ..operators.forcing import Forcing
from ..operators.scheme.part import Part
from ..operators.scheme.scheme import Scheme
from . import budget
from .quantities import velocity_of
from .wetdry.wetness import Wetness


class WaterSources(Part):
    """Enters such water in the budget, and takes none from dry land.

    A forcing, a source, a part and an inflow all count alike. Their integrals are kept apart from
    the other loads until then, and are those of the Galerkin method even among finite volumes.
    """

    def __init__(self, wetness: Wetness, forcing: Forcing | None) -> None:
        self._wetness = wetness
        self._forcing = forcing

    def attach(self, scheme: Scheme) -> None:
        """Set the integrals of the sources of water apart. Any forcing must be attached by now."""
        self._scheme = scheme
        equations = scheme.equations
        self._gain = scheme.work.row(On.COEFFICIENTS, "gain", "the water from sources")
        equations.set_apart[scheme.layout.fields[0], 0] = self._gain
        scheme.before_sweep.fill(self._gain)
        if self._wetness.is_any:
            with scheme.after_sweep.when(self._wetness.is_any):
                scheme.after_sweep.fill(self._gain)
                self._add_sources(scheme.after_sweep, [self._gain])

        quadrature = scheme.space.quadrature
        one = quadrature.fit(np.ones(quadrature.x.shape))
        scheme.before_solve.stencil(On.COEFFICIENTS, self._add)
        gains = scheme.layout.budget(scheme.dy)[0]
        scheme.before_solve.add(Total(self._gain, one, gains[budget.FORCED :]))
        scheme.run.after_own_rhs.append(self._enter_own)

    def add_integrals(self, program: Program, loads: Sequence[Row]) -> None:
        """Add to a program what integrates all sources of the first few fields into other rows."""
        self._add_sources(program, loads)
        program.stencil(On.COEFFICIENTS, lambda w: {loads[0]: self._with_all(loads[0], w)})
        if self._forcing:
            self._forcing.add_integrals(program, loads)

    def _add_sources(self, program: Program, loads: Sequence[Row]) -> None:
        program.sweep(partial(self._on_all_ground, loads), self._scheme.equations.source_methods)

    def _on_all_ground(self, loads: Sequence[Row], w: Points) -> Terms:
        """Integrate the sources over dry land too."""
        equations = self._scheme.equations
        eta, q = self._scheme.layout.fields[:2]
        film = self._wetness.film(w)
        true_depth = np.maximum(w.eta - w.bed, 0.0)
        depth = np.maximum(true_depth, film)
        wet = {eta: w.bed + depth, q: depth * velocity_of(true_depth, w.q, film)}
        sources = equations.other_source(equations.view(w, **wet))
        return {load.source: source for load, source in zip(loads, sources, strict=False)}

    def _with_inflows(self, row: Row, w: Points) -> Values:
        """Return the loads in a row, and the water of any inflows."""
        return sum((supply(w) for supply in self._scheme.equations.supplies), row(w))

    def _with_all(self, row: Row, w: Points) -> Values:
        exchanged = (exchange(w) for exchange in self._scheme.equations.exchanges)
        return sum(exchanged, self._with_inflows(row, w))

    def _add(self, w: Points) -> Terms:
        """Add the water from sources, and enter it in the budget."""
        gain = self._with_inflows(self._gain, w)
        gain = np.where(self._wetness.is_dry(w), np.maximum(gain, 0.0), gain)
        load = self._scheme.unknowns.loads[0]
        exchanged = (exchange(w) for exchange in self._scheme.equations.exchanges)
        return {self._gain: gain, load: sum(exchanged, load(w) + gain)}

    def _enter_own(self, rates: Array, stage: Array) -> None:
        """Enter what a law's own `rhs` has added, and undo what it did to the budget itself."""
        layout = self._scheme.layout
        quadrature = layout.space.quadrature
        added = quadrature.evaluate(rates[0] - stage[0])
        layout.budget(rates)[:] = layout.budget(stage)
        layout.budget(rates)[0, budget.FORCED] += np.vdot(added, quadrature.weights)


def only_brings_water(part: Part) -> bool:
    """Tell whether a part's own class says that it adds no term of the state to the equations."""
    return bool(vars(type(part)).get("only_brings_water"))
