"""The artificial viscosity that captures bores."""

import os
from collections.abc import Callable

import numpy as np

from .._types import Array
from ..kernels import backend
from ..kernels.vectorised import MAXIMUM
from ..operators.balance_law import BalanceLaw
from ..operators.sweeps import NO_NODES, NO_ROWS, Points, Terms, make_sweep, variables_of

K = dict(strength=0.5, onset=0.05, floor=0.02, eta=0.0, power=2, reach=1, smooth=1, lp=1.0)


class Viscosity:
    def __init__(self, law: BalanceLaw) -> None:
        space = self._space = law.space
        arguments = variables_of(("eta", "q", "smooth_eta", "smooth_q")), law._cells, space._points
        self._loads = make_sweep(_slopes, *arguments, law.compiled)
        self._sense = make_sweep(_roughness, *arguments, law.compiled)
        self._solve = backend(law.compiled).Solver([space._mass] * 2)
        self._length = (
            space.widths
            * (space.cells / (space.size if space.periodic else space.size - 1)).__round__(1)
            ** K["lp"]
        )
        self._length = (
            space.widths * (1 / max(1, round(space.size / (space.cells + space.degree)))) ** K["lp"]
        )
        profile = self._at_nodes(space.widths) ** 2
        if not space.periodic:
            i = np.arange(space.cells + 1)
            profile *= np.clip(np.minimum(i, i[::-1]) / space.degree, 1e-9, 1)
        self._stiffness = law._rates.diffusion(law._cells.between_nodes(profile)) / profile

    def __call__(self, y, speeds):
        space = self._space
        smooth = np.zeros((2, space.size))
        self._loads(0.0, y, NO_ROWS, NO_NODES, smooth)
        self._solve(smooth)
        peaks = np.empty((4, space.cells))
        self._sense(0.0, y, smooth, NO_NODES, peaks)
        defect = peaks[0] + K["eta"] * speeds * peaks[1]
        slope = peaks[2] + speeds * peaks[3]
        change = slope * space.widths
        for _ in range(K["reach"]):
            n = self._at_nodes(change, np.maximum)
            change = np.maximum(n[1:], n[:-1])
        scale = change + K["floor"] * change.max() + 1e-9 * speeds**3 / 9.81
        switch = np.minimum(defect * space.widths / (K["onset"] * scale), 1) ** K["power"]
        nu = self._at_nodes(K["strength"] * switch * speeds * self._length, np.maximum)
        for _ in range(K["smooth"]):
            nu = self._at_nodes((nu[1:] + nu[:-1]) / 2)
        if not space.periodic:
            nu[0] = nu[-1] = 0.0
        return nu, float((nu * self._stiffness).max())

    def _at_nodes(self, values, join=lambda a, b: (a + b) / 2):
        p = np.concatenate(
            [values[-1:], values, values[:1]]
            if self._space.periodic
            else [values[:1], values, values[-1:]]
        )
        return join(p[1:], p[:-1])


def _slopes(w: Points) -> Terms:
    return {(0, 0): w.eta_x, (1, 0): w.q_x}


def _roughness(w: Points) -> Terms:
    values = w.q_x - w.smooth_q, w.eta_x - w.smooth_eta, w.q_x, w.eta_x
    return {(row, MAXIMUM): abs(value) for row, value in enumerate(values)}
