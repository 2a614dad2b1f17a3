"""The abscissae and the values of a table, from the text of its cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .. import _checks as check
from .._types import Array, FilePath, Indices, Mask
from ..errors import InputError, warn
from . import agencies, dates, gaps
from .calendars import Calendar, as_moment, calendar_at, since_origin
from .numbers import (
    decimal_mark,
    is_missing,
    may_have_thousands,
    require_decimal,
    to_readings,
    usual_markers,
)
from .tables import Table, lines_of, table_of
from .time_columns import is_a_clock_by_name, is_an_offset_by_name
from .zones import HOURS_EAST, abbreviations_of, checked_zone, in_zone, zone_of

#: The years 1955 to 2063, as spreadsheets count days.
SERIAL_DAYS = 20_000, 60_000

_ABSCISSA = re.compile(r"(x|t|time|chainage|distance|station)\s*([(\[].*)?", re.IGNORECASE)
_LEVEL = re.compile(r"\b(level|stage|elevation|height|depth|head|wse?l?|eta|[hz]|indep)\b")
_FLOW = re.compile(r"\b(discharge|(out)?flow(rate)?|q|dep)\b")


class _Default(int):
    """The index of a column that the caller has not chosen."""


FIRST = _Default(0)
SECOND = _Default(1)


class Options(NamedTuple):
    """The keywords of `Tabulated.from_file`."""

    decimal: str | None
    no_data: Sequence[float] | None
    dayfirst: bool | None
    origin: Any
    zone: Any
    skips_gaps: bool


def read_columns(
    path: FilePath, x: Any, y: int | str, options: Options
) -> tuple[Array, Array, Calendar | None]:
    """Return the abscissae, the values, and for dates their calendar."""
    require_decimal(options.decimal)
    if options.dayfirst not in (None, True, False):
        raise InputError(f"dayfirst must be True or False, but is {check.show(options.dayfirst)}.")
    table, texts, cells, declared = _texts(path, x, y)
    timed = len(table.names()) > 2 or any(map(dates.is_time, texts[:: len(texts) // 3 + 1]))
    timed = timed or dates.are_packed_dates(texts)
    if x is FIRST and y is SECOND and not timed:
        _refuse_a_rating_in_disorder(path, table)
    if y is SECOND:
        _warn_of_unnamed_cells(table, timed)
    mark = _decimal_mark(path, table, [cells] if timed else [texts, cells], options)
    if timed:
        abscissae, calendar = _times(texts, options, table)
    else:
        abscissae = to_readings(texts, mark, table.fail)
        calendar = None
        if options.origin is None:
            _refuse_serial_dates(abscissae, table)
        abscissae[_markers(abscissae, options, [], table, small_too=False)] = np.nan
    values = to_readings(cells, mark, table.fail)
    values[_markers(values, options, declared, table, small_too=True)] = np.nan

    rows: Indices = np.arange(values.size)
    if options.skips_gaps:
        rows, values = gaps.without_gaps(abscissae, values, calendar)
    else:
        _refuse_gaps(table, (abscissae, texts), (values, cells))
    if rows.size < 2:
        table.fail(
            0, "the only row of numbers, if any, is this or one below, and a table needs two"
        )
    _require_order(abscissae[rows], rows, texts, calendar, table, options)
    if (x, y) == (0, 1) and not timed:
        _warn_if_swapped(path, table)
    return abscissae[rows], values, calendar or calendar_at(options.origin, options.zone)


def _texts(path: FilePath, x: Any, y: int | str) -> tuple[Table, list[str], list[str], list[float]]:
    """Return the table, the text of each abscissa and of each value, and any declared markers."""
    wanted = [*x, y] if isinstance(x, tuple | list) and x else [x, y]
    lines = lines_of(path, wanted)
    if (buoy := agencies.buoy_of(lines)) and (x == 0 or len(wanted) > 3):
        column = buoy.column(y)
        table = table_of(path, list(map(buoy.filled, lines)), [*range(buoy.parts), column])
        *parts, cells = table.cells()
        return table, list(map(buoy.text, zip(*parts, strict=True))), cells, buoy.markers(column)
    if agencies.is_zrxp(lines):
        lines, wanted = agencies.zrxp_series(path, lines, wanted)
    table = table_of(path, lines, wanted)
    *parts, cells = table.cells()
    if len(parts) > 1 and is_an_offset_by_name(table.names()[-2]):
        parts[-1] = [
            f"+{cell.strip()}" if cell.strip()[:1].isdigit() else cell for cell in parts[-1]
        ]
    if len(parts) > 1 and is_a_clock_by_name(table.names()[1]):
        parts[1] = list(map(dates.as_a_clock, parts[1]))
    texts = parts[0] if len(parts) == 1 else [" ".join(row) for row in zip(*parts, strict=True)]
    return table, texts, cells, agencies.declared_markers(table.preamble)


def _decimal_mark(path: FilePath, table: Table, columns: list[list[str]], options: Options) -> str:
    if options.decimal:
        return options.decimal
    mark = decimal_mark(columns, table.dialect.likely_mark(columns), table.fail)
    is_doubtful = mark == "." and table.dialect.separator == ";" and table.dialect.marks != "."
    if is_doubtful and (cell := may_have_thousands(columns[-1])):
        warn(
            f"{path} is read with decimal points, but {cell!r} may have a thousands separator. "
            "Pass decimal=',' or decimal='.'."
        )
    return mark


def _markers(
    values: Array, options: Options, declared: list[float], table: Table, small_too: bool
) -> Mask:
    """Tell which values are no data, and say so if any will be skipped on a guess."""
    if options.no_data is not None:
        return np.isin(values, check.vector(options.no_data, "no_data", 0))
    is_declared = np.isin(values, declared)
    is_guessed = usual_markers(np.where(is_declared, np.nan, values), small_too)
    if options.skips_gaps and is_guessed.any():
        markers = np.unique(values[is_guessed]).tolist()
        table.warn(
            int(is_guessed.argmax()),
            f"{' or '.join(f'{marker:.12g}' for marker in markers[:5])} is taken for a no-data "
            f"marker, and skipped in {is_guessed.sum()} of {values.size} rows. Pass "
            f"no_data={markers[:5]} if that is right, or no_data=() if it is data",
        )
    return is_declared | is_guessed


def _refuse_gaps(table: Table, *columns: tuple[Array, list[str]]) -> None:
    for values, cells in columns:
        for row in np.flatnonzero(np.isnan(values))[:1].tolist():
            cell = cells[row].strip()
            if is_missing(cell):
                table.fail(row, f"a value is missing ({cell!r}). Fill it in, or {gaps.ADVICE}")
            table.fail(
                row,
                f"{cell} is taken for a no-data marker. Fill in the value, or {gaps.ADVICE}; if it "
                "is data, pass no_data=()",
            )


def _times(texts: list[str], options: Options, table: Table) -> tuple[Array, Calendar | None]:
    """Return the seconds, with NaN for any date that is missing."""
    rows = [row for row, text in enumerate(texts) if not is_missing(text)]
    present = [texts[row] for row in rows]
    seconds = np.full(len(texts), np.nan)

    def fail(k: int, cause: str) -> NoReturn:
        table.fail(rows[k], cause)

    if all(map(dates.is_clock, present[:2])):
        seconds[rows] = dates.to_durations(present, fail)
        return seconds, None
    moments = dates.to_moments(_with_local_names(present, options), options.dayfirst, fail)
    zone = options.zone
    if moments[0].tzinfo is None and (declared := _declared_zone(table, options, moments[0])):
        moments = in_zone(moments, declared)
        zone = zone or declared
    seconds[rows], calendar = since_origin(moments, options.origin, zone)
    return seconds, calendar


def _with_local_names(texts: list[str], options: Options) -> list[str]:
    """Let ``zone=`` say what its own abbreviations mean, and any one that is not known."""
    zone = checked_zone(options.zone)
    if zone is None or not dates.zone_in(texts[0]).isalpha():
        return texts
    names = list(map(dates.zone_in, texts))
    meanings = abbreviations_of(zone, 2020)
    if len(set(names)) == 1 and names[0].upper() not in HOURS_EAST:
        meanings.setdefault(names[0], "")
    pairs = zip(texts, names, strict=True)
    return [text.replace(name, meanings.get(name, name)) for text, name in pairs]


def _declared_zone(table: Table, options: Options, first: datetime) -> tzinfo | None:
    """Return the header's zone. One that it only mentions counts where a zone is called for."""
    name = agencies.declared_zone(table.preamble)
    mentioned = agencies.mentioned_zone(table.names()[:-1], table.preamble)
    given = checked_zone(options.zone)
    if not (name or given) and options.origin is not None and as_moment(options.origin).tzinfo:
        name = mentioned
    offsets = {zone.utcoffset(first) for zone in (given, zone_of(mentioned)) if zone}
    if len(offsets) > 1:
        warn(f"The header says {mentioned}, but the times are read in zone={options.zone!r}.")
    try:
        return zone_of(name)
    except ValueError as error:
        if not given:
            table.fail(0, f"in the header above, {error}")
        return None


