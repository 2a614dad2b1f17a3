"""An element and a scheme of your own, measured with the same calls as the package's."""

import matplotlib.pyplot as plt
import numpy as np
import skfem
from skfem.refdom import RefLine

import galerkin_sw as gsw


class CubicBubbles(skfem.ElementH1):
    """Continuous cubics: two hat functions and two bubbles."""

    nodal_dofs, interior_dofs, maxdeg, refdom = 1, 2, 3, RefLine
    dofnames = ("u", "u", "u")
    doflocs = np.array([[0.0], [1.0], [1 / 3], [2 / 3]])

    def lbasis(self, X: np.ndarray, i: int) -> tuple[np.ndarray, np.ndarray]:
        p = np.polynomial.Polynomial([(1, -1), (0, 1), (0, 1, -1), (0, 1, -3, 2)][i])
        return p(X[0]), p.deriv()(X)


class BubbleSpace(gsw.Space):
    def make_element(self) -> skfem.Element:
        return CubicBubbles()


class ThreeEighths(gsw.RungeKutta):
    """Kutta's 3/8 rule."""

    tableau = gsw.Tableau([[1 / 3], [-1 / 3, 1], [1, -1, 1]], [1 / 8, 3 / 8, 3 / 8, 1 / 8])


def main() -> tuple[float, float]:
    spaces = [BubbleSpace(gsw.uniform_mesh(cells)) for cells in (8, 16, 32)]
    problem = gsw.paper_problem(2)
    integrator = ThreeEighths()

    in_space = gsw.space_convergence(problem, spaces)
    in_time = gsw.time_convergence(problem, spaces[0], integrator, [160, 320, 640])
    print(in_space, in_time, sep="\n\n")
    print(f"\nThe largest stable dt/h is {gsw.courant_limit(spaces[-1], integrator):.3f}")

    _, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    in_space.plot(ax=left)
    in_time.plot(ax=right)
    plt.savefig("extending.png", dpi=180)
    return in_space.rates()[-1], in_time.rates()[-1]


if __name__ == "__main__":
    main()
