"""The forcing that makes given fields an exact solution of a balance law."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, cast

import numpy as np

from .. import _checks as check
from .._types import Array, Data
from ..elements.bernstein import MAX_DEGREE
from ..errors import InputError
from ..integrators.eigenvalues import irregular
from ..kernels.schedule.workspace import SUFFIXES, Points, Profile, split_name
from ..kernels.tracing.tape import Formula, Tape, traceable
from ..operators.balance_law import BalanceLaw, scheme_of
from ..operators.forcing import DerivedForcing
from ..operators.forms import weights_of
from ..operators.interfaces import ForcingFunction
from ..spaces.projections import L2Projection
from ..spaces.space import Space
from ..spaces.spline import SplineSpace
from . import symbolic
from .jumps import InSpaceAndTime, require_balance, require_continuity, require_no_seam


def manufactured_forcing(
    law: BalanceLaw, exact: Mapping[str, Any], t_end: float
) -> ForcingFunction:
    """Return f = M w_t + F(w)_x - S(w), from the law's own physics run on symbols."""
    x, t = symbolic.symbols()
    known: dict[Any, Data] = {}

    def function_of_x(data: Data) -> Any:
        return next((f for f in known if known[f] is data), None) or _new_function(known, data)

    _require_known_mass(law)
    terms = _on_symbols(law, exact, function_of_x)
    for name, function in terms.differentiated.items():
        if not symbolic.is_analytic(function):
            require_continuity(name, _as_function(function, known, law.space), law.space, t_end)
    for name, pair in terms.projections.items():
        field, flux = (_as_function(each, known, law.space) for each in pair)
        _require_end_conditions(law, name, field, flux, t_end)
    residuals = []
    for name, flux, source in zip(law.fields, terms.fluxes, terms.sources, strict=True):
        a, b, c = terms.weights.get(name, (1, 0, 0))
        if name in law.mass_forms:
            a, b, c = (
                function_of_x(partial(weights_of, law.mass_forms[name], k)) for k in range(3)
            )
        field = exact[name]
        change = field.diff(t)
        density = a * field + b * field.diff(x)
        rate = a * change + b * change.diff(x)
        if (inertia := b * change + c * change.diff(x)) != 0:
            _require_no_end_term(law, name, _as_function(inertia, known, law.space), t_end)
            flux = flux - inertia
        if law.space.periodic:
            require_no_seam(name, _as_function(flux, known, law.space), law.space, t_end)
        if not symbolic.is_analytic(density, flux):
            functions = [_as_function(term, known, law.space) for term in (density, flux)]
            require_balance(name, functions[0], functions[1], law.space, t_end)
        residuals.append(rate + flux.diff(x) - source)

    pointwise = _with_known_functions(residuals, known, law.space)
    fields = {name: partial(_at_time, formula) for name, formula in exact.items()}
    others = [make(fields) for make in scheme_of(law).equations.residual_makers]
    forcing: Any = partial(_total, [pointwise, *others]) if others else pointwise
    forcing.of_auxiliary_fields = {
        name: _with_known_functions(pair, known, law.space)
        for name, pair in terms.auxiliary_residuals.items()
    }
    forcing.exact_auxiliary = {
        name: field for name, field in terms.auxiliary.items() if not field.has(*known)
    }
    return cast(ForcingFunction, forcing)


def _with_known_functions(residuals: list[Any], known: dict[Any, Data], space: Space) -> Residuals:
    """Return a forcing from expressions that hold functions of x, which may be any Python code."""
    import sympy

    # Their slopes come from a much finer space.
    fine = SplineSpace(space.nodes, min(space.degree + 4, MAX_DEGREE), 0)
    symbols = {}
    values = list[Callable[[Any], Any]]()
    for function, data in known.items():
        projected = cache(partial(L2Projection(), fine, data))
        for order in (3, 2, 1, 0):
            derivative = function.diff(symbolic.symbols()[0], order)
            if any(residual.has(derivative) for residual in residuals):
                symbols[derivative] = sympy.Symbol(f"known{len(values)}", real=True)
                if order:
                    values.append(partial(projected(), derivative=order))
                else:
                    values.append(partial(check.sample, data))
    return Residuals(tuple(r.xreplace(symbols) for r in residuals), tuple(symbols.values()), values)


