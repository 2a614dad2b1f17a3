"""The sizes of states and of errors in a network."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._types import TINY, Array
from ..integrators.error_norm import ErrorNorm
from ..water.long_steps import EVEN, METRES, OF_THE_DEPTH, SHALLOW
from .coupling.assembly import Assembly
from .coupling.pieces import Piece, wet

#: The name under which the levels of all pools count as one field.
LEVEL = "level"


class Norms:
    """Takes for each field the largest of any piece. The pools' levels are one more field."""

    def __init__(self, assembly: Assembly) -> None:
        self._pieces = pieces = assembly.pieces
        self._pools = list(assembly.pools)
        fields = dict.fromkeys(name for piece in pieces for name in piece.layout.fields)
        self._names = (*fields, *[LEVEL] * bool(self._pools))
        self._rows = {p: [self._names.index(name) for name in p.layout.fields] for p in pieces}
        self._of_pools = slice(assembly.span.start + 1, None)
        self._rows_of_pools = [-1, *map(self._names.index, assembly.tracers)]
        self._widest = np.array([[pool.basin.widest] for pool in self._pools])

    def of(self, y: Array) -> Array:
        """Return the root mean squares of a state or a change. A pool's are for each m²."""
        each = {piece: piece.system.norms(piece.of(y)) for piece in self._pieces}
        return self._largest(each, abs(self._in_pools(y) / self._widest) if self._pools else None)

    def near(self, t: float, y: Array) -> ErrorNorm:
        """Return the measure of errors near a state. A dry piece has no scale, and is left out."""
        norms = {piece: piece.system.error_norm(t, piece.of(y)) for piece in self._pieces}
        each = {p: norms[p] for p in wet({p: float((p.level - p.bed).max()) for p in norms})}
        tolerance = self._largest({piece: norm.tolerance for piece, norm in each.items()}) + TINY
        usual = self._largest({piece: norm.usual for piece, norm in each.items()}) + TINY
        per_unit = {piece: 1 / np.add(norm.units, TINY) for piece, norm in each.items()}
        units = 1 / (self._largest(per_unit) + TINY)
        if self._pools:
            weights, concentrations, deepest = self._weights(y)
            own = min(METRES, OF_THE_DEPTH * deepest) + TINY
            tolerance[-1] = usual[-1] = max(own, usual.max())
            units[-1] = 1.0

        def sizes(change: Array) -> Array:
            found = {piece: norm.sizes(piece.of(change)) for piece, norm in each.items()}
            if not self._pools:
                return self._largest(found)
            own = self._in_pools(change)
            return self._largest(found, abs(own - concentrations * own[:, :1]) * weights)

        return ErrorNorm(sizes, tolerance, usual, self._names, np.inf, units, False)

    def _weights(self, y: Array) -> tuple[Array, Array, float]:
        """Return what makes metres of a pool's errors, its concentrations, and the most depth."""
        contents = self._in_pools(y)
        pairs = list(zip(self._pools, contents[:, 0].tolist(), strict=True))
        levels, areas = np.transpose([pool.basin.surface(volume) for pool, volume in pairs])
        deepest = max((levels - [pool.bed for pool in self._pools]).max(), 0.0)
        areas = np.maximum(areas[:, None], SHALLOW * self._widest)
        volumes = np.maximum(contents[:, :1], areas * [[pool.dregs] for pool in self._pools])
        concentrations = contents / volumes
        concentrations[:, 0] = 0.0

        # A concentration is to be as accurate, beside its highest anywhere, as the depth.
        highest = abs(concentrations).max(axis=0)
        for piece, rows in self._rows.items():
            fields = piece.layout.coefficients(piece.of(y))
            for row, values in zip(rows[2:], fields[2:], strict=True):
                k = self._rows_of_pools.index(row)
                most = abs(values).max() / (piece.water.contents(fields).max() + TINY)
                highest[k] = max(highest[k], most)
        weights = max(deepest, EVEN) / (volumes * highest + 1e-100)
        weights[:, :1] = 1 / areas
        return weights, concentrations, deepest

    def _in_pools(self, y: Array) -> Array:
        return y[self._of_pools].reshape(len(self._pools), -1)

    def _largest(self, of_pieces: Mapping[Piece, Array], of_pools: Array | None = None) -> Array:
        largest = np.zeros(len(self._names))
        for piece, values in of_pieces.items():
            rows = self._rows[piece]
            largest[rows] = np.maximum(largest[rows], values)
        if of_pools is not None:
            rows = self._rows_of_pools
            largest[rows] = np.maximum(largest[rows], of_pools.max(axis=0))
        return largest
