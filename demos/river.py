"""A flood meets the tide in a river with two roughnesses. The records are dated files."""

from datetime import datetime, timedelta
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

HOUR, LENGTH = 3600.0, 20e3
START = datetime(2024, 3, 14)
LOW_TIDE = START + timedelta(hours=9)


def write_records() -> None:
    """Write two days of made-up readings, in the forms that two agencies might choose."""
    flood, tide = ["Date;Time;Discharge (m2/s)"], ["Date Time, Water Level"]
    for hours in np.arange(0, 48.25, 0.25):
        when = START + timedelta(hours=hours)
        flood.append(f"{when:%d.%m.%Y;%H:%M};{1 + 4 * np.exp(-(((hours - 22) / 5) ** 2)):.3f}")
        tide.append(f"{when:%Y-%m-%d %H:%M},{np.sin(2 * np.pi * hours / 12.42):.3f}")
    Path("flood.csv").write_text("\n".join(flood))
    Path("tide.csv").write_text("\n".join(tide))


def main(cells: int = 100) -> float:
    write_records()
    flood = gsw.Tabulated.from_file("flood.csv", x=("date", "time"), y="discharge")
    tide = gsw.Tabulated.from_file("tide.csv", origin=flood.origin)

    space = gsw.SplineSpace(gsw.uniform_mesh(cells, 0.0, LENGTH), degree=3)
    bed = gsw.Tabulated([0, LENGTH], [-1.0, -5.0])
    gravel_then_mud = gsw.Manning(gsw.Tabulated([0, 9e3, 11e3, LENGTH], [0.04, 0.04, 0.02, 0.02]))
    river = gsw.SaintVenant(
        space, bed, left=gsw.Discharge(flood), right=gsw.Level(tide), friction=gravel_then_mud
    )
    gauges, highest = gsw.Gauges([2e3, 10e3, 18e3], every=timedelta(minutes=10)), gsw.HighWater()
    solution = gsw.Simulation(river, gsw.Rosenbrock()).run(
        gsw.steady_state(river, t=START),
        t_end="2024-03-16T00:00",
        save_at=[LOW_TIDE],
        callbacks=[gauges, highest],
    )

    peak = flood.origin + timedelta(seconds=highest.time[0])
    print(f"upstream, the river peaks at {highest.level[0]:.2f} m on {peak:%d %B at %H:%M}")
    delivered = solution.volume_balance().left[-1] / np.mean((flood.y[1:] + flood.y[:-1]) / 2)
    delivered /= 48 * HOUR
    print(f"{delivered:.4%} of the hydrograph's volume came in")

    _, (top, bottom) = plt.subplots(2, figsize=(9, 5.4), layout="constrained")
    top.plot(highest.x, highest.level, color="#D55E00", label="high water")
    gsw.plot_state(solution.at(LOW_TIDE), ax=top, label="low tide", color="#0072B2", ls="-")
    gsw.plot_gauges(gauges, ax=bottom, dates=True)
    plt.savefig("river.png", dpi=180)
    return delivered


if __name__ == "__main__":
    main()
