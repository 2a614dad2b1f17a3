"""The Garonne's flood of 1981 beside version 0.3.0, and what a calibration repeats of it.

The environment variable GARONNE names the folder of its sections, banks, boundary and rating.
"""

import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import release
from timing import Entry, quickest, race, report, seconds

TARGET = 0.005
TOLERANCES = 0.001, 0.002, 0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03


class Garonne:
    """The river on 164 cells, as some version of the package has it."""

    def __init__(self, package: Any, folder: Path) -> None:
        self.package = package
        self.survey = package.Survey.from_file(folder / "sections.csv", banks=folder / "banks.csv")
        self.space = package.SplineSpace(package.uniform_mesh(164, 0, self.survey.bed.x[-1]))
        self.inflow = package.Tabulated.from_file(folder / "boundary.csv", x="time_s", y="inflow")
        self.rating = package.Tabulated.from_file(folder / "rating.csv", x="level", y="discharge")
        self.river = self.law(self.survey, self.inflow)
        self.steady = package.steady_state(self.river)

    def law(self, survey: Any, inflow: Any) -> Any:
        ends = {"left": self.package.Discharge(inflow), "right": self.package.Rating(self.rating)}
        return self.package.SaintVenant(self.space, section=survey, **ends)

    def peaks(self, method: str = "Rosenbrock", river: Any = None, **options: Any) -> np.ndarray:
        simulation = self.package.Simulation(river or self.river, getattr(self.package, method)())
        marks = self.package.HighWater(self.survey.bed.x)
        simulation.run(self.steady, self.inflow.x[-1], callbacks=[marks], progress=False, **options)
        return marks.level

    def at_its_best(self) -> Entry | None:
        """Return its quickest tolerance that meets the target, as all tighter ones do."""
        limit = self.peaks(tolerance=3e-5)
        entries = []
        for tolerance in TOLERANCES:
            run = partial(self.peaks, tolerance=tolerance)
            if (error := abs(run() - limit).max()) > TARGET:
                break
            entries.append(Entry(f"tolerance {tolerance}", run, error))
        return quickest(entries)


def main() -> None:
    if "GARONNE" not in os.environ:
        print("\nThe Garonne is left out, since GARONNE names no folder.")
        return
    warnings.simplefilter("ignore")  # the flood tops some sections
    folder = Path(os.environ["GARONNE"])
    rivers = {name: Garonne(package, folder) for name, package in release.versions().items()}
    entries = {name: river.at_its_best() for name, river in rivers.items()}
    report(f"The Garonne's peaks to {TARGET} m", entries)

    today = rivers["compiled"]

    def rougher() -> Any:
        return today.law(today.survey.with_roughness(0.026, 0.11), today.inflow)

    def wetter() -> Any:
        return today.law(today.survey, 1.01 * today.inflow)

    def first_step(make: Any) -> None:
        simulation = today.package.Simulation(make(), today.package.Rosenbrock())
        simulation.run(today.steady, 1.0, progress=False)

    runs = {"by default": today.peaks, "steady": partial(today.package.steady_state, today.river)}
    runs |= {make.__name__: partial(first_step, make) for make in (rougher, wetter)}
    runs["same"] = partial(first_step, lambda: today.river)
    times = race(runs, rounds=6, patience=5)
    flood = times["by default"]
    print(f"  By default it takes {flood:.2f} s, and its steady state {times['steady']:.2f} s.")
    for name in ("rougher", "wetter"):
        print(
            f"  Making it {name} costs {(times[name] - times['same']) / flood:.2f} of that flood."
        )
    found = []
    explicit = seconds(lambda: found.append(today.peaks("RK4")))
    difference = 1e3 * abs(found[0] - today.peaks()).max()
    print(f"  RK4 takes {explicit / flood:.0f}x, and its peaks differ by {difference:.1f} mm.")
