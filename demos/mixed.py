"""From a mixed scheme for the Cahn-Hilliard equation to a paper's figure and its typeset table."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import sympy

import galerkin_sw as gsw


class CahnHilliard(gsw.BalanceLaw):
    """u_t = mu_xx with mu = u³ - u - 0.05² u_xx, between walls that pass nothing."""

    fields = ("u",)

    @gsw.traceable
    def auxiliary(self, w: Any) -> dict[str, Any]:
        return {"mu": (w.u**3 - w.u, 0.05**2 * w.u_x)}

    @gsw.traceable
    def flux(self, w: Any) -> list[Any]:
        return [-w.mu_x]

    def end_flux(self, w: Any) -> list[Any]:
        return [0.0]

    @gsw.traceable
    def wave_speed(self, w: Any) -> float:
        return 0.0


def main() -> gsw.Study:
    _, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")

    law = CahnHilliard(gsw.SplineSpace(gsw.uniform_mesh(100)))
    mixture = {"u": lambda x: 0.1 + 0.02 * np.cos(4 * np.pi * x) + 0.01 * np.cos(7 * np.pi * x)}
    for state in gsw.Simulation(law, gsw.Rosenbrock()).run(mixture, 0.1, save_at=[0.03]):
        gsw.plot_state(state, ax=left)
    left.set_title("A mixture separates", fontsize="medium")

    x, t = sympy.symbols("x t")
    exact = {"u": sympy.cos(sympy.pi * x) * sympy.cos(100 * t)}
    problem = gsw.ManufacturedProblem(CahnHilliard, exact, t_end=0.005)
    options = {"steps": 20, "over_time": True, "norms": ["L2", "H1"]}
    for degree in (1, 3):
        spaces = [gsw.SplineSpace(gsw.uniform_mesh(n), degree) for n in (20, 40, 80, 160)]
        study = gsw.space_convergence(problem, spaces, gsw.GaussLegendre(3), **options)
        study.plot(norm="L2", ax=right, label=f"degree {degree}")

    print(study.to_latex("mixed.tex", style="journal"))
    plt.savefig("mixed.png", dpi=180)
    return study


if __name__ == "__main__":
    main()
