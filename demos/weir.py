"""Steady flow over a broad-crested weir, with a hydraulic jump below it."""

import backwater
import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

CREST, DISCHARGE, TAILWATER, ROUGHNESS = 1.0, 1.0, 0.9, 0.015


def main(cells: int = 320) -> float:
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, 0.0, 20.0), degree=3)
    bed = gsw.Tabulated([0, 8, 9, 11, 12, 20], [0, 0, CREST, CREST, 0, 0])
    channel = gsw.SaintVenant(
        space,
        bed,
        left=gsw.Discharge(DISCHARGE),
        right=gsw.Level(TAILWATER),
        friction=gsw.Manning(ROUGHNESS),
    )
    # The crest starts dry, and the pool behind it fills until it spills.
    final = gsw.Simulation(channel, gsw.RK4()).run({"eta": TAILWATER, "q": 0.0}, t_end=200.0).final

    head = final["eta"](4.0) + final.velocity(4.0) ** 2 / (2 * 9.81)
    critical_head = CREST + 1.5 * (DISCHARGE**2 / 9.81) ** (1 / 3)
    print(f"head upstream {head:.3f} m; critical flow without friction needs {critical_head:.3f} m")

    x = np.linspace(0, 20, 2001)
    exact = backwater.over_a_weir(x, bed, DISCHARGE, ROUGHNESS, brink=11.0, tailwater=TAILWATER)
    _, (top, bottom) = plt.subplots(2, figsize=(9, 4.8), sharex=True, layout="constrained")
    top.plot(x, bed(x) + exact, "k:", zorder=3, label="exact")
    bottom.plot(x, DISCHARGE / np.sqrt(9.81 * exact**3), "k:", zorder=3, label="exact")
    bottom.plot(x, np.ones_like(x), color="0.6", linewidth=0.8, label="critical flow")
    for ax, name in ((top, "eta"), (bottom, "froude")):
        gsw.plot_state(final, name, ax=ax, label="computed", color="#0072B2", ls="-", lw=2)
    top.set_xlabel("")
    bottom.legend(loc="upper left", frameon=False)
    plt.savefig("weir.png", dpi=180)
    return head / critical_head


if __name__ == "__main__":
    main()
