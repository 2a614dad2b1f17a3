"""Implicit-explicit methods, and the relaxation of methods that are not explicit."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfc

import galerkin_sw as gsw
from galerkin_sw.integrators.linearised import Linearised
from tests.dispersive import kdv_soliton
from tests.helpers import HUMP, X, law_of, reactions, splines
from tests.mixed import CahnHilliard, solve, stiff

ROOT = 1 - 0.5**0.5
EULER = gsw.Tableau([[1]], [1, 0]), gsw.Tableau([[1]], [1])
ARS222 = (
    gsw.Tableau([[ROOT], [1 - 0.5 / ROOT, 0.5 / ROOT]], [1 - 0.5 / ROOT, 0.5 / ROOT, 0]),
    gsw.Tableau([[ROOT], [1 - ROOT, ROOT]], [1 - ROOT, ROOT]),
)
# Pareschi and Russo's SSP2(2,2,2), whose two sets of stage times differ.
SSP222 = gsw.Tableau([[1]], [0.5, 0.5]), gsw.Tableau([[ROOT], [1 - 2 * ROOT, ROOT]], [0.5, 0.5])

Burgers = law_of(lambda w: [w.u**2 / 2], "u", speed=lambda w: abs(w.u))
WAVE = {"u": lambda x: 1 + np.sin(2 * np.pi * x) / 2}


def diffusion(rate):
    return stiff(flux=lambda w: {"u": -rate * w.u_x})


@pytest.mark.parametrize(("pair", "order"), [(EULER, 1), (ARS222, 2), (SSP222, 2), ((), 3)])
def test_the_joint_order_is_found_and_reached(pair, order):
    method = gsw.IMEX(*pair)
    assert method.order == order
    # Both terms are nonlinear and read the time, and u = 2 + sin t.
    part = stiff(lambda w: {"u": (2 + np.sin(w.t)) * w.u - w.u**2 + w.u * np.cos(w.t)})
    law = reactions(lambda w: [np.cos(w.t) * (1 - w.u**2 / (2 + np.sin(w.t)))], "u", parts=[part])
    times = np.linspace(0, 1, 11)
    runs = [solve(law, {"u": 2.0}, 1.0, method, steps=n, save_at=times) for n in (80, 160)]
    errors = [abs(run.invariants["u"] - 2 - np.sin(times)).max() for run in runs]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


def test_tableaux_that_do_not_fit_lose_their_order():
    heun, midpoint = SSP222[0], gsw.Tableau([[0.5]], [1])
    assert (heun.order, midpoint.order, gsw.IMEX(heun, midpoint).order) == (2, 2, 1)
    with pytest.raises(gsw.InputError, match="together 1, not 2"):
        gsw.IMEX(heun, midpoint, order=2)


@pytest.mark.parametrize(
    "pair",
    [
        EULER[::-1],
        EULER[:1],
        (gsw.RK4().tableau, EULER[1]),
        (EULER[0], gsw.GaussLegendre(2).tableau),
    ],
)
def test_other_tableaux_are_refused(pair):
    with pytest.raises(gsw.InputError, match="implicit"):
        gsw.IMEX(*pair)


def test_a_step_is_that_of_the_textbook():
    law = reactions(lambda w: [np.sin(w.u)], "u", parts=[stiff(lambda w: {"u": -50 * w.u**3})])
    y = law.project({"u": 1.0}).coefficients
    exact = brentq(lambda u: u - 1 - 0.1 * np.sin(1) + 5 * u**3, 0, 1, xtol=1e-15)
    assert gsw.IMEX(*EULER).step(law, 0.0, y, 0.1) == pytest.approx(exact, abs=1e-13)


def test_the_automatic_step_is_that_of_the_rest():
    space = splines(100, periodic=True)
    laws = [Burgers(space, parts=[diffusion(rate)]) for rate in (0.01, 10.0)]
    mild, strong = (solve(law, WAVE, 0.1, gsw.IMEX()) for law in laws)
    assert strong.steps <= mild.steps < 30
    assert mild.final["u"](X) == pytest.approx(solve(laws[0], WAVE, 0.1).final["u"](X), abs=2e-5)
    assert strong.invariants["u"] == pytest.approx(1.0, abs=1e-12)


def test_a_stiff_decay_does_not_limit_the_step():
    class Decay(gsw.Part):
        is_stiff = True

        def source(self, w):
            return {"u": 1e6 * (1 - w.u)}

        def decay_rate(self, w):
            return 1e6

    solution = solve(Burgers(splines(periodic=True), parts=[Decay()]), WAVE, 0.2, gsw.IMEX())
    assert solution.steps < 30 and solution.final["u"](X) == pytest.approx(1.0)


def test_the_ends_of_a_stiff_part_are_implicit_too():
    still = law_of(lambda w: [0.0], "u", speed=lambda w: 0.0)
    law = still(
        splines(100), left=gsw.Outside(u=1.0), right=gsw.Outside(u=0.0), parts=[diffusion(1)]
    )
    final = solve(law, {"u": lambda x: erfc(x / 0.1)}, 0.01, gsw.IMEX(), steps=20).final
    assert final["u"](X) == pytest.approx(erfc(X / np.sqrt(0.05)), abs=1e-4)


def test_the_factors_are_kept_while_they_hold(monkeypatch):
    shifts, factors = [], Linearised.factors
    monkeypatch.setattr(Linearised, "factors", lambda m, s: shifts.append(s) or factors(m, s))
    space = splines(periodic=True)
    solve(Burgers(space, parts=[diffusion(1.0)]), WAVE, 0.1, gsw.IMEX(), steps=50)
    assert len(shifts) == 1

    shifts.clear()
    growing = stiff(flux=lambda w: {"u": -1e-3 * np.exp(70 * w.t) * w.u_x})
    solve(Burgers(space, parts=[growing]), WAVE, 0.1, gsw.IMEX(), steps=200)
    assert 2 < len(shifts) < 100  # JACOBIAN_COST


def test_a_tolerance_adapts_the_steps():
    law = Burgers(splines(periodic=True), parts=[diffusion(1.0)])
    exact = solve(law, WAVE, 0.05).final["u"](X)
    runs = [solve(law, WAVE, 0.05, gsw.IMEX(), tolerance=each) for each in (1e-5, 1e-9)]
    errors = [abs(run.final["u"](X) - exact).max() for run in runs]
    assert errors[0] < 1e-4 and errors[1] < 1e-7


def test_it_says_if_there_is_no_stiff_part():
    for method in (gsw.IMEX(), gsw.Relaxation(gsw.IMEX())):
        with pytest.raises(gsw.InputError, match="no stiff part in ShallowWater"):
            gsw.Simulation(gsw.ShallowWater(splines()), method)


def test_a_part_with_hooks_is_called_once_a_step():
    class Counting(gsw.Part):
        calls = 0

        def before_step(self, t, y):
            self.calls += 1

    counter = Counting()
    law = Burgers(splines(periodic=True), parts=[counter, diffusion(0.1)])
    assert solve(law, WAVE, 0.05, gsw.IMEX(), steps=10).steps == counter.calls


@pytest.mark.slow
def test_a_channel_keeps_its_volume():
    mixing = stiff(flux=lambda w: {"q": -2.0 * w.q_x})
    law = gsw.SaintVenant(
        splines(40, end=10), bed=-1.0, left=gsw.Discharge(lambda t: 0.01 * t**2), parts=[mixing]
    )
    one, other = (solve(law, {"eta": 0, "q": 0}, 2.0, m) for m in (gsw.IMEX(), gsw.RK4()))
    assert one.steps < other.steps / 5 and abs(one.volume_balance().error).max() < 1e-12
    assert one.final["eta"](10 * X) == pytest.approx(other.final["eta"](10 * X), abs=1e-5)


class KdV(gsw.BalanceLaw):
    fields = ("u",)

    def flux(self, w):
        return [w.u**2 / 2]

    def wave_speed(self, w):
        return abs(w.u)

    def densities(self, w):
        return {"energy": w.u**2 / 2}


DIRK = gsw.RungeKutta(ARS222[1])


@pytest.mark.parametrize(
    ("method", "steps"), [(gsw.IMEX(), 40), (DIRK, 10), (gsw.Rosenbrock(), 10)], ids=str
)
def test_relaxation_keeps_the_energy_and_the_order(method, steps):
    dispersion = stiff(flux=lambda w: {"u": 2e-5 * w.u_xx})
    law = KdV(splines(200, periodic=True), parts=[dispersion])
    exact = solve(law, {"u": kdv_soliton}, 0.5, gsw.GaussLegendre(3), steps=50).final["u"]
    plain = solve(law, {"u": kdv_soliton}, 0.5, method, steps=steps)
    runs = [
        solve(law, {"u": kdv_soliton}, 0.5, gsw.Relaxation(method), steps=n)
        for n in (steps, 2 * steps)
    ]
    drifts = [
        np.ptp(run.invariants["energy"]) / run.invariants["energy"][0] for run in (plain, *runs)
    ]
    assert drifts[0] > 1e-8 and max(drifts[1:]) < 1e-13
    errors = [gsw.error_norm(run.final["u"], exact) for run in runs]
    assert np.log2(errors[0] / errors[1]) > method.order - 0.3


def test_relaxation_keeps_an_energy_that_gausss_methods_do_not():
    law, method = gsw.EnergyConservingShallowWater(splines()), gsw.GaussLegendre(1)
    plain, relaxed = (solve(law, HUMP, 0.3, m, steps=30) for m in (method, gsw.Relaxation(method)))
    assert np.ptp(relaxed.invariants["energy"]) < 1e-17 < 1e-12 < np.ptp(plain.invariants["energy"])


@pytest.mark.slow
def test_relaxation_follows_an_energy_that_falls():
    law, initial = CahnHilliard(splines(32)), {"u": lambda x: 0.5 * np.cos(2 * np.pi * x)}
    exact = solve(law, initial, 0.05, gsw.Rosenbrock(), tolerance=1e-8)
    runs = [solve(law, initial, 0.05, gsw.Relaxation(DIRK), steps=n) for n in (25, 50)]
    errors = [abs(run.invariants["energy"] - exact.invariants["energy"])[-1] for run in runs]
    assert errors[1] < errors[0] / 3 and np.diff(exact.invariants["energy"]) < -0.1


@pytest.mark.parametrize(
    ("source", "first", "last"),
    [
        (lambda u: 100 * u * (1 - u**2), 0.05, 1.0),
        (lambda u: -100 * u**3, 1.0, 201**-0.5),
        (lambda u: -100 * u**2, 1.0, 1 / 101),
    ],
)
def test_the_automatic_step_follows_a_quick_reaction(source, first, last):  # LARGE_CHANGE
    law = reactions(lambda w: [0.0], "u", 1.0, 8, parts=[stiff(lambda w: {"u": source(w.u)})])
    assert solve(law, {"u": first}, 1.0, gsw.IMEX()).final["u"](0.5) == pytest.approx(
        last, rel=5e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("speed", [0.0, 2.0])
def test_a_robin_condition_on_a_stiff_flux_is_implicit(speed):
    kind = law_of(lambda w: [speed * w.u], "u", speed=lambda w: speed)
    kind.end_flux = lambda _, w: [np.array([0.0, 30.0]) * w.u]
    law = kind(splines(20), parts=[diffusion(1.0)])
    start = solve(law, {"u": 1.0}, 0.05, gsw.Rosenbrock()).final
    exact = solve(law, start, 0.25, gsw.Rosenbrock(), tolerance=1e-9).final["u"](X)
    assert solve(law, start, 0.25, gsw.IMEX(), steps=50).final["u"](X) == pytest.approx(
        exact, abs=2e-3
    )


@pytest.mark.parametrize("background", [0.0, 1.0, -3.0])
def test_the_automatic_step_keeps_a_wave_on_any_background(background):
    ring = splines(32, end=2 * np.pi, periodic=True)
    law = Burgers(ring, parts=[stiff(flux=lambda w: {"u": w.u_xx})])
    final = solve(law, {"u": lambda x: background + 0.05 * np.sin(3 * x)}, 2.0, gsw.IMEX()).final
    assert final["u"].maximum()[1] - background == pytest.approx(0.05, rel=0.1)


def test_its_error_in_time_does_not_show_in_a_study_in_space():
    def wave(x, t=0.0):
        return np.exp(-t / 10) * np.sin(x - t)

    advection = law_of(lambda w: [w.u], "u", speed=lambda w: 1.0)
    law = partial(advection, parts=[diffusion(0.1)])
    problem = gsw.Problem(law, {"u": wave}, 1.0, exact={"u": wave})
    spaces = [splines(cells, end=2 * np.pi, periodic=True) for cells in (8, 16, 32)]
    assert gsw.space_convergence(problem, spaces, gsw.IMEX()).rates()[-1] > 3.8
