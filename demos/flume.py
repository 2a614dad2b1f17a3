"""A solitary wave runs up a composite beach to a wall: python flume.py [path of ts3a.txt].

This is case A of tsunami benchmark 3, measured by the US Army Corps of Engineers (1995). Its
records are published with GeoClaw, which is part of Clawpack. Without them, a solitary wave of the
same height is sent in.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

GAUGES = {5: 2.40, 6: 4.58, 7: 6.76, 8: 8.22, 9: 9.69, 10: 10.16}
DEPTH, HEIGHT = 0.218, 0.0082
LENGTHS, SLOPES = np.array([0, 2.40, 4.36, 2.93, 0.90]), np.array([0, 0, 1 / 53, 1 / 150, 1 / 13])


def solitary_wave(t: float) -> float:
    rate = np.sqrt(3 * HEIGHT * 9.81 * (DEPTH + HEIGHT) / (4 * DEPTH**3))
    return HEIGHT / np.cosh(rate * (t - 271.5)) ** 2


def main(path: str | None = None, cells: int = 200) -> dict[int, tuple[float, ...]]:
    incoming = solitary_wave
    if path:
        record = gsw.Tabulated.from_file(path, x="Time", y="G4_M")
        early = record.x <= 275  # later, gauge 4 sees the wave that comes back
        incoming = gsw.Tabulated(record.x[early], record.y[early])

    mesh = gsw.uniform_mesh(cells, 0.0, 10.59)
    space = gsw.SplineSpace(mesh, degree=3)
    bed = gsw.Tabulated(LENGTHS.cumsum(), (LENGTHS * SLOPES).cumsum() - DEPTH)
    channel = gsw.SaintVenant(space, bed, left=gsw.Open(incoming), right=gsw.Wall())
    gauges = gsw.Gauges(list(GAUGES.values()), every=0.05)
    simulation = gsw.Simulation(channel, gsw.RK4())
    simulation.run({"eta": 0.0, "q": 0.0}, t_start=265.05, t_end=295.0, callbacks=[gauges])

    figure, axes = plt.subplots(
        3, 2, figsize=(9, 5), sharex=True, sharey=True, layout="constrained"
    )
    results = {}
    for (number, x), ours, ax in zip(GAUGES.items(), gauges["eta"].T, axes.flat, strict=True):
        report, results[number] = (
            f"gauge {number:2}: peak {1e3 * ours.max():4.1f} mm",
            (ours.max(),),
        )
        if path:
            theirs = gsw.Tabulated.from_file(path, x="Time", y=f"G{number}_M")(gauges.times)
            peak = ours.max() / theirs.max() - 1
            rms = np.sqrt(np.mean((ours - theirs) ** 2)) / np.ptp(theirs)
            report += f", {peak:+.1%} from that measured; RMS error {rms:.1%} of the range"
            results[number] += peak, rms
            ax.plot(gauges.times, 1e3 * theirs, "k", linewidth=0.7, label="measured")
        print(report)
        ax.plot(gauges.times, 1e3 * ours, color="#0072B2", label="computed")
        ax.set_title(f"gauge {number}, x = {x} m", fontsize="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.supxlabel("time (s)")
    figure.supylabel("surface level (mm)")
    plt.savefig("flume.png", dpi=80)
    return results


if __name__ == "__main__":
    main(*sys.argv[1:2])
