"""Waves cross a submerged bar: python dingemans.py [path of Dingemans.csv].

The experiment is that of Dingemans (1994). Its records are published with the Julia package
DispersiveShallowWater.jl. Without them, a sine of about the same height is sent in.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

GAUGES = [3.04, 9.44, 20.04, 26.04, 30.44, 37.04]
LEVEL, AMPLITUDE, PERIOD = 0.8, 0.02, 2.02 * np.sqrt(2)
MODELS = {
    "without dispersion": (None, {"color": "#D55E00", "linestyle": "--", "linewidth": 0.9}),
    "with dispersion": (gsw.GreenNaghdi(), {"color": "#0072B2"}),
}


def sine(t: float) -> float:
    return AMPLITUDE * np.sin(2 * np.pi * (t - 10) / PERIOD)


def main(path: str | None = None, cells: int = 400) -> dict[str, np.ndarray]:
    """Return each model's RMS errors over the range of the records, or else its wave heights."""
    records = [gsw.Tabulated.from_file(path, "time", f"x{i}") for i in range(1, 7)] if path else []
    incoming = gsw.Tabulated(records[0].x, records[0].y - LEVEL) if path else sine
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, GAUGES[0], GAUGES[0] + 50), degree=3)
    bed = gsw.Tabulated([0, 11.01, 23.04, 27.04, 33.07, 60], [0, 0, 0.6, 0.6, 0, 0])
    times = np.arange(40, 70, 0.05)
    measured = np.transpose([record(times) for record in records])

    figure, axes = plt.subplots(3, 2, figsize=(9, 5.5), sharex=True, layout="constrained")
    results = {}
    for name, (dispersion, line) in MODELS.items():
        flume = gsw.SaintVenant(
            space, bed, left=gsw.Open(incoming), right=gsw.Open(), dispersion=dispersion
        )
        gauges = gsw.Gauges(GAUGES, times=times)
        gsw.Simulation(flume, gsw.RK4()).run(
            {"eta": LEVEL, "q": 0.0}, t_start=10.0, t_end=70.0, callbacks=[gauges]
        )
        for ax, level in zip(axes.flat, gauges["eta"].T, strict=True):
            ax.plot(times, 1e3 * (level - LEVEL), label=name, **line)
        if path:
            rms = np.sqrt(np.mean((gauges["eta"] - measured) ** 2, axis=0))
            results[name] = rms / np.ptp(measured, axis=0)
            print(f"{name}: RMS errors of {(100 * results[name]).round(1)} % of the range")
        else:
            results[name] = np.ptp(gauges["eta"], axis=0)
            print(f"{name}: wave heights of {(1e3 * results[name]).round()} mm")

    for i, ax in enumerate(axes.flat):
        if path:
            ax.plot(times, 1e3 * (measured[:, i] - LEVEL), "k.", markersize=2, label="measured")
        ax.set_title(f"gauge {i + 1}, x = {GAUGES[i]} m", fontsize="medium")
        ax.set_xlim(55, 65)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("time (s)")
    figure.supylabel("surface level (mm)")
    plt.savefig("dingemans.png", dpi=80)
    return results


if __name__ == "__main__":
    main(*sys.argv[1:2])
