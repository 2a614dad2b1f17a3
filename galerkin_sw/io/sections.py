"""The tables of a river's survey."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

import numpy as np

from .._types import Array, FilePath
from ..errors import InputError, warn
from .numbers import decimal_mark, refuse_no_data, require_decimal, to_numbers
from .tables import Table, lines_of, table_of

#: The names that each column may have in a header, in any case and with any units. "station", x
#: and y are left out, since they mean one thing in one office and another in the next.
CHAINAGE = ("chainage",)
POINTS = CHAINAGE, ("offset",), ("elevation", "level", "z")
BANKS = CHAINAGE, ("left_bank", "left bank", "left"), ("right_bank", "right bank", "right")

#: The names of a column of n that cannot mean anything else, and all that may be such a column.
PLAINLY_N = ("n", "manning", "mannings n", "manning_n")
_ROUGHNESS = re.compile(r".*manning.*|roughness([ _-]?(n|coeff.*))?|n[ _-]?(value)?")

_A_LENGTH = re.compile(r"[(\[]\s*(k_?s\W*(in )?)?([cm]?m|ft|in)?\s*[)\]]", re.IGNORECASE)
_OTHER_UNIT = re.compile(r".*[(\[]\s*(ft|feet|foot|in|[kcm]m|mi|miles?)\b.*", re.IGNORECASE)

#: Places jump from row to row, so a nearer one, such as -99 or 999, is never taken for a marker.
FAR = 1000.0

#: Returns the table of a file, for some columns.
TableWith: TypeAlias = Callable[[list[int | str]], Table]


class Points(NamedTuple):
    """The chainage, the offset, the elevation and any n of each point, and the name of the last."""

    chainage: Array
    offset: Array
    elevation: Array
    n: Array | None = None
    name: str = "n"


def read_points(path: FilePath, decimal: str | None) -> Points:
    """Return the points of a survey, and say which columns are left out."""
    table_with = _tables_in(path)
    header, columns = _columns(path, table_with, POINTS)
    names = _names_of_n(header)
    of_n = [3] if len(header) == 4 and not any(header) else names[:1]
    points = None
    advice = "The survey has no roughness; if one of them is Manning's n, name it n."
    if of_n:
        name = _key(names[0]) if names else "n"
        try:
            points = _points_with_n(table_with([*columns, *of_n]), decimal, name)
            columns += of_n
            advice = "Delete them to silence this."
        except InputError as error:
            if name in PLAINLY_N:
                raise
            advice = f"The survey has no roughness, because of this: {error}"
    if points is None:
        chainage, offset, elevation = _numbers(table_with(columns), decimal, places=2)
        points = Points(chainage, offset, elevation)

    if unread := [name for name in header if name not in (*columns, "", "Unnamed: 0")]:
        warn(f"{path} has the columns {unread}, which are left out. {advice}")
    return points


def read_banks(path: FilePath, decimal: str | None) -> Array:
    """Return a row of the chainage and the two offsets for each section."""
    table_with = _tables_in(path)
    header, columns = _columns(path, table_with, BANKS)
    if len(header) > 3 and not any(header):
        raise InputError(f"{path} has {len(header)} columns; give it a header.")
    return np.transpose(_numbers(table_with(columns), decimal, places=3))


def _tables_in(path: FilePath) -> TableWith:
    return partial(table_of, path, lines_of(path, [*CHAINAGE]))


def _columns(
    path: FilePath, table_with: TableWith, known: Sequence[Sequence[str]]
) -> tuple[list[str], list[int | str]]:
    """Return a table's header, and three columns by their names, or else in order."""
    try:  # by its name, a header is also found above a row of units
        table = table_with([names[0] for names in known[:2]])
    except InputError:
        table = table_with([0, 1])
    keys = list(map(_key, table.header))
    if not any(keys):
        if not 3 <= table.dialect.filled <= 4:
            raise InputError(f"{path} has {table.dialect.filled} columns; give it a header.")
        return [""] * table.dialect.filled, [0, 1, 2]
    found = [next((table.header[keys.index(n)] for n in names if n in keys), "") for names in known]
    if not all(found):
        needed = ", ".join(names[0] for names in known)
        raise InputError(f"{path} must have the columns {needed}, but has {table.header}.")
    pairs = zip_longest(table.header, table.units, fillvalue="")
    labels = (f"{name} ({unit})" if unit else name for name, unit in pairs if name in found)
    if foreign := list(filter(_OTHER_UNIT.fullmatch, labels)):
        warn(f"{path} has the columns {foreign}, but a survey is read in metres. Convert them.")
    return table.header, [*found]


def _points_with_n(table: Table, decimal: str | None, name: str) -> Points:
    """Return four columns. Unless its name is plain, the last may be Strickler's coefficient."""
    chainage, offset, elevation, n = _numbers(table, decimal, places=2)
    if not (name in PLAINLY_N or 0 < n.min() <= n.max() <= 1):
        raise InputError(f"It runs from {n.min():g} to {n.max():g}, as no Manning's n does.")
    return Points(chainage, offset, elevation, n, name)


def _names_of_n(header: Sequence[str]) -> list[str]:
    names = [name for plain in PLAINLY_N for name in header if _key(name) == plain]
    others = [n for n in header if _ROUGHNESS.fullmatch(_key(n)) and not _A_LENGTH.search(n)]
    return names or others * (len(others) == 1)


def _key(name: str) -> str:
    return re.sub(r"\s*[(\[].*|['’]", "", name).strip().casefold()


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
