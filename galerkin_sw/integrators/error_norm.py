"""How the error of a step is measured: field by field, each on its own scale."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from .. import _checks as check
from .._types import Array, Mask, Values

#: Gives a size for each field of a state, or of a change of one.
Norms: TypeAlias = Callable[[Array], Array]

#: The default error of a step, as a share of a field's root mean square.
RELATIVE = 1e-5

#: Small variations on a large mean tighten the tolerance, by up to this factor.
BACKGROUND = 100.0

#: The share of its greatest size so far below which a field is not followed as it fades. It may
#: grow again, as a population does from season to season.
FADED = 1e-9

#: The least tolerance of all, well above the sizes whose squares underflow.
UNDERFLOW = 1e-140

#: The least tolerance, in the errors that round-off makes in a step. Else a field that is nothing
#: but round-off, as the velocity of a lake is, would have to be followed.
ABOVE_ROUND_OFF = 1e3


class ErrorNorm(NamedTuple):
    """The measure of errors near some state.

    Attributes
    ----------
    sizes : callable
        Gives the size of a change in each field, in the units of ``tolerance``.
    tolerance : ndarray
        The default tolerance of each field.
    usual : ndarray
        The default without any allowance for a field that barely moves.
    names : tuple of str
        The names of the fields.
    order : float
        That of the vector norm in which the errors of the fields add up.
    units : float or ndarray
        The `sizes` of one unit of each field.
    is_relative : bool
        Whether the defaults are shares of the fields' own sizes, and so vanish with them.
    loosest : float
        The greatest tolerance that is of any use, as a multiple of the `usual` one.
    cornered : ndarray of bool, optional
        The unknowns whose rate may have a corner where it changes sign. No estimate of the error
        sees that corner, so a step may pass their peaks and troughs only by little.
    """

    sizes: Norms
    tolerance: Array
    usual: Array
    names: tuple[str, ...] = ()
    order: float = 2.0
    units: Values = 1.0
    is_relative: bool = True
    loosest: float = np.inf
    cornered: Mask | None = None

    def share(self, change: Array, allowed: Array | None = None) -> float:
        """Return a change as a share of what each field is allowed, by default the `usual`."""
        shares = self.sizes(change) / ((self.usual if allowed is None else allowed) + UNDERFLOW)
        return float(shares.max() if self.order == np.inf else np.hypot.reduce(shares))

    def at_least(self, least: Values) -> Self:
        """Return the measure with defaults that are no tighter than some."""
        tolerance, usual = (np.fmax(values, least) for values in (self.tolerance, self.usual))
        return self._replace(tolerance=tolerance, usual=usual)

    def allowed(self, tolerance: float | Mapping[str, float] | None) -> Array:
        """Return what each field is allowed, for the `tolerance` of a run."""
        if not isinstance(tolerance, Mapping):
            return self.tolerance if tolerance is None else np.full(self.usual.shape, tolerance)
        for name in tolerance.keys() - set(self.names):
            raise check.unknown(name, self.names)
        given = self.units * np.array([tolerance.get(name, np.nan) for name in self.names])
        return np.where(np.isnan(given), self.tolerance, given)


def by_norms(norms: Norms, y: Array, spreads: Values, names: tuple[str, ...] = ()) -> ErrorNorm:
    """Return the measure of any equation, for a state whose fields have some ranges along x."""
    sizes = norms(y)
    tolerance = RELATIVE * np.clip(BACKGROUND * spreads, sizes / BACKGROUND, sizes)
    return ErrorNorm(norms, tolerance, RELATIVE * sizes, names)