def _refuse_serial_dates(x: Array, table: Table) -> None:
    """Refuse a spreadsheet's count of days since 1900, which would pass for seconds."""
    name = table.names()[0].casefold()
    x = x[~np.isnan(x)]
    minutes = x * 24 * 60
    hundredths = x * 100
    is_decimal = np.allclose(hundredths, hundredths.round(), 0, 1e-4)
    on_minutes = np.allclose(minutes, minutes.round(), 0, 1e-3) and not is_decimal
    dated = name.startswith(("date", "datum")) or (name in ("time", "timestamp") and on_minutes)
    if dated and x.size and SERIAL_DAYS[0] < x.min() and x.max() < SERIAL_DAYS[1]:
        table.fail(
            0,
            f"{x[0]:.10g} seems to be a spreadsheet's number for a date. Format the column as "
            "dates and save it again; if these are seconds, name the unit in the header, as "
            "'time (s)'",
        )


def _refuse_a_rating_in_disorder(path: FilePath, table: Table) -> None:
    """Refuse to take the first two columns of a rating curve, unless they are level and flow."""
    names = {name: re.sub(r"[(\[].*|[\W_]", " ", name).casefold() for name in table.header}
    flows = [name for name, words in names.items() if _FLOW.search(words)]
    levels = [name for name, words in names.items() if _LEVEL.search(words) and name not in flows]
    first, second = table.names()
    if levels and flows and first in levels + flows and not (first in levels and second in flows):
        raise InputError(
            f"{path} looks like a rating curve, but starts with {first!r} and {second!r}. "
            f"Name the two that you mean, which for a Rating are x={levels[0]!r}, y={flows[0]!r}."
        )


