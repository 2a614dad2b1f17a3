"""The same scheme, with scikit-fem assembling its forms at every stage."""

import numpy as np
import skfem

import galerkin_sw as gsw


@skfem.LinearForm
def mass_flux(v: object, w: object) -> np.ndarray:
    return (1 + w.eta) * w.u * v.grad[0]


@skfem.LinearForm
def momentum_flux(v: object, w: object) -> np.ndarray:
    return (w.eta + w.u**2 / 2) * v.grad[0]


class Forms(gsw.FormOperator):
    fields, vanishing = ("eta", "u"), ("u",)

    @property
    def forms(self) -> dict[str, skfem.LinearForm]:
        return {"eta": mass_flux, "u": momentum_flux}

    def wave_speeds(self, t: float, y: np.ndarray) -> float:
        return np.abs(y[1]).max() + np.sqrt(1 + y[0].max())
