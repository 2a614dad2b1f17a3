"""The limits of the methods that docs/steps.md and docs/channel_scheme.md tell of."""

from functools import partial

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded

import galerkin_sw as gsw
from tests.helpers import Advection, splines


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


@pytest.mark.slow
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


def shoal(x):
    """Return the beach of NTHMP benchmark 4, rounded, and levelled off short of the shore."""
    return -0.05 - (np.logaddexp(0, 4 * (x - 1)) - np.logaddexp(0, 4 * (x - 19.85))) / 79.4


def shoaling_by_differences(x, eta, u, times):
    """Solve the classical Serre-Green-Naghdi equations with g = 1, and return the crests."""
    dx = x[1] - x[0]

    def d(values):
        return np.gradient(values, dx)

    b = shoal(x)
    b_x, b_xx = d(b), d(d(b))

    def rates(t, y):
        eta, u = y.reshape(2, -1)
        h = eta - b
        stretch, bend = d(u) ** 2, u * u * b_xx
        forces = d(eta) + d(2 * h**3 * stretch / 3 + h * h * bend / 2) / h
        forces += (h * stretch + bend) * b_x
        second, first = h * h / (3 * dx * dx), h * d(h) / (2 * dx)
        middle = 1 + 2 * second + d(eta) * b_x + h * b_xx / 2
        bands = [np.roll(-second - first, 1), middle, np.roll(first - second, -1)]
        return np.concatenate([-d(h * u), solve_banded((1, 1), bands, -forces) - u * d(u)])

    start = np.concatenate([eta, u])
    found = solve_ivp(rates, (0, times[-1]), start, t_eval=times, rtol=1e-6, atol=1e-8)
    return found.y[: x.size].max(axis=0)


@pytest.mark.slow
def test_a_high_wave_shoals_as_in_another_solver_of_the_equations():
    def eta(x):
        return 0.3 / np.cosh(np.sqrt(0.225) * (x - 24.44)) ** 2

    def u(x):
        return -np.sqrt(1.3) * eta(x) / (1 + eta(x))

    times, x = [10.0, 15.0], np.linspace(-10, 60, 7001)
    space = gsw.SplineSpace(gsw.uniform_mesh(1400, -10, 60))
    channel = gsw.SaintVenant(space, shoal, gravity=1.0, dispersion=gsw.GreenNaghdi(1.0))
    initial = {"eta": eta, "q": lambda x: u(x) * (eta(x) - shoal(x))}
    solution = gsw.Simulation(channel, gsw.RK4()).run(initial, times[-1], save_at=times)
    crests = [state["eta"](x).max() for state in solution][-2:]
    assert crests == pytest.approx(shoaling_by_differences(x, eta(x), u(x), times), rel=1e-3)
