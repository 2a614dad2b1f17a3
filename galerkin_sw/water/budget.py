"""The account of the water, which a channel keeps in the `Layout.budget` of a state.

The integrator carries it along with the coefficients, so the account closes to
round-off and survives a restart. The first row holds the volumes that have come in at the left,
at the right and by forcing. The second holds the initial depth and inward velocity at the left
and at the right, or zeros for an end that has no use for them.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..errors import InputError
from ..kernels.schedule.workspace import Points
from ..operators.layout import Layout
from ..operators.scheme.scheme import Scheme
from ..operators.state import State
from ..spaces.field import Field
from .quantities import Water

#: The entries of the first row.
LEFT, RIGHT, FORCED = 0, 1, 2


def initial_water(layout: Layout, y: Array, side: int) -> Array:
    """Return a view of the two entries that each row keeps of an end's initial water."""
    return layout.budget(y)[:, 2 * side : 2 * side + 2]


def noted(scheme: Scheme, w: Points, side: int) -> Points:
    """Return the first entry of an end's `initial_water`, in a formula of single numbers."""
    return w[scheme.layout.budget_column(2 * side)]


class VolumeBalance(NamedTuple):
    """Volumes per unit width in m², or with a section in m³, at each time of a solution.

    Attributes
    ----------
    volume : ndarray
        The water in the channel.
    left, right, forcing : ndarray
        What has come in at each end and by any forcing or source since the first time;
        negative if it left.
    error : ndarray
        The change in volume that these do not explain.
    """

    volume: Array
    left: Array
    right: Array
    forcing: Array
    error: Array


def volume_balance(states: Sequence[State]) -> VolumeBalance:
    """Return the account of some states of one run."""
    return account_of(states[0], states)


@singledispatch
def account_of(first: Any, states: Sequence[State]) -> VolumeBalance:  # noqa: ANN401
    """Return the account of a channel. Another kind of state may register its own."""
    layout = first.layout
    water = layout.quantities
    if not (isinstance(water, Water) and water.ground):
        raise InputError("Only SaintVenant keeps a volume balance; see solution.invariants.")
    stack = np.array([state.coefficients for state in states])
    contents = (Field(layout.space, water.contents(y)) for y in layout.coefficients(stack))
    volume = np.array([field.integral() for field in contents])
    gained = layout.budget(stack)[:, 0, [LEFT, RIGHT, FORCED]]
    gained -= gained[0].copy()
    left, right, forcing = gained.T
    return VolumeBalance(volume, left, right, forcing, volume - volume[0] - gained.sum(axis=1))
