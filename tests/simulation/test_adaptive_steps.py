"""What an estimate of the error cannot see: growing modes and pulses."""

from contextlib import nullcontext

import numpy as np
import pytest
import skfem
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import gammainc

import galerkin_sw as gsw
from tests.helpers import HUMP, X, basin, law_of, reactions, splines

# Round-off grows into ripples too, and nothing here diffuses them.
pytestmark = pytest.mark.filterwarnings("ignore:.*does not resolve")

IMPLICIT = [(gsw.Rosenbrock(), {}), (gsw.GaussLegendre(2), {"tolerance": 1e-4})]
ADAPTIVE = [*IMPLICIT, (gsw.DOP853(), {"tolerance": 1e-8})]


@pytest.mark.parametrize(("method", "control"), IMPLICIT, ids=str)
@pytest.mark.parametrize("seed", [1e-6, -1e-9])
def test_a_long_step_follows_a_growing_mode(method, control, seed):  # ACCURATE
    law = reactions(lambda w: [(w.u - 300) - (w.u - 300) ** 3], "u")
    middle = -np.log(abs(seed))
    solution = gsw.Simulation(law, method).run({"u": 300 + seed}, 1e4, save_at=[middle], **control)
    assert solution[1]["u"](0.5) - 300 == pytest.approx(np.sign(seed) * 0.5**0.5, abs=0.01)
    assert solution.final["u"](0.5) == pytest.approx(300 + np.sign(seed), abs=1e-3)


@pytest.mark.parametrize("dt", [0.003, 0.07, 0.1, 0.3, 0.5, 2.0])
def test_a_fixed_step_does_not_pass_a_pole_in_silence(dt):
    simulation = gsw.Simulation(reactions(lambda w: [w.u**2], "u"), gsw.Rosenbrock())
    with pytest.warns(gsw.StabilityWarning, match="too long for a mode that grows") as told:
        simulation.run({"u": 1.0}, max(1.2, dt), dt=dt)
    assert len(told) == 1


def test_a_fixed_step_is_told_of_growth_only_if_it_is_too_long():
    simulation = gsw.Simulation(reactions(lambda w: [w.u - w.u**3], "u"), gsw.Rosenbrock())
    assert simulation.run({"u": 1e-6}, 100.0, dt=0.5).final["u"](0.5) == pytest.approx(1)
    with pytest.warns(gsw.StabilityWarning, match="grows e-fold in 1 at t = 0"):
        simulation.run({"u": 1e-6}, 100.0, dt=20.0)


def test_a_mode_that_grows_at_another_rate_in_each_place():
    def source(w):
        return [(1 + np.sin(2 * np.pi * w.x) / 10) * ((w.u - 9) - (w.u - 9) ** 3)]

    simulation = gsw.Simulation(reactions(source, "u", cells=16), gsw.Rosenbrock())
    assert simulation.run({"u": 9 + 1e-8}, 1e5).final["u"](X) == pytest.approx(10)


def test_a_growing_oscillation():
    matrix = np.array([[0.2, 1], [-1, 0.2]])
    law = reactions(lambda w: [a * (w.u - 50) + b * (w.v - 50) for a, b in matrix], "uv")
    final = gsw.Simulation(law, gsw.Rosenbrock()).run({"u": 50 + 1e-8, "v": 50}, 80.0).final
    exact = 1e-8 * expm(80 * matrix)[:, 0]
    assert [final[name](0.5) - 50 for name in "uv"] == pytest.approx(
        exact, abs=0.1 * max(abs(exact))
    )


def pulses(t):
    return 1.0 * (abs(t - 313.4) < 0.25) + 1.0 * (abs(t - 777.3) < 0.25)


class Pulsed(gsw.SpatialOperator):
    fields = ("u",)

    def rhs(self, t, y):
        return np.full_like(y, pulses(t))

    def wave_speeds(self, t, y):
        return 0.0


