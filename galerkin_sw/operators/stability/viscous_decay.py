"""The bound that a viscosity puts on the step."""

from __future__ import annotations

import numpy as np

from ..._immutable import cached_property
from ..._types import Array
from ...kernels.schedule.workspace import On, Points
from ..scheme.scheme import Scheme
from .bounds import SpectralBounds


class ViscousDecay:
    """Decay grows with the viscosity, so that of one profile bounds it for every other.

    The profile is Δx²·taper². The taper, at each node, keeps the stiff modes at the ends from
    limiting the step for a distant shock.

    Attributes
    ----------
    peak : Row
        The viscosity sets it to the largest ν·`per_profile`.
    per_profile : Row
    """

    def __init__(self, scheme: Scheme, taper: Array) -> None:
        self._stability = scheme.stability
        self._profile = scheme.pre_pass.width_squared.values * np.square(taper)
        self.peak = scheme.work.row(On.ALL, "peak", "the largest viscosity, over its profile")
        self.per_profile = scheme.work.row(On.NODES, "per_profile", "1/profile", 1 / self._profile)
        scheme.bound_makers.append(self._bound)

    def _bound(self, w: Points, bounds: SpectralBounds) -> None:
        bounds.decay = bounds.decay + self.peak(w) * self._unit_decay

    @cached_property
    def _unit_decay(self) -> float:
        return self._stability.radius.diffusion(self._profile)
