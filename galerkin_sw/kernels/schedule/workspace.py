"""The named arrays on which a program works."""

import ctypes
from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._immutable import read_only
from ..._types import Array, Values
from ...errors import InputError
from ..arrays.cells import Cells
from ..tracing.tape import Formula

#: The entries that a compiled loop handles at once: as many as eight AVX registers hold.
BLOCK = 32

#: The spare entries on both sides of a row, which a block at its end may reach into.
MARGIN = 2 * BLOCK

MAX_NUMBERS = 512

#: What the name of a row ends in to stand for its derivative, by the order.
SUFFIXES = "", "_x", "_xx"


#: Takes the name of a row and an offset, and returns its values there.
LookUp: TypeAlias = Callable[[str, int], Any]


class On(Enum):
    """What the entries of a row belong to."""

    COEFFICIENTS = auto()
    CELLS = auto()
    NODES = auto()
    POINTS = auto()
    ALL = auto()  #: a single number


class Row(str):
    """An array or a number in a `Workspace`, through which formulas read and write it.

    A formula reads it as ``row(w)``, a neighbour's entry as ``row(w[1])``, and sets it by the
    key ``row`` in its result. As a string it is its own name.

    Attributes
    ----------
    holds : str
        What it holds, as `explain` shows it.
    values : ndarray
    is_scratch : bool
        Whether it means nothing until an operation has written it.
    """

    holds: str
    values: Array
    is_scratch: bool

    def __call__(self, w: "Points") -> Array:
        """Return the values, in a formula."""
        return read(w, self)

    def slope(self, w: "Points") -> Array:
        """Return the slope of a row of coefficients, in a sweep."""
        return read(w, f"{self}_x")

    @property
    def source(self) -> tuple[str, int]:
        """The key under which a sweep adds integrals against the basis to this row."""
        return self, 0

    @property
    def flux(self) -> tuple[str, int]:
        """The key under which a sweep adds integrals against the slopes of the basis."""
        return self, 1


class Scratch:
    """Room that compiled operations use while they run. Sharing it keeps it in the cache."""

    def __init__(self) -> None:
        self._room: Array = np.empty(0)

    def __call__(self, size: int) -> Array:
        """Return at least so many entries. Those who asked for fewer keep what they got."""
        if size > self._room.size:
            self._room = aligned(2 * size)
        return self._room


class Workspace:
    """Rows of numbers by name. They never move, so that compiled calls can keep their addresses.

    Parameters
    ----------
    cells : Cells
    x : ndarray
        The quadrature points, shaped (point, cell).
    periodic, compiled : bool

    Attributes
    ----------
    numbers : ndarray
        All single numbers. The first `clocked` of them are the time and what depends on it alone.
    rows : dict
        Each `Row` by its name.
    author : str
        Who is adding operations to its programs now, for `explain`.
    scratch : Scratch
        Workspaces that one thread runs may share it.
    edition : int
        Raise it to have formulas from outside the package traced anew.
    """

    def __init__(self, cells: Cells, x: Array, periodic: bool, compiled: bool) -> None:
        self.cells = cells
        self.x = x
        self.periodic = periodic
        self.compiled = compiled
        self.kinds: dict[str, On] = {}
        self.slots: dict[str, int] = {}
        self.aliases: dict[str, str] = {}
        self.numbers = np.zeros(MAX_NUMBERS)
        self.clocked = 0
        self.edition = 0
        self.rows: dict[str, Row] = {}
        self.author = ""
        self.scratch = Scratch()
        self._fixed: dict[str, dict[int, Array]] = {}
        count = x.shape[1]
        self._lengths = {On.COEFFICIENTS: cells.size, On.CELLS: count, On.NODES: count + 1}
        self.time = self.clocked_number("t", "the time")

    def __getitem__(self, name: str) -> Array:
        try:
            return self.rows[name].values
        except KeyError:
            raise InputError(f"There is no row {name!r}; there are {list(self.rows)}.") from None

    def row(self, on: On, name: str, holds: str, initial: ArrayLike | None = None) -> Row:
        """Declare a row. Without `initial` values it must be written before it is read.

        Its name is made unique, so that it is reached through the result alone.
        """
        return self.named_row(on, f"{name}#{len(self.rows)}", holds, initial)

    def named_row(self, on: On, name: str, holds: str, initial: ArrayLike | None = None) -> Row:
        """Declare a row that formulas can also read as ``w.name``."""
        if on is On.ALL:
            values = self._number(name, MAX_NUMBERS - 1 - len(self.slots) + self.clocked)
        else:
            values = self.new_row(on)
        if initial is not None:
            values[...] = initial
        return self._register(name, on, values, holds, is_scratch=initial is None)

    def add(self, on: On, *names: str, **values: ArrayLike) -> None:
        """Declare rows of zeros, and rows with the given values, by their names alone."""
        for name in (*names, *values):
            self.named_row(on, name, name, values.get(name, 0.0))

    def clocked_number(self, name: str, holds: str) -> Row:
        """Declare a number that depends on the time alone."""
        row = self._register(name, On.ALL, self._number(name, self.clocked), holds)
        self.clocked += 1
        return row

    def fixed_field(self, name: str, holds: str, coefficients: Array) -> Row:
        """Declare a field that never changes, so that its values at the points can be kept."""
        row = self.named_row(On.COEFFICIENTS, name, holds, coefficients)
        self._fixed[name] = {}
        return row

    def block(self, holds: Mapping[str, str], extra: int = 0) -> tuple[list[Row], Array]:
        """Declare some rows of coefficients, and return them with the one array that holds them.

        Each row has `extra` more columns there, and then unused ones up to a whole block.
        """
        size = self.cells.size + extra
        length = whole_blocks(size) + MARGIN
        array = aligned(MARGIN + len(holds) * length)[MARGIN:].reshape(len(holds), length)
        rows = [
            self._register(name, On.COEFFICIENTS, values[:size], holds[name])
            for name, values in zip(holds, array, strict=True)
        ]
        return rows, array

    def alias(self, name: str, row: Row) -> None:
        """Give a row a second name."""
        self._register(name, self.kinds[row], row.values, row.holds)
        self.aliases |= {name + suffix: row + suffix for suffix in SUFFIXES}

    def borrow(self, number: Array, holds: str) -> Row:
        """Declare a number that is kept elsewhere, as an array or a view of one entry."""
        return self._register(f"borrowed#{len(self.rows)}", On.ALL, number, holds)

    def new_row(self, on: On) -> Array:
        """Return zeros with the margins that the compiled loops need."""
        if on is On.POINTS:
            count, cells = self.x.shape
            return aligned(count * whole_blocks(cells)).reshape(count, -1)[:, :cells]
        return aligned(self.length(on) + 2 * MARGIN)[MARGIN:-MARGIN]

    def length(self, on: On) -> int:
        """Return the number of coefficients, cells or nodes."""
        return int(self._lengths[on])

    def is_fixed(self, name: str) -> bool:
        """Tell whether a row is a field that never changes."""
        return name in self._fixed

    def at_points(self, name: str, order: int = 0) -> Array:
        """Return the values or a derivative of a fixed field."""
        kept = self._fixed[name]
        if order not in kept:
            kept[order] = self.new_row(On.POINTS)
            kept[order][:] = self.cells.evaluate(self[name], order)
        return kept[order]

    def entries(self) -> "Points":
        """Return the numbers, and the entries ``w[k].u`` of the rows, as they are now."""
        return Points(lambda name, k: self[name][0 if name in self.slots else k])

    def _number(self, name: str, slot: int) -> Array:
        if len(self.slots) == MAX_NUMBERS:
            raise InputError(f"A scheme has room for {MAX_NUMBERS} numbers; use rows.")
        self._require_free(name)
        self.slots[name] = slot
        return self.numbers[slot : slot + 1]

    def _register(
        self, name: str, on: On, values: Array, holds: str, is_scratch: bool = False
    ) -> Row:
        self._require_free(name)
        row = self.rows[name] = Row(name)
        row.values = values
        row.holds = holds
        row.is_scratch = is_scratch
        self.kinds[name] = on
        return row

    def _require_free(self, name: str) -> None:
        if name in self.rows:
            raise InputError(f"Two parts of the scheme have a row {name!r}; rename one.")


