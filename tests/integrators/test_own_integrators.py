"""Methods written with public names alone."""

import numpy as np
import pytest
from scipy.optimize import fsolve

import galerkin_sw as gsw
from tests.helpers import HUMP, X, basin, splines

WAVE = gsw.Problem(gsw.ShallowWater, {"eta": lambda x: 0.01 * np.cos(np.pi * x), "u": 0}, 0.5)


class ImplicitMidpoint(gsw.TimeIntegrator):
    order, share = 2, 0.5

    def step(self, rhs, t, y, dt):
        def residual(slope):
            return (
                slope
                - rhs(t + self.share * dt, y + self.share * dt * slope.reshape(y.shape)).ravel()
            )

        slope = fsolve(residual, rhs(t, y).ravel(), xtol=1e-12, full_output=True)[0]
        return y + dt * slope.reshape(y.shape)


class AdamsBashforth3(gsw.TimeIntegrator):
    order = 3

    def __init__(self):
        self.slopes = []

    def step(self, rhs, t, y, dt):
        self.slopes = [rhs(t, y), *self.slopes[:2]]
        if len(self.slopes) < 3:
            return gsw.RK4().step(rhs, t, y, dt)
        return y + dt / 12 * (23 * self.slopes[0] - 16 * self.slopes[1] + 5 * self.slopes[2])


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
