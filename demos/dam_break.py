"""A dam break on a wet bed, against Stoker's exact solution."""

import matplotlib.pyplot as plt
import numpy as np
import stoker

import galerkin_sw as gsw


def main(cells: int = 400) -> float:
    mesh = gsw.uniform_mesh(cells, 0.0, 10.0)
    space = gsw.SplineSpace(mesh, degree=3)
    channel = gsw.SaintVenant(space)
    simulation = gsw.Simulation(channel, gsw.RK4())
    initial = {"eta": lambda x: np.where(x < 5, 0.005, 0.001), "q": 0.0}
    solution = simulation.run(initial, t_end=6.0, save_at=np.linspace(0, 6, 25))

    x = np.linspace(0, 10, 8001)
    exact = stoker.depth((x - 5) / 6, 0.005, 0.001)
    error = np.abs(solution.final.depth(x) - exact).sum() / exact.sum()
    print(f"relative L¹ error of the depth: {error:.1e}")
    print(f"volume unaccounted for: {solution.volume_balance().error[-1]:.1e} m²")

    _, ax = plt.subplots(figsize=(9, 3.4), layout="constrained")
    gsw.plot_state(solution.final, ax=ax, label=f"computed on {cells} cubic cells", linewidth=2)
    (dots,) = ax.plot(x, exact, "k:", label="exact (Stoker, 1957)")
    ax.set_title(f"t = {solution.final.time:g} s", fontsize="medium")
    ax.legend(handles=[ax.lines[0], dots], frameon=False)
    plt.savefig("dam_break.png", dpi=180)
    gsw.animate(solution, "dam_break.gif", fps=8)
    return error


if __name__ == "__main__":
    main()
