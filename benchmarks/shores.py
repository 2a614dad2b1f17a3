"""Thacker's bowl and the run-up of a solitary wave, beside PyClaw at equal error."""

from functools import partial

import beach
import claw
import numpy as np
from timing import Entry, coarsest, quickest, report

import galerkin_sw as gsw

GRAVITY = 9.81
FIVE_PERIODS = 10 * np.pi / np.sqrt(GRAVITY)
#: Both solvers tend to this under refinement.
RUN_UP, BEACH = 0.091, (-5.0, 75.0)
PEER_SETTINGS = [
    claw.ShoreSettings(limiter, dry_tolerance, cfl)
    for limiter in (None, "MC", "superbee")
    for dry_tolerance in (1e-3, 1e-4, 1e-5)
    for cfl in (0.9, 0.98)
]


def bowl(x: np.ndarray) -> np.ndarray:
    return 0.5 * ((x - 2) ** 2 - 1)


def tilted(x: np.ndarray) -> np.ndarray:
    return 0.875 - 0.5 * x


def bowl_error(x: np.ndarray, depths: np.ndarray) -> float:
    exact = np.maximum(tilted(x) - bowl(x), 0)
    return np.abs(depths - exact).sum() / exact.sum()


def galerkin_bowl(degree: int, cells: int) -> Entry:
    def run() -> gsw.State:
        channel = gsw.SaintVenant(gsw.SplineSpace(gsw.uniform_mesh(cells, 0, 4), degree), bowl)
        simulation = gsw.Simulation(channel, gsw.RK4())
        return simulation.run({"eta": tilted, "q": 0}, FIVE_PERIODS, cfl=1.0, progress=False).final

    x = claw.centres(20 * cells, 0, 4)
    return Entry(f"degree {degree}, {cells} cells", run, bowl_error(x, run().depth(x)))


def volumes_bowl(settings: claw.ShoreSettings, cells: int) -> Entry:
    x, fine = claw.centres(cells, 0, 4), claw.centres(20 * cells, 0, 4)
    initial = [np.maximum(tilted(x) - bowl(x), 0), 0 * x]
    run = partial(claw.solve_with_shores, initial, bowl(x), 4.0, FIVE_PERIODS, settings)
    return Entry(f"{settings}, {cells} cells", run, bowl_error(fine, claw.linear(run()[0], 20)))


def galerkin_beach(degree: int, cells: int) -> Entry:
    def run() -> float:
        space = gsw.SplineSpace(gsw.uniform_mesh(cells, *BEACH), degree)
        simulation = gsw.Simulation(gsw.SaintVenant(space, beach.bed), gsw.RK4())
        highest, initial = gsw.HighWater(), {"eta": beach.wave, "q": beach.discharge}
        simulation.run(initial, beach.T_END, cfl=1.0, callbacks=[highest], progress=False)
        return highest.run_up

    return Entry(f"degree {degree}, {cells} cells", run, abs(np.nan_to_num(run()) / RUN_UP - 1))


def volumes_beach(settings: claw.ShoreSettings, cells: int) -> Entry:
    x = claw.centres(cells, *BEACH)
    depths = np.maximum(beach.wave(x) - beach.bed(x), 0)
    initial = [depths, beach.discharge(x) * (depths > 0)]

    def run() -> float:
        length = np.ptp(BEACH)
        _, run_up = claw.solve_with_shores(initial, beach.bed(x), length, beach.T_END, settings)
        return run_up

    return Entry(f"{settings}, {cells} cells", run, abs(run() / RUN_UP - 1))


def main() -> None:
    if not claw.modules():
        return
    cases = {
        "Thacker's bowl to 1e-2": (galerkin_bowl, volumes_bowl, 1e-2),
        "The run-up of a solitary wave to 2%": (galerkin_beach, volumes_beach, 0.02),
    }
    for title, (galerkin, volumes, target) in cases.items():
        ours = quickest(coarsest(partial(galerkin, degree), target, 500) for degree in (1, 2, 3))
        # A setting that fails after a second cannot win, since the best take a fraction of one.
        peer = quickest(
            coarsest(partial(volumes, settings), target, patience=1.0) for settings in PEER_SETTINGS
        )
        report(title, {"compiled": ours, "PyClaw": peer})
