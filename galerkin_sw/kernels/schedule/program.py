"""A list of operations on a workspace, which one compiled loop can carry out."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Indices
from .. import compiler
from ..arrays.banded import HEAVY, BandMatrix
from .operations import (
    Access,
    Assemble,
    Factorise,
    Factors,
    Fill,
    GoBack,
    InPython,
    Operation,
    Product,
    Solve,
)
from .passes import Scalars, Stencil, Sweep, Terms
from .workspace import On, Points, Row, Workspace, address

Formulas = Callable[[Points], Terms]
Physics = Iterable[Callable[..., object]]


class Condition(NamedTuple):
    """That a number is nonzero, or if that is not `wanted`, zero."""

    number: str
    wanted: bool


class Entry(NamedTuple):
    """An operation, which is carried out if all its conditions hold when its turn comes.

    Those are numbers of its own workspace, so a program may join the entries of several.
    """

    operation: Operation
    conditions: tuple[Condition, ...]
    author: str
    work: Workspace


class Program:
    """Operations on the rows of a workspace, in order.

    A formula is a function of `w` that returns a dict of results. It is traced and compiled,
    unless one of the methods that it calls, its `physics`, is not `traceable`. With `within`,
    the name of a row, it may skip the stretches where that row is zero.
    """

    def __init__(self, work: Workspace) -> None:
        self.work = work
        self.entries: list[Entry] = []
        self._conditions: tuple[Condition, ...] = ()
        self._table: Indices | None = None
        self._calls: dict[Operation, Any] = {}
        self._edition = 0

    def sweep(self, formula: Formulas, physics: Physics = (), within: str | None = None) -> None:
        """Apply a formula at the quadrature points.

        The key (row, 0) adds the integrals against the basis to a row of coefficients, and
        (row, 1) those against its slopes. A row on cells or a number is set to the maximum.
        """
        self.add(Sweep(self.work, formula, physics, within))

    def stencil(
        self, on: On, formula: Formulas, physics: Physics = (), within: str | None = None
    ) -> None:
        """Apply a formula at each coefficient, cell or node. A number is set to the maximum."""
        self.add(Stencil(on, self.work, formula, physics, within))

    def scalars(self, formula: Formulas, physics: Physics = ()) -> None:
        """Apply a formula once. It sets numbers, and with the key (row, k) adds to an entry."""
        self.add(Scalars(self.work, formula, physics))

    def fill(self, row: str, value: float = 0.0) -> None:
        """Set a row to a number."""
        self.add(Fill(self.work[row], value, [row]))

    def multiply(
        self,
        matrix: sparse.csr_array,
        row: str,
        target: Row,
        weights: Row | None = None,
        adds: bool = False,
    ) -> None:
        """Set a row to a constant matrix times another, or add that to it. Then weight it."""
        self.add(Product(matrix, self.work.rows[row], target, weights, adds))

    def solve(self, rows: Sequence[str], factors: Sequence[Factors]) -> None:
        """Turn loads into coefficients, each row with its own matrix."""
        for k in range(0, len(rows), 2):  # two chains of dependent operations cost as much as one
            self.add(Solve([self.work.rows[row] for row in rows[k : k + 2]], factors[k : k + 2]))

    def lump(self, matrix: BandMatrix, marks: str) -> Factors:
        """Factorise a matrix whose couplings to the marked unknowns are moved to its diagonal."""
        factors = Factors(matrix, is_lumped=True)
        self.add(Factorise(factors, matrix.bands, self.work.rows[marks]))
        return factors

    def assemble(self, like: BandMatrix, *weights: str, held: Iterable[int] = ()) -> Factors:
        """Factorise the matrix of ∫ a·u·v + b·(u·v)' + c·u'·v', from three rows on points.

        The `held` unknowns are as in `BandMatrix.with_held`.
        """
        factors = Factors(like)
        assemble = Assemble(self.work, like, [self.work.rows[name] for name in weights])
        factors.bands = assemble.bands
        self.add(assemble)
        for unknown in held:
            self.add(Fill(assemble.bands[0, like.column_of(unknown) :][:1], HEAVY, []))
        self.add(Factorise(factors, assemble.bands, None))
        return factors

    def call(self, function: Callable[[], object], access: Access | None = None) -> None:
        """Call a Python function, which may read and write any rows unless `access` says which."""
        self.add(InPython(function, access))

    def add(self, operation: Operation) -> None:
        """Append any operation."""
        self.entries.append(Entry(operation, self._conditions, self.work.author, self.work))

    def extend(self, *others: "Program") -> None:
        """Append the operations that other programs have by now. Their own conditions stay."""
        for other in others:
            for operation, conditions, author, work in other.entries:
                self.entries.append(Entry(operation, self._conditions + conditions, author, work))

    @contextmanager
    def when(self, number: str, wanted: bool = True) -> Iterator[None]:
        """Make what is appended meanwhile depend on a number being nonzero, or else zero.

        Such blocks nest.
        """
        outer = self._conditions
        self._conditions = (*outer, Condition(number, wanted))
        try:
            yield
        finally:
            self._conditions = outer

    @contextmanager
    def repeated_while(self, number: str) -> Iterator[None]:
        """Carry out what is appended meanwhile once, and again as long as a number is nonzero."""
        start = len(self.entries)
        yield
        with self.when(number):
            self.add(GoBack(len(self.entries) - start))

    @contextmanager
    def first(self, after: Container[Operation] = ()) -> Iterator[None]:
        """Put what is appended meanwhile ahead of all that the program has, but for some of it."""
        places = (k + 1 for k, entry in enumerate(self.entries) if entry.operation in after)
        place = max(places, default=0)
        later = self.entries[place:]
        self.entries = self.entries[:place]
        try:
            yield
        finally:
            self.entries += later

    def run(self) -> None:
        """Carry out the operations."""
        entries = self.entries
        if self._edition != self.work.edition:
            self._edition = self.work.edition
            if [entry for entry in entries if entry.operation.renew(entry.work.edition)]:
                self._table = None
        if not self.work.compiled:
            self._interpret()
            return
        if self._table is None:
            self._calls = {}
            self._table = self._tabulate()
            self._drive = compiler().drive
        # The loop comes back for what needs Python, and for what is now needed for the first time.
        place = self._drive(self._table, 0)
        while place < len(entries):
            operation = entries[place].operation
            if operation.call:
                self._table[place, :2] = self._words(operation)
            else:
                operation.run()
                place += 1
            place = self._drive(self._table, place)

    def _interpret(self) -> None:
        place = 0
        while place < len(self.entries):
            operation, conditions, _, work = self.entries[place]
            place += 1
            if not all(bool(work[number][0]) == wanted for number, wanted in conditions):
                continue
            if isinstance(operation, GoBack):
                place -= operation.count + 1
            else:
                operation.run()

    def _tabulate(self) -> Indices:
        """Return a row for each entry: its kernel, the kernel's arguments, and its conditions."""
        width = 2 + 2 * max((len(entry.conditions) for entry in self.entries), default=0)
        words: list[int] = []
        for operation, conditions, _, work in self.entries:
            if isinstance(operation, GoBack):
                words += -operation.count, 0
            else:
                words += (0, 0) if conditions else self._words(operation)
            for number, wanted in conditions:
                words += address(work[number]), wanted
            words += [0] * (-len(words) % width)
        return np.array(words, dtype=np.int64).reshape(-1, width)

    def _words(self, operation: Operation) -> tuple[int, int]:
        """Return the addresses of a kernel and of its arguments, which are then kept alive."""
        call = self._calls[operation] = operation.call
        return (call.kernel, call.arguments) if call else (0, 0)
