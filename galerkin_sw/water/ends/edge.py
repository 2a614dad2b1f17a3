"""The water that an end is shown."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np


class Edge(NamedTuple):
    """The water just inside an end.

    Attributes
    ----------
    depth, velocity : float
        The velocity is positive into the channel.
    initial_depth, initial_velocity : float
        The water at the start. A run that goes on from a state keeps those of the first run.
    bed, gravity : float
    inward : float
        The direction into the channel: 1 at the left end and -1 at the right.
    bed_slope : float
        How steeply the bed falls towards this end.
    friction : callable or None
        ``friction(depth, velocity)`` gives the friction slope here.
    data : mapping or None
        The time of this stage as "t", and the end's own data as the step sees them then.
    width : float
        That of the surface, or 1 without a section. With one, the depth and the bed are those of
        the rectangle with this width and the same area.
    end : End or None
        The end whose `data` those are. It may call other ends, which have their own.
    """

    depth: float
    velocity: float
    initial_depth: float
    initial_velocity: float
    bed: float
    gravity: float
    inward: float
    bed_slope: float = 0.0
    friction: Callable[[Any, Any], Any] | None = None
    data: Mapping[str, Any] | None = None
    width: float = 1.0
    end: object = None

    @property
    def celerity(self) -> float:
        """The speed c = √(g·depth) of small waves through the water."""
        return np.sqrt(self.gravity * self.depth)

    @property
    def outgoing(self) -> float:
        """The Riemann invariant u - 2c, which an end must leave as it is in subcritical flow."""
        return self.velocity - 2 * self.celerity
