"""Laws of bed friction."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as check
from ..errors import InputError
from ..kernels.tracing import traceable


class Friction(ABC):
    """A law of bed friction. A subclass supplies `slope`."""

    @abstractmethod
    def slope(self, depth: Any, velocity: Any) -> Any:
        """Return the friction slope S, with the sign of the velocity, for arrays of points.

        The momentum equation loses g·depth·S.
        """


@dataclass(frozen=True)
class Manning(Friction):
    """Manning's law for a wide channel, :math:`S = n^2 u |u| / h^{4/3}`.

    Parameters
    ----------
    n : float
        The roughness in s/m^(1/3): about 0.012 for smooth concrete and 0.035 for a river.
    """

    n: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check.number(self.n, "Manning's n"))
        if self.n < 0:
            raise InputError(f"Manning's n must not be negative, but is {self.n:g}.")

    @traceable
    def slope(self, depth: Any, velocity: Any) -> Any:
        """Return the friction slope."""
        return velocity * abs(velocity) * (self.n**2 / (depth * np.cbrt(depth)))
