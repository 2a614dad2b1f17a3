"""The semidiscretisation of a balance law."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager

import numpy as np
from scipy import sparse

from ... import _checks as check
from ..._immutable import cached_property
from ..._types import Array, Data
from ...errors import InputError, InvalidStateError
from ...integrators.bounds import BoundedState, require_finite
from ...integrators.error_norm import ErrorNorm
from ...integrators.linearised import Linearised
from ...integrators.semidiscretisation import FrozenStep, Semidiscretisation, Snapshot
from ...integrators.splitting import Splittable, Splitting
from ...kernels.schedule.operations import name_of
from ...kernels.schedule.order import require_order
from ...kernels.schedule.passes import Sweep
from ...spaces.projections import Projection
from ..interfaces import Law
from ..matrices import lumped
from ..overrides import Overrides
from ..state import State
from ..system import OperatorSystem
from .diagnostics import SchemeDiagnostics
from .drivers import SchemeDrivers
from .part import Part, attach_all
from .pointwise_sizes import PointwiseSizes
from .programs import Programs
from .scheme import Scheme
from .steps import InviscidStep, SchemeStep


class Runner(OperatorSystem, Splittable):
    """Attaches the parts of a law to a `Scheme`, and runs its programs.

    Parameters
    ----------
    law : BalanceLaw
    overrides : Overrides
    parts : sequence of Part
        All parts of the law, in order.
    given : sequence of Part
        The parts that the user has passed.
    auxiliary : sequence of str
        The names of the auxiliary fields.

    Attributes
    ----------
    make_rest : callable or None
        Returns the system of the law without its stiff parts, if it has any.
    """

    make_rest: Callable[[], Runner] | None = None
    _splitting: Splitting | None = None
    frozen: SchemeStep | None

    def __init__(
        self,
        law: Law,
        overrides: Overrides,
        parts: Sequence[Part],
        given: Sequence[Part],
        auxiliary: Sequence[str],
    ) -> None:
        for part in parts:
            check.instance(part, Part, "Each part", "those of super().make_parts()")
        quantities = next((part.quantities for part in parts if part.quantities), None)
        super().__init__(law, overrides, quantities, auxiliary)
        self.parts = parts
        self._given = given

        stability = self.stability
        scheme = Scheme(law, overrides, self.layout, self.work, self.mass, stability, self.premises)
        stability.declare(is_complete=True)
        attach_all(scheme, parts)
        if scheme.equations.has_unbounded_terms:
            stability.declare(is_complete=False)
        self.work.author = ", ".join([type(law).__name__, *_names_of_parts_with_terms(scheme)])
        self.scheme = scheme
        self.programs = Programs(scheme)
        self.drivers = SchemeDrivers(self, self.programs)
        self.diagnostics = SchemeDiagnostics(scheme)
        self.premises.given.watch(given)
        self.premises.traced.note()

        pre_pass = scheme.pre_pass
        found = pre_pass.diffusion, pre_pass.cross_diffusion, pre_pass.is_broken
        results = pre_pass.fastest, *self.programs.bounds, *found
        self._results = np.array([self.work.slots[row] for row in results])
        self._pointwise_sizes = PointwiseSizes(self.programs)
        scheme.equations.reads_sizes |= scheme.equations.has_other_source
        self._cautious = stability.safety._replace(**stability.caution)
        with np.errstate(all="ignore"):
            require_order(self.programs.pre_pass, self.programs.stage, scheme.after_step)

    # The contract

    def __str__(self) -> str:
        return " and ".join(type(each).__name__ for each in (self.operator, *self._given))

    def first_state(
        self, data: Mapping[str, Data] | None, t: float, projection: Projection | None
    ) -> State:
        """Return the law's projection of some initial data, or a part's guess at a steady state."""
        guess = self.scheme.run.steady_guess
        if data is None and guess:
            self.scheme.time_data.check_span(t, t)
            return guess(t)
        return super().first_state(data, t, projection)

    def state(self, t: float, y: Array) -> State:
        """Return an array as fields, with the auxiliary fields that follow from it."""
        if not self.layout.auxiliary:
            return State(self.layout, t, y)
        auxiliary = self.scheme.equations.coefficients(t, y, self.layout.auxiliary)
        return State(self.layout, t, y, auxiliary)

    def readout(self, t: float, y: Array) -> Array:
        """Return the coefficients of the fields, by way of those that formulas see."""
        return self.layout.quantities.shown(self.scheme.fields(t, y), self.layout.coefficients(y))

    def running(self, start: float, end: float) -> AbstractContextManager[None]:
        """Refuse a span that the data do not cover, and else stay the law's system meanwhile."""
        self.scheme.time_data.check_span(start, end)
        self._splitting = None
        return super().running(start, end)

    def resuming(self, saved: Snapshot) -> Semidiscretisation:
        """Return this system, or the one that a part offers for an earlier release's state."""
        assert isinstance(saved, State)
        migration = self.scheme.run.migration
        earlier = migration(saved.layout) if migration else None
        if earlier:
            return earlier.resuming(saved)
        super().resuming(saved)
        y = np.array(saved.coefficients, dtype=float)
        with np.errstate(all="ignore"):
            self.wave_speeds(saved.time, y)  # which shows whether any formula reads the sizes
            self._pointwise_sizes.restart(saved.time, y)
        return self

    def bound(self, t: float, y: Array) -> BoundedState:
        """Return a state with the bounds that the pass before a step finds."""
        self.programs.prepare(t, y)
        results = self.work.numbers[self._results].tolist()
        fastest, frequency, decay, damping, transient, expected, own, crossed, is_broken = results
        if is_broken or not fastest + frequency + decay + damping + transient + expected < math.inf:
            self._refuse_state(t, y)
        is_smooth = not (self.mass.lumping and self.mass.is_lumped)
        if "fault" in self.overrides.own:
            self._require_no_fault(t, y)
        if own > 0 or crossed > 0:
            frequency += crossed * self._unit_diffusion
            decay += (own + crossed) * self._unit_diffusion
        bounds = frequency, decay, damping, transient, expected
        safety = self._cautious if expected else self.stability.safety
        return BoundedState._make((t, y, fastest, *bounds, safety, is_smooth, math.inf))

    def before_step(self, t: float, y: Array) -> Array:
        """Return a state as the parts' methods `Part.before_step` leave it."""
        if self.scheme.equations.reads_sizes:
            self._pointwise_sizes.follow(t, y)
        hooks = self.scheme.run.before_step
        return self._after_hooks(hooks, t, y) if hooks else y

    def freeze(self, t: float, y: Array) -> SchemeStep:
        """Return a step that holds what the pass before it finds."""
        is_checked = y is self.programs.prepared
        return SchemeStep(self, self.programs, t, y if is_checked else self.checked(y))

    def after_step(self, t: float, y: Array) -> Array:
        """Return a state as the parts' methods `Part.after_step` leave it."""
        hooks = self.scheme.run.after_step
        return self._after_hooks(hooks, t, y) if hooks else y

    def error_norm(self, t: float, y: Array) -> ErrorNorm:
        """Return a part's measure of errors, or else the measure for any equation."""
        make = self.scheme.run.error_norm
        return make(self.scheme.equations.at_points(t, y)) if make else super().error_norm(t, y)

    # For IMEX

    @property
    def splitting(self) -> Splitting | None:
        """The law without its stiff parts. That only gives rates and bounds, so it has no hooks."""
        if self.make_rest and not self._splitting:
            rest = self.make_rest()
            rest.scheme.run.before_step.clear()
            self._splitting = Splitting(rest)
        return self._splitting

    def differenced(self, t: float, y: Array) -> Linearised:
        """Return the matrices in the step under way, whatever Jacobian a user has given."""
        assert self.frozen
        if self.scheme.run.matrices:
            return self.frozen.linearised(t, y)
        return Linearised(self.mass_matrix(t, y), self.jacobian(t, y), scales=self.frozen.scales())

    # The defaults of the law's methods

    def rhs(self, t: float, y: Array) -> Array:
        """Return dy/dt as the scheme has it, without anything that the law's own `rhs` adds."""
        y = self.checked(y)
        with np.errstate(all="ignore"):
            self.programs.follow_parts()
            if self.frozen:
                return self.frozen.stage(t, y).copy()
            if not self.scheme.pre_pass.is_needed_by_stages:
                return self.programs.run_stage(self.programs.stage, t, y).copy()
            with self.without_dissipation(t, y.copy()) as step:
                return step.stage(t, y).copy()

    def whole_rhs(self, t: float, y: Array) -> Array:
        """Return the law's `rhs`, which may be its own."""
        if "rhs" not in self.overrides.own:
            return self.rhs(t, y)
        self.scheme.dy[:] = 0.0
        rates = self.checked(self.operator.rhs(t, y))
        for complete in self.scheme.run.after_own_rhs:
            rates = rates.copy()
            complete(rates, self.scheme.dy)
        return rates

    def wave_speeds(self, t: float, y: Array) -> Array:
        """Return the speed of the fastest wave in each cell."""
        self.scheme.unknowns.load(t, self.checked(y))
        self.programs.prepared = None
        with np.errstate(all="ignore"):
            self.programs.maxima.run()
        return self.scheme.pre_pass.speed.values.copy()

    def integrals(self, t: float, y: Array) -> dict[str, float]:
        """Return the integrals of the law's `densities`, with what the parts add to them."""
        scheme = self.scheme
        y = self.checked(y)
        if scheme.density_makers:
            with np.errstate(all="ignore"):
                self.programs.prepare(t, y.copy())
        w = scheme.unknowns.at_points(t, y)
        densities = scheme.operator.densities(scheme.equations.view(w))
        for make in scheme.density_makers:
            make(w, densities)
        weights = scheme.space.quadrature.weights
        return {name: float(np.sum(density * weights)) for name, density in densities.items()}

    def solve_mass(self, loads: Array) -> Array:
        """Solve as the stages do during a step, and else with nothing lumped."""
        if self.mass.lumping and not self.frozen:
            self.mass.lumping.is_on.values[0] = 0.0
            self.programs.prepared = None
        return super().solve_mass(loads)

    def mass_matrix(self, t: float, y: Array) -> sparse.csr_array:
        """Return the mass matrix, with its weights at a state and its lumping at shores."""
        if "solve_mass" in self.overrides.own or not (self.mass.varying or self.mass.lumping):
            return super().mass_matrix(t, y)
        y = self.checked(y)
        with np.errstate(all="ignore"):
            if self.mass.lumping:
                step = self.frozen or self.freeze(t, y.copy())
                self.programs.prepare(step.t, step.y)
                if not self.mass.is_lumped:
                    return super().mass_matrix(t, y)
                marks = np.zeros(self.layout.shape)
                self.layout.coefficients(marks)[:] = self.mass.lumping.marks.values
                return lumped(super().mass_matrix(t, y), marks.ravel())
            self.scheme.unknowns.load(t, y)
            return self.mass.whole([matrix.as_sparse() for matrix in self.mass.now()])

    def without_dissipation(self, t: float, y: Array) -> InviscidStep:
        """Return the law as it is when called by itself, but frozen at a state."""
        return InviscidStep(self, self.programs, t, y)

    @property
    def has_own_stage(self) -> bool:
        """Whether a user's code works on the rates as a whole, in an `rhs` or from a part."""
        return self.programs.has_own_stage

    def _fitted(self, data: Mapping[str, Data], projection: Projection) -> Mapping[str, Data]:
        for project in self.scheme.run.projections:
            data = project(data, projection)
        return data

    def _begin(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        for start in self.scheme.run.starters:
            start(data, t, y)
        self._require_no_fault(t, y)
        equations = self.scheme.equations
        if equations.has_other_flux or equations.has_other_source or equations.decay_rates:
            equations.require_shapes(equations.at_points(t, y))
        speeds = self.wave_speeds(t, y)
        if self._pointwise_sizes.restart(t, y):
            speeds = self.wave_speeds(t, y)
        if not np.isfinite(speeds).all() or self.scheme.pre_pass.is_broken.values[0]:
            self._refuse_state(t, y)

    def reaches(self) -> list[int]:
        """Return for each field the further cells in which it is felt, by a part too."""
        return list(map(max, super().reaches(), self.scheme.equations.reaches))

    @property
    def may_reach_further(self) -> bool:
        """Whether a projection or a user's code may. The parts of a channel state their reach."""
        if self.layout.auxiliary:
            return True
        return not any(self.scheme.equations.reaches) and self.sees_whole_arrays

    @property
    def sees_whole_arrays(self) -> bool:
        """Whether any of a user's code is handed whole arrays, and so need not be local."""
        operations = (entry.operation for entry in self.programs.stage.entries)
        sweeps = (each for each in operations if isinstance(each, Sweep))
        return self.has_own_stage or not all(sweep.traced for sweep in sweeps)

    def _changes(self, step: FrozenStep, t: float, y: Array, states: Array) -> Array:
        if not self.mass.varying:
            return super()._changes(step, t, y, states)
        loads = []
        for state in (y, *states):
            rates = self.operator(t, state.copy())
            loads.append(self.mass.times(rates))
        return np.transpose(np.subtract(loads[1:], loads[0]))

    def _after_hooks(
        self, hooks: Sequence[Callable[[float, Array], object]], t: float, y: Array
    ) -> Array:
        y = self.checked(y).copy()
        for hook in hooks:
            result = hook(t, self.layout.coefficients(y))
            rows = result if isinstance(result, list | tuple) else [result]
            if any(isinstance(row, np.ndarray) for row in rows):
                raise InputError(
                    f"{name_of(hook)} returns an array, which would be ignored. Change y in "
                    "place, as in y[:] = ..., and return nothing."
                )
        self.programs.follow_parts()
        return y

    def _refuse_state(self, t: float, y: Array) -> None:
        """Raise the error that says what is wrong with a state."""
        equations = self.scheme.equations
        speeds = self.scheme.pre_pass.speed.values.copy()
        may_be_dry = self.mass.is_lumped
        self.programs.explain_failure(t, y)
        require_finite(y)
        self._require_no_fault(t, y)
        if not may_be_dry:
            equations.require_positive(equations.at_points(t, y))
            if not self.scheme.space.periodic:
                equations.require_positive(equations.at_ends(t, y))
        self._require_finite_speeds(speeds)
        raise InvalidStateError("the solution overflows")

    @cached_property
    def _unit_diffusion(self) -> float:
        return self.stability.radius.diffusion(self.scheme.pre_pass.width_squared.values)


def _names_of_parts_with_terms(scheme: Scheme) -> list[str]:
    equations = scheme.equations
    methods = *equations.fluxes, *equations.sources, *equations.keyed_terms
    owners = (getattr(method, "__self__", None) for method in methods)
    return list(dict.fromkeys(type(owner).__name__ for owner in owners if isinstance(owner, Part)))
