"""PyClaw's solvers between walls, and the function that their cell means represent."""

import contextlib
import logging
import tempfile
from functools import cache
from typing import Any, NamedTuple

import numpy as np

#: The depth in metres up to which water on a beach does not count as run-up.
_FILM = 1e-4


class ShoreSettings(NamedTuple):
    """What a user of `sw_aug_1D` can tune. No limiter stands for the scheme of first order."""

    limiter: str | None
    dry_tolerance: float
    cfl: float

    def __str__(self) -> str:
        return f"{self.limiter or 'first order'}, dry below {self.dry_tolerance:g}, CFL {self.cfl}"


@cache
def modules() -> Any:
    """Return PyClaw and its Riemann solvers, or None if they are not installed."""
    # PyClaw opens a log file in the working folder as it is imported.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            from clawpack import pyclaw, riemann
        except ImportError:
            return None
    logging.disable(logging.CRITICAL)
    return pyclaw, riemann


def solve(
    depths: np.ndarray, length: float, gravity: float, t_end: float, scheme: Any, cfl: float
) -> np.ndarray:
    """Return the mean depths at the end. `scheme` is a WENO order, or a limiter for Classic."""
    pyclaw, riemann = modules()
    if isinstance(scheme, int):
        solver = pyclaw.SharpClawSolver1D(riemann.shallow_roe_with_efix_1D)
        solver.weno_order, solver.cfl_max = scheme, 1.2 * cfl
    else:
        solver = pyclaw.ClawSolver1D(riemann.shallow_roe_with_efix_1D)
        solver.limiters = 0 if scheme == "unlimited" else getattr(pyclaw.limiters.tvd, scheme)
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.wall
    solver.cfl_desired, solver.max_steps = cfl, 10**7
    solver.dt_initial = solver.dt = cfl * length / depths.size / np.sqrt(gravity * depths.max())
    domain = pyclaw.Domain(pyclaw.Dimension(0.0, length, depths.size, name="x"))
    state = pyclaw.State(domain, 2)
    state.problem_data.update(grav=gravity, dry_tolerance=1e-12, sea_level=0.0)
    state.q[0], state.q[1] = depths, 0.0
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.evolve_to_time(solution, t_end)
    return solution.state.q[0]


def solve_with_shores(
    initial: list[np.ndarray], bed: np.ndarray, length: float, t_end: float, settings: ShoreSettings
) -> tuple[np.ndarray, float]:
    """Return the mean depths at the end, and the highest level that the shore reached."""
    pyclaw, riemann = modules()
    solver = pyclaw.ClawSolver1D(riemann.sw_aug_1D)
    solver.num_eqn, solver.num_waves, solver.fwave = 2, 2, True
    if settings.limiter:
        solver.limiters = getattr(pyclaw.limiters.tvd, settings.limiter)
    else:
        solver.order = 1
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.wall
    solver.aux_bc_lower[0] = solver.aux_bc_upper[0] = pyclaw.BC.extrap
    solver.cfl_desired = settings.cfl
    solver.max_steps, solver.dt_initial = 10**7, 0.1 * length / bed.size
    domain = pyclaw.Domain(pyclaw.Dimension(0.0, length, bed.size, name="x"))
    state = pyclaw.State(domain, 2, 1)
    state.problem_data.update(grav=9.81, dry_tolerance=settings.dry_tolerance, sea_level=0.0)
    state.q[:], state.aux[0] = initial, bed
    shore = []

    def before_step(_: Any, now: Any) -> None:
        now.q[:, now.q[0] < 0] = 0.0  # else the Riemann solver prints a line for each of them
        first_wet = (now.q[0] > max(settings.dry_tolerance, _FILM)).argmax()
        shore.append(now.q[0, first_wet] + bed[first_wet])

    solver.before_step = before_step
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.evolve_to_time(solution, t_end)
    return solution.state.q[0], max(shore)


def centres(cells: int, start: float, end: float) -> np.ndarray:
    return start + (np.arange(cells) + 0.5) * (end - start) / cells


def linear(means: np.ndarray, points: int) -> np.ndarray:
    """Return the piecewise linear function with MC slopes, at equally spaced points a cell."""
    jumps = np.diff(np.pad(means, 1, "edge"))
    left, right = jumps[:-1], jumps[1:]
    size = np.minimum(2 * np.minimum(abs(left), abs(right)), abs(left + right) / 2)
    slopes = np.sign(left) * size * (left * right > 0)
    return (means[:, None] + slopes[:, None] * centres(points, -0.5, 0.5)).ravel()
