"""How fast the quickest mode of a space oscillates or decays, found at O(N) cost."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .._types import Array
from ..kernels import backend
from ..kernels.vectorised import Cells, largest
from ..spaces.space import Space


class Rates:
    """The extreme eigenvalues of model problems, which bound those of an operator.

    Parameters
    ----------
    trial, test : Space
        A wave is a field of `trial` whose slope is projected on `test`, and back.
    cells : Cells
        The quadrature of both.
    compiled : bool
        The path on which to solve.
    """

    def __init__(self, trial: Space, test: Space, cells: Cells, compiled: bool) -> None:
        self._cells, self._widths = cells, trial.widths
        self._solvers = [backend(compiled).Solver([space._mass]) for space in (trial, test)]
        self._uniform = self._widths.min() == self._widths.max()

    def wave(self, speeds: Array | float, iterations: int = 0) -> float:
        """Return the highest frequency of waves that have the given speed in each cell."""
        cells = self._cells

        def apply(u: Array, side: int) -> Array:
            return cells.integrate(speeds * cells.evaluate(u, 1 - side), side)

        if iterations:
            return _norm(apply, self._solvers, cells.size, iterations)
        # An isolated mode takes longer to stand out on a long mesh. Short of convergence the
        # estimate is a little low.
        return 1.01 * _norm(apply, self._solvers, cells.size, 3 + cells.size.bit_length())

    def wave_bound(self, speeds: Array, fastest: float) -> float:
        """Return a quick bound on `wave`, given also the largest of the speeds."""
        bound = self._at_unit_speed * fastest
        if self._uniform:
            return bound
        return min(bound, self._at_unit_crossing * largest(speeds / self._widths))

    def diffusion(self, diffusivity: Array) -> float:
        """Return the fastest decay in `test` under a diffusivity at the quadrature points."""
        cells = self._cells

        def apply(u: Array, _: int) -> Array:
            return cells.integrate(diffusivity * cells.evaluate(u, 1), 1)

        return _norm(apply, self._solvers[1:] * 2, cells.size, 10)

    @cached_property
    def _at_unit_speed(self) -> float:
        return self.wave(1.0)

    @cached_property
    def _at_unit_crossing(self) -> float:
        return self.wave(self._widths)


def irregular(size: int) -> Array:
    """Return a start for an iteration, which reaches every mode and keeps runs repeatable."""
    return np.sin(np.arange(1.0, size + 1) ** 2)


def _norm(
    apply: Callable[[Array, int], Array],
    solvers: Sequence[Callable[[Array], None]],
    size: int,
    iterations: int,
) -> float:
    """Return the L² norm of a map between two spaces, by Golub-Kahan bidiagonalisation.

    ``apply(u, 0)`` gives the load of the map, and ``apply(v, 1)`` that of its adjoint.
    """
    load, earlier = apply(irregular(size), 1), np.zeros(size)
    lengths: list[float] = []
    for k in range(2 * min(iterations, size) + 1):
        vector = load.copy()
        solvers[k % 2](vector[None])
        length = max(float(np.einsum("i,i", vector, load)), 0.0) ** 0.5
        if length <= 1e-7 * max(lengths[1:], default=0.0):
            break
        lengths.append(length)
        vector /= length
        load, earlier = apply(vector, k % 2) - length * earlier, load / length
    if len(lengths) < 2:
        return 0.0
    return float(lapack.dsterf(np.zeros(len(lengths)), np.array(lengths[1:]))[0][-1])
