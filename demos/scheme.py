"""The scheme (3.3) to (3.6) of Antonopoulos, Dougalis and Kounadis, written with scikit-fem."""

import numpy as np
from skfem import LinearForm

import galerkin_sw as gsw


@LinearForm
def continuity(phi: object, w: object) -> np.ndarray:
    """Return -(Φ_x, φ), with Φ = U + H U as in (3.5)."""
    return -((1 + w.eta) * w.u.grad[0] + w.eta.grad[0] * w.u) * phi


@LinearForm
def momentum(chi: object, w: object) -> np.ndarray:
    """Return -(F, χ), with F = H_x + U U_x as in (3.5)."""
    return -(w.eta.grad[0] + w.u * w.u.grad[0]) * chi


class Scheme(gsw.FormOperator):
    fields, vanishing = ("eta", "u"), ("u",)  # H is in S_h, and U in S_h,0

    @property
    def forms(self) -> dict[str, LinearForm]:
        return {"eta": continuity, "u": momentum}  # the mass solves are P and P_0

    def wave_speeds(self, t: float, y: np.ndarray) -> float:
        return np.abs(y[1]).max() + np.sqrt(1 + y[0].max())


def main() -> float:
    space = gsw.SplineSpace(gsw.alternating_mesh(40), degree=3)
    initial = {"eta": lambda x: 0.1 * np.cos(np.pi * x), "u": 0.0}
    # RK4's stages are (3.3) and its step is (3.4). The L² projections of the data are (3.6).
    plain, quick = (
        gsw.Simulation(operator, gsw.RK4(), gsw.L2Projection()).run(initial, 0.5, steps=100).final
        for operator in (Scheme(space), gsw.ShallowWater(space))
    )
    difference = np.abs(plain.coefficients - quick.coefficients).max()
    print(f"The forms and ShallowWater differ by {difference:.0e}")
    return difference


if __name__ == "__main__":
    main()
