"""A user's limiter, as a run applies it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._types import Array
from ..errors import InputError
from ..operators.layout import Layout

#: ``limiter(t, coefficients)`` changes the result of a step in place, or returns a new one.
LimiterFunction: TypeAlias = Callable[[float, Array], Array | None]


class Limiter:
    """Shows a function the coefficients of the fields, and takes over its changes.

    Attributes
    ----------
    has_acted_at_an_end : bool
        Whether it has changed the solution at an end, which makes a longer step unstable.
    """

    def __init__(self, function: LimiterFunction, layout: Layout) -> None:
        self._function = function
        self._layout = layout
        self._at_ends = [dof for end in layout.space.quadrature.ends for dof in end.dofs]
        self.has_acted_at_an_end = False

    def __call__(self, t: float, y: Array) -> None:
        """Limit a state in place."""
        fields = self._layout.coefficients(y)
        at_ends = fields[:, self._at_ends]
        limited = self._function(t, fields)
        if limited is not None and np.shape(limited) != fields.shape:
            raise InputError(
                f"The limiter must return the shape {fields.shape}, not {np.shape(limited)}."
            )
        fields[:] = fields if limited is None else limited
        self.has_acted_at_an_end |= not np.array_equal(at_ends, fields[:, self._at_ends])
