"""The semidiscretisation of any operator on a space."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import repeat

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._immutable import cached_property
from .._types import Array, Data, Mask
from ..errors import InputError, InvalidStateError
from ..integrators.bounds import BoundedState, require_finite
from ..integrators.differences import derivative
from ..integrators.error_norm import ErrorNorm, by_norms
from ..integrators.linearised import Linearised
from ..integrators.semidiscretisation import FrozenStep, Semidiscretisation, Snapshot
from ..kernels.arrays.cells import largest
from ..spaces.projections import Projection
from .diagnostics.operator import OperatorDiagnostics
from .drivers import OperatorDrivers
from .initial import checked_data, projected
from .interfaces import Operator, wave_speeds_of
from .layout import Layout, Quantities, checked_fields, checked_vanishing
from .mass import MassMatrices
from .matrices import Band, Sparsity, checked_matrix, matrix_behind
from .overrides import Overrides
from .premises import Premises
from .sizes import FieldSizes
from .stability.bounds import Stability
from .state import State


class OperatorSystem(Semidiscretisation):
    """Runs an operator that is known only by its public methods, and supplies their defaults.

    Attributes
    ----------
    operator : SpatialOperator
    overrides : Overrides
    layout : Layout
    work : Workspace
    mass : MassMatrices
    stability : Stability
    premises : Premises
    """

    diagnostics: OperatorDiagnostics
    frozen: OperatorStep | None

    def __init__(
        self,
        operator: Operator,
        overrides: Overrides,
        quantities: Quantities | None = None,
        auxiliary: Sequence[str] = (),
    ) -> None:
        fields = checked_fields(getattr(operator, "fields", None), type(operator).__name__)
        vanishing = checked_vanishing(operator.vanishing, (*fields, *auxiliary))
        space = operator.space
        ends = {name: vanishing.pop(name, ()) for name in auxiliary}
        ends = dict.fromkeys(ends, ()) if space.periodic else ends
        self.operator = operator
        self.overrides = overrides
        self.layout = Layout(
            space, fields, vanishing, operator.labels, quantities or Quantities(), auxiliary=ends
        )
        self.work = space.quadrature.workspace(operator.compiled)
        self.mass = MassMatrices(self.layout, operator.mass_forms, self.work)
        self.stability = Stability(self.mass.spectral_radius, "rhs" in overrides.own)
        self.drivers = OperatorDrivers(operator, self.layout)
        self.diagnostics = OperatorDiagnostics(operator, overrides, self.layout)

        self._sizes = FieldSizes(self.layout)

        self.premises = Premises(self.work)
        self.premises.given.watch([operator])
        self.premises.add(lambda: repr((operator.fields, operator.vanishing, operator.labels)))
        self.premises.tests.append(lambda: self.mass.are_those_of(operator.mass_forms))

    # The contract

    def __call__(self, t: float, y: Array) -> Array:
        """Return dy/dt."""
        return self.operator(t, y)

    def __str__(self) -> str:
        return type(self.operator).__name__

    def first_state(
        self, data: Mapping[str, Data] | None, t: float, projection: Projection | None
    ) -> State:
        """Return the operator's projection of some initial data."""
        if data is None:
            raise InputError(
                f"{self.operator} is no channel, so give a guess: a value for each of "
                f"{self.layout.fields}."
            )
        if projection is None:
            return self.operator.project(data, t)
        return self.operator.project(data, t, projection)

    def state(self, t: float, y: Array) -> State:
        """Return an array as fields."""
        return State(self.layout, t, y)

    def readout(self, t: float, y: Array) -> Array:
        """Return the coefficients of the fields."""
        return self.layout.coefficients(y)

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return the operator's `invariants`."""
        return self.operator.invariants(t, y)

    def running(self, start: float, end: float) -> AbstractContextManager[None]:
        """Stay the operator's system meanwhile."""
        self._sizes.forget()
        return self.premises.running()

    def resuming(self, saved: Snapshot) -> Semidiscretisation:
        """Return this system, if a saved array means the same in it."""
        assert isinstance(saved, State)
        if not self.layout.matches(saved.layout):
            raise InputError(saved.layout.mismatch(self.layout))
        then, now = saved.layout.calendar, self.layout.calendar
        if then and now and then.origin != now.origin:
            raise InputError(f"t counts from {then.origin} and from {now.origin}")
        return self

    def bound(self, t: float, y: Array) -> BoundedState:
        """Return a state with the bounds that its wave speeds give."""
        require_finite(y)
        self._require_no_fault(t, y)
        speeds = wave_speeds_of(self.operator, t, y)
        self._require_finite_speeds(speeds)
        fastest = largest(speeds)
        radius = self.stability.radius
        frequency = radius.frequency(fastest, radius.crossing(speeds))
        return BoundedState(t, y, fastest, float(frequency), safety=self.stability.safety)

    def freeze(self, t: float, y: Array) -> OperatorStep:
        """Return a step in which nothing is held fixed."""
        return OperatorStep(self, t, y, self.operator)

    def norms(self, y: Array) -> Array:
        """Return the root mean square of each field over the interval."""
        quadrature = self.layout.space.quadrature
        squares = [np.vdot(quadrature.evaluate(row) ** 2, self._shares) for row in y]
        return np.asarray(np.sqrt(squares))

    def error_norm(self, t: float, y: Array) -> ErrorNorm:
        """Return the `norms`, with tolerances that allow for how much each field varies along x."""
        return by_norms(self.norms, y, self.spreads(y), self.layout.fields)

    def spreads(self, y: Array) -> Array:
        """Return the range of each field along x."""
        return self.layout.spreads(y)

    # The defaults of the operator's methods

    def checked(self, y: Array) -> Array:
        """Return a writable array of doubles in the shape of a state, or refuse it."""
        return self.layout.checked(y, self.operator)

    def project(self, data: Mapping[str, Data], t: float, projection: Projection) -> State:
        """Return the state that a run from some data starts with."""
        data = checked_data(self.layout, data)
        try:
            y = projected(self.layout, data, self._fitted(data, projection), projection)
            with np.errstate(all="ignore"):
                self._begin(data, t, y)
        except InvalidStateError as error:
            remedy = self.diagnostics.remedies.remedy
            raise InputError(f"The initial data cannot be used: {error}. {remedy}") from None
        return self.state(t, y)

    def solve_mass(self, loads: Array) -> Array:
        """Turn integrals against the basis into coefficients, in place if it can."""
        loads = self.checked(loads)
        self.mass.solve(loads)
        return loads

    def mass_matrix(self, t: float, y: Array) -> sparse.csr_array:
        """Return M, which the caller must not change."""
        self.checked(y)
        return self._constant_mass

    def jacobian(self, t: float, y: Array) -> sparse.csr_array:
        """Return ∂L/∂y by forward differences, in a band that is as wide as it needs."""
        y = self.checked(y)
        with (
            np.errstate(all="ignore"),
            self.frozen or self.without_dissipation(t, y.copy()) as step,
        ):
            sizes = step.sizes if y is step.y else self.sizes(step, t, y)
            changes = partial(self._changes, step, t, y)
            return self.band.jacobian(y, sizes, changes, self.may_reach_further)

    def without_dissipation(self, t: float, y: Array) -> OperatorStep:
        """Return the operator as it is when called by itself, but frozen at a state."""
        return self.freeze(t, y)

    def sizes(self, step: FrozenStep, t: float, y: Array) -> Array:
        """Return the size of each field of a state in some step, for finite differences."""
        with np.errstate(all="ignore"), step:
            return self._sizes.of(y, partial(step.rates, repeat(t)))

    @property
    def has_own_stage(self) -> bool:
        """Whether a user's code works on the rates as a whole."""
        return "rhs" in self.overrides.own

    def _fitted(self, data: Mapping[str, Data], projection: Projection) -> Mapping[str, Data]:
        """Return initial data, with any fields that need special care already projected."""
        return data

    def _begin(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        """Complete a first state, and raise `InvalidStateError` if it is bad."""
        self.bound(t, y)

    def reaches(self) -> list[int]:
        """Return for each field the cells beyond its own in which an unknown is felt."""
        space = self.layout.space
        is_discontinuous = space.size == space.quadrature.cells.dofs.size
        return [int(self.has_own_stage or is_discontinuous)] * len(self.layout.fields)

    @property
    def may_reach_further(self) -> bool:
        """Whether a user's code may couple unknowns that are further apart than the `reaches`."""
        return True

    @property
    def sees_whole_arrays(self) -> bool:
        """Whether any of a user's code is handed whole arrays, and so need not be local."""
        return True

    @cached_property
    def band(self) -> Band:
        """The band in which the Jacobian is found."""
        return Band(self.layout, self.reaches(), type(self.operator).__name__)

    @cached_property
    def _shares(self) -> Array:
        """The share of the interval that each quadrature point stands for."""
        space = self.layout.space
        return np.asarray(space.quadrature.weights / np.ptp(space.nodes))

    def _changes(self, step: FrozenStep, t: float, y: Array, states: Array) -> Array:
        """Return how L differs at some states from its value at y, with a column for each."""
        rates = step.rates(repeat(t), np.concatenate([[y], states])).reshape(-1, y.size)
        return np.asarray(self.operator.mass_matrix(t, y) @ (rates[1:] - rates[0]).T)

    @cached_property
    def _constant_mass(self) -> sparse.csr_array:
        if "solve_mass" in self.overrides.own:
            solve = self.operator.solve_mass
            sparsity = Sparsity(self.layout, self.reaches())
            return self.mass.whole(matrix_behind(solve, self.layout.shape, sparsity))
        return self.mass.whole([matrix.as_sparse() for matrix in self.mass.of_fields])

    def _require_no_fault(self, t: float, y: Array) -> None:
        if fault := self.operator.fault(t, y):
            raise InvalidStateError(fault)

    def _require_finite_speeds(self, speeds: Array) -> None:
        if not (fastest := largest(speeds)) < np.inf:
            x = self.layout.space.nodes[np.argmin(speeds < np.inf)]
            raise InvalidStateError(f"the fastest wave has speed {fastest:g} near x = {x:.6g}")


class OperatorStep(FrozenStep):
    """A step of an operator, whose integrator is handed the operator itself."""

    system: OperatorSystem

    def finish(self, end: float, y: Array) -> Array:
        """Return an integrator's result, if it is an array of the right kind."""
        return self.system.checked(y)

    @cached_property
    def sizes(self) -> Array:
        """The size of each field at the start."""
        return self.system.sizes(self, self.t, self.y)

    def scales(self) -> Array:
        """Return the coefficient that gives each basis function the size of its field."""
        return self._scales

    def linearised(self, t: float, y: Array) -> Linearised:
        """Return the operator's `mass_matrix` and `jacobian`."""
        return Linearised(*self._matrices(t, y), scales=self.scales())

    def derivative(self, step: float) -> LinearOperator:
        """Return the Jacobian for the unknowns that are neither pinned nor at a kink."""
        layout = self.system.layout
        weights = np.zeros(layout.shape)
        layout.coefficients(weights)[:] = 1 / layout.coefficients(self.scales())
        for row, space in zip(weights, layout.spaces.values(), strict=True):
            row[space.quadrature.pinned] = 0.0
        layout.coefficients(weights)[:, self._kinks()] = 0.0
        return derivative(self.rhs, self.t, self.y, step, weights)

    @cached_property
    def _scales(self) -> Array:
        layout = self.system.layout
        scales = np.zeros(layout.shape)
        layout.coefficients(scales)[:] = self.sizes[:, None] / layout.space.quadrature.heights
        return scales

    def _kinks(self) -> Mask:
        """Mark the basis functions at which the operator has no derivative."""
        return np.zeros(self.system.layout.space.size, dtype=bool)

    def _matrices(self, t: float, y: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
        operator = self.system.operator
        mass = checked_matrix(operator.mass_matrix(t, y), y.size)
        return mass, checked_matrix(operator.jacobian(t, y), y.size)
