"""The losses of order that docs/steps.md tells of."""

from functools import partial

import numpy as np
import pytest
import sympy

import galerkin_sw as gsw
from tests.helpers import splines


class Advection(gsw.BalanceLaw):
    fields = ("u",)

    def flux(self, w):
        return [w.u]

    def wave_speed(self, w):
        return 1.0


def wave(x, t=0.0):
    return np.sin(2 * np.pi * (x - t))


@pytest.mark.parametrize(
    ("method", "errors", "rate"),
    [(gsw.RK4(), [4.6e-6, 8.4e-7], 2.5), (gsw.DOP853(), [2.5e-8, 1.6e-9], 4.0)],
    ids=["RK4", "DOP853"],
)
def test_an_inflow_that_varies_lowers_the_order_of_rk4(method, errors, rate):
    def error(cells):
        law = Advection(splines(cells), left=gsw.Outside(u=partial(wave, 0.0)), compiled=False)
        final = gsw.Simulation(law, method).run({"u": wave}, 0.3).final
        return gsw.error_norm(final["u"], partial(wave, t=0.3))

    coarse, fine = error(80), error(160)
    assert [coarse, fine] == pytest.approx(errors, rel=0.02)
    assert np.log2(coarse / fine) == pytest.approx(rate, abs=0.05)


def rates_in_time(method, phase_of_u):
    x, t = sympy.symbols("x t")
    exact = {
        "eta": sympy.cos(sympy.pi * x) * sympy.cos(5 * t) / 4,
        "u": sympy.sin(sympy.pi * x) * phase_of_u(5 * t) / 4,
    }
    law = partial(gsw.EnergyConservingShallowWater, compiled=False)
    problem = gsw.ManufacturedProblem(law, exact, t_end=1.0)
    return gsw.time_convergence(
        problem, splines(16), method, [40, 80, 160], reference_steps=400
    ).rates()


def test_relaxation_is_erratic_where_the_whole_solution_halts():
    assert rates_in_time(gsw.Relaxation(gsw.RK4()), sympy.cos) == pytest.approx(
        [5.7, -4.5], abs=0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "phase_of_u"), [(gsw.RK4(), sympy.cos), (gsw.Relaxation(gsw.RK4()), sympy.sin)]
)
def test_the_order_stays_without_relaxation_or_without_a_halt(method, phase_of_u):
    assert rates_in_time(method, phase_of_u) == pytest.approx(4, abs=0.1)