def _warn_of_unnamed_cells(table: Table, timed: bool) -> None:
    dialect = table.dialect
    count = len(dialect.numeric)
    read = len(table.names())
    has_names = any(map(str.isalpha, "".join(table.preamble)))
    if count > read and dialect.separator in ", " and not has_names:
        table.warn(
            0,
            f"there are {count} columns and no header, and the first {read} are read. If a number "
            "holds a comma or a space, save it without; else give y= by index",
        )
    if 0 < len(table.header) < table.dialect.filled and not timed:
        table.warn(
            0,
            f"there are {table.dialect.filled} cells under {len(table.header)} names, and the "
            "first two are read. Take out any spaces in numbers, or give x= and y= by index",
        )


def _warn_if_swapped(path: FilePath, table: Table) -> None:
    """Warn if the header says that the abscissae are in the second column."""
    first, second = table.names()
    if _ABSCISSA.fullmatch(second.strip()) and not _ABSCISSA.fullmatch(first.strip()):
        warn(
            f"{path} is read with {first!r} as x and {second!r} as y, which looks the wrong way "
            "round. Name the columns with x= and y=."
        )


def _require_order(
    x: Array,
    rows: Indices,
    texts: list[str],
    calendar: Calendar | None,
    table: Table,
    options: Options,
) -> None:
    steps = np.diff(x)
    onward = steps * (1 if np.sign(steps).sum() >= 0 else -1) > 0
    if onward.all():
        return
    k = int(onward.argmin())
    advice = ["It must rise or fall strictly"]
    if calendar and not calendar.origin.tzinfo:
        advice.append("if the clocks went back, pass zone=, such as 'Europe/Paris'")
    if not options.skips_gaps:
        advice.append(f"if a row is repeated, {gaps.ADVICE}")
    table.fail(
        rows[k + 1],
        f"x {'turns back' if steps[k] else 'repeats'}, with {texts[rows[k + 1]].strip()} after "
        f"{texts[rows[k]].strip()}. {'; '.join(advice)}",
    )
