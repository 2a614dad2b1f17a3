"""Formulas recorded by running NumPy code on placeholders.

This is how physics that is written once, for arrays, also reaches Numba and SymPy. Whatever a
placeholder cannot follow faithfully raises TypeError.
"""

import sys
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, NoReturn, TypeAlias, TypeVar

import numpy as np

Method = TypeVar("Method", bound=Callable[..., Any])

#: The name of a NumPy function, and the places on the tape of its operands. The leaves are
#: ("input", k), ("constant", k) and ("truth", True or False).
Node: TypeAlias = tuple[Any, ...]
LEAVES = ("input", "constant", "truth")

#: The place of a placeholder whose value depends on whether it stood for an array.
_UNKNOWN = -1

_COMPARISONS = {"greater", "greater_equal", "less", "less_equal", "equal", "not_equal"}
_TESTS = _COMPARISONS | {"isfinite", "isnan", "isinf"}
_LOGIC = {"bitwise_and", "bitwise_or", "bitwise_xor", "invert"}


def traceable(method: Method) -> Method:
    """Mark a method as pure arithmetic on its arguments, so that it may be compiled.

    The method is run once on placeholders, and the formula that this records takes its place. It
    may use operators, NumPy's elementary functions, ``numpy.where``, ``numpy.clip``, and numbers
    from anywhere. The numbers are read again at the start of each run, and whenever an attribute
    of the equation is set. A method that does more, such as branching on a value or taking a
    mean, is called as it is written, and the log says why. An override does not inherit the mark.

    Examples
    --------
    >>> class Burgers(gsw.BalanceLaw):
    ...     fields = ("u",)
    ...
    ...     @gsw.traceable
    ...     def flux(self, w):
    ...         return [w.u**2 / 2]
    ...
    ...     @gsw.traceable
    ...     def wave_speed(self, w):
    ...         return abs(w.u)
    """
    method.traceable = method  # type: ignore[attr-defined]
    return method


def are_traceable(*methods: Callable[..., Any]) -> bool:
    """Tell whether all these functions or methods carry the mark themselves."""
    # functools.wraps copies the mark to a wrapper, but there it points to another function.
    functions = (getattr(method, "__func__", method) for method in methods)
    return all(function == getattr(function, "traceable", None) for function in functions)


class Tape:
    """The operations of some formulas, each once, in the order in which they were made.

    Parameters
    ----------
    is_array : callable, optional
        Tells by its key whether an input stands for an array. Otherwise it may be a number.

    Attributes
    ----------
    nodes : list
        The operations. Numbers stand apart, so formulas that differ only in them are equal here.
    inputs : list
        The key of each input.
    constants : list
    """

    def __init__(self, is_array: Callable[[Any], bool] = lambda _: False) -> None:
        self._is_array = is_array
        self.nodes: list[Node] = []
        self.inputs: list[Any] = []
        self.constants: list[Any] = []
        self._places: dict[Hashable, int] = {}

    def input(self, key: Hashable) -> "Formula":
        """Return the placeholder of an input."""
        place = self._places.get((key,))
        if place is None:
            place = self._places[(key,)] = len(self.nodes)
            self.nodes.append(("input", len(self.inputs)))
            self.inputs.append(key)
        return Formula(self, place)

    def record(self, name: str, *operands: Any) -> "Formula":
        """Return the placeholder of a NumPy function of placeholders and numbers."""
        return self.of_node((name, *map(self.place_of, operands)))

    def of_node(self, node: Node) -> "Formula":
        """Return the placeholder of an operation on some places."""
        place = self._places.get(node)
        if place is None:
            place = self._places[node] = len(self.nodes)
            self.nodes.append(node)
        return Formula(self, place)

    def place_of(self, operand: Any) -> int:
        """Return the node of a placeholder or of a number."""
        if type(operand) is Formula and operand.tape is self:
            if operand.place == _UNKNOWN:
                raise TypeError("what may be a number is changed in place under another name")
            return operand.place
        if isinstance(operand, np.ndarray) and not operand.ndim:
            operand = operand[()]  # its value now, since it may be changed in place
        # Numbers are told apart by identity: two that happen to be equal must compile alike.
        place = self._places.get(id(operand))
        if place is None:
            if not isinstance(operand, float | int):
                _require_real_number(operand)
            place = self._places[id(operand)] = len(self.nodes)
            if isinstance(operand, bool | np.bool_):
                self.nodes.append(("truth", bool(operand)))
            else:
                self.nodes.append(("constant", len(self.constants)))
            self.constants.append(operand)
        return place

    def is_array(self, formula: "Formula") -> bool:
        """Tell whether a placeholder is sure to stand for an array."""
        arrays: list[bool] = []
        for name, *operands in self.nodes[: self.place_of(formula) + 1]:
            if name in LEAVES:
                arrays.append(name == "input" and self._is_array(self.inputs[operands[0]]))
            else:
                arrays.append(any(arrays[k] for k in operands))
        return arrays[-1]


