"""Putting an operator, an integrator and a projection together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias, cast

from numpy.typing import ArrayLike

from .. import _checks as check
from .._types import Data
from ..errors import InputError
from ..integrators.integrator import TimeIntegrator
from ..integrators.semidiscretisation import Semidiscretisation, Snapshot
from ..integrators.steppable import has_a_system, renewed_system, system_of
from ..io.calendars import Date, as_duration, as_time, has_dates
from ..operators.callback import Callback, Function, Recorder, snapshot, take_over
from ..operators.operator import SpatialOperator
from ..operators.state import State
from ..results.plan import Plan, Tolerance, Unfinished
from ..results.solution import Solution
from ..spaces.projections import L2Projection, Projection
from .limiter import Limiter, LimiterFunction
from .run import Run

Condition: TypeAlias = Callable[[State], object]
Callbacks: TypeAlias = Iterable[Callable[[State], object] | Callback]


class Simulation:
    """An equation on a space, a way to step in time, and a way to take in the initial data.

    Parameters
    ----------
    operator : SpatialOperator
    integrator : TimeIntegrator
    projection : Projection, optional
        `L2Projection` by default.
    limiter : callable, optional
        ``limiter(t, coefficients)`` is called after every step, with a row for each field. It
        changes them in place, or returns new ones.

    Examples
    --------
    >>> space = gsw.SplineSpace(gsw.uniform_mesh(40))
    >>> simulation = gsw.Simulation(gsw.ShallowWater(space), gsw.RK4(), gsw.L2Projection())
    >>> initial = {"eta": lambda x: 0.01 * np.cos(np.pi * x), "u": 0.0}
    >>> simulation.run(initial, t_end=1.0, dt=0.01, save_at=[0.5])
    Solution(3 states from t = 0 to 1, 100 steps)
    """

    def __init__(
        self,
        operator: SpatialOperator,
        integrator: TimeIntegrator,
        projection: Projection | None = None,
        *,
        limiter: LimiterFunction | None = None,
    ) -> None:
        projection = L2Projection() if projection is None else projection
        if not has_a_system(operator):
            check.instance(operator, SpatialOperator, "operator", "ShallowWater(space)")
        self.operator = operator
        self.integrator = check.instance(integrator, TimeIntegrator, "integrator", "RK4()")
        self.projection = check.instance(projection, Projection, "projection", "L2Projection()")
        self.limiter = _checked_function(limiter, "limiter", "(t, coefficients)")
        if requirement := integrator.step_traits.requirement:
            requirement(operator)

    def run(
        self,
        initial: Mapping[str, Data],
        t_end: float | Date,
        *,
        t_start: float | Date | None = None,
        dt: float | None = None,
        steps: int | None = None,
        cfl: float | None = None,
        tolerance: Tolerance | None = None,
        max_dt: float | None = None,
        save_at: ArrayLike | None = None,
        callbacks: Callbacks | None = None,
        until: Condition | None = None,
        progress: bool | None = None,
    ) -> Solution:
        """Solve from initial data to `t_end`. Give at most one of dt, steps, cfl and tolerance.

        If a record with dates drives an end, the start, the end and `save_at` may be dates.

        Parameters
        ----------
        initial : mapping or State
            A number, a function of x or a `Field` for each of the operator's fields.
        t_end : float
        t_start : float, optional
            By default the time of the state, or else 0.
        dt : float, optional
            A fixed step, which is cut short where it would pass an output time.
        steps : int, optional
            The same as ``dt = (t_end - t_start) / steps``.
        cfl : float, optional
            The share of the stable step to take, found anew at each step. The default is 0.9.
        tolerance : float or dict, optional
            Adapt the steps so that each adds at most this root-mean-square error, in the units
            of the fields. It needs an integrator that estimates its error, such as `DOP853`. A
            dict gives each field its own, and one that it leaves out gets 1e-5 of its size. That
            is the default of `Rosenbrock`, which in a channel takes the largest error in metres.
        max_dt : float, optional
            The longest step that `cfl` or `tolerance` may choose, for data that change quickly.
        save_at : array_like, optional
            The times whose states are kept, besides the start and the end.
        callbacks : iterable, optional
            `Gauges`, `HighWater`, `Checkpoint`, or functions, which get the `State` at the start
            and after every step.
        until : callable, optional
            A function of the `State`. The run ends at the time at which it first holds, which is
            found within the step. One that remembers states, as `SteadyState` does, ends a step.
        progress : bool, optional
            Whether to show a bar. By default long runs do, in a terminal or a notebook.

        Raises
        ------
        SimulationError
            If the run cannot go on. Its ``solution`` ends at the last good step.

        Notes
        -----
        Any other exception, ``KeyboardInterrupt`` too, is given the same attribute ``solution``.
        """
        system = renewed_system(self.operator)
        if any(map(has_dates, (t_start, t_end, save_at))):
            calendar = system.drivers.calendar
            t_start = as_time(t_start, calendar, "t_start")
            t_end = as_time(t_end, calendar, "t_end")
            save_at = as_time(save_at, calendar, "save_at")
        if t_start is None:
            t_start = initial.time if isinstance(initial, Snapshot) else 0.0
        t_start = check.number(t_start, "t_start")
        t_end = check.number(t_end, "t_end")
        control = {"dt": as_duration(dt), "steps": steps, "cfl": cfl, "tolerance": tolerance}
        adapts = self.integrator.step_traits.takes_long_steps
        plan = Plan.checked(t_start, t_end, save_at, as_duration(max_dt), adapts, **control)
        watchers = _checked_callbacks(callbacks)
        until = _checked_function(until, "until", "(state)")
        if initial is None:
            raise InputError("The initial data must be a dict by the names of fields, but is None.")
        state = cast(State, system.first_state(initial, t_start, self.projection))
        system = system_of(self.operator)  # an override of `project` may have changed the operator
        invariants = system.invariants(t_start, state.coefficients)
        so_far = Solution([state], 0, [invariants], [], Unfinished(plan, self._set_up(system)))
        return self._finish(system, so_far, watchers, until, progress)

    def resume(
        self,
        solution: Solution,
        *,
        callbacks: Callbacks | None = None,
        until: Condition | None = None,
        progress: bool | None = None,
    ) -> Solution:
        """Finish a run that was cut short, with the result of one that never was.

        Parameters
        ----------
        solution : Solution
            From a `Checkpoint` file or an exception, and of a simulation that was built as this
            one is. If it is finished, it is returned as it is.
        callbacks : iterable, optional
            As for `run`. Gauges and high water marks go on in any case; one that is passed here
            and is set up as a saved one takes over its readings.
        until, progress : optional
            As for `run`.
        """
        check.instance(solution, Solution, "solution", "Solution.load(path)")
        watchers = _checked_callbacks(callbacks)
        until = _checked_function(until, "until", "(state)")
        unfinished = solution.record.unfinished
        system = self._resuming(solution.final, unfinished.parts) if unfinished else None
        recorders = _heirs(solution.record.recorders, watchers)
        if system is None:
            return solution
        watchers = _checked_callbacks([*recorders, *watchers])
        return self._finish(system, solution, watchers, until, progress)

    def __repr__(self) -> str:
        return f"Simulation({self.operator}, {self.integrator})"

    def _finish(
        self,
        system: Semidiscretisation,
        so_far: Solution,
        watchers: list[Callback],
        until: Condition | None,
        progress: bool | None,
    ) -> Solution:
        """Carry an unfinished solution on to the end of its plan."""
        assert so_far.record.unfinished
        start = so_far.final
        limiter = None if self.limiter is None else Limiter(self.limiter, start.layout)
        with system.running(start.time, so_far.record.unfinished.plan.stops[-1]):
            return Run(system, self.integrator, limiter, so_far).finish(watchers, until, progress)

    def _resuming(self, saved: State, set_up: str) -> Semidiscretisation:
        """Return the system that goes on from the state of some set-up, or refuse it."""
        system = renewed_system(self.operator)
        try:
            if set_up != self._set_up(system):
                raise InputError(f"the set-ups are {set_up}, and {self._set_up(system)}")
            return system.resuming(saved)
        except InputError as mismatch:
            raise InputError(
                f"The solution is not of this simulation: in the two, {mismatch}. To go on with "
                "another set-up, use run(solution.final, t_end)."
            ) from None

    def _set_up(self, system: Semidiscretisation) -> str:
        return f"{system} with {type(self.integrator).__name__}"


def _heirs(saved: Iterable[Recorder], watchers: list[Callback]) -> list[Recorder]:
    """Return what goes on with each saved recorder: a watcher that is set up alike, or a copy."""
    waiting = [watcher for watcher in watchers if isinstance(watcher, Recorder)]
    heirs = []
    for earlier in saved:
        heir = next((recorder for recorder in waiting if recorder.continues(earlier)), None)
        if heir is not None:
            waiting.remove(heir)
            take_over(heir, earlier)
        heirs.append(snapshot(earlier) if heir is None else heir)
    return heirs


def _checked_callbacks(
    callbacks: Iterable[Callback | Callable[[State], object]] | None,
) -> list[Callback]:
    if callable(callbacks):
        callbacks = [callbacks]
    elif not isinstance(callbacks, Iterable):
        callbacks = [callbacks] if callbacks else []
    callbacks = list(callbacks)
    for callback in callbacks:
        usable = callable(callback) or isinstance(callback, Callback)
        if not usable or isinstance(callback, type):
            raise InputError(
                "A callback must be a function of the state, or an object such as Gauges([0.5]), "
                f"but got {check.show(callback)}."
            )
    distinct = {id(callback): callback for callback in callbacks}.values()
    return [c if isinstance(c, Callback) else Function(c) for c in distinct]


def _checked_function(function: object, name: str, arguments: str) -> Callable[..., Any] | None:
    if function is not None and (not callable(function) or isinstance(function, type)):
        raise InputError(
            f"{name} must be a function of {arguments}, but is {check.show(function)}."
        )
    return function
