"""Bounds on the eigenvalues of an operator, from which the automatic step follows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..._types import Array, Mask, Values
from ...integrators.bounds import USUAL_SAFETY
from .spectral_radius import SpectralRadius


@dataclass
class SpectralBounds:
    """The bounds for one state, while the parts raise them.

    Attributes
    ----------
    frequency, decay
        On the imaginary and the real parts of the eigenvalues.
    damping
        On some more eigenvalues, which lie near the negative real axis.
    transient
        The rate of some terms that cancel in the modes, but no longer do under a limiter.
    expected
        A frequency that the run may come to in any case, so that it is no sign of a collapse.
    """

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

    Attributes
    ----------
    ends_are_bounded : bool
        Whether a part bounds the modes at the ends, so that `radius` is for the interior alone.
    is_complete : bool
        Whether the bounds allow for all the terms of the operator, and not for its waves alone.
    kinks : callable or None
        Takes a state, and marks the B-splines at which the operator has no derivative. The bounds
        must allow for those, since a search of the Jacobian leaves them out.
    is_driven : bool
        Whether data from outside can set a state in motion in which no wave moves.
    safety : StepSafety
        That of the states for which a part sets `SpectralBounds.expected`.
    """

    def __init__(self, make_radius: Callable[[bool], SpectralRadius]) -> None:
        self._make_radius = make_radius
        self.ends_are_bounded = False
        self.is_complete = False
        self.kinks: Callable[[Array], Mask] | None = None
        self.is_driven = False
        self.safety = USUAL_SAFETY

    @cached_property
    def radius(self) -> SpectralRadius:
        """The spectral radius at unit speed and at unit diffusivity."""
        return self._make_radius(self.ends_are_bounded)
