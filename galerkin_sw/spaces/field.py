"""A function of a finite element space."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._immutable import Immutable, read_only
from ..errors import InputError
from .space import Space


class Field(Immutable):
    """A member of a space, which can be called as a function of x.

    Parameters
    ----------
    space : Space
    coefficients : array_like
        One for each basis function. They are copied.
    """

    _fixed = ("space", "coefficients")

    def __init__(self, space: Space, coefficients: ArrayLike) -> None:
        self.space = check.instance(space, Space, "space", "SplineSpace(mesh)")
        self.coefficients = read_only(check.reals(coefficients, "The coefficients"))
        if self.coefficients.shape != (space.size,):
            raise InputError(
                f"{space} takes {space.size} coefficients, but got shape {self.coefficients.shape}."
            )

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Any:
        """Return the field or a derivative, anywhere in the closed interval.

        Parameters
        ----------
        x : float or array_like
        derivative : int
            From 0 to the degree. Where it jumps at a node, it is taken from the right.

        Returns
        -------
        float or ndarray
            In the shape of `x`.
        """
        values = self.space.probes(x, derivative) @ self.coefficients
        return values.reshape(np.shape(x)) if np.ndim(x) else float(values[0])

    def integral(self) -> float:
        """Return the integral over the whole interval."""
        quadrature = self.space.quadrature
        return float(np.sum(quadrature.evaluate(self.coefficients) * quadrature.weights))

    def __repr__(self) -> str:
        return f"Field({self.space})"
