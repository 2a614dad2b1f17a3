"""The mass matrix and the Jacobian of a network."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import TINY, Array, Indices
from ..integrators.differences import FORWARD_STEP
from ..integrators.linearised import BudgetRows, Linearised
from ..operators.balance_law import part_of
from ..operators.matrices import with_entries
from ..water.long_steps import LongSteps
from .coupling.assembly import Assembly
from .coupling.banks import Bank
from .coupling.links import Link
from .coupling.pieces import Piece
from .coupling.places import GivenLevel, Pool
from .coupling.ports import Port

#: The account of an unknown that can bring no water into the network.
NO_ACCOUNT = -1


class Cluster(NamedTuple):
    """Unknowns that a node or a structure reads, the equations that it acts on, and if it leaks."""

    columns: list[int]
    rows: list[int]
    is_open: bool


class Matrices:
    """Finds the Jacobian by differences of the whole network, with its nodes solved anew each time.

    Its pattern is that of the pieces, and a full block for each `Cluster`. Unknowns that meet in
    no row are nudged together, so the number of calls does not grow with the network.
    """

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._of_nodes = sparse.csr_array(sparse.eye(assembly.rates.size))
        blocks = [piece.system.band.sparsity.whole for piece in assembly.pieces]
        self._within = sparse.csc_array(sparse.block_diag([*blocks, self._of_nodes]))
        clusters = list(self._clusters())
        self._pattern = self._with(clusters)
        self._rows = np.repeat(np.arange(assembly.span.stop), np.diff(self._pattern.indptr))
        self._colours = _colours(self._pattern)
        self._places = self._rows * (self._colours.max() + 1) + self._colours[self._pattern.indices]
        self._ones, self._accounts = self._water_and_accounts(clusters)
        self._masses: Sequence[sparse.csr_array] | None = None
        self._plain: dict[Piece, sparse.csr_array] = {}

    def plain_mass(self, piece: Piece) -> sparse.csr_array:
        """Return the mass of a piece with no shores. It serves a dry one too."""
        if piece not in self._plain:
            mass = piece.scheme.mass
            self._plain[piece] = mass.whole([matrix.as_sparse() for matrix in mass.of_fields])
        return self._plain[piece]

    def at(
        self,
        y: Array,
        scales: Array,
        masses: Sequence[sparse.csr_array],
        dry: Sequence[Piece],
        rates: Callable[[Array], Array],
    ) -> Linearised:
        """Return the matrices at a state. `rates` gives those of a stack of states."""
        if self._masses is None or any(
            a is not b for a, b in zip(masses, self._masses, strict=True)
        ):
            self._masses = masses
            self._mass = sparse.csr_array(sparse.block_diag([*masses, self._of_nodes], "csr"))
        is_wet = np.ones(y.size)
        for piece in dry:
            is_wet[piece.span] = 0.0
        nudges = FORWARD_STEP * scales * is_wet
        states = np.tile(y, (self._colours.max() + 2, 1))
        states[1 + self._colours, np.arange(y.size)] += nudges
        found = rates(states)
        changes = (self._mass @ (found[1:] - found[0]).T).take(self._places)
        per_nudge = np.divide(1.0, nudges, out=np.zeros(y.size), where=nudges > 0)
        entries = changes * per_nudge.take(self._pattern.indices) * is_wet.take(self._rows)
        budget = partial(self._budget_rows, self._ones * is_wet)
        return Linearised(self._mass, with_entries(self._pattern, entries), budget)

    def _budget_rows(self, ones: Array, jacobian: sparse.csr_array) -> BudgetRows:
        """Take the sum of a column for the water that its unknown brings in, as a channel does."""
        columns = jacobian.indices
        weights = ones.take(self._rows)
        gains = np.bincount(columns, weights * jacobian.data, ones.size)
        is_closed = self._accounts == NO_ACCOUNT
        shares = gains * is_closed / (np.bincount(columns, weights * weights, ones.size) + TINY)
        kept = with_entries(jacobian, jacobian.data - weights * shares.take(columns))
        unknowns, rows = self._open
        return BudgetRows(kept, unknowns, with_entries(rows, gains.take(rows.indices)))

    def _water_and_accounts(self, clusters: Sequence[Cluster]) -> tuple[Array, Indices]:
        """Return the flat state whose water is 1, and the account that each unknown may change."""
        assembly = self._assembly
        ones = np.zeros(assembly.span.stop)
        accounts = np.full(ones.size, NO_ACCOUNT)
        for cluster in clusters:
            if cluster.is_open:
                accounts[cluster.columns] = assembly.span.start
        for span in assembly.pools.values():
            ones[span.start] = 1.0
        for piece in assembly.pieces:
            long_steps = part_of(piece.law, LongSteps)
            ones[piece.span] = long_steps.ones
            for entry, is_its in enumerate(long_steps.accounts[:-1]):
                column = piece.span.start + piece.layout.budget_column(entry)
                accounts[piece.span][is_its > 0] = column

        columns = np.flatnonzero(accounts != NO_ACCOUNT)
        unknowns, rows = np.unique(accounts[columns], return_inverse=True)
        shape = unknowns.size, ones.size
        self._open = unknowns, sparse.csr_array((np.ones(rows.size), (rows, columns)), shape)
        return ones, accounts

    def _clusters(self) -> Iterator[Cluster]:
        assembly = self._assembly
        for group in assembly.groups:
            yield self._cluster(group.ports, group.links)
        for port in assembly.ports:
            if port.node in assembly.pools:
                yield self._cluster([port], [])
        for link in assembly.links:
            yield self._cluster([], [link])
        for pool, span in assembly.pools.items():
            own = list(range(span.start, span.stop))
            yield Cluster(own, own, pool.is_fed)

    def _cluster(self, ports: Sequence[Port], links: Sequence[Link]) -> Cluster:
        columns = [k for port in ports for k in port.piece.unknowns(port.dofs)]
        rows: list[int] = self._within[:, columns].indices.tolist() if columns else []
        places = [port.node for port in ports] + [side for link in links for side in link.sides]
        for place in places:
            if isinstance(place, Pool):
                span = self._assembly.pools[place]
                columns += range(span.start, span.stop)
                rows += range(span.start, span.stop)
            elif isinstance(place, Bank):
                columns += place.piece.unknowns(place.inside.dofs)
                rows += place.piece.unknowns(place.dofs)
        is_open = any(isinstance(place, GivenLevel) for place in places)
        return Cluster(sorted(set(columns)), sorted(set(rows)), is_open)

    def _with(self, clusters: Sequence[Cluster]) -> sparse.csr_array:
        listed = self._within.tocoo()
        is_unknown = listed.row != self._assembly.span.start
        rows = [listed.row[is_unknown], *(np.repeat(c.rows, len(c.columns)) for c in clusters)]
        columns = [listed.col[is_unknown], *(np.tile(c.columns, len(c.rows)) for c in clusters)]
        places = tuple(np.concatenate(each).astype(np.int32) for each in (rows, columns))
        pattern = sparse.csr_array((np.ones(places[0].size), places), listed.shape)
        pattern.sum_duplicates()
        return pattern


def _colours(pattern: sparse.csr_array) -> Indices:
    """Give each column in turn the first colour that none has with which it shares a row."""
    meetings = sparse.csr_array(pattern.T @ pattern)
    colours = np.full(pattern.shape[1], -1)
    for column in range(colours.size):
        taken = colours[meetings.indices[meetings.indptr[column] : meetings.indptr[column + 1]]]
        colours[column] = np.bincount(taken + 1, minlength=taken.size + 2)[1:].argmin()
    return colours
