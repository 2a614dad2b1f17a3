"""Steady flow over a broad-crested weir, with a hydraulic jump below it."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

CREST, DISCHARGE = 1.0, 1.0


def main(cells: int = 320) -> float:
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, 0.0, 20.0), degree=3)
    bed = gsw.Tabulated([0, 8, 9, 11, 12, 20], [0, 0, CREST, CREST, 0, 0])
    channel = gsw.SaintVenant(
        space, bed, left=gsw.Discharge(DISCHARGE), right=gsw.Level(0.9), friction=gsw.Manning(0.015)
    )
    # The crest starts dry, and the pool behind it fills until it spills.
    final = gsw.Simulation(channel, gsw.RK4()).run({"eta": 0.9, "q": 0.0}, t_end=200.0).final

    head = final["eta"](4.0) + final.velocity(4.0) ** 2 / (2 * 9.81)
    critical_head = CREST + 1.5 * (DISCHARGE**2 / 9.81) ** (1 / 3)
    print(f"head upstream {head:.3f} m; critical flow without friction needs {critical_head:.3f} m")

    _, (top, bottom) = plt.subplots(2, figsize=(8, 4.6), sharex=True, layout="constrained")
    gsw.plot_state(final, ax=top)
    gsw.plot_state(final, "froude", ax=bottom)
    bottom.plot(space.nodes, np.ones(cells + 1), "k:", linewidth=0.8)
    top.set_xlabel("")
    plt.savefig("weir.png", dpi=80)
    return head / critical_head


if __name__ == "__main__":
    main()
