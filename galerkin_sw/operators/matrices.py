"""The sparse matrices of M y' = L(t, y), for any operator whose terms are local."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from .._types import TINY, Array, Indices
from ..errors import InputError
from ..integrators.differences import FORWARD_STEP
from ..integrators.eigenvalues import irregular
from ..spaces.space import Space, around
from .layout import Layout

#: The errors of the differences in a row, as a multiple of one second difference.
DOUBT = 10.0

#: The share of a product that the band of a Jacobian may miss. A conserved quantity then drifts by
#: about as little as the errors of the differences make it.
MISFIT = 1e-7

#: The most entries of a Jacobian, which are those of 2,000 unknowns. A step then takes a second.
MOST_ENTRIES = 4e6


class Sparsity:
    """Which unknowns are coupled, and a colouring in which no two of a colour meet in any row.

    All of a colour can be nudged at once, so the Jacobian takes a number of calls that does not
    grow with the mesh (Curtis, Powell and Reid, 1974).

    Parameters
    ----------
    layout : Layout
    reaches : sequence of int
        For each field, the cells beside its own whose integrals may depend on an unknown.

    Attributes
    ----------
    reach : int
        The longest.
    pattern : sparse array
        That of a field with the longest reach.
    whole : sparse array
        That of a flat state.
    """

    def __init__(self, layout: Layout, reaches: Sequence[int]) -> None:
        self.reach = max(reaches)
        self._layout = layout
        space = layout.space
        length = layout.shape[1]
        patterns = {reach: _pattern(space, reach) for reach in set(reaches)}
        colourings = {reach: _colours(space, pattern) for reach, pattern in patterns.items()}
        self.pattern = patterns[max(reaches)].copy()

        # No two fields share a colour.
        self._colours = np.array([colourings[reach] for reach in reaches])
        counts = self._colours.max(axis=1) + 1
        self._colours += (np.cumsum(counts) - counts)[:, None]
        self._count = int(counts.sum())

        for pattern in patterns.values():
            pattern.resize((length, length))
        blocks = [[patterns[reach] for reach in reaches]] * len(reaches)
        whole = sparse.csr_array(sparse.bmat(blocks))
        whole.sum_duplicates()
        rows = np.repeat(np.arange(whole.shape[0]), np.diff(whole.indptr))
        self._field, unknown = np.divmod(whole.indices, length)
        self._places = rows * self._count + self._colours[self._field, unknown]
        self._heights = space.quadrature.heights[unknown]
        self.whole = whole

    def jacobian(
        self, y: Array, sizes: Array, changes: Callable[[Array], Array]
    ) -> sparse.csr_array:
        """Return ∂L/∂y. `changes` turns a stack of states into columns of L less that of y."""
        layout = self._layout
        size = layout.space.size
        heights = layout.space.quadrature.heights
        nudges = FORWARD_STEP * sizes

        states = np.tile(y, (self._count, 1, 1))
        for field, nudge in enumerate(nudges):
            states[self._colours[field], field, np.arange(size)] += nudge / heights
        found = changes(states).take(self._places)
        return with_entries(self.whole, found * self._heights / nudges.take(self._field))


class Band:
    """A `Sparsity` that is widened until it holds the Jacobian of some operator, given by name."""

    def __init__(self, layout: Layout, reaches: Sequence[int], name: str) -> None:
        self.sparsity = Sparsity(layout, reaches)
        self._layout = layout
        self._name = name

    def jacobian(
        self, y: Array, sizes: Array, changes: Callable[[Array], Array], may_reach_further: bool
    ) -> sparse.csr_array:
        """Return ∂L/∂y. The band is checked only if L `may_reach_further` than it has so far."""
        jacobian = self.sparsity.jacobian(y, sizes, changes)
        while may_reach_further and _misfit(self._layout, jacobian, y, sizes, changes) > MISFIT:
            if not self._widen():
                break
            jacobian = self.sparsity.jacobian(y, sizes, changes)
        return jacobian

    def _widen(self) -> bool:
        """Take a wider band, and tell whether there is one. Refuse one that is too large."""
        layout = self._layout
        cells = layout.space.cells
        if self.sparsity.reach >= cells:
            return False
        reach = min(3 * self.sparsity.reach + 1, cells)
        unknowns = math.prod(layout.shape)
        if unknowns**2 * min(2 * reach / cells, 1) > MOST_ENTRIES:
            raise InputError(
                f"{self._name} couples unknowns that are over {self.sparsity.reach} cells apart, "
                f"as a solve or an integral in its rates does. With {unknowns:,} unknowns its "
                "Jacobian is too large to find by differences. Override jacobian(t, y), or take "
                "fewer cells or an explicit method."
            )
        self.sparsity = Sparsity(layout, [reach] * len(layout.fields))
        return True


def _misfit(
    layout: Layout,
    jacobian: sparse.csr_array,
    y: Array,
    sizes: Array,
    changes: Callable[[Array], Array],
) -> float:
    """Return the share of a product with an irregular vector that a Jacobian gets wrong.

    That is judged for each equation apart, and without what its round-off or its kinks explain.
    """
    heights = layout.space.quadrature.heights
    nudge = np.zeros(y.shape)
    directions = irregular(sizes.size * heights.size).reshape(sizes.size, -1)
    layout.coefficients(nudge)[:] = FORWARD_STEP * sizes[:, None] * directions / heights
    ahead, behind = changes(np.array([y + nudge, y - nudge])).T
    found = jacobian @ nudge.ravel()
    wrong, doubt, whole = (
        (np.abs(layout.coefficients(values.reshape(y.shape))) / heights).max(axis=1)
        for values in (found - ahead, ahead + behind, ahead)
    )
    return float(np.max(np.nan_to_num((wrong - DOUBT * doubt) / (whole + TINY))))


def checked_matrix(matrix: object, size: int) -> sparse.csr_array:
    """Return a matrix that an override may have given in any format, if it has the right shape."""
    result = matrix if isinstance(matrix, sparse.csr_array) else sparse.csr_array(matrix)
    if result.shape != (size, size):
        raise InputError(
            f"mass_matrix and jacobian must be {size} by {size}, to act on y.ravel(), but one has "
            f"the shape {result.shape}."
        )
    result.sum_duplicates()
    return result


def with_entries(matrix: sparse.csr_array, entries: Array) -> sparse.csr_array:
    """Return a new matrix of the same pattern, far sooner than SciPy's constructor would."""
    twin = copy.copy(matrix)
    twin.data = entries
    twin.indices = matrix.indices.copy()
    twin.indptr = matrix.indptr.copy()
    return twin


