"""A base for objects that derive and cache much from a few fixed attributes."""

from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from .errors import InputError

AnyArray = TypeVar("AnyArray", bound=np.ndarray[Any, Any])


class Immutable:
    """Refuses changes that would leave its caches stale, and pickles without them."""

    _fixed: ClassVar[tuple[str, ...]] = ()

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._fixed and name in vars(self):
            kind = type(self).__name__
            raise InputError(f"{kind}.{name} cannot be changed; make a new {kind} instead.")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def _replace(self, **changes: object) -> Self:
        """Return a shallow copy with some attributes changed. It shares the caches."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **changes)
        return twin


def read_only(array: AnyArray) -> AnyArray:
    """Return a view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view
