"""Laws that suit long steps, and have steady states."""

import numpy as np

import galerkin_sw as gsw
from tests.helpers import splines


def river(inflow=1.0, cells=20, **options):
    ends = {
        "left": gsw.Discharge(inflow),
        "right": gsw.NormalDepth(),
        "friction": gsw.Manning(0.03),
    }
    return gsw.SaintVenant(splines(cells, end=1e4), lambda x: -5e-4 * x, **ends | options)


class Fisher(gsw.BalanceLaw):
    fields = ("u",)

    @gsw.traceable
    def flux(self, w):
        return [-0.05 * w.u_x]

    @gsw.traceable
    def source(self, w):
        return [w.u * (1 - w.u) + 0.3 * np.sin(3 * w.t)]

    @gsw.traceable
    def wave_speed(self, w):
        return 0.0
