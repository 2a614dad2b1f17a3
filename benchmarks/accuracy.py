"""The time to reach a given error on the reference problem, each contender at its best."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import claw
import fourier
import matplotlib.pyplot as plt
import numpy as np
import release
from forms import Forms
from scipy.fft import next_fast_len
from scipy.special import erf
from timing import Entry, coarsest, quickest, report

import galerkin_sw as gsw

TARGETS = (1e-6, 1e-8, 1e-10)


def galerkin(package: Any, equation: Callable, degree: int, cfl: float, cells: int) -> Entry:
    def run() -> gsw.Field:
        space = package.SplineSpace(package.uniform_mesh(cells), degree)
        simulation = package.Simulation(equation(space), package.DOP853())
        initial = {"eta": fourier.hump, "u": 0.0}
        return simulation.run(initial, fourier.T_END, cfl=cfl, progress=False).final["eta"]

    return Entry(f"degree {degree}, {cells} cells, cfl {cfl}", run, fourier.error_of(run()))


def spectral(tolerance: float, size: int) -> Entry:
    points = 2 * next_fast_len(size, real=True)
    run = partial(fourier.solve, points, tolerance)
    error = fourier.error_of(partial(fourier.evaluate, run()))
    return Entry(f"{points} points, tolerance {tolerance:.0e}", run, error)


def volumes(scheme: int | str, cfl: float, cells: int) -> Entry:
    def run() -> np.ndarray:
        integral = 0.05 * np.sqrt(np.pi) / 20 * erf(10 * np.linspace(-0.5, 0.5, cells + 1))
        return claw.solve(1 + cells * np.diff(integral), 1.0, 1.0, fourier.T_END, scheme, cfl)

    error = np.sqrt(np.mean((run() - 1 - fourier.cell_means(fourier.reference(), cells)) ** 2))
    name = f"WENO{scheme}" if isinstance(scheme, int) else scheme
    return Entry(f"{name}, {cells} cells, CFL {cfl}", run, error)


def contenders(target: float) -> dict[str, Entry | None]:
    def best(make: Callable[..., Entry], *choices: tuple, most: int = 700) -> Entry | None:
        return quickest(coarsest(partial(make, *one), target, most) for one in product(*choices))

    ours = (4, 5, 6, 7), (1.0, 0.7)
    entries = {
        name: best(partial(galerkin, package, package.ShallowWater), *ours)
        for name, package in release.versions().items()
    }
    entries |= {
        "NumPy": best(partial(galerkin, gsw, partial(gsw.ShallowWater, compiled=False)), *ours),
        "scikit-fem forms": best(partial(galerkin, gsw, Forms), (4, 5), (1.0,)),
        "Fourier": best(spectral, [target * share for share in (0.4, 0.2, 0.1, 0.05)], most=150),
    }
    if claw.modules():
        entries["PyClaw Classic"] = best(volumes, ["unlimited", "MC"], [0.98], most=20_000)
        entries["PyClaw SharpClaw"] = best(volumes, (7, 9, 11), (2.0, 1.4, 1.0, 0.7, 0.5))
    return entries


def main() -> None:
    for package in release.versions().values():  # the search starts on coarse meshes
        warnings.simplefilter("ignore", package.ResolutionWarning)
    curves: dict[str, list[tuple[float, float]]] = {}
    for target in TARGETS:
        entries = contenders(target)
        for name, time in report(f"The reference problem to {target:.0e}", entries).items():
            if not name.startswith("version"):
                curves.setdefault(name, []).append((1e3 * time, entries[name].error))
    plt.style.use("tableau-colorblind10")
    _, ax = plt.subplots(figsize=(6, 4), layout="constrained")
    for (name, points), marker in zip(curves.items(), "os^vDP", strict=False):
        ax.loglog(*zip(*points, strict=True), marker=marker, label=name)
    ax.set(xlabel="time (ms)", ylabel="L² error of η", title="The reference problem")
    ax.legend(fontsize="small")
    plt.savefig("benchmark.png", dpi=80)
