"""The energy of a right-hand side, and how it changes in some direction."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._types import EPSILON, Array
from ..errors import InputError
from .steppable import Steppable

#: What is left of terms that cancel, in their round-off. It has a bias, and would add up.
CANCELLED = 1e3

#: The step of a difference of order 4, as a share of the state. It is then good to about 1e-13.
STEP = 1e-3


class Energy(ABC):
    """A function of the state."""

    @abstractmethod
    def __call__(self, y: Array) -> float:
        """Return its value."""

    @abstractmethod
    def slope(self, y: Array, direction: Array) -> tuple[float, float]:
        """Return its derivative in some direction, and the round-off of that."""

    def power(self, y: Array, rate: Array) -> float:
        """Return how fast it changes, which is exactly 0 if only round-off says otherwise."""
        power, noise = self.slope(y, rate)
        return power if abs(power) > CANCELLED * noise else 0.0


class GivenEnergy(Energy):
    """That of an operator's methods ``energy(y)`` and ``energy_gradient(y)``."""

    def __init__(self, operator: Any) -> None:
        self._operator = operator

    def __call__(self, y: Array) -> float:
        """Return its value."""
        return float(self._operator.energy(y))

    def slope(self, y: Array, direction: Array) -> tuple[float, float]:
        """Return the product with the gradient."""
        terms = self._operator.energy_gradient(y) * direction
        return float(terms.sum()), EPSILON * float(np.abs(terms).sum())


class InvariantEnergy(Energy):
    """The invariant of an operator that is named "energy", as it is at one time."""

    def __init__(self, operator: Any, t: float) -> None:
        self._operator = operator
        self._t = t

    def __call__(self, y: Array) -> float:
        """Return its value."""
        return float(self._operator.invariants(self._t, y)["energy"])

    def slope(self, y: Array, direction: Array) -> tuple[float, float]:
        """Return a central difference."""
        sizes, changes = (np.abs(each).max(axis=-1) for each in (y, direction))
        if not changes.any():
            return 0.0, 0.0
        step = STEP * (sizes.max() or changes.max()) / changes.max()
        values = np.array([self(y + k * step * direction) for k in (-2, -1, 1, 2)])
        return float(values @ [1, -8, 8, -1] / (12 * step)), EPSILON * abs(values).max() / step


def energy_of(rhs: object, t: float) -> Energy:
    """Return the energy of an operator, for a step from some time."""
    return GivenEnergy(rhs) if _gives_its_gradient(rhs) else InvariantEnergy(rhs, t)


def require_energy(rhs: object) -> None:
    """Refuse an operator that has no energy."""
    if not (_gives_its_gradient(rhs) or (isinstance(rhs, Steppable) and rhs.lists_an_energy())):
        raise InputError(
            f"Relaxation needs the methods energy(y) and energy_gradient(y), which "
            f"{type(rhs).__name__} lacks, or an 'energy' among the densities of a law without "
            "bores. Add either, or use the method alone."
        )


def _gives_its_gradient(rhs: object) -> bool:
    return hasattr(rhs, "energy") and hasattr(rhs, "energy_gradient")
