"""A balance law and its parts, put together into programs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as check
from .._overrides import overrides
from .._types import Array, Data
from ..errors import InvalidStateError
from ..integrators.tableau import Tableau
from ..kernels.banded import BandMatrix
from ..kernels.operations import Factors, Fill, NextStage
from ..kernels.passes import Sweep, Terms
from ..kernels.program import Program
from ..kernels.workspace import On, Points
from ..spaces.projections import Projection
from .advice import Adviser, WallCheck
from .equations import Equations
from .operator import SpatialOperator
from .part import Part
from .rates import beside_nodes, inverse_widths
from .signals import Clock
from .system import Moment, OperatorSystem


@dataclass
class Bounds:
    """The bounds of a `Moment` while the parts raise them."""

    frequency: Any
    decay: Any
    damping: Any = 0.0
    expected: Any = 0.0


class WholeStep(NamedTuple):
    """The programs of a Runge-Kutta step, the distinct times of its stages, and its first clock."""

    alone: Program
    with_survey: Program
    stages: NextStage
    shares: list[float]
    first_times: Array


class Scheme(OperatorSystem):
    """The places where the parts of a law attach, and the programs that are made of them.

    A step starts with `before_step`, a sweep for the peaks, `after_peaks` and the bounds. Each
    stage is `before_sweep`, one sweep for all terms, `after_sweep`, `before_solve`, the mass
    solves and `after_solve`. `after_step` ends it.

    Attributes
    ----------
    work : Workspace
        Its number "dissipating" is 1 during a step, and 0 in a lone call of the operator.
    clock : Clock
    equations : Equations
    term_makers, peak_makers, density_makers, bound_makers : list
        Functions of `w` and of the terms, peaks, densities or `Bounds` so far, which they change.
    physics : list
        The methods, of users or of the package, that those functions call.
    fitters, starters, diagnoses : list
        Functions that do as `fitted` and `begin`, and ones that may say why a state is invalid.
    adviser_makers : list
        Functions that return an adviser for a run from a `Moment`.
    lumping : (str, str) or None
        A number and a row. While the number is not 0, the unknowns that the row marks are lumped.
    smooth_cells : str or None
        A row that is 0 in the cells which the sweep may skip.
    known : dict
        The fixed functions of x whose projections the law reads, by name.
    residual_makers : list
        For terms that are not pointwise: these turn exact fields into a forcing.
    prepares_lone_calls : bool
        Whether a stage needs the work before a step even when the operator is called by itself.
    """

    def __init__(self, law: Any, base: type, parts: Sequence[Part]) -> None:
        for part in parts:
            check.instance(part, Part, "Each part", "those of super().make_parts()")
        super().__init__(law, next((part.quantities for part in parts if part.quantities), None))
        self.y: Array
        self.dy: Array
        work, extra = self.work, self.layout.quantities.extra_columns
        self.parts, self.clock = parts, Clock(work)
        self.equations = Equations(law, self.layout.fields)
        self._blocks = (
            work.add_fields(self.equations.rows, extra),
            work.add_fields(self.equations.loads, extra),
        )
        self.y, self.dy = (block[:, : self.shape[1]] for block in self._blocks)
        work.add(On.ALL, *reversed(_RESULTS), "crossing", "dissipating")
        self._results = work.numbers[work.slots[_RESULTS[0]] :][: len(_RESULTS)]
        work.add(On.CELLS, "speed", per_width=inverse_widths(self.space))
        work.add(On.NODES, square=np.minimum(*beside_nodes(self.space)) ** 2)

        self.before_step, self.after_peaks, self.after_step = (Program(work) for _ in range(3))
        self.before_sweep, self.after_sweep = Program(work), Program(work)
        self.before_solve, self.after_solve, self._lumps = (Program(work) for _ in range(3))
        self.own_terms: Callable[[Points], Terms] = self.equations.terms
        self.term_makers: list[Callable[[Points, Terms], None]] = []
        self.peak_makers: list[Callable[[Points, Terms], None]] = []
        self.density_makers: list[Callable[[Points, Terms], None]] = []
        self.bound_makers: list[Callable[[Points, Bounds], None]] = []
        self.physics = [law.flux, law.source, law.wave_speed, law.decay_rate, law.positive]
        self.fitters: list[Callable[[Mapping[str, Data], Projection], Mapping[str, Data]]] = []
        self.starters: list[Callable[[Mapping[str, Data], float, Array], None]] = []
        self.diagnoses: list[Callable[[float, Array], None]] = []
        self.adviser_makers: list[Callable[[Moment], Adviser]] = []
        self.lumping: tuple[str, str] | None = None
        self.smooth_cells: str | None = None
        self.known: dict[str, Data] = {}
        self.residual_makers: list[Callable[[Any], Callable[..., Any]]] = []
        self.prepares_lone_calls = False

        self._base, self._lumped = base, dict[BandMatrix, Factors]()
        self._steps: dict[Tableau, WholeStep] = {}
        self._held: tuple[float, Array] | None = None
        self._prepared: Array | None = None
        self._added: list[Callable[[Points, Terms], None]] = []
        self._in_stage = False
        for part in parts:
            part.attach(self)
        self._stage = self._make_stage()
        self._dissipating, self._clocked = work["dissipating"], work.numbers[: work.clocked]

    # For the parts

    def overrides(self, *names: str) -> bool:
        """Tell whether the law has its own version of any of these methods of `BalanceLaw`."""
        return overrides(self.operator, self._base, *names)

    def add_terms(self, formula: Callable[[Points], Terms]) -> None:
        """Add pointwise terms. The formula gets the `w` of a flux, and returns a dict.

        Its key (field, 0) adds to that field's source, and (field, 1) to its flux.
        """

        def add(w: Points, terms: Terms) -> None:
            for key, value in formula(self.equations.view_for_loads(w)).items():
                if key not in terms:
                    raise check.unknown(key, terms)
                terms[key] = terms[key] + value

        self.term_makers.append(add)
        self._added.append(add)
        self.physics.append(formula)

    def add_known(self, name: str, field: Any, function: Data | None = None) -> None:
        """Let formulas read a fixed `Field` and its slope. `function` is what it stands for."""
        self.work.add_fixed(name, field.coefficients)
        self.equations.show(name, name)
        self.known[name] = field if function is None else function

    def terms(self, w: Points) -> Terms:
        """Return the pointwise terms of the law and of all parts, by field."""
        terms = self.own_terms(w)
        for make in self.term_makers:
            make(w, terms)
        return terms

    def physical_terms(self, w: Points) -> Terms:
        """Return the terms of the equation itself: the law's, and those of `add_terms`."""
        terms = self.equations.terms(w)
        for add in self._added:
            add(w, terms)
        return terms

    def solve(self, program: Program, rows: list[str], masses: list[BandMatrix]) -> None:
        if self.lumping is None:
            return super().solve(program, rows, masses)
        flag, marks = self.lumping
        with self._lumps.when(flag):
            for mass in masses:
                self._lumped[mass] = self._lumped.get(mass) or self._lumps.lump(mass, marks)
        with program.when(flag):
            program.solve(rows, [self._lumped[mass] for mass in masses])
        with program.when(flag, False):
            return super().solve(program, rows, masses)

    def solve_fields(self, program: Program, rows: list[str], block: Array) -> None:
        """Add to a program the law's `solve_mass` of some rows, which make up `block`."""

        def overridden() -> None:
            block[:] = self.checked(self.operator.solve_mass(block.copy()))

        if overrides(self.operator, SpatialOperator, "solve_mass"):
            program.call(overridden)
            if self.lumping:
                _ = self._solver  # so that its lumped factors are made before each step
        else:
            self.solve(program, rows, self.masses)

    def at_points(self, t: float, y: Array) -> Points:
        """Return the workspace at the quadrature points, as arrays, for a state."""
        self.load(t, y)
        return self._points(self.work.cells, slice(0, None), slice(self.space.size), self.work.x)

    def at_ends(self, t: float, y: Array) -> Points:
        """Return the law's view of the two ends, for a state."""
        self.load(t, y)
        return self.equations.views_at_ends(self.numbers(), self.quadrature.ends)[0]

    def numbers(self) -> Points:
        """Return the workspace as a formula of single numbers sees it."""
        return self.work.entries()

    # For the law

    def rhs(self, t: float, y: Array) -> Array:
        """Return dy/dt."""
        with np.errstate(all="ignore"):
            if self._held:
                self._prepare(*self._held)
            elif self.prepares_lone_calls:
                self._prepare(t, self.checked(y).copy())
            self.y[:] = self.checked(y)
            self.clock.set(t)
            self._in_stage = True
            try:
                self._stage.run()
            finally:
                self._in_stage = False
        return self.dy.copy()

    def solve_mass(self, loads: Array) -> Array:
        if self.lumping and not (self._in_stage or self._held):
            self.work[self.lumping[0]][0], self._prepared = 0.0, None
        return super().solve_mass(loads)

    def wave_speeds(self, t: float, y: Array) -> Array:
        """Return the speed of the fastest wave in each cell."""
        self.load(t, self.checked(y))
        self._prepared = None
        with np.errstate(all="ignore"):
            self._sense.run()
        return self.work["speed"].copy()

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return the integrals of the densities."""
        y = self.checked(y)
        if self.density_makers:
            with np.errstate(all="ignore"):
                self._prepare(t, y.copy())
        w = self.at_points(t, y)
        densities = self.operator.densities(self.equations.view(w))
        for make in self.density_makers:
            make(w, densities)
        return {name: float(np.sum(v * self.quadrature.weights)) for name, v in densities.items()}

    # For a run

    def fitted(self, data: Mapping[str, Data], projection: Projection) -> Mapping[str, Data]:
        for fit in self.fitters:
            data = fit(data, projection)
        return data

    def begin(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        for start in self.starters:
            start(data, t, y)
        self.require_no_fault(t, y)
        if not np.isfinite(self.wave_speeds(t, y)).all() or self.work["broken"][0]:
            self._diagnose(t, y)

    def check_span(self, start: float, end: float) -> None:
        self.clock.check_span(start, end)

    def advisers(self, start: Moment) -> list[Adviser]:
        return [*(make(start) for make in self.adviser_makers), WallCheck(self.layout)]

    def next_corner(self, t: float, dt: float) -> float:
        return self.clock.next_corner(t, dt)

    def survey(self, t: float, y: Array) -> Moment:
        self._prepared = None
        self._prepare(t, y)
        return self._moment(t, y)

    def advance(self, tableau: Tableau, start: Moment, t: float) -> Moment | None:
        if self._has_own_rhs:
            return None
        step, dt = self._steps.get(tableau) or self._make_step(tableau), t - start.t
        self._prepare(start.t, start.y)
        self._prepared, self._dissipating[0] = None, 1.0
        try:
            self._run(
                step, step.with_survey, start.y, self.clock.timetable(start.t, dt, step.shares, t)
            )
        finally:
            self._dissipating[0] = 0.0
        y = self._prepared = self.y.copy()
        return self._moment(t, y)

    def around(self, step: Callable[[], Array], t: float, y: Array, dt: float) -> Array:
        if self._held:
            return step()
        with np.errstate(all="ignore"):
            return self.step(step, Moment(t, self.checked(y).copy(), 0.0, 0.0), dt)

    def step(self, step: Callable[[], Array], start: Moment, dt: float) -> Array:
        self._hold(start, dt, 1.0)
        try:
            y = step()
            if not self.after_step.entries:
                return y
            self._prepare(start.t, start.y)
            self.y[:] = self.checked(y)
            self.after_step.run()
            return self.y.copy()
        finally:
            self._hold(None, 0.0, 0.0)

    @contextmanager
    def frozen(self, start: Moment, dissipating: bool) -> Iterator[None]:
        self._hold(start, 0.0, float(dissipating))
        try:
            yield
        finally:
            self._hold(None, 0.0, 0.0)

    def runge_kutta(
        self, tableau: Tableau, t: float, y: Array, dt: float
    ) -> tuple[Array, Array] | None:
        if not self._held or self._has_own_rhs:
            return None
        step = self._steps.get(tableau) or self._make_step(tableau)
        self._prepare(*self._held)
        self._run(
            step, step.alone, self.checked(y), self.clock.timetable(t, dt, step.shares, t + dt)
        )
        return self.y.copy(), step.stages.slopes[..., : self.shape[1]]

    # The programs

    def _make_stage(self) -> Program:
        loads = dict(zip(self.layout.fields, self.equations.loads, strict=True))

        def terms(w: Points) -> Terms:
            return {(loads[name], order): value for (name, order), value in self.terms(w).items()}

        stage = Program(self.work)
        stage.add(Fill(self._blocks[1], 0.0))
        stage.extend(self.before_sweep)
        stage.sweep(terms, self.physics, self.smooth_cells)
        stage.extend(self.after_sweep, self.before_solve)
        self.solve_fields(stage, self.equations.loads, self.dy)
        stage.extend(self.after_solve)
        return stage

    def _make_step(self, tableau: Tableau) -> WholeStep:
        times = [0.0, *tableau.c[1:].tolist()]
        shares = list(dict.fromkeys(times))
        order = [*map(shares.index, times[1:]), len(shares)]
        stages = NextStage(self.work, *self._blocks, np.vstack([tableau.a[1:], tableau.b]), order)
        alone, with_survey = Program(self.work), Program(self.work)
        for _ in times:
            alone.extend(self._stage)
            alone.add(stages)
        with_survey.extend(alone, self.after_step, self._survey)
        self._steps = {
            tableau: WholeStep(
                alone, with_survey, stages, shares, stages.timetable[2:][: self.work.clocked]
            )
        }  # its slopes are large
        return self._steps[tableau]

    def _run(self, step: WholeStep, program: Program, y: Array, timetable: list[float]) -> None:
        self.y[:], step.stages.timetable[:] = y, timetable
        self._clocked[:] = step.first_times
        self._in_stage = True
        try:
            program.run()
        finally:
            self._in_stage = False

    def _moment(self, t: float, y: Array) -> Moment:
        """Return what the survey has found."""
        *bounds, diffusion, crossed, broken = self._results.tolist()
        if broken or not sum(bounds) < math.inf:
            self._diagnose(t, y)
        self.require_no_fault(t, y)
        if diffusion > 0 or crossed > 0:
            bounds[1] += crossed * self._unit_diffusion
            bounds[2] += (diffusion + crossed) * self._unit_diffusion
        return Moment(t, y, *bounds)

    @cached_property
    def _sense(self) -> Program:
        """Finds the speeds, and all else that is wanted of each cell."""
        law, uniform = self.operator, self.space.widths.min() == self.space.widths.max()

        def peaks(w: Points) -> Terms:
            found = self.equations.peaks(w)
            for make in self.peak_makers:
                make(w, found)
            speed = found["speed"]
            return (
                found | {"fastest": speed} | ({} if uniform else {"crossing": speed * w.per_width})
            )

        def at_ends(w: Points) -> Terms:
            broken = w.broken
            for view in self.equations.views_at_ends(w, self.quadrature.ends):
                for values in law.positive(view).values():
                    for value in values if isinstance(values, np.ndarray) else [values]:
                        broken = np.where(value > 0, broken, 1.0)
            return {"broken": broken}

        program = Program(self.work)
        program.extend(self.before_step, self._lumps)
        program.sweep(peaks, self.physics)
        if self.overrides("positive") and not self.space.periodic:
            with program.when(self.lumping[0], False) if self.lumping else nullcontext():
                program.scalars(at_ends, [law.positive])
        return program

    @cached_property
    def _survey(self) -> Program:
        """Does all the work before a step."""
        work = self.work

        def own_speeds() -> None:
            speeds = self.speeds(work["t"].item(), self.y.copy())
            work["speed"][:], work["fastest"][0] = speeds, speeds.max()
            work["crossing"][0] = self.rates.crossing(speeds)

        def bounds(w: Points) -> Terms:
            found = Bounds(self.rates.frequency(w.fastest, w.crossing), np.maximum(w.decay, 0.0))
            for make in self.bound_makers:
                make(w, found)
            return vars(found)

        program = Program(work)
        program.extend(self._sense)
        if self.overrides("wave_speeds"):
            program.call(own_speeds)
        program.extend(self.after_peaks)
        program.scalars(bounds)
        return program

    def load(self, t: float, y: Array) -> None:
        """Put a state and its time in the workspace."""
        self.y[:] = y
        self.clock.set(t, raw=True)

    def _prepare(self, t: float, y: Array) -> None:
        """Do the work before a step, unless it was last done for this very array."""
        if self._prepared is not y:
            self.load(t, y)
            self._survey.run()
            self._prepared = y

    def _hold(self, start: Moment | None, dt: float, dissipating: float) -> None:
        self._held = start and (start.t, start.y)
        self._dissipating[0] = dissipating
        self.clock.enter(start and start.t, dt)

    def _diagnose(self, t: float, y: Array) -> None:
        """Raise the error that says what is wrong with a state."""
        speeds, lumped = self.work["speed"].copy(), self.lumping and self.work[self.lumping[0]][0]
        for diagnose in self.diagnoses:
            diagnose(t, y)
        self.require_finite(y)
        self.require_no_fault(t, y)
        if not lumped:
            require_positive(self.operator, self.equations.view(self.at_points(t, y)))
            if not self.space.periodic:
                require_positive(self.operator, self.at_ends(t, y))
        self.require_sound(speeds)
        raise InvalidStateError("the solution overflows")

    @cached_property
    def _points(self) -> Callable[..., Points]:
        return Sweep(self.work, dict).points

    @cached_property
    def _has_own_rhs(self) -> bool:
        return self.overrides("rhs", "__call__")

    @cached_property
    def _unit_diffusion(self) -> float:
        return self.rates.diffusion(self.work["square"])


#: The numbers that a survey reads: those of a `Moment`, and some more.
_RESULTS = (*Moment._fields[2:], "diffusion", "cross_diffusion", "broken")


def require_positive(law: Any, w: Points) -> None:
    """Raise `InvalidStateError` where one of a law's `positive` quantities is not."""
    for name, values in law.positive(w).items():
        if not np.min(values) > 0:
            x = w.x.flat[np.argmin(values)]
            raise InvalidStateError(f"the {name} is {np.min(values):.3g} at x = {x:.6g}")
