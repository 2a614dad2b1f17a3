"""RK4 against the other integrators: order, stability limit, and error against work."""

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw


def main(cells: int = 32) -> dict[str, float]:
    mesh = gsw.uniform_mesh(cells)
    space = gsw.SplineSpace(mesh, degree=3)
    # Between walls, the quick modes there would blur the orders at these long steps.
    ring = gsw.SplineSpace(mesh, degree=3, periodic=True)
    initial = {"eta": lambda x: 0.03 * np.cos(4 * np.pi * x), "u": 0.0}
    problem = gsw.Problem(gsw.ShallowWater, initial, t_end=0.5)
    methods = gsw.Heun(), gsw.ShuOsher(), gsw.RK4(), gsw.LowStorageRK4(), gsw.DOP853()

    _, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    print("method           order  measured  largest dt/h  the same a stage")
    dt = gsw.courant_limit(space, gsw.RK4()) / cells
    gsw.plot_spectrum(gsw.spectrum(gsw.ShallowWater(space)), methods, dt, ax=right)
    right.set_title("The spectrum at RK4's limit", fontsize="medium")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    orders = {}
    for method, its_region in zip(methods, right.lines, strict=False):
        name, stages = type(method).__name__, method.tableau.b.size
        limit = gsw.courant_limit(space, method)
        steps = round(0.6 * cells / (limit or 0.1)) * np.array([1, 2, 4])
        study = gsw.time_convergence(problem, ring, method, steps)
        orders[name] = study.rates()[-1]
        print(f"{name:16}{method.order:6}{orders[name]:10.2f}{limit:14.3f}{limit / stages:18.3f}")
        left.loglog(
            stages * steps, study.errors(), "o", c=its_region.get_color(), ls=its_region.get_ls()
        )

    left.set(xlabel="stages in the whole run", ylabel="error in time of η")
    left.set_title("Error against work", fontsize="medium")
    plt.savefig("integrators.png", dpi=180)
    return orders


if __name__ == "__main__":
    main()
