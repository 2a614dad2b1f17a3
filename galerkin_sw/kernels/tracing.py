"""Formulas recorded by running NumPy code on placeholders.

This is how physics that is written once, for arrays, also reaches Numba and SymPy.
"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

T = TypeVar("T")
Method = TypeVar("Method", bound=Callable[..., Any])


class Formula(NDArrayOperatorsMixin):
    """A NumPy function applied to formulas and numbers, or, with no operands, a named input."""

    def __init__(self, name: str, *operands: "Formula | float") -> None:
        self.name, self.operands = name, operands

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # in "a += b" the name is simply rebound
        if method != "__call__" or options:
            return NotImplemented
        return Formula(ufunc.__name__, *inputs)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        recipes: dict[Any, Callable[..., Any]] = {
            np.where: lambda *operands: Formula("where", *operands),
            np.clip: lambda value, low, high: np.minimum(np.maximum(value, low), high),
            np.zeros_like: lambda _: 0.0,
            np.ones_like: lambda _: 1.0,
            np.full_like: lambda _, value: value,
            np.stack: tuple,
        }
        return recipes[function](*args, **options) if function in recipes else NotImplemented

    def __bool__(self) -> NoReturn:
        raise TypeError("a formula cannot branch on a value; use numpy.where")


def translate(
    formulas: Sequence[Formula | float],
    variable: Callable[[str], T],
    constant: Callable[[float], T],
    apply: Callable[..., T],
) -> list[T]:
    """Rebuild formulas from the inputs up, visiting each shared part once."""
    done: dict[int, T] = {}

    def visit(part: Formula | float) -> T:
        if not isinstance(part, Formula):
            return constant(float(part))
        if id(part) not in done:
            name, operands = part.name, part.operands
            if name == "power" and not isinstance(operands[1], Formula) and operands[1] == 2:
                name, operands = "square", operands[:1]
            done[id(part)] = apply(name, *map(visit, operands)) if operands else variable(name)
        return done[id(part)]

    return [visit(formula) for formula in formulas]


def traceable(method: Method) -> Method:
    """Mark a method as pure arithmetic, so that its formula may be compiled in its place.

    An override does not inherit the mark, and so is called at every stage as it is written.
    """
    method.traceable = method  # type: ignore[attr-defined]
    return method


def are_traceable(*methods: Callable[..., Any]) -> bool:
    """Tell whether all these bound methods carry the mark themselves."""
    # functools.wraps copies the mark to a wrapper, but there it points to another function.
    return all(getattr(m, "traceable", m) is getattr(m, "__func__", None) for m in methods)
