"""PyClaw's two solvers, on a flat bed between walls."""

import contextlib
import logging
import tempfile
from functools import cache
from typing import Any

import numpy as np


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
