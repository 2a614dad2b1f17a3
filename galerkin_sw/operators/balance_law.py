"""The Galerkin form of a balance law, from its pointwise physics."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .. import _checks as check
from .._types import Array, Data
from ..errors import InputError, InvalidStateError
from ..kernels import backend
from ..kernels.tracing import Formula, are_traceable, traceable
from ..kernels.vectorised import MAXIMUM, largest
from ..spaces.space import Space
from ..state import State
from .forcing import Forcing, forcing_loads
from .operator import Adviser, SpatialOperator
from .resolution import ResolutionCheck
from .sweeps import (
    NO_NODES,
    NO_ROWS,
    Fused,
    Points,
    Sweep,
    Terms,
    at_quadrature,
    make_sweep,
    variables_of,
)


class BalanceLaw(SpatialOperator):
    r"""The standard Galerkin method for :math:`w_t + F(w)_x = S(w) + f(x, t)`.

    .. math:: (w_t, \phi) = (F, \phi_x) - [F \phi] + (S + f, \phi)

    A subclass names its `fields` and supplies `flux` and `wave_speed` in plain NumPy. Their
    argument `w` holds arrays of values at points: ``w.u`` for a field named "u", ``w.u_x`` for
    its slope, ``w.x``, and the time ``w.t``.

    Parameters
    ----------
    space : Space
    forcing : callable, optional
        ``forcing(x, t)`` returns f, with a value for each field. Every stage calls it.
    compiled : bool, optional
        As for `SpatialOperator`.
    """

    _fixed: ClassVar[tuple[str, ...]] = (*SpatialOperator._fixed, "forcing")
    _unresolved = "Refine the mesh; if a shock is forming, the equation needs a viscosity."
    _given_names: tuple[str, ...] = ()
    _given: Array = NO_ROWS
    _viscosity: Array = NO_NODES

    def __init__(
        self, space: Space, *, forcing: Forcing | None = None, compiled: bool | None = None
    ) -> None:
        super().__init__(space, compiled=compiled)
        if forcing is not None and not callable(forcing):
            raise InputError(f"forcing must be a function f(x, t), but is {check.show(forcing)}.")
        self.forcing = forcing

    @abstractmethod
    def flux(self, w: Points) -> Sequence[Any]:
        """Return F, with an entry for each field."""

    @abstractmethod
    def wave_speed(self, w: Points) -> Any:
        """Return the largest eigenvalue of the flux's Jacobian, in magnitude."""

    @traceable
    def source(self, w: Points) -> Sequence[Any]:
        """Return S, with an entry for each field. It is zero by default."""
        return [0.0] * len(self.fields)

    @traceable
    def end_flux(self, w: Points) -> Sequence[Any]:
        """Return the flux through the ends, where each array of `w` is [left, right].

        By default it is `flux`. Override it to impose a condition weakly.
        """
        return self.flux(w)

    @traceable
    def decay_rate(self, w: Points) -> Any:
        """Return how fast a stiff source damps the fields, for the automatic step."""
        return 0.0

    @traceable
    def positive(self, w: Points) -> dict[str, Any]:
        """Return, by name, the quantities that must stay above zero for a run to go on."""
        return {}

    def densities(self, w: Points) -> dict[str, Any]:
        """Return, by name, the densities of the `invariants`. By default they are the fields."""
        return {name: getattr(w, name) for name in self.fields}

    def rhs(self, t: float, y: Array) -> Array:
        """Return dy/dt as a new array."""
        y = self._checked(y)
        loads = np.zeros(y.shape)
        self._interior(t, y, self._given, self._viscosity, loads)
        if self._has_ends:
            self._add_ends(t, y, loads)
        if self.forcing is not None:
            self._add_forcing(self._forcing_loads(t), loads)
        return self.solve_mass(loads)

    def wave_speeds(self, t: float, y: Array) -> Array:
        """Return the speed of the fastest wave in each cell."""
        return np.asarray(self._peaks(t, self._checked(y))[0])

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return the integrals of the `densities`."""
        densities = self.densities(self._at_quadrature(t, self._checked(y)))
        return {name: float(np.sum(v * self._cells.weights)) for name, v in densities.items()}

    # The right-hand side

    def _interior_terms(self, w: Points) -> Terms:
        pairs = enumerate(zip(self._each("flux", w), self._each("source", w), strict=True))
        return {(i, k): v for i, (flux, source) in pairs for k, v in ((1, flux), (0, source))}

    def _runge_kutta(self, table: Array, y: Array, dt: float) -> tuple[Array, Array] | None:
        """Take a whole step in compiled code, if no stage needs Python. Integrators look for it."""
        if self.forcing is not None or self._whole_step is None:
            return None
        return self._whole_step(self._given, self._viscosity, table, self._checked(y), float(dt))

    def _add_ends(self, t: float, y: Array, loads: Array) -> None:
        space = self.space
        for load, flux in zip(loads, self._each("end_flux", self._at_ends(t, y)), strict=True):
            np.add.at(load, space._end_dofs, space._end_values * np.multiply(flux, [1, -1]))

    def _forcing_loads(self, t: float) -> list[Array]:
        assert self.forcing is not None
        arguments = self.fields, self._cells, self.space._points
        if hasattr(self.forcing, "_loads"):  # a manufactured forcing knows a quicker way
            return list(self.forcing._loads(t, *arguments))
        return forcing_loads(self.forcing, t, *arguments)

    def _add_forcing(self, forcing: list[Array], loads: Array) -> None:
        for row, load in enumerate(forcing):
            loads[row, : load.size] += load

    def _each(self, method: str, w: Points) -> Sequence[Any]:
        """Call a method that must give an entry for each field."""
        entries = getattr(self, method)(w)
        bare = isinstance(entries, Formula) or (
            not isinstance(entries, tuple | list) and np.ndim(entries) in (0, np.ndim(w.x))
        )
        entries = [entries] if bare else entries
        if len(entries) != len(self.fields):
            raise InputError(
                f"{type(self).__name__}.{method} must return an entry for each of "
                f"{list(self.fields)}, but returned {len(entries)}."
            )
        return entries

    # The checks between steps

    def _peak_terms(self, w: Points) -> Terms:
        speed = abs(self.wave_speed(w))
        valid = speed < np.inf
        for quantity in self.positive(w).values():
            valid = valid & (quantity > 0)
        return {(0, MAXIMUM): np.where(valid, speed, np.inf), (1, MAXIMUM): self.decay_rate(w)}

    def _peaks(self, t: float, y: Array) -> Array:
        """Return each cell's speed, which is infinite if the state is invalid, and decay rate."""
        peaks = np.zeros((2, self.space.cells))
        self._peak_sweep(t, y, self._given, NO_NODES, peaks)
        return peaks

    def _survey(self, t: float, y: Array) -> tuple[Array, float]:
        peaks = self._peaks(t, y)
        speeds, decay = peaks[0], largest(peaks[1])
        if largest(speeds) == np.inf:
            self._require_positive(self._at_quadrature(t, y))
        self._check_ends(t, y)
        if type(self).wave_speeds is not BalanceLaw.wave_speeds:
            return super()._survey(t, y)[0], decay
        return speeds, decay

    def _check_ends(self, t: float, y: Array) -> None:
        self._require_positive(self._at_ends(t, y))

    def _require_positive(self, w: Points) -> None:
        for name, values in self.positive(w).items():
            if not np.min(values) > 0:
                x = w.x.flat[np.argmin(values)]
                raise InvalidStateError(f"the {name} is {np.min(values):.3g} at x = {x:.6g}")

    def _prepare(self, data: Mapping[str, Data], y: Array) -> None:
        if not isinstance(data, State):
            self._check_data(data, self.space.nodes)

    def _check_data(self, data: Mapping[str, Data], x: Array) -> None:
        """Check the data themselves, whose projection may pass over a dry spot."""
        try:
            self._require_positive(Points(data, lambda name: check.sample(data[name], x), x=x))
        except InputError:
            return  # the condition needs more than values, or the data end short of a node

    def _advisers(self) -> list[Adviser]:
        return [ResolutionCheck(self, self._unresolved)]

    # Fields at points

    def _at_quadrature(self, t: float, y: Array) -> Points:
        rows = [*y, *self._given]
        return at_quadrature(self._cells, self._variables, rows, x=self.space._points, t=t)

    def _at_ends(self, t: float, y: Array) -> Points:
        space, rows = self.space, [*y, *self._given]

        def look_up(name: str) -> Array:
            row, order = self._variables[name]
            table = space._end_slopes if order else space._end_values
            return np.asarray((rows[row][space._end_dofs] * table).sum(axis=0))

        return Points(self._variables, look_up, x=space.nodes[:: space.cells], t=t)

    def _sweep(
        self, terms: Callable[[Points], Terms], variables: Mapping[str, tuple[int, int]]
    ) -> Sweep:
        pure = are_traceable(*self._physics)
        return make_sweep(terms, variables, self._cells, self.space._points, self.compiled, pure)

    @property
    def _physics(self) -> list[Callable[..., Any]]:
        """The methods whose formulas are compiled, unless one of them is overridden."""
        return [self.flux, self.source, self.wave_speed, self.decay_rate, self.positive]

    @cached_property
    def _variables(self) -> dict[str, tuple[int, int]]:
        return variables_of(self._layout.fields + self._given_names)

    @cached_property
    def _interior(self) -> Sweep:
        return self._sweep(self._interior_terms, self._variables)

    @cached_property
    def _peak_sweep(self) -> Sweep:
        return self._sweep(self._peak_terms, self._variables)

    @cached_property
    def _has_ends(self) -> bool:
        return not self.space.periodic and set(self.vanishing) != set(self.fields)

    @cached_property
    def _whole_step(self) -> Callable[..., tuple[Array, Array]] | None:
        plain = all(
            getattr(getattr(self, name), "__func__", None) is getattr(BalanceLaw, name)
            for name in ("__call__", "rhs", "solve_mass")
        )
        if not (plain and isinstance(self._interior, Fused)) or self._has_ends:
            return None
        return backend(True).whole_step(self._interior.loop, self._solver)  # type: ignore[no-any-return]

    @cached_property
    def _combine(self) -> Any:
        """The stage update that suits this path; integrators look for it."""
        return backend(self.compiled).combine
