"""Finding the columns that make up a time, so that none of them is dropped unread."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .dates import is_clock, is_day, is_half_day, is_time
from .numbers import marks_of
from .zones import HOURS_EAST, NAME, OFFSET

_ZONE_NAME = re.compile(r"tz(_cd)?|tzone|time[ _]?zone|zeitzone|fuseau.*|(utc|gmt|tz)[ _]?offset.*")
_CLOCK_NAME = re.compile(
    r"(time|hour|hh:?mm|(uhr)?zeit|stunde|heure|hora|ora|tijd|tid|klo)( ?\(.*)?"
)
_OTHER_NAME = re.compile(r"flag|qual|status|site|station|code|source|remark", re.IGNORECASE)

# An offset that could be a reading counts only if it is written as no reading would be.
_PLAIN_OFFSET = re.compile(
    rf"(?:UTC|GMT){OFFSET}|[-+]\d\d:\d\d|[-+](?:0\d|1[0-4])(?:00|30|45)|[-+]0\d"
)


def is_an_offset_by_name(name: str) -> bool:
    """Tell whether a column's name says that it holds a zone."""
    return bool(_ZONE_NAME.fullmatch(name.strip().casefold()))


def is_a_clock_by_name(name: str) -> bool:
    """Tell whether a column's name says that it holds the time of day."""
    return bool(_CLOCK_NAME.fullmatch(name.strip().casefold()))


def completed(
    x: list[int], y: int | None, rows: Sequence[Sequence[str]], header: Sequence[str]
) -> list[int]:
    """Add to the columns of a time those of its clock, its AM or PM, and its zone.

    Parameters
    ----------
    x : list of int
    y : int or None
        The column of the values, if it was asked for.
    rows : sequence
        The cells of some rows.
    header : sequence of str
    """
    cells = [*rows[0], "", "", ""]
    if len(x) == 1:
        x = _day_and_clock(x[0], cells)
    if len(x) == 1 and is_day(cells[x[0]]):
        beside = (k for k in (x[0] + 1, x[0] - 1) if 0 <= k < len(header) and k != y)
        x = [*x, *[k for k in beside if is_a_clock_by_name(header[k])][:1]]
    has_clock = len(x) > 1 or (is_time(cells[x[0]]) and not is_day(cells[x[0]]))
    if not has_clock:
        return x
    if is_half_day(cells[max(x) + 1]):
        x = [*x, max(x) + 1]
    if any(_holds_zones(k, rows, header) for k in x):
        return x
    named = [k for k, name in enumerate(header) if is_an_offset_by_name(name)]
    is_last = not cells[max(x) + 2].strip() and max(x) + 2 >= len(rows[0]) and y is None
    near = [min(x) - 1] if is_last else [max(x) + 1, min(x) - 1]
    zones = [k for k in [*named, *near] if k >= 0 and k != y and _holds_zones(k, rows, header)]
    return [*x, *zones[:1]]


def _day_and_clock(k: int, cells: Sequence[str]) -> list[int]:
    pairs = [(k, k + 1), (k - 1, k), (k + 1, k), (k, k - 1)]
    if not marks_of(cells[k + 1]):  # such as the day of the week
        pairs.append((k, k + 2))
    found = ([day, clock] for day, clock in pairs if min(day, clock) >= 0 and is_day(cells[day]))
    return next((pair for pair in found if is_clock(cells[pair[1]])), [k])


def _holds_zones(k: int, rows: Sequence[Sequence[str]], header: Sequence[str]) -> bool:
    cells = [row[k].strip() for row in rows if k < len(row) and row[k].strip()]
    name = "".join(header[k : k + 1]).strip()
    if not cells or is_an_offset_by_name(name):
        return bool(cells)
    if _OTHER_NAME.search(name):
        return False
    if all(map(_PLAIN_OFFSET.fullmatch, cells)) or cells[0] in HOURS_EAST:
        return True
    is_a_zone = re.fullmatch(NAME, cells[0], re.IGNORECASE)
    return bool(is_a_zone and (name.casefold() in ("", "zone") or "/" in cells[0]))
