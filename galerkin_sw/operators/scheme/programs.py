"""The programs of a step, put together from what the parts have added."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import fields
from functools import partial

import numpy as np

from ..._immutable import cached_property
from ..._types import Array
from ...integrators.tableau import Tableau
from ...kernels.schedule.operations import Access, InPython, Operation
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import On, Points, Row
from ..interfaces import wave_speeds_of
from ..stability.bounds import SpectralBounds
from ..stability.characteristics import wave_speed
from ..stability.higher_derivatives import HigherDerivatives
from .scheme import Scheme
from .whole_step import WholeStep


class Programs:
    """The programs of a scheme whose parts are all attached.

    Attributes
    ----------
    scheme : Scheme
    stage : Program
        Turns y into dy/dt.
    maxima : Program
        Finds the speeds, and all else that is wanted of each cell.
    pre_pass : Program
        Does that and all the other work before a step.
    bounds : list of Row
        The numbers in which it leaves the `SpectralBounds`.
    prepared : ndarray or None
        The array for which the workspace holds the results of the `pre_pass`.
    """

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self._derivatives = HigherDerivatives(scheme)
        names = [field.name for field in fields(SpectralBounds)]
        self.bounds = [scheme.work.row(On.ALL, f"{n}_bound", f"the bound on {n}") for n in names]
        self.stage = self._make_stage()  # first, since its solves tell which matrices are lumped
        self.maxima = self._make_maxima()
        self.pre_pass = self._make_pre_pass()
        self.prepared: Array | None = None
        self._steps: dict[Tableau, WholeStep] = {}

    def prepare(self, t: float, y: Array) -> None:
        """Run the `pre_pass`, unless it was last run for this very array."""
        if self.prepared is not y:
            self.prepared = None
            self.scheme.unknowns.load(t, y)
            self.pre_pass.run()
            self.prepared = y

    def run_stage(self, stage: Program, t: float, y: Array) -> Array:
        """Return the rates that a stage finds for a state. They last until the next call."""
        scheme = self.scheme
        scheme.y[:] = y
        scheme.time_data.set(t)
        stage.run()
        return scheme.dy

    def follow_parts(self) -> None:
        """Allow for any attribute of a part that has been set."""
        premises = self.scheme.premises
        if premises.traced.owners and premises.follow_parts():
            self.prepared = None

    def explain_failure(self, t: float, y: Array) -> None:
        """Raise the error of any part that finds fault with a state."""
        self.prepared = None
        for explain in self.scheme.run.explanations:
            explain(t, y)

    @cached_property
    def has_own_stage(self) -> bool:
        """Whether a user's code works on the rates as a whole, in an `rhs` or from a part."""
        operations = (entry.operation for entry in self.stage.entries)
        return "rhs" in self.scheme.overrides.own or any(map(is_a_users_call, operations))

    @cached_property
    def pass_may_change_the_state(self) -> bool:
        """Whether the `pre_pass` calls a user's code, and so belongs to the step before it."""
        return any(is_a_users_call(entry.operation) for entry in self.scheme.before_step.entries)

    def whole_step(self, tableau: Tableau) -> WholeStep:
        """Return the programs of all stages of an explicit tableau."""
        if tableau not in self._steps:  # only the latest is kept, since its slopes are large
            self._steps = {tableau: WholeStep(self.scheme, self.stage, self.pre_pass, tableau)}
        return self._steps[tableau]

    @cached_property
    def live_stage(self) -> Program:
        """A stage with its own pass before it, in which users' calls for each step have no part."""
        scheme = self.scheme
        program = Program(scheme.work)
        program.extend(self.maxima, scheme.pre_pass.then)
        ahead = [entry for entry in program.entries if not is_a_users_call(entry.operation)]
        program.entries = ahead + [entry for entry in self.stage.entries if entry not in ahead]
        return program

    @cached_property
    def inner_stage(self) -> Program:
        """A stage without the open ends, which are dear, and which take differences themselves."""
        skipped = [entry.operation for entry in self.scheme.open_ends.entries]
        program = Program(self.scheme.work)
        program.entries = [entry for entry in self.stage.entries if entry.operation not in skipped]
        return program

    def _make_stage(self) -> Program:
        scheme = self.scheme
        stage = Program(scheme.work)
        stage.add(scheme.unknowns.clearing())
        stage.extend(scheme.before_sweep)
        stage.sweep(self._loads, scheme.equations.methods, scheme.equations.within)
        stage.extend(scheme.after_sweep, scheme.before_solve)
        add_field_solves(scheme, stage, scheme.unknowns.loads, scheme.dy)
        stage.extend(scheme.after_solve)
        return stage

    def _make_maxima(self) -> Program:
        scheme = self.scheme
        program = Program(scheme.work)
        program.extend(scheme.before_step, scheme.mass.lumps)
        program.sweep(self._maxima, scheme.equations.methods)
        if "positive" in scheme.overrides.own and not scheme.space.periodic:
            lumping = scheme.mass.lumping
            with program.when(lumping.is_on, False) if lumping else nullcontext():
                program.scalars(self._check_ends, [scheme.operator.positive])
        return program

    def _make_pre_pass(self) -> Program:
        scheme = self.scheme
        program = Program(scheme.work)
        program.extend(self.maxima)
        if "wave_speeds" in scheme.overrides.own:
            program.call(self._take_own_speeds, Access())
        program.extend(scheme.pre_pass.then)
        program.scalars(self._bound)
        return program

    def _loads(self, w: Points) -> Terms:
        """Integrate the fluxes and the sources."""
        loads = dict(zip(self.scheme.layout.fields, self.scheme.unknowns.loads, strict=True))
        set_apart = self.scheme.equations.set_apart
        return {
            (set_apart.get((name, order), loads[name]), order): value
            for (name, order), value in self.scheme.equations.terms(w).items()
        }

    def _maxima(self, w: Points) -> Terms:
        """Find the largest wave speeds and rates of decay."""
        scheme = self.scheme
        pre_pass = scheme.pre_pass
        view = scheme.equations.view(w)
        weights = scheme.mass.weights_at(w) if scheme.mass.is_weighted else ()
        total = sum(abs(field(w)) for field in scheme.unknowns.fields)
        found: Terms = {
            pre_pass.speed: wave_speed(scheme.equations, view, weights),
            pre_pass.decay: scheme.equations.decay_rate(view),
            **self._derivatives.maxima(w),
        }
        for reduction in pre_pass.reductions:
            found |= reduction(w)
        if pre_pass.restriction:
            found = pre_pass.restriction(w, found)
        is_sound = total < np.inf
        for condition in pre_pass.conditions:
            is_sound = is_sound & condition(w)
        found[pre_pass.is_broken] = np.where(is_sound, 0.0, 1.0)
        found[pre_pass.fastest] = found[pre_pass.speed]
        if np.ptp(scheme.space.widths):
            found[pre_pass.crossing] = found[pre_pass.speed] * pre_pass.per_width(w)
        return found

    def _check_ends(self, w: Points) -> Terms:
        """Check what must be positive at the ends."""
        scheme = self.scheme
        is_broken = scheme.pre_pass.is_broken(w)
        ends = scheme.space.quadrature.ends
        positive = scheme.operator.positive
        for values in scheme.equations.at_each_end(w, ends, lambda v: positive(v).values()):
            for value in values:
                is_broken = np.where(value > 0, is_broken, 1.0)
        return {scheme.pre_pass.is_broken: is_broken}

    def _take_own_speeds(self) -> None:
        """Take the law's own wave_speeds."""
        scheme = self.scheme
        speeds = wave_speeds_of(scheme.operator, scheme.work.time.values.item(), scheme.y.copy())
        scheme.pre_pass.speed.values[:] = speeds
        scheme.pre_pass.fastest.values[0] = speeds.max()
        scheme.pre_pass.crossing.values[0] = scheme.stability.radius.crossing(speeds)

    def _bound(self, w: Points) -> Terms:
        """Bound the spectrum, for the length of the step."""
        scheme = self.scheme
        pre_pass = scheme.pre_pass
        frequency = scheme.stability.radius.frequency(pre_pass.fastest(w), pre_pass.crossing(w))
        frequency = np.maximum(frequency, pre_pass.dispersion(w))
        bounds = SpectralBounds(frequency, np.maximum(pre_pass.decay(w), 0.0))
        for make in scheme.bound_makers:
            make(w, bounds)
        values = (getattr(bounds, field.name) for field in fields(SpectralBounds))
        return dict(zip(self.bounds, values, strict=True))


def is_a_users_call(operation: Operation) -> bool:
    """Tell whether an operation is Python code that may do anything."""
    return isinstance(operation, InPython) and operation.access() is None


def add_field_solves(scheme: Scheme, program: Program, rows: Sequence[Row], block: Array) -> None:
    """Add to a program the law's `solve_mass` of some rows, which make up `block`."""
    if "solve_mass" not in scheme.overrides.own:
        scheme.mass.add_field_solves(program, rows)
        return
    program.call(partial(_solve_in_python, scheme, block), Access(rows, rows))
    if scheme.mass.lumping:
        _ = scheme.mass.solver  # so that its lumped factors are made before each step


def _solve_in_python(scheme: Scheme, block: Array) -> None:
    """Call the law's own solve_mass."""
    block[:] = scheme.layout.checked(scheme.operator.solve_mass(block.copy()), scheme.operator)
