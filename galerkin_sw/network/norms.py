"""The sizes of states and of errors in a network, for all its pieces at once."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import TINY, Array
from ..integrators.error_norm import ErrorNorm, Norms
from ..water.long_steps import EVEN, METRES, OF_THE_DEPTH, SHALLOW, WaterAtPoints, norm_in_metres
from ..water.quantities import FILM
from .coupling.assembly import Assembly
from .coupling.pieces import Piece
from .coupling.programs import JointPrograms

#: The name under which the levels of all pools count as one field.
LEVEL = "level"


class NetworkNorms:
    """Treats the reaches as one channel, and the levels of the pools as one more field."""

    def __init__(self, assembly: Assembly, programs: JointPrograms) -> None:
        self._assembly = assembly
        self._programs = programs
        self._reaches = AllReaches(assembly) if assembly.pieces else None
        self._pools = AllPools(assembly) if assembly.pools else None

    def of(self, y: Array) -> Array:
        """Return the root mean squares of a state or a change. A pool's are for each m²."""
        found = self._reaches.norms(y) if self._reaches else np.empty(0)
        return _with_pools(found, self._pools.norms(y)) if self._pools else found

    def scales(self, y: Array) -> Array:
        """Return a typical size for each unknown, or 0 for an account."""
        scales = np.zeros(y.size)
        if self._reaches:
            self._reaches.set_scales(y, scales)
        if self._pools:
            self._pools.set_scales(y, scales, max(self._programs.wet().values(), default=0.0))
        return scales

    def near(self, t: float, y: Array) -> ErrorNorm:
        """Return the measure of errors near a state."""
        empty = np.empty(0)
        norm = ErrorNorm(lambda _: empty, empty, empty, (), np.inf, empty, False)
        concentrations: list[float] = []
        if self._reaches:
            self._programs.read(t, y)
            norm, concentrations = self._reaches.near(y)
        if not self._pools:
            return norm
        sizes, deepest = self._pools.near(y, concentrations)
        own = norm.usual.max(initial=min(METRES, OF_THE_DEPTH * deepest) + TINY)
        return norm._replace(
            sizes=lambda change: _with_pools(norm.sizes(change), sizes(change)),
            tolerance=np.append(norm.tolerance, own),
            usual=np.append(norm.usual, own),
            names=(*norm.names, LEVEL),
            units=np.append(norm.units, 1.0),
            cornered=self._pools.is_volume,  # a pool turns where a drowned structure reverses
        )


def _with_pools(of_reaches: Array, of_pools: Array) -> Array:
    return np.concatenate([of_reaches[:2], np.maximum(of_reaches[2:], of_pools[1:]), of_pools[:1]])


class AllReaches:
    """The quadrature points of all pieces, in one row."""

    def __init__(self, assembly: Assembly) -> None:
        self._pieces = pieces = assembly.pieces
        self._fields = ("eta", "q", *assembly.tracers)
        self._tracers = {name for p in pieces for name in p.layout.fields[p.water.tracers]}
        self._gravity = pieces[0].law.gravity
        probes = [piece.space.probes(piece.space.quadrature.x) for piece in pieces]
        self._of_levels = sparse.csr_array(sparse.block_diag(probes, "csr"))
        pairs = list(zip(pieces, probes, strict=True))
        blocks = [[_of_a_field(name, *pair) for pair in pairs] for name in self._fields]
        self._evaluation = sparse.vstack([sparse.block_diag(row) for row in blocks], "csr")
        self._end = assembly.span.start
        self._bed = self._of_levels @ np.concatenate([piece.bed for piece in pieces])
        weights = np.concatenate([piece.space.quadrature.weights for piece in pieces], axis=None)
        self._shares = weights / weights.sum()

        # For each entry of the pieces' arrays: its value on dry land, and its function's height.
        self._empty, self._heights = np.zeros((2, self._end))
        self._widths = []
        for piece in pieces:
            fields = piece.layout.coefficients(piece.of(self._empty))
            fields[0] = -piece.water.contents(fields)
            piece.layout.coefficients(piece.of(self._heights))[:] = piece.space.quadrature.heights
            row = piece.scheme.equations.names.get("width")
            self._widths.append(piece.scheme.work[row] if row else 1 + 0 * piece.space.quadrature.x)
        self._empty_at_points = self._evaluate(self._empty)[0]
        self._per_height = np.divide(1, self._heights, 0 * self._heights, where=self._heights > 0)
        rows = [(p, k) for p in pieces for k in range(len(p.layout.fields))]
        self._lengths = np.array([piece.layout.shape[1] for piece, _ in rows])
        self._row_starts = self._lengths.cumsum() - self._lengths
        self._field = np.array([k for _, k in rows])
        self._power = np.array([1.25 if piece.has_sections else 1.5 for piece, _ in rows])

    def norms(self, y: Array) -> Array:
        """Return the root mean square of each field over all reaches."""
        return np.sqrt(self._evaluate(y) ** 2 @ self._shares)

    def set_scales(self, y: Array, scales: Array) -> None:
        """Scale each piece by its most water, and by the flow that is critical in that."""
        heights = abs(y[: self._end] - self._empty) * self._heights
        own = np.maximum.reduceat(heights, self._row_starts)
        water = own[np.arange(own.size) - self._field]
        water = np.maximum(water, FILM * water.max() or FILM)
        critical = np.sqrt(self._gravity) * water**self._power
        sizes = np.where(self._field == 1, np.maximum(own, critical), np.where(own > 0, own, water))
        sizes = np.where(self._field == 0, water, sizes)
        scales[: self._end] = np.repeat(sizes, self._lengths) * self._per_height

    def near(self, y: Array) -> tuple[ErrorNorm, list[float]]:
        """Return the measure of a state that has been read, and its highest concentrations."""
        first, flow, *further = self._evaluate(y)
        storage = first - self._empty_at_points
        level = self._of_levels @ np.concatenate([piece.level for piece in self._pieces])
        width = np.concatenate(self._widths, axis=None)
        water = WaterAtPoints(level, self._bed, storage, width, flow, further)
        norm = norm_in_metres(water, self._gravity, self._fields, self._tracers, self._evaluate)
        return norm, [abs(content).max() / (storage.max() + TINY) for content in further]

    def _evaluate(self, y: Array) -> Array:
        return (self._evaluation @ y[: self._end]).reshape(len(self._fields), -1)


