"""Stoker's dam break beside version 0.3.0, and beside PyClaw at equal error."""

from functools import partial
from itertools import product
from typing import Any

import claw
import numpy as np
import release
import stoker
from timing import Entry, coarsest, quickest, report

HIGH, LOW, T_END = 0.005, 0.001, 6.0


def error(x: np.ndarray, depths: np.ndarray) -> float:
    exact = stoker.depth((x - 5) / T_END, HIGH, LOW)
    return np.abs(depths - exact).sum() / exact.sum()


def galerkin(package: Any, degree: int, method: str, cells: int) -> Entry:
    def run() -> Any:
        space = package.SplineSpace(package.uniform_mesh(cells, 0, 10), degree)
        simulation = package.Simulation(package.SaintVenant(space), getattr(package, method)())
        initial = {"eta": lambda x: np.where(x < 5, HIGH, LOW), "q": 0.0}
        return simulation.run(initial, T_END, progress=False).final

    x = claw.centres(20 * cells, 0, 10)
    return Entry(f"degree {degree}, {method}, {cells} cells", run, error(x, run().depth(x)))


def volumes(scheme: int | str, cfl: float, pairs: int) -> Entry:
    x, fine = claw.centres(2 * pairs, 0, 10), claw.centres(40 * pairs, 0, 10)
    run = partial(claw.solve, np.where(x < 5, HIGH, LOW), 10.0, stoker.GRAVITY, T_END, scheme, cfl)
    return Entry(f"{scheme}, {x.size} cells", run, error(fine, claw.linear(run(), 20)))


def main() -> None:
    defaults = {name: galerkin(gsw, 3, "RK4", 400) for name, gsw in release.versions().items()}
    report("Stoker's dam break on 400 cubic cells", defaults)
    today = release.versions()["compiled"]
    for share in (1, 0.1) if claw.modules() else ():
        target = share * defaults["compiled"].error
        settings = (
            product((1, 2, 3), ("ShuOsher", "RK4")) if share == 1 else [(2, "RK4"), (3, "RK4")]
        )
        ours = quickest(coarsest(partial(galerkin, today, *one), target) for one in settings)
        choices = ("MC", 0.9), ("superbee", 0.9), (5, 2.0)
        peer = quickest(coarsest(partial(volumes, *choice), target) for choice in choices)
        report(f"An error of {target:.1e}, each at its best", {"compiled": ours, "PyClaw": peer})
