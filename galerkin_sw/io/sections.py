"""The tables of a river's survey."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .._types import Array, FilePath
from ..errors import InputError
from .numbers import decimal_mark, refuse_no_data, require_decimal, to_numbers
from .tables import Table, open_table

#: The names that each column may have in a header, in any case and with any units. "station", x
#: and y are left out, since they mean one thing in one office and another in the next.
CHAINAGE = ("chainage",)
POINTS = (
    CHAINAGE,
    ("offset",),
    ("elevation", "level", "z"),
    ("n", "manning", "mannings n", "manning_n"),
)
BANKS = CHAINAGE, ("left_bank", "left bank", "left"), ("right_bank", "right bank", "right")

#: Places jump from row to row, so a nearer one, such as -99 or 999, is never taken for a marker.
FAR = 1000.0


def read_points(path: FilePath, decimal: str | None) -> list[Array]:
    """Return the chainage, the offset and the elevation of each point, and n if it is there."""
    return _numbers(_opened(path, POINTS), decimal, places=2)


def read_banks(path: FilePath, decimal: str | None) -> Array:
    """Return a row of the chainage and the two offsets for each section."""
    return np.transpose(_numbers(_opened(path, BANKS), decimal, places=3))


def _opened(path: FilePath, columns: Sequence[Sequence[str]]) -> Table:
    """Return a table's columns by their names, or in order if it has no header.

    The first three must be there.
    """
    try:  # by its name, a header is also found above a row of units
        table = open_table(path, [names[0] for names in columns[:2]])
    except InputError:
        table = open_table(path, [0, 1])
    header = [re.sub(r"\s*[(\[].*|'", "", name).strip().casefold() for name in table.header]
    if not any(header):
        if not 3 <= table.dialect.filled <= len(columns):
            raise InputError(f"{path} has {table.dialect.filled} columns; give it a header.")
        return open_table(path, list(range(table.dialect.filled)))
    found = [next((header.index(n) for n in names if n in header), None) for names in columns]
    if None in found[:3]:
        needed = ", ".join(names[0] for names in columns[:3])
        raise InputError(f"{path} must have the columns {needed}, but has {table.header}.")
    return open_table(path, [table.header[index] for index in found if index is not None])


def _numbers(table: Table, decimal: str | None, places: int) -> list[Array]:
    """Return the columns, of which the first so many hold chainages and offsets."""
    require_decimal(decimal)
    cells = table.cells()
    chainages = cells[0]
    for row in range(1, len(chainages)):  # it may be given only once for each section
        chainages[row] = chainages[row].strip() or chainages[row - 1]
    for row in range(1, len(chainages)) if len(cells) > 3 else ():
        is_last = chainages[row + 1 : row + 2] != [chainages[row]]
        if is_last and not cells[3][row].strip():  # a section's last n belongs to no ground
            cells[3][row] = cells[3][row - 1]
    mark = decimal or decimal_mark(cells, table.dialect.likely_mark(cells), table.fail)
    columns = [to_numbers(column, mark, table.fail) for column in cells]
    for k, column in enumerate(columns):
        refuse_no_data(np.where((k < places) & (abs(column) < FAR), 0.0, column), table.fail)
    return columns
