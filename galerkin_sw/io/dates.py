"""Dates and clock times as gauges publish them.

Each cell is taken apart here and is checked by `datetime`. A library that guesses cell by cell
could read 01/02 and 13/02 of one column in two ways.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from .._types import Array
from ..errors import InputError
from .numbers import Fail
from .zones import HOURS_EAST, NAME, OFFSET, in_zone, zone_of

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)(?!\d)"
    rf"|\d\d?\.?[- ]?{_MONTH}[- ]?(?:\d{{4}}|\d\d)(?![\d:])|{_MONTH} \d\d?,? \d{{4}}"
)
_ZONE = rf"{OFFSET}|{NAME}"
_HALF = r"[ap]\.?m\.?"
_CLOCK = rf"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?({_HALF})?"
_PACKED_DAY = r"((?:19|20)\d\d)([01]\d)([0-3]\d)"
_SHORT = re.compile(rf"{_PACKED_DAY}(?=[ T]\d\d?:)|(\d{{4}}-\d\d-\d\dT\d\d)(?![\d:])")
_DAYS = re.compile(r"(\d+) days?,? (\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_CELL = re.compile(rf"(?:({_DATE})(?:T|,? +|_|$))?(?:{_CLOCK} ?({_ZONE})?)?", re.IGNORECASE)
_BASIC = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)T?(?:(\d\d)(?:(\d\d)(\d\d)?)?)?(Z|[-+]\d{4})?")
_LOOSE_ZONE = rf"(?:(?:UTC|GMT)?[-+]\d\d:\d\d|[-+]\d\d[03]0|{'|'.join(HOURS_EAST)})"
_SPACED = re.compile(
    rf"(?<!\S)(?:{_DATE}|{_CLOCK} {_LOOSE_ZONE}|{_CLOCK})(?!\S)",
    re.IGNORECASE,
)

_NO_DATE = "is not a date such as 2024-03-01 00:30. Mend it, or start the line with #"


def is_time(cell: str) -> bool:
    """Tell whether a cell is a date, a clock time, both, or a duration with days."""
    cell = cell.strip()
    is_basic = "T" in cell and _BASIC.fullmatch(cell)
    return len(cell) > 3 and bool(_parts(cell) or is_basic or _DAYS.fullmatch(cell))


def is_clock(cell: str) -> bool:
    """Tell whether a cell is a clock time or a duration, without a date."""
    match = _parts(cell)
    return bool((match and match[2] and not match[1]) or _DAYS.fullmatch(cell.strip()))


def is_day(cell: str) -> bool:
    """Tell whether a cell is a date without a clock time."""
    match = _parts(cell)
    return bool((match and match[1] and not match[2]) or re.fullmatch(_PACKED_DAY, cell.strip()))


def is_half_day(cell: str) -> bool:
    """Tell whether a cell says AM or PM."""
    return bool(re.fullmatch(_HALF, cell.strip(), re.IGNORECASE))


def as_a_clock(cell: str) -> str:
    """Return hours such as 6, 0600, 6h00 or 6.00 with a colon, and any other text as it is."""
    if cell.strip() == "--:--":  # as for the mean of a day
        return "0:00"
    match = re.fullmatch(r"(\d\d?)(?:[h.]?([0-5]\d))?", cell.strip())
    return f"{match[1]}:{match[2] or '00'}" if match else cell


def zone_in(cell: str) -> str:
    """Return the zone that a time ends in, if any."""
    match = _parts(cell)
    return (match and match[6]) or ""


def _parts(cell: str) -> re.Match[str] | None:
    """Take a cell apart, once any short form is written out."""
    cell = " ".join(cell.split()).removesuffix(" Uhr")
    if cell.endswith(")"):  # a zone in brackets
        cell = cell[:-1].replace("(", "", 1)
    if short := _SHORT.match(cell):
        day = "-".join(short.groups()[:3]) if short[1] else f"{short[4]}:00"
        cell = day + cell[short.end() :]
    return _CELL.fullmatch(cell)


def quote_times(line: str) -> str:
    """Put quotes round any date or clock time that has spaces in it."""
    return _SPACED.sub(lambda m: f'"{m[0]}"' if " " in m[0].strip() else m[0], line)


def are_packed_dates(cells: Sequence[str]) -> bool:
    """Tell whether a column of digits is one of dates such as 202403010030.

    With a clock they are too long for seconds, so then a damaged one does not hide the rest.
    """
    size = len(cells[0].strip()) if cells else 0

    def is_packed(cell: str) -> bool:
        with suppress(ValueError):
            return len(cell.strip()) == size and bool(_packed(cell.strip()))
        return False

    if size in (12, 14):
        return 2 * sum(map(is_packed, cells[:100])) >= len(cells[:100])
    return all(map(is_packed, cells))


def to_moments(cells: list[str], dayfirst: bool | None, fail: Fail) -> list[datetime]:
    """Return the dates of a column."""
    cells = [" ".join(cell.split()) for cell in cells]
    moments = []
    order = None
    for row, cell in enumerate(cells):
        match = _parts(cell)
        try:
            if not (match and match[1]):
                moments.append(_packed(cell) or fail(row, f"{cell!r} {_NO_DATE}"))
                continue
            if match[1][:4].isdigit() or not re.fullmatch(r"[-/.\d]+", match[1]):
                day = _day(match[1], True)
            else:
                order = _day_comes_first(cells, dayfirst, fail) if order is None else order
                day = _day(match[1], order)
            moments.append(day.replace(tzinfo=zone_of(match[6])) + _clock(*match.groups()[1:5]))
        except InputError:
            raise
        except ValueError as error:
            fail(row, f"{cell!r} is no date: {error}. Mend it")
    for row, moment in enumerate(moments):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            fail(row, "some times have a zone and some have none. Give it for all, or for none")
    region = moments[0].tzinfo
    if isinstance(region, ZoneInfo) and all(moment.tzinfo is region for moment in moments):
        return in_zone([moment.replace(tzinfo=None) for moment in moments], region)
    return moments


def to_durations(cells: list[str], fail: Fail) -> Array:
    """Return the seconds of a column of clock times without dates."""
    seconds = []
    for row, cell in enumerate(map(str.strip, cells)):
        if not (match := _DAYS.fullmatch(cell if "day" in cell else f"0 days {cell}")):
            fail(row, f"{cell!r} has no date. Add one, or write it as hours:minutes:seconds")
        days, hours, minutes, rest = (float(part.replace(",", ".")) for part in match.groups())
        seconds.append(86_400 * days + 3600 * hours + 60 * minutes + rest)
    return np.array(seconds)


def _day_comes_first(cells: list[str], dayfirst: bool | None, fail: Fail) -> bool:
    if dayfirst is not None:
        return dayfirst
    found = [re.match(r"(\d\d?)([-/.])(\d\d?)[-/.](\d+)", cell) for cell in cells]
    rows = [(row, int(m[1]), int(m[3]), m[2], m[4]) for row, m in enumerate(found) if m]
    row, _, _, sign, year = rows[0]
    if len(year) == 4 or sign == ".":  # else the year may come first
        if sign == "." or any(r[1] > 12 for r in rows) or all(r[1] == r[2] for r in rows):
            return True
        if any(second > 12 for _, _, second, *_ in rows):
            return False
    fail(
        row,
        f"{cells[row]!r} may have the day or the month first. Pass dayfirst=True or dayfirst=False",
    )


@cache
def _day(text: str, dayfirst: bool) -> datetime:
    numbers = [int(number) for number in re.findall(r"\d+", text)]
    if name := re.search(r"[a-z]{3}", text.lower()):
        day, year = numbers
        month = _MONTHS.index(name[0]) + 1
    elif text[:4].isdigit():
        year, month, day = numbers
    else:
        day, month, year = numbers if dayfirst else (numbers[1], numbers[0], numbers[2])
    if year < 100:
        year += 2000 if year < 69 else 1900  # as POSIX has it
    return datetime(year, month, day)


def _clock(
    hours: str | None, minutes: str | None, seconds: str | None, half: str | None
) -> timedelta:
    hour = int(hours or 0)
    minute = int(minutes or 0)
    second = float((seconds or "0").replace(",", "."))
    in_the_day = 1 <= hour <= 12 if half else (hour, minute, second) <= (24, 0, 0)
    if not (in_the_day and minute < 60 and second < 61):
        raise ValueError("the clock time is out of range")
    hour = hour % 12 + 12 * (half[0] in "pP") if half else hour
    return timedelta(seconds=3600 * hour + 60 * minute + second)


def _packed(cell: str) -> datetime | None:
    match = _BASIC.fullmatch(cell)
    if not match:
        return None
    year, month, day = map(int, match.groups()[:3])
    clock = _clock(match[4], match[5], match[6], None)
    return datetime(year, month, day, tzinfo=zone_of(match[7])) + clock
