"""An end at which a field is given whose mass holds a derivative, as in the BBM equation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ..._types import Array, Data, Values
from ...errors import InputError
from ...kernels.arrays.banded import HEAVY
from ...kernels.schedule.operations import Fill
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Formulas, Physics, Program
from ...kernels.schedule.workspace import On, Points, Row
from ...spaces.quadrature import Trace
from ..scheme.part import Part
from ..scheme.scheme import Scheme
from .upwinding import Upwinding


class HeldEnds(Part):
    """Holds such a field at its value. The mass matrix is elliptic, so no flux could bring it in.

    The end's row of that matrix is replaced by y' = g'(t). After each step, what is left of
    g(t) - y is lifted into the interior by the same solve, which also takes in a jump of g.
    If g reads the state, its rate follows from those of the other fields, and is lifted likewise.
    """

    def __init__(self, upwinding: Upwinding) -> None:
        self._upwinding = upwinding

    def attach(self, scheme: Scheme) -> None:
        """Set the rates at each stage, and the values at the start and after each step."""
        self._scheme = scheme
        self._held = [(end, i) for end in self._upwinding.ends for i in self._upwinding.held(end)]
        self._require_all_given()
        if not self._held:
            return
        if "solve_mass" in scheme.overrides.own:
            raise InputError(
                "An Outside gives a field whose mass has a derivative by changing its mass matrix, "
                "which an override of solve_mass would not follow. Leave out that override."
            )
        given = self._upwinding.given
        self._rates = [scheme.time_data.rate_of(given[end.side][i]) for end, i in self._held]
        scheme.before_solve.scalars(self._set_rates)

        holds = {f"lift{i}": f"the lift of {name}" for i, name in enumerate(scheme.layout.fields)}
        self._lifts, self._block = scheme.work.block(holds)
        feedbacks = self._upwinding.feedbacks
        rows = {(end.side, i): given[end.side][i] for end, i in self._held}
        self._following = {place: feedbacks[row] for place, row in rows.items() if row in feedbacks}
        if self._following:
            physics = [each.function for each in self._following.values()]
            physics.append(scheme.operator.wave_speed)
            self._add_lift(scheme.after_solve, scheme.unknowns.loads, self._own_rates, physics)
        for (side, _), feedback in self._following.items():
            names = [scheme.layout.fields[i] for end, i in self._following if end == side]
            scheme.run.starters.append(partial(feedback.require_explicit, names))

        self._lifting = Program(scheme.work)
        self._lifting.extend(scheme.mass.weighing, *(f.setting for f in self._following.values()))
        self._add_lift(self._lifting, scheme.unknowns.fields, self._misfits)
        scheme.after_step.extend(self._lifting)
        scheme.run.starters.append(self._start)

    def _add_lift(
        self, program: Program, rows: Sequence[Row], loads: Formulas, physics: Physics = ()
    ) -> None:
        """Add to some rows what the mass matrices make of some values at the ends."""
        program.add(Fill(self._block, 0.0, self._lifts))
        program.scalars(loads, physics)
        self._scheme.mass.add_field_solves(program, self._lifts)
        program.stencil(On.COEFFICIENTS, partial(self._lift, rows))

    def _require_all_given(self) -> None:
        """Refuse an `Outside` that leaves such a field its natural condition, as no wave does."""
        scheme = self._scheme
        for end in self._upwinding.ends:
            for i in self._upwinding.free_fields(end):
                if scheme.mass.has_slopes[i]:
                    raise InputError(
                        f"The {end.name} Outside must give {scheme.layout.fields[i]} too. Its mass "
                        "has a derivative, so it does not follow from the waves that leave."
                    )

    def _set_rates(self, w: Points) -> Terms:
        """Give the fields that are held at an end their rates."""
        loads = self._scheme.unknowns.loads
        pairs = zip(self._held, self._rates, strict=True)
        return dict(self._load(loads[i], end, rate(w)) for (end, i), rate in pairs)

    def _own_rates(self, w: Points) -> Terms:
        """Find the rates of the held values that depend on the state."""
        ends = self._scheme.space.quadrature.ends
        pairs = self._following.items()
        return dict(self._load(self._lifts[i], ends[side], f.rate(w)) for (side, i), f in pairs)

    def _misfits(self, w: Points) -> Terms:
        """Find by how much the held fields miss their values."""
        fields = self._scheme.unknowns.fields
        given = self._upwinding.given
        return dict(
            self._load(self._lifts[i], end, given[end.side][i](w) - end.value(w, fields[i]))
            for end, i in self._held
        )

    def _load(self, row: Row, end: Trace, value: Values) -> tuple[tuple[Row, int], Values]:
        """Return the term for which a solve gives some value at an end."""
        unknown = self._scheme.space.quadrature.only_unknown(end.side)
        return (row, unknown), HEAVY / end.values[end.dofs.index(unknown)] * value

    def _lift(self, rows: Sequence[Row], w: Points) -> Terms:
        """Make up for that."""
        pairs = zip(rows, self._lifts, strict=True)
        return {row: row(w) + lift(w) for row, lift in pairs}

    def _start(self, _: Mapping[str, Data], t: float, y: Array) -> None:
        self._scheme.unknowns.load(t, y)
        self._lifting.run()
        if self._following:  # which may read another held field
            self._lifting.run()
        if np.isfinite(self._scheme.y).all():  # else the state is invalid, as the run will say
            y[:] = self._scheme.y