def _as_function(formula: Any, known: dict[Any, Data], space: Space) -> InSpaceAndTime:
    """Return an expression that may hold known functions as one of arrays of x and t."""
    values = _with_known_functions([formula], known, space)

    def function(x: Array | float, t: Array | float) -> Array:
        places, times = np.broadcast_arrays(np.asarray(x, dtype=float), t)
        return np.asarray(values(places.copy(), times)[0])

    return function


def _at_time(formula: Any, x: Array, t: float, derivative: int) -> Any:
    return symbolic.Exact(formula, t)(x, derivative)


def _total(forcings: list[ForcingFunction], x: Any, t: float) -> list[Any]:
    return list(np.sum([forcing(x, t) for forcing in forcings], axis=0))


class Residuals(DerivedForcing):
    """Expressions in x, t and some known functions of x, as a forcing that can be compiled."""

    def __init__(
        self, residuals: tuple[Any, ...], symbols: tuple[Any, ...], known: list[Callable[..., Any]]
    ) -> None:
        self._key = residuals, symbols
        count = len(_functions(*self._key)[0])
        self._steady = [Profile(partial(_steady_part, self._key, known, k)) for k in range(count)]

    @traceable
    def __call__(self, x: Any, t: Any) -> list[Any]:
        """Return the forcing of each field."""
        x = x if isinstance(x, Formula | np.ndarray) else check.reals(x, "x")
        values = _functions(*self._key)[1](t, *(part(x) for part in self._steady))
        return values if isinstance(x, Formula) else [(v + np.zeros(x.shape))[()] for v in values]


def _steady_part(key: tuple[Any, ...], known: list[Callable[..., Any]], k: int, x: Array) -> Array:
    function, used = _functions(*key)[0][k]
    return np.asarray(function(x, *(known[i](x) for i in used)) + np.zeros(x.shape))


def _new_function(known: dict[Any, Data], data: Data) -> Any:
    import sympy

    function = sympy.Function(f"function{len(known)}", real=True)(symbolic.symbols()[0])
    known[function] = data
    return function


class _Terms(NamedTuple):
    """The terms of a law for the exact fields, and all of which they take a derivative.

    An auxiliary field has either the residuals of its S and F, or else itself and its F.
    """

    fluxes: list[Any]
    sources: list[Any]
    weights: dict[str, list[Any]]
    differentiated: dict[str, Any]
    auxiliary_residuals: dict[str, list[Any]]
    projections: dict[str, tuple[Any, Any]]
    auxiliary: dict[str, Any]


def _on_symbols(
    law: BalanceLaw, exact: Mapping[str, Any], function_of_x: Callable[[Data], Any]
) -> _Terms:
    """Return the terms of a law and of its parts."""
    x, t = symbolic.symbols()
    tape = Tape(lambda key: key[0] != "t")
    equations = scheme_of(law).equations
    names = {row: name for name, row in equations.names.items()}
    names |= {str(row): name for name, row in equations.in_loads.items()}
    differentiated = {}
    exact = dict(exact)
    residuals = {}
    projections = {}

    def variable(key: tuple[Any, int]) -> Any:
        if isinstance(key[0], Profile):
            return function_of_x(key[0])
        name, order = (names[key[0]], 0) if names[key[0]] in exact else split_name(names[key[0]])
        value = {"x": x, "t": t, **exact}.get(name)
        value = function_of_x(equations.known[name]) if value is None else value
        for k in range(order):
            differentiated[name + SUFFIXES[k]] = value
            value = value.diff(x)
        return value

    def expressions(formulas: Iterable[Any]) -> list[Any]:
        return symbolic.from_formulas(tape, list(formulas), variable)

    w = Points(lambda name, offset: tape.input((name, offset)))
    try:
        for name in scheme_of(law).layout.auxiliary:
            view = equations.view(w)
            pairs = *law.auxiliary(view)[name], *law.mass_weights(view).get(name, (1, 0))
            source, flux, a, b = expressions(pairs)
            exact[name] = field = _exact_auxiliary(law, name, source - flux.diff(x), a, b)
            if b != 0:
                residuals[name] = [a * field - source, b * field.diff(x) - flux]
            else:
                projections[name] = field, flux
        terms = equations.physical_terms(w)
        fluxes, sources = (expressions(terms[name, k] for name in law.fields) for k in (1, 0))
        weights = law.mass_weights(equations.view(w))
        three = {name: expressions([a, 0, b]) for name, (a, b) in weights.items()}
    except InputError:
        raise
    except Exception as error:  # a library may refuse a placeholder in any way
        raise InputError(
            f"The terms of {type(law).__name__} cannot be run on symbols ({error}). Write them "
            "with arithmetic and NumPy's elementary functions."
        ) from error
    auxiliary = {name: exact[name] for name in scheme_of(law).layout.auxiliary}
    return _Terms(fluxes, sources, three, differentiated, residuals, projections, auxiliary)


