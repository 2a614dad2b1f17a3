"""An Outside that depends on the state at its end."""

from functools import partial

import numpy as np
import pytest
import sympy

import galerkin_sw as gsw
from tests.helpers import X, law_of, splines
from tests.mixed import solve

Acoustics = law_of(lambda w: [w.u, w.p], "pu")
PULSE = {"p": lambda x: np.exp(-200 * (x - 0.5) ** 2), "u": lambda x: np.exp(-200 * (x - 0.5) ** 2)}


class Boussinesq(gsw.BalanceLaw):
    fields = ("eta", "u")

    @gsw.traceable
    def flux(self, w):
        return [(1 + w.eta) * w.u, w.eta + w.u**2 / 2]

    @gsw.traceable
    def wave_speed(self, w):
        return abs(w.u) + np.sqrt(1 + w.eta)

    def mass_weights(self, w):
        return {"u": (1, 1 / 3)}


class BBMBBM(Boussinesq):
    def mass_weights(self, w):
        return {"eta": (1, 1 / 6), "u": (1, 1 / 6)}


def outgoing(t, w):
    return 2 * (np.sqrt(1 + w.eta) - 1)


OPEN = {
    "left": gsw.Outside(u=gsw.traceable(lambda t, w: -outgoing(t, w))),
    "right": gsw.Outside(u=gsw.traceable(outgoing)),
}


@pytest.mark.parametrize("admittance", [0.0, 0.5, 1.0, 3.0, 20.0])
def test_an_impedance_reflects_as_it_should(admittance):
    wall = gsw.Outside(u=lambda t, w: admittance * w.p)
    final = solve(Acoustics(splines(100), left=gsw.Outside(p=0, u=0), right=wall), PULSE, 1.0).final
    reflection = (1 - admittance) / (1 + admittance)
    assert final["p"](X) == pytest.approx(reflection * PULSE["p"](X), abs=1e-4)


@pytest.mark.parametrize("height", [0.02, -0.02])
@pytest.mark.parametrize(
    ("method", "options"),
    [(gsw.RK4(), {}), (gsw.Rosenbrock(), {}), (gsw.GaussLegendre(2), {"dt": 2.0})],
    ids=str,
)
def test_a_long_wave_of_the_classical_boussinesq_system_leaves(height, method, options):
    def eta(x):
        return height / np.cosh(np.sqrt(0.75 * 0.02) * (x - 100)) ** 2

    initial = {"eta": eta, "u": lambda x: 2 * (np.sqrt(1 + eta(x)) - 1)}
    final = solve(Boussinesq(splines(150, end=200), **OPEN), initial, 160, method, **options).final
    assert gsw.norm(final["eta"], "Linf") < 0.02 * 0.02
    assert final["u"](200) == pytest.approx(2 * (np.sqrt(1 + final["eta"](200)) - 1), abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("mark", [gsw.traceable, lambda function: function])
def test_a_held_value_keeps_the_orders(mark):
    x, t = sympy.symbols("x t")
    eta = sympy.sin(3 * x - 2 * t) / 4
    exact = {"eta": eta, "u": eta**2 + eta + sympy.sin(t) * x / 10}
    value = mark(lambda t, w: w.eta**2 + w.eta + np.sin(t) * w.x / 10)
    ends = {"left": gsw.Outside(u=value), "right": gsw.Outside(u=value)}
    problem = gsw.ManufacturedProblem(partial(Boussinesq, **ends), exact, 0.5)
    assert gsw.space_convergence(problem, [splines(16), splines(32)]).rates("u") > 3.7
    assert gsw.time_convergence(problem, splines(8), gsw.RK4(), [20, 40]).rates("u") > 3.7

    wrong = gsw.ManufacturedProblem(partial(Boussinesq, **ends), exact | {"u": eta})
    with pytest.raises(gsw.InputError, match="have the left Outside's value"):
        wrong.operator(splines(8))


def test_it_may_read_a_record_up_to_its_ends():
    record = gsw.Tabulated([0, 5], [0, -0.05])
    ends = gsw.Outside(u=lambda t, w: record(t)), gsw.Outside(u=record)
    laws = (Boussinesq(splines(20, end=20), left=end, right=OPEN["right"]) for end in ends)
    one, other = (solve(law, {"eta": 0, "u": 0}, 5.0, steps=20).final for law in laws)
    assert one.coefficients == pytest.approx(other.coefficients, abs=1e-9)


@pytest.mark.slow
def test_long_steps_do_not_pass_over_a_pulse_in_it():
    inlet = gsw.Outside(u=lambda t, w: np.exp(-100 * (t - 40) ** 2) - w.p)
    law = Acoustics(splines(), left=inlet, right=gsw.Outside(p=0, u=0))
    final = solve(law, {"p": 0, "u": 0}, 40.5, gsw.Rosenbrock()).final
    assert final["p"](0.5) == pytest.approx(0.5, abs=2e-3)


def test_a_second_argument_with_a_default_is_no_state():
    inlet = gsw.Outside(p=lambda t, height=0.3: height, u=0.3)
    law = Acoustics(splines(), left=inlet, right=gsw.Outside(p=0.3, u=0.3))
    assert solve(law, {"p": 0.3, "u": 0.3}, 0.1).final["p"](X) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (lambda t, w: w.u_x, "reads w.u_x, which changes with"),
        (lambda t, w: w.h, "no w.h"),
        (lambda t, w: [1, 2], "left Outside's u"),
    ],
)
def test_a_bad_function_is_refused(value, message):
    with pytest.raises(gsw.InputError, match=message):
        solve(Boussinesq(splines(), left=gsw.Outside(u=value)), {"eta": 0, "u": 0}, 0.1)


def test_a_second_field_with_such_a_mass_must_be_given_too():
    with pytest.raises(gsw.InputError, match="must give eta too"):
        solve(BBMBBM(splines(), **OPEN), {"eta": 0, "u": 0}, 0.1)
