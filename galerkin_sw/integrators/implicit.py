"""The stages of an implicit Runge-Kutta step, by the simplified Newton method.

See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8. The increments Z
of some coupled stages solve Z = known + dt·A·f(y + Z). In the eigenvectors of A, Newton's matrix
falls apart into one M - λ·dt·J for each eigenvalue, or for each complex pair.
"""

from __future__ import annotations

import math
from functools import lru_cache
from statistics import fmean
from typing import NamedTuple

import numpy as np

from .._types import EPSILON, TINY, Array, Complexes
from ..errors import NoConvergenceError
from ..kernels.arrays.cells import largest
from ..kernels.arrays.pencil import Solver
from .linearised import Linearised
from .semidiscretisation import FrozenStep
from .tableau import Tableau

#: The most iterations with one Jacobian, which gain 16 digits if each halves the error, and the
#: most Jacobians for one set of stages.
ITERATIONS, JACOBIANS = 55, 4

#: An iteration that no longer gains is at round-off if its changes are below this share of a state.
NOISE = 1e-10

#: How many times its size a field must change by, for that change to become its size.
OUTGROWN = 10.0

#: The iterations that cost as much as a Jacobian and its factors, and the factors that are kept.
JACOBIAN_COST, MOST_FACTORS = 20, 8


class Mode(NamedTuple):
    """An eigenvalue of A, with its left and its right eigenvector."""

    value: complex
    row: Complexes | Array
    column: Complexes | Array


class Block:
    """Some stages in a row that depend on each other, and on no later ones."""

    def __init__(self, tableau: Tableau, stages: slice) -> None:
        self.stages = stages
        self.c: list[float] = tableau.c[stages].tolist()
        self.a = tableau.a[stages, stages]
        self.is_implicit = bool(self.a.any())
        self.earlier = tableau.a[stages, : stages.start]
        self.inverse = np.linalg.inv(self.a) if np.linalg.cond(self.a) < 1e8 else None

        # Newton's matrix need not be exact, so a repeated eigenvalue may be split.
        values, vectors = np.linalg.eig(self.a)
        if np.linalg.cond(vectors) > 1e8:
            values, vectors = np.linalg.eig(self.a + 1e-3 * np.diag(np.arange(len(self.c))))
        self.modes: list[Mode] = []
        for value, row, column in zip(values, np.linalg.inv(vectors), vectors.T, strict=True):
            if value.imag > 0:  # it stands for its conjugate too
                self.modes.append(Mode(complex(value), row, 2 * column[:, None]))
            elif value.imag == 0:
                self.modes.append(Mode(float(value.real), row.real, column.real[:, None]))


@lru_cache(maxsize=64)
def blocks_of(tableau: Tableau) -> list[Block]:
    """Return the stages in the smallest sets that can be solved for one after the other."""
    ends = [k for k in range(1, tableau.b.size + 1) if not tableau.a[:k, k:].any()]
    with np.errstate(all="ignore"):
        return [Block(tableau, slice(*pair)) for pair in zip([0, *ends], ends, strict=False)]


class NewtonMatrices:
    """The matrices of Newton's method and their factors, which may serve several steps.

    They are dropped once the further iterations that their age costs would have paid for new ones.

    Attributes
    ----------
    linearised : Linearised or None
    """

    def __init__(self) -> None:
        self.renew(None)

    def renew(self, linearised: Linearised | None) -> None:
        """Take other matrices."""
        self.linearised = linearised
        self._solvers: dict[complex, Solver] = {}
        self._fewest = math.inf
        self._wasted = 0.0

    def solve(self, shift: complex, rates: Complexes | Array) -> Complexes | Array:
        """Return the u of (M - shift·J) u = M·rates."""
        assert self.linearised
        if shift not in self._solvers:
            self._solvers = dict(list(self._solvers.items())[1 - MOST_FACTORS :])
            self._solvers[shift] = self.linearised.factors(shift)
        return self._solvers[shift](self.linearised.mass @ rates)

    def note(self, iterations: int) -> None:
        """Take in the iterations of a step."""
        self._fewest = min(self._fewest, iterations)
        self._wasted += iterations - self._fewest
        if self._wasted > JACOBIAN_COST:
            self.renew(None)


