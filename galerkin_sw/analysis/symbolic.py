"""SymPy expressions as functions. SymPy is imported on first use, since it is slow to load."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from ..errors import InputError
from ..kernels.tracing.tape import Tape


def is_expression(value: object) -> bool:
    """Tell whether a value is a SymPy expression, without importing SymPy."""
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Expr)


def symbols() -> tuple[Any, Any]:
    """Return x and t."""
    import sympy

    return sympy.Symbol("x", real=True), sympy.Symbol("t", real=True)


def expression(value: Any, name: str, allowed: str = "xt") -> Any:
    """Return an expression in the symbols x and t, whatever assumptions the user's have."""
    import sympy

    if not is_expression(value):
        if callable(value) or isinstance(value, str):
            raise InputError(
                f"{name} must be a SymPy expression or a number, but is {check.show(value)}. "
                "Write it with x, t = sympy.symbols('x t')."
            )
        value = _exact(check.number(value, name))
    ours = {symbol.name: symbol for symbol in symbols() if symbol.name in allowed}
    strangers = {s.name for s in value.free_symbols} - set(ours)
    strangers |= {str(f) for f in value.atoms(sympy.core.function.AppliedUndef)}
    if strangers:
        raise InputError(
            f"{name} may depend only on {' and '.join(ours)}, but has {sorted(strangers)}; "
            "substitute values first."
        )
    floats = {f: _exact(float(f)) for f in value.atoms(sympy.Float)}
    return value.xreplace(floats | {s: ours[s.name] for s in value.free_symbols})


def is_analytic(*formulas: Any) -> bool:
    """Tell whether expressions are made only of functions that have no jump or kink anywhere."""
    import sympy

    smooth = sympy.sin, sympy.cos, sympy.exp, sympy.sinh, sympy.cosh, sympy.tanh, sympy.sech
    whole = sympy.Tuple(*formulas)
    if not all(isinstance(f, smooth) for f in whole.atoms(sympy.Function, sympy.Max, sympy.Min)):
        return False
    return all(power.exp.is_integer or power.base.is_positive for power in whole.atoms(sympy.Pow))


def from_formulas(tape: Tape, formulas: Sequence[Any], variable: Callable[[Any], Any]) -> list[Any]:
    """Return traced NumPy code as expressions."""
    import sympy

    def apply(name: str, *operands: Any) -> Any:
        function = _spellings().get(name) or getattr(sympy, name.replace("arc", "a"), None)
        if not callable(function):
            raise TypeError(f"numpy.{name} has no counterpart in SymPy")
        return function(*operands)

    @cache
    def visit(place: int) -> Any:
        name, *operands = tape.nodes[place]
        if name == "input":
            return variable(tape.inputs[operands[0]])
        if name == "constant":
            return _exact(float(tape.constants[operands[0]]))
        return sympy.S(operands[0]) if name == "truth" else apply(name, *map(visit, operands))

    return [visit(tape.place_of(formula)) for formula in formulas]


@cache
def _spellings() -> dict[str, Callable[..., Any]]:
    """Return the counterparts of NumPy's functions, where SymPy does not name them alike."""
    import sympy

    def where(test: Any, yes: Any, no: Any) -> Any:
        return sympy.Piecewise((yes, test), (no, True))

    return {
        **{"add": operator.add, "subtract": operator.sub, "negative": operator.neg},
        **{"multiply": operator.mul, "divide": operator.truediv, "power": operator.pow},
        **{"greater": sympy.Gt, "greater_equal": sympy.Ge, "equal": sympy.Eq},
        **{"less": sympy.Lt, "less_equal": sympy.Le, "not_equal": sympy.Ne},
        **{"bitwise_and": sympy.And, "bitwise_or": sympy.Or, "invert": sympy.Not, "where": where},
        "cbrt": lambda a: sympy.sign(a) * abs(a) ** sympy.Rational(1, 3),
        "per_cbrt": lambda a: a ** sympy.Rational(-1, 3),
        "full_like": lambda _, value: value,
        "remainder": lambda a, b: a - b * sympy.floor(a / b),
        "floor_divide": lambda a, b: sympy.floor(a / b),
        "ceil": sympy.ceiling,
        "yn": sympy.bessely,
        "hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
        "log1p": lambda a: sympy.log(1 + a),
        "expm1": lambda a: sympy.exp(a) - 1,
        "absolute": lambda a: where(a >= 0, a, -a),
        "maximum": lambda a, b: where(a >= b, a, b),
        "minimum": lambda a, b: where(a <= b, a, b),
    }


@lru_cache(maxsize=256)
def _derivative(of: Any, order: int) -> Callable[..., Any]:
    """Return an x-derivative of an expression as a NumPy function of (x, t)."""
    return to_function(symbols(), of.diff(symbols()[0], order))


def to_function(arguments: Sequence[Any], result: Any) -> Callable[..., Any]:
    """Return a NumPy function for an expression, or for a list of them."""
    import sympy

    def away_from_kinks(part: Any) -> Any:
        return part.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)

    parts = result if isinstance(result, list) else [result]
    result = [*map(away_from_kinks, parts)] if isinstance(result, list) else away_from_kinks(result)
    for part in parts:
        for derivative in part.atoms(sympy.Derivative):
            raise InputError(
                f"SymPy cannot differentiate {derivative.expr.func.__name__}. Keep it out of the "
                "flux and the exact fields, or write it with numpy.where or sympy.Piecewise."
            )
    functions = {type(f) for part in parts for f in part.atoms(sympy.Function)}
    elementary = all("elementary" in f.__module__ and f is not sympy.LambertW for f in functions)
    modules = [np] if elementary else ["scipy", "numpy"]  # SciPy's names are slow to load
    function: Callable[..., Any] = sympy.lambdify(arguments, result, modules, cse=True)
    if elementary:
        return function

    def checked(*values: Any) -> Any:
        try:
            found = function(*values)
        except NameError as error:
            raise InputError(f"SciPy cannot evaluate {check.show(result)}: {error}.") from error
        # Some of SciPy's special functions are complex even where their values are real.
        if isinstance(found, list):
            return list(map(np.real_if_close, found))
        return np.real_if_close(found)

    return checked


class Exact:
    """An expression at one time, which is called as a `Field` is."""

    def __init__(self, formula: Any, t: float = 0.0) -> None:
        self._formula = formula
        self._t = t

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Any:
        """Return the values, or an x-derivative."""
        x = check.reals(x, "x")
        function = _derivative(self._formula, check.integer(derivative, "derivative", 0))
        return (function(x, self._t) + np.zeros(x.shape))[()]

    def __repr__(self) -> str:
        return f"{self._formula} at t = {self._t:g}"


def _exact(value: float) -> Any:
    import sympy

    # SymPy would print only 15 digits into the functions that it writes.
    return sympy.Integer(int(value)) if value.is_integer() else sympy.Float(value, 17)
