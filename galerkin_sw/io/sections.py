"""The tables of a river's survey."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._types import Array, FilePath
from ..errors import InputError, warn
from .numbers import decimal_mark, refuse_no_data, require_decimal, to_numbers
from .tables import Table, open_table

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


class Points(NamedTuple):
    """The chainage, the offset, the elevation and any n of each point, and the name of the last."""

    chainage: Array
    offset: Array
    elevation: Array
    n: Array | None = None
    name: str = "n"


def read_points(path: FilePath, decimal: str | None) -> Points:
    """Return the points of a survey, and say which columns are left out."""
    header, columns = _columns(path, POINTS)
    chainage, offset, elevation = _numbers(open_table(path, columns), decimal, places=2)
    points = Points(chainage, offset, elevation)
    if len(header) == 4 and not any(header):
        columns = [*columns, 3]
    if names := _names_of_n(header):
        columns = [*columns, names[0]]
    advice = "The survey has no roughness; if one of them is Manning's n, name it n."
    if len(columns) > 3:
        name = _key(names[0]) if names else "n"
        try:
            points = points._replace(n=_roughness(path, columns, decimal, name), name=name)
            advice = "Delete them to silence this."
        except InputError as error:
            if name in PLAINLY_N:
                raise
            advice = f"The survey has no roughness, because of this: {error}"

    read = columns[: 3 + (points.n is not None)]
    if unread := [name for name in header if name not in (*read, "", "Unnamed: 0")]:
        warn(f"{path} has the columns {unread}, which are left out. {advice}")
    return points


def read_banks(path: FilePath, decimal: str | None) -> Array:
    """Return a row of the chainage and the two offsets for each section."""
    header, columns = _columns(path, BANKS)
    if len(header) > 3 and not any(header):
        raise InputError(f"{path} has {len(header)} columns; give it a header.")
    return np.transpose(_numbers(open_table(path, columns), decimal, places=3))


def _columns(path: FilePath, known: Sequence[Sequence[str]]) -> tuple[list[str], list[int | str]]:
    """Return a table's header, and three columns by their names, or else in order."""
    try:  # by its name, a header is also found above a row of units
        table = open_table(path, [names[0] for names in known[:2]])
    except InputError:
        table = open_table(path, [0, 1])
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


def _roughness(path: FilePath, columns: list[int | str], decimal: str | None, name: str) -> Array:
    """Return the last column. Unless its name is plain, it may be Strickler's coefficient."""
    n = _numbers(open_table(path, columns), decimal, places=2)[3]
    if not (name in PLAINLY_N or 0 < n.min() <= n.max() <= 1):
        raise InputError(f"It runs from {n.min():g} to {n.max():g}, as no Manning's n does.")
    return n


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
