"""A function given by its values at points."""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable, Sequence
from datetime import timedelta
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._immutable import read_only
from .._overrides import overrides
from .._types import Array, FilePath
from ..errors import InputError
from .calendars import Calendar, as_moment, as_time, calendar_at, has_dates, since_origin
from .columns import FIRST, SECOND, Options, read_columns
from .gaps import skips, without_gaps
from .zones import instant

#: The seconds from an origin beyond which a time has no date. They are 3,000 years.
LAST_DATE = 1e11


class Tabulated:
    """The piecewise linear function through points: a bed survey, a hydrograph or a record.

    It is never extended past its first and last points. Adding, subtracting, multiplying or
    dividing by a number gives a new table with the same origin, as for other units or a datum.

    Parameters
    ----------
    x : array_like or pandas.Series
        Positions or times, strictly rising or strictly falling. Dates become seconds since the
        `origin`, and durations seconds. A Series alone gives both its index and its values.
    y : array_like
        The values there.
    origin : str or datetime, optional
        The moment that counts as x = 0. For dates it is the earliest by default.
    zone : str or tzinfo, optional
        The time zone of dates that have none, such as "UTC", "+01:00" or "Europe/Paris".
    gaps : {"refuse", "skip"}
        Whether to read past missing values and repeated rows. Readings that share a date then
        give their mean.

    Attributes
    ----------
    origin : datetime or None
        It is in UTC if the dates have a zone.

    Examples
    --------
    >>> times = np.array(["2024-03-01T00:00", "2024-03-01T01:00"], dtype="datetime64")
    >>> tide = gsw.Tabulated(times, [0.2, 0.6])
    >>> print(tide.origin, tide.x, round(tide(900.0), 3))
    2024-03-01 00:00:00 [   0. 3600.] 0.3
    """

    __array_ufunc__ = None  # so that NumPy's numbers leave a product to this class

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        *,
        origin: Any = None,
        zone: Any = None,
        gaps: Literal["refuse", "skip"] = "refuse",
    ) -> None:
        if y is None:
            if not _is_series(x):
                raise InputError(
                    "Tabulated needs the values y as well, unless x is a pandas Series."
                )
            x, y = x.index, x  # type: ignore[union-attr, assignment]
        x, calendar = _as_seconds(x, origin, zone)
        self.origin = calendar.origin if calendar else None
        self._zone = calendar.zone if calendar else None
        if skips(gaps):
            x = _with_gaps(x, "x")
            y = _with_gaps(y, "y")
            if x.shape == y.shape:
                rows, y = without_gaps(x, y, calendar)
                x = x[rows]
        x = check.vector(x, "x", least=2)
        y = check.vector(y, "y", least=2)
        if x.size != y.size:
            raise InputError(
                f"x and y must be equally long, but have {x.size} and {y.size} values."
            )
        direction = 1 if x[1] > x[0] else -1
        onward = direction * np.diff(x) > 0
        if not onward.all():
            i = int(onward.argmin())
            raise InputError(
                f"x must rise or fall strictly, but entry {i + 1} is {x[i + 1]:.17g} after "
                f"{x[i]:.17g}. Sort the points, and give a vertical step a small width."
            )
        # Kept writable, and so private, since numpy.interp copies a read-only array at each call.
        self._x = x[::direction].copy()
        self._y = y[::direction].copy()
        self._span = float(self._x[0]), float(self._x[-1])

    @classmethod
    def from_file(
        cls,
        path: FilePath,
        x: int | str | Sequence[int | str] = FIRST,
        y: int | str = SECOND,
        *,
        decimal: str | None = None,
        no_data: Sequence[float] | None = None,
        dayfirst: bool | None = None,
        origin: Any = None,
        zone: Any = None,
        gaps: Literal["refuse", "skip"] = "refuse",
    ) -> Self:
        """Read two columns of a text file of up to 200 MB.

        The encoding, the separator, the decimal mark and any title or header are found from the
        file. Whatever is missing or ambiguous is an error that names the line.

        Parameters
        ----------
        path : path-like
        x, y : int or str
            A column's index from 0, or its name in any case. A date takes in a clock time and a
            time zone from the columns beside it; x may also list such columns.
        decimal : {".", ","}, optional
            The decimal mark, for a file that leaves it open, as with ``1,250``.
        no_data : sequence of float, optional
            The values that mark a gap, refused or skipped. By default they are any that the
            header declares, and -9999 and its like unless they fit among their neighbours.
            Those are a guess, so skipping them gives a warning.
        dayfirst : bool, optional
            Whether 01/02/2024 is in February, for a file whose dates leave it open.
        origin, zone, gaps : optional
            As for the constructor.
        """
        options = Options(decimal, no_data, dayfirst, origin, zone, skips(gaps))
        *columns, calendar = read_columns(path, x, y, options)
        table = cls(*columns)
        table.origin, table._zone = calendar or (None, None)
        return table

    @property
    def x(self) -> Array:
        """The rising abscissae."""
        return read_only(self._x)

    @property
    def y(self) -> Array:
        """The values at them."""
        return read_only(self._y)

    def __call__(self, x: ArrayLike) -> Any:
        """Return the values at `x`, which the table must cover. With an origin, dates will do."""
        first, last = self._span
        if not (isinstance(x, float) and first <= x <= last):  # an end asks at every stage
            x = as_time(x, calendar_of(self), "x")
            x = check.inside(x, first, last, "x", "the table")
        return np.interp(x, self._x, self._y)

    def __add__(self, number: float) -> Self:
        return self._mapped(np.add, number)

    def __sub__(self, number: float) -> Self:
        return self._mapped(np.subtract, number)

    def __mul__(self, number: float) -> Self:
        return self._mapped(np.multiply, number)

    def __truediv__(self, number: float) -> Self:
        return self._mapped(np.divide, number)

    def __rsub__(self, number: float) -> Self:
        return self._mapped(lambda y, number: number - y, number)

    def __rtruediv__(self, number: float) -> Self:
        return self._mapped(lambda y, number: number / y, number)

    def __neg__(self) -> Self:
        return self * -1.0

    __radd__ = __add__
    __rmul__ = __mul__

    def _mapped(self, operation: Callable[[Array, float], Array], number: object) -> Any:
        """Return the table whose values are changed at its points."""
        if type(number) is Tabulated:
            raise TypeError(
                "A Tabulated combines only with a number. For two with the same origin, write a "
                "function such as lambda t: one(t) + other(t), or give the second as an Inflow."
            )
        if not isinstance(number, Real) or overrides(self, Tabulated, "__call__"):
            return NotImplemented
        twin = copy.copy(self)
        with np.errstate(all="ignore"):
            twin._y = check.vector(operation(self._y, float(number)), "The resulting y").copy()
        return twin

    def __repr__(self) -> str:
        since = f" s since {self.origin.isoformat()}" if self.origin else ""
        return f"Tabulated({self._x.size} points on [{self._span[0]:g}, {self._span[1]:g}]{since})"


