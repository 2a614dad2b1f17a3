"""What a run asks of an operator."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, partial
from itertools import repeat

import numpy as np
from scipy import sparse

from .._types import Array, Data
from ..errors import InputError, InvalidStateError
from ..integrators.bounds import BoundedState
from ..integrators.diagnostics import Diagnostic
from ..integrators.drivers import DataSamples, FunctionSamples
from ..integrators.error_norm import ErrorNorm, by_norm
from ..integrators.semidiscretisation import StepSystem, rates_of
from ..kernels.arrays.cells import largest
from ..spaces.projections import Projection
from .diagnostics.checks import GrowthCheck, Remedies, WallCheck
from .interfaces import Operator
from .layout import Layout, Quantities, checked_fields, checked_vanishing
from .mass import MassMatrices
from .matrices import Sparsity, matrix_behind
from .overrides import Overrides
from .premises import Premises
from .stability.bounds import Stability

#: The least size of a field, since it may be added to terms that are far larger than itself.
LEAST_SIZE = 1e-3

#: The most times at which an `rhs` is sampled that may not depend on the time at all.
MOST_BLIND_SAMPLES = 2000


class OperatorSystem(StepSystem):
    """The working parts behind any operator, beyond its public methods.

    Attributes
    ----------
    overrides : Overrides
    takes_tableaux : bool
        Whether `step` can do the stages of a Runge-Kutta method itself.
    reaches : list of int
        For each field, the cells beyond its own in which the Jacobian follows an unknown.
    premises : Premises
    """

    def __init__(
        self, operator: Operator, overrides: Overrides, quantities: Quantities | None = None
    ) -> None:
        fields = checked_fields(getattr(operator, "fields", None), type(operator).__name__)
        vanishing = checked_vanishing(operator.vanishing, fields)
        quantities = quantities or Quantities()
        self.operator = operator
        self.space = operator.space
        self.quadrature = self.space.quadrature
        self.layout = Layout(self.space, fields, vanishing, operator.labels, quantities)
        self.work = self.quadrature.workspace(operator.compiled)
        self.mass = MassMatrices(self.layout, operator.mass_forms, self.work)
        self.stability = Stability(self.mass.spectral_radius)
        self.remedies = Remedies()
        self.overrides = overrides
        self.has_own_rhs = "rhs" in overrides.own
        self.has_own_solve = "solve_mass" in overrides.own
        self.takes_tableaux = False
        self.reaches = [0] * len(fields)

        self.premises = Premises(self.work)
        self.premises.given.watch([operator])
        self.premises.add(lambda: repr((operator.fields, operator.vanishing, operator.labels)))
        self.premises.tests.append(lambda: self.mass.are_those_of(operator.mass_forms))

    def checked(self, y: Array) -> Array:
        """Return a writable array of doubles in the shape of a state, or refuse it."""
        return self.layout.checked(y, self.operator)

    def solve_mass(self, loads: Array) -> Array:
        """Do as `SpatialOperator.solve_mass` says."""
        loads = self.checked(loads)
        self.mass.solve(loads)
        return loads

    def running(self) -> AbstractContextManager[None]:
        """Stay the operator's system meanwhile."""
        return self.premises.running()

    # The start of a run

    def fitted(self, data: Mapping[str, Data], projection: Projection) -> Mapping[str, Data]:
        """Return initial data with those fields that need special care already projected."""
        return data

    def begin(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        """Fill in a first state's extra columns, and raise `InvalidStateError` if it is bad."""
        self.bound(t, y)

    def check_span(self, start: float, end: float) -> None:
        """Refuse a run for which the operator has no data."""

    def transports(self, start: BoundedState) -> bool:
        """Tell whether the equations are known to hold derivatives in space."""
        return start.fastest > 0 and not self.has_own_rhs

    def diagnostics(self, start: BoundedState) -> list[Diagnostic]:
        """Return checks that a run makes now and then, each until it has warned."""
        return [WallCheck(self.layout), GrowthCheck(self.layout, start.t, start.y, None)]

    # Steps

    def bound(self, t: float, y: Array) -> BoundedState:
        """Return a state with its bounds, or raise `InvalidStateError`."""
        self.require_finite(y)
        self.require_no_fault(t, y)
        speeds = self.speeds(t, y)
        self.require_sound(speeds)
        fastest = largest(speeds)
        radius = self.stability.radius
        frequency = radius.frequency(fastest, radius.crossing(speeds))
        return BoundedState(t, y, fastest, float(frequency))

    def accurate_step(self, start: BoundedState, end: float) -> float:
        """Return the longest step at which a run follows its sources accurately."""
        return math.inf

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next time at which a step of about `dt` should end, for the data's sake."""
        return math.inf

    def error_norm(self, t: float, y: Array) -> ErrorNorm:
        """Return the measure of errors near a state."""
        spread = max(float(np.ptp(self.quadrature.evaluate(row))) for row in y)
        return by_norm(self.norm, y, spread)

    def troubled(self, t: float, y: Array) -> Array | None:
        """Return the marks of the unknowns that are left to finite volumes, unless none is."""
        return None

    def data_samples(self, y: Array, times: Array) -> list[DataSamples]:
        """Return what the data do during a run from some state, at some or all of some times."""
        times = times[:: 1 + times.size // MOST_BLIND_SAMPLES]
        return self._samples_of(times, (self.operator(t, y.copy()) for t in times.tolist()))

    def _samples_of(self, times: Array, rates: Iterable[Array]) -> list[DataSamples]:
        """Follow one sum for each field, with ragged weights so that no pulse cancels out."""
        weights = (
            np.random.default_rng(0).uniform(0.5, 1.5, self.space.size) * self.quadrature.heights
        )
        sums = np.array([self.layout.coefficients(rate) @ weights for rate in rates])
        return [FunctionSamples(times, values) for values in np.nan_to_num(sums.T)]

    def rates(self, times: Iterable[float], states: Array) -> Array:
        """Return the right-hand side for each of a stack of states."""
        return rates_of(self.operator, times, states)

    @contextmanager
    def frozen(self, t: float, y: Array, dissipating: bool) -> Iterator[None]:
        """Keep the operator meanwhile as it is during a step, with or without its viscosity."""
        yield

    # Matrices

    def mass_matrix(self, t: float, y: Array) -> sparse.csr_array:
        """Do as `SpatialOperator.mass_matrix` says. The result must not be changed."""
        self.checked(y)
        return self._constant_mass

    def jacobian(self, t: float, y: Array) -> sparse.csr_array:
        """Do as `SpatialOperator.jacobian` says."""
        y = self.checked(y)
        with np.errstate(all="ignore"):
            return self.sparsity.jacobian(y, self.sizes(y), partial(self._changes, t, y))

    def sizes(self, y: Array) -> Array:
        """Return the size of each field. That of a level is its depth, whatever the datum."""
        quantities = self.layout.quantities
        y = self.layout.coefficients(y)
        values = (np.abs(y) * self.quadrature.heights).max(axis=1)
        values[0] *= quantities.ground is None
        return np.maximum(np.maximum(values, quantities.sizes(y)), LEAST_SIZE)

    @cached_property
    def sparsity(self) -> Sparsity:
        """The pattern of both matrices."""
        is_discontinuous = self.space.size == self.quadrature.cells.dofs.size
        reach = int(self.has_own_stage or is_discontinuous)
        return Sparsity(self.layout, [max(reach, further) for further in self.reaches])

    @property
    def has_own_stage(self) -> bool:
        """Whether a user's code works on the rates as a whole."""
        return self.has_own_rhs

    def _changes(self, t: float, y: Array, states: Array) -> Array:
        """Return how L differs at some states from that at y, with a column for each."""
        rates = self.rates(repeat(t), np.concatenate([[y], states])).reshape(-1, y.size)
        return np.asarray(self.operator.mass_matrix(t, y) @ (rates[1:] - rates[0]).T)

    @cached_property
    def _constant_mass(self) -> sparse.csr_array:
        if self.has_own_solve:
            solve = self.operator.solve_mass
            return self.mass.whole(matrix_behind(solve, self.layout.shape, self.sparsity))
        return self.mass.whole([matrix.as_sparse() for matrix in self.mass.of_fields])

    # Looking at a state

    def field_coefficients(self, t: float, y: Array) -> Array:
        """Return `State.field_coefficients`, more quickly."""
        return self.layout.coefficients(y)

    def speeds(self, t: float, y: Array) -> Array:
        """Return the operator's `wave_speeds`, for each cell."""
        return wave_speeds_of(self.operator, t, y)

    def explain_failure(self, t: float, y: Array) -> None:
        """Raise `InvalidStateError` if something is known to go wrong for a state at a time."""

    def require_finite(self, y: Array) -> None:
        """Raise `InvalidStateError` unless a state is finite."""
        if not np.isfinite(y).all():
            raise InvalidStateError("the solution is not finite")

    def require_no_fault(self, t: float, y: Array) -> None:
        """Raise `InvalidStateError` if the operator finds a `fault`."""
        if fault := self.operator.fault(t, y):
            raise InvalidStateError(fault)

    def require_sound(self, speeds: Array) -> None:
        """Raise `InvalidStateError` unless the speeds in all cells are finite."""
        if not (fastest := largest(speeds)) < np.inf:
            x = self.space.nodes[np.argmin(speeds < np.inf)]
            raise InvalidStateError(f"the fastest wave has speed {fastest:g} near x = {x:.6g}")

    def norm(self, y: Array) -> float:
        """Return the root mean square of all fields over the interval."""
        quadrature = self.quadrature
        total = sum(np.sum(quadrature.evaluate(row) ** 2 * quadrature.weights) for row in y)
        return float(np.sqrt(total / np.ptp(self.space.nodes)))

    def steepest(self, y: Array) -> float:
        """Return the place where a field changes most across a cell."""
        slopes = np.max([np.abs(self.quadrature.evaluate(row, 1)) for row in y], axis=0)
        return float(self.quadrature.x.flat[np.argmax(slopes * self.space.widths)])


def wave_speeds_of(operator: Operator, t: float, y: Array) -> Array:
    """Return an operator's `wave_speeds`, for each cell."""
    speeds = np.abs(operator.wave_speeds(t, y), dtype=float)
    cells = operator.space.cells
    if speeds.shape not in ((), (cells,)):
        raise InputError(
            f"{type(operator).__name__}.wave_speeds must give one number, or one for each "
            f"of {cells} cells, but gave shape {speeds.shape}."
        )
    return np.broadcast_to(speeds, cells)
