"""The cost of a step with a survey, beside one at unit width and beside version 0.3.0."""

import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import release
import valley
from timing import race

STEPS = 1000


def runs_of(package: Any, paths: tuple[str, str], cells: int) -> dict[str, Callable[[], Any]]:
    survey = package.Survey.from_file(paths[0], banks=paths[1])
    channel = partial(
        package.SaintVenant,
        package.SplineSpace(package.uniform_mesh(cells, 0, 20_000)),
        right=package.NormalDepth(4e-4),
    )
    plain = channel(survey.bed, left=package.Discharge(2.0), friction=package.Manning(0.03))
    rivers = {"unit width": (plain, 2.0)}
    rivers["survey"] = channel(section=survey, left=package.Discharge(80.0)), 80.0
    runs = {}
    for name, (river, q) in rivers.items():
        state = river.project({"eta": lambda x: 22.3 - 4e-4 * x, "q": q})
        run = package.Simulation(river, package.RK4()).run
        runs[name] = partial(run, state, STEPS * 500 / cells, steps=STEPS, progress=False)
    return runs


def main() -> None:
    print("\nOne step of a river")
    with tempfile.TemporaryDirectory() as folder:
        paths = valley.write_survey(*(f"{folder}/{name}.csv" for name in ("sections", "banks")))
        for cells in (160, 1600):
            runs = {
                (version, name): run
                for version, package in release.versions().items()
                for name, run in runs_of(package, paths, cells).items()
            }
            times = race(runs, rounds=5)
            for (version, name), time in times.items():
                ratio = time / times["compiled", "unit width"]
                print(
                    f"  {cells:5} cells, {name:11}{version:14}{1e6 * time / STEPS:6.0f} µs", end=""
                )
                print(f"{ratio:6.2f}x")
