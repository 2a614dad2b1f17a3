"""The load of a forcing function."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _checks as check
from .._types import Array, Values
from ..errors import InputError
from ..kernels.schedule.passes import Sweep, Terms
from ..kernels.schedule.program import Program
from ..kernels.schedule.workspace import Points, Row
from ..kernels.tracing.tape import Formula
from .interfaces import ForcingFunction
from .scheme.part import Part
from .scheme.scheme import Scheme
from .scheme.views import is_traced


class DerivedForcing:
    """The base of a forcing that comes from a known solution, and so needs no checks in a run."""


def auxiliary_forcing(forcing: object) -> Mapping[str, ForcingFunction]:
    """Return what a manufactured forcing adds to the S and the F of some auxiliary fields."""
    return getattr(forcing, "of_auxiliary_fields", {})


class Forcing(Part):
    """Adds the integrals of f(x, t) to the loads. It is compiled if f is `traceable`.

    They go where those of a source do.
    """

    def __init__(self, function: ForcingFunction) -> None:
        self.function = function

    def attach(self, scheme: Scheme) -> None:
        """Add a sweep ahead of the mass solves."""
        self._scheme = scheme
        self._fields = scheme.layout.fields
        self._sweep = self._sweep_of(self._terms)
        scheme.before_solve.add(self._sweep)
        scheme.stability.is_driven = True
        scheme.time_data.readers.append(lambda: not self._sweep.traced)

    def add_integrals(self, program: Program, loads: Sequence[Row]) -> None:
        """Add to a program what adds the integrals for the first few fields to other rows."""

        def terms(w: Points) -> Terms:
            """Integrate the forcing."""
            return {load.source: value for load, value in zip(loads, self._values(w), strict=False)}

        program.add(self._sweep_of(terms))

    def _sweep_of(self, terms: Callable[[Points], Terms]) -> Sweep:
        method = self.function if inspect.isroutine(self.function) else self.function.__call__  # type: ignore[operator]
        return Sweep(self._scheme.work, terms, [method], may_fail=True)

    def _terms(self, w: Points) -> Terms:
        """Integrate the forcing."""
        set_apart = self._scheme.equations.set_apart
        terms = zip(self._fields, self._scheme.unknowns.loads, self._values(w), strict=True)
        return {set_apart.get((name, 0), load).source: value for name, load, value in terms}

    def _values(self, w: Points) -> Sequence[Values]:
        if is_traced(w) or self._sweep.traced:
            return _entries(self.function(w.x, w.t), self._fields)
        return forcing_values(self.function, w.x, float(w.t), self._fields)


def forcing_values(
    forcing: ForcingFunction, x: Array, t: float, fields: Sequence[str]
) -> list[Array]:
    """Return each field's forcing at some points, checked to be finite."""
    entries = _entries(check.call_on_points(forcing, x.reshape(-1), t), fields)
    pairs = zip(fields, entries, strict=True)
    return [check.point_values(values, x, f"The forcing of {name}") for name, values in pairs]


def _entries(result: Any, fields: Sequence[str]) -> Sequence[Any]:  # noqa: ANN401, a user's result
    if not isinstance(result, tuple | list):  # an array may be the values of a single field
        is_one = isinstance(result, Formula) or np.ndim(result) < (2 if len(fields) == 1 else 1)
        result = [result] if is_one else result
    if len(result) != len(fields):
        raise InputError(
            f"forcing(x, t) must return one value for each of {list(fields)}, "
            f"but returned {check.show(result)}."
        )
    return result
