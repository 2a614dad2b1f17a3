"""The errors of the runs of a study."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _checks as check
from .._checks import round_off
from .._types import EPSILON, Array
from ..errors import InputError
from ..operators.callback import Callback, Step
from ..operators.state import State
from ..spaces.field import Field
from .norms import error_norm, norm, orders_of
from .notation import Column
from .problems import Problem

#: The name of a built-in norm, or a function of a field and of what it is compared with.
Norm: TypeAlias = str | Callable[[Field, Any], float]
Norms: TypeAlias = Norm | Sequence[Norm] | Mapping[str, Norm]

#: The equal intervals after which two runs are compared, since their steps need not meet.
INTERVALS = 100


class Outcome(NamedTuple):
    """What a run, or an exact solution, gives a study.

    Attributes
    ----------
    fields : mapping
        At the end time.
    earlier : sequence of mappings
        The fields at the times before it, if the study is over time and has no exact solution.
    largest : mapping
        The largest errors of the steps so far, if it is over time and has one.
    """

    fields: Mapping[str, Any]
    steps: int = 0
    failure: str = ""
    earlier: Sequence[Mapping[str, Field]] = ()
    largest: Mapping[Column, float] = {}


class Errors(NamedTuple):
    """For each row, why it failed, its errors, and the size that round-off would give those."""

    failures: list[str]
    errors: dict[Column, Array]
    noise: dict[Column, Array]


@dataclass(frozen=True)
class Measure:
    """Some norms by their names, with the options of `error_norm` for those that are built in."""

    norms: Mapping[str, Norm]
    rule: Mapping[str, Any] = field(default_factory=dict)

    def distances(
        self, fields: Mapping[str, Field], others: Mapping[str, Any]
    ) -> dict[Column, float]:
        """Return each norm of the difference of each field."""
        return {
            (name, title): self._distance(title, fields[name], others[name])
            for name in fields
            for title in self.norms
        }

    def errors(self, outcomes: Sequence[Outcome], exact: Outcome, names: Sequence[str]) -> Errors:
        """Return the errors of some runs."""
        no_reference = exact.failure and f"The reference run failed. {exact.failure}"
        failures = [outcome.failure or no_reference for outcome in outcomes]
        errors: dict[Column, Array] = {
            (n, title): np.full(len(outcomes), np.nan) for n in names for title in self.norms
        }
        noise: dict[Column, Array] = {column: np.zeros(len(outcomes)) for column in errors}
        for row, outcome in enumerate(outcomes):
            if failures[row]:
                continue
            pairs = (
                (outcome.fields, exact.fields),
                *zip(outcome.earlier, exact.earlier, strict=False),
            )
            found = [self.distances(*pair) for pair in pairs]
            found += [dict(outcome.largest)] if outcome.largest else []
            size = max(norm(each, "Linf", points=2) for each in outcome.fields.values())
            growth = np.sqrt(1 + max(outcome.steps, exact.steps) / 10)
            for name, title in errors:
                errors[name, title][row] = np.max([each[name, title] for each in found])
                unit = self._of_round_off(title, outcome.fields[name])
                noise[name, title][row] = 4 * EPSILON * size * unit * growth
        return Errors(failures, errors, noise)

    def _distance(self, title: str, one: Field, other: object) -> float:
        kind = self.norms[title]
        if isinstance(kind, str):
            return error_norm(one, other, kind, **self.rule)
        return abs(check.number(kind(one, other), f"The result of the norm {title!r}"))

    def _of_round_off(self, title: str, one: Field) -> float:
        """Return the norm of ragged errors of size 1. That of a user's norm is not known."""
        kind = self.norms[title]
        if not isinstance(kind, str):
            return 0.0
        length = np.ptp(one.space.nodes)
        roughness = (one.space.size / length * 3) ** orders_of(kind, one.space.degree)[-1]
        return float(length ** {"Linf": 0, "L1": 1}.get(kind, 0.5) * roughness)


def checked_norms(norms: Norms, degree: int) -> dict[str, Norm]:
    """Return some norms by their names. Bad ones are refused before any time is spent on runs."""
    if isinstance(norms, Mapping):
        named = {str(name): each for name, each in norms.items()}
    else:
        listed = (
            [norms] if isinstance(norms, str) or callable(norms) else check.listed(norms, "norms")
        )
        named = {each if isinstance(each, str) else _name_of(each): each for each in listed}
        if any(each not in named.values() for each in listed):
            raise InputError("Two norms have one name; give a dict, as in {'energy': function}.")
    for each in check.listed(named.values(), "norms"):
        if not callable(each):
            orders_of(each, degree)
    return named


def _name_of(function: object) -> str:
    return str(getattr(function, "__name__", "norm")).replace("<lambda>", "norm")


class LargestErrors(Callback):
    """Keeps the largest errors of a run at its start and after each of its steps."""

    def __init__(self, problem: Problem, names: Sequence[str], measure: Measure) -> None:
        self._names = names
        self._problem = problem
        self._measure = measure
        self._largest: dict[Column, float] = {}

    def observe(self, step: Step, at_an_end: bool) -> None:
        """Measure the end of a step."""
        state = step.state_at(step.t)
        exact = {name: self._problem.exact(name, step.t) for name in self._names}
        fields = {name: state[name] for name in self._names}
        for column, error in self._measure.distances(fields, exact).items():
            self._largest[column] = max(error, self._largest.get(column, 0.0))

    def added_to(self, outcome: Outcome) -> Outcome:
        """Return the outcome of the run with those errors."""
        return outcome._replace(largest=self._largest)


class EarlierFields(Callback):
    """Keeps the fields at equal intervals before the end, without changing the steps."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._earlier: list[Mapping[str, Field]] = []

    def start(self, state: State, t_end: float) -> None:
        """Plan the times."""
        self._due = np.linspace(state.time, t_end, INTERVALS + 1)[-2::-1].tolist()
        self._noise = round_off(state.time, t_end)

    def observe(self, step: Step, at_an_end: bool) -> None:
        """Keep the fields at those that fall within a step."""
        while self._due and self._due[-1] <= step.t + self._noise:
            t = self._due.pop()
            state = step.state_at(t if t < step.t - self._noise else step.t)
            self._earlier.append({name: state[name] for name in self._names})

    def added_to(self, outcome: Outcome) -> Outcome:
        """Return the outcome of the run with those fields."""
        return outcome._replace(earlier=self._earlier)
