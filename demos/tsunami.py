"""A tsunami crosses from the deep ocean over a shelf and onto a shore, on a graded mesh."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

HEIGHT, OCEAN, SHELF = 0.2, 4000.0, 100.0  # the shore is at x = 0


def main(cells: int = 600) -> tuple[float, float]:
    bed = gsw.Tabulated([-600e3, -400e3, -100e3, -5e3, 300], [-OCEAN, -OCEAN, -SHELF, -SHELF, 6])
    # A long wave crosses each cell in the same time, down to a depth of half a metre.
    mesh = gsw.graded_mesh(cells, lambda x: np.maximum(-bed(x), 0.5) ** -0.5, *bed.x[[0, -1]])
    offshore = gsw.Open(incoming=lambda t: HEIGHT * np.exp(-(((t - 400) / 100) ** 2)))
    coast = gsw.SaintVenant(gsw.SplineSpace(mesh, degree=3), bed, left=offshore)
    gauge, highest = gsw.Gauges([-80e3], every=10.0), gsw.HighWater()
    times = [1000, 2500, 4500, *range(7000, 8000, 10)]
    solution = gsw.Simulation(coast, gsw.RK4()).run(
        {"eta": 0.0, "q": 0.0}, 8000.0, save_at=times, callbacks=[gauge, highest]
    )

    # Green's law: over a gentle slope, the height grows as the depth to the power -1/4.
    on_the_shelf, green = gauge["eta"].max(), HEIGHT * (OCEAN / SHELF) ** 0.25
    print(f"on the shelf the wave is {on_the_shelf:.3f} m high; Green's law gives {green:.3f} m")
    print(f"it runs up to {highest.run_up:.2f} m, and {highest.inundation:.0f} m inland")

    _, (top, middle, bottom) = plt.subplots(
        3, figsize=(9, 7), height_ratios=[2, 3, 4], layout="constrained"
    )
    gsw.plot_state(solution[0], ax=top, label="still water")
    top.get_legend().remove()
    top.set_title("The ocean, the continental slope and the shelf", fontsize="medium")

    for state in solution[1:4]:
        gsw.plot_state(state, ax=middle, bed=False)
    x = np.linspace(-600e3, -5e3, 600)
    middle.plot(highest.x, highest.level, color="0.6", label="high water")
    middle.plot(x, HEIGHT * (OCEAN / -bed(x)) ** 0.25, "k:", label="Green's law")
    middle.set(xlim=(-600e3, -100), ylim=(-0.05, 0.7))
    middle.set_title("The wave slows down and grows", fontsize="medium")
    middle.legend(loc="upper left", ncols=2, frameon=False)

    flood = max(solution[4:], key=lambda state: state.depth(0.0))
    bottom.plot([-300, 0], [0, 0], "--", color="0.3", linewidth=1, label="still water")
    gsw.plot_state(flood, ax=bottom, color="#0072B2", linestyle="-")
    reach = f"run-up {highest.run_up:.1f} m,\n{highest.inundation:.0f} m inland"
    bottom.annotate(
        reach, (highest.inundation, highest.run_up), (20, 3.5), arrowprops={"arrowstyle": "->"}
    )
    bottom.set(xlim=(-300, 300), ylim=(-4, 6))
    bottom.set_title("It floods the shore", fontsize="medium")
    plt.savefig("tsunami.png", dpi=180)
    return on_the_shelf / green, highest.run_up


if __name__ == "__main__":
    main()
