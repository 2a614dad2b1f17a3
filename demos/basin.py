"""A hump of water sloshes between two walls."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw


def main(cells: int = 128) -> dict[str, float]:
    mesh = gsw.uniform_mesh(cells)
    space = gsw.SplineSpace(mesh, degree=3)
    equations = gsw.ShallowWater(space)
    simulation = gsw.Simulation(equations, gsw.RK4())
    initial = {"eta": lambda x: 0.02 * np.exp(-100 * (x - 0.4) ** 2), "u": 0.0}
    solution = simulation.run(initial, t_end=2.0, save_at=np.linspace(0, 2, 201))

    drift = {name: abs(values[-1] / values[0] - 1) for name, values in solution.invariants.items()}
    print(f"{solution.steps} steps on {space}")
    for name, value in drift.items():
        print(f"relative drift of the {name}: {value:.1e}")

    _, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for time in (0.0, 0.2, 0.4):
        gsw.plot_state(solution.at(time), ax=left)
    gsw.plot_xt(solution, ax=right)
    plt.savefig("basin.png", dpi=180)
    print("The picture is basin.png")
    return drift


if __name__ == "__main__":
    main()
