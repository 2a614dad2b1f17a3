"""Solving for a steady state."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import cast

import numpy as np

from .. import _checks
from .._types import Data
from ..errors import GalerkinWarning, collected_warnings, warn
from ..integrators.diagnostics import Steady
from ..integrators.semidiscretisation import RightHandSide
from ..integrators.steppable import has_a_system, renewed_system, system_of
from ..io.calendars import Date, as_time
from ..operators.operator import SpatialOperator
from ..operators.state import State
from .steady_search import SteadySearch


def steady_state(
    law: SpatialOperator,
    t: float | Date = 0.0,
    guess: Mapping[str, Data] | None = None,
    *,
    check: bool = True,
) -> State:
    """Return the state that does not change if all data keep their values at the time `t`.

    It solves (M/k - J) δ = L with ever longer steps k, which ends as Newton's method (Kelley and
    Keyes, 1998). Where that stalls, as on dry land, it takes explicit steps. A search that is
    slow shows a bar, in a terminal or a notebook. The parts' `before_step` and `after_step` have
    their effect, as in a run, and are all called with the time `t`.

    Parameters
    ----------
    law : SpatialOperator
    t : float or date
    guess : mapping or State, optional
        As the initial data of a run. A channel needs none, unless only walls and `Open` ends
        bound it. What the law conserves, such as the water between walls, is kept from it.
    check : bool
        Whether to solve a channel again on halved cells. A `ResolutionWarning` then tells if the
        level moves by more than 2 cm, or in shallow water by 4% of the greatest depth.

    Raises
    ------
    SimulationError
        If there is no steady state, or none is found. Its ``state`` is the last one.

    Examples
    --------
    >>> river = gsw.SaintVenant(
    ...     gsw.SplineSpace(gsw.uniform_mesh(10, 0, 5000)),
    ...     bed=lambda x: -1e-3 * x,
    ...     left=gsw.Discharge(1.0),
    ...     right=gsw.NormalDepth(),
    ...     friction=gsw.Manning(0.03),
    ... )
    >>> print(f"{gsw.steady_state(river).depth(1000):.4f}")
    0.9689
    """
    if not has_a_system(law):
        _checks.instance(law, SpatialOperator, "law", "SaintVenant(space)")
    system = renewed_system(law)
    t = _checks.number(as_time(t, system.drivers.calendar, "t"), "t")
    steady = _solve(law, t, guess)
    found = steady.warnings
    if check:
        # A state that was guessed holds a volume, so it is the guess of any other solve.
        solve = partial(_solve, t=t, guess=None if guess is None else steady.state)
        found = system_of(law).diagnostics.review(steady, solve)
    for warning in found:
        warn(str(warning), cast(type[GalerkinWarning], type(warning)))
    return cast(State, steady.state)


def _solve(law: RightHandSide, t: float, guess: Mapping[str, Data] | None) -> Steady:
    first = system_of(law).first_state(guess, t, None)
    system = system_of(law)
    with system.running(t, t), np.errstate(all="ignore"):
        search = SteadySearch(system, first, str(law))
        state = search.find()
        with collected_warnings(withhold=True) as found:
            search.diagnose()
    return Steady(state, [*found])