@pytest.mark.filterwarnings("ignore:.*changes too quickly")
@pytest.mark.parametrize(("method", "control"), ADAPTIVE, ids=str)
@pytest.mark.parametrize("written", ["source", "forcing", "rhs"])
def test_no_step_passes_over_a_pulse(method, control, written):  # FEWEST_SAMPLES
    law = {
        "source": reactions(lambda w: [pulses(w.t)], "u"),
        "forcing": reactions(lambda w: [0.0], "u", forcing=lambda x, t: [pulses(t)]),
        "rhs": Pulsed(splines(2, 1)),
    }[written]
    final = gsw.Simulation(law, method).run({"u": 1.0}, 1e3, **control).final
    assert final["u"](0.5) == pytest.approx(2.0, abs=2e-3)


@pytest.mark.parametrize(("method", "control"), ADAPTIVE, ids=str)
def test_nor_over_one_that_a_field_from_nothing_multiplies(method, control):  # STIR
    law = reactions(lambda w: [1e-3, w.u * np.exp(-((w.t - 633) ** 2))], "uv")
    final = gsw.Simulation(law, method).run({"u": 0.0, "v": 0.0}, 1e3, **control).final
    assert final["v"](0.5) == pytest.approx(0.633 * np.sqrt(np.pi), rel=1e-3)


def test_forms_that_do_not_read_the_time_are_not_sampled():
    calls = []

    class Decay(gsw.FormOperator):
        fields = ("u",)
        forms = {"u": skfem.LinearForm(lambda v, w: calls.append(0) or -w.u * v)}

        def wave_speeds(self, t, y):
            return 0.0

    gsw.Simulation(Decay(splines(2, 1)), gsw.DOP853()).run({"u": 1.0}, 1.0, tolerance=1e-6)
    assert len(calls) < 200


@pytest.mark.slow
def test_rosenbrock_takes_no_cfl_and_needs_none_in_a_study():
    with pytest.raises(gsw.InputError, match="Leave out cfl, and it adapts"):
        basin(gsw.Rosenbrock()).run(HUMP, 0.1, cfl=0.5)
    advection = law_of(lambda w: [w.u], "u")
    problem = gsw.Problem(advection, {"u": lambda x: np.sin(2 * np.pi * x)}, 0.1)
    spaces = [splines(cells, periodic=True) for cells in (20, 40)]
    rates = gsw.space_convergence(problem, spaces, gsw.Rosenbrock()).rates()
    assert rates == pytest.approx([4.0], abs=0.15)  # FINER_IN_TIME


def test_a_part_does_not_see_the_tries_that_look_ahead():
    class Latest(gsw.Part):
        time = 0.0

        def attach(self, scheme):
            scheme.after_step.call(lambda: self.note(scheme.y[0, 0] - 1))

        def note(self, time):
            self.time = max(self.time, time)

    latest = Latest()
    law = reactions(lambda w: [1.0], "u", parts=[latest])
    with pytest.raises(ZeroDivisionError):
        run = gsw.Simulation(law, gsw.Rosenbrock()).run
        run({"u": 1.0}, 1e3, max_dt=1.0, callbacks=[lambda state: 1 / (state.time < 5)])
    assert latest.time == pytest.approx(5.0)


def chemistry(rates, fields):
    """Return an operator that shows nothing but its rates."""

    class Own(gsw.SpatialOperator):
        def rhs(self, t, y):
            return np.array([rate + 0 * y[0] for rate in rates(t, *y)])

        def wave_speeds(self, t, y):
            return 0.0

    Own.fields = tuple(fields)
    return Own(splines(4, 1, periodic=True))


BY_FIELD = [(gsw.Rosenbrock(), {}), (gsw.DOP853(), {"tolerance": {"a": 1e-6}})]


@pytest.mark.parametrize(("method", "control"), BY_FIELD, ids=str)
def test_a_pulse_that_acts_on_the_difference_of_two_empty_fields(method, control):
    def rates(t, a, b):
        flow = 50 * (a - b) * np.exp(-(((t - 6) / 0.02) ** 2))
        return 1 - flow, flow

    solution = gsw.Simulation(chemistry(rates, "ab"), method).run({"a": 0, "b": 0}, 10.0, **control)
    exact = solve_ivp(lambda t, y: rates(t, *y), (5.8, 6.2), [5.8, 0], rtol=1e-9, max_step=0.01)
    assert solution.final["b"](0.3) == pytest.approx(exact.y[1, -1], rel=1e-4)
    assert solution.steps < 1000


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
def test_a_pulse_that_acts_on_a_field_that_has_risen_from_nothing(size):
    law = reactions(lambda w: [size - 5 / size * w.u**2 * ((w.t > 6) & (w.t < 6.05))], "u")
    final = gsw.Simulation(law, gsw.Rosenbrock()).run({"u": 0.0}, 10.0).final
    root = 5**0.5
    after = 1 / root / np.tanh(0.05 * root + np.arctanh(1 / (6 * root)))
    assert final["u"](0.3) / size == pytest.approx(after + 3.95, rel=1e-4)