class Formula:
    """A placeholder for an array, which records what is done with it."""

    __slots__ = ("place", "tape")

    def __init__(self, tape: Tape, place: int) -> None:
        self.tape = tape
        self.place = place

    @property
    def key(self) -> Any:
        """The key of the input that this stands for, or None if it was computed."""
        name, *operands = self.tape.nodes[self.tape.place_of(self)]
        return self.tape.inputs[operands[0]] if name == "input" else None

    def copy(self) -> "Formula":
        """Return a placeholder of the same values, which a change of this one leaves alone."""
        return Formula(self.tape, self.tape.place_of(self))

    def becomes(self, result: "Formula") -> "Formula":
        """Change this placeholder in place, and return what its name then stands for."""
        if not self.tape.is_array(self):
            self.place = _UNKNOWN  # other names of a number keep it, and of an array do not
            return result
        if self.key is not None:
            raise TypeError("the values in w cannot be changed in place")
        self.place = result.place
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.nout != 1:
            return NotImplemented
        if recipe := _RECIPES.get(ufunc):
            return recipe(self.tape, *operands)
        return self.tape.record(_name_of(ufunc), *operands)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        recipe = _RECIPES.get(function)
        return recipe(self.tape, *operands, **options) if recipe else NotImplemented

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a formula cannot be put in an array; use a list")

    def __bool__(self) -> NoReturn:
        raise TypeError("a formula cannot branch on a value; use numpy.where")

    def __neg__(self) -> "Formula":
        return self.tape.record("negative", self)

    def __pos__(self) -> "Formula":
        return self.copy()

    def __abs__(self) -> "Formula":
        return self.tape.record("absolute", self)

    def __invert__(self) -> "Formula":
        return self.tape.record("invert", self)

    def __pow__(self, exponent: Any) -> Any:
        return _power(self.tape, self, exponent)


@cache
def _name_of(ufunc: np.ufunc) -> str:
    """Return a function's name. A formula keeps only that, which a user's own may have too."""
    libraries = np, sys.modules.get("scipy.special")
    if not any(getattr(library, ufunc.__name__, None) is ufunc for library in libraries):
        raise TypeError(f"the function {ufunc.__name__} is not NumPy's")
    return ufunc.__name__


def check_types(nodes: tuple[Node, ...]) -> None:
    """Refuse operations on truth values that mean one thing to NumPy and another to Python."""
    truths: list[bool] = []
    for name, *operands in nodes:
        given = [] if name in LEAVES else [truths[k] for k in operands][name == "where" :]
        on_truths = bool(given) and all(given)
        if name == "full_like" and given[0]:
            raise TypeError("an array that is made like truth values is not traced")
        if name in _LOGIC and not on_truths:
            raise TypeError(f"numpy.{name} takes only truth values")
        if on_truths and name not in _LOGIC | _COMPARISONS | {"where", "multiply"}:
            raise TypeError(f"numpy.{name} of truth values is not traced")
        truths.append(name == "truth" or name in _TESTS or on_truths)


def _require_real_number(operand: Any) -> None:
    if not isinstance(operand, np.generic | np.ndarray):
        raise TypeError(f"a formula cannot hold a {type(operand).__name__}")
    if operand.ndim or operand.dtype.kind not in "biuf":
        raise TypeError("a formula holds only real numbers, and no arrays")


