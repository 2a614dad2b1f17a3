"""What an integrator may ask of a right-hand side that is more than a function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._types import Array
from ..errors import InputError
from ..kernels.arrays.pencil import factorised
from .tableau import Tableau

#: ``rhs(t, y)`` returns dy/dt.
RightHandSide: TypeAlias = Callable[[float, Array], Array]

#: An integrator's share of a step: it takes the state at the start, and returns that at the end.
Stages: TypeAlias = Callable[[Array], Array]

#: The most unknowns of a plain function, whose Jacobian is dense, and the step of its differences.
MAX_DENSE, NUDGE = 5000, 1e-7


class BudgetRows(NamedTuple):
    """A Jacobian, and its rows for some unknowns that nothing depends on, which may be full."""

    jacobian: sparse.csr_array
    unknowns: slice
    rows: Array


class StepSystem(ABC):
    """The system of one step. It may hold something fixed meanwhile, such as a viscosity.

    `step` is the one way into a step, for a run and for an integrator that is called by hand.
    """

    @property
    def is_in_step(self) -> bool:
        """Whether it is holding something fixed now."""
        return False

    def before_step(self, t: float, y: Array) -> Array:
        """Return the state as the parts' own `Part.before_step` leave it. It may be `y` itself."""
        return y

    def step(self, method: Tableau | Stages, t: float, y: Array, end: float) -> Array:
        """Return the result of a step, by a tableau or by a function that does the stages.

        `y` must not be changed afterwards, since what was found of it may be kept.
        """
        assert not isinstance(method, Tableau)
        return method(y)

    def after_step(self, t: float, y: Array) -> Array:
        """Return the same for `Part.after_step`."""
        return y

    @abstractmethod
    def rates(self, times: Iterable[float], states: Array) -> Array:
        """Return the right-hand side for each of a stack of states."""

    @abstractmethod
    def sizes(self, y: Array) -> Array:
        """Return for each field a size that the round-off of its terms is a share of."""

    def following(self) -> AbstractContextManager[None]:
        """Hold nothing fixed meanwhile, but let it follow the state of each call.

        Held for a long step, a viscosity would overreact to its own effect in the next.
        """
        return nullcontext()

    def budget_rows(self, jacobian: sparse.csr_array) -> BudgetRows | None:
        """Return the rows that a Jacobian lacks for a state's budget, if it has one."""
        return None

    def explicit_stages(
        self, tableau: Tableau, t: float, y: Array, dt: float
    ) -> tuple[Array, Array] | None:
        """Return a tableau's result and slopes within a step, if there is a quicker way to them.

        The slopes last until the next call.
        """
        return None


class Steppable:
    """A right-hand side with a `StepSystem`."""

    @property
    def step_system(self) -> StepSystem:
        """The system that an integrator steps."""
        raise NotImplementedError

    def mass_matrix(self, t: float, y: Array) -> sparse.csr_array:
        """Return M of M y' = L(t, y)."""
        raise NotImplementedError

    def jacobian(self, t: float, y: Array) -> sparse.csr_array:
        """Return ∂L/∂y."""
        raise NotImplementedError


def rates_of(rhs: RightHandSide, times: Iterable[float], states: Array) -> Array:
    """Return any function's results for a stack of states. It may use one array for them all."""
    rates = np.empty_like(states)
    for rate, t, state in zip(rates, times, states, strict=False):
        rate[...] = rhs(t, state)
    return rates


def linearisation(rhs: RightHandSide, t: float, y: Array) -> list[sparse.csr_array]:
    """Return the mass matrix and the Jacobian of an operator, or of any function."""
    if isinstance(rhs, Steppable):
        return [_checked(matrix, y.size) for matrix in (rhs.mass_matrix(t, y), rhs.jacobian(t, y))]
    if y.size > MAX_DENSE:
        raise InputError(
            f"An implicit step takes at most {MAX_DENSE:,} unknowns from a plain function, but got "
            f"{y.size:,}. Hand it the operator itself, whose Jacobian is sparse."
        )
    rate = np.array(rhs(t, y), dtype=float)
    nudge = NUDGE * (np.abs(y).max() or 1.0)
    changes = [np.ravel(rhs(t, y + nudge * e.reshape(y.shape)) - rate) for e in np.eye(y.size)]
    return [sparse.csr_array(matrix) for matrix in (np.eye(y.size), np.transpose(changes) / nudge)]


class Linearised:
    """The matrices of a right-hand side at a state, which serve steps of any length from there."""

    def __init__(self, rhs: RightHandSide, t: float, y: Array) -> None:
        self._mass, jacobian = linearisation(rhs, t, y)
        self._budget = rhs.step_system.budget_rows(jacobian) if isinstance(rhs, Steppable) else None
        self._jacobian = self._budget.jacobian if self._budget else jacobian

    def solver(self, shift: float) -> Callable[[Array], Array]:
        """Return what turns r into the u of (M - shift·J) u = M r. Both are flat."""
        solve = factorised(self._mass, self._jacobian, shift)
        budget = self._budget

        def solved(known: Array) -> Array:
            unknown = solve(self._mass @ known)
            if budget:
                unknown[budget.unknowns] += shift * (budget.rows @ unknown)
            return unknown

        return solved


def _checked(matrix: object, size: int) -> sparse.csr_array:
    """Return what an override may have given in any format."""
    result = matrix if isinstance(matrix, sparse.csr_array) else sparse.csr_array(matrix)
    if result.shape != (size, size):
        raise InputError(
            f"mass_matrix and jacobian must be {size} by {size}, to act on y.ravel(), but one has "
            f"the shape {result.shape}."
        )
    result.sum_duplicates()
    return result