@pytest.mark.parametrize(("method", "control"), BY_FIELD, ids=str)
@pytest.mark.parametrize("is_a_loop", [False, True])
@pytest.mark.slow
def test_no_forecast_loosens_exponential_growth(method, control, is_a_loop):
    law = chemistry(lambda t, a, b, c: (0, 2 * c, 2 * b) if is_a_loop else (0, 2 * b, 0), "abc")
    final = gsw.Simulation(law, method).run({"a": 1, "b": 1e-9, "c": 1e-9}, 6.0, **control).final
    assert final["b"](0.3) == pytest.approx(1e-9 * np.exp(12), rel=3e-4)


@pytest.mark.parametrize("start", [3.0, np.pi])
def test_a_chain_that_is_switched_on_late(start):
    law = chemistry(lambda t, a, b: (1.0 * (t > start), a**2), "ab")
    final = gsw.Simulation(law, gsw.Rosenbrock()).run({"a": 0, "b": 0}, 10.0).final
    assert final["b"](0.3) == pytest.approx((10 - start) ** 3 / 3, rel=1e-4)


@pytest.mark.slow
def test_a_chain_that_is_longer_than_the_order():  # ALIKE
    law = chemistry(lambda t, *y: [-y[0], *-np.diff(y[:-1], axis=0), y[-2]], "abcdefg")
    initial = dict.fromkeys("bcdefg", 0.0) | {"a": 1.0}
    final = gsw.Simulation(law, gsw.Rosenbrock()).run(initial, 5.0).final
    assert final["g"](0.3) == pytest.approx(gammainc(6, 5.0), rel=1e-5)


@pytest.mark.parametrize(("method", "control"), ADAPTIVE, ids=str)
@pytest.mark.parametrize("height", [1e-4, 1e-7])
@pytest.mark.parametrize("is_smooth", [False, True])
def test_a_small_pulse_beside_a_large_one(method, control, height, is_smooth):  # LOCALLY
    def small(t):
        return np.exp(-np.pi * (t - 313.4) ** 2) if is_smooth else 1.0 * (abs(t - 313.4) < 0.5)

    law = reactions(lambda w: [small(w.t) + np.maximum(w.t / 100 - 9, 0) ** 3 / height], "u")
    solution = gsw.Simulation(law, method).run({"u": 1.0}, 1e3, save_at=[800], **control)
    assert solution[1]["u"](0.5) == pytest.approx(2.0, abs=5e-3)


def test_a_freshet_in_a_record_with_a_great_flood():
    hours = np.array([0, 100, 103, 106, 400, 420, 440]) * 3600.0
    record = gsw.Tabulated(hours, [0.01, 0.01, 0.014, 0.01, 0.01, 8.0, 0.01])
    ends = {"left": gsw.Discharge(record), "right": gsw.NormalDepth()}
    space = splines(10, end=1000)
    river = gsw.SaintVenant(space, lambda x: -1e-3 * x, friction=gsw.Manning(0.03), **ends)
    marks = gsw.HighWater([500.0])
    gsw.Simulation(river, gsw.Rosenbrock()).run(
        gsw.steady_state(river), hours[-1], callbacks=[marks], until=lambda s: s.time > hours[4]
    )
    assert marks.level[0] + 0.5 == pytest.approx((0.014 * 0.03 / 1e-3**0.5) ** 0.6, abs=2e-3)