class Points:
    """Values at many points, as attributes that are looked up when they are first asked for.

    A row goes by its name, as ``w.u``, its slope as ``w.u_x``, and so on. ``w.x`` and ``w.t`` are
    the place and the time. Outside a sweep, ``w[k].u`` is the value k entries further on.
    """

    _look_up: LookUp | None
    _offset: int

    def __init__(self, look_up: LookUp | None = None, offset: int = 0, /, **known: Values) -> None:
        vars(self).update(known, _look_up=look_up, _offset=offset)

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or self._look_up is None:
            raise AttributeError(name)
        value: Array = self._look_up(name, self._offset)
        vars(self)[name] = value
        return value

    def __getitem__(self, offset: int) -> "Points":
        return Points(self._look_up, self._offset + offset)


def read(w: Points, name: str) -> Array:
    """Return ``w.name`` for a name that is not known until the program runs."""
    values: Array = getattr(w, name)
    return values


def split_name(name: str) -> tuple[str, int]:
    """Return the row that a name is of, and the order of its derivative."""
    for order in (2, 1):
        if name.endswith(SUFFIXES[order]):
            return name.removesuffix(SUFFIXES[order]), order
    return name, 0


class Profile:
    """A function of x that formulas may call. It is evaluated once for each set of points.

    Parameters
    ----------
    function : callable
    may_change : bool
        Whether it is a user's function, which is evaluated again after `Profile.renew`.
    """

    _edition = 0

    def __init__(self, function: Callable[[Array], Array], may_change: bool = False) -> None:
        self._function = function
        self._may_change = may_change
        self._kept_in = Profile._edition
        self._kept: dict[int, tuple[Array, Array]] = {}

    @staticmethod
    def renew() -> None:
        """Have every profile that may change forget its values."""
        Profile._edition += 1

    def __call__(self, x: Any) -> Any:  # noqa: ANN401, as x may be a placeholder
        """Return the values at `x`, or their placeholder."""
        if isinstance(x, Formula):
            if x.key != ("x", 0):
                raise TypeError("a function of x is traced only at w.x itself")
            return x.tape.input((self, 0))
        if not isinstance(x, np.ndarray) or x.flags.writeable:
            return self._function(np.asarray(x, dtype=float))[()]
        if self._may_change and self._kept_in != Profile._edition:
            self._kept = {}
            self._kept_in = Profile._edition
        # The points of a scheme are read-only, and come again at every stage.
        kept = self._kept.get(id(x))
        if kept is None:
            if len(self._kept) > 1000:
                self._kept = {}
            kept = self._kept[id(x)] = x, read_only(self._function(x))
        return kept[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Profile, (self._function, self._may_change)


def whole_blocks(count: int) -> int:
    """Round up to a multiple of the block."""
    return -(-count // BLOCK) * BLOCK


def address(array: np.ndarray[Any, Any]) -> int:
    """Return where an array starts in memory."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # the quicker way
    except (TypeError, ValueError):  # it is empty, read-only or not contiguous
        return int(array.ctypes.data)


def aligned(size: int) -> Array:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(size + 8)
    start = -address(memory) % 64 // 8
    return memory[start : start + size]
