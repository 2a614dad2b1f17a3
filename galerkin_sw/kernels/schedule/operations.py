"""The operations of a program that hold no formula."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._immutable import cached_property
from ..._types import Array
from ...errors import InputError
from .. import compiler
from ..arrays.banded import BandMatrix
from .workspace import MARGIN, Row, Workspace


class Access(NamedTuple):
    """The names of the rows that an operation reads, and of those that it then writes."""

    reads: Collection[str] = ()
    writes: Collection[str] = ()


def summary_of(function: Callable[..., object]) -> str:
    """Return the first line of a function's docstring, or else its name."""
    function = getattr(function, "func", function)  # that of a partial
    text = function.__doc__ or f"Apply {name_of(function)}"
    return text.strip().partition("\n")[0].removesuffix(".")


def name_of(function: Callable[..., object]) -> str:
    """Return what messages call a function or a method."""
    name = str(getattr(function, "__qualname__", type(function).__name__))
    return name.rpartition("<locals>.")[2]


class Operation(ABC):
    """One pass over some rows of a workspace.

    Attributes
    ----------
    summary : str
        What it does, for a person. It is empty if that is not worth a line.
    """

    summary = ""

    def access(self) -> Access | None:
        """Return the rows that it reads and writes, or None if there is no telling."""
        return Access()

    def obstacle(self) -> str | None:
        """Say why it cannot be compiled, if it cannot."""
        return None

    @abstractmethod
    def run(self) -> None:
        """Carry it out in Python and NumPy."""

    @cached_property
    def call(self) -> Any:  # noqa: ANN401, as its type needs Numba
        """The call of a kernel that does the same, or None."""
        return compiler().call_of(self)

    def renew(self, edition: int) -> bool:
        """Drop a formula of an earlier edition if it may change, and tell whether it may."""
        return False


class InPython(Operation):
    """Calls a function."""

    def __init__(self, function: Callable[[], object], access: Access | None) -> None:
        self._function = function
        self._access = access
        self.summary = summary_of(function)

    def access(self) -> Access | None:
        """Return the rows that it reads and writes."""
        return self._access

    def obstacle(self) -> str:
        """Say why it cannot be compiled, if it cannot."""
        return "it is plain Python"

    def run(self) -> None:
        """Call the function."""
        self._function()


class GoBack(Operation):
    """Has its program go back by some entries."""

    def __init__(self, count: int) -> None:
        self.count = count

    def run(self) -> None:
        """Do nothing, since it is the program that goes back."""


class Fill(Operation):
    """Sets a contiguous array, which holds some rows, to a number."""

    def __init__(self, array: Array, value: float, rows: Collection[str]) -> None:
        self.array = array
        self.value = value
        self._rows = rows

    def access(self) -> Access:
        """Return the rows that it reads and writes."""
        return Access(writes=self._rows)

    def run(self) -> None:
        """Set the array."""
        self.array.fill(self.value)


class Total(Operation):
    """Adds a weighted sum of a row to the first entry of an array."""

    def __init__(self, row: Row, weights: Array, target: Array) -> None:
        self.row = row
        self.weights = weights
        self.target = target

    def access(self) -> Access:
        """Return the rows that it reads and writes."""
        return Access(reads=[self.row])

    def run(self) -> None:
        """Add the sum."""
        self.target[0] += np.einsum("i,i", self.weights, self.row.values)


class Product(Operation):
    """Multiplies a row by a constant sparse matrix.

    The result is written to a target, or if the operation `adds`, added to it. The target is then
    multiplied by any row of weights.
    """

    def __init__(
        self, matrix: sparse.csr_array, row: Row, target: Row, weights: Row | None, adds: bool
    ) -> None:
        self.matrix = matrix
        self.row = row
        self.target = target
        self.weights = weights
        self.adds = adds

    def access(self) -> Access:
        """Return the rows that it reads and writes."""
        reads = [self.row, self.weights, self.target if self.adds else None]
        return Access(list(filter(None, reads)), [self.target])

    def run(self) -> None:
        """Multiply with SciPy."""
        rows, columns = self.matrix.shape
        product = self.matrix @ self.row.values[:columns]
        target = self.target.values[:rows]
        target[:] = target + product if self.adds else product
        if self.weights:
            target *= self.weights.values


class Factors:
    """The place of a factorised matrix, which operations may fill anew.

    Attributes
    ----------
    matrix : BandMatrix or None
        On the NumPy path, the matrix now. None stands for one that is not positive definite.
    bands : ndarray
        What they are the factors of, before any lumping.
    """

    def __init__(self, matrix: BandMatrix, is_lumped: bool = False) -> None:
        self.bands = matrix.bands
        self.first = matrix
        self.is_lumped = is_lumped
        self.matrix: BandMatrix | None = matrix

    @cached_property
    def laid_out(self) -> Any:  # noqa: ANN401, as its type needs Numba
        """The factors as the compiled loops take them."""
        return compiler().factors_of(self.first)


