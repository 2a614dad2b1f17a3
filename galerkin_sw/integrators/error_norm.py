"""How the error of a long step is measured."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from .._types import Array

#: The default error of a step, as a share of a solution's root mean square, and the least that
#: this counts for. Else a solution that starts from zero would ask for ever shorter steps.
RELATIVE, LEAST_NORM = 1e-5, 1e-9

#: Small variations on a large mean tighten the tolerance, by up to this factor.
BACKGROUND = 100.0


class ErrorNorm(NamedTuple):
    """The measure of errors near some state.

    Attributes
    ----------
    size : callable
        Gives the size of a change of the state, in the units of ``tolerance``.
    tolerance : float
        The default tolerance.
    usual : float
        The default without any allowance for a state that barely moves.
    """

    size: Callable[[Array], float]
    tolerance: float
    usual: float


def by_norm(norm: Callable[[Array], float], y: Array, spread: float) -> ErrorNorm:
    """Return the measure of any equation, for a state whose fields have some range along x."""
    size = max(norm(y), LEAST_NORM)
    tolerance = RELATIVE * min(size, max(BACKGROUND * spread, size / BACKGROUND))
    return ErrorNorm(norm, tolerance, RELATIVE * size)