def _of_a_field(name: str, piece: Piece, probes: sparse.csr_array) -> sparse.csr_array:
    """Return the matrix that takes a piece's flat array to a field, which it may lack."""
    shape = probes.shape[0], piece.span.stop - piece.span.start
    if name not in piece.layout.fields:
        return sparse.csr_array(shape)
    shift = piece.layout.fields.index(name) * piece.layout.shape[1]
    return sparse.csr_array((probes.data, probes.indices + shift, probes.indptr), shape)


class AllPools:
    """The unknowns of all pools, with a row for each: its volume, and its contents.

    Attributes
    ----------
    is_volume : ndarray of bool
        Which of a state's unknowns are the volumes of pools.
    """

    def __init__(self, assembly: Assembly) -> None:
        self._pools = list(assembly.pools)
        self._start = assembly.span.start + 1
        columns = ([pool.basin.widest, pool.bed, pool.drying_depth] for pool in self._pools)
        self._widest, self._beds, self._drying_depths = np.array(list(columns)).T[..., None]
        self.is_volume = np.zeros(assembly.span.stop, dtype=bool)
        self.is_volume[[span.start for span in assembly.pools.values()]] = True

    def norms(self, y: Array) -> Array:
        """Return the largest of each unknown, over the area."""
        return abs(self._rows(y) / self._widest).max(axis=0)

    def set_scales(self, y: Array, scales: Array, depth: float) -> None:
        """Scale each pool by its volume, or by that of some depth."""
        own = abs(self._rows(y))
        floors = [p.basin.volume(p.bed + max(p.drying_depth, depth)) for p in self._pools]
        water = np.maximum(own[:, :1], np.transpose([floors]))
        self._rows(scales)[:] = np.hstack([water, np.where(own > 0, own, water)[:, 1:]])

    def near(self, y: Array, highest: list[float]) -> tuple[Norms, float]:
        """Return what measures a change in metres, and the greatest depth.

        A concentration is to be as accurate as the depth, beside the `highest` of the reaches.
        """
        contents = self._rows(y)
        pairs = zip(self._pools, contents[:, 0].tolist(), strict=True)
        surfaces = np.array([pool.basin.surface(volume) for pool, volume in pairs])
        levels, areas = surfaces.T[..., None]
        deepest = np.maximum(levels - self._beds, self._drying_depths).max()
        areas = np.maximum(areas, SHALLOW * self._widest)
        volumes = np.maximum(contents[:, :1], areas * self._drying_depths)
        concentrations = contents / volumes
        concentrations[:, 0] = 0.0
        most = np.maximum(abs(concentrations).max(axis=0), [0.0, *highest])
        weights = max(deepest, EVEN) / (volumes * most + 1e-100)
        weights[:, :1] = 1 / areas

        def sizes(change: Array) -> Array:
            own = self._rows(change)
            return (abs(own - concentrations * own[:, :1]) * weights).max(axis=0)

        return sizes, deepest

    def _rows(self, y: Array) -> Array:
        return y[self._start :].reshape(len(self._pools), -1)
