"""A base for objects that derive and cache much from a few fixed attributes."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from typing import Any, ClassVar, Generic, Self, TypeVar, cast, overload

import numpy as np

from .errors import InputError

AnyArray = TypeVar("AnyArray", bound=np.ndarray[Any, Any])
Result = TypeVar("Result")
AnyImmutable = TypeVar("AnyImmutable", bound="Immutable")


class cached_property(functools.cached_property[Result]):
    """The standard one, without the lock that all objects of a class share up to Python 3.11.

    Threads that need two such properties in opposite orders would wait for each other for ever.
    """

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...

    @overload
    def __get__(self, instance: object, owner: type | None = None) -> Result: ...

    def __get__(self, instance: object, owner: type | None = None) -> Result | Self:
        if instance is None:
            return self
        assert self.attrname
        cache = vars(instance)
        if self.attrname not in cache:
            cache.setdefault(self.attrname, self.func(instance))
        return cast(Result, cache[self.attrname])


class Immutable:
    """Refuses changes that would leave its caches stale, and pickles without them."""

    _fixed: ClassVar[tuple[str, ...]] = ()

    def __setattr__(self, name: str, value: object) -> None:
        if self._is_fixed(name, value):
            kind = type(self).__name__
            raise InputError(f"{kind}.{name} cannot be changed; make a new {kind} instead.")
        super().__setattr__(name, value)

    def _is_fixed(self, name: str, value: object) -> bool:
        return name in self._fixed and name in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), functools.cached_property)
        }


class derived(Generic[Result]):
    """A property that is worked out each time, so that it is never stale, unless it is set."""

    def __init__(self, method: Callable[[Any], Result]) -> None:
        self._method = method
        self.__doc__ = method.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...

    @overload
    def __get__(self, instance: object, owner: type) -> Result: ...

    def __get__(self, instance: object, owner: type | None = None) -> Result | Self:
        return self if instance is None else self._method(instance)


def replaced(original: AnyImmutable, **changes: object) -> AnyImmutable:
    """Return a shallow copy with some attributes changed, and without the caches."""
    twin = copy.copy(original)
    vars(twin).update(changes)
    return twin


def read_only(array: AnyArray) -> AnyArray:
    """Return a view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view
