"""Two solitary waves of the Serre-Green-Naghdi equations meet head on."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

HEIGHT = 0.2  # in a depth of 1 m


def main(cells: int = 400) -> float:
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, -50.0, 50.0), degree=3)
    classical = gsw.GreenNaghdi(alpha=1.0, breaking=False)
    flume = gsw.SaintVenant(space, bed=-1.0, dispersion=classical)
    one = gsw.solitary_wave(HEIGHT, 1.0, crest=-25.0)
    other = gsw.solitary_wave(HEIGHT, 1.0, crest=25.0, direction=-1)
    initial = {name: lambda x, name=name: one[name](x) + other[name](x) for name in one}
    highest = gsw.HighWater()
    solution = gsw.Simulation(flume, gsw.RK4()).run(
        initial, t_end=15.0, save_at=np.linspace(0, 15, 151), callbacks=[highest]
    )

    # For low waves, theory gives the first terms of a series in the height.
    expansion = 2 * HEIGHT + HEIGHT**2 / 2 + HEIGHT**3 / 2
    print(f"highest level {highest.level.max():.4f} m; the series gives {expansion:.4f} m")

    _, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
    for index in (0, 74, 120):
        gsw.plot_state(solution[index], ax=left, bed=False)
    gsw.plot_xt(solution, ax=right)
    plt.savefig("collision.png", dpi=80)
    return highest.level.max() / expansion


if __name__ == "__main__":
    main()
