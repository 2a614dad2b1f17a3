"""What the header of a record declares: its markers, its zone, and dates in several columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from .. import _checks as check
from .._types import FilePath
from ..errors import InputError
from .zones import HOURS_EAST

_GAP = (
    r"miss(?:ing|val)|no[ _-]?data|fill[ _-]?val|invalid|null|undef|dummy|\bgaps?\b|absent|"
    r"bad[ _](?:val|data)|not (?:available|measured|recorded)|\bn/?a\b|fehl|l(?:ü|ue)cke|ausfall|"
    r"ungültig|manquant|lacune|ontbre|hiaat|faltante|sin datos|mancant"
)
_NUMBER = r"[-+−]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_TOKEN = rf"(?<![\w./])(?<!\d:){_NUMBER}(?![\w:/%-]| %|\.\d)"
_TOKENS = rf"({_TOKEN}(?:\s*(?:,|;|or|and|oder|ou)\s*{_TOKEN})*)"
_WORDS = r"(?:(?![.;] )[^\d|])"  # within one sentence
_NAMING = r"\w*(?:[ _-](?:values?|data|codes?|flags?|markers?))*\s*(?:[:=]|is|are)?\s*"

#: What names a marker outright, as ZRXP does too.
_NAMED = [
    rf"(?:{_GAP}){_NAMING}{_TOKENS}",
    rf"{_TOKENS}\s*=\s*(?:{_GAP})",
    rf"RINVAL\s*({_NUMBER})",
]

#: What only has a number near the word for a gap, which may be prose.
_NEAR = [rf"(?:{_GAP}){_WORDS}{{0,50}}?{_TOKENS}", rf"{_TOKENS}{_WORDS}{{0,30}}?(?:{_GAP})"]

_COUNT = re.compile(r"\b(?:number of|counts?|anzahl|nombre|percent|total)\b", re.IGNORECASE)

#: The marker of a ZRXP file that declares none.
ZRXP_GAP = -777

_ZRXP_HEADER = re.compile(r"#.*(\|\*\||;\*;)")
_ZRXP_ZONE = re.compile(r"(?:^#|\|\*\|)TZ([^|]+)\|")
_IN_A_NAME = re.compile(
    rf"(?<![A-Z])((?:UTC|GMT)[-+][01]?\d(?::?[0-5]\d)?|{'|'.join(HOURS_EAST)})(?![A-Z/])"
)

_BUOY_TIME = re.compile(r"#?\s*YY(?:YY)?\s+MM\s+DD\s+hh(?:\s+mm)?(?:\s+ss)?(?=\s)")


def declared_markers(preamble: Sequence[str]) -> list[float]:
    """Return the values that some lines say are no data.

    A positive number may as well be a count of the gaps, or the name of a gauge. So it must be 99
    or more, and be named outright or have digits that are all alike.
    """
    markers = []
    for line in preamble:
        named = _values(_NAMED, line)
        for value in dict.fromkeys(named + _values(_NEAR, line)):
            is_marked = value in named or len(set(f"{value:.10g}") - {"."}) == 1
            if value < 0 or (value >= 99 and is_marked and not _COUNT.search(line)):
                markers.append(value)
    return markers


def _values(patterns: Sequence[str], line: str) -> list[float]:
    lists = (text for pattern in patterns for text in re.findall(pattern, line, re.IGNORECASE))
    texts = re.findall(_NUMBER, " ".join(lists), re.IGNORECASE)
    return [float(text.replace(",", ".").replace("−", "-")) for text in texts]


def declared_zone(preamble: Sequence[str]) -> str | None:
    """Return the zone that a ZRXP header gives."""
    found = (_ZRXP_ZONE.search(line) for line in preamble if "|*|" in line)
    return next((match[1].strip() for match in found if match), None)


def is_zrxp(lines: Sequence[str]) -> bool:
    """Tell whether a file starts with the header of ZRXP."""
    return any(map(_ZRXP_HEADER.match, lines[:50]))


def zrxp_series(
    path: FilePath, lines: Sequence[str], wanted: list[int | str]
) -> tuple[list[str], list[int | str]]:
    """Return the lines of a ZRXP file with all that it leaves unsaid, and the columns to read."""
    lines = [line.replace(";*;", "|*|") if line.startswith("#") else line for line in lines]
    first = next((k for k, line in enumerate(lines) if line.strip()[:1].isdigit()), len(lines))
    for k in (k for k in range(first, len(lines)) if _ZRXP_HEADER.match(lines[k])):
        raise InputError(f"{path}, line {k + 1}: a second series starts. Give each its own file.")
    if "RINVAL" not in (header := "".join(lines[:first])):
        k = next(k for k, line in enumerate(lines) if _ZRXP_HEADER.match(line))
        lines[k] += f"|*|RINVAL{ZRXP_GAP}|*|"
    if not (layout := re.search(r"LAYOUT\s*\((.*?)\)", header)):
        return lines, wanted
    names = [name.strip().casefold() for name in layout[1].split(",")]
    if wanted == [0, 1]:
        if "forecast" in names or not {"timestamp", "value"} <= set(names):
            raise InputError(f"{path} has the columns {names}. Name two of them with x= and y=.")
        wanted = ["timestamp", "value"]
    folded = (column.casefold() if isinstance(column, str) else column for column in wanted)
    return lines, [names.index(column) if column in names else column for column in folded]


def mentioned_zone(names: Sequence[str], preamble: Sequence[str]) -> str | None:
    """Return the zone in the name of a time, as in "Time (GMT)", or in a line on the time zone."""
    lines = (line for line in preamble if re.search(r"time ?zone\s*[:=]", line, re.IGNORECASE))
    match = _IN_A_NAME.search(" ".join([*names, *lines]).replace("_utc", " UTC"))
    return match[1] if match else None


class Buoy(NamedTuple):
    """The columns of a file of the National Data Buoy Center, whose times are in UTC.

    Attributes
    ----------
    names : list of str
    parts : int
        How many of them, from the year on, make up the time.
    """

    names: list[str]
    parts: int

    def column(self, wanted: int | str) -> int:
        """Return the index of the values. Only a DART file has a default, its height."""
        later = self.names[self.parts :]
        if wanted == 1 and later in (["T", "HEIGHT"], later[:1]):
            return len(self.names) - 1
        folded = [name.casefold() for name in later]
        if isinstance(wanted, str) and wanted.casefold() in folded:
            return self.parts + folded.index(wanted.casefold())
        if isinstance(wanted, int) and -len(later) <= wanted < 0:
            return len(self.names) + wanted
        if isinstance(wanted, int) and self.parts <= wanted < len(self.names):
            return wanted
        raise InputError(f"y must be one of the buoy's {later}, but is {check.show(wanted)}.")

    def markers(self, column: int) -> list[float]:
        """Return the rows of nines that are no value of a column."""
        name = self.names[column]
        if name in ("HEIGHT", "PRES", "BARO", "BAR"):
            return [9999.0]
        return [999.0] if name in ("WDIR", "WD", "MWD") else [99.0, 999.0, 9999.0]

    def filled(self, line: str) -> str:
        """Return a row with gaps for any last columns that it lacks, as older rows may."""
        is_a_row = line.strip()[:1].isdigit() and len(line.split()) > self.parts
        return line + " MM" * (len(self.names) - len(line.split())) if is_a_row else line

    def text(self, cells: Sequence[str]) -> str:
        """Return the time of a row in ISO 8601. A year of two digits is before 1999."""
        year, month, day, *clock = cells
        hour, minute, second = (part.zfill(2) for part in [*clock, "0", "0"][:3])
        return f"{'19' * (len(year) == 2)}{year}-{month}-{day}T{hour}:{minute}:{second}Z"


def buoy_of(lines: Sequence[str]) -> Buoy | None:
    """Return the columns of a buoy's file, if it is one."""
    for line in lines[:20]:
        if match := _BUOY_TIME.match(line.strip()):
            return Buoy(line.replace("#", " ").split(), len(match[0].replace("#", " ").split()))
    return None
