"""What a run is asked to do: where it stops, and how it chooses its steps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np

from .. import _checks as check
from .._checks import round_off
from ..errors import InputError

#: The share of the stable step that a run takes by default.
DEFAULT_CFL = 0.9

#: More steps than this would take days, so they are taken for a slip.
MAX_STEPS = 10**10


#: One number, or one for each of some fields by their names.
Tolerance: TypeAlias = float | Mapping[str, float]


@dataclass(frozen=True)
class Plan:
    """The checked arguments of a run, as plain values that a checkpoint can hold.

    Attributes
    ----------
    stops : list of float
        The rising output times after the start. The last is the end.
    dt, cfl, tolerance : float or None, or for the last a dict
        At most one is set. With none, the steps adapt to a default tolerance.
    max_dt, start : float or None
    """

    stops: list[float]
    dt: float | None = None
    cfl: float | None = None
    tolerance: Tolerance | None = None
    max_dt: float | None = None
    start: float | None = None

    @classmethod
    def checked(
        cls, start: float, end: float, save_at: Any, max_dt: Any, adapts: bool, **control: Any
    ) -> Self:
        """Return the plan for the arguments of a run, whose method `adapts` by default or not."""
        end = check.number(end, "t_end")
        if end < start:
            raise InputError(
                f"t_end = {end:g} is before the start, t = {start:g}; give a later one."
            )
        given = {name: value for name, value in control.items() if value is not None}
        if len(given) > 1:
            got = " and ".join(f"{name}={value!r}" for name, value in given.items())
            raise InputError(f"Give at most one of dt, steps, cfl and tolerance, but got {got}.")
        adapts = adapts and not given
        name, value = given.popitem() if given else ("cfl", DEFAULT_CFL)
        if name == "steps":
            value = (end - start) / check.integer(value, name, 1, MAX_STEPS) or 1.0
            name = "dt"
        value = _checked_tolerance(value) if name == "tolerance" else check.positive(value, name)
        max_dt = None if max_dt is None else check.positive(max_dt, "max_dt")
        if name == "dt" and max_dt and value > max_dt:
            raise InputError(
                f"The fixed step {value:g} is longer than max_dt = {max_dt:g}; give one."
            )
        for what, step in (("dt", value if name == "dt" else None), ("max_dt", max_dt)):
            if step and step < max((end - start) / MAX_STEPS, 8 * round_off(start, end)):
                raise InputError(
                    f"{what} = {step:g} is too small for t = {start!r} to {end!r}: the limit "
                    f"is {MAX_STEPS:.0e} steps, each well above the round-off of t."
                )
        asked = check.vector(() if save_at is None else save_at, "save_at", 0)
        times = np.unique(check.inside(asked, start, end, "save_at", "the run"))
        noise = round_off(start, end)
        times = times[(np.diff(times, prepend=start) > noise) & (times < end - noise)]
        chosen = {} if adapts else {name: value}
        return cls([*times.tolist(), end], **chosen, max_dt=max_dt, start=start)


def _checked_tolerance(tolerance: object) -> Any:
    if not isinstance(tolerance, Mapping):
        return check.positive(tolerance, "tolerance")
    if not tolerance:
        raise InputError("tolerance is an empty dict; give a number for some field.")
    return {key: check.positive(value, f"tolerance[{key!r}]") for key, value in tolerance.items()}


@dataclass(frozen=True)
class Unfinished:
    """What a solution that was cut short needs in order to be resumed.

    Attributes
    ----------
    parts : str
        The kinds of operator and integrator.
    memory : mapping
        The numbers, by name, that the choice of the next step depends on besides the state.
    """

    plan: Plan
    parts: str
    memory: Mapping[str, float] = field(default_factory=dict)
