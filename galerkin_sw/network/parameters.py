"""Checks on the parameters of the built-in structures."""

from __future__ import annotations

from typing import Any

from .. import _checks as check
from .._types import Data
from ..errors import InputError
from ..io.tabulated import Tabulated, as_record
from ..operators.signals import checked_signal
from .structure import Structure


def check_attributes(structure: Structure, **checks: Any) -> None:
    """Replace some attributes by what their checks return. None stays, where it is the default."""
    for name, checked in checks.items():
        value = getattr(structure, name)
        if value is not None or getattr(type(structure), name, 0) is not None:
            title = f"{type(structure).__name__}'s {name}"
            object.__setattr__(structure, name, checked(value, title))


def not_negative(data: object, name: str) -> Data:
    """Return a number or a function of time. A number or a record must not be negative."""
    data = checked_signal(data, name)
    least = data.y.min() if isinstance(data, Tabulated) else data
    if not callable(least) and least < 0:
        raise InputError(f"{name} must not be negative, but is {least:g}.")
    return data


def not_negative_number(value: object, name: str) -> Data:
    """Return a number that is at least 0."""
    return not_negative(check.number(value, name), name)


def opening_area(area: object, name: str) -> Data:
    """Return a positive area, or a table of areas by level."""
    area = as_record(area)
    return not_negative(area, name) if isinstance(area, Tabulated) else check.positive(area, name)
