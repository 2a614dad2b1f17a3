"""Convergence studies in space, in time, and of a projection."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._types import EPSILON
from ..errors import InputError, SimulationError
from ..integrators.integrator import TimeIntegrator, name_of
from ..integrators.methods import DOP853
from ..simulation.run import WHERE_IT_IS
from ..simulation.simulation import Simulation
from ..spaces.field import Field
from ..spaces.projections import L2Projection, Projection
from ..spaces.space import Space
from .norms import as_function, error_norm, norm, orders_of
from .problems import Problem, has_exact
from .study import Column, Study

#: Halving the cells is taken to cut an error by at least this share, as it does at a jump in L².
LEAST_GAIN = 0.25

#: The error of a long step, as a share of hᵖ⁺¹ on the unit interval. Those of all steps add up.
FINER_IN_TIME = 1e-2


class _Outcome(NamedTuple):
    fields: Mapping[str, Field]
    steps: int = 0
    failure: str = ""


def space_convergence(
    problem: Problem,
    spaces: Iterable[Space],
    integrator: TimeIntegrator | None = None,
    *,
    steps: int | Callable[[int], int] | None = None,
    cfl: float | None = None,
    projection: Projection | None = None,
    norms: str | Sequence[str] = "L2",
    points: int | None = None,
    jumps: ArrayLike = (),
    executor: Executor | None = None,
) -> Study:
    """Measure the error at the end time on a series of spaces.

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
        Otherwise, the share of the stable step to take; 0.5 by default. `Rosenbrock` instead adapts
        its steps, to a tolerance that falls with the error of the space.
    projection : Projection, optional
        For the initial data.
    norms : str or sequence of str
        Kinds of norm, as for `error_norm`.
    points, jumps : optional
        As for `error_norm`.
    executor : concurrent.futures.Executor, optional
        Runs the cases side by side, with the same numbers as in series.
    """
    spaces, kinds = _checked(spaces, norms)
    check.instance(problem, Problem, "problem", "paper_problem(1)")
    method = DOP853() if integrator is None else integrator
    solve = partial(_solve, problem, method, projection)
    counts = [steps(space.cells) if callable(steps) else steps for space in spaces]
    cases = list(zip(spaces, counts, strict=True))
    cases += [] if has_exact(problem) else _references(spaces, counts)
    outcomes = _run([partial(solve, space, steps=n, cfl=cfl) for space, n in cases], executor)
    rows = outcomes[: len(spaces)]
    measure = partial(
        _measure, names=list(problem.initial), kinds=kinds, points=points, jumps=jumps
    )
    title = f"{_describe(spaces)}, {name_of(method)}: error at t = {problem.t_end:g}"
    if exact := _exact(problem):
        return Study(title, *_meshes(spaces), *measure(rows, exact), _spaces=_kinds(spaces))

    whole, half, quarter = outcomes[len(spaces) :]
    failures, errors, noise = measure(rows, quarter)
    _, against_half, _ = measure([*rows, whole], half)
    _, last_change, _ = measure([half], quarter)
    doubts = {}
    for column, found in errors.items():
        # Richardson's estimate of what finer references would still change.
        with np.errstate(all="ignore"):
            gain = np.fmax(against_half[column][-1] / last_change[column] - 1, LEAST_GAIN)
        doubts[column] = np.abs(found - against_half[column][:-1]) / gain
    title += " against a finer run"
    return Study(
        title, *_meshes(spaces), failures, errors, noise, _doubts=doubts, _spaces=_kinds(spaces)
    )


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
    projection: Projection | None = None,
    norms: str | Sequence[str] = "L2",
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
    projection, norms, executor : optional
        As for `space_convergence`.
    """
    _, kinds = _checked([space], norms)
    check.instance(problem, Problem, "problem", "paper_problem(2)")
    counts = [check.integer(n, "Each of steps", 1) for n in _listed(steps, "steps")]
    reference = 8 * max(counts) if reference_steps is None else reference_steps
    reference = check.integer(reference, "reference_steps", max(counts) + 1)
    solve = partial(_solve, problem, integrator, projection, space)
    *outcomes, finest = _run([partial(solve, steps=n) for n in (*counts, reference)], executor)
    names = list(problem.initial)
    exact = _exact(problem)
    failures, errors, noise = _measure(outcomes, finest, names, kinds)
    own = _measure([finest], exact, names, kinds)[1] if exact else {}
    title = f"{name_of(integrator)}, {space.cells} cells: distance to {reference} steps"
    sizes = np.array(counts)
    spacings = problem.t_end / sizes
    own_errors = {c: e.item() for c, e in own.items()}
    gain = (reference / sizes) ** getattr(integrator, "order", 1) - 1
    doubts = {column: found / gain for column, found in errors.items()}
    headings = "steps", "dt"
    return Study(title, headings, sizes, spacings, failures, errors, noise, own_errors, doubts)


