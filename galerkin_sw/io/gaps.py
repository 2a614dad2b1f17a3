"""Rows that a record can do without, and the gaps that are left."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _checks as check
from .._types import Array, Indices
from ..errors import InputError
from .calendars import Calendar

#: A gap is over so many times the usual steps on both its sides.
LONG = 5.0

#: The steps on each side whose median is the usual one. Three let one of them be a gap too.
BESIDE = 3

ADVICE = 'pass gaps="skip" to read past such rows'


def skips(gaps: object) -> bool:
    """Tell whether the argument asks for gaps to be skipped."""
    if not (isinstance(gaps, str) and gaps in ("refuse", "skip")):
        raise InputError(f"gaps must be 'refuse' or 'skip', but is {check.show(gaps)}.")
    return gaps == "skip"


def without_gaps(x: Array, y: Array, calendar: Calendar | None) -> tuple[Indices, Array]:
    """Return the rows that are kept, and their values.

    A row is dropped if it has a NaN or repeats an earlier one. Readings that share a date give
    their mean, unless they may be an hour that came twice.
    """
    rows = np.flatnonzero(~(np.isnan(x) | np.isnan(y)))
    rows = rows[np.sort(np.unique(x[rows] + 1j * y[rows], return_index=True)[1])]
    # Rows of whole days that repeat may have an hour elsewhere.
    if calendar is None or not (np.diff(x[rows]) % 86_400).any():
        return rows, y[rows]
    is_new = (np.diff(x[rows], prepend=np.nan) != 0) | _may_come_twice(x[rows], calendar)
    groups = np.cumsum(is_new) - 1
    return rows[is_new], np.bincount(groups, y[rows]) / np.bincount(groups)


def _may_come_twice(x: Array, calendar: Calendar) -> Array:
    """Tell which local times fall in the small hours of a Sunday in spring or autumn."""
    dates = calendar.dates(x)
    days = dates.astype("datetime64[D]")
    months = dates.astype("datetime64[M]").astype(int) % 12 + 1
    is_night = np.is_busday(days, "Sun") & (dates - days < np.timedelta64(4, "h"))
    return np.asarray(is_night & np.isin(months, [3, 4, 9, 10, 11]) & (not calendar.origin.tzinfo))


def long_gaps(x: Array, y: Array, is_measured: bool) -> Indices:
    """Return the points after which a record has a gap. A level stretch is none.

    Only a measured record counts one at its ends, where a made one often has a long last piece.
    """
    steps = np.diff(x)
    beyond = 0.0 if is_measured else np.inf
    padded = np.pad(steps, BESIDE, constant_values=beyond)
    usual = np.median(sliding_window_view(padded, BESIDE), axis=1)
    beside = np.maximum(usual[: steps.size], usual[BESIDE + 1 :])
    is_long = (steps > LONG * beside) & (beside > 0)
    is_level = abs(np.diff(y)) <= 1e-9 * np.ptp(y)
    return np.flatnonzero(is_long & ~is_level)
