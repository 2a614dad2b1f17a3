"""A flood leaves its channel and spreads over a valley.

Without arguments this writes a survey of its own. To route a flood through yours, give the paths
of its sections and its banks, and the base and the peak discharge.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

HOUR = 3600.0


def write_survey(sections: str = "sections.csv", banks: str = "banks.csv") -> tuple[str, str]:
    """Write 20 km of a channel between flood plains, which narrow into a gorge halfway."""
    random = np.random.default_rng(0)
    points, limits = ["chainage,offset,elevation,n"], ["chainage,left_bank,right_bank"]
    for x in range(0, 20_001, 500):
        plain = 350 - 280 * np.exp(-(((x - 12_000) / 2000) ** 2))
        offsets = [-plain - 40, -plain, -25, -16, 0, 16, 25, 0.6 * plain, 0.6 * plain + 40]
        heights = np.array([10, 4.2, 3.6, 0.5, 0, 0.4, 3.6, 4.0, 10]) + random.normal(0, 0.12, 9)
        roughness = [0.07, 0.07, 0.03, 0.03, 0.03, 0.03, 0.07, 0.07, 0.07]
        for offset, height, n in zip(offsets, heights, roughness, strict=True):
            points.append(f"{x},{offset:.1f},{20 - 4e-4 * x + height:.2f},{n}")
        limits.append(f"{x},-25,25")
    Path(sections).write_text("\n".join(points))
    Path(banks).write_text("\n".join(limits))
    return sections, banks


def main(sections: str, banks: str, base: float = 80.0, peak: float = 600.0) -> gsw.Solution:
    survey = gsw.Survey.from_file(sections, banks=banks)
    start, end = survey.bed.x[[0, -1]]
    slope = np.polyfit(survey.bed.x, survey.bed.y, 1)[0]
    inflow = gsw.Tabulated(HOUR * np.array([0, 5, 14, 24]), [base, peak, base, base])
    river = gsw.SaintVenant(
        gsw.SplineSpace(survey.mesh()),
        section=survey,
        left=gsw.Discharge(inflow),
        right=gsw.NormalDepth(-slope),
    )
    simulation = gsw.Simulation(river, gsw.Rosenbrock())
    settled = gsw.steady_state(river)
    gauges = gsw.Gauges(np.linspace(start, end, 3), every=600.0)
    solution = simulation.run(
        settled, 24 * HOUR, save_at=[7 * HOUR], callbacks=[gauges, gsw.HighWater()]
    )
    print(f"The peak falls from {peak:.0f} to {gauges['q'][:, -1].max():.0f} m³/s.")

    figure = plt.figure(figsize=(10, 5.6), layout="constrained")
    axes = figure.subplot_mosaic([["along", "along"], ["across", "gauges"]])
    gsw.plot_profile(solution, survey=survey, ax=axes["along"])
    axes["along"].get_legend().texts[0].set_text("after 24 h")
    gsw.plot_section(solution[1], (3 * start + end) / 4, survey=survey, ax=axes["across"])
    gsw.plot_gauges(gauges, "q", ax=axes["gauges"])
    figure.savefig("valley.png", dpi=170)
    return solution


if __name__ == "__main__":
    main(*(sys.argv[1:3] or write_survey()), *map(float, sys.argv[3:]))