def projection_convergence(
    function: Any,
    spaces: Iterable[Space],
    projection: Projection | None = None,
    *,
    norms: str | Sequence[str] = "L2",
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
    spaces, kinds = _checked(spaces, norms)
    method = L2Projection() if projection is None else projection
    check.instance(method, Projection, "projection", "L2Projection()")
    fields = _run([partial(method, space, as_function(function)) for space in spaces], executor)
    outcomes = [_Outcome({"v": field}) for field in fields]
    exact = _Outcome({"v": function})
    measured = _measure(outcomes, exact, ["v"], kinds, points=points, jumps=jumps)
    title = f"{_describe(spaces)}: {type(method).__name__}"
    return Study(title, *_meshes(spaces), *measured, _spaces=_kinds(spaces))


def _solve(
    problem: Problem,
    integrator: TimeIntegrator,
    projection: Projection | None,
    space: Space,
    **control: Any,
) -> _Outcome:
    simulation = Simulation(problem.operator(space), integrator, projection)
    if all(value is None for value in control.values()):
        control = _default_control(problem, simulation)
    try:
        solution = simulation.run(problem.initial, problem.t_end, **control)
    except SimulationError as error:
        return _Outcome({}, failure=str(error).removesuffix(WHERE_IT_IS))
    return _Outcome(dict(solution.final), solution.steps)


def _default_control(problem: Problem, simulation: Simulation) -> dict[str, Any]:
    """Return the choice of steps with which the error in time does not show."""
    if not simulation.integrator.step_traits.takes_long_steps:
        return {"cfl": 0.5}
    space = simulation.operator.space
    fields = (L2Projection()(space, data) for data in problem.initial.values())
    size = max(norm(field, "Linf") for field in fields) or 1.0
    return {"tolerance": FINER_IN_TIME * size * float(space.cells) ** -(space.degree + 1)}


def _run(jobs: Sequence[Callable[[], Any]], executor: Executor | None) -> list[Any]:
    if executor is None:
        return [job() for job in jobs]
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor, but is {check.show(executor)}.")
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(jobs[0])
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"A process pool cannot be sent this study ({error}). Define its functions with "
                "def at the top of a module, or use threads."
            ) from error
    futures = [executor.submit(job) for job in reversed(jobs)]  # the longest start first
    return [future.result() for future in reversed(futures)]


def _measure(
    outcomes: Sequence[_Outcome], exact: _Outcome, names: list[str], kinds: list[str], **rule: Any
) -> tuple[list[str], dict[Column, Any], dict[Column, Any]]:
    """Return the failures, the errors, and the size that round-off alone would give them."""
    no_reference = exact.failure and f"The reference run failed. {exact.failure}"
    failures = [outcome.failure or no_reference for outcome in outcomes]
    errors = {(name, kind): np.full(len(outcomes), np.nan) for name in names for kind in kinds}
    noise = {column: np.zeros(len(outcomes)) for column in errors}
    for row, (fields, steps, _) in enumerate(outcomes):
        if failures[row]:
            continue
        size = max(norm(field, "Linf", points=2) for field in fields.values())
        for name, kind in errors:
            space = fields[name].space
            errors[name, kind][row] = error_norm(fields[name], exact.fields[name], kind, **rule)
            extent = np.ptp(space.nodes) ** {"Linf": 0, "L1": 1}.get(kind, 0.5)
            roughness = (space.size / np.ptp(space.nodes) * 3) ** orders_of(kind, space.degree)[-1]
            growth = np.sqrt(1 + max(steps, exact.steps) / 10)
            noise[name, kind][row] = 4 * EPSILON * size * extent * roughness * growth
    return failures, errors, noise


def _exact(problem: Problem) -> _Outcome | None:
    if not has_exact(problem):
        return None
    fields: dict[str, Any] = {name: problem.exact(name) for name in problem.initial}
    return _Outcome(fields)


def _listed(values: Any, name: str) -> list[Any]:
    items = list(values) if isinstance(values, Iterable) else []
    if not items:
        raise InputError(f"{name} must be a list with a row or more, but is {check.show(values)}.")
    return items


def _checked(spaces: Iterable[Space], norms: str | Sequence[str]) -> tuple[list[Space], list[str]]:
    """Refuse bad spaces and norms before any time is spent on runs."""
    listed = _listed(spaces, "spaces")
    spaces = [check.instance(space, Space, "Each space", "SplineSpace(mesh)") for space in listed]
    kinds = [norms] if isinstance(norms, str) else _listed(norms, "norms")
    for kind in kinds:
        orders_of(kind, min(space.degree for space in spaces))
    return spaces, kinds


def _kinds(spaces: Sequence[Space]) -> list[str]:
    return [f"{type(space).__name__} of degree {space.degree}" for space in spaces]


def _describe(spaces: Sequence[Space]) -> str:
    kind, *others = set(_kinds(spaces))
    return "Several spaces" if others else kind


def _meshes(spaces: Sequence[Space]) -> tuple[tuple[str, str], Any, Any]:
    widest = [space.widths.max() for space in spaces]
    return ("cells", "h"), np.array([space.cells for space in spaces]), np.array(widest)
