"""The energy over a long run, with the paper's scheme and with the one that keeps it."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw


def main(steps: int = 10_000) -> dict[str, float]:
    mesh = gsw.uniform_mesh(16)
    space = gsw.SplineSpace(mesh, degree=3)
    standard, conserving = gsw.ShallowWater(space), gsw.EnergyConservingShallowWater(space)
    simulations = {
        "the paper's scheme": gsw.Simulation(standard, gsw.RK4()),
        "the same, relaxed": gsw.Simulation(standard, gsw.Relaxation(gsw.RK4())),
        "conserving, relaxed": gsw.Simulation(conserving, gsw.Relaxation(gsw.RK4())),
    }
    # So low a wave takes longer than the run to steepen into a bore.
    initial = {"eta": lambda x: 0.001 * np.cos(np.pi * x), "u": 0.0}
    t_end = 0.015 * steps

    _, ax = plt.subplots(figsize=(9, 3.4), layout="constrained")
    drift = {}
    for name, simulation in simulations.items():
        solution = simulation.run(initial, t_end, steps=steps, save_at=np.linspace(0, t_end, 101))
        energy = solution.invariants["energy"]
        drift[name] = np.abs(energy / energy[0] - 1).max()
        print(f"{name:20} energy drift {drift[name]:.1e} in {solution.steps} steps")
        gsw.plot_drift(solution, "energy", ax=ax, label=name)
    ax.set_ylabel("relative drift of the energy")
    plt.savefig("energy.png", dpi=180)
    return drift


if __name__ == "__main__":
    main()
