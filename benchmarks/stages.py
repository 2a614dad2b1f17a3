"""The cost of one stage within a run, and how time and memory grow with the mesh."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import fourier
import numpy as np
import release
from forms import Forms
from timing import race

import galerkin_sw as gsw


class OwnShallowWater(gsw.BalanceLaw):
    """The same equations, as a user would write them."""

    fields, vanishing = ("eta", "u"), ("u",)

    @gsw.traceable
    def flux(self, w: Any) -> list[Any]:
        return [(1 + w.eta) * w.u, w.eta + w.u**2 / 2]

    @gsw.traceable
    def wave_speed(self, w: Any) -> Any:
        return abs(w.u) + np.sqrt(1 + w.eta)


class OpenShallowWater(OwnShallowWater):
    """The same without walls."""

    vanishing = ()


def runner(operator: Any, steps: int, package: Any = gsw) -> Callable[[], gsw.Solution]:
    """Return a run of RK4 with all its checks, from a state that is ready."""
    state = operator.project({"eta": fourier.hump, operator.fields[1]: 0.0})
    t_end = steps * 0.2 * operator.space.widths.min()
    simulation = package.Simulation(operator, package.RK4())
    return partial(simulation.run, state, t_end, steps=steps, progress=False)


def stage_costs(cells: int) -> None:
    uniform = gsw.SplineSpace(gsw.uniform_mesh(cells))
    graded = gsw.SplineSpace(gsw.graded_mesh(cells, lambda x: 1 + x))
    channel = partial(gsw.SaintVenant, uniform, lambda x: 0.1 * np.sin(x) - 1, gravity=1.0)
    rest = gsw.Outside(eta=0.0, u=0.0)
    cases = {
        "compiled": (gsw.ShallowWater(uniform), 200),
        "compiled, nonuniform": (gsw.ShallowWater(graded), 200),
        "a user's traced copy": (OwnShallowWater(uniform), 200),
        "with two Outsides": (OpenShallowWater(uniform, left=rest, right=rest), 200),
        "SaintVenant": (channel(), 100),
        "SaintVenant, Manning": (channel(friction=gsw.Manning(0.01)), 100),
        "and dispersion": (channel(friction=gsw.Manning(0.01), dispersion=gsw.GreenNaghdi()), 50),
        "NumPy": (gsw.ShallowWater(uniform, compiled=False), 50),
        "scikit-fem forms": (Forms(uniform), 5),
    }
    times = race({name: runner(*case) for name, case in cases.items()}, rounds=15)
    costs = {name: times[name] / (4 * steps * cells) for name, (_, steps) in cases.items()}
    print(f"\nOne stage within a run, cubic splines, {cells:,} cells")
    for name, cost in costs.items():
        print(f"  {name:22}{1e9 * cost:8.1f} ns a cell {cost / costs['compiled']:7.1f}x")
    print(f"  forms over NumPy: {costs['scikit-fem forms'] / costs['NumPy']:.1f}x")


def beside_the_release(cells: int) -> None:
    runs = {
        name: runner(each.ShallowWater(each.SplineSpace(each.uniform_mesh(cells))), 200, each)
        for name, each in release.versions().items()
    }
    times = race(runs, rounds=30)
    for name in times.keys() - {"compiled"}:
        print(f"  ShallowWater of {name}: {times[name] / times['compiled']:.2f}x")


def growth(name: str, equation: Callable[[gsw.Space], gsw.SpatialOperator]) -> None:
    def run(cells: int, steps: int) -> None:
        runner(equation(gsw.SplineSpace(gsw.uniform_mesh(cells, 0, cells / 1000))), steps)()

    sizes = 10**4, 10**6
    times = race({cells: partial(run, cells, 10) for cells in sizes}, rounds=5)
    small, large = (1e6 * times[cells] / cells for cells in sizes)
    tracemalloc.start()
    run(sizes[1], 2)
    memory = tracemalloc.get_traced_memory()[1] / sizes[1]
    tracemalloc.stop()
    print(f"  {name:24}{small:.2f} to {large:.2f} µs a cell, {large / small:.2f}x; {memory:.0f} B")


def dispersive_beach(space: gsw.Space) -> gsw.SaintVenant:
    bed = gsw.Tabulated(space.nodes[[0, -1]], [-0.01, 0.002])
    return gsw.SaintVenant(space, bed, gravity=1.0, dispersion=gsw.GreenNaghdi())


def main() -> None:
    for cells in (10_000, 400):
        stage_costs(cells)
        beside_the_release(cells)
    print("\nTen steps and the set-up from 10,000 to 1,000,000 cells, and the peak memory a cell")
    growth("ShallowWater", gsw.ShallowWater)
    growth("a shore and dispersion", dispersive_beach)
