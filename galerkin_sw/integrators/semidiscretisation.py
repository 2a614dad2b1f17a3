"""What an integrator may ask of a right-hand side that is more than a function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._types import Array
from .tableau import Tableau

#: ``rhs(t, y)`` returns dy/dt.
RightHandSide: TypeAlias = Callable[[float, Array], Array]

#: An integrator's share of a step: it takes the state at the start, and returns that at the end.
Stages: TypeAlias = Callable[[Array], Array]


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


def rates_for(rhs: RightHandSide) -> Callable[[Iterable[float], Array], Array]:
    """Return the quickest way to the results for a stack of states."""
    return rhs.step_system.rates if isinstance(rhs, Steppable) else partial(rates_of, rhs)
