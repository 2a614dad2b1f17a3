"""A solitary wave runs up a composite beach to a wall: python flume.py [ts3a.txt, or its folder].

This is case A of NTHMP benchmark 5, measured by the US Army Corps of Engineers. Its
records are published with GeoClaw, which is part of Clawpack. Without them, a solitary wave of the
same height is sent in.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

GAUGES = {5: 2.40, 6: 4.58, 7: 6.76, 8: 8.22, 9: 9.69, 10: 10.16}
MEASURED = "measured (US Army Corps of Engineers)"
DEPTH, HEIGHT = 0.218, 0.0082
LENGTHS, SLOPES = np.array([0, 2.40, 4.36, 2.93, 0.90]), np.array([0, 0, 1 / 53, 1 / 150, 1 / 13])


def solitary_wave(t: float) -> float:
    rate = np.sqrt(3 * HEIGHT * 9.81 * (DEPTH + HEIGHT) / (4 * DEPTH**3))
    return HEIGHT / np.cosh(rate * (t - 271.5)) ** 2


def main(path: str | Path | None = None, cells: int = 200) -> dict[int, tuple[float, ...]]:
    incoming = solitary_wave
    if path:
        path = Path(path, "ts3a.txt") if Path(path).is_dir() else path
        record = gsw.Tabulated.from_file(path, x="Time", y="G4_M")
        early = record.x <= 275  # later, gauge 4 sees the wave that comes back
        incoming = gsw.Tabulated(record.x[early], record.y[early])

    mesh = gsw.uniform_mesh(cells, 0.0, 10.59)
    space = gsw.SplineSpace(mesh, degree=3)
    bed = gsw.Tabulated(LENGTHS.cumsum(), (LENGTHS * SLOPES).cumsum() - DEPTH)
    channel = gsw.SaintVenant(space, bed, left=gsw.Open(incoming), right=gsw.Wall())
    gauges = gsw.Gauges(list(GAUGES.values()), every=0.05)
    simulation = gsw.Simulation(channel, gsw.RK4())
    still = {"eta": 0.0, "q": 0.0}
    solution = simulation.run(still, t_start=265.05, t_end=295.0, callbacks=[gauges])

    figure = plt.figure(figsize=(9, 6.5), layout="constrained")
    axes = figure.subplot_mosaic([["flume", "flume"], [5, 6], [7, 8], [9, 10]])
    gsw.plot_state(solution[0], ax=axes["flume"]).get_legend().remove()
    axes["flume"].secondary_xaxis("top").set_ticks(gauges.x, map(str, GAUGES))
    axes["flume"].set_title("The flume and its gauges, with a wall on the right", fontsize="medium")
    results = {}
    for (number, x), ours in zip(GAUGES.items(), gauges["eta"].T, strict=True):
        ax = axes[number]
        ax.plot(gauges.times, 1e3 * ours, color="#0072B2", label="computed")
        report = f"gauge {number:2}: peak {1e3 * ours.max():4.1f} mm"
        results[number] = (ours.max(),)
        if path:
            theirs = gsw.Tabulated.from_file(path, x="Time", y=f"G{number}_M")(gauges.times)
            peak = ours.max() / theirs.max() - 1
            rms = np.sqrt(np.mean((ours - theirs) ** 2)) / np.ptp(theirs)
            report += f", {peak:+.1%} from that measured; RMS error {rms:.1%} of the range"
            results[number] += peak, rms
            ax.plot(gauges.times, 1e3 * theirs, "k.", markersize=2, label=MEASURED)
        print(report)
        ax.set(xlim=(270, 292), xticks=range(270, 292, 5), ylim=(-3, 20), ylabel="η (mm)")
        ax.set_title(f"gauge {number}, x = {x:.2f} m", fontsize="medium")
    for number in (9, 10):
        axes[number].set_xlabel("time (s)")
    figure.legend(
        handles=ax.lines, loc="outside lower center", ncols=2, frameon=False, markerscale=3
    )
    figure.savefig("flume.png", dpi=180)
    return results


if __name__ == "__main__":
    main(*sys.argv[1:2])
