"""How fast the quickest mode of a space oscillates or decays, found at O(N) cost."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .._types import Array
from ..kernels import backend
from ..kernels.vectorised import NODAL, Cells, largest
from ..spaces.space import Space
from .sweeps import NO_ROWS, make_sweep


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
        self._space, self._cells, self._compiled = trial, cells, compiled
        self._solvers = [backend(compiled).Solver([space._mass]) for space in (trial, test)]
        self._uniform = trial.widths.min() == trial.widths.max()

    def wave(self, speed: Array, iterations: int = 0) -> float:
        """Return the highest frequency of waves that have the given speed at each node."""
        maps = self._weighted(speed, 1, 0), self._weighted(speed, 0, 1)
        size = self._cells.size
        if iterations:
            return _norm(maps, self._solvers, size, iterations)
        # An isolated mode takes longer to stand out on a long mesh. Short of convergence the
        # estimate is a little low.
        return 1.01 * _norm(maps, self._solvers, size, 3 + size.bit_length())

    def wave_bound(self, speeds: Array, fastest: float) -> float:
        """Return a quick bound on `wave`, given also the largest of the speeds."""
        bound = self._at_unit_speed * fastest
        if self._uniform:
            return bound
        frequency, widths = self._at_unit_crossing
        return min(bound, frequency * largest(speeds / widths))

    def diffusion(self, diffusivity: Array) -> float:
        """Return the fastest decay in `test` under the given diffusivity at each node."""
        maps = [self._weighted(diffusivity, 1, 1)] * 2
        return _norm(maps, self._solvers[1:] * 2, self._cells.size, 10)

    @cached_property
    def _at_unit_speed(self) -> float:
        # The floor is for a space so small that no wave fits in it.
        return max(self.wave(np.ones(self._space.nodes.size)), 1 / largest(self._space.widths))

    @cached_property
    def _at_unit_crossing(self) -> tuple[float, Array]:
        """The frequency of waves whose speed follows the widths, and its least in each cell."""
        widths = np.pad(self._space.widths, 1, "wrap" if self._space.periodic else "edge")
        speed = (widths[:-1] + widths[1:]) / 2
        return self.wave(speed), np.minimum(speed[:-1], speed[1:])

    def _weighted(self, weight: Array, order: int, against: int) -> Callable[[Array], Array]:
        """Return the map from u to the integrals of weight·u against the basis, by derivative."""
        variables = {"u": (0, order), "weight": (0, NODAL)}
        arguments = variables, self._cells, self._space._points, self._compiled
        sweep = make_sweep(lambda w: {(0, against): w.weight * w.u}, *arguments)

        def apply(u: Array) -> Array:
            load = np.zeros(u.shape)
            sweep(0.0, u, NO_ROWS, weight, load)
            return load

        return apply


def irregular(size: int) -> Array:
    """Return a start for an iteration, which reaches every mode and keeps runs repeatable."""
    return np.resize(np.sin(np.arange(1.0, min(size, 4999) + 1) ** 2), size)


def _norm(
    maps: Sequence[Callable[[Array], Array]],
    solvers: Sequence[Callable[[Array], None]],
    size: int,
    iterations: int,
) -> float:
    """Return the L² norm of a map between two spaces, by Golub-Kahan bidiagonalisation.

    `maps` give the loads of the map and of its adjoint, and `solvers` invert the two masses.
    """
    load, earlier = maps[1](irregular(size)[None]), np.zeros((1, size))
    lengths: list[float] = []
    for k in range(2 * min(iterations, size) + 1):
        vector = load.copy()
        solvers[k % 2](vector)
        length = max(float(np.einsum("ij,ij", vector, load)), 0.0) ** 0.5
        if length <= 1e-7 * max(lengths[1:], default=0.0):
            break
        lengths.append(length)
        vector /= length
        load, earlier = maps[k % 2](vector) - length * earlier, load / length
    if len(lengths) < 2:
        return 0.0
    return float(lapack.dsterf(np.zeros(len(lengths)), np.array(lengths[1:]))[0][-1])
