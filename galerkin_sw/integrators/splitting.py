"""A system as the sum of its stiff parts and the rest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable

from .._types import Array
from ..errors import InputError
from .implicit import NewtonMatrices
from .linearised import Linearised
from .semidiscretisation import FrozenStep, Semidiscretisation


class Splitting:
    """The system without its stiff parts, and the matrices of those from step to step.

    The stiff parts are whatever the whole has beyond that `rest`, their terms at the ends too.
    """

    def __init__(self, rest: Semidiscretisation) -> None:
        self.rest = rest
        self.matrices = NewtonMatrices()


class Splittable(ABC):
    """A system that may have stiff parts."""

    @property
    @abstractmethod
    def splitting(self) -> Splitting | None:
        """The splitting, if it has any."""

    @abstractmethod
    def spreads(self, y: Array) -> Array:
        """Return the range of each field, which no background of it changes."""

    @abstractmethod
    def differenced(self, t: float, y: Array) -> Linearised:
        """Return the matrices in the step under way, whatever Jacobian a user has given."""


def splitting_of(system: Semidiscretisation) -> Splitting:
    """Return the splitting of a system, or refuse one that has no stiff part."""
    if isinstance(system, Splittable) and system.splitting:
        return system.splitting
    raise InputError(
        f"IMEX finds no stiff part in {system}. Give a BalanceLaw its stiff terms as a Part with "
        "is_stiff = True, or use RK4() or Rosenbrock()."
    )


class StiffStep(FrozenStep):
    """The stiff parts during a step, in which both the whole and the rest are under way."""

    def __init__(self, whole: FrozenStep, rest: FrozenStep) -> None:
        super().__init__(whole.system, whole.t, whole.y)
        self._whole = whole
        self._rest = rest

    def rates(self, times: Iterable[float], states: Array) -> Array:
        """Return what they add to dy/dt, for each of a stack of states."""
        times = list(times)
        return self._whole.rates(times, states) - self._rest.rates(times, states)

    def scales(self) -> Array:
        """Return the typical sizes of the whole."""
        return self._whole.scales()

    def round_off(self) -> Array:
        """Return the round-off of the whole."""
        return self._whole.round_off()

    def linearised(self, t: float, y: Array) -> Linearised:
        """Return the mass matrix, and their Jacobian."""
        whole, rest = self._whole.system, self._rest.system
        assert isinstance(whole, Splittable) and isinstance(rest, Splittable)
        return whole.differenced(t, y).without(rest.differenced(t, y))
