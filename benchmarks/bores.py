"""Stoker's dam break beside PyClaw, at equal error."""

from functools import partial

import claw
import numpy as np
import stoker
from timing import Entry, coarsest, quickest, race

import galerkin_sw as gsw

HIGH, LOW, T_END = 0.005, 0.001, 6.0


def error(x: np.ndarray, depths: np.ndarray) -> float:
    exact = stoker.depth((x - 5) / T_END, HIGH, LOW)
    return np.abs(depths - exact).sum() / exact.sum()


def galerkin(cells: int) -> Entry:
    def run() -> gsw.State:
        channel = gsw.SaintVenant(gsw.SplineSpace(gsw.uniform_mesh(cells, 0, 10)))
        initial = {"eta": lambda x: np.where(x < 5, HIGH, LOW), "q": 0.0}
        return gsw.Simulation(channel, gsw.RK4()).run(initial, T_END, progress=False).final

    x = (np.arange(20 * cells) + 0.5) / (2 * cells)
    return Entry(f"{cells} cubic cells", run, error(x, run().depth(x)))


def volumes(scheme: int | str, cfl: float, pairs: int) -> Entry:
    x = (np.arange(2 * pairs) + 0.5) * 5 / pairs
    run = partial(claw.solve, np.where(x < 5, HIGH, LOW), 10.0, stoker.GRAVITY, T_END, scheme, cfl)
    return Entry(f"{scheme}, {x.size} cells", run, error(x, run()))


def main() -> None:
    if not claw.modules():
        return
    for cells in (400, 4000):
        ours = galerkin(cells)
        choices = ("MC", 0.9), ("superbee", 0.9), (5, 2.0)
        peer = quickest(coarsest(partial(volumes, *choice), ours.error) for choice in choices)
        entries = {"compiled": ours, "PyClaw": peer}
        times = race({name: entry.run for name, entry in entries.items()})
        print("\nStoker's dam break, relative L¹ error of the depth")
        for name, entry in entries.items():
            print(
                f"  {name:18}{1e3 * times[name]:8.1f} ms {times[name] / times['compiled']:7.2f}x   "
                f"error {entry.error:.1e}   {entry.settings}"
            )
