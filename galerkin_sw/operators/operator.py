"""The abstract spatial operator."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from .. import _checks as check
from .._immutable import Immutable
from .._types import Array, Data
from ..errors import GalerkinWarning, InputError, InvalidStateError, warn
from ..kernels import backend, use_compiled
from ..kernels.vectorised import Cells, largest, plain
from ..projections import L2Projection, Projection
from ..spaces.field import Field
from ..spaces.space import Space
from ..state import Layout, State
from .rates import Rates

#: Names that a field cannot have, since other things go by them in formulas and files.
RESERVED = ("x", "t", "time", "bed", "viscosity")

#: Looks at (t, y), and returns a warning if one is due.
Adviser: TypeAlias = Callable[[float, Array], GalerkinWarning | None]


class Moment(NamedTuple):
    """A valid state, with all that the step from it needs."""

    t: float
    y: Array
    rhs: "SpatialOperator"
    speeds: Array  #: of the fastest wave in each cell
    fastest: float
    decay: float  #: the rate of the fastest decay


class SpatialOperator(Immutable, ABC):
    """The system of ordinary differential equations dy/dt = f(t, y) that a space gives.

    `y` holds the coefficients, with a row for each field. A subclass names its `fields` and
    supplies `rhs` and `wave_speeds`. For most equations `BalanceLaw` is less work.

    Parameters
    ----------
    space : Space
    compiled : bool, optional
        Whether to use Numba. By default it is used if it is installed, unless the environment
        variable ``GALERKIN_SW_COMPILED`` is 0.

    Attributes
    ----------
    fields : tuple of str
        The names of the unknowns.
    vanishing : tuple of str
        The fields that are held at zero at both ends, unless the space is periodic.
    labels : mapping
        A long name and units for any field, "x" or "time", as plots and files show them.
    """

    fields: tuple[str, ...]
    vanishing: tuple[str, ...] = ()
    labels: ClassVar[Mapping[str, tuple[str, str]]] = {}

    _fixed: ClassVar[tuple[str, ...]] = ("space", "compiled")
    _extra_columns = 0

    def __init__(self, space: Space, *, compiled: bool | None = None) -> None:
        self.space = check.instance(space, Space, "space", "SplineSpace(mesh)")
        self.compiled = use_compiled(compiled)
        if space._pinned:
            raise InputError(
                "Pass the whole space, not with_zero_ends; `vanishing` names the fields that are "
                "zero at the ends."
            )

    @abstractmethod
    def rhs(self, t: float, y: Array) -> Array:
        """Return dy/dt as a new array."""

    @abstractmethod
    def wave_speeds(self, t: float, y: Array) -> Array | float:
        """Return the speed of the fastest wave: one number, or one for each cell."""

    def fault(self, t: float, y: Array) -> str | None:
        """Say what makes a finite state invalid and where, or return None. A fault ends a run."""
        return None

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return, by name, the quantities that the equations keep."""
        return {}

    def solve_mass(self, loads: Array) -> Array:
        """Turn integrals against the basis into coefficients, in place if it can.

        Override it for an equation with another mass matrix, such as a dispersive one.
        """
        loads = self._checked(loads)
        self._solver(loads)
        return loads

    def project(
        self, data: Mapping[str, Data], t: float = 0.0, projection: Projection | None = None
    ) -> State:
        """Return the state that a run from `data` starts with.

        Parameters
        ----------
        data : mapping
            A number, a function of x or a `Field` for each field. Fields of this operator's own
            space are taken as they are.
        t : float
        projection : Projection, optional
            `L2Projection` by default.
        """
        names = self._layout.fields
        if not isinstance(data, Mapping) or set(data) != set(names):
            got = f"has {list(data)}" if isinstance(data, Mapping) else f"is {check.show(data)}"
            raise InputError(f"The initial data must be a dict of {list(names)}, but {got}.")
        y = np.zeros(self._shape)
        for row, name in zip(y, names, strict=True):
            given, space = data[name], self._layout.space_of(name)
            if isinstance(given, Field) and space._same_basis(given.space):
                row[: space.size] = given.coefficients
                row[list(space._pinned)] = 0.0
            else:
                field = self._fit(projection or L2Projection(), space, given, f"The initial {name}")
                row[: space.size] = field.coefficients
            if space._pinned:
                self._warn_unless_zero(name, given, float(np.abs(y[:, : space.size]).max()))
        try:
            self._prepare(data, y)
            with np.errstate(all="ignore"):
                self._moment(t, y)
        except InvalidStateError as error:
            raise InputError(f"The initial data cannot be used: {error}. {self._remedy}") from None
        return State(self._layout, t, y)

    def __call__(self, t: float, y: Array) -> Array:
        """Return `rhs`: an integrator sees the operator as this function."""
        return self.rhs(t, y)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.space})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The process that unpickles may have no Numba.
        vars(self).update(state, compiled=state["compiled"] and use_compiled(None))

    # What a run asks of an operator beyond the public methods.

    _remedy = "Give data within the range of the equations."
    _likely_cause = "The equations may have no solution past this time; else try smaller steps."

    def _fit(self, projection: Projection, space: Space, data: Data, name: str) -> Field:
        return projection(space, data, name=name)

    def _prepare(self, data: Mapping[str, Data], y: Array) -> None:
        """Check the initial data themselves, and fill in any extra columns."""

    def _check_span(self, start: float, end: float) -> None:
        """Refuse a run for which the operator has no data."""

    def _advisers(self) -> list[Adviser]:
        """Return checks that a run makes now and then, each until it has warned."""
        return []

    def _moment(self, t: float, y: Array) -> Moment:
        """Survey a state, or raise `InvalidStateError`."""
        if np.count_nonzero(np.isfinite(y)) < y.size:
            raise InvalidStateError("the solution is not finite")
        if fault := self.fault(t, y):
            raise InvalidStateError(fault)
        speeds, decay = self._survey(t, y)
        fastest = largest(speeds)
        if not 0 <= fastest + decay < np.inf:
            x = self.space.nodes[np.argmin((speeds >= 0) & (speeds < np.inf))]
            raise InvalidStateError(f"the fastest wave has speed {fastest:g} near x = {x:.6g}")
        return Moment(t, y, self, speeds, fastest, decay)

    def _survey(self, t: float, y: Array) -> tuple[Array, float]:
        """Return the fastest wave in each cell, and the fastest decay."""
        speeds = np.abs(self.wave_speeds(t, y), dtype=float)
        if speeds.shape not in ((), self.space.widths.shape):
            raise InputError(
                f"{type(self).__name__}.wave_speeds must give one number, or one for each of "
                f"{self.space.cells} cells, but gave shape {speeds.shape}."
            )
        return np.broadcast_to(speeds, self.space.widths.shape), 0.0

    def _norm(self, y: Array) -> float:
        """Return the root mean square of all fields over the interval."""
        cells = self._cells
        total = sum(np.sum(cells.evaluate(row) ** 2 * cells.weights) for row in y)
        return float(np.sqrt(total / (self.space.nodes[-1] - self.space.nodes[0])))

    def _steepest(self, y: Array) -> float:
        """Return the place where a field changes most across a cell."""
        slopes = np.max([np.abs(self._cells.evaluate(row, 1)) for row in y], axis=0)
        return float(self.space._points.flat[np.argmax(slopes * self.space.widths)])

    def _checked(self, y: Array) -> Array:
        """Return an array that the compiled loops, which check no bounds, can safely take."""
        y = plain(y)
        if y.shape != self._shape:
            raise InputError(
                f"{self} works on arrays of shape {self._shape}, but got {y.shape}. "
                "A state's `coefficients` have that shape."
            )
        return y

    def _warn_unless_zero(self, name: str, data: Data, scale: float) -> None:
        ends = self.space.nodes[[0, -1]]
        for x, value in zip(ends, check.sample(data, ends, f"The initial {name}"), strict=True):
            if abs(value) > max(1e-6 * scale, 1e-14):
                warn(
                    f"The initial {name} is {value:.3g} at the wall x = {x:g}, where it must "
                    "vanish. It is set to zero there, which costs accuracy; give data that vanish."
                )
                return

    @cached_property
    def _layout(self) -> Layout:
        names = getattr(self, "fields", None)
        if not (
            isinstance(names, tuple | list)
            and all(isinstance(name, str) and name.isidentifier() for name in names)
            and 0 < len(set(names) - set(RESERVED)) == len(names)
            and not any(name.startswith("_") or name.endswith("_x") for name in names)
        ):
            raise InputError(
                f"{type(self).__name__}.fields must be a tuple of distinct plain names, such as "
                f"('u',), other than {RESERVED} and without the ending _x, but is {names!r}."
            )
        for name in self.vanishing:
            if name not in names:
                raise check.unknown(name, names)
        return Layout(self.space, tuple(names), tuple(self.vanishing), self.labels, *self._water)

    @property
    def _water(self) -> tuple[Field | float | None, float]:
        """The bed and gravity, if the fields describe water."""
        return None, 1.0

    @cached_property
    def _shape(self) -> tuple[int, int]:
        return len(self._layout.fields), self.space.size + self._extra_columns

    @cached_property
    def _cells(self) -> Cells:
        own = self.space._cells
        if not self.compiled:
            return own
        cells: Cells = backend(True).Cells(own.tables, own.points, own.weights, own.dofs)
        return cells

    @cached_property
    def _solver(self) -> Callable[[Array], None]:
        masses = [self._layout.space_of(name)._mass for name in self.fields]
        solver: Callable[[Array], None] = backend(self.compiled).Solver(masses)
        return solver

    @cached_property
    def _rates(self) -> Rates:
        spaces = sorted(map(self._layout.space_of, self.fields), key=lambda space: space._pinned)
        return Rates(spaces[-1], spaces[0], self._cells, self.compiled)
