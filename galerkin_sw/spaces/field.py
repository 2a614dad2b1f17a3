"""A function of a finite element space."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from .. import _checks as check
from .._immutable import Immutable, read_only
from .._types import EPSILON
from ..errors import InputError
from .space import Space, same_basis, without_zero_ends


class Field(Immutable):
    """A member of a space, which can be called as a function of x.

    Fields of one space add and subtract, and numbers add to them and scale them.

    Parameters
    ----------
    space : Space
    coefficients : array_like
        One for each basis function. They are copied.
    """

    _fixed = ("space", "coefficients")

    __array_ufunc__ = None  # so that NumPy's numbers leave their products to this class

    def __init__(self, space: Space, coefficients: ArrayLike) -> None:
        self.space = check.instance(space, Space, "space", "SplineSpace(mesh)")
        self.coefficients = read_only(check.reals(coefficients, "The coefficients"))
        if self.coefficients.shape != (space.size,):
            raise InputError(
                f"{space} takes {space.size} coefficients, but got shape {self.coefficients.shape}."
            )

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Any:
        """Return the field or a derivative, anywhere in the closed interval, or on a ring at any x.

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
        values = self.space.probes(self._wrapped(x), derivative) @ self.coefficients
        return values.reshape(np.shape(x)) if np.ndim(x) else float(values[0])

    def integral(self) -> float:
        """Return the integral over the whole interval."""
        quadrature = self.space.quadrature
        return float(np.sum(quadrature.evaluate(self.coefficients) * quadrature.weights))

    def maximum(self) -> tuple[float, float]:
        """Return the place and the value of its highest point, which may lie between the nodes.

        Examples
        --------
        >>> space = gsw.SplineSpace(gsw.uniform_mesh(3))
        >>> place, value = gsw.L2Projection()(space, lambda x: x * (1 - x)).maximum()
        >>> print(f"{place:.9f} {value:.9f}")
        0.500000000 0.250000000
        """
        space = self.space
        points = chebyshev.chebpts1(space.degree + 1)
        values = self(space.nodes[:-1] + np.outer((1 + points) / 2, space.widths))
        series = chebyshev.chebfit(points, values, space.degree)
        noise = 100 * EPSILON * abs(values).max()
        bounds = series[0] + abs(series[1:]).sum(axis=0)

        place = np.nan
        value = -np.inf
        for cell in np.argsort(-bounds, kind="stable").tolist():
            if bounds[cell] <= value + noise:
                break
            slope = chebyshev.chebder(chebyshev.chebtrim(series[:, cell], noise))
            candidates = np.append(chebyshev.chebroots(slope).real.clip(-1, 1), [-1, 1])
            heights = chebyshev.chebval(candidates, series[:, cell])
            if heights.max() > value:
                value = heights.max()
                place = np.interp(candidates[heights.argmax()], [-1, 1], space.nodes[cell:][:2])
        return float(place), float(value)

    def __add__(self, other: Field | float) -> Field:
        if isinstance(other, Real):
            whole = without_zero_ends(self.space)
            other = Field(whole, whole.quadrature.fit(np.full(whole.quadrature.x.shape, other)))
        if not isinstance(other, Field):
            return NotImplemented
        return Field(_common(self.space, other.space), self.coefficients + other.coefficients)

    def __mul__(self, factor: float) -> Field:
        if not isinstance(factor, Real):
            return NotImplemented
        return Field(self.space, float(factor) * self.coefficients)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Field:
        return -1 * self

    def __sub__(self, other: Field | float) -> Field:
        return self + -other if isinstance(other, Field | Real) else NotImplemented

    def __rsub__(self, other: float) -> Field:
        return -self + other

    def __truediv__(self, divisor: float) -> Field:
        return self * (1 / divisor) if isinstance(divisor, Real) else NotImplemented

    def __repr__(self) -> str:
        return f"Field({self.space})"

    def _wrapped(self, x: ArrayLike) -> ArrayLike:
        if not self.space.periodic:
            return x
        x = check.reals(x, "x")
        start, end = self.space.nodes[[0, -1]]
        return np.where((x < start) | (x > end), start + (x - start) % (end - start), x)


def _common(space: Space, other: Space) -> Space:
    """Return the space of a sum, which vanishes at an end only if both terms do."""
    if not same_basis(space, other):
        raise InputError(
            f"Fields add only within one space, but are of {space} and {other}. Project one first, "
            "as in L2Projection()(f.space, g), or for a norm of f - g use error_norm(f, g)."
        )
    return space if space.quadrature.pinned == other.quadrature.pinned else without_zero_ends(space)
