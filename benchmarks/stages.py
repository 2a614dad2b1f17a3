"""The cost of one stage within a run, and how time and memory grow with the mesh."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import fourier
import numpy as np
from forms import Forms
from timing import race

import galerkin_sw as gsw


def runner(operator: gsw.SpatialOperator, steps: int) -> Callable[[], gsw.Solution]:
    """Return a run of RK4 with all its checks, from a state that is ready."""
    state = operator.project({"eta": fourier.hump, operator.fields[1]: 0.0})
    t_end = steps * 0.2 * operator.space.widths.min()
    return partial(
        gsw.Simulation(operator, gsw.RK4()).run, state, t_end, steps=steps, progress=False
    )


def stage_costs(cells: int) -> None:
    uniform = gsw.SplineSpace(gsw.uniform_mesh(cells))
    graded = gsw.SplineSpace(gsw.graded_mesh(cells, lambda x: 1 + x))
    channel = partial(gsw.SaintVenant, uniform, lambda x: 0.1 * np.sin(x) - 1, gravity=1.0)
    cases = {
        "compiled": (gsw.ShallowWater(uniform), 200),
        "compiled, nonuniform": (gsw.ShallowWater(graded), 200),
        "SaintVenant": (channel(), 100),
        "SaintVenant, Manning": (channel(friction=gsw.Manning(0.01)), 100),
        "NumPy": (gsw.ShallowWater(uniform, compiled=False), 50),
        "scikit-fem forms": (Forms(uniform), 5),
    }
    times = race({name: runner(*case) for name, case in cases.items()}, rounds=40)
    costs = {name: times[name] / (4 * steps * cells) for name, (_, steps) in cases.items()}
    print(f"\nOne stage within a run, cubic splines, {cells:,} cells")
    for name, cost in costs.items():
        print(f"  {name:22}{1e9 * cost:8.1f} ns a cell {cost / costs['compiled']:7.1f}x")
    print(f"  forms over NumPy: {costs['scikit-fem forms'] / costs['NumPy']:.1f}x")


def growth() -> None:
    def run(cells: int, steps: int) -> None:
        runner(gsw.ShallowWater(gsw.SplineSpace(gsw.uniform_mesh(cells))), steps)()

    sizes = 10**4, 10**6
    print("\nFrom 10,000 to 1,000,000 cells, set-up included")
    for steps in (10, 100):
        times = race({cells: partial(run, cells, steps) for cells in sizes}, rounds=5)
        small, large = (1e6 * times[cells] / cells for cells in sizes)
        print(f"  {steps:3} steps: {small:.2f} to {large:.2f} µs a cell, {large / small:.2f}x")
    tracemalloc.start()
    run(sizes[1], 3)
    print(f"  peak memory: {tracemalloc.get_traced_memory()[1] / sizes[1]:.0f} bytes a cell")
    tracemalloc.stop()


def main() -> None:
    stage_costs(10_000)
    stage_costs(400)
    growth()
