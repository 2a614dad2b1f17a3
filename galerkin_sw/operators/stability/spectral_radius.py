"""How fast the quickest mode of a space oscillates or decays, found at O(N) cost."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.linalg import lapack

from ..._immutable import cached_property
from ..._types import Array, Values
from ...integrators.eigenvalues import irregular
from ...kernels.arrays.cells import largest
from ...kernels.schedule.operations import Factors
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import SUFFIXES, On, read
from ...spaces.space import Space, padded


class SpectralRadius:
    """The extreme eigenvalues of model problems, which bound those of an operator.

    Parameters
    ----------
    space : Space
    masses : pair
        A wave is a field whose slope is projected with the second mass matrix, and back with the
        first.
    compiled : bool
    """

    def __init__(self, space: Space, masses: Sequence[Factors], compiled: bool) -> None:
        self._space = space
        self._masses = masses
        self.uniform = space.widths.min() == space.widths.max()
        self._work = space.quadrature.workspace(compiled)
        self._work.add(On.COEFFICIENTS, "u", "load")
        self._work.add(On.NODES, "weight")
        self._maps: dict[tuple[int, int], Program] = {}

    def wave(self, speed: Array, iterations: int = 0) -> float:
        """Return the highest frequency of waves that have the given speed at each node."""
        # An isolated mode takes longer to stand out on a long mesh. Short of convergence the
        # estimate is a little low.
        margin = 1.0 if iterations else 1.01
        enough = iterations or 3 + self._space.size.bit_length()
        return margin * self._norm(speed, (1, 0), self._masses, enough)

    def diffusion(self, diffusivity: Array) -> float:
        """Return the fastest decay under the given diffusivity at each node."""
        return self._norm(diffusivity, (1, 1), [self._masses[1]] * 2, 10)

    def dispersion(self, weight: Array) -> float:
        """Return the highest frequency under a third derivative with that weight at each node."""
        return 1.01 * self._norm(weight, (2, 1), self._masses, 20)

    def frequency(self, fastest: Values, crossing: Values) -> Values:
        """Return a quick bound on `wave`, from the largest speed and from `crossing`."""
        bound = self._at_unit_speed * fastest
        return bound if self.uniform else np.minimum(bound, self._at_unit_crossing * crossing)

    def crossing(self, speeds: Array) -> float:
        """Return the highest rate at which waves of these speeds cross their cells."""
        return largest(speeds * inverse_widths(self._space))

    @cached_property
    def _at_unit_speed(self) -> float:
        # The floor is for a space so small that no wave fits in it.
        return max(self.wave(np.ones(self._space.nodes.size)), 1 / largest(self._space.widths))

    @cached_property
    def _at_unit_crossing(self) -> float:
        """The frequency of waves whose speed follows the widths, as on a well-graded mesh."""
        return self.wave(np.mean(beside_nodes(self._space), axis=0))

    def _norm(
        self, weight: Array, orders: tuple[int, int], masses: Sequence[Factors], iterations: int
    ) -> float:
        """Return the L² norm of a weighted derivative, by Golub-Kahan bidiagonalisation."""
        work = self._work
        size = self._space.size
        vector = work["u"]
        image = work["load"]
        work["weight"][:] = weight
        vector[:] = irregular(size)
        maps = [self._weighted(*orders), self._weighted(*orders[::-1])]
        solves = [Program(work), Program(work)]
        for program, mass in zip(solves, masses, strict=True):
            program.solve(["u"], [mass])
        image.fill(0.0)
        maps[1].run()
        lengths = list[float]()
        longest = 0.0
        earlier = np.zeros(size)
        for k in range(2 * min(iterations, size) + 1):
            vector[:] = load = image.copy()
            solves[k % 2].run()
            length = max(float(vector.dot(load)), 0.0) ** 0.5
            if length <= 1e-7 * longest:
                break
            np.multiply(earlier, -length / lengths[-1] if k else 0.0, out=image)
            lengths.append(length)
            vector /= length
            maps[k % 2].run()
            earlier = np.asarray(load)
            longest = max(longest, length) if k else 0.0
        if len(lengths) < 2:
            return 0.0
        return float(lapack.dsterf(np.zeros(len(lengths)), np.array(lengths[1:]))[0][-1])

    def _weighted(self, order: int, against: int) -> Program:
        """Return the program that adds to the load the integrals of weight·u, by derivative."""
        if (order, against) not in self._maps:
            program = self._maps[order, against] = Program(self._work)
            name = "u" + SUFFIXES[order]
            if against < 2:
                program.sweep(lambda w: {("load", against): w.weight * read(w, name)})
            else:  # no sweep integrates against second derivatives
                program.call(partial(self._against_curvatures, order))
        return self._maps[order, against]

    def _against_curvatures(self, order: int) -> None:
        work = self._work
        cells = work.cells.curved
        values = cells.between_nodes(work["weight"]) * cells.evaluate(work["u"], order)
        work["load"][:] += cells.integrate(values, 2)


def beside_nodes(space: Space) -> tuple[Array, Array]:
    """Return the widths of the cells to the left and to the right of each node."""
    widths = padded(space, space.widths)
    return widths[:-1], widths[1:]


def inverse_widths(space: Space) -> Array:
    """Return for each cell one over the lesser of the mean widths about its two nodes."""
    means = np.add(*beside_nodes(space)) / 2
    return np.asarray(1 / np.minimum(means[:-1], means[1:]))
