"""Solving for a steady state."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np

from .. import _checks
from .._types import Data
from ..errors import InputError, ResolutionWarning, warn
from ..io.calendars import Date, as_time
from ..operators.operator import SpatialOperator, renew
from ..operators.recipe import on_space
from ..operators.state import State
from ..water.diagnostics.halving import level_shift
from ..water.first_guess import first_guess
from ..water.saint_venant import SaintVenant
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
    slow shows a bar, in a terminal or a notebook.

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
    _checks.instance(law, SpatialOperator, "law", "SaintVenant(space)")
    renew(law)
    t = _checks.number(as_time(t, law.step_system.layout.calendar, "t"), "t")
    law.step_system.check_span(t, t)
    first = _first_state(law, t, guess)
    check = check and isinstance(law, SaintVenant)
    with law.step_system.running(), np.errstate(all="ignore"):
        search = SteadySearch(law, first)
        state = search.find()
        with warnings.catch_warnings():
            if check:
                warnings.simplefilter("ignore", ResolutionWarning)
            search.diagnose()
    if check:
        _check_on_halved_cells(law, state, guess is not None)
    return state


def _first_state(law: SpatialOperator, t: float, guess: Mapping[str, Data] | None) -> State:
    if guess is not None:
        return law.project(guess, t)
    if not isinstance(law, SaintVenant):
        raise InputError(f"{law} is no channel, so give a guess: a value for each of {law.fields}.")
    with np.errstate(all="ignore"):  # it tries depths for which an end may have no value
        return first_guess(law, t)


def _check_on_halved_cells(law: SpatialOperator, state: State, was_guessed: bool) -> None:
    """Warn if the level moves, or if halved cells too would lose a feature and so hide the error.

    A state that was guessed is the guess, since it holds a volume.
    """
    try:
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("always")
            twin = on_space(law, law.space.refined())
            first = _first_state(twin, state.time, state if was_guessed else None)
            with twin.step_system.running():
                search = SteadySearch(twin, first)
                finer = search.find()
                caught.clear()  # those so far have been given once
                search.diagnose()
    except Exception as error:  # a user's code may be tied to its mesh in any way
        warn(
            f"The steady state could not be checked on halved cells, which check=False leaves "
            f"out. {type(error).__name__}: {error}",
            ResolutionWarning,
        )
        return
    finally:
        renew(law)  # the parts that it shares with its twin are to be its own again
    for warning in caught:
        if issubclass(warning.category, ResolutionWarning):
            warn(str(warning.message), warning.category)
    marks = law.step_system.troubled(state.time, state.coefficients)
    dofs = law.space.quadrature.cells.dofs
    is_troubled = np.zeros(law.space.cells, bool) if marks is None else marks[dofs].any(axis=0)
    if shift := level_shift(state, finer, np.asarray(is_troubled)):
        warn(
            f"On halved cells the steady level moves by {shift.size:.2g} m near x = {shift.x:.6g}, "
            "and its error may be a few times that. Refine the mesh there and just downstream, "
            "or cap the cells of a Survey's mesh() with spacing=.",
            ResolutionWarning,
        )
