"""The forcing that makes given fields an exact solution of a balance law."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .. import _checks as check
from .._types import Array
from ..elements.bernstein import MAX_DEGREE
from ..errors import InputError
from ..kernels.tracing import Formula
from ..kernels.vectorised import Cells
from ..operators.balance_law import BalanceLaw
from ..operators.forcing import forcing_loads
from ..operators.sweeps import Points
from ..projections import L2Projection
from ..spaces.spline import SplineSpace
from . import symbolic


class ManufacturedForcing:
    """f = w_t + F(w)_x - S(w), from the law's own `flux` and `source` run on symbols."""

    def __init__(self, law: BalanceLaw, exact: Mapping[str, Any]) -> None:
        import sympy

        x, t = symbolic.symbols()
        bed = sympy.Function("bed", real=True)(x)
        known = {**exact, "bed": bed}
        known |= {f"{name}_x": value.diff(x) for name, value in known.items()} | {"x": x, "t": t}
        w = Points(law._variables, Formula, x=Formula("x"), t=Formula("t"))
        try:
            fluxes, sources = (
                symbolic.from_formulas(law._each(method, w), known.__getitem__)
                for method in ("flux", "source")
            )
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"The flux and source of {type(law).__name__} cannot be run on symbols ({error}). "
                "Write them with arithmetic and NumPy's elementary functions."
            ) from error
        bed_symbols = {bed.diff(x, k): symbol for k, symbol in enumerate(_bed_symbols())}
        self._residuals = tuple(
            (exact[name].diff(t) + flux.diff(x) - source).xreplace(bed_symbols)
            for name, flux, source in zip(law.fields, fluxes, sources, strict=True)
        )
        self._bed = None
        if hasattr(law, "_true_bed"):
            # The bed may be any Python function, so its slope comes from a much finer space.
            fine = SplineSpace(law.space.nodes, min(law.space.degree + 4, MAX_DEGREE), 0)
            self._bed = L2Projection()(fine, law._true_bed)
        self._steady: tuple[Any, Any] = None, None
        self._latest: tuple[Any, float, list[Array]] = None, 0.0, []

    def __call__(self, x: Any, t: float) -> list[Any]:
        """Return the forcing of each field."""
        x = check.reals(x, "x")
        values = _functions(self._residuals)[1](t, *self._in_space(x))
        return [(value + np.zeros(x.shape))[()] for value in values]

    def _loads(self, t: float, fields: Sequence[str], cells: Cells, x: Array) -> list[Array]:
        """Return `forcing_loads`, reusing what does not depend on t, and the last time's loads."""
        points, time, loads = self._latest
        if points is x and time == t:
            return loads
        points, steady = self._steady
        if points is not x:
            steady = _functions(self._residuals)[1], self._in_space(x.ravel())
            self._steady = x, steady
        loads = forcing_loads(lambda _, t: steady[0](t, *steady[1]), t, fields, cells, x)
        self._latest = x, t, loads
        return loads

    def _in_space(self, x: Array) -> Any:
        bed = [0.0 if self._bed is None else self._bed(x, k) for k in range(3)]
        return _functions(self._residuals)[0](x, *bed)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_steady": (None, None)}


def _bed_symbols() -> Any:
    """Return the symbols of the bed and its first two derivatives."""
    import sympy

    return sympy.symbols("bed:3", real=True)


@lru_cache(maxsize=32)
def _functions(residuals: tuple[Any, ...]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return a function for the parts that depend on x alone, and one of t and those parts."""
    import sympy

    x, t = symbolic.symbols()
    parts: dict[Any, Any] = {}

    def hoist(term: Any) -> Any:
        if not term.free_symbols or term == t:
            return term
        if isinstance(term, sympy.Expr) and not term.has(t):
            return parts.setdefault(term, sympy.Symbol(f"part{len(parts)}", real=True))
        if term.is_Add or term.is_Mul:
            steady, moving = term.as_independent(t, as_Add=term.is_Add)
            return term.func(hoist(steady), *map(hoist, term.func.make_args(moving)))
        return term.func(*map(hoist, term.args))

    in_time = [hoist(residual) for residual in residuals]
    return (
        symbolic.to_function([x, *_bed_symbols()], list(parts)),
        symbolic.to_function([t, *parts.values()], in_time),
    )
