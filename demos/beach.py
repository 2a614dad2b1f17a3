"""A solitary wave runs up a plane beach, as in Synolakis (1987): NTHMP benchmark 1."""

import matplotlib.pyplot as plt
import numpy as np
import synolakis

import galerkin_sw as gsw

HEIGHT, COTANGENT = 0.019, 19.85  # the depth offshore is 1 m
STEEPNESS = np.sqrt(0.75 * HEIGHT)
CREST = COTANGENT + np.arccosh(np.sqrt(20)) / STEEPNESS
SPEED = np.sqrt(9.81)
T_END = 70 / SPEED
STAGES = {40: "Approach", 55: "Run-up", 65: "Backwash"}  # at these times, in units of 1 / SPEED


def bed(x: np.ndarray) -> np.ndarray:
    return -np.minimum(x / COTANGENT, 1.0)


def wave(x: np.ndarray) -> np.ndarray:
    """Return the surface of a wave that has a twentieth of its height at the foot of the beach."""
    return HEIGHT / np.cosh(STEEPNESS * (x - CREST)) ** 2


def discharge(x: np.ndarray) -> np.ndarray:
    return -SPEED * wave(x) * (wave(x) - bed(x))


def main(cells: int = 800, frames: int = 57) -> float:
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, -5.0, 75.0), degree=3)
    simulation = gsw.Simulation(gsw.SaintVenant(space, bed), gsw.RK4())
    highest, times = gsw.HighWater(), np.linspace(0, T_END, frames)
    solution = simulation.run(
        {"eta": wave, "q": discharge}, T_END, save_at=times, callbacks=[highest]
    )

    law = 2.831 * np.sqrt(COTANGENT) * HEIGHT**1.25
    print(f"run-up {highest.run_up:.4f} m; Synolakis's asymptotic law gives {law:.4f} m")
    print(f"the water came {highest.inundation:.2f} m inland")

    near_the_shore = {"xlim": (-3, 11), "ylim": (-0.04, 0.115)}
    figure, axes = plt.subplots(1, 3, figsize=(9, 3.3), sharey=True)
    figure.subplots_adjust(left=0.09, right=0.99, bottom=0.15, top=0.91, wspace=0.04)
    for ax, (time, stage) in zip(axes, STAGES.items(), strict=True):
        state = solution[round(time / 70 * (frames - 1))]
        gsw.plot_state(state, ax=ax, label="computed", linewidth=2).get_legend().remove()
        exact = synolakis.surface(SPEED * state.time, HEIGHT, COTANGENT, CREST)
        (dots,) = ax.plot(*exact, "k.", ms=5, markevery=0.04, label="exact (Synolakis, 1987)")
        ax.set(title=f"{stage}, t = {state.time:.1f} s", xticks=[0, 5, 10], **near_the_shore)
        ax.label_outer()
    ax.legend(handles=[ax.lines[0], dots], frameon=False, loc="upper right")
    figure.savefig("beach.png", dpi=180)

    _, ax = plt.subplots(figsize=(7, 3), layout="constrained")
    ax.set(**near_the_shore)
    gsw.animate(solution, "beach.gif", ax=ax, fps=10)
    return highest.run_up


if __name__ == "__main__":
    main()
