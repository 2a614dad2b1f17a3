"""Three days of tide in a river, beside version 0.3.0 and beside the basin."""

from functools import partial
from typing import Any

import numpy as np
import release
from stages import runner
from timing import race

import galerkin_sw as gsw

CELLS, BASIN_CELLS, BASIN_STEPS = 200, 10_000, 200


def tide(package: Any, method: str = "RK4") -> Any:
    river = package.SaintVenant(
        package.SplineSpace(package.uniform_mesh(CELLS, 0, 20e3)),
        lambda x: -4 - x / 1e4,
        left=package.Discharge(1.0),
        right=package.Level(lambda t: np.sin(2 * np.pi * t / 44_712)),
        friction=package.Manning(0.03),
    )
    callbacks = [package.Gauges([5e3, 10e3], every=600), package.HighWater()]
    simulation = package.Simulation(river, getattr(package, method)())
    return simulation.run({"eta": 0, "q": 1}, 3 * 86_400, callbacks=callbacks, progress=False)


def main() -> None:
    runs = {name: partial(tide, package) for name, package in release.versions().items()}
    runs["Rosenbrock"] = partial(tide, gsw, "Rosenbrock")
    basin = gsw.ShallowWater(gsw.SplineSpace(gsw.uniform_mesh(BASIN_CELLS)))
    times = race(runs | {"basin": runner(basin, BASIN_STEPS)}, rounds=2, patience=20)
    print("\nThree days of tide on 200 cells")
    for name in runs:
        print(f"  {name:18}{times[name]:8.2f} s {times[name] / times['compiled']:7.2f}x")
    long, short = tide(gsw, "Rosenbrock"), tide(gsw)
    gauges = 1e3 * abs(long.gauges[0]["eta"] - short.gauges[0]["eta"]).max()
    marks = 1e3 * abs(long.high_water.level - short.high_water.level).max()
    print(f"  Rosenbrock's gauges are within {gauges:.1f} mm, and its marks {marks:.1f} mm")
    a_step = times["compiled"] / short.steps
    ratio = a_step / CELLS / (times["basin"] / BASIN_STEPS / BASIN_CELLS)
    print(f"  {1e6 * a_step:.0f} µs a step; a cell costs {ratio:.1f}x one of the large basin")
