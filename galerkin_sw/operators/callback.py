"""What watches a run."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from .._types import Array
from .layout import Layout
from .state import State


class Step(Protocol):
    """The step that a run has just taken. At its start, that is one of no length."""

    t: float
    y: Array

    @property
    def middle(self) -> float | None:
        """The middle of the step, if that is so long that the state may peak within it."""

    def field_coefficients(self, state: State | None = None) -> Array:
        """Return the coefficients of the fields of a state within the step, by default its end."""

    def state_at(self, t: float) -> State:
        """Return the state at any time within the step."""

    def solution(self) -> Any:  # noqa: ANN401, as Solution is of a later layer
        """Return all that has been computed."""


class Reach(Protocol):
    """One of several meshes of a system."""

    layout: Layout

    def state(self, whole: Any) -> State:  # noqa: ANN401, a state of that system
        """Return its own state."""

    def array(self, flat: Array) -> Array:
        """Return its own share of an array that is shaped as the system's state."""


class StepOfAReach:
    """A `Step` as one reach has taken it."""

    def __init__(self, step: Step, reach: Reach) -> None:
        self._step = step
        self._reach = reach
        self.t = step.t
        self.y = reach.array(step.y)
        self._wholes: dict[float, State] = {}

    @property
    def middle(self) -> float | None:
        """The middle of the step, if that is long."""
        return self._step.middle

    def field_coefficients(self, state: State | None = None) -> Array:
        """Return the coefficients of the fields of a state within the step, by default its end."""
        whole = None if state is None else self._whole_at(state.time)
        fields = self._reach.array(self._step.field_coefficients(whole))
        return self._reach.layout.coefficients(fields)

    def state_at(self, t: float) -> State:
        """Return the state at any time within the step."""
        return self._reach.state(self._whole_at(t))

    def solution(self) -> Any:  # noqa: ANN401
        """Return all that has been computed."""
        return self._step.solution()

    def _whole_at(self, t: float) -> State:
        if t not in self._wholes:
            self._wholes[t] = self._step.state_at(t)
        return self._wholes[t]


class Callback(ABC):
    """Is shown the start of a run and every step."""

    def start(self, state: State, t_end: float) -> None:  # noqa: B027
        """Get ready for a run, or refuse it. A run calls this."""

    @abstractmethod
    def observe(self, step: Step, at_an_end: bool) -> None:
        """Look at a step, which may be the start or the last. A run calls this."""


class Function(Callback):
    """Calls a user's function with each state."""

    def __init__(self, function: Callable[[State], object]) -> None:
        self._function = function

    def observe(self, step: Step, at_an_end: bool) -> None:
        """Call the function with the state at the end of a step."""
        self._function(step.state_at(step.t))


class Variable(NamedTuple):
    """An array for a file. It is labelled `like` some quantity, or with what it `says`."""

    dimensions: str
    values: Any
    like: str = ""
    says: str = ""


class Recorder(Callback):
    """A callback whose readings become part of the solution, and go on in a later run.

    Attributes
    ----------
    layout : Layout or None
        That of the last run.
    """

    layout: Layout | None = None

    #: The name of the reach that it watches, in a system that has several.
    watched_reach: str | None = None
    __reach: Reach | None = None

    def own_state(self, state: State) -> State:
        """Return what it watches of the first state of a run.

        :meta private:
        """
        self.__reach = state.reach_named(self.watched_reach)
        return self.__reach.state(state) if self.__reach else state

    def own_step(self, step: Step) -> Step:
        """Return what it watches of a step.

        :meta private:
        """
        return StepOfAReach(step, self.__reach) if self.__reach else step

    @abstractmethod
    def continues(self, earlier: Recorder) -> bool:
        """Tell whether this recorder was set up as an earlier one, and so can take over."""

    @abstractmethod
    def pack(self, suffix: str) -> tuple[dict[str, Any], dict[str, Variable]]:
        """Return the entry and the variables that stand for it in a file."""

    def rewind(self, t: float) -> None:
        """Forget readings after `t`, from a step that was cut short."""


def take_over(heir: Recorder, earlier: Recorder) -> None:
    """Give a recorder copies of the readings of another."""
    vars(heir).update({name: copy.copy(value) for name, value in vars(earlier).items()})


def bookmark(recorder: Recorder, t: float) -> Callable[[], None]:
    """Return what takes a recorder back to how it is now, when it has observed up to some time."""
    attributes = dict(vars(recorder))

    def go_back() -> None:
        vars(recorder).update(attributes)
        recorder.rewind(t)

    return go_back


def snapshot(recorder: Recorder) -> Recorder:
    """Return a copy that later readings leave alone."""
    twin = object.__new__(type(recorder))
    take_over(twin, recorder)
    return twin
