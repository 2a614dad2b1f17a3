"""The same scheme, with scikit-fem assembling its forms at every stage.

It is no `FormOperator`, whose search for hidden modes would count against it in a short run.
"""

import numpy as np
import skfem
from scipy.sparse.linalg import splu

import galerkin_sw as gsw


@skfem.LinearForm
def mass_flux(v: object, w: object) -> np.ndarray:
    return (1 + w.eta) * w.u * v.grad[0]


@skfem.LinearForm
def momentum_flux(v: object, w: object) -> np.ndarray:
    return (w.eta + w.u**2 / 2) * v.grad[0]


class Forms(gsw.SpatialOperator):
    fields, vanishing = ("eta", "u"), ("u",)

    def __init__(self, space: gsw.SplineSpace) -> None:
        super().__init__(space, compiled=False)
        mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(space.basis).tocsc()
        self.whole, self.inner = splu(mass), splu(mass[1:-1, 1:-1])

    def rhs(self, t: float, y: np.ndarray) -> np.ndarray:
        basis, slope = self.space.basis, np.zeros_like(y)
        fields = {"eta": basis.interpolate(y[0]), "u": basis.interpolate(y[1])}
        slope[0] = self.whole.solve(mass_flux.assemble(basis, **fields))
        slope[1, 1:-1] = self.inner.solve(momentum_flux.assemble(basis, **fields)[1:-1])
        return slope

    def wave_speeds(self, t: float, y: np.ndarray) -> float:
        return np.abs(y[1]).max() + np.sqrt(1 + y[0].max())
