"""The upwind flux between two states of any hyperbolic system, from its flux alone.

States are lists with an entry for each field, and matrices are lists of rows. All of this is
arithmetic without branches, so that it can be traced.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._types import TINY, Values
from ...integrators.differences import CENTRAL_STEP
from ...kernels.tracing.tape import Formula
from ..small_matrices import SLOWEST, Matrix, Vector, absolute, speeds

#: Returns the flux of each of some states.
Fluxes: TypeAlias = Callable[[list[Vector]], Sequence[Vector]]

#: The pieces between two values of a single field, on whose ends its flux is sampled.
PIECES = 32


class Scales(NamedTuple):
    """For each field, the weight of its rate, and the least size that it counts as having."""

    masses: Vector
    sizes: Vector

    def of(self, fields: Sequence[int]) -> Scales:
        """Return those of some fields."""
        return Scales(*([values[i] for i in fields] for values in self))


class Sample(NamedTuple):
    """The densities of a state, which are its fields times their masses, and its flux.

    The Jacobian is that of the flux by the densities, so its eigenvalues are the wave speeds.
    """

    state: Vector
    flux: Vector
    jacobian: Matrix


def upwind_flux(fluxes: Fluxes, scales: Scales, left: Vector, right: Vector) -> Vector:
    """Return the flux between two states: Godunov's for one field, and Roe's for more.

    Where a fan of waves spans the place between them, Roe's flux would keep it as a shock. So
    the jump is split at the state that stands still, as Osher's flux splits it.
    """

    def between(*shares: Values) -> list[Vector]:
        return [[a + s * (b - a) for a, b in zip(left, right, strict=True)] for s in shares]

    if len(left) == 1:  # the least flux on a rise and the greatest on a fall, convex or not
        values = [flux for (flux,) in fluxes(between(*np.linspace(0, 1, PIECES + 1).tolist()))]
        least, greatest = (_extreme(pick, values) for pick in (np.minimum, np.maximum))
        return [np.where(left[0] < right[0], least, greatest)]
    first, last = sampled(fluxes, scales, [left, right])
    pairs = list(zip(speeds(first.jacobian), speeds(last.jacobian), strict=True))
    sonic: Any = 1.0
    widest = SLOWEST * (pairs[-1][1] - pairs[0][1])  # a wave that stands still is no fan
    for slow, fast in pairs:
        span = np.minimum(-slow, fast)
        sonic = np.where(span > widest, -slow / (abs(fast - slow) + TINY), sonic)
        widest = np.maximum(span, widest)
    if not isinstance(sonic, Formula) and sonic == 1:
        return _roe_flux(first, sampled(fluxes, scales, between(0.5))[0], last)
    before, still, after = sampled(fluxes, scales, between(sonic / 2, sonic, (sonic + 1) / 2))
    halves = _roe_flux(first, before, still), _roe_flux(still, after, last)
    return [a + (b - shared) for a, b, shared in zip(*halves, still.flux, strict=True)]


def sampled(fluxes: Fluxes, scales: Scales, states: Sequence[Vector]) -> list[Sample]:
    """Return the flux and its Jacobian at some states, from one call of `fluxes`."""
    masses = scales.masses
    sizes = [sum(map(abs, values)) for values in zip(*states, strict=True)]
    nudges = [CENTRAL_STEP * np.maximum(*pair) for pair in zip(sizes, scales.sizes, strict=True)]
    trials: list[Vector] = []
    for state in states:
        trials.append(state)
        for i, nudge in enumerate(nudges):
            trials += [[*state[:i], state[i] + step, *state[i + 1 :]] for step in (nudge, -nudge)]
    found = iter(fluxes(trials))
    samples = []
    for state in states:
        flux = next(found)
        columns = []
        for nudge, mass in zip(nudges, masses, strict=True):
            pairs = zip(next(found), next(found), strict=True)
            factor = (0.5 / mass) / nudge
            columns.append([(more - less) * factor for more, less in pairs])
        densities = [mass * value for mass, value in zip(masses, state, strict=True)]
        samples.append(Sample(densities, flux, list(zip(*columns, strict=True))))
    return samples


def _extreme(pick: np.ufunc, values: list[Any]) -> Values:
    return reduce(pick, values) if isinstance(values[0], Formula) else pick.reduce(values)


def _roe_flux(left: Sample, middle: Sample, right: Sample) -> Vector:
    """Return (F_left + F_right - |A|·jump) / 2, where A is the mean Jacobian between the two."""
    jump = [b - a for a, b in zip(left.state, right.state, strict=True)]
    rows = zip(left.jacobian, middle.jacobian, right.jacobian, strict=True)
    mean = [[(a + 4 * b + c) / 6 for a, b, c in zip(*row, strict=True)] for row in rows]  # Simpson
    spread = absolute(mean)
    return [
        np.where(spread.is_positive, a, np.where(spread.is_negative, b, (a + b - evened) / 2))
        for a, b, evened in zip(left.flux, right.flux, spread.times(jump), strict=True)
    ]
