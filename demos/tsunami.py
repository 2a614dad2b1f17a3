"""A tsunami crosses from the deep ocean over a shelf and onto a shore, on a graded mesh."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

SHORE = 600e3


def main(cells: int = 600) -> tuple[float, float]:
    bed = gsw.Tabulated([0, 200e3, 500e3, 595e3, SHORE + 300], [-4000, -4000, -100, -100, 6])
    # A long wave crosses each cell in the same time, down to a depth of half a metre.
    mesh = gsw.graded_mesh(cells, lambda x: np.maximum(-bed(x), 0.5) ** -0.5, 0.0, bed.x[-1])
    offshore = gsw.Open(incoming=lambda t: 0.2 * np.exp(-(((t - 400) / 100) ** 2)))
    coast = gsw.SaintVenant(gsw.SplineSpace(mesh, degree=3), bed, left=offshore)
    gauges, highest = gsw.Gauges([100e3, 400e3, 520e3], every=10.0), gsw.HighWater()
    solution = gsw.Simulation(coast, gsw.RK4()).run(
        {"eta": 0.0, "q": 0.0}, 8000.0, save_at=[1000, 2500, 4500], callbacks=[gauges, highest]
    )

    # Green's law: over a gentle slope, the height grows as the depth to the power -1/4.
    on_the_shelf, green = gauges["eta"][:, -1].max(), 0.2 * (4000 / 100) ** 0.25
    print(f"on the shelf the wave is {on_the_shelf:.3f} m high; Green's law gives {green:.3f} m")
    print(f"it runs up to {highest.run_up:.2f} m, and {highest.inundation:.0f} m inland")

    _, (top, middle, bottom) = plt.subplots(3, figsize=(8, 7), layout="constrained")
    gsw.plot_state(solution[0], ax=top)
    middle.plot(highest.x, highest.level, "k", linewidth=0.8, label="highest")
    for state in solution[1:-1]:
        gsw.plot_state(state, ax=middle, bed=False)
    middle.set_xlim(right=1.01 * SHORE)
    gsw.plot_gauges(gauges, ax=bottom)
    plt.savefig("tsunami.png", dpi=80)
    return on_the_shelf / green, highest.run_up


if __name__ == "__main__":
    main()
