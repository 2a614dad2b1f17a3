"""Checks that turn users' arguments into clean numbers and arrays."""

from __future__ import annotations

import math
import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ._types import EPSILON, Array, Data
from .errors import InputError, UnknownNameError

T = TypeVar("T")
show = reprlib.repr


def integer(value: object, name: str, low: int, high: float = math.inf) -> int:
    """Return a whole number that lies from `low` to `high`."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):  # noqa: SIM102
        if low <= int(value) <= high:
            return int(value)
    span = f"of at least {low}" if high == math.inf else f"from {low} to {int(high):,}"
    raise InputError(f"{name} must be an integer {span}, but is {show(value)}.")


def number(value: Any, name: str) -> float:
    """Return a finite real number."""
    array = None if isinstance(value, bool) else _as_reals(value)
    if array is None or array.ndim or not math.isfinite(array):
        raise InputError(f"{name} must be a finite number, but is {show(value)}.")
    return float(array)


def positive(value: object, name: str) -> float:
    """Return a finite number above zero."""
    result = number(value, name)
    if result <= 0:
        raise InputError(f"{name} must be positive, but is {result:g}.")
    return result


def floats(values: Any, name: str) -> Array:
    """Return a new array of real numbers, of any shape. They need not be finite."""
    array = _as_reals(values)
    if array is None:
        raise InputError(f"{name} must be real numbers, but got {show(values)}.")
    return array


def reals(values: Any, name: str) -> Array:
    """Return a new array of finite real numbers, of any shape."""
    array = floats(values, name)
    if not np.isfinite(array).all():
        index = np.argmin(np.isfinite(array))
        raise InputError(f"{name} must be finite, but entry {index} is {array.flat[index]}.")
    return array


def vector(values: Any, name: str, least: int = 1) -> Array:
    """Return a flat array of at least `least` finite numbers."""
    array = np.atleast_1d(reals(values, name))
    if array.ndim != 1 or array.size < least:
        raise InputError(
            f"{name} must be a flat list of {least} or more numbers, not of shape {array.shape}."
        )
    return array


def listed(values: object, name: str) -> list[Any]:
    """Return the items of something that has at least one."""
    items = list(values) if isinstance(values, Iterable) else []
    if not items:
        raise InputError(f"{name} must be a list with a row or more, but is {show(values)}.")
    return items


def length(values: Any) -> int:
    """Return the number of entries of a sequence, or 0, without making an array of it."""
    return int(getattr(values, "size", 0) or (len(values) if isinstance(values, Sequence) else 0))


def instance(value: object, kind: Callable[..., T], name: str, example: str) -> T:
    """Return `value` if it is an instance of the class `kind`."""
    if isinstance(kind, type) and isinstance(value, kind):
        return value  # type: ignore[return-value]
    got = f"the class {value.__name__} itself" if isinstance(value, type) else show(value)
    article = "an" if kind.__name__[0] in "AEIOU" else "a"
    raise InputError(f"{name} must be {article} {kind.__name__}, such as {example}, but is {got}.")


def round_off(a: float, b: float) -> float:
    """Return the distance below which two times or places of this size count as one."""
    a, b = abs(a), abs(b)
    return 4 * EPSILON * (b if b > a else a)  # each step asks, and max() costs three times as much


def inside(x: Any, start: float, end: float, name: str, where: str) -> Array:
    """Return points of a closed interval, forgiving round-off at its ends."""
    points = reals(x, name)
    slack = 2 * round_off(start, end)
    outside = (points < start - slack) | (points > end + slack)
    if outside.any():
        raise InputError(
            f"{name} = {float(points[outside][0])!r} lies outside {where}; "
            f"stay within [{float(start)!r}, {float(end)!r}]."
        )
    return np.asarray(np.clip(points, start, end))


def path(value: Any) -> Path:
    """Return the path of a file."""
    if not isinstance(value, str | PathLike):
        raise InputError(f"path must be the name of a file, but is {show(value)}.")
    if "\0" in str(value):
        raise InputError(f"{show(value)} cannot be the name of a file.")
    return Path(os.path.expanduser(value))  # which, unlike Path's, leaves "~survey.csv" alone


def unknown(name: object, known: Iterable[str]) -> UnknownNameError:
    """Return the error for a name that is not among those known."""
    return UnknownNameError(f"There is no {show(name)}; choose from {', '.join(map(repr, known))}.")


def sample(data: Data, x: Array, name: str = "The function") -> Array:
    """Return the values at `x` of a number or a function, checked to be finite."""
    if not callable(data):
        if np.ndim(np.asarray(data, dtype=object)):
            raise InputError(
                f"{name} must be a number or a function, but is {show(data)}. "
                "For values at points, pass Tabulated(points, values)."
            )
        if getattr(data, "free_symbols", None):
            raise InputError(
                f"{name} is the expression {data}; pass sympy.lambdify(x, it) instead."
            )
        return np.full(x.shape, number(data, name))
    with np.errstate(all="ignore"):  # np.where computes both branches; the result is checked
        result = call_on_points(data, x.flatten())
    return point_values(result, x, name)


def call_on_points(function: Callable[..., Any], x: Array, *args: float) -> Any:
    """Call a function on a flat array, or point by point if it only takes scalars."""
    try:
        result = function(x, *args)
        # One number for a whole array is either a constant or an accidental reduction.
        if not np.isscalar(result) or all(
            function(point, *args) == result for point in x[:: x.size // 8 + 1].tolist()
        ):
            return result
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError):
        pass
    try:
        return np.transpose([function(point, *args) for point in x.tolist()])
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(
            f"The function {getattr(function, '__name__', show(function))} fails both on an "
            f"array and on single points of [{x.min():g}, {x.max():g}]: {error}"
        ) from error


def at_points(value: Any, x: Array, name: str) -> Array:
    """Return what a formula gave for some points, in their shape. It need not be finite."""
    values = floats(value, name)
    try:
        return np.broadcast_to(values, x.shape)
    except ValueError:
        raise InputError(
            f"{name} must be one number or have the shape of w.x, {x.shape}, but has the shape "
            f"{values.shape}."
        ) from None


def point_values(result: Any, x: Array, name: str) -> Array:
    """Return what a function gave for the flattened `x`, in the shape of `x`."""
    values = _as_reals(result)
    if values is None:
        raise InputError(f"{name} must give real numbers, but gave {show(result)}.")
    if values.shape not in ((), (x.size,)):
        raise InputError(
            f"{name} must give one value a point, but gave shape {values.shape} "
            f"for {x.size} points."
        )
    values = values.reshape(x.shape) if values.ndim else np.full(x.shape, values)
    if not np.isfinite(values).all():
        index = np.argmin(np.isfinite(values))
        raise InputError(
            f"{name} must be finite, but is {values.flat[index]} at {x.flat[index]:g}."
        )
    return values


def _as_reals(values: Any) -> Array | None:
    try:
        if np.ma.is_masked(values):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        return array.astype(float) if array.dtype.kind in "biufO" and values is not None else None
    except (TypeError, ValueError, OverflowError):
        return None
