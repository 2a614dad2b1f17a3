"""Symmetric positive definite band matrices, assembled from cells and factorised once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from .._types import Array, Indices
from ..errors import InputError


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
    def gram(cls, table: Array, weights: Array, dofs: Indices) -> Self:
        """Assemble the inner products of functions tabulated as (point, function, cell)."""
        size = int(dofs.max()) + 1
        order = None
        if np.ptp(dofs, axis=0).max() >= len(dofs):
            order = _narrow_order(dofs, size)
            dofs = np.argsort(order)[dofs]
        entries = (int(np.ptp(dofs, axis=0).max()) + 1) * size
        bands = np.zeros(entries)
        for i, columns in enumerate(dofs):
            products = np.einsum("qjc,qc->jc", table, table[:, i] * weights)
            lower = dofs >= columns
            places = (dofs - columns) * size + columns
            bands += np.bincount(places[lower], products[lower], entries)
        return cls(bands.reshape(-1, size), order)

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
        if failure:
            raise InputError(
                "The mass matrix is singular in double precision. Lower the degree, even out the "
                "mesh, or check that the element's functions are independent."
            )
        scale = 1 / factor[0] ** 2
        scale[self.pinned_columns] = 0.0
        factor /= factor[0].copy()
        # The fill of a periodic matrix decays into subnormal numbers, which are slow.
        factor[np.abs(factor) < 1e-150] = 0.0
        return factor, scale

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


def _narrow_order(dofs: Indices, size: int) -> Indices:
    """Order the unknowns into a band. A periodic ring folds into one of twice the width."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    cells = np.broadcast_to(np.arange(dofs.shape[1]), dofs.shape)
    touches = sparse.csr_matrix((np.ones(dofs.size, bool), (dofs.ravel(), cells.ravel())))
    order = reverse_cuthill_mckee((touches @ touches.T).tocsr(), symmetric_mode=True)
    return np.array(order[:size], dtype=np.int64)
