"""Trying a method on y' = λy, with nothing that could change it or hang a run."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from .._immutable import Immutable
from .._types import TINY, Array, Complexes
from ..errors import no_warnings
from .semidiscretisation import RightHandSide

if TYPE_CHECKING:
    from .integrator import TimeIntegrator

AnyMethod = TypeVar("AnyMethod", bound="TimeIntegrator")

#: The most calls of the right-hand side in one step of a trial. No table has so many stages, and
#: they take a few hundredths of a second.
MAX_CALLS = 2000

#: The steps in which a parasitic mode of a multistep method comes to stand out.
SETTLING = 120


class TrialError(Exception):
    """A step cannot be tried: it needs an operator's own arrays, say, or it does not end."""


class _Exhausted(BaseException):
    """Ends a step, even if that catches every `Exception`."""


def fresh(method: AnyMethod, shared: Iterable[object] = ()) -> AnyMethod:
    """Return a copy that has nothing in common with a method but its spaces and operators."""
    twin = copy.copy(method)
    fixed = [value for value in vars(method).values() if isinstance(value, Immutable)]
    copies = {id(item): item for item in (*shared, *fixed)} | {id(method): twin}
    for name, value in vars(method).items():
        try:
            vars(twin)[name] = copy.deepcopy(value, copies)
        except (TypeError, copy.Error):  # it holds a file or a factorisation
            vars(twin)[name] = copy.copy(value) if isinstance(value, list | dict) else value
    return twin


def tried(
    method: TimeIntegrator, rhs: RightHandSide, t: float, y: Array, dt: float = 1.0
) -> tuple[Array, int]:
    """Return the result of a step of this very method and its calls, or raise `TrialError`."""
    calls = 0

    def counted(t: float, y: Array) -> Array:
        nonlocal calls
        calls += 1
        if calls > MAX_CALLS:
            raise _Exhausted
        return rhs(t, y)

    try:
        with no_warnings(), np.errstate(all="ignore"):
            result = np.array(method.step(counted, t, y.copy(), dt), dtype=float).reshape(y.shape)
    except (Exception, _Exhausted) as error:
        raise TrialError from error
    return result, calls


def is_multistep(method: TimeIntegrator) -> bool:
    """Tell whether the steps before a step change its result, where each follows on the last."""

    def decay(t: float, y: Array) -> Array:
        return -y / 2

    used = fresh(method)
    y = np.full((1, 2), 0.5)
    dt = 0.125
    try:
        for n in range(16):  # more than any method takes to start
            last = y
            y, _ = tried(used, decay, n * dt, last, dt)
        again, _ = tried(fresh(method), decay, n * dt, last, dt)
    except TrialError:
        return False
    return not np.allclose(y, again, rtol=1e-14, atol=0)


def amplification(
    method: TimeIntegrator, z: Complexes, centre: float = 0.0, size: float = 1.0
) -> Complexes:
    """Return what a step of y' = z·(y - centre) multiplies a departure of some size by."""

    def rhs(t: float, y: Array) -> Array:
        return _as_reals(z * _as_complexes(y - centre))

    y, _ = tried(fresh(method), rhs, 0.0, centre + size * _as_reals(np.ones(z.size, dtype=complex)))
    return _as_complexes((y - centre) / size)


def multistep_growth(method: TimeIntegrator, z: Complexes) -> Array:
    """Return by how much each later step of y' = z·y makes its quickest mode grow."""

    def rhs(t: float, y: Array) -> Array:
        return _as_reals(z * _as_complexes(y))

    used = fresh(method)
    y = _as_reals(np.ones(z.size, dtype=complex))
    sizes = []
    for n in range(2 * SETTLING):
        y, _ = tried(used, rhs, float(n), y)
        sizes.append(np.abs(_as_complexes(y)))
    # Two modes may beat, so the largest sizes of some steps are compared.
    earlier, later = np.reshape(sizes[SETTLING:], (2, -1, z.size)).max(axis=1)
    with np.errstate(all="ignore"):
        return np.asarray((later / (earlier + TINY)) ** (2 / SETTLING))


def _as_reals(values: Complexes) -> Array:
    return np.concatenate([values.real, values.imag])[None]


def _as_complexes(y: Array) -> Complexes:
    real, imaginary = y.reshape(2, -1)
    with np.errstate(all="ignore"):  # a mode may have overflowed
        return np.asarray(real + 1j * imaginary)