def _with_gaps(values: Any, name: str) -> Array:
    """Return numbers, or texts that are numbers, of which some may be NaN."""
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return check.floats(values, name)  # which says what is wrong


def _as_seconds(x: Any, origin: Any, zone: Any) -> tuple[Any, Calendar | None]:
    """Return dates and durations as seconds, with their calendar, and numbers as they are."""
    values = np.ravel(np.asarray(x, dtype=None if hasattr(x, "dtype") else object))
    first = values[0] if values.size else None
    if isinstance(first, np.timedelta64 | timedelta):
        return values.astype("timedelta64[us]") / np.timedelta64(1, "s"), calendar_at(origin, zone)
    if has_dates(first):
        is_known = np.asarray(values == values, dtype=bool)  # unlike NaT
        seconds = np.full(values.size, np.nan)
        if not is_known.any():
            return seconds, None
        seconds[is_known], calendar = since_origin(
            list(map(as_moment, values[is_known])), origin, zone
        )
        return seconds, calendar
    return x, calendar_at(origin, zone)


def calendar_of(data: object) -> Calendar | None:
    """Return the calendar of a table that has an origin."""
    if not isinstance(data, Tabulated) or data.origin is None:
        return None
    return Calendar(instant(data.origin), getattr(data, "_zone", None))


def as_record(data: Any) -> Any:
    """Return a pandas Series as a `Tabulated`, and any other data as they are."""
    return Tabulated(data) if _is_series(data) else data


def _is_series(data: Any) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has a Series has imported it
    return pandas is not None and isinstance(data, pandas.Series)


def require_cover(table: Tabulated, start: float, end: float, name: str, span: str) -> None:
    """Refuse an interval that a table does not cover."""
    first, last = table._span
    if min(start - first, last - end) < -check.round_off(first, last):
        ends: Sequence[object] = first, last, float(start), float(end)
        if table.origin and max(-start, end) < LAST_DATE:
            ends = Calendar(table.origin).texts([first, last, start, end])
        raise InputError(
            f"The table of {name} covers [{ends[0]}, {ends[1]}], but {span} is "
            f"[{ends[2]}, {ends[3]}]. It is not extended; add points to cover it."
        )
