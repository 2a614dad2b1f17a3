"""Schemes with auxiliary fields or stiff parts, as a thesis would write them."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import galerkin_sw as gsw


class CahnHilliard(gsw.BalanceLaw):
    fields = ("u",)

    def auxiliary(self, w):
        return {"mu": (w.u**3 - w.u, 2.5e-3 * w.u_x)}

    def flux(self, w):
        return [-w.mu_x]

    def end_flux(self, w):
        return [0.0]

    def wave_speed(self, w):
        return 0.0

    def densities(self, w):
        return {"mass": w.u, "energy": (w.u**2 - 1) ** 2 / 4 + 1.25e-3 * w.u_x**2}


class KuramotoSivashinsky(gsw.BalanceLaw):
    fields = ("u",)

    @gsw.traceable
    def auxiliary(self, w):
        return {"v": (0.0, -w.u_x)}

    @gsw.traceable
    def flux(self, w):
        return [w.u**2 / 2 + w.u_x + w.v_x]

    @gsw.traceable
    def wave_speed(self, w):
        return abs(w.u)


def front(x, t=0.0):
    """Kuramoto and Tsuzuki's travelling front, at the speed 1."""
    k = np.sqrt(11 / 19)
    z = np.tanh(k / 2 * (x - t))
    return 1 + 15 / 19 * k * (11 * z**3 - 9 * z)


class Kawahara(gsw.BalanceLaw):
    """u_t + u u_x + u_xxx - u_xxxxx = 0, as the slope of the projected gradient of its energy."""

    fields = ("u",)

    def auxiliary(self, w):
        return {"v": (0.0, -w.u_x), "p": (w.u**2 / 2 + w.v, w.v_x)}

    def flux(self, w):
        return [w.p]

    def wave_speed(self, w):
        return abs(w.u)

    def densities(self, w):
        return {"mass": w.u, "energy": w.u**3 / 6 - w.u_x**2 / 2 - w.v**2 / 2}


def kawahara_wave(x, t=0.0):
    return 105 / 169 / np.cosh((x - 36 / 169 * t) / np.sqrt(52)) ** 4


class Boussinesq(gsw.BalanceLaw):
    """The BBM-BBM system with projected fluxes, after Mitsotakis, Ranocha, Ketcheson and Süli."""

    fields, vanishing = ("eta", "u"), ("u", "flow")

    def auxiliary(self, w):
        return {"flow": ((1 + w.eta) * w.u, 0.0), "head": (w.eta + w.u**2 / 2, 0.0)}

    def flux(self, w):
        return [w.flow, w.head]

    def mass_weights(self, w):
        return {"flow": (1, 1 / 6), "u": (1, 1 / 6)}

    def wave_speed(self, w):
        return abs(w.u) + np.sqrt(1 + w.eta)

    def densities(self, w):
        return {"mass": w.eta, "energy": (w.eta**2 + (1 + w.eta) * w.u**2) / 2}


class MixedBoussinesq(gsw.EnergyConservingShallowWater):
    """The same authors' own form, in which the slopes of the rates are unknowns too."""

    @cached_property
    def matrices(self):
        waves = gsw.ShallowWater(self.space)
        rest = np.zeros((2, self.space.size))
        mass, slopes = waves.mass_matrix(0.0, rest), waves.jacobian(0.0, rest)
        slopes.data[abs(slopes.data) < 1e-6] = 0.0  # what the differences leave of u² / 2
        return mass, splu(sparse.bmat([[mass, -slopes / 6], [-slopes, mass]], "csc"))

    def rhs(self, t, y):
        mass, mixed = self.matrices
        loads = mass @ super().rhs(t, y).ravel()
        return mixed.solve(np.append(loads, 0 * loads))[: y.size].reshape(y.shape)


def stiff(source=None, flux=None):
    """Return a stiff part with some terms."""
    terms = {"source": source, "flux": flux}
    methods = {k: gsw.traceable(lambda _, w, f=f: f(w)) for k, f in terms.items() if f}
    return type("Stiff", (gsw.Part,), {"is_stiff": True, **methods})()


def solve(law, initial, t_end, method=None, **options):
    return gsw.Simulation(law, method or gsw.RK4()).run(initial, t_end, **options)
