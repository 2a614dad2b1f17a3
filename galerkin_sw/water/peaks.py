"""The peaks of a flood at some places, and their table for a report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._types import TINY, Array, FilePath, Indices
from ..io.calendars import Calendar
from ..io.writing import write_csv

if TYPE_CHECKING:
    from pandas import DataFrame


class Peaks(NamedTuple):
    """The highest of some values so far, and when each was first reached."""

    values: Array
    times: Array

    def raised(self, values: Array, times: Array) -> Peaks:
        """Return the peaks after one more value for each, with its time."""
        return Peaks(
            np.maximum(self.values, values), np.where(values > self.values, times, self.times)
        )

    def after(self, values: Array, times: Array) -> Peaks:
        """Return the peaks after further values, whose last axis has some times."""
        steps = values.argmax(axis=-1)
        return self.raised(np.take_along_axis(values, steps[..., None], -1)[..., 0], times[steps])

    def within(self, values: Array, times: Array, middles: Indices) -> Peaks:
        """Return the peaks after some long steps, by parabolas through their `middles` and ends."""
        if not middles.size:
            return self
        first, middle, last = (values[..., middles + k] for k in (-1, 0, 1))
        bulge = np.minimum(2 * (first + last) - 4 * middle, -TINY)
        share = np.clip(0.5 - (last - first) / (2 * np.minimum(bulge, -abs(last - first))), 0, 1)
        peaks = first + share * (last - first + (share - 1) * bulge)
        start, end = times[middles - 1], times[middles + 1]
        steps = peaks.argmax(axis=-1)[..., None]
        found = (
            np.take_along_axis(v, steps, -1)[..., 0] for v in (peaks, start + share * (end - start))
        )
        return self.raised(*found)


def first_reached(values: Array, times: Array) -> Array:
    """Return when each row first passes 0 on its way up, by lines between some times, or NaN."""
    after = (values > 0).argmax(axis=1)
    before = np.maximum(after - 1, 0)
    low, high = (values[np.arange(len(values)), k] for k in (before, after))
    share = np.where(after > 0, -low / (high - low + TINY), 0.0)
    return np.where(high > 0, times[before] + share * (times[after] - times[before]), np.nan)


class Table:
    """Columns of numbers by their headings. A column of times is followed by any dates."""

    def __init__(self, calendar: Calendar | None) -> None:
        self._calendar = calendar
        self._columns: dict[str, Array] = {}
        self._dated: set[str] = set()

    def add(self, heading: str, values: Array, dates: str = "") -> None:
        """Add a column, and if it has a heading for `dates`, one with those."""
        self._columns[heading] = values
        if dates and self._calendar:
            self._columns[dates] = values
            self._dated.add(dates)

    def to_csv(self, path: FilePath) -> None:
        """Write it, with dates in ISO 8601, and an empty cell for what is not known."""
        write_csv(path, self._columns, zip(*map(self._cells, self._columns), strict=True))

    def to_dataframe(self) -> DataFrame:
        """Return it for pandas."""
        try:
            import pandas as pd
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas.") from None

        def column(heading: str) -> Any:  # noqa: ANN401, an array or pandas' dates
            if self._calendar is None or heading not in self._dated:
                return self._columns[heading]
            seconds = self._columns[heading]
            dates = pd.DatetimeIndex(self._calendar.dates(np.nan_to_num(seconds).round()))
            known = dates.where(np.isfinite(seconds))
            return known.tz_localize("UTC") if self._calendar.origin.tzinfo else known

        return pd.DataFrame({heading: column(heading) for heading in self._columns})

    def _cells(self, heading: str) -> Iterator[object]:
        values = self._columns[heading]
        cells: Sequence[object] = values.tolist()
        if self._calendar and heading in self._dated:
            cells = self._calendar.texts(np.nan_to_num(values).round())
        return (
            cell if known else "" for cell, known in zip(cells, np.isfinite(values), strict=True)
        )
