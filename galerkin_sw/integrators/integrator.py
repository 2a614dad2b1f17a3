"""The abstract time integrator."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import Polynomial, polynomial

from .._types import Array

#: ``rhs(t, y)`` returns dy/dt.
RightHandSide: TypeAlias = Callable[[float, Array], Array]


class TimeIntegrator(ABC):
    """An explicit one-step method. A subclass states its `order` and supplies `step`.

    Its stability follows from `step`, which must keep nothing from one call to the next.

    Attributes
    ----------
    order : int
    """

    order: int

    @abstractmethod
    def step(self, rhs: RightHandSide, t: float, y: Array, dt: float) -> Array:
        """Return the solution of dy/dt = rhs(t, y) at ``t + dt`` as a new array."""

    @cached_property
    def stability_function(self) -> Polynomial:
        """The polynomial R for which a step of y' = λy multiplies y by R(λ dt)."""

        def times_z(_: float, y: Array) -> Array:
            return np.concatenate([[[0.0]], y[:, :-1]], axis=1)

        # Let y hold the coefficients of a polynomial in z = λ dt, and start it at 1.
        return Polynomial(np.trim_zeros(self.step(times_z, 0.0, np.eye(1, 128), 1.0)[0], "b"))

    @cached_property
    def imaginary_interval(self) -> float:
        """The largest ω dt up to which the method does not amplify an oscillation."""
        return _interval(tuple(self.stability_function.coef), 1j)

    @cached_property
    def real_interval(self) -> float:
        """The largest μ dt up to which the method does not amplify a decay of rate μ."""
        return _interval(tuple(self.stability_function.coef), -1)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _check_fit(self, rhs: Any) -> None:  # noqa: B027
        """Refuse a right-hand side that lacks what the method needs."""


@lru_cache(maxsize=64)
def _interval(coefficients: tuple[float, ...], direction: complex) -> float:
    """Return how far from the origin |R| stays at most 1 in one direction."""
    along = np.array([c * direction**k for k, c in enumerate(coefficients)])
    excess = np.convolve(along, along.conj()).real[1:]  # (|R|² - 1) / distance
    # The low terms cancel by the order conditions. Their round-off would decide the answer.
    excess[np.abs(excess) <= 1e-7 * np.convolve(np.abs(along), np.abs(along))[1:]] = 0.0
    excess = np.trim_zeros(excess)
    if not excess.size or excess[0] > 0:
        return 0.0
    roots = polynomial.polyroots(excess)
    crossings = np.sort(roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)])
    return float(next(r for r in crossings if polynomial.polyval(r * (1 + 1e-5), excess) > 0))
