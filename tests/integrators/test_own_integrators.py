"""Methods written with public names alone."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import galerkin_sw as gsw
from tests.helpers import HUMP, X, basin, splines
from tests.integrators.methods import (
    AdamsBashforth3,
    ImplicitMidpoint,
    KeepsItsLastSlope,
    ketcheson,
)

WAVE = gsw.Problem(gsw.ShallowWater, {"eta": lambda x: 0.01 * np.cos(np.pi * x), "u": 0}, 0.5)


def test_implicit_midpoint_has_its_order_and_no_limit():
    assert gsw.courant_limit(splines(), ImplicitMidpoint()) == np.inf
    study = gsw.time_convergence(WAVE, splines(16), ImplicitMidpoint(), [4, 8], reference_steps=48)
    assert study.rates() == pytest.approx(2, abs=0.1)
    with pytest.raises(gsw.InputError, match="no stability limit to go by"):
        basin(ImplicitMidpoint()).run(HUMP, 0.1)


def test_an_implicit_method_that_does_have_limits():
    theta = type("Theta", (ImplicitMidpoint,), {"share": 0.25})()
    assert (theta.imaginary_interval, theta.real_interval) == pytest.approx((0, 4), abs=1e-4)


def test_adams_bashforth_has_its_order_and_asks_for_a_step():
    method = AdamsBashforth3()
    assert gsw.time_convergence(WAVE, splines(16), method, [100, 200]).rates() == pytest.approx(
        3, abs=0.1
    )
    with pytest.raises(gsw.InputError, match="Give dt"):
        basin(method).run(HUMP, 0.1)
    with pytest.raises(gsw.InputError, match="imaginary_interval"):
        gsw.courant_limit(splines(), method)


def test_gauges_leave_a_multistep_method_alone_and_uneven_steps_get_a_warning():
    simulation, gauges = basin(AdamsBashforth3()), gsw.Gauges([0.5], every=0.0107)
    assert (
        simulation.run(HUMP, 0.1, steps=100, callbacks=[gauges]).final
        == simulation.run(HUMP, 0.1, steps=100).final
    )
    with pytest.warns(gsw.GalerkinWarning, match="loses its order"):
        simulation.run(HUMP, 0.1, steps=100, save_at=[0.0505])


def test_an_unstable_step_of_a_multistep_method_gets_a_warning():
    # Its imaginary interval is 0.7236, and the spectral radius is 3.567 / Δx.
    limit = 0.7236 / 3.567 / 48
    basin(AdamsBashforth3()).run(HUMP, 40 * 0.97 * limit, steps=40)
    with pytest.warns(gsw.StabilityWarning, match="past the stability limit"):
        basin(AdamsBashforth3()).run(HUMP, 40 * 1.2 * limit, steps=40)


def test_a_declared_limit_is_used():
    declared = type(
        "Declared", (AdamsBashforth3,), {"imaginary_interval": 0.7236, "real_interval": 6 / 11}
    )
    assert gsw.courant_limit(splines(100), declared()) == pytest.approx(0.7236 / 3.5672, rel=1e-3)


@pytest.mark.parametrize("base", [gsw.RK4, gsw.TimeIntegrator])
@pytest.mark.parametrize("bounds", [(-0.1, 0.1), (0, 1), (0.2, 0.8)])
def test_a_step_that_clips_keeps_its_interval(base, bounds):
    class Clipped(base):
        def step(self, rhs, t, y, dt):
            return np.clip(gsw.RK4().step(rhs, t, y, dt), *bounds)

    assert Clipped().imaginary_interval == pytest.approx(np.sqrt(8))


def test_a_limiter_sees_the_fields_after_every_step():
    def limiter(t, coefficients):
        coefficients[0] = np.minimum(coefficients[0], 1.1)

    channel = gsw.SaintVenant(splines(), forcing=lambda x, t: (1, 0))
    final = gsw.Simulation(channel, gsw.RK4(), limiter=limiter).run({"eta": 1, "q": 0}, 0.2).final
    assert final["eta"](X) == pytest.approx(1.1)


@pytest.mark.parametrize("method", [gsw.RK4(), ImplicitMidpoint()], ids=str)
def test_the_operator_that_is_passed_is_the_one_that_runs(method):
    class Counting(gsw.SaintVenant):
        calls = 0

        def rhs(self, t, y):
            self.calls += 1
            return super().rhs(t, y)

    for kind in (gsw.SaintVenant, Counting):
        channel = kind(splines(20))
        bore = channel.project({"eta": lambda x: np.where(x < 0.5, 1.5, 1), "q": 0})
        run = gsw.Simulation(channel, method).run(bore, 1e-3, steps=1)
        assert np.array_equal(
            method.step(channel, 0.0, bore.coefficients, 1e-3), run.final.coefficients
        )
    assert channel.calls >= 8


ITS_TABLEAU = gsw.RungeKutta(gsw.Tableau([[1 / 2], [0, 3 / 4]], [2 / 9, 1 / 3, 4 / 9]))


def test_a_kept_slope_leaks_neither_between_runs_nor_into_gauges():
    def results(method):
        study = gsw.time_convergence(WAVE, splines(8), method, [20, 40, 80])
        gauges = gsw.Gauges([0.3], every=0.013)
        final = basin(method).run(HUMP, 0.2, save_at=[0.011], callbacks=[gauges]).final
        return np.concatenate([study.errors(), gauges["eta"].ravel(), final["eta"](X)])

    method = KeepsItsLastSlope()
    assert results(method) == pytest.approx(results(ITS_TABLEAU), abs=1e-14)
    assert method.slope is None


def test_a_kept_slope_does_not_outlive_a_step_that_is_taken_again():
    def final(method):
        class Once(gsw.ShallowWater):
            has_failed = False

            def fault(self, t, y):
                fails = t > 0.05 and not Once.has_failed
                Once.has_failed |= fails
                return "it fails once" if fails else None

        return gsw.Simulation(Once(splines()), method).run(HUMP, 0.1).final["eta"](X)

    assert final(KeepsItsLastSlope()) == pytest.approx(final(ITS_TABLEAU), abs=1e-14)


@pytest.mark.parametrize("n", [2, 4, 6, 12])
@pytest.mark.parametrize("as_a_step", [False, True])
def test_the_intervals_of_many_stages(n, as_a_step):
    def growth(z):  # the closed form
        euler = 1 + z / (n * n - n)
        return abs(n * euler ** ((n - 1) ** 2) + (n - 1) * euler ** (n * n)) / (2 * n - 1)

    method = plain = gsw.RungeKutta(ketcheson(n))
    if as_a_step:
        method = type("Own", (gsw.TimeIntegrator,), {"step": lambda _, *a: plain.step(*a)})()
    for z in (1j * method.imaginary_interval, -method.real_interval):
        assert growth(z * np.linspace(0, 1, 2000)).max() < 1 + 1e-9 < growth(1.0001 * z)


def test_the_real_interval_of_a_chebyshev_method():
    class Chebyshev(gsw.TimeIntegrator):
        order, stages = 1, 150

        def step(self, rhs, t, y, dt):
            share = dt / self.stages**2
            last, y = y, y + share * rhs(t, y)
            for _ in range(self.stages - 1):
                last, y = y, 2 * (y + share * rhs(t, y)) - last
            return y

    method = Chebyshev()
    assert (method.real_interval, method.imaginary_interval) == pytest.approx((45_000, 0))
    method.stages = 5
    members = {"flux": lambda _, w: [-w.u_x], "wave_speed": lambda _, w: 0.0}
    heat = type("Heat", (gsw.BalanceLaw,), {"fields": ("u",), **members})(splines(periodic=True))
    final = gsw.Simulation(heat, method).run({"u": lambda x: np.cos(2 * np.pi * x)}, 0.02).final
    assert final["u"](0.0) == pytest.approx(np.exp(-0.08 * np.pi**2), rel=0.05)
    assert method.real_interval == pytest.approx(50)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_a_step_that_calls_an_adaptive_solver(tolerance):
    class Adaptive(gsw.TimeIntegrator):
        order = 5

        def step(self, rhs, t, y, dt):
            def flat(t, values):
                return rhs(t, values.reshape(y.shape)).ravel()

            found = solve_ivp(flat, (t, t + dt), y.ravel(), rtol=tolerance, atol=tolerance / 1e3)
            return found.y[:, -1].reshape(y.shape)

    exact = basin(gsw.DOP853()).run(HUMP, 0.2).final["eta"](X)
    final = basin(Adaptive()).run(HUMP, 0.2, dt=0.1).final
    assert final["eta"](X) == pytest.approx(exact, abs=max(tolerance, 1e-7))


@pytest.mark.parametrize("start", [0.0, 1e6 + 0.3])
def test_a_fixed_step_is_one_number(start):
    lengths = set()

    class Noting(gsw.RK4):
        def step(self, rhs, t, y, dt):
            if isinstance(rhs, gsw.ShallowWater):
                lengths.add(dt)
            return super().step(rhs, t, y, dt)

    basin(Noting()).run(HUMP, start + 1.0, t_start=start, dt=0.01, save_at=[start + 0.3])
    assert lengths == {0.01}
