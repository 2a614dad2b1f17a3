"""A tsunami crosses from the deep ocean onto a shelf, on cells that follow the wave speed."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw


def main(cells: int = 300) -> float:
    bed = gsw.Tabulated([0, 200e3, 500e3, 600e3], [-4000, -4000, -100, -100])
    mesh = gsw.graded_mesh(cells, lambda x: 1 / np.sqrt(-bed(x)), 0.0, 600e3)
    space = gsw.SplineSpace(mesh, degree=3)
    offshore = gsw.Open(incoming=lambda t: 0.2 * np.exp(-(((t - 400) / 100) ** 2)))
    coast = gsw.SaintVenant(space, bed, left=offshore, right=gsw.Open())
    simulation = gsw.Simulation(coast, gsw.RK4())
    gauges, highest = gsw.Gauges([100e3, 400e3, 520e3], every=10.0), gsw.HighWater()
    solution = simulation.run(
        {"eta": 0.0, "q": 0.0}, 6000.0, save_at=[1000, 2500, 4500], callbacks=[gauges, highest]
    )

    # Green's law: over a gentle slope, the height grows as the depth to the power -1/4.
    green = 0.2 * (4000 / -bed(highest.x)) ** 0.25
    arrived = highest.x < 550e3
    print(f"cells from {space.widths.max():.0f} m to {space.widths.min():.0f} m wide")
    print(f"highest level {highest.level.max():.3f} m; Green's law gives {green.max():.3f} m")

    _, (top, middle, bottom) = plt.subplots(3, figsize=(7, 7), layout="constrained")
    gsw.plot_state(solution[0], ax=top)
    for state in solution[1:-1]:
        gsw.plot_state(state, ax=middle, bed=False)
    middle.plot(highest.x[arrived], highest.level[arrived], "k", linewidth=0.8, label="highest")
    middle.plot(highest.x, green, "k:", label="Green's law")
    middle.legend(ncols=2, fontsize="small")
    gsw.plot_gauges(gauges, ax=bottom)
    plt.savefig("tsunami.png", dpi=80)
    return highest.level.max() / green.max()


if __name__ == "__main__":
    main()