def lumped(matrix: sparse.csr_array, marks: Array) -> sparse.csr_array:
    """Return a matrix as `BandMatrix.lumped` does, in the same pattern."""
    rows = np.repeat(np.arange(marks.size), np.diff(matrix.indptr))
    kept = matrix.data * (1 - marks[rows]) * (1 - marks[matrix.indices])
    kept[rows == matrix.indices] += np.bincount(rows, matrix.data - kept, marks.size)
    return with_entries(matrix, kept)


def with_identity_rows(matrix: sparse.csr_array, rows: list[int], extra: int) -> sparse.csr_array:
    """Return a field's matrix with the identity in some rows, and in `extra` further ones."""
    size = matrix.shape[0] + extra
    matrix = matrix.copy()
    matrix.resize((size, size))
    is_plain = np.arange(size) >= size - extra
    is_plain[rows] = True
    kept, ones = (
        sparse.dia_array((1.0 * d[None], [0]), (size, size)) for d in (~is_plain, is_plain)
    )
    return sparse.csr_array(kept @ matrix + ones)


def matrix_behind(
    solve: Callable[[Array], Array], shape: tuple[int, int], sparsity: Sparsity
) -> list[sparse.csr_array]:
    """Return each field's matrix from what solves with it, if it has the pattern of a mass matrix.

    Each row follows by least squares from a few loads and their solutions. A row that a solve
    holds at zero comes out as nonsense, and has to be replaced.
    """
    pattern = sparsity.pattern
    counts = np.diff(pattern.indptr)
    is_entry = np.arange(counts.max()) < counts[:, None]
    columns = np.zeros(is_entry.shape, dtype=np.intp)
    columns[is_entry] = pattern.indices
    loads = np.random.default_rng(0).normal(size=(counts.max() + 4, *shape))
    solutions = np.array([solve(load.copy()) for load in loads])

    matrices = []
    for load, solution in zip(loads.swapaxes(0, 1), solutions.swapaxes(0, 1), strict=True):
        known = (solution[:, columns] * is_entry).swapaxes(0, 1)
        wanted = load[:, : counts.size].T[..., None]
        rows = np.linalg.pinv(known) @ wanted
        is_free = solution[:, : counts.size].any(axis=0)
        if not np.abs(known @ rows - wanted)[is_free].max() < 1e-6:
            raise InputError(
                "solve_mass does not solve with a band matrix for each field, so that matrix "
                "cannot be found. Override mass_matrix as well, or give it in mass_forms."
            )
        entries = rows[..., 0][is_entry], pattern.indices, pattern.indptr
        matrices.append(sparse.csr_array(entries, pattern.shape))
    return matrices


def _pattern(space: Space, reach: int) -> sparse.csr_array:
    dofs = space.quadrature.cells.dofs
    others = dofs
    if reach:
        cells = around(space, np.arange(space.cells, dtype=float), reach).astype(np.intp)
        others = np.vstack([dofs[:, side] for side in cells.T])
    rows, columns = (part.ravel() for part in np.broadcast_arrays(dofs[:, None], others))
    pattern = sparse.csr_array((np.ones(rows.size), (rows, columns)), (space.size, space.size))
    pattern.sum_duplicates()
    return pattern


def _colours(space: Space, pattern: sparse.csr_array) -> Indices:
    """Put the unknowns in order along x, and count round in stretches that no row spans."""
    size = space.size
    dofs = space.quadrature.cells.dofs
    angles = (2 if space.periodic else 0.5) * np.pi * (np.arange(space.cells) + 0.5) / space.cells
    sines, cosines = (
        np.bincount(dofs.ravel(), np.tile(f(angles), len(dofs))) for f in (np.sin, np.cos)
    )
    ranks = np.argsort(np.argsort(np.arctan2(sines, cosines), kind="stable"))
    rows, columns = pattern.nonzero()
    distances = np.abs(ranks[rows] - ranks[columns])
    reach = int(np.minimum(distances, size - distances).max())
    stretches = max(size // (2 * reach + 1), 1)
    starts = np.arange(stretches) * size // stretches
    return np.asarray(ranks - starts[np.searchsorted(starts, ranks, side="right") - 1])
