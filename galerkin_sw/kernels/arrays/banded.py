"""Symmetric positive definite band matrices, and their factors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from ..._immutable import cached_property
from ..._types import EPSILON, Array, Indices
from ...errors import InputError

#: The fill of a periodic matrix decays into subnormal numbers, which are slow, unless cut here.
NEGLIGIBLE = 1e-150

#: A diagonal entry beside which the rest of its row is nothing, in any units.
HEAVY = 1e80


@dataclass(frozen=True, eq=False)
class BandMatrix:
    """A matrix in LAPACK's lower band storage.

    Attributes
    ----------
    bands : ndarray
        ``bands[k, j]`` is the entry k below the diagonal in column j.
    order : ndarray or None
        The unknown that each column stands for, if they had to be reordered into a band.
    pinned : tuple of int
        Unknowns that every solution holds at zero.
    """

    bands: Array
    order: Indices | None
    pinned: tuple[int, ...] = ()

    @classmethod
    def of_entries(
        cls, rows: Indices, columns: Indices, values: Array, size: int, order: Indices | None
    ) -> Self:
        """Add up the entries of a symmetric matrix. Those above the diagonal are passed over."""
        if order is not None:
            places = np.argsort(order)
            rows = places[rows]
            columns = places[columns]
        lower = rows >= columns
        columns = columns[lower]
        below = (rows[lower] - columns).astype(np.intp)
        entries = (max(int(below.max()), 1) + 1) * size
        bands = np.bincount(below * size + columns, values[lower], entries)
        return cls(bands.reshape(-1, size).astype(float, copy=False), order)

    def lumped(self, marked: Array) -> Self:
        """Return the matrix whose couplings to marked unknowns are moved to the diagonal.

        A mark between 0 and 1 moves that share of them.
        """
        kept = 1.0 - (marked if self.order is None else marked[self.order])
        bands = self.bands.copy()
        for k in range(1, len(bands)):
            moved = bands[k, :-k] * (1 - kept[k:] * kept[:-k])
            bands[k, :-k] -= moved
            bands[0, k:] += moved
            bands[0, :-k] += moved
        return replace(self, bands=bands)

    def as_sparse(self) -> sparse.csr_array:
        """Return the whole matrix, with the unknowns in their own order, and none pinned."""
        below, columns = np.nonzero(self.bands)
        values = self.bands[below, columns]
        order = np.arange(self.bands.shape[1]) if self.order is None else self.order
        rows = order[columns + below]
        own = order[columns]
        mirrored = below > 0
        places = np.append(rows, own[mirrored]), np.append(own, rows[mirrored])
        size = self.bands.shape[1]
        return sparse.csr_array((np.append(values, values[mirrored]), places), (size, size))

    def column_of(self, unknown: int) -> int:
        """Return the column of the bands that stands for an unknown."""
        return unknown if self.order is None else int(np.argmax(self.order == unknown))

    def with_held(self, held: Iterable[int]) -> Self:
        """Return the matrix in which some unknowns are their loads over `HEAVY`, come what may."""
        bands = self.bands.copy()
        bands[0, [self.column_of(unknown) for unknown in held]] = HEAVY
        return replace(self, bands=bands)

    def with_pinned(self, pinned: tuple[int, ...]) -> Self:
        """Return the matrix of the subspace in which some unknowns are zero."""
        return replace(self, pinned=pinned)

    @cached_property
    def pinned_columns(self) -> list[int]:
        """The columns of the pinned unknowns."""
        if self.order is None:
            return list(self.pinned)
        return np.flatnonzero(np.isin(self.order, self.pinned)).tolist()

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """The bands of L and the inverse of D in L D Lᵀ. That inverse is 0 at pinned unknowns."""
        bands = self.bands.copy(order="F")
        for j in self.pinned_columns:
            k = np.arange(1, min(j + 1, len(bands)))
            bands[1:, j] = bands[k, j - k] = 0.0
        factor, failure = lapack.dpbtrf(bands, lower=True, overwrite_ab=True)
        # Of a singular matrix, round-off may leave a pivot that is just above zero.
        noise = 10 * EPSILON * bands.shape[1] * self.bands[0]
        if failure or not (factor[0] ** 2 > noise).all():
            raise InputError(
                "The mass matrix is not positive definite in double precision. Lower the degree, "
                "even out the mesh, or check that the element's functions are independent and "
                "that any mass_form is positive."
            )
        scale = 1 / factor[0] ** 2
        scale[self.pinned_columns] = 0.0
        factor /= factor[0].copy()
        factor[np.abs(factor) < NEGLIGIBLE] = 0.0
        return factor, scale

    def times(self, x: Array) -> Array:
        """Return the product with a vector, whatever is pinned."""
        ordered = x if self.order is None else x[self.order]
        product = blas.dsbmv(len(self.bands) - 1, 1.0, self.bands, ordered, lower=True)
        if self.order is not None:
            product[self.order] = product.copy()
        return np.asarray(product)

    def solve(self, load: Array) -> Array:
        """Return the solution for one right-hand side."""
        lower, scale = self.factors
        width = len(lower) - 1
        # With a unit diagonal no division lies on the chain of dependent operations.
        x = load if self.order is None else load[self.order]
        x = blas.dtbsv(width, lower, x, lower=True, diag=True) * scale
        x = blas.dtbsv(width, lower, x, lower=True, diag=True, trans=True, overwrite_x=True)
        if self.order is not None:
            x[self.order] = x.copy()
        return np.asarray(x)


def narrow_order(dofs: Indices, size: int) -> Indices | None:
    """Order the unknowns into a band, if they are not. A periodic band doubles in width."""
    if (dofs.max(axis=0) - dofs.min(axis=0)).max() < len(dofs):
        return None
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    cells = np.broadcast_to(np.arange(dofs.shape[1]), dofs.shape)
    touches = sparse.csr_matrix((np.ones(dofs.size, bool), (dofs.ravel(), cells.ravel())))
    order = reverse_cuthill_mckee((touches @ touches.T).tocsr(), symmetric_mode=True)
    return np.array(order[:size], dtype=np.int64)
