"""A value of an `Outside` that depends on the state at its end."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from ... import _checks as check
from ..._types import TINY, Array, Values
from ...errors import InputError
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import SUFFIXES, On, Points, read, split_name
from ...spaces.quadrature import Trace
from ..scheme.scheme import Scheme
from ..scheme.views import is_traced

#: The step of a difference of order 4, as a share of its argument's scale. It errs by about 1e-10.
STEP = 3e-3


def reads_the_state(data: object) -> bool:
    """Tell whether some data are a function of (t, w), and not of the time alone."""
    try:
        parameters = inspect.signature(data).parameters.values()  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    positional = (each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD)
    required = sum(each.default is each.empty for each in positional)
    return required == 2 and not isinstance(data, np.ufunc)


class Feedback:
    """Keeps a number at the value that a function gives for the time and the state at an end.

    Attributes
    ----------
    row : Row
    setting : Program
    """

    def __init__(self, scheme: Scheme, side: int, function: Callable[..., Any], title: str) -> None:
        self._scheme = scheme
        self._end: Trace = scheme.space.quadrature.ends[side]
        self.function = function
        self._title = title
        self.row = scheme.work.row(On.ALL, "outside", title, 0.0)
        self.setting = Program(scheme.work)
        self.setting.scalars(self._set, [function])
        for place in (scheme.before_step, scheme.before_solve, scheme.unknowns.after_loading):
            place.extend(self.setting)
        scheme.time_data.followers.append(self.row)
        scheme.stability.declare(is_complete=False)  # its gain may quicken the modes at the end

    def rate(self, w: Points) -> Values:
        """Return the derivative of the value in time, once the loads have become rates."""
        equations = self._scheme.equations
        width = self._scheme.space.widths.item(-self._end.side)
        view = self._view(w)
        self._value(view)
        rate: Values = 0.0
        for name, (field, order) in self._fields_read(view).items():
            size = abs(read(view, name)) + equations.size(view, field) / width**order
            load = self._scheme.unknowns.loads[equations.fields.index(field)]
            change = self._end.value(w, load + SUFFIXES[order])
            rate = rate + change * self._derivative(view, name, STEP * size, (-2, -1, 1, 2))

        crossing = width / (np.abs(self._scheme.operator.wave_speed(view)) + TINY)
        step = STEP * np.minimum(crossing, 1 + abs(w.t))
        for shifts in ((-2, -1, 1, 2), (0, 1, 2, 3)):
            try:
                return rate + self._derivative(view, "t", step, shifts)
            except InputError:  # a record in the function may start or end just now
                continue
        return rate + self._derivative(view, "t", step, (-3, -2, -1, 0))

    def require_explicit(self, held: Collection[str], _: object, t: float, y: Array) -> None:
        """Refuse a function that reads what changes with it: a held field or an auxiliary one."""
        view = self._view(self._scheme.unknowns.entries(t, y))
        self._value(view)
        unknown = {*held, *self._scheme.layout.auxiliary}
        for name in (name for name in vars(view) if split_name(name)[0] in unknown):
            raise InputError(
                f"The function for {self._title} reads w.{name}, which changes with that very "
                "value, since its field's mass has a derivative. Write it in the other fields."
            )

    def _set(self, w: Points) -> Terms:
        """Find what lies beyond an end, from the state there."""
        return {self.row: self._value(self._view(w))}

    def _view(self, w: Points) -> Points:
        """Return the view of the end, in single numbers."""
        equations = self._scheme.equations
        there = equations.view_at_ends(w, [self._end])
        if is_traced(w):
            return there
        return equations.view_of(lambda name: read(there, name)[0], t=w.t)

    def _value(self, view: Points) -> Values:
        value = self.function(view.t, view)
        if isinstance(value, float) or is_traced(view):  # a stage that fails is told elsewhere
            return value
        return check.number(value, f"The value of {self._title}")

    def _fields_read(self, view: Points) -> dict[str, tuple[str, int]]:
        fields = self._scheme.layout.fields
        names = {name: (name, 0) if name in fields else split_name(name) for name in vars(view)}
        return {name: pair for name, pair in names.items() if pair[0] in fields}

    def _derivative(self, view: Points, name: str, step: Values, shifts: tuple[int, ...]) -> Values:
        """Differentiate the value by one of the view, from four values some steps away."""
        varied = partial(self._scheme.equations.varied, view)
        first, *others = (
            self._value(varied(**{name: read(view, name) + k * step})) for k in shifts
        )
        pairs = zip(_WEIGHTS[shifts[0]], others, strict=True)
        return sum(weight * (value - first) for weight, value in pairs) / step


#: The weights of the last three values in a first derivative, by the shift of the first one.
_WEIGHTS = {-2: (-2 / 3, 2 / 3, -1 / 12), 0: (3, -3 / 2, 1 / 3), -3: (3 / 2, -3, 11 / 6)}