@pytest.mark.parametrize("t_end", [1e3, 1e9])
def test_a_run_that_settles_before_its_source_is_switched_on(t_end):
    law = reactions(lambda w: [1.0 * (w.t > 500) - w.u], "u")
    simulation = gsw.Simulation(law, gsw.RK4())
    with pytest.warns(gsw.GalerkinWarning, match="change again by t = 50"):
        simulation.run({"u": 1.0}, t_end, dt=0.5, until=gsw.SteadyState())
    spun_up = simulation.run({"u": 1.0}, 400.0, dt=0.5, until=gsw.SteadyState())
    assert spun_up.final.time < 100


@pytest.mark.parametrize(("rise", "warns"), [(4.0, True), (1e-8, False)])
def test_only_later_data_that_matter_are_told_even_through_another_condition(rise, warns):
    inflow = gsw.Discharge(gsw.Tabulated([0, 1e5, 3e5], [1, 1, 1 + rise]))
    options = {"left": inflow, "right": gsw.NormalDepth(), "friction": gsw.Manning(0.03)}
    river = gsw.SaintVenant(splines(8, end=1000), lambda x: -1e-3 * x, **options)
    is_steady = gsw.SteadyState()
    with pytest.warns(gsw.GalerkinWarning, match="change again") if warns else nullcontext():
        initial = {"eta": lambda x: 1 - 1e-3 * x, "q": 1.0}
        solution = gsw.Simulation(river, gsw.RK4()).run(initial, 2e5, until=lambda s: is_steady(s))
    assert solution.final.time < 1e5


@pytest.mark.parametrize("method", [method for method, _ in ADAPTIVE], ids=str)
def test_a_pulse_beside_a_ramp_elsewhere(method):  # OF_THE_BULGE
    def source(w):
        return [np.where(w.x < 0.5, np.exp(-np.pi * ((w.t - 76.6) / 0.3) ** 2) / 0.3, 100 * w.t)]

    law = reactions(source, "u")
    final = gsw.Simulation(law, method).run({"u": 1.0}, 100.0, tolerance=1e-4).final
    assert final["u"].integral() - 2.5e5 == pytest.approx(1.5, abs=0.01)


@pytest.mark.slow
def test_noise_in_a_quiet_spell_is_no_pulse():  # ABOVE_THE_NOISE
    times = np.linspace(0, 1e3, 1000)
    pulse = np.exp(-(((times - 800) / 30) ** 2))
    steps = []
    for values in (pulse, pulse + np.random.default_rng(0).normal(0, 1e-6, 1000)):
        law = reactions(lambda w, v=values: [(1 + np.interp(w.t, times, v) - w.u) / 200], "u")
        steps.append(gsw.Simulation(law, gsw.Rosenbrock()).run({"u": 1.0}, 1e3).steps)
    assert steps[1] < 1.2 * steps[0]


def test_newtons_method_for_a_large_field_that_starts_from_nothing():
    def rates(w):
        return [-w.a, 2e7 * (w.a / 1e-10 - (w.c / 2e7) ** 2)]

    simulation = gsw.Simulation(reactions(rates, "ac"), gsw.GaussLegendre(2))
    final = simulation.run({"a": 1e-10, "c": 0.0}, 6.0, tolerance={"a": 1e-17, "c": 2.0}).final
    exact = solve_ivp(lambda t, c: np.exp(-t) - c**2, (0, 6), [0.0], rtol=1e-9, atol=1e-12).y[0, -1]
    assert final["c"](0.5) == pytest.approx(2e7 * exact, rel=1e-5)


@pytest.mark.parametrize("method", [gsw.DOP853(), gsw.Rosenbrock()])
def test_a_function_that_is_constant_costs_no_more_steps_than_its_number(method):
    def steps(inflow):
        river = gsw.SaintVenant(
            gsw.SplineSpace(gsw.uniform_mesh(10, 0, 1000)),
            lambda x: -1e-3 * x,
            left=gsw.Discharge(inflow),
            right=gsw.NormalDepth(),
            friction=gsw.Manning(0.03),
        )
        steady = gsw.steady_state(river, check=False)
        return gsw.Simulation(river, method).run(steady, 3000.0, tolerance=1e-6).steps

    assert steps(lambda t: 1.3) <= steps(1.3) + 2
