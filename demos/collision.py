"""Two solitary waves of the Serre-Green-Naghdi equations meet head on."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw

HEIGHT = 0.2  # in a depth of 1 m
STAGES = {"Before": 60, "Collision": 148, "After": 240}  # among the saved states


def main(cells: int = 400) -> float:
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, -50.0, 50.0), degree=3)
    classical = gsw.GreenNaghdi(alpha=1.0, breaking=False)
    flume = gsw.SaintVenant(space, bed=-1.0, dispersion=classical)
    one = gsw.solitary_wave(HEIGHT, 1.0, crest=-25.0)
    other = gsw.solitary_wave(HEIGHT, 1.0, crest=25.0, direction=-1)
    initial = {name: lambda x, name=name: one[name](x) + other[name](x) for name in one}
    highest = gsw.HighWater()
    solution = gsw.Simulation(flume, gsw.RK4()).run(
        initial, t_end=15.0, save_at=np.linspace(0, 15, 301), callbacks=[highest]
    )

    # For low waves, theory gives the first terms of a series in the height.
    expansion = 2 * HEIGHT + HEIGHT**2 / 2 + HEIGHT**3 / 2
    print(f"highest level {highest.level.max():.4f} m; the series gives {expansion:.4f} m")

    figure = plt.figure(figsize=(9, 4.6), layout="constrained")
    axes = figure.subplot_mosaic([[stage, "xt"] for stage in STAGES], width_ratios=[3, 2])
    x = np.linspace(-50, 50, 1001)
    for stage, index in STAGES.items():
        ax, state = axes[stage], solution[index]
        gsw.plot_state(state, ax=ax, label="computed").get_legend().remove()
        travelled = np.sqrt(9.81 * (1 + HEIGHT)) * state.time
        alone = one["eta"](x - travelled) + other["eta"](x + travelled)
        (dots,) = ax.plot(x, alone, "k:", label="sum of the two exact solitary waves")
        ax.set(xlim=(-25, 25), ylim=(-0.1, 0.5), xlabel=ax.get_xlabel() if stage == "After" else "")
        ax.set_title(f"{stage}, t = {state.time:.1f} s", fontsize="medium")
    peak = axes["Collision"].plot(
        0, expansion, "_", c="#D55E00", ms=25, label="peak by asymptotic theory"
    )
    figure.legend(
        handles=[ax.lines[0], dots, *peak], loc="outside upper center", ncols=3, frameon=False
    )
    gsw.plot_xt(solution, ax=axes["xt"])
    figure.savefig("collision.png", dpi=180)
    return highest.level.max() / expansion


if __name__ == "__main__":
    main()
