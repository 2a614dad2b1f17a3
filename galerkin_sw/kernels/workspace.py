"""The named arrays on which a program works."""

import ctypes
from collections.abc import Callable
from enum import Enum, auto
from typing import Any

import numpy as np

from .._immutable import read_only
from .._types import Array
from ..errors import InputError
from .cells import Cells
from .tracing import Formula

#: The entries that a compiled loop handles at once: as many as eight AVX registers hold.
BLOCK = 32

#: The spare entries on both sides of a row, which a block at its end may reach into.
MARGIN = 2 * BLOCK

MAX_NUMBERS = 512


class On(Enum):
    """What the entries of a row belong to."""

    COEFFICIENTS = auto()
    CELLS = auto()
    NODES = auto()
    POINTS = auto()
    ALL = auto()  #: a single number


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
    edition : int
        Raise it to have formulas from outside the package traced anew.
    """

    def __init__(self, cells: Cells, x: Array, periodic: bool, compiled: bool) -> None:
        self.cells, self.x, self.periodic, self.compiled = cells, x, periodic, compiled
        self.kinds: dict[str, On] = {}
        self.slots: dict[str, int] = {}
        self.aliases: dict[str, str] = {}
        self.numbers, self.clocked, self.edition = np.zeros(MAX_NUMBERS), 0, 0
        self._rows: dict[str, Array] = {}
        self._fixed: dict[str, dict[int, Array]] = {}
        count = x.shape[1]
        self._lengths = {On.COEFFICIENTS: cells.size, On.CELLS: count, On.NODES: count + 1}
        self.add_clocked("t")

    def __getitem__(self, name: str) -> Array:
        try:
            return self._rows[name]
        except KeyError:
            raise InputError(f"There is no row {name!r}; there are {list(self._rows)}.") from None

    def add(self, on: On, *names: str, **values: Any) -> None:
        """Add rows of zeros, and rows with the given values."""
        for name in (*names, *values):
            if on is On.ALL:
                self._add_number(name, MAX_NUMBERS - 1 - len(self.slots) + self.clocked)
            else:
                self._register(name, on, self.new_row(on))
            if name in values:
                self._rows[name][...] = values[name]

    def add_clocked(self, name: str) -> None:
        """Add a number that depends on the time alone."""
        self._add_number(name, self.clocked)
        self.clocked += 1

    def add_fixed(self, name: str, coefficients: Array) -> None:
        """Add a field that never changes, so that its values at the points can be kept."""
        self.add(On.COEFFICIENTS, **{name: coefficients})
        self._fixed[name] = {}

    def add_fields(self, names: list[str], extra: int = 0) -> Array:
        """Add rows of coefficients, and return the one array that holds them.

        Each row has `extra` more columns there, and then unused ones up to a whole block.
        """
        length = whole_blocks(self.cells.size + extra) + MARGIN
        array = aligned(MARGIN + len(names) * length)[MARGIN:].reshape(len(names), length)
        for name, row in zip(names, array, strict=True):
            self._register(name, On.COEFFICIENTS, row[: self.cells.size + extra])
        return array

    def alias(self, name: str, row: str) -> None:
        """Give a row a second name."""
        self._register(name, self.kinds[row], self._rows[row])
        self.aliases |= {name: row, f"{name}_x": f"{row}_x"}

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
        """Return the values or the slopes of a fixed field."""
        kept = self._fixed[name]
        if order not in kept:
            kept[order] = self.new_row(On.POINTS)
            kept[order][:] = self.cells.evaluate(self[name], order)
        return kept[order]

    def entries(self) -> "Points":
        """Return the numbers, and the entries ``w[k].u`` of the rows, as they are now."""
        return Points(lambda name, k: self[name][0 if name in self.slots else k])

    def _add_number(self, name: str, slot: int) -> None:
        if len(self.slots) == MAX_NUMBERS:
            raise InputError(f"A scheme has room for {MAX_NUMBERS} numbers; use rows.")
        self._register(name, On.ALL, self.numbers[slot : slot + 1])
        self.slots[name] = slot

    def _register(self, name: str, on: On, row: Array) -> None:
        if name in self._rows:
            raise InputError(f"Two parts of the scheme have a row {name!r}; rename one.")
        self._rows[name], self.kinds[name] = row, on


class Points:
    """Values at many points, as attributes that are looked up when they are first asked for.

    A row goes by its name, as ``w.u``, and a field's slope as ``w.u_x``. ``w.x`` and ``w.t`` are
    the place and the time. Outside a sweep, ``w[k].u`` is the value k entries further on.
    """

    def __init__(
        self, look_up: Callable[[str, int], Any] | None = None, offset: int = 0, /, **known: Any
    ) -> None:
        vars(self).update(known, _look_up=look_up, _offset=offset)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or self._look_up is None:
            raise AttributeError(name)
        vars(self)[name] = value = self._look_up(name, self._offset)
        return value

    def __getitem__(self, offset: int) -> "Points":
        return Points(self._look_up, self._offset + offset)


def named(w: Points, prefix: str, suffix: object = "") -> Points:
    """Return the rows whose names start and end alike, by what is left of those names."""
    return Points(lambda name, k: getattr(w[k] if k else w, f"{prefix}_{name}{suffix}"))


class Profile:
    """A function of x that formulas may call. It is evaluated once for each set of points."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function
        self._kept: dict[int, tuple[Array, Array]] = {}

    def __call__(self, x: Any) -> Any:
        """Return the values at `x`, or their placeholder."""
        if isinstance(x, Formula):
            if x.key != ("x", 0):
                raise TypeError("a function of x is traced only at w.x itself")
            return x.tape.input((self, 0))
        if not isinstance(x, np.ndarray) or x.flags.writeable:
            return self._function(np.asarray(x, dtype=float))[()]
        # The points of a scheme are read-only, and come again at every stage.
        kept = self._kept.get(id(x))
        if kept is None:
            if len(self._kept) > 1000:
                self._kept = {}
            kept = self._kept[id(x)] = x, read_only(self._function(x))
        return kept[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Profile, (self._function,)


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
