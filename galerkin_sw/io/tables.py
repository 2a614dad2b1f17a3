"""Some columns of a text file, or an error that names the line."""

from __future__ import annotations

import csv
import re
import unicodedata
from itertools import islice
from operator import itemgetter
from typing import NoReturn

import numpy as np

from .. import _checks as check
from .._types import FilePath
from ..errors import InputError, warn
from . import time_columns
from .dates import is_clock, is_day, is_time
from .dialect import Dialect, split_line, trimmed
from .numbers import is_missing, marks_of
from .text import join_quoted, read_lines

# A spreadsheet's "#N/A" and its like are missing values, not comments.
_COMMENT = re.compile(r"""\s*"?(#(?!N/?A\b|NV\b|[A-Z/0]+[!?]|##+[,;\t]\s*[-\d])+|%+|//|!)""")
_EMPTY = re.compile(r"""[\s,;|"]*$""")
_REMARK = re.compile(r"""\s(#(?!N/?A\b|[A-Z/0]+[!?])|//)[^"]*$""")
_RULE = re.compile(r"[\s,;|+]*-{3}[-\s,;|+]*")
_UNITS = re.compile(r"\s*[(\[].*[)\]]$")


def lines_of(path: FilePath, wanted: list[int | str]) -> list[str]:
    """Return a file's lines, in the encoding that has the names of some columns."""
    return join_quoted(read_lines(path, [name for name in wanted if isinstance(name, str)]))


def table_of(path: FilePath, lines: list[str], wanted: list[int | str]) -> Table:
    """Return the table in a file's lines, for some columns of which the last holds the values."""
    if not any("\t\t" in line.strip() for line in islice(filter(_has_content, lines), 1000)):
        return Table(path, lines, wanted)
    try:
        table = Table(path, lines, wanted)
        if any(is_missing(cell) for column in table.cells() for cell in column):
            raise InputError
    except InputError:
        # Runs of tabs line columns up, if every row then has as many cells. Else they are gaps.
        rows = map(str.strip, filter(_has_content, lines))
        counts = {len(re.split("\t+", row)) for row in rows if "\t" in row}
        lines = [re.sub("\t+", "\t", line) for line in lines] if len(counts) == 1 else lines
        table = Table(path, lines, wanted)
    return table