class ImplicitStep:
    """One step. Unless it is handed some matrices, it keeps nothing, so a run resumes exactly.

    Attributes
    ----------
    iterations : int
        Those of all stages so far.
    """

    def __init__(
        self, step: FrozenStep, t: float, y: Array, dt: float, kept: NewtonMatrices | None = None
    ) -> None:
        self._step = step
        self._weights = 1 / _sizes(step, y, dt)
        self._size = largest(np.abs(y).ravel() * self._weights)
        self._t = t
        self._y = np.asarray(y, dtype=float)
        self._dt = dt
        self.iterations = 0
        self._matrices = kept or NewtonMatrices()
        if not self._matrices.linearised:
            self._matrices.renew(step.linearised(t, self._y))

    def slopes(self, tableau: Tableau) -> Array:
        """Return the slopes of all stages, or raise `NoConvergenceError`."""
        slopes = np.zeros((tableau.b.size, self._y.size))
        for block in blocks_of(tableau):
            known = self._dt * block.earlier @ slopes[: block.stages.start]
            slopes[block.stages] = self.slopes_of(block, known)
        return slopes.reshape(-1, *self._y.shape)

    def slopes_of(self, block: Block, known: Array) -> Array:
        """Return the flat slopes of some stages, to whose states all else has added `known`."""
        increments = self._solve(block, known) if block.is_implicit else known
        if block.inverse is None:
            return self._rates(block, increments)
        # A stiff right-hand side would amplify what is left of the error.
        return np.asarray(block.inverse @ (increments - known) / self._dt)

    def _rates(self, block: Block, increments: Array) -> Array:
        times = [self._t + c * self._dt for c in block.c]
        states = self._y + increments.reshape(-1, *self._y.shape)
        return self._step.rates(times, states).reshape(increments.shape)

    def _solve(self, block: Block, known: Array) -> Array:
        increments = np.zeros_like(known)
        for _ in range(JACOBIANS):
            increments, has_converged = self._iterate(block, known, increments)
            if has_converged:
                return increments
            middle = self._y + increments.mean(axis=0).reshape(self._y.shape)
            self._matrices.renew(self._step.linearised(self._t + fmean(block.c) * self._dt, middle))
        raise NoConvergenceError(
            f"Newton's method does not converge for the stages of a step of {self._dt:.4g}"
        )

    def _iterate(self, block: Block, known: Array, increments: Array) -> tuple[Array, bool]:
        """Go on to round-off, since invariants would drift, or for as long as that gains."""
        weights = self._dt * block.a
        last = math.inf
        for _ in range(ITERATIONS):
            self.iterations += 1
            residuals = known - increments + weights @ self._rates(block, increments)
            change = self._correction(block, residuals)
            if last == math.inf:  # a field that starts from nothing shows its size only now
                self._allow_for(increments + change)
            error = largest(np.abs(change) * self._weights)
            if not error < last:
                return increments, error < NOISE
            increments = increments + change
            gain = error / last if last < math.inf else 0.5
            if error * gain <= (1 - gain) * EPSILON * self._size + TINY:
                return increments, True
            last = error
        return increments, last < NOISE

    def _allow_for(self, increments: Array) -> None:
        sizes = abs(increments).max(axis=0).reshape(np.atleast_2d(self._y).shape)
        reached = sizes.max(axis=1).repeat(sizes.shape[1]) if self._y.ndim > 1 else sizes.ravel()
        if (reached * self._weights > OUTGROWN).any():
            self._weights = 1 / np.fmax(1 / self._weights, reached)
            self._size = max(self._size, 1.0)

    def _correction(self, block: Block, residuals: Array) -> Array:
        change = np.zeros(residuals.shape)
        for value, to_mode, from_mode in block.modes:
            mode = self._matrices.solve(value * self._dt, to_mode.dot(residuals))
            change += (from_mode * mode).real
        return change


def _sizes(step: FrozenStep, y: Array, dt: float) -> Array:
    """Return for each entry the size of its field, or that of the terms whose round-off it gets."""
    scales = step.scales()
    sizes = np.atleast_2d(np.maximum(np.abs(y), scales)).max(axis=-1, keepdims=True)
    if np.ndim(y) == 1:  # it has no rows, so its scales are all that tells its fields apart
        return np.where(scales > 0, np.maximum(np.abs(y), scales), np.inf).ravel()
    if sizes.max() > sizes.min():
        noise = dt * np.abs(step.round_off()).max(axis=-1, keepdims=True)
        sizes = np.clip(noise / EPSILON, sizes, sizes.max())
    return np.repeat(sizes, np.size(y) // sizes.size)
