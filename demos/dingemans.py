"""Waves cross a submerged bar: python dingemans.py [Dingemans.csv, or its folder].

The experiment is that of Dingemans (1994). Its records are published with the Julia package
DispersiveShallowWater.jl. Without them, a sine of about the same height is sent in.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

GAUGES = [3.04, 9.44, 20.04, 26.04, 30.44, 37.04]
LEVEL, AMPLITUDE, PERIOD = 0.8, 0.02, 2.02 * np.sqrt(2)
MEASURED = "measured (Dingemans, 1994)"
MODELS = {
    "without dispersion": (None, {"color": "#D55E00", "linestyle": "--", "linewidth": 0.8}),
    "with dispersion": (gsw.GreenNaghdi(), {"color": "#0072B2", "linewidth": 1.2}),
}


def sine(t: float) -> float:
    return AMPLITUDE * np.sin(2 * np.pi * (t - 10) / PERIOD)


def main(path: str | Path | None = None, cells: int = 400) -> dict[str, np.ndarray]:
    """Return each model's RMS errors over the range of the records, or else its wave heights."""
    if path and Path(path).is_dir():
        path = Path(path, "Dingemans.csv")
    records = [gsw.Tabulated.from_file(path, "time", f"x{i}") for i in range(1, 7)] if path else []
    incoming = gsw.Tabulated(records[0].x, records[0].y - LEVEL) if path else sine
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, GAUGES[0], GAUGES[0] + 50), degree=3)
    bed = gsw.Tabulated([0, 11.01, 23.04, 27.04, 33.07, 60], [0, 0, 0.6, 0.6, 0, 0])
    times = np.arange(40, 70, 0.05)
    measured = np.transpose([record(times) for record in records])

    figure = plt.figure(figsize=(9, 5.6), layout="constrained")
    axes = figure.subplot_mosaic([["flume", "flume"], [1, 2], [3, 4], [5, 6]])
    results = {}
    for name, (dispersion, line) in MODELS.items():
        flume = gsw.SaintVenant(
            space, bed, left=gsw.Open(incoming), right=gsw.Open(), dispersion=dispersion
        )
        gauges = gsw.Gauges(GAUGES, times=times)
        solution = gsw.Simulation(flume, gsw.RK4()).run(
            {"eta": LEVEL, "q": 0.0}, t_start=10.0, t_end=70.0, callbacks=[gauges]
        )
        for number, level in enumerate(gauges["eta"].T, 1):
            axes[number].plot(times, 1e3 * (level - LEVEL), label=name, **line)
        if path:
            rms = np.sqrt(np.mean((gauges["eta"] - measured) ** 2, axis=0))
            results[name] = rms / np.ptp(measured, axis=0)
            print(f"{name}: RMS errors of {(100 * results[name]).round(1)} % of the range")
        else:
            results[name] = np.ptp(gauges["eta"], axis=0)
            print(f"{name}: wave heights of {(1e3 * results[name]).round()} mm")

    gsw.plot_state(solution.final, ax=axes["flume"]).get_legend().remove()
    axes["flume"].secondary_xaxis("top").set_ticks(GAUGES, list("123456"))
    axes["flume"].set_title("The bar and the gauges, at t = 70 s", fontsize="medium")
    for number, x in enumerate(GAUGES, 1):
        ax = axes[number]
        if path:
            ax.plot(times, 1e3 * (measured[:, number - 1] - LEVEL), "k.", ms=2, label=MEASURED)
        ax.set(xlim=(58, 64), xlabel="time (s)" if number > 4 else "", ylabel="rise (mm)")
        ax.tick_params(labelbottom=number > 4)
        ax.set_title(f"gauge {number}, x = {x} m", fontsize="medium")
    figure.legend(
        handles=ax.lines, loc="outside lower center", ncols=3, frameon=False, markerscale=3
    )
    figure.savefig("dingemans.png", dpi=180)
    return results


if __name__ == "__main__":
    main(*sys.argv[1:2])