class Table:
    """A file's rows of data, told apart from its titles, header and comments."""

    def __init__(self, path: FilePath, lines: list[str], wanted: list[int | str]) -> None:
        self._path = path
        names = [column for column in wanted if isinstance(column, str)]
        self._lines = lines
        #: The index of each line that is not blank or a comment; later, of each row of data.
        self._rows = [i for i, line in enumerate(lines) if _has_content(line)]
        self._texts = [_without_remark(self._lines[i]) for i in self._rows]
        dialect = Dialect.of(self._texts)
        if dialect is None:
            last = self._rows and f"; line {self._rows[-1] + 1} is {check.show(self._texts[-1])}"
            raise InputError(f"{path} has no rows with two or more numbers{last or ''}.")
        self.dialect = dialect
        first = next(row for row in range(len(self._rows)) if self._is_complete(row))
        header, self._header = self._find_header(first, names)
        self._refuse_split_decimals(first)
        self._header = self._with_a_name_for_the_clock(self._split(first))
        columns = [self._column(column, header) for column in wanted]
        start = self._first_row(first, header)
        self._columns = self._completed(columns, wanted, first)
        if self._columns[-1] in self._columns[:-1]:
            raise InputError(f"x and y are both column {self._columns[-1]} of {path}; give both.")
        if self._texts[start].strip(" \t,;") == str(len(self._rows) - start - 1):
            start += 1  # it is a count of the rows
        self._rows = self._rows[start:]
        self._texts = self._texts[start:]

    def cells(self) -> list[list[str]]:
        """Return the columns as text: the one or more that make up x, and the values."""
        dialect = self.dialect
        pick = itemgetter(*self._columns)
        least = max(dialect.filled, max(self._columns) + 1)
        most = max(dialect.filled, len(self._header))
        xs: list[tuple[str, ...]] = []
        reader = dialect.split(self._texts)
        try:
            for cells in reader:
                if reader.line_num != len(xs) + 1:  # type: ignore[attr-defined]
                    self.fail(len(xs), "a quote is not closed on its line. Close it")
                if len(cells) != dialect.width and (
                    len(cells) < least or len(trimmed(cells)) > most
                ):
                    self._fail_ragged(len(xs), cells)
                xs.append(pick(cells))
        except csv.Error:
            self.fail(len(xs), "a quote is not closed, or a cell is far too long. Mend it")
        return [[row[k] for row in xs] for k in range(len(self._columns))]

    @property
    def header(self) -> list[str]:
        """The names of all columns, if it has any."""
        return self._header

    @property
    def units(self) -> list[str]:
        """The cells of any line between the header and the data, without their brackets."""
        cells = self._names_in(self._rows[0] - 1) if self._rows[0] else self._header
        return [] if cells == self._header else [cell.strip("()[] ") for cell in cells]

    @property
    def preamble(self) -> list[str]:
        """The lines above the data."""
        return self._lines[: self._rows[0]]

    def names(self) -> list[str]:
        """Return the header of each chosen column, or "" where it has none."""
        return ["".join(self._header[column : column + 1]) for column in self._columns]

    def fail(self, row: int, cause: str) -> NoReturn:
        """Raise the error for a row."""
        self._fail_at(self._rows[row], cause)

    def warn(self, row: int, cause: str) -> None:
        """Give a warning about a row."""
        warn(f"{self._path}, line {self._rows[row] + 1}: {cause}.")

    def _fail_at(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self._path}, line {line + 1}: {cause}.") from None

    def _fail_ragged(self, row: int, cells: list[str]) -> NoReturn:
        self.fail(
            row,
            f"{check.show(self._texts[row])} has {len(cells)} cells where most rows have "
            f"{self.dialect.width}. Mend the row, or start it with # if it is not data",
        )

    def _split(self, row: int) -> list[str]:
        return split_line(self._texts[row], self.dialect.separator)

    def _is_complete(self, row: int) -> bool:
        cells = self._split(row)
        return all(i < len(cells) and self.dialect.is_value(cells[i]) for i in self.dialect.numeric)

    def _find_header(self, first: int, names: list[str]) -> tuple[int, list[str]]:
        """Return the line and the cells of the header, which may be a comment, or -1 and none."""
        wanted = set(map(_key, names))
        # A header of numbers, such as the gauges' positions, looks like the first row of data.
        above = range(self._rows[first] - (not names), -1, -1)
        candidates = [(i, self._names_in(i)) for i in above if not _EMPTY.match(self._lines[i])]
        for line, cells in candidates:
            if names and wanted <= {key for cell in cells for key in _keys(cell)}:
                return line, cells
        is_value = self.dialect.is_value
        fitting = [c for c in candidates if len(c[1]) > 1 and not any(map(is_value, c[1]))]
        if names:
            fitting = [c for c in fitting if len(c[1]) >= self.dialect.filled] or fitting
            fitting = [c for c in fitting if not _are_units(c[1])] or fitting
            known = f"line {fitting[0][0] + 1} has {fitting[0][1]}" if fitting else "it has none"
            raise InputError(
                f"{self._path} has no header with {' and '.join(map(repr, names))}; {known}. "
                "Give a column's name from there, or its index."
            )
        # Rows with gaps may lie between the header and the first that is complete.
        nearest = next((c for c in candidates if not any(map(is_value, c[1]))), None)
        if not (fitting and fitting[0] == nearest and nearest[0] in self._rows[:first]):
            return -1, []
        has_units = len(fitting) > 1 and fitting[1][0] == nearest[0] - 1 and _are_units(nearest[1])
        return -1, fitting[has_units][1]

    def _names_in(self, line: int) -> list[str]:
        text = self._lines[line]
        separator = self.dialect.separator
        if comment := _COMMENT.match(text):
            text = text[comment.end() :]
        options = [split_line(text, separator), split_line(_without_remark(text), separator)]
        if separator in " \t":  # names may have spaces, and units may stand apart
            options += [re.split(r"\s{2,}|\t", text.strip())]
            options += [re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", text)]
        options += [split_line(text, other) for other in ",;" if comment]
        options = [[cell.strip() for cell in trimmed(cells)] for cells in options]
        return next((cells for cells in options if len(cells) == self.dialect.filled), options[0])

    def _refuse_split_decimals(self, first: int) -> None:
        """Refuse commas that both separate cells and mark decimals, wherever that shows."""
        texts = self._texts[first], self._texts[-1]
        if self.dialect.separator != "," or "." in "".join(texts):
            return
        spaced = all(
            re.search(r"\d,\d", text) and re.search(r"\d,\s+[-+\d]", text) for text in texts
        )
        if spaced or 0 < len(self._header) < self.dialect.filled:
            self.fail(
                first,
                f"{check.show(texts[0])} has {self.dialect.filled} cells, but some of its commas "
                "seem to be decimal marks. Save the file with semicolons, or name every column",
            )

    def _column(self, column: int | str, header: int) -> int:
        dialect = self.dialect
        if not isinstance(column, str):
            name = f"The index of a column of {self._path}"
            index = check.integer(column, name, -dialect.filled, dialect.width - 1)
            return index + dialect.filled if index < 0 else index
        if not dialect.filled <= len(self._header) <= dialect.width:
            self._fail_at(
                header,
                f"the header has {len(self._header)} names, but most rows have {dialect.filled} "
                "cells. Mend it, or give the columns by index",
            )
        for matches in (
            [i for i, cell in enumerate(self._header) if cell == column],
            [i for i, cell in enumerate(self._header) if _key(cell) == _key(column)],
            [i for i, cell in enumerate(self._header) if _key(column) in _keys(cell)],
        ):
            if len(matches) == 1:
                return matches[0]
        self._fail_at(header, f"columns {matches} are all named {column!r}. Give an index")

    def _with_a_name_for_the_clock(self, cells: list[str]) -> list[str]:
        """Return the header. Between spaces, one name may stand for a date and a clock time."""
        header = self._header
        days = [i for i, cell in enumerate(cells[:-1]) if is_day(cell)]
        if days and is_clock(cells[days[0] + 1]) and len(header) == self.dialect.filled - 1:
            return [*header[: days[0] + 1], "", *header[days[0] + 1 :]]
        return header

    def _completed(self, columns: list[int], wanted: list[int | str], first: int) -> list[int]:
        """Pass over a column that numbers the rows, and add those that go with a date."""
        *x, y = columns
        cells = [*self._split(first), "", ""]
        if wanted[0] == 0 and self._numbers_its_rows(first) and wanted[1] in (1, str(wanted[1])):
            x = [1]
            y = y + (wanted[1] == 1)
        dated = [k for k, cell in enumerate(cells) if _has_date(cell)]
        is_default = wanted[-1] == 1
        if wanted[:-1] == [0] and dated and not (marks_of(cells[x[0]]) or is_time(cells[x[0]])):
            x = dated[:1]  # the first columns name the agency or the station
            y = x[0] if is_default else y
        elif wanted == [0, 1] and not is_time(cells[x[0]]) and _has_date(cells[y]):
            x, y = [y], x[0]  # dates can only be the abscissae
        if self.dialect.timed:
            sample = range(first, len(self._rows), len(self._rows) // 100 + 1)
            rows = [self._split(row) for row in sample]
            x = time_columns.completed(x, None if is_default else y, rows, self._header)
        is_taken = y in x or min(x) < y < max(x[:2])
        if is_default and is_taken and (len(x) > 1 or wanted[0] == 0):
            later = (k for k in range(max(x[:2]), self.dialect.width) if k not in x)
            y = next(later, y)  # the default is the column after the time
        return [*x, y]

    def _numbers_its_rows(self, first: int) -> bool:
        """Tell whether the first column is the unnamed index that pandas and R write."""
        if self.dialect.filled < 3 or not self._header or self._header[0] not in ("", "Unnamed: 0"):
            return False
        index = [self._split(row)[0].strip() for row in range(first, len(self._rows))[:100]]
        return all(map(str.isdecimal, index)) and 1 in np.abs(np.diff([*map(int, index)]))

    def _first_row(self, first: int, header: int) -> int:
        """Return the first row that is data, sound or not, so that none passes for a title."""
        start = first + (self._rows[first] == header)
        for row in reversed(range(first)):
            if self._rows[row] <= header or _RULE.fullmatch(self._texts[row]):
                break
            cells = trimmed(self._split(row))
            numbers = [self.dialect.is_value(cell) for cell in cells]
            words = [not (n or is_missing(c)) for n, c in zip(numbers, cells, strict=True)]
            if not any(numbers) and (any(words) or self._is_under_a_header(row)):
                break
            if not any(words) or self._is_shaped_like_data(row, cells):
                start = row
        return start

    def _is_under_a_header(self, row: int) -> bool:
        above = trimmed(self._split(row - 1)) if row else []
        return len(above) >= self.dialect.filled and not any(map(self.dialect.is_value, above))

    def _is_shaped_like_data(self, row: int, cells: list[str]) -> bool:
        """Tell a damaged first row from a title, for a line with both words and numbers."""
        dialect = self.dialect
        under_a_header = self._is_under_a_header(row)
        starts_as_number = bool(re.match(r"\W*\d|.\W?\d", cells[0]))
        if len(cells) != dialect.filled:
            return under_a_header and starts_as_number
        values = [cells[i] for i in dialect.numeric]
        has_gaps = all(dialect.is_value(value) or is_missing(value) for value in values)
        has_decimals = any(marks_of(value) and re.search(r"[.,]\d", value) for value in values)
        return under_a_header or starts_as_number or has_gaps or has_decimals


def _has_content(line: str) -> bool:
    return not (_EMPTY.match(line) or _COMMENT.match(line))


def _are_units(cells: list[str]) -> bool:
    """Tell whether a row under a header has its units, or the formats of an RDB file."""
    return is_missing(cells[0]) or all(re.fullmatch(r"\d*[sdn]|\d+[SDN]", cell) for cell in cells)


def _has_date(cell: str) -> bool:
    return is_time(cell) and not is_clock(cell)


def _without_remark(line: str) -> str:
    return _REMARK.sub("", line) if "#" in line or "//" in line else line


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _keys(name: str) -> set[str]:
    return {_key(name), _key(_UNITS.sub("", name))}