def _power(tape: Tape, base: Any, exponent: Any) -> Any:
    """Write the usual powers with products and roots, which are far quicker than ``pow``."""
    if isinstance(exponent, int | float) and isinstance(base, Formula):
        if exponent in (-0.5, -1, -1.5, -2, -3, -4):
            return tape.record("divide", 1.0, _power(tape, base, -exponent))
        if exponent == -4 / 3:  # as in Manning's law
            return (tape.record("per_cbrt", base) ** 2) ** 2
        if exponent in (0.5, 1):
            return np.sqrt(base) if exponent < 1 else +base
        if exponent in (1.5, 2, 2.5, 3, 4):
            return tape.record("multiply", _power(tape, base, exponent - 1), base)
    return tape.record("power", base, exponent)


def _clip(tape: Tape, value: Any, a_min: Any, a_max: Any) -> Any:
    value = +value if a_min is None else tape.record("maximum", value, a_min)
    return value if a_max is None else tape.record("minimum", value, a_max)


def _select(tape: Tape, tests: Any, values: Any, default: Any = 0.0) -> Any:
    for test, value in reversed(list(zip(tests, values, strict=True))):
        default = tape.record("where", test, value, default)
    return default


def _logic(name: str) -> Callable[..., Formula]:
    return lambda tape, *operands: tape.record(name, *(value != 0 for value in operands))


#: NumPy's functions that are recorded in terms of others.
_RECIPES: dict[Any, Callable[..., Any]] = {
    np.power: _power,
    np.float_power: _power,
    np.clip: _clip,
    np.select: _select,
    np.where: lambda tape, test, yes, no: tape.record("where", test, yes, no),
    np.square: lambda tape, value: value * value,
    np.reciprocal: lambda tape, value: 1.0 / value,
    np.positive: lambda tape, value: +value,
    np.fabs: lambda tape, value: abs(value),
    np.heaviside: lambda tape, x, middle: _select(tape, [x > 0, x < 0, x == 0], [1, 0, middle], x),
    np.logical_and: _logic("bitwise_and"),
    np.logical_or: _logic("bitwise_or"),
    np.logical_xor: _logic("bitwise_xor"),
    np.logical_not: _logic("invert"),
    np.copy: lambda tape, value: value.copy(),
    np.zeros_like: lambda tape, like: tape.record("full_like", like, 0.0),
    np.ones_like: lambda tape, like: tape.record("full_like", like, 1.0),
    np.full_like: lambda tape, like, value: tape.record("full_like", like, value),
    np.stack: lambda tape, entries: _Stack(+entry for entry in entries),
}


class _Stack(list[Any]):
    """What ``numpy.stack`` gives. Unlike a list, it cannot be added or multiplied by mistake."""

    __add__ = __radd__ = __iadd__ = __mul__ = __rmul__ = __imul__ = None  # type: ignore[assignment]

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(index.__index__())

    def __setitem__(self, index: Any, value: Any) -> None:
        row = self[index]
        is_spent = row.place == _UNKNOWN  # by the first half of an update in place
        super().__setitem__(index, +value if is_spent else row.becomes(np.full_like(row, value)))


def _define_operators() -> None:
    """Give `Formula` its operators. NumPy's mixin would make tracing four times slower."""

    def define(operator: str, name: str, reflected: bool) -> None:
        def forward(self: Formula, other: Any) -> Any:
            tape = self.tape
            return tape.of_node((name, tape.place_of(self), tape.place_of(other)))

        def backward(self: Formula, other: Any) -> Any:
            tape = self.tape
            return tape.of_node((name, tape.place_of(other), tape.place_of(self)))

        def in_place(self: Formula, other: Any) -> Formula:
            return self.becomes(forward(self, other))

        if operator != "pow":
            setattr(Formula, f"__{operator}__", forward)
        if reflected:
            setattr(Formula, f"__r{operator}__", backward)
            setattr(Formula, f"__i{operator}__", in_place)

    arithmetic = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide"}
    arithmetic |= {"pow": "power", "mod": "remainder", "floordiv": "floor_divide"}
    arithmetic |= {"and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor"}
    comparisons = {"gt": "greater", "ge": "greater_equal", "lt": "less", "le": "less_equal"}
    comparisons |= {"eq": "equal", "ne": "not_equal"}
    for operator, name in (arithmetic | comparisons).items():
        define(operator, name, operator in arithmetic)


_define_operators()
