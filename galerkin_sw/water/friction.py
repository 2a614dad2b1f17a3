"""Laws of bed friction."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .. import _checks as check
from .._immutable import cached_property
from .._types import Array, Data, Values
from ..errors import InputError
from ..io.tabulated import Tabulated, as_record
from ..kernels.schedule.workspace import Points, Profile
from ..kernels.tracing.tape import traceable

#: ``slope(depth, velocity, w)`` is a channel's friction slope at the places ``w.x``.
FrictionSlope: TypeAlias = Callable[[Any, Any, Points], Any]


class Friction(ABC):
    """A law of bed friction. A subclass supplies `slope`."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    @abstractmethod
    def slope(self, depth: Values, velocity: Values) -> Values:
        """Return the friction slope S, with the sign of the velocity, for arrays of points.

        The momentum equation loses g·depth·S. A law that varies along the channel takes a third
        argument named ``x``. The method may be `traceable`.
        """


@dataclass(frozen=True)
class Manning(Friction):
    """Manning's law for a wide channel, :math:`S = n^2 u |u| / h^{4/3}`.

    Parameters
    ----------
    n : float, callable or Tabulated
        The roughness in s/m^(1/3), constant or a function of x: about 0.012 for smooth concrete
        and 0.035 for a river.
    """

    n: Data

    def __post_init__(self) -> None:
        n = as_record(self.n)
        object.__setattr__(self, "n", n if callable(n) else _roughness(n, np.zeros(())).item())

    @traceable
    def slope(self, depth: Values, velocity: Values, x: Values | None = None) -> Values:
        """Return the friction slope."""
        if callable(self.n) and x is None:
            raise InputError("This roughness varies along the channel, so slope needs x as well.")
        n = self._profile(x) if callable(self.n) else self.n
        return velocity * np.abs(velocity) * (n * n * depth ** (-4 / 3))

    @property
    def calls_user_code(self) -> bool:
        """Whether the roughness is a function, which may give other values in a later run.

        :meta private:
        """
        return callable(self.n) and type(self.n) is not Tabulated

    @cached_property
    def _profile(self) -> Profile:
        return Profile(partial(_roughness, self.n), may_change=self.calls_user_code)


def _roughness(n: Data, x: Array) -> Array:
    values = check.sample(n, x, "Manning's n")
    if values.min() < 0:
        raise InputError(f"Manning's n must not be negative, but is {values.min():g}.")
    return values


class ChannelFriction:
    """A law of friction as a `FrictionSlope`, whether or not its `slope` takes the place."""

    def __init__(self, law: Friction) -> None:
        self._law: Any = law
        parameters = inspect.signature(law.slope).parameters
        passes_on = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        self._takes_x = "x" in parameters or (passes_on and isinstance(law, Manning))

    def __call__(self, depth: Values, velocity: Values, w: Points) -> Values:
        """Return the friction slope."""
        return self._law.slope(depth, velocity, **({"x": w.x} if self._takes_x else {}))
