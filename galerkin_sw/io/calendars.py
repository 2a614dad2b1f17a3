"""Between dates and the seconds of a record or a run."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime, timedelta, tzinfo
from typing import Any, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks as check
from .._types import Array
from ..errors import InputError
from .zones import checked_zone, in_zone, instant, one_in_zone, warn_of_summer_time

Date: TypeAlias = date | np.datetime64 | str
Dates: TypeAlias = NDArray[np.datetime64]


class Calendar(NamedTuple):
    """The moment that counts as t = 0, and the zone of any date that is written without one.

    If the origin has a zone it is in UTC, and so is every ``datetime64``.
    """

    origin: datetime
    zone: tzinfo | None = None

    def seconds(self, when: object) -> Array:
        """Return the times of some dates, in their shape."""
        values = _as_array(when)
        if values.dtype.kind == "M":
            return np.asarray((values - self._first) / np.timedelta64(1, "s"))
        return np.reshape([self._seconds_of(value) for value in values.flat], values.shape)

    def dates(self, seconds: ArrayLike) -> Dates:
        """Return the dates of some times."""
        return self._first + np.round(1e6 * np.asarray(seconds)).astype("timedelta64[us]")

    def texts(self, seconds: ArrayLike) -> list[str]:
        """Return the dates of some times in ISO 8601, with a Z if they are in UTC."""
        dates = self.dates(seconds)
        unit: Any = "s" if (dates == dates.astype("datetime64[s]")).all() else "us"
        suffix = "Z" if self.origin.tzinfo else ""
        return [text + suffix for text in np.datetime_as_string(dates, unit).tolist()]

    @property
    def _first(self) -> np.datetime64:
        return np.datetime64(self.origin.replace(tzinfo=None), "us")

    def _seconds_of(self, value: object) -> float:
        if isinstance(value, np.datetime64):
            return float(self.seconds(value))
        if isinstance(value, int | float):
            return value
        moment = as_moment(value)
        if moment.tzinfo is None and self.zone:
            moment = one_in_zone(moment, self.zone)
        if (moment.tzinfo is None) != (self.origin.tzinfo is None):
            advice = "Write its zone" if self.origin.tzinfo else "Read the record with zone="
            raise InputError(
                f"The date is {moment.isoformat()} and the record's origin is "
                f"{self.origin.isoformat()}, but only one of them has a time zone. {advice}."
            )
        return (instant(moment) - self.origin).total_seconds()


def required(calendar: Calendar | None, what: str) -> Calendar:
    """Return a calendar, or say why there is none."""
    if calendar is None:
        raise InputError(
            f"{what} needs a record with dates, or one that was given origin=. In a run, it must "
            "be the data of an end."
        )
    return calendar


def as_time(when: Any, calendar: Calendar | None, name: str) -> Any:
    """Return dates as seconds, and anything else as it is."""
    return required(calendar, f"A date for {name}").seconds(when)[()] if has_dates(when) else when


def as_duration(span: Any) -> Any:
    """Return a ``timedelta`` as seconds, and anything else as it is."""
    if isinstance(span, np.timedelta64):
        return span / np.timedelta64(1, "s")
    return span.total_seconds() if isinstance(span, timedelta) else span


def has_dates(when: object) -> bool:
    """Tell whether something is a date or holds any. A text counts if it starts like one."""
    if isinstance(when, str):
        return when[:4].isdigit() and when[4:5] == "-"
    if isinstance(when, list | tuple):
        return any(map(has_dates, when))
    if (kind := getattr(getattr(when, "dtype", None), "kind", "")) in ("O", "U"):
        return has_dates(np.ravel(np.asarray(when)).tolist())
    return kind == "M" or isinstance(when, date)


def since_origin(
    moments: Sequence[datetime], origin: object, zone: object
) -> tuple[Array, Calendar]:
    """Return the seconds of some dates since an origin, which is the earliest by default."""
    local = checked_zone(zone)
    for other in moments:
        if (other.tzinfo is None) != (moments[0].tzinfo is None):
            raise InputError(
                f"Only one of the dates {moments[0].isoformat()} and {other.isoformat()} has a "
                "time zone. Give one to all of them, or to none and pass zone=."
            )
    if local and moments[0].tzinfo is None:
        warn_of_summer_time(zone, moments)
        moments = in_zone(moments, local)
    if not local and all(moment.utcoffset() == timedelta() for moment in moments):
        local = instant(moments[0]).tzinfo
    if not local and isinstance(moments[0].tzinfo, ZoneInfo):
        local = moments[0].tzinfo
    start = min(moments, key=instant) if origin is None else as_moment(origin)
    if start.tzinfo is None and zone is not None and local:
        start = one_in_zone(start, local)
    if (start.tzinfo is None) != (moments[0].tzinfo is None):
        raise InputError(
            f"The origin is {start.isoformat()} and the record starts at {moments[0].isoformat()}, "
            "but only one of them has a time zone. Give the other's as zone=, such as 'UTC'."
        )
    start = instant(start)
    seconds = np.array([(instant(moment) - start).total_seconds() for moment in moments])
    return seconds, Calendar(start, local)


def calendar_at(origin: object, zone: object) -> Calendar | None:
    """Return the calendar of plain seconds that count from an origin, if they have one."""
    local = checked_zone(zone)
    if origin is None:
        return None
    start = as_moment(origin)
    return Calendar(
        instant(one_in_zone(start, local) if local and not start.tzinfo else start), local
    )


def as_moment(value: Any) -> datetime:
    """Return an ISO 8601 text, a date or one of NumPy's or pandas' as a ``datetime``."""
    try:
        if isinstance(value, np.datetime64):
            value = value.astype("datetime64[us]").item()
        value = datetime.fromisoformat(value.strip()) if isinstance(value, str) else value
        if isinstance(value, datetime):
            return datetime.combine(value.date(), value.timetz())  # a plain one, with its fold
        if isinstance(value, date):
            return datetime(value.year, value.month, value.day)
    except (ValueError, TypeError):
        pass
    raise InputError(f"{check.show(value)} is no date; give one such as '2024-03-01T00:00'.")


def _as_array(when: object) -> NDArray[Any]:
    # The dates of pandas can have a zone, so without one they are local, as its Timestamp is.
    is_of_pandas = type(when).__module__.startswith("pandas")
    return np.asarray(when, dtype=None if hasattr(when, "dtype") and not is_of_pandas else object)
