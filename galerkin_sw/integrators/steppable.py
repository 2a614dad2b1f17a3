"""Finding the semidiscretisation behind what a user passes."""

from __future__ import annotations

from abc import ABC, abstractmethod

from .._types import Array
from .semidiscretisation import FrozenStep, RightHandSide, Semidiscretisation


class Steppable(ABC):
    """An object for users, which has a semidiscretisation and so need not have its members."""

    @property
    @abstractmethod
    def step_system(self) -> Semidiscretisation:
        """The system that runs and integrators talk to."""

    @abstractmethod
    def renew_step_system(self) -> None:
        """Have the system allow for whatever the user has changed, before a run or a solve."""

    def lists_an_energy(self) -> bool:
        """Tell whether its invariants have an "energy" that is smooth in the state.

        :meta private:
        """
        return False


class PlainFunction(Semidiscretisation):
    """Any function ``rhs(t, y)``."""

    def __init__(self, rhs: RightHandSide) -> None:
        self._rhs = rhs

    def __call__(self, t: float, y: Array) -> Array:
        """Return dy/dt."""
        return self._rhs(t, y)


def has_a_system(rhs: object) -> bool:
    """Tell whether a right-hand side is more than a plain function."""
    return isinstance(rhs, Steppable | Semidiscretisation)


def system_of(rhs: RightHandSide) -> Semidiscretisation:
    """Return the semidiscretisation of any right-hand side."""
    if isinstance(rhs, Steppable):
        return rhs.step_system
    return rhs if isinstance(rhs, Semidiscretisation) else PlainFunction(rhs)


def renewed_system(rhs: RightHandSide) -> Semidiscretisation:
    """Return the semidiscretisation as a run or a solve is to begin with it."""
    if isinstance(rhs, Steppable):
        rhs.renew_step_system()
    return system_of(rhs)


def step_under_way(rhs: RightHandSide, t: float, y: Array) -> FrozenStep:
    """Return the step that a right-hand side is in, or else one that starts from a state."""
    system = system_of(rhs)
    return system.frozen or system.freeze(t, y)
