"""What the parts of a balance law attach to."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from scipy import sparse

from ..._types import Array, Data
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Diagnostic, Steady
from ...integrators.error_norm import ErrorNorm
from ...integrators.linearised import BudgetRows, Linearised
from ...integrators.semidiscretisation import Semidiscretisation
from ...kernels.schedule.operations import Operation
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points, Row, Workspace
from ...spaces.field import Field
from ...spaces.projections import Projection
from ..diagnostics.checks import Remedies
from ..interfaces import Law
from ..layout import Layout
from ..mass import MassMatrices
from ..overrides import Overrides
from ..premises import Premises
from ..stability.bounds import SpectralBounds, Stability
from ..state import State
from ..time_data import TimeData
from .equations import Equations
from .pre_pass import PrePass
from .unknowns import Unknowns

InitialData: TypeAlias = Mapping[str, Data]


@dataclass
class RunHooks:
    """Plain Python that a run calls.

    Attributes
    ----------
    projections : list
        Each returns the initial data, with the fields that need its care already projected.
    starters : list
        Each may check or complete the first state.
    before_step, after_step : list
        The parts' methods of these names.
    after_own_rhs : list
        Each may complete the result of a law's own `rhs`, given that of the scheme's stage.
    explanations : list
        Each may raise an error that says why a state is invalid.
    remarks : list of str
        What the parts have chosen, for `BalanceLaw.explain`.
    remedies : Remedies
    error_norm : callable or None
        Takes the law's view of a state, and returns the measure of errors there.
    budget_rows : callable or None
        Takes the Jacobian, and returns the rows that it lacks for the budget.
    matrices : callable or None
        Takes a step, a time and a state, and returns the matrices in place of the law's.
    steady_guess : callable or None
        Takes a time, and returns a state from which to search for the steady one.
    gains : list
        For that guess, each takes places and a time, and returns a row for each field with
        what enters to their left.
    steady_review : callable or None
        Checks a steady state, with the arguments and the result of `Diagnostics.review`.
    migration : callable or None
        Takes the layout of a checkpoint, and returns the system that can go on from it, or None.
    """

    projections: list[Callable[[InitialData, Projection], InitialData]] = field(
        default_factory=list
    )
    starters: list[Callable[[InitialData, float, Array], None]] = field(default_factory=list)
    before_step: list[Callable[[float, Array], None]] = field(default_factory=list)
    after_step: list[Callable[[float, Array], None]] = field(default_factory=list)
    after_own_rhs: list[Callable[[Array, Array], None]] = field(default_factory=list)
    explanations: list[Callable[[float, Array], None]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    remedies: Remedies = field(default_factory=Remedies)
    error_norm: Callable[[Points], ErrorNorm] | None = None
    budget_rows: Callable[[sparse.csr_array], BudgetRows] | None = None
    matrices: Callable[[Any, float, Array], Linearised] | None = None
    steady_guess: Callable[[float], State] | None = None
    gains: list[Callable[[Array, float], Array]] = field(default_factory=list)
    steady_review: Callable[[Steady, Callable[[Any], Steady]], list[Warning]] | None = None
    migration: Callable[[Layout], Semidiscretisation | None] | None = None


class Scheme:
    """The places where the parts of a law attach.

    A step goes through them in this order::

        before_step, pre_pass, bound_makers
        each stage: before_sweep, the sweep of the equations, after_sweep,
                    before_solve, the mass solves, after_solve
        after_step

    Attributes
    ----------
    operator : Law
    overrides : Overrides
    space : Space
    layout : Layout
        The names of the fields, and the spaces that they vanish in.
    work : Workspace
        Where rows are declared.
    unknowns : Unknowns
        The rows of the state and of its loads.
    y, dy : ndarray
        The state and its loads, as arrays with a row for each field.
    equations : Equations
        The pointwise terms.
    time_data : TimeData
        Numbers that follow a function of time.
    mass : MassMatrices
    stability : Stability
    premises : Premises
    pre_pass : PrePass
    run : RunHooks
    before_step, before_sweep, after_sweep, before_solve, after_solve, after_step : Program
    open_ends : Program
        Those operations of a stage that add the upwind fluxes of the `Outside` ends.
    on_a_new_state : tuple of Program
        The places of `add_derived`.
    derived : list
        The operations that it has added.
    bound_makers : list
        Functions of `w` and of the `SpectralBounds` so far, which they raise.
    density_makers : list
        Functions of `w` and of the densities of the invariants, which they add to.
    adviser_makers : list
        Functions that take the first state of a run, and return a `Diagnostic`.
    """

    def __init__(
        self,
        law: Law,
        overrides: Overrides,
        layout: Layout,
        work: Workspace,
        mass: MassMatrices,
        stability: Stability,
        premises: Premises,
    ) -> None:
        self.operator = law
        self.overrides = overrides
        self.space = law.space
        self.layout = layout
        self.work = work
        self.mass = mass
        self.stability = stability
        self.premises = premises

        self.time_data = TimeData(work, layout.calendars)
        self.unknowns = Unknowns(layout, work, self.time_data)
        self.y = self.unknowns.y
        self.dy = self.unknowns.dy
        self.equations = Equations(law, overrides, self.unknowns, work)
        self.pre_pass = PrePass(law.space, work)
        self.run = RunHooks()

        self.before_step = Program(work)
        self.before_sweep = Program(work)
        self.after_sweep = Program(work)
        self.before_solve = Program(work)
        self.after_solve = Program(work)
        self.after_step = Program(work)
        self.open_ends = Program(work)
        self.on_a_new_state = self.before_step, self.before_sweep, self.unknowns.after_loading
        self.derived: list[Operation] = []

        self.bound_makers: list[Callable[[Points, SpectralBounds], None]] = []
        self.density_makers: list[Callable[[Points, Terms], None]] = []
        self.adviser_makers: list[Callable[[BoundedState], Diagnostic]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as None, since a part that keeps its scheme is handed a new one."""
        return type(None), ()

    def add_terms(self, formula: Callable[[Points], Terms]) -> None:
        """Add pointwise terms. The formula gets the `w` of a flux, and returns a dict.

        Its key (field, 0) adds to that field's source, and (field, 1) to its flux inside.
        """
        self.equations.keyed_terms.append(formula)

    def add_derived(self, program: Program) -> None:
        """Add what sets some rows from the state alone, wherever there is a new one."""
        for place in self.on_a_new_state:
            place.extend(program)
        self.derived += [entry.operation for entry in program.entries]

    def fields(self, t: float, y: Array) -> Array:
        """Return the coefficients of the fields as formulas see them, with a level for an area."""
        if self.equations.shows_its_unknowns:
            return self.layout.coefficients(y)
        return self.equations.coefficients(t, y, self.layout.fields)

    def add_known(self, name: str, field: Field, function: Data | None = None) -> Row:
        """Let formulas read a fixed field and its slope. `function` is what it stands for."""
        row = self.work.fixed_field(name, name, field.coefficients)
        self.equations.show(name, row)
        self.equations.known[name] = field if function is None else function
        return row
