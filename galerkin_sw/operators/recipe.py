"""How an operator was built, so that it can be built again on another space."""

from __future__ import annotations

import copy
import pickle
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

from .._immutable import Immutable
from ..errors import InputError
from ..spaces.space import Space

#: The attribute in which an operator keeps its recipe.
RECIPE = "_SpatialOperator__recipe"

AnyOperator = TypeVar("AnyOperator", bound=Immutable)
Constructor = TypeVar("Constructor", bound=Callable[..., None])


class Recipe(NamedTuple):
    """The call of the outermost constructor that was handed the space, and what that call set."""

    constructor: Callable[..., None]
    arguments: tuple[object, ...]
    keywords: dict[str, object]
    attributes: dict[str, object]


class Original(NamedTuple):
    """An argument as it was given, of which each call of the constructor gets a copy."""

    value: object


def recorded(constructor: Constructor) -> Constructor:
    """Return a constructor that also keeps a `Recipe`."""

    @wraps(constructor)
    def construct(operator: Immutable, /, *arguments: object, **keywords: object) -> None:
        if isinstance(parts := keywords.get("parts"), Iterator):
            keywords["parts"] = list(parts)
        given = [*arguments, *keywords.values()]
        copies = [_copied(value) for value in given]
        before = _attributes(operator)
        constructor(operator, *arguments, **keywords)
        after = _attributes(operator)
        if "space" in after and any(value is after["space"] for value in given):
            names = [*[None] * len(arguments), *keywords]
            kept = list(map(_kept, names, given, copies))
            by_name = dict(zip(keywords, kept[len(arguments) :], strict=True))
            made = _news(after, before)
            vars(operator)[RECIPE] = Recipe(construct, tuple(kept[: len(arguments)]), by_name, made)

    return cast(Constructor, construct)


def on_space(operator: AnyOperator, space: Space, **others: object) -> AnyOperator:
    """Run an operator's recipe with another space, and carry over what else has been set on it.

    Some `others` take the place of any keywords of their names.
    """
    if RECIPE not in vars(operator):
        raise InputError(
            f"{operator} cannot be built on another space, since the arguments of its constructor "
            "could not be pickled with it. Build it anew."
        )
    constructor, arguments, keywords, made = vars(operator)[RECIPE]
    keywords = {name: others.get(name, value) for name, value in keywords.items()}
    carried = _news(_attributes(operator), made)

    def swapped(argument: object) -> object:
        if isinstance(argument, Original):
            return _copied(argument.value)
        return space if argument is made["space"] else argument

    twin = object.__new__(type(operator))
    vars(twin).update({name: carried[name] for name in carried.keys() - made.keys()})
    constructor(twin, *map(swapped, arguments), **{k: swapped(v) for k, v in keywords.items()})
    vars(twin).update(carried)
    return twin


def is_picklable(value: object) -> bool:
    """Tell whether the standard library can pickle something."""
    try:
        pickle.dumps(value)
    except Exception:  # an object may refuse with any error
        return False
    return True


def _copied(value: object) -> object:
    return copy.copy(value) if type(value) in (list, dict, set) else value


def _kept(name: str | None, value: Any, original: Any) -> object:  # noqa: ANN401
    """Return what a recipe keeps of an argument.

    An operator may go on reading a container, so that is kept itself. But one that the constructor
    has added to or taken from is kept as it was, and so are the parts, which a law reads only once.
    """
    is_used_up = value is not original and (name == "parts" or len(value) != len(original))
    return Original(original) if is_used_up else value


def _attributes(operator: Immutable) -> dict[str, Any]:
    """Return the attributes without the caches and the recipe."""
    return {k: v for k, v in Immutable.__getstate__(operator).items() if k != RECIPE}


def _news(now: dict[str, Any], then: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes that have been set since. A number loses its identity in a pickle."""

    def is_same(value: object, other: object) -> bool:
        return value is other or (type(value) is type(other) in (int, float) and value == other)

    return {k: v for k, v in now.items() if k not in then or not is_same(v, then[k])}