class Solve(Operation):
    """Solves in place, for one or two rows that each have their own matrix."""

    def __init__(self, rows: Sequence[Row], factors: Sequence[Factors]) -> None:
        self.rows = rows
        self.factors = factors
        self.summary = f"Solve for {' and '.join(row.holds for row in rows)}"
        if factors[0].is_lumped:
            self.summary += ", with lumping"

    def access(self) -> Access:
        """Return the rows that it reads and writes."""
        return Access(self.rows, self.rows)

    def run(self) -> None:
        """Solve with LAPACK. A matrix that is not positive definite gives NaN."""
        for row, factors in zip(self.rows, self.factors, strict=True):
            size = factors.first.bands.shape[1]
            loads = row.values[:size]
            loads[:] = np.nan if factors.matrix is None else factors.matrix.solve(loads)


class Factorise(Operation):
    """Factorises bands. Their couplings to any `lumped` unknowns are moved to the diagonal."""

    def __init__(self, factors: Factors, bands: Array, lumped: Row | None) -> None:
        self.factors = factors
        self.bands = bands
        self.lumped = lumped
        self.summary = "Lump a mass matrix there, and factorise it" if lumped else ""

    def access(self) -> Access:
        """Return the rows that it reads and writes."""
        return Access(reads=[self.lumped] if self.lumped else [])

    def run(self) -> None:
        """Factorise with LAPACK."""
        matrix = replace(self.factors.first, bands=self.bands)
        matrix = matrix if self.lumped is None else matrix.lumped(self.lumped.values)
        try:
            self.factors.matrix = matrix if matrix.factors else None
        except InputError:
            self.factors.matrix = None


class Assemble(Operation):
    """Sets bands to the matrix of ∫ a·u·v + b·(u·v)' + c·u'·v', given a, b and c at the points."""

    summary = "Assemble a band matrix, and factorise it"

    def __init__(self, work: Workspace, like: BandMatrix, weights: Sequence[Row]) -> None:
        self.work = work
        self.order = like.order
        self.weights = weights
        # The compiled loop adds whole blocks, and so may run on past the last band.
        self.bands = np.zeros(like.bands.size + MARGIN)[:-MARGIN].reshape(like.bands.shape)

    def access(self) -> Access:
        """Return the rows that it reads and writes."""
        return Access(reads=self.weights)

    def run(self) -> None:
        """Add up the matrices of the cells."""
        cells = self.work.cells
        values, slopes = cells.tables
        dofs = cells.dofs
        a, b, c = ((weight.values * cells.weights)[:, None] for weight in self.weights)
        local = np.einsum("qic,qjc->ijc", values, a * values + b * slopes)
        local += np.einsum("qic,qjc->ijc", slopes, b * values + c * slopes)
        rows, columns = np.broadcast_arrays(dofs[:, None], dofs)
        self.bands[:] = BandMatrix.of_entries(rows, columns, local, cells.size, self.order).bands


class NextStage(Operation):
    """Ends a stage of a Runge-Kutta step: keeps its rate, and sets the state and the clock.

    Parameters
    ----------
    work : Workspace
    state, rate : ndarray
        From `Workspace.block`.
    table : ndarray
        The rows of a but the first, and then b.
    times : sequence of int
        For each stage but the first, and for the end, its row of the `timetable`.

    Attributes
    ----------
    timetable : ndarray
        To be set before a step: the stage, which is 0; the step; and the clocked numbers at each
        of its times.
    first_clock : ndarray
        The part of it that is for the first stage.
    slopes : ndarray
        The rates of all stages.
    """

    def __init__(
        self, work: Workspace, state: Array, rate: Array, table: Array, times: Sequence[int]
    ) -> None:
        self.work = work
        self.state = state
        self.rate = rate
        self.table = table
        self.times = np.array(times, dtype=np.int64)
        self.timetable = np.zeros(2 + (max(times) + 1) * work.clocked)
        self.first_clock = self.timetable[2:][: work.clocked]
        self.start = np.zeros(state.shape)
        self.slopes = np.zeros((len(table), *state.shape))

    def run(self) -> None:
        """Set the state of the next stage, or of the end of the step."""
        stage = int(self.timetable[0])
        dt = self.timetable[1]
        clocked = self.work.clocked
        if not stage:
            self.start[:] = self.state
        self.slopes[stage] = self.rate
        used = np.flatnonzero(self.table[stage])
        change = np.einsum("s,s...->...", self.table[stage, used], self.slopes[used])
        self.state[:] = self.start + dt * change
        self.work.numbers[:clocked] = self.timetable[2 + self.times[stage] * clocked :][:clocked]
        self.timetable[0] += 1
