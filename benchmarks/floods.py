"""Floods by `Rosenbrock`, beside our RK4 and beside SWMM at equal error in the peaks."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from itertools import product

import numpy as np
import swmm_peer
from timing import Entry, coarsest, quickest, race, report

import galerkin_sw as gsw

LENGTH, SIDE_SLOPE, N, OUTLET = 48e3, 2.0, 0.035, -14.5
HOURS = np.arange(97.0)
INFLOW = 150 + 1350 * ((HOURS / 30) * np.exp(1 - HOURS / 30)) ** 6
STATIONS = np.linspace(0, LENGTH, 7)[:-1]


def bed(x: np.ndarray) -> np.ndarray:
    return -4e-4 * x + 0.2 * np.sin(2 * np.pi * x / 4300)


def width(x: np.ndarray) -> np.ndarray:
    return 80 + 25 * np.sin(2 * np.pi * x / 6100)


def reach(degree: int, cells: int) -> gsw.SaintVenant:
    return gsw.SaintVenant(
        gsw.SplineSpace(gsw.uniform_mesh(cells, 0, LENGTH), degree),
        bed,
        section=gsw.Trapezoid(width, SIDE_SLOPE),
        friction=gsw.Manning(N),
        left=gsw.Discharge(gsw.Tabulated(3600 * HOURS, INFLOW)),
        right=gsw.Level(OUTLET),
    )


def peaks(
    simulation: gsw.Simulation,
    start: gsw.State,
    t_end: float = 3600 * HOURS[-1],
    x: np.ndarray | None = STATIONS,
    tolerance: float | None = None,
) -> np.ndarray:
    marks = gsw.HighWater(x)
    simulation.run(start, t_end, tolerance=tolerance, callbacks=[marks], progress=False)
    return marks.level


@cache
def reference() -> tuple[gsw.State, np.ndarray]:
    river = reach(3, 400)
    start = gsw.steady_state(river)
    return start, peaks(gsw.Simulation(river, gsw.Rosenbrock()), start, tolerance=1e-5)


def ours(degree: int, tolerance: float, cells: int) -> Entry:
    def run() -> np.ndarray:
        simulation = gsw.Simulation(reach(degree, cells), gsw.Rosenbrock())
        return peaks(simulation, reference()[0], tolerance=tolerance)

    error = abs(run() - reference()[1]).max()
    return Entry(f"degree {degree}, {cells} cells, tolerance {tolerance}", run, error)


def swmm_peaks(courant: float, damping: str, size: int) -> Callable[[], np.ndarray]:
    x = np.linspace(0, LENGTH, 6 * (size // 2) + 1)
    depths = reference()[0]["eta"](x) - bed(x)
    chain = swmm_peer.Reach(x, bed(x), depths, width((x[1:] + x[:-1]) / 2), SIDE_SLOPE, N)
    step = round(courant * x[1] / 10, 1)  # the fastest waves have about 10 m/s
    run = swmm_peer.prepared(chain, HOURS, INFLOW, OUTLET, step, damping)
    return lambda: np.interp(STATIONS, x, run())


@cache
def swmm_limit(damping: str) -> np.ndarray:
    """Return what SWMM tends to. It has no term for a change of width, so that is not our limit."""
    return swmm_peaks(2.0, damping, 160)()


def swmm(courant: float, damping: str, size: int) -> Entry:
    run = swmm_peaks(courant, damping, size)
    error = abs(run() - swmm_limit(damping)).max()
    return Entry(f"{6 * (size // 2)} conduits, CFL {courant}, damping {damping}", run, error)


def beside_swmm() -> None:
    swmm_limit("PARTIAL")
    for target in (0.02, 0.005):
        settings = product((3, 4), (2 * target, target / 2))
        entries = {"compiled": quickest(coarsest(partial(ours, *s), target, 100) for s in settings)}
        peers = (partial(swmm, courant, "PARTIAL") for courant in (2.0, 3.0, 5.0))
        entries["SWMM"] = quickest(coarsest(peer, target, 50) for peer in peers)
        report(f"A flood's peaks to {target} m", entries)


def over_a_weir() -> None:
    print("\nA day's flood down 20 km over a weir in the bed, beside the open river")
    x = np.array([0, 9990, 10_000, 10_100, 10_110, 20_000])
    flood = gsw.Tabulated(3600 * np.array([0, 2, 8, 16, 24]), [30, 30, 150, 30, 30])
    runs = {}
    for height in (0.0, 1.5, 3.0, 4.5):
        river = gsw.SaintVenant(
            gsw.SplineSpace(gsw.uniform_mesh(200, 0, x[-1])),
            gsw.Tabulated(x, 8 - 4e-4 * x + height * np.array([0, 0, 1, 1, 0, 0])),
            section=gsw.Trapezoid(22.0, SIDE_SLOPE),
            friction=gsw.Manning(0.03),
            left=gsw.Discharge(flood),
            right=gsw.NormalDepth(4e-4),
        )
        start = gsw.steady_state(river, check=False)
        runs[height] = partial(peaks, gsw.Simulation(river, gsw.Rosenbrock()), start, 86_400, None)
    times = race(runs, rounds=4, patience=5)
    for height, taken in times.items():
        print(f"  {height} m high{1e3 * taken:7.0f} ms{taken / times[0.0]:6.2f}x")


def growth() -> None:
    print("\nTen implicit steps of a river")
    for cells in (1000, 10_000, 100_000):
        river = gsw.SaintVenant(
            gsw.SplineSpace(gsw.uniform_mesh(cells, 0, LENGTH)),
            -5.0,
            left=gsw.Discharge(lambda t: np.sin(t / 1e4) ** 2),
            friction=gsw.Manning(N),
        )
        start = river.project({"eta": 0, "q": 0})
        run = partial(gsw.Simulation(river, gsw.Rosenbrock()).run, start, 600.0, steps=10)
        taken = race({"run": run}, rounds=2)["run"]
        print(f"  {cells:7} cells: {1e5 * taken / cells:.1f} µs a cell and step")


def main() -> None:
    warnings.simplefilter("ignore", gsw.GalerkinWarning)  # the searches start on coarse meshes
    if swmm_peer.is_installed():
        beside_swmm()
    over_a_weir()
    growth()
