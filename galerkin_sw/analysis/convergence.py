"""Convergence studies in space, in time, and of a projection."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from ..errors import SimulationError
from ..integrators.integrator import TimeIntegrator, name_of
from ..integrators.methods import DOP853
from ..results.plan import Tolerance
from ..simulation.run import WHERE_IT_IS
from ..simulation.simulation import Simulation
from ..spaces.projections import L2Projection, Projection
from ..spaces.space import Space
from .executors import require_executor
from .measuring import EarlierFields, Errors, LargestErrors, Measure, Norms, Outcome, checked_norms
from .norms import as_function, norm
from .problems import Problem, has_exact
from .study import Study

#: Halving the cells is taken to cut an error by at least this share, as it does at a jump in L².
LEAST_GAIN = 0.25

#: The error of a long step, as a share of hᵖ⁺¹ on the unit interval. Those of all steps add up.
FINER_IN_TIME = 1e-2


def space_convergence(
    problem: Problem,
    spaces: Iterable[Space],
    integrator: TimeIntegrator | None = None,
    *,
    steps: int | Callable[[int], int] | None = None,
    cfl: float | None = None,
    tolerance: Tolerance | None = None,
    over_time: bool = False,
    projection: Projection | None = None,
    norms: Norms = "L2",
    fields: str | Sequence[str] | None = None,
    points: int | None = None,
    jumps: ArrayLike = (),
    executor: Executor | None = None,
) -> Study:
    """Measure the error on a series of spaces, at the end time or over all of a run.

    Without an exact solution, the reference is a run on the space of the highest degree, with cells
    a quarter as wide as those of the finest mesh. A row is marked if the reference's own error may
    be over 15% of that row's.

    Parameters
    ----------
    problem : Problem
    spaces : iterable of Space
        From coarse to fine.
    integrator : TimeIntegrator, optional
        By default `DOP853`, so that the error in time does not show.
    steps : int or callable, optional
        The number of steps, or a function that gives it for a number of cells.
    cfl : float, optional
        Otherwise, the share of the stable step to take; 0.5 by default, and less for `DOP853` from
        degree 5 on. `Rosenbrock` and `IMEX` instead adapt their steps, to a tolerance that falls
        with the error of the space.
    tolerance : float or dict, optional
        Otherwise, adapt the steps as in `Simulation.run`.
    over_time : bool
        Whether to take the largest error over time. It is measured at the start and after every
        step, which takes a millisecond or so, or against a finer run at 101 evenly spaced times.
    projection : Projection, optional
        For the initial data.
    norms : str, callable, or a sequence or a dict of those
        Kinds of norm as for `error_norm`, or functions ``norm(field, exact)`` of your own, whose
        second argument is a function of x. A dict gives their names.
    fields : str or sequence of str, optional
        Those to measure, which may be auxiliary. By default they are those of the initial data.
    points, jumps : optional
        As for `error_norm`.
    executor : concurrent.futures.Executor, optional
        Runs the cases side by side, with the same numbers as in series.
    """
    spaces, measure = _checked(spaces, norms, points=points, jumps=jumps)
    check.instance(problem, Problem, "problem", "paper_problem(1)")
    method = DOP853() if integrator is None else integrator
    names = list(problem.initial if fields is None else _checked_fields(fields))
    exact = _exact(problem, names, spaces[0])
    watcher = (
        partial(LargestErrors, problem, names, measure) if exact else partial(EarlierFields, names)
    )
    watch = watcher if over_time else None
    solve = partial(_solve, problem, names, method, projection, watch, cfl=cfl, tolerance=tolerance)
    counts = [steps(space.cells) if callable(steps) else steps for space in spaces]
    cases = list(zip(spaces, counts, strict=True))
    cases += [] if exact else _references(spaces, counts)
    outcomes = _run([partial(solve, space, steps=n) for space, n in cases], executor)
    rows = outcomes[: len(spaces)]
    compare = partial(measure.errors, names=names)
    when = "largest error up to" if over_time else "error at"
    title = f"{_describe(spaces)}, {name_of(method)}: {when} t = {problem.t_end:g}"
    study = partial(_study_of, spaces, _is_over_time=bool(over_time))
    if exact:
        return study(title, compare(rows, exact))

    whole, half, quarter = outcomes[len(spaces) :]
    measured = compare(rows, quarter)
    against_half = compare([*rows, whole], half).errors
    last_change = compare([half], quarter).errors
    doubts = {}
    for column, found in measured.errors.items():
        # Richardson's estimate of what finer references would still change.
        with np.errstate(all="ignore"):
            gain = np.fmax(against_half[column][-1] / last_change[column] - 1, LEAST_GAIN)
        doubts[column] = np.abs(found - against_half[column][:-1]) / gain
    return study(f"{title} against a finer run", measured, _doubts=doubts)


def _references(
    spaces: Sequence[Space], counts: Sequence[int | None]
) -> list[tuple[Space, int | None]]:
    """Return the highest degree on the finest cells, halves and quarters, with their steps."""
    best = max(range(len(spaces)), key=lambda i: (spaces[i].degree, spaces[i].size))
    parts = -(-max(space.cells for space in spaces) // spaces[best].cells)
    given = [check.integer(count, "steps", 1) for count in counts if count is not None]
    steps = max(parts * given[best], *given) if given else None
    return [(spaces[best].refined(k * parts), steps and k * steps) for k in (1, 2, 4)]


def time_convergence(
    problem: Problem,
    space: Space,
    integrator: TimeIntegrator,
    steps: Iterable[int],
    *,
    reference_steps: int | None = None,
    over_time: bool = False,
    projection: Projection | None = None,
    norms: Norms = "L2",
    executor: Executor | None = None,
) -> Study:
    """Measure the error in time alone, as the paper's E*.

    E* is the distance to a run on the same space with many more steps. The two share their
    error in space, which cancels, so the order shows even where that error is far larger.

    Parameters
    ----------
    problem : Problem
    space : Space
    integrator : TimeIntegrator
    steps : iterable of int
        The numbers of steps, rising.
    reference_steps : int, optional
        By default eight times the largest of them.
    over_time, projection, norms, executor : optional
        As for `space_convergence`.
    """
    _, measure = _checked([space], norms)
    check.instance(problem, Problem, "problem", "paper_problem(2)")
    counts = [check.integer(n, "Each of steps", 1) for n in check.listed(steps, "steps")]
    reference = 8 * max(counts) if reference_steps is None else reference_steps
    reference = check.integer(reference, "reference_steps", max(counts) + 1)
    names = list(problem.initial)
    watch = partial(EarlierFields, names) if over_time else None
    solve = partial(_solve, problem, names, integrator, projection, watch, space)
    *outcomes, finest = _run([partial(solve, steps=n) for n in (*counts, reference)], executor)
    exact = _exact(problem, names, space)
    failures, errors, noise = measure.errors(outcomes, finest, names)
    own = measure.errors([finest], exact, names).errors if exact else {}
    distance = "largest distance" if over_time else "distance"
    title = f"{name_of(integrator)}, {space.cells} cells: {distance} to {reference} steps"
    sizes = np.array(counts)
    spacings = problem.t_end / sizes
    own_errors = {c: e.item() for c, e in own.items()}
    gain = (reference / sizes) ** getattr(integrator, "order", 1) - 1
    doubts = {column: found / gain for column, found in errors.items()}
    headings = "steps", "dt"
    found = failures, errors, noise, own_errors, doubts
    return Study(title, headings, sizes, spacings, *found, _is_over_time=bool(over_time))


def projection_convergence(
    function: Any,
    spaces: Iterable[Space],
    projection: Projection | None = None,
    *,
    norms: Norms = "L2",
    points: int | None = None,
    jumps: ArrayLike = (),
    executor: Executor | None = None,
) -> Study:
    """Measure the error of a projection on a series of spaces. The field is named "v".

    Parameters
    ----------
    function : callable, SymPy expression in x, or list
        As `exact` in `error_norm`.
    spaces : iterable of Space
    projection : Projection, optional
        `L2Projection` by default.
    norms, points, jumps, executor : optional
        As for `space_convergence`.
    """
    spaces, measure = _checked(spaces, norms, points=points, jumps=jumps)
    method = L2Projection() if projection is None else projection
    check.instance(method, Projection, "projection", "L2Projection()")
    fields = _run([partial(method, space, as_function(function)) for space in spaces], executor)
    outcomes = [Outcome({"v": field}) for field in fields]
    exact = Outcome({"v": function})
    title = f"{_describe(spaces)}: {type(method).__name__}"
    return _study_of(spaces, title, measure.errors(outcomes, exact, ["v"]))


def _solve(
    problem: Problem,
    names: Sequence[str],
    integrator: TimeIntegrator,
    projection: Projection | None,
    watch: Callable[[], LargestErrors | EarlierFields] | None,
    space: Space,
    **control: Any,
) -> Outcome:
    simulation = Simulation(problem.operator(space), integrator, projection)
    if all(value is None for value in control.values()):
        control = _default_control(problem, simulation)
    watchers = [watch()] if watch else []
    try:
        solution = simulation.run(problem.initial, problem.t_end, callbacks=watchers, **control)
    except SimulationError as error:
        return Outcome({}, failure=str(error).removesuffix(WHERE_IT_IS))
    outcome = Outcome({name: solution.final[name] for name in names}, solution.steps)
    return watchers[0].added_to(outcome) if watchers else outcome


def _default_control(problem: Problem, simulation: Simulation) -> dict[str, Any]:
    """Return the choice of steps with which the error in time does not show."""
    space = simulation.operator.space
    if type(simulation.integrator) is DOP853:  # whose error then falls 16-fold with each degree
        return {"cfl": 0.5 * min(2 ** (2 - space.degree / 2), 1.0)}
    traits = simulation.integrator.step_traits
    if not (traits.takes_long_steps or (traits.splits and traits.error_order)):
        return {"cfl": 0.5}
    fields = (L2Projection()(space, data) for data in problem.initial.values())
    size = max(norm(field, "Linf") for field in fields) or 1.0
    return {"tolerance": FINER_IN_TIME * size * float(space.cells) ** -(space.degree + 1)}


def _run(jobs: Sequence[Callable[[], Any]], executor: Executor | None) -> list[Any]:
    if executor is None:
        return [job() for job in jobs]
    require_executor(executor, jobs[0], "study")
    futures = [executor.submit(job) for job in reversed(jobs)]  # the longest start first
    return [future.result() for future in reversed(futures)]


def _exact(problem: Problem, names: Sequence[str], space: Space) -> Outcome | None:
    if not has_exact(problem):
        return None
    if not problem.initial.keys() >= set(names):
        problem.operator(space)  # from which a manufactured problem learns its auxiliary fields
    return Outcome({name: problem.exact(name) for name in names})


def _checked_fields(fields: str | Sequence[str]) -> list[str]:
    return [fields] if isinstance(fields, str) else check.listed(fields, "fields")


def _checked(spaces: Iterable[Space], norms: Norms, **rule: Any) -> tuple[list[Space], Measure]:
    listed = check.listed(spaces, "spaces")
    spaces = [check.instance(space, Space, "Each space", "SplineSpace(mesh)") for space in listed]
    return spaces, Measure(checked_norms(norms, min(space.degree for space in spaces)), rule)


def _kinds(spaces: Sequence[Space]) -> list[str]:
    return [f"{type(space).__name__} of degree {space.degree}" for space in spaces]


def _describe(spaces: Sequence[Space]) -> str:
    kind, *others = set(_kinds(spaces))
    return "Several spaces" if others else kind


def _study_of(spaces: Sequence[Space], title: str, measured: Errors, **more: Any) -> Study:
    cells = np.array([space.cells for space in spaces])
    widest = np.array([space.widths.max() for space in spaces])
    more |= {"_spaces": _kinds(spaces), "_degrees": [space.degree for space in spaces]}
    return Study(title, ("cells", "h"), cells, widest, *measured, **more)
