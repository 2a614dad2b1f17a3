"""Numbers as people write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _checks as check
from .._types import Array
from ..errors import InputError

#: ``fail(row, cause)`` raises the error that names the row's line.
Fail: TypeAlias = Callable[[int, str], NoReturn]

_PLAIN = str.maketrans("−–Dd\xa0\u202f\u2009’ ", "--ee'''''")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        + _EXPONENT,
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_MISSING = re.compile(
    r"|[-–—?*./]+|[+-]?(nan|inf|infinity)|n/?a|n\.a\.|nat|null|none|nil|missing|no ?data|#\S+"
    r"|(?-i:MM|Ice|Eqp|Ssn|Dis|Bkw|Rat|Mnt|Fld|Dry|ZFl|Tst|Pr|Nd)",  # of the NDBC and the USGS
    re.IGNORECASE,
)
#: The usual markers, besides all numbers from 999 on that are nothing but nines.
_NO_DATA = [32767, -32767, -32768, 2147483647, -2147483648, -999.25, -99.99, -99.9, -99, -8888]
_NINES = [
    sign * round(10**a - 10.0**-b, b) for sign in (1, -1) for a in range(3, 13) for b in range(5)
]

#: A lone peak may stand so many times the range of its neighbours above them. A flood that rises
#: from 4 to 99 and falls to 21 stands four times.
PEAK = 10.0

#: The neighbours on either side that give that range.
BESIDE = 3

#: Markers that are also ordinary levels, so that they count only among far smaller values.
_SMALL_NO_DATA = [99, 99.9, 99.99, 99.999, -99.999, 88.88, -88.88]


def marks_of(cell: str) -> str:
    """Return the decimal marks with which a cell is a number; none if it is not one."""
    cell = cell.strip().translate(_PLAIN)
    return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or says that its value is missing."""
    return bool(_MISSING.fullmatch(cell.strip()))


def require_decimal(decimal: object) -> None:
    """Refuse an argument ``decimal=`` that is no decimal mark."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', but is {check.show(decimal)}.")


def decimal_mark(columns: Sequence[list[str]], hint: str | None, fail: Fail) -> str:
    """Return the decimal mark of the cells. `hint` settles it if they leave it open."""
    if not any("," in "".join(cells) for cells in columns) and hint != ",":
        return "."
    doubtful = None
    for row, cells in enumerate(zip(*columns, strict=True)):
        for cell in cells:
            if "," in cell or "." in cell:
                marks = marks_of(cell)
                if len(marks) == 1:
                    return marks
                doubtful = doubtful or (row, cell.strip())
    if doubtful and (hint is None or "." in doubtful[1]):
        fail(
            doubtful[0],
            f"{doubtful[1]!r} may have a decimal mark or a thousands separator. "
            "Pass decimal=',' or decimal='.'",
        )
    return hint or "."


def to_readings(cells: list[str], mark: str, fail: Fail) -> Array:
    """Return the values of a column, with NaN for those that are missing."""
    try:
        return to_numbers(cells, mark, fail)
    except InputError:
        absent = list(map(is_missing, cells))
        present = ["0" if is_absent else c for is_absent, c in zip(absent, cells, strict=True)]
        return np.where(absent, np.nan, to_numbers(present, mark, fail))


def may_have_thousands(cells: list[str]) -> str | None:
    """Return a cell such as 1.250, if all points may group thousands and other cells have none."""
    pointed = [cell.strip() for cell in cells if "." in cell]
    has_whole = any(cell.strip().lstrip("+-").isdigit() for cell in cells)
    is_open = has_whole and pointed and all(len(marks_of(cell)) == 2 for cell in pointed)
    return pointed[0] if is_open else None


def to_numbers(cells: list[str], mark: str, fail: Fail) -> Array:
    """Return the values of a column."""
    text = "\n".join(cells)
    try:
        if re.search(rf"[^0-9eE+\-{mark}\n ]", text):
            raise ValueError
        values = np.array(list(map(float, text.replace(",", ".").split("\n"))))
    except ValueError:  # some cell is spelt in another way, or is no number
        values = np.array([_to_number(cell, mark, row, fail) for row, cell in enumerate(cells)])
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        fail(row, f"{cells[row].strip()} is too large a number")
    return values


def _to_number(cell: str, mark: str, row: int, fail: Fail) -> float:
    plain = cell.strip().translate(_PLAIN)
    if _NUMBER[mark].fullmatch(plain):
        group = "," if mark == "." else "."
        return float(plain.replace(group, "").replace("'", "").replace(",", "."))
    if is_missing(cell):
        fail(row, f"a value is missing ({cell.strip()!r}). Fill it in, or delete the row")
    if marks_of(cell):
        fail(row, f"{cell.strip()!r} does not have the file's decimal mark, {mark!r}. Use one mark")
    fail(row, f"{cell.strip()!r} is not a number. Mend it, or start the line with #")


def refuse_no_data(values: Array, fail: Fail) -> None:
    """Refuse the usual markers, where they stand out from the data."""
    if (marked := usual_markers(values, small_too=False)).any():
        row = int(marked.argmax())
        fail(row, f"{values[row]:.10g} is taken for a no-data marker. Mend or delete the row")


def usual_markers(values: Array, small_too: bool) -> NDArray[np.bool_]:
    """Tell which values are usual markers, and do not fit between their neighbours."""
    marked = np.isin(values, _NO_DATA + _NINES) | (np.abs(values) >= 1e20)
    is_data = ~np.isnan(values)
    small = np.isin(values, _SMALL_NO_DATA)
    if small_too and 0 < np.abs(values[is_data & ~small & ~marked]).max(initial=0.0) < 30:
        marked |= small
    rows = np.flatnonzero(marked)
    data = np.flatnonzero(is_data & ~marked)
    if rows.size and data.size:
        place = np.searchsorted(data, rows)
        doubtful = values[rows]
        near = values[data.take([place - 1, place], mode="clip")]
        slack = 0.02 * np.abs(near).min(axis=0)
        between = (near.min(axis=0) - slack <= doubtful) & (doubtful <= near.max(axis=0) + slack)
        # A column of whole steps, such as times, may end on 999 or begin on -99.
        beyond = values[data.take([place - 2, place + 1], mode="clip")]
        marked[rows] = ~(between | np.isclose(doubtful, 2 * near - beyond, 1e-9).any(axis=0))
        if small_too and rows.size == 1 and 0 < doubtful[0] < 1000:
            around = values[data[max(place[0] - BESIDE, 0) : place[0] + BESIDE]]
            marked[rows] &= abs(doubtful - around.max()) > PEAK * np.ptp(around)
    return marked
