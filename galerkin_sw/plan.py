"""What a run is asked to do: where it stops, and how it chooses its steps."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from . import _checks as check
from ._checks import round_off
from .errors import InputError

#: The share of the stable step that a run takes by default.
DEFAULT_CFL = 0.9

#: More steps than this would take days, so they are taken for a slip.
MAX_STEPS = 10**10


@dataclass(frozen=True)
class Plan:
    """The checked arguments of a run, as plain values that a checkpoint can hold.

    Attributes
    ----------
    stops : list of float
        The rising output times after the start. The last is the end.
    dt, cfl, tolerance : float or None
        Exactly one is set.
    """

    stops: list[float]
    dt: float | None = None
    cfl: float | None = None
    tolerance: float | None = None

    @classmethod
    def checked(cls, start: float, end: float, save_at: Any, **control: Any) -> Self:
        """Return the plan for the arguments of `Simulation.run`."""
        end = check.number(end, "t_end")
        if end < start:
            raise InputError(
                f"t_end = {end:g} is before the start, t = {start:g}; give a later one."
            )
        given = {name: value for name, value in control.items() if value is not None}
        if len(given) > 1:
            got = " and ".join(f"{name}={value!r}" for name, value in given.items())
            raise InputError(f"Give at most one of dt, steps, cfl and tolerance, but got {got}.")
        name, value = given.popitem() if given else ("cfl", DEFAULT_CFL)
        if name == "steps":
            name, value = "dt", (end - start) / check.integer(value, name, 1, MAX_STEPS) or 1.0
        value = check.positive(value, name)
        if name == "dt" and value < max((end - start) / MAX_STEPS, 8 * round_off(start, end)):
            raise InputError(
                f"dt = {value:g} is too small to go from t = {start!r} to {end!r}: the limit is "
                f"{MAX_STEPS:.0e} steps, each well above the round-off of t."
            )
        asked = check.vector(() if save_at is None else save_at, "save_at", 0)
        times = np.unique(check.inside(asked, start, end, "save_at", "the run"))
        noise = round_off(start, end)
        times = times[(np.diff(times, prepend=start) > noise) & (times < end - noise)]
        return cls([*times.tolist(), end], **{name: value})


@dataclass(frozen=True)
class Unfinished:
    """What a solution that was cut short needs in order to be resumed.

    Attributes
    ----------
    parts : str
        The kinds of operator and integrator.
    proposal : float or None
        The next adaptive step.
    """

    plan: Plan
    parts: str
    proposal: float | None = None
