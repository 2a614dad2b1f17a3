"""Running the scheme of a balance law."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property

import numpy as np
from scipy import sparse

from ... import _checks as check
from ..._types import Array, Data
from ...errors import InputError, InvalidStateError
from ...integrators.bounds import USUAL_SAFETY, BoundedState
from ...integrators.diagnostics import Diagnostic
from ...integrators.drivers import DataSamples
from ...integrators.error_norm import ErrorNorm
from ...integrators.semidiscretisation import BudgetRows, Stages
from ...integrators.tableau import Tableau
from ...kernels.schedule.operations import name_of
from ...kernels.schedule.order import require_order
from ...kernels.schedule.program import Program
from ...spaces.projections import Projection
from ..diagnostics.checks import WallCheck
from ..interfaces import Law
from ..overrides import Overrides
from ..stability.source_modes import accurate_step
from ..system import OperatorSystem
from .part import Part, attach_all
from .programs import Programs, is_a_users_call
from .scheme import Scheme
from .whole_step import WholeStep


class Runner(OperatorSystem):
    """Attaches the parts of a law to a `Scheme`, and runs its programs.

    Parameters
    ----------
    law : Law
    overrides : Overrides
    parts : sequence of Part
    given : iterable
        The objects or mappings that the law was given, whose attributes a user may set.
    """

    def __init__(
        self, law: Law, overrides: Overrides, parts: Sequence[Part], given: Iterable[object]
    ) -> None:
        for part in parts:
            check.instance(part, Part, "Each part", "those of super().make_parts()")
        quantities = next((part.quantities for part in parts if part.quantities), None)
        super().__init__(law, overrides, quantities)
        self.parts = parts
        self.scheme = Scheme(
            law, overrides, self.layout, self.work, self.mass, self.stability, self.premises
        )
        self.stability.is_complete = True
        attach_all(self.scheme, parts)
        self.work.author = ", ".join([type(law).__name__, *self._parts_with_terms()])
        self.programs = Programs(self.scheme)
        self.remedies = self.scheme.run.remedies
        self.reaches = self.scheme.equations.reaches
        self.takes_tableaux = not self.has_own_rhs
        self.stability.is_complete &= self._are_bounds_complete()
        self.stability.is_driven |= self.scheme.equations.has_other_source

        #: The state from which the step that is under way started.
        self._held: tuple[float, Array] | None = None
        #: The array whose pass before a step is in the workspace.
        self._prepared: Array | None = None
        self._stage = self.programs.stage
        self._is_in_stage = False
        self._steps: dict[Tableau, WholeStep] = {}
        self.given = list(given)
        self.premises.given.watch(self.given)
        self.premises.traced.note()

        pre_pass = self.scheme.pre_pass
        self._is_dissipating = pre_pass.is_in_step.values
        found = pre_pass.diffusion, pre_pass.cross_diffusion, pre_pass.is_broken
        results = pre_pass.fastest, *self.programs.bounds, *found
        self._results = np.array([self.work.slots[row] for row in results])
        self._clocked = self.work.numbers[: self.work.clocked]

    def require_order(self) -> None:
        """Refuse parts in an order in which one reads what another has not yet written."""
        with np.errstate(all="ignore"):
            require_order(self.programs.pre_pass, self.programs.stage, self.scheme.after_step)

    # For the law

    def rhs(self, t: float, y: Array) -> Array:
        """Return dy/dt."""
        with np.errstate(all="ignore"):
            self._follow_attributes()
            if self._held:
                self._hold()
            elif self.scheme.pre_pass.is_needed_by_stages:
                self._prepare(t, self.checked(y).copy())
            self.scheme.y[:] = self.checked(y)
            self.scheme.time_data.set(t)
            self._run_stages(self._stage)
        return self.scheme.dy.copy()

    def whole_rhs(self, t: float, y: Array) -> Array:
        """Return the law's `rhs`, which may be its own."""
        if not self.has_own_rhs:
            return self.rhs(t, y)
        self.scheme.dy[:] = 0.0
        rates = self.checked(self.operator.rhs(t, y))
        for complete in self.scheme.run.after_own_rhs:
            rates = rates.copy()
            complete(rates, self.scheme.dy)
        return rates

    def solve_mass(self, loads: Array) -> Array:
        """Solve as the stages do during a step, and else with nothing lumped."""
        if self.mass.lumping and not (self._is_in_stage or self._held):
            self.mass.lumping.is_on.values[0] = 0.0
            self._prepared = None
        return super().solve_mass(loads)

    def wave_speeds(self, t: float, y: Array) -> Array:
        """Return the speed of the fastest wave in each cell."""
        self.scheme.unknowns.load(t, self.checked(y))
        self._prepared = None
        with np.errstate(all="ignore"):
            self.programs.maxima.run()
        return self.scheme.pre_pass.speed.values.copy()

    def field_coefficients(self, t: float, y: Array) -> Array:
        """Return the coefficients of the fields that formulas see."""
        equations = self.scheme.equations
        if equations.shows_its_unknowns:
            return self.layout.coefficients(y)
        self.scheme.unknowns.load(t, y)
        rows = (self.work[equations.names[name]] for name in equations.fields)
        return np.array([self.layout.coefficients(row) for row in rows])

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return the integrals of the densities."""
        scheme = self.scheme
        y = self.checked(y)
        if scheme.density_makers:
            with np.errstate(all="ignore"):
                self._prepare(t, y.copy())
        w = scheme.unknowns.at_points(t, y)
        densities = scheme.operator.densities(scheme.equations.view(w))
        for make in scheme.density_makers:
            make(w, densities)
        return {name: float(np.sum(v * self.quadrature.weights)) for name, v in densities.items()}

    # The start of a run

    def fitted(self, data: Mapping[str, Data], projection: Projection) -> Mapping[str, Data]:
        """Return initial data as the parts' projections leave them."""
        for project in self.scheme.run.projections:
            data = project(data, projection)
        return data

    def begin(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        """Let the parts complete a first state, and raise `InvalidStateError` if it is bad."""
        for start in self.scheme.run.starters:
            start(data, t, y)
        self.require_no_fault(t, y)
        speeds = self.wave_speeds(t, y)
        if not np.isfinite(speeds).all() or self.scheme.pre_pass.is_broken.values[0]:
            self._refuse_state(t, y)

    def check_span(self, start: float, end: float) -> None:
        """Refuse a run that the data in time do not cover."""
        self.scheme.time_data.check_span(start, end)

    def transports(self, start: BoundedState) -> bool:
        """Tell whether the equations hold derivatives in space."""
        equations = self.scheme.equations
        terms = equations.physical_terms(self.scheme.unknowns.at_points(start.t, start.y))
        has_flux = any(np.any(terms[name, 1]) for name in self.layout.fields)
        return has_flux or bool(equations.has_slopes_in_source.values[0])

    def diagnostics(self, start: BoundedState) -> list[Diagnostic]:
        """Return the parts' checks for a run."""
        return [*(make(start) for make in self.scheme.adviser_makers), WallCheck(self.layout)]

    @property
    def has_own_stage(self) -> bool:
        """Whether a user's code works on the rates as a whole, in an `rhs` or from a part."""
        operations = (entry.operation for entry in self.programs.stage.entries)
        return self.has_own_rhs or any(map(is_a_users_call, operations))

    # Matrices

    def mass_matrix(self, t: float, y: Array) -> sparse.csr_array:
        """Return the mass matrix, with its weights at a state and its lumping at shores."""
        if self.has_own_solve or not (self.mass.varying or self.mass.lumping):
            return super().mass_matrix(t, y)
        y = self.checked(y)
        with np.errstate(all="ignore"):
            if self.mass.lumping:
                self._prepare(*self._held or (t, y.copy()))
            if not (self.mass.varying or self.mass.is_lumped):
                return super().mass_matrix(t, y)
            self.scheme.unknowns.load(t, y)
            return self.mass.whole([matrix.as_sparse() for matrix in self.mass.now()])

    def jacobian(self, t: float, y: Array) -> sparse.csr_array:
        """Return the Jacobian, with what the pass before a step finds held fixed."""
        with nullcontext() if self._held else self.frozen(t, self.checked(y).copy(), False):
            return super().jacobian(t, y)

    def budget_rows(self, jacobian: sparse.csr_array) -> BudgetRows | None:
        """Return those of a part."""
        make = self.scheme.run.budget_rows
        return make(jacobian) if make else None

    def _changes(self, t: float, y: Array, states: Array) -> Array:
        if not self.mass.varying:
            return super()._changes(t, y, states)
        loads = []
        for state in (y, *states):
            rates = self.operator(t, state.copy())
            loads.append(self.mass.times(rates))
        return np.transpose(np.subtract(loads[1:], loads[0]))

    # Steps

    @property
    def is_in_step(self) -> bool:
        """Whether the pass before a step is being held."""
        return self._held is not None

    def bound(self, t: float, y: Array) -> BoundedState:
        """Return a state with its bounds. Those of the result of `step` are at hand."""
        self._prepare(t, y)
        results = self.work.numbers.take(self._results).tolist()
        fastest, frequency, decay, damping, transient, expected, own, crossed, is_broken = results
        if is_broken or not fastest + frequency + decay + damping + transient + expected < math.inf:
            self._refuse_state(t, y)
        self.require_no_fault(t, y)
        if own > 0 or crossed > 0:
            frequency += crossed * self._unit_diffusion
            decay += (own + crossed) * self._unit_diffusion
        safety = self.stability.safety if expected else USUAL_SAFETY
        return BoundedState(t, y, fastest, frequency, decay, damping, transient, expected, safety)

    def accurate_step(self, start: BoundedState, end: float) -> float:
        """Return the longest step at which a run follows its sources accurately."""
        return accurate_step(self.scheme, start.y, start.t, end)

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next corner of a record."""
        return self.scheme.time_data.next_corner(t, dt)

    def error_norm(self, t: float, y: Array) -> ErrorNorm:
        """Return a part's measure of errors, or else that of any equation."""
        make = self.scheme.run.error_norm
        return make(self.scheme.equations.at_points(t, y)) if make else super().error_norm(t, y)

    def troubled(self, t: float, y: Array) -> Array | None:
        """Return the marks of the unknowns that are lumped."""
        self._prepare(t, y)
        lumping = self.mass.lumping
        return lumping.marks.values.copy() if lumping and self.mass.is_lumped else None

    def data_samples(self, y: Array, times: Array) -> list[DataSamples]:
        """Return those of the data at the ends, and of all other terms that read the time."""
        start = times.item(0)
        data_samples = self.scheme.time_data.data_samples(times)
        if self.has_own_stage:
            return data_samples + super().data_samples(y, times)
        self.rhs(start, y)  # which lets terms that are not traced show what they read
        if not self._reads_time():
            return data_samples

        def rates(t: float) -> Array:
            self.work.time.values[0] = t  # the data at the ends stay, or they would hide the rest
            self._run_stages(self.programs.stage)
            return self.scheme.dy

        return data_samples + self._samples_of(times, map(rates, times.tolist()))

    def _reads_time(self) -> bool:
        entries = self.programs.stage.entries
        accesses = (entry.operation.access() for entry in entries if not entry.conditions)
        if any(access and self.work.time in access.reads for access in accesses):
            return True
        readers = self.scheme.time_data.readers
        return self.scheme.equations.reads_time or any(reads() for reads in readers)

    def before_step(self, t: float, y: Array) -> Array:
        """Return the state as the parts' own `Part.before_step` leave it."""
        hooks = self.scheme.run.before_step
        return self._after_hooks(hooks, t, y) if hooks else y

    def after_step(self, t: float, y: Array) -> Array:
        """Return the same for `Part.after_step`."""
        hooks = self.scheme.run.after_step
        return self._after_hooks(hooks, t, y) if hooks else y

    def step(self, method: Tableau | Stages, t: float, y: Array, end: float) -> Array:
        """Return the result of a step. With a tableau, all of it is one program."""
        self._follow_attributes()
        if isinstance(method, Tableau):
            return self._step_as_a_program(method, t, y, end)
        y = self.checked(y)
        with self.frozen(t, y, True, end - t):
            result = method(y)
            if not self.scheme.after_step.entries:
                return result
            self._prepare(t, y)
            self.scheme.unknowns.load(end, self.checked(result))
            self.scheme.after_step.run()
            return self.scheme.y.copy()

    @contextmanager
    def frozen(self, t: float, y: Array, dissipating: bool, dt: float = 0.0) -> Iterator[None]:
        """Keep the operator meanwhile as it is during a step, with or without its viscosity."""
        self._held = t, y
        self._is_dissipating[0] = dissipating
        try:
            self.scheme.time_data.enter(t, dt)
            yield
        finally:
            self._held = None
            self._is_dissipating[0] = 0.0
            self.scheme.time_data.enter(t, 0.0)

    @contextmanager
    def following(self) -> Iterator[None]:
        """Make the pass before a step at each stage meanwhile, if it has set anything of note."""
        self._hold()
        if not (self._held and any(matters() for matters in self.scheme.pre_pass.feedbacks)):
            yield
            return
        self._stage = self.programs.live_stage
        try:
            yield
        finally:
            self._stage = self.programs.stage
            self._prepared = None

    def rates(self, times: Iterable[float], states: Array) -> Array:
        """Return the right-hand side for a stack of states, within a step with no checks."""
        if not self._held or self.has_own_rhs:
            return super().rates(times, states)
        self._hold()
        rates = np.empty_like(states)
        for k, t in zip(range(len(states)), times, strict=False):
            self.scheme.y[:] = states[k]
            self.scheme.time_data.set(t)
            self._run_stages(self._stage)
            rates[k] = self.scheme.dy
        return rates

    def explicit_stages(
        self, tableau: Tableau, t: float, y: Array, dt: float
    ) -> tuple[Array, Array] | None:
        """Return the result and the slopes of some stages within a step, from one program."""
        if not self._held or self.has_own_rhs:
            return None
        whole = self._whole_step(tableau)
        self._prepare(*self._held)
        self._run_step(whole, whole.stages, t, self.checked(y), dt, t + dt)
        return self.scheme.y.copy(), whole.updates.slopes[..., : self.layout.shape[1]]

    def _step_as_a_program(self, tableau: Tableau, t: float, y: Array, end: float) -> Array:
        whole = self._whole_step(tableau)
        self._prepare(t, y)
        self._prepared = None
        self._is_dissipating[0] = 1.0
        try:
            self._run_step(whole, whole.up_to_next, t, y, end - t, end)
        finally:
            self._is_dissipating[0] = 0.0
        self._prepared = self.scheme.y.copy()
        return self._prepared

    def _whole_step(self, tableau: Tableau) -> WholeStep:
        if tableau not in self._steps:  # only the latest is kept, since its slopes are large
            self._steps = {tableau: WholeStep(self.scheme, self.programs, tableau)}
        return self._steps[tableau]

    def _run_step(
        self, whole: WholeStep, program: Program, t: float, y: Array, dt: float, end: float
    ) -> None:
        whole.updates.timetable[:] = self.scheme.time_data.timetable(t, dt, whole.shares, end)
        self._clocked[:] = whole.updates.first_clock
        self.scheme.y[:] = y
        self._run_stages(program)

    def _run_stages(self, program: Program) -> None:
        self._is_in_stage = True
        try:
            program.run()
        finally:
            self._is_in_stage = False

    def _prepare(self, t: float, y: Array) -> None:
        """Make the pass before a step, unless it was last made for this very array."""
        if self._prepared is not y:
            self._prepared = None
            self.scheme.unknowns.load(t, y)
            self.programs.pre_pass.run()
            self._prepared = y

    def _hold(self) -> None:
        """Have the pass before the step that is under way, unless each stage makes its own."""
        if self._held and self._stage is self.programs.stage:
            self._prepare(*self._held)

    def _after_hooks(
        self, hooks: Sequence[Callable[[float, Array], object]], t: float, y: Array
    ) -> Array:
        y = self.checked(y).copy()
        fields = self.layout.coefficients(y)
        for hook in hooks:
            if isinstance(hook(t, fields), np.ndarray):
                raise InputError(
                    f"{name_of(hook)} returns an array, which would be ignored. Change y in "
                    "place, as in y[:] = ..., and return nothing."
                )
        self._follow_attributes()
        return y

    def _follow_attributes(self) -> None:
        """Have the formulas traced anew if an attribute of a part has been set."""
        if self.premises.follow_parts():
            self._prepared = None

    def explain_failure(self, t: float, y: Array) -> None:
        """Raise the error of any part that finds fault with a state."""
        self._prepared = None
        for explain in self.scheme.run.explanations:
            explain(t, y)

    def _refuse_state(self, t: float, y: Array) -> None:
        """Raise the error that says what is wrong with a state."""
        equations = self.scheme.equations
        speeds = self.scheme.pre_pass.speed.values.copy()
        may_be_dry = self.mass.is_lumped
        self.explain_failure(t, y)
        self.require_finite(y)
        self.require_no_fault(t, y)
        if not may_be_dry:
            equations.require_positive(equations.at_points(t, y))
            if not self.space.periodic:
                equations.require_positive(equations.at_ends(t, y))
        self.require_sound(speeds)
        raise InvalidStateError("the solution overflows")

    def _parts_with_terms(self) -> list[str]:
        equations = self.scheme.equations
        methods = *equations.fluxes, *equations.sources, *equations.keyed_terms
        owners = (getattr(method, "__self__", None) for method in methods)
        return list(dict.fromkeys(type(o).__name__ for o in owners if isinstance(o, Part)))

    def _are_bounds_complete(self) -> bool:
        equations = self.scheme.equations
        own = self.overrides.own
        has_unbounded_source = "source" in own and "decay_rate" not in own
        has_added_terms = equations.fluxes or equations.sources or equations.keyed_terms
        has_own_stage = self.has_own_rhs or self.has_own_solve
        return not (has_unbounded_source or has_added_terms or has_own_stage)

    @cached_property
    def _unit_diffusion(self) -> float:
        return self.stability.radius.diffusion(self.scheme.pre_pass.width_squared.values)
