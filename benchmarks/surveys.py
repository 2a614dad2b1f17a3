"""A very large survey beside version 0.3.0, and what another roughness and an inflow cost."""

import multiprocessing
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import release
from timing import race

import galerkin_sw as gsw

SLOPE, SPACING = 3e-4, 50.0


def points_of(
    sections: int, points: int, is_even: bool = False
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the columns and the banks of a noisy channel, 4 m deep, between wide plains.

    Unless each plain `is_even`, one has a strip with the channel's n.
    """
    x = SPACING * np.arange(sections)
    offsets = np.linspace(-250, 250, points)
    shape = np.minimum(4 * (offsets / 25) ** 2, 4) + np.maximum(abs(offsets) - 200, 0) / 10
    levels = shape + np.random.default_rng(0).normal(0, 0.05, (sections, points))
    n = np.where(abs(offsets) < 25, 0.03, 0.06)
    columns = np.broadcast_arrays(x[:, None], offsets, levels - SLOPE * x[:, None], n)
    ends = offsets[np.flatnonzero(np.diff(n)) + 1] if is_even else np.array([-25.0, 25.0])
    return [column.ravel() for column in columns], np.c_[x, np.tile(ends, (sections, 1))]


def river_in(package: Any, survey: Any, discharge: Any = 100.0, **options: Any) -> Any:
    mesh = package.uniform_mesh(2 * len(survey.sections), 0, survey.bed.x[-1])
    ends = {"left": package.Discharge(discharge), "right": package.NormalDepth(SLOPE)}
    return package.SaintVenant(package.SplineSpace(mesh), section=survey, **ends, **options)


def first_step(version: str, is_even: bool) -> tuple[float, float, float]:
    """Return the seconds to a law and to its first step, and the megabytes that those add."""
    package = release.versions()[version]

    def stages(columns: list[np.ndarray], banks: np.ndarray) -> tuple[float, float]:
        start = time.perf_counter()
        river = river_in(package, package.Survey(*columns, banks=banks))
        made = time.perf_counter()
        initial = {"eta": lambda x: 3 - SLOPE * x, "q": 100.0}
        package.Simulation(river, package.RK4()).run(initial, 1.0, progress=False)
        return made - start, time.perf_counter() - start

    stages(*points_of(5, 500))  # which compiles
    large = points_of(2000, 500, is_even)
    times = stages(*large)
    tracemalloc.start()  # which slows it, so it is a second run
    stages(*large)
    return *times, tracemalloc.get_traced_memory()[1] / 1e6


def main() -> None:
    print("\n2,000 sections of 500 points, each version in a new process")
    for is_even, version in product((True, False), release.versions()):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            law, step, memory = pool.submit(first_step, version, is_even).result()
        version += ", one n for each plain" if is_even else ", two in one plain"
        print(f"  {version:36}{law:6.1f} s to the law,{step:5.1f} s to a step,{memory:6.0f} MB")

    columns, banks = points_of(100, 100)
    survey = gsw.Survey(*columns, banks=banks)
    times = race(
        {
            "new": lambda: gsw.Survey(*columns, banks=banks).width(0.0, 1.0),
            "rougher": lambda: survey.with_roughness(0.035, 0.07).width(0.0, 1.0),
        }
    )
    print(f"\nA new survey's tables take {times['new'] / times['rougher']:.0f}x with_roughness")

    flood = gsw.Tabulated([0, 4e4, 1.2e5], [100, 300, 100])
    rivers = [
        river_in(gsw, survey, flood, parts=parts)
        for parts in ([], [gsw.Inflow(flood / 20, at=2000.0)])
    ]
    starts = [gsw.steady_state(river, check=False) for river in rivers]
    for method, end in ((gsw.Rosenbrock(), 1.2e5), (gsw.RK4(), 5e3)):
        runs = (gsw.Simulation(river, method).run for river in rivers)
        plain, fed = race({k: partial(run, starts[k], end) for k, run in enumerate(runs)}).values()
        print(f"An Inflow makes a flood with {method} take {fed / plain:.2f}x")
