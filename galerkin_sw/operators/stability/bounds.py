"""Bounds on the eigenvalues of an operator, from which the automatic step follows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._immutable import cached_property
from ..._types import Array, Mask, Values
from ...integrators.bounds import StepSafety
from .spectral_radius import SpectralRadius


@dataclass
class SpectralBounds:
    """The bounds that a `BoundedState` will have, while the parts raise them."""

    frequency: Values
    decay: Values
    damping: Values = 0.0
    transient: Values = 0.0
    expected: Values = 0.0


class Stability:
    """What the automatic step knows of an operator, whatever its state.

    Parameters
    ----------
    make_radius : callable
        Takes `ends_are_bounded`, and returns the estimate of the spectral radius.
    has_own_rhs : bool

    Attributes
    ----------
    ends_are_bounded : bool
        Whether a part bounds the modes at the ends, so that `radius` is for the interior alone.
    kinks : callable or None
        Takes a state, and marks the B-splines at which the operator has no derivative. The bounds
        must allow for those, since a search of the Jacobian leaves them out.
    is_driven : bool
        Whether data from outside can set a state in motion in which no wave moves.
    safety : StepSafety
    caution : dict
        What replaces some of that for the states in which a part sets `SpectralBounds.expected`.
    """

    def __init__(self, make_radius: Callable[[bool], SpectralRadius], has_own_rhs: bool) -> None:
        self._make_radius = make_radius
        self.ends_are_bounded = False
        self.kinks: Callable[[Array], Mask] | None = None
        self.is_driven = False
        self.safety = StepSafety(may_count_calls=has_own_rhs)
        self.caution: dict[str, Any] = {}

    def declare(self, **traits: bool) -> None:
        """Set some fields of the `safety`."""
        self.safety = self.safety._replace(**traits)

    @cached_property
    def radius(self) -> SpectralRadius:
        """The spectral radius at unit speed and at unit diffusivity."""
        return self._make_radius(self.ends_are_bounded)
