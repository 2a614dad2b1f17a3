"""Problems that can be posed on any space."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from .. import _checks as check
from .._immutable import replaced
from .._types import Array, Data
from ..errors import InputError
from ..integrators.diagnostics import Observation
from ..kernels.schedule.workspace import Points, split_name
from ..operators.balance_law import BalanceLaw, part_of, scheme_of
from ..operators.boundary.upwinding import Upwinding
from ..operators.diagnostics.missing_condition import MissingCondition
from ..operators.operator import SpatialOperator
from ..spaces.quadrature import SIDES
from ..spaces.space import Space
from ..water.shallow_water import ShallowWater
from . import symbolic
from .consistency import require_consistency
from .manufactured import manufactured_forcing

Equation = Callable[[Space], SpatialOperator]


class Problem:
    """An equation with initial data and an end time, to be solved on many spaces.

    Parameters
    ----------
    equation : callable
        Makes the operator for a space: a class such as `ShallowWater`, or for example
        ``functools.partial(SaintVenant, bed=-1.0)``.
    initial : mapping
        The data at t = 0, as for `Simulation.run`.
    t_end : float
    exact : mapping, optional
        A function of (x, t) for each field. Without it, studies compare with a finer run.
    """

    def __init__(
        self,
        equation: Equation,
        initial: Mapping[str, Data],
        t_end: float,
        *,
        exact: Mapping[str, Callable[[Any, float], Any]] | None = None,
    ) -> None:
        if not callable(equation) or isinstance(equation, SpatialOperator):
            raise InputError(
                "equation must make an operator from a space, as the class ShallowWater does, "
                f"but is {check.show(equation)}."
            )
        self.equation = equation
        self.t_end = check.positive(t_end, "t_end")
        check.instance(initial, Mapping, "initial", "{'eta': 0.0, 'u': 0.0}")
        self.initial = dict(initial)
        self._exact = exact

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self.initial)} up to t = {self.t_end:g})"

    def operator(self, space: Space) -> SpatialOperator:
        """Return the operator on a space."""
        made = self.equation(space)
        return check.instance(made, SpatialOperator, "What equation returns", "ShallowWater(space)")

    def exact(self, name: str, t: float | None = None) -> Callable[..., Any]:
        """Return an exact field as a function of x, by default at the end time."""
        exact = self._exact_field(name)
        time = self.t_end if t is None else check.number(t, "t")
        return lambda x: exact(x, time)

    def _exact_field(self, name: str) -> Any:
        if self._exact is None:
            raise InputError("This problem has no exact solution; give it one with exact=.")
        if name not in self._exact:
            raise check.unknown(name, self._exact)
        return self._exact[name]


def has_exact(problem: Problem) -> bool:
    """Tell whether a problem knows its solution."""
    return problem._exact is not None


class ManufacturedProblem(Problem):
    """A problem whose forcing is derived so that given fields solve it exactly.

    The forcing comes from the equation's own terms and masses. It is
    ``forcing`` of the `operator`. The fields must meet the conditions at the ends, and may jump
    only as a shock does.

    Parameters
    ----------
    equation : callable
        Makes a `BalanceLaw`, without forcing, for a space.
    exact : mapping
        A SymPy expression in symbols named x and t for each field.
    t_end : float
    """

    def __init__(self, equation: Equation, exact: Mapping[str, Any], t_end: float = 1.0) -> None:
        check.instance(exact, Mapping, "exact", "{'u': sympy.sin(x - t)}")
        fields = {name: symbolic.expression(e, f"The exact {name}") for name, e in exact.items()}
        initial = {name: symbolic.Exact(formula) for name, formula in fields.items()}
        super().__init__(equation, initial, t_end, exact=fields)

    def operator(self, space: Space) -> BalanceLaw:
        """Return the operator on a space, with the forcing."""
        law = self._forced(space)
        if law.step_system.has_own_stage or law.solve_mass_is_approximate:
            require_consistency(self._forced, self.exact, space, self.t_end)
        return law

    def _forced(self, space: Space) -> BalanceLaw:
        law = check.instance(self.equation(space), BalanceLaw, "The equation", "ShallowWater")
        if law.forcing is not None:
            raise InputError("The equation already has a forcing; leave it out, as it is derived.")
        if set(self.initial) != set(law.step_system.layout.fields):
            raise InputError(f"exact must have {list(law.fields)}, but has {list(self.initial)}.")
        self._check_ends(law)
        exact = {name: self._exact_field(name) for name in law.fields}
        forcing = manufactured_forcing(law, exact, self.t_end)
        self._exact = exact | vars(forcing)["exact_auxiliary"]
        return replaced(law, forcing=forcing)

    def exact(self, name: str, t: float | None = None) -> Callable[..., Any]:
        """Return an exact field, by default at the end time, as ``f(x, derivative=0)``.

        The auxiliary fields are known once an `operator` has been made.
        """
        time = self.t_end if t is None else check.number(t, "t")
        return symbolic.Exact(self._exact_field(name), time)

    def _check_ends(self, law: BalanceLaw) -> None:
        x = np.linspace(law.space.nodes[0], law.space.nodes[-1], 12)
        times = self.t_end * np.sqrt([0, 0.3, 1])
        scheme = scheme_of(law)
        for name in law.fields:
            values = np.array([self.exact(name, t)(x) for t in times])
            walls = (
                *scheme.layout.vanishing.get(name, ()),
                *scheme.equations.weak_walls.get(name, ()),
            )
            misfits = {f"vanish at x = {x[-side]:g}": values[:, -side] for side in walls}
            for side, given in self._given(law, name, times):
                misfits[f"have the {SIDES[side]} Outside's value"] = values[:, -side] - given
            if law.space.periodic:
                misfits = {"be periodic": values[:, 0] - values[:, -1]}
            for condition, misfit in misfits.items():
                if (worst := np.abs(misfit).max()) > 1e-6 * np.abs(values).max():
                    raise InputError(
                        f"The exact {name} must {condition}, but is off by {worst:.3g}."
                    )

    def _given(self, law: BalanceLaw, name: str, times: Array) -> Iterator[tuple[int, Array]]:
        """Yield each end that needs a field's value from its `Outside`, with its values."""
        scheme = scheme_of(law)
        field = law.fields.index(name)
        for side in scheme.mass.given_at[field]:
            given = part_of(law, Upwinding).given[side]
            others = [i for i in scheme.layout.free_at(side) if i not in given or i == field]
            y = law.project(self.initial).coefficients
            end = law.space.quadrature.ends[side]
            without_it = MissingCondition(scheme, end, others, {}, law.step_system.bound(0.0, y))
            if side in scheme.mass.held_at(field) or without_it.cause(Observation([0.0], y, False)):
                value = partial(scheme.time_data.value, given[field])
                if feedback := part_of(law, Upwinding).feedbacks.get(given[field]):
                    value = partial(self._fed_back, feedback.function, end.x)
                yield side, np.array(list(map(value, times.tolist())))

    def _fed_back(self, function: Callable[..., Any], x: float, t: float) -> Any:
        """Return the value of an `Outside` that reads the state, for the exact fields."""

        def look_up(name: str, _: int) -> Any:
            field, order = (name, 0) if name in self.initial else split_name(name)
            return self.exact(field, t)(x, order)

        return function(t, Points(look_up, x=x, t=t))


def paper_problem(number: int, equation: Equation = ShallowWater) -> ManufacturedProblem:
    """Return one of the two problems of Antonopoulos, Dougalis and Kounadis, on [0, 1] to t = 1.

    Both have u = exp(-xt) sin πx.

    Parameters
    ----------
    number : {1, 2}
        Problem 1, of their tables 1 and 2, has η = exp(2t)(x + cos πx + 2). Problem 2, of their
        table 3, has η = exp(-4t²)(x + cos πx).
    equation : callable
        `ShallowWater` or a variant of it.
    """
    from sympy import cos, exp, pi, sin

    x, t = symbolic.symbols()
    surfaces = exp(2 * t) * (x + cos(pi * x) + 2), exp(-4 * t**2) * (x + cos(pi * x))
    eta = surfaces[check.integer(number, "The problem's number", 1, 2) - 1]
    return ManufacturedProblem(equation, {"eta": eta, "u": exp(-x * t) * sin(pi * x)})