def _exact_auxiliary(law: BalanceLaw, name: str, load: Any, a: Any, b: Any) -> Any:
    """Return the z of a·z - (b·z_x)_x = load, if b is 0.

    Else it has no closed form. So its equation is forced too, for a z that vanishes where it must.
    """
    x, _ = symbolic.symbols()
    if b == 0:
        return load / a
    field = load / a if a != 0 else load
    ends = law.space.nodes[[0, -1]].tolist()
    for side in scheme_of(law).layout.auxiliary[name]:
        field = field * (x - ends[side]) / (ends[1 - side] - ends[side])
    return field


def _require_end_conditions(
    law: BalanceLaw, name: str, field: InSpaceAndTime, flux: InSpaceAndTime, t_end: float
) -> None:
    """Refuse exact fields for which an auxiliary one does not meet its conditions at the ends."""
    if law.space.periodic:
        require_no_seam(name, flux, law.space, t_end)
        return
    x = np.linspace(law.space.nodes[0], law.space.nodes[-1], 50)
    for side in (0, 1):
        vanishes = side in scheme_of(law).layout.auxiliary[name]
        values = abs(np.array([(field if vanishes else flux)(x, s * t_end) for s in (0, 0.37, 1)]))
        if (worst := values[:, -side].max()) > 1e-6 * values.max():
            raise InputError(
                f"For the exact fields, {name if vanishes else f'the F of {name}'} must vanish at "
                f"x = {x[-side]:g}, but is off by {worst:.3g}."
            )


def _require_known_mass(law: BalanceLaw) -> None:
    system = law.step_system
    if "solve_mass" in system.overrides.own and not law.solve_mass_is_approximate:
        loads = irregular(math.prod(system.layout.shape)).reshape(system.layout.shape)
        expected = system.solve_mass(loads.copy())
        if not np.abs(law.solve_mass(loads) - expected).max() <= 1e-8 * np.abs(expected).max():
            raise InputError(
                f"{type(law).__name__}.solve_mass has a mass matrix that the forcing cannot be "
                "derived for. Give it in mass_weights or mass_forms instead. If it changes only "
                "the discretisation, as lumping does, set solve_mass_is_approximate = True."
            )


def _require_no_end_term(law: BalanceLaw, name: str, flux: InSpaceAndTime, t_end: float) -> None:
    """Refuse an exact field that does not meet the natural condition of its mass."""
    system = law.step_system
    x = law.space.nodes
    held = *system.layout.vanishing.get(name, ()), *system.mass.held_at(law.fields.index(name))
    for t in (0.0, 0.37 * t_end):
        term = np.abs(flux(x, t))
        for side in () if law.space.periodic else {0, 1} - set(held):
            if term[-side] > 1e-6 * term.max():
                raise InputError(
                    f"With a derivative in its mass, the exact {name} must keep its slope at "
                    f"x = {x[-side]:g}, or be held there by `vanishing` or an Outside."
                )


@lru_cache(maxsize=32)
def _functions(
    residuals: tuple[Any, ...], known: tuple[Any, ...]
) -> tuple[list[Any], Callable[..., Any]]:
    """Return functions for the parts that depend on x alone, and one of t and those parts."""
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
    used = [[i for i, symbol in enumerate(known) if part.has(symbol)] for part in parts]
    steady = [
        (symbolic.to_function([x, *(known[i] for i in which)], part), which)
        for part, which in zip(parts, used, strict=True)
    ]
    return steady, symbolic.to_function([t, *parts.values()], in_time)
