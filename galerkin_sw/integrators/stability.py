"""The stability of a one-step method, from what its step multiplies the solution of y' = λy by."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from .._types import Array, Complexes
from .trials import TrialError, amplification, fresh, tried

if TYPE_CHECKING:
    from .integrator import TimeIntegrator

#: The (centre, size) of the values on which a step is tried. Some may be out of a limiter's way.
PROBES = (0.0, 1.0), (0.0, 2.0**-20), (0.5, 2.0**-10), (2.0**-7, 2.0**-17)

#: The growth in one step that is taken for more than the error of an implicit method's solver.
UNSTABLE_GROWTH = 1e-6

#: The growth in one step that may come from the rounding of a tableau that is given to ten digits.
ROUNDING = 1e-8


class Amplification(NamedTuple):
    """The stability function R of an explicit method.

    Attributes
    ----------
    polynomial : Polynomial
    stages : int
    values : callable
        Gives R by the method's own steps. With many stages the polynomial's terms would cancel.
    """

    polynomial: Polynomial
    stages: int
    values: Callable[[Complexes], Complexes]

    def interval(self, direction: complex) -> float:
        """Return how far from the origin |R| stays at most 1 in one direction."""
        excess = np.trim_zeros(_excess(self.polynomial, Polynomial([1.0]), direction))
        if not excess.size or excess[0] > 0:  # the slowest modes grow
            return 0.0
        # No method of s stages reaches beyond 2s² on the real axis or s on the imaginary one, and
        # |R| has at most s peaks on the way. On the real axis they crowd as cosines do.
        stages = self.stages
        reach = 1.01 * (stages if direction.imag else 2 * stages**2)
        distances = reach * np.linspace(0, 1, 32 * stages + 256) ** 2
        threshold = 1 + ROUNDING
        for _ in range(8):  # each round gains two digits
            with np.errstate(all="ignore"):
                grows = ~(np.abs(self.values(direction * distances[1:])) <= threshold)
            grows[-1] = True
            first = int(grows.argmax())
            distances = np.linspace(distances[first], distances[first + 1], 128)
            threshold = 1.0
        return float(distances[0])


class Rational(NamedTuple):
    """The stability function of an implicit method, which is called as a polynomial is."""

    numerator: Polynomial
    denominator: Polynomial

    def __call__(self, z: ArrayLike) -> Complexes | Array:
        """Return the values."""
        return np.asarray(self.numerator(np.asarray(z)) / self.denominator(np.asarray(z)))[()]

    def interval(self, direction: complex) -> float:
        """Return how far from the origin |R| stays at most 1 in one direction."""
        excess = np.trim_zeros(_excess(self.numerator, self.denominator, direction))
        if not excess.size:
            return math.inf
        if excess[0] > 0:
            return 0.0
        polynomial = Polynomial(excess)
        roots = np.sort(polynomial.roots().astype(complex).real)
        crossings = (root for root in roots[roots > 0] if polynomial(root * (1 + 1e-5)) > 0)
        return float(next(crossings, math.inf))


def of_explicit_step(method: TimeIntegrator) -> Amplification | None:
    """Return the stability function of a step, unless that is no polynomial."""
    checks = np.array([2.5j, -6.0, 9j])
    for centre, size in PROBES:
        with suppress(TrialError):
            found = _coefficients(method, centre, size)
            if found[-1] or not np.allclose(found[:2], 1):
                continue
            # It is believed only if real steps agree with it, as a limiter or a solver would not.
            polynomial = Polynomial(np.trim_zeros(found, "b"))
            values = partial(amplification, fresh(method), centre=centre, size=-size)
            if np.allclose(values(checks), polynomial(checks), rtol=1e-6, atol=1e-6):
                return Amplification(polynomial, found.size - 2, values)
    return None


def _coefficients(method: TimeIntegrator, centre: float, size: float) -> Array:
    """Return the result of a step in which y holds the coefficients of a polynomial in z."""

    def times_z(_: float, y: Array) -> Array:
        return np.concatenate([[[0.0]], y[:, :-1] - centre], axis=1)

    _, stages = tried(fresh(method), times_z, 0.0, centre + size * np.eye(1, 2))
    y, _ = tried(fresh(method), times_z, 0.0, centre + size * np.eye(1, stages + 2))
    return np.asarray((y[0] - centre) / size)


def _excess(numerator: Polynomial, denominator: Polynomial, direction: complex) -> Array:
    """Return the coefficients of |numerator|² - |denominator|², in the distance along a line."""
    count = max(numerator.coef.size, denominator.coef.size)
    terms, sizes = np.zeros((2, 2 * count - 1))
    for sign, polynomial in ((1, numerator), (-1, denominator)):
        along = np.zeros(count, dtype=complex)
        along[: polynomial.coef.size] = polynomial.coef
        along *= direction ** np.arange(count)
        terms += sign * np.convolve(along, along.conj()).real
        sizes += np.convolve(np.abs(along), np.abs(along))
    # The low terms cancel by the order conditions. Their round-off would decide the answer.
    return np.where(np.abs(terms) > 10 * ROUNDING * sizes, terms, 0.0)


def scanned_interval(method: TimeIntegrator, direction: complex) -> float:
    """Return how far in one direction any other step does not amplify, or NaN if unclear."""

    def factor(distance: float, size: float = 1.0) -> complex:
        return complex(amplification(method, np.array([distance * direction]), size=size)[0])

    def growth(distance: float) -> float:
        return abs(factor(distance)) - 1

    try:
        if not all(abs(factor(d) - factor(d, -100.0)) <= 10 * UNSTABLE_GROWTH for d in (0.3, 3)):
            return math.nan  # a step that is not linear has no such interval
        distances = np.geomspace(1e-2, 1e4, 61).tolist()
        high = next((d for d in distances if not growth(d) <= UNSTABLE_GROWTH), math.inf)
        if high == math.inf:
            return high
        low = distances[0] * high / distances[1]
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (middle, high) if growth(middle) <= UNSTABLE_GROWTH else (low, middle)
        # A growth that sets in gently was there all along, only too small to be seen.
        if high <= distances[0] or growth(1.05 * high) < 3 * UNSTABLE_GROWTH:
            return 0.0
        # One that stays slight is the error of a solver that takes steps of its own.
        return math.nan if growth(2 * high) < 1e-2 else low
    except TrialError:
        return math.nan
