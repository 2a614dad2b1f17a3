"""Each field is judged on its own scale, in adaptive steps and in steady states."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import galerkin_sw as gsw
from tests.helpers import X, law_of, reactions, splines
from tests.simulation.laws import river

RING = splines(32, periodic=True)


def beside(constant, size, **control):
    """Return a wave that has gone a quarter round a ring, in its own units, and its steps."""
    law = law_of(lambda w: [0 * w.a, w.b], "ab")(RING)
    initial = {"a": constant, "b": lambda x: size * np.sin(2 * np.pi * x)}
    method = control.pop("method", gsw.Rosenbrock())
    solution = gsw.Simulation(law, method).run(initial, 0.25, **control)
    return solution.final["b"](X) / size, solution.steps


@pytest.mark.parametrize(("constant", "size"), [(1e5, 1e-3), (1e9, 1e-12), (1e-9, 1e9), (0, 1)])
def test_a_small_wave_beside_a_large_constant(constant, size):
    wave, steps = beside(constant, size)
    assert wave == pytest.approx(-np.cos(2 * np.pi * X), abs=2e-4)
    assert steps == pytest.approx(beside(1.0, 1.0)[1], abs=1)


@pytest.mark.parametrize("method", [gsw.Rosenbrock(), gsw.DOP853(), gsw.GaussLegendre(2)], ids=str)
@pytest.mark.parametrize("tolerance", [{"a": 1.0, "b": 1e-15}, {"a": 1.0}, 1e-15], ids=str)
def test_a_tolerance_for_each_field(method, tolerance):
    wave, _ = beside(1e9, 1e-9, method=method, tolerance=tolerance)
    assert wave == pytest.approx(-np.cos(2 * np.pi * X), abs=2e-4)


@pytest.mark.parametrize(
    ("tolerance", "message"), [({"c": 1.0}, "'c'"), ({"a": -1}, r"tolerance\['a'\]"), ({}, "empty")]
)
def test_a_bad_tolerance_for_a_field(tolerance, message):
    with pytest.raises(gsw.InputError, match=message):
        beside(1.0, 1.0, tolerance=tolerance)


@pytest.mark.parametrize("section", [None, gsw.Trapezoid(1.0, 1.0)])
def test_a_tolerance_for_each_field_of_a_channel(section):
    law = river(gsw.Tabulated([0, 1e4, 4e4], [1, 3, 1]), section=section)
    start, simulation = gsw.steady_state(law), gsw.Simulation(law, gsw.Rosenbrock())
    loose, level, flow = (
        simulation.run(start, 3e4, tolerance=tolerance)
        for tolerance in (1e-2, {"eta": 1e-5, "q": 1.0}, {"eta": 1.0, "q": 1e-5})
    )
    exact = gsw.Simulation(law, gsw.RK4()).run(start, 3e4).final
    assert loose.steps < min(level.steps, flow.steps)
    assert level.final["eta"](1e4 * X) == pytest.approx(exact["eta"](1e4 * X), abs=2e-4)
    assert flow.final["q"](1e4 * X) == pytest.approx(exact["q"](1e4 * X), abs=2e-4)


def test_a_run_with_a_tolerance_for_each_field_resumes_from_a_file():
    def stop(state):
        if state.time > 10.001:
            raise KeyboardInterrupt

    law = reactions(lambda w: [-w.a, (w.t > 10) * w.a - w.b], "ab")
    simulation = gsw.Simulation(law, gsw.Rosenbrock())
    options = {"initial": {"a": 1.0, "b": 0.0}, "t_end": 10.5, "tolerance": {"a": 1e-6}}
    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run(**options, callbacks=[stop])
    caught.value.solution.save("cut.nc")
    resumed, whole = simulation.resume(gsw.Solution.load("cut.nc")), simulation.run(**options)
    assert resumed.steps == whole.steps
    np.testing.assert_allclose(resumed.final.coefficients, whole.final.coefficients, rtol=1e-13)


def robertson(w):
    slow, fast = 0.04 * w.a - 1e4 * w.b * w.c, 3e7 * w.b**2
    return [-slow, slow - fast, fast]


@pytest.mark.slow
def test_robertsons_reactions():
    simulation = gsw.Simulation(reactions(robertson, "abc"), gsw.Rosenbrock())
    solution = simulation.run({"a": 1.0, "b": 0.0, "c": 0.0}, 1e11)
    found = [solution.final[name](0.5) for name in "abc"]

    def rates(t, y):
        return robertson(SimpleNamespace(**dict(zip("abc", y, strict=True))))

    exact = solve_ivp(rates, (0, 1e11), [1, 0, 0], "Radau", rtol=1e-8, atol=1e-20).y[:, -1]
    assert found == pytest.approx(exact, rel=1e-3, abs=0)


@pytest.mark.parametrize("size", [1e-9, pytest.param(1e9, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "drive", [lambda t: 1.0 * (t > 10), lambda t: (t / 20) ** 4], ids=["jump", "power"]
)
def test_a_source_that_is_switched_on_from_rest(size, drive):  # LEAST_POWER, MOST_POWER
    law = reactions(lambda w: [size * drive(w.t) - w.u * abs(w.u) / size], "u")
    solution = gsw.Simulation(law, gsw.Rosenbrock()).run({"u": 0.0}, 12.0)
    exact = solve_ivp(
        lambda t, u: drive(t) - u * u, (0, 12), [0], rtol=1e-10, atol=1e-13, max_step=1
    )
    assert solution.final["u"](0.5) == pytest.approx(size * exact.y[0, -1], rel=1e-5)
    assert solution.steps < 3000


def test_a_chain_of_fields_that_start_from_nothing():
    law = reactions(lambda w: [-w.a, w.a - w.b, w.b - w.c, w.c - w.d, w.d - w.e], "abcde")
    solution = gsw.Simulation(law, gsw.Rosenbrock()).run(dict.fromkeys("bcde", 0) | {"a": 1}, 2.0)
    assert solution.final["e"](0.5) == pytest.approx(2**4 / 24 * np.exp(-2), rel=1e-5)


def test_a_field_that_soon_meets_its_own_limit():
    law = reactions(lambda w: [1 - 1e12 * w.u**2], "u")
    final = gsw.Simulation(law, gsw.Rosenbrock()).run({"u": 0.0}, 1e6).final
    assert final["u"](0.5) == pytest.approx(1e-6)


@pytest.mark.parametrize("method", [gsw.Rosenbrock(), gsw.GaussLegendre(2)], ids=str)
@pytest.mark.parametrize("depth", [1e-6, 1.0, 1e6])
def test_a_field_that_is_only_round_off_is_not_followed(method, depth):  # ABOVE_ROUND_OFF
    def flux(w):
        return [w.q, w.q**2 / w.h + w.h**2 / 2]

    kind = law_of(flux, "hq", speed=lambda w: np.sqrt(w.h))
    kind.source = lambda self, w: [depth**1.5 / 100, 0.0]
    t_end = 100 / np.sqrt(depth)
    simulation = gsw.Simulation(kind(RING), method)
    solution = simulation.run({"h": depth, "q": 0.0}, t_end, tolerance={"h": 1e-6 * depth})
    assert solution.final["h"](X) == pytest.approx(2 * depth)
    assert solution.steps < 60


@pytest.mark.parametrize("size", [1e-12, 1e-6, 1e9])
@pytest.mark.parametrize("guess", [0.0, 10.0])
@pytest.mark.slow
def test_the_steady_state_of_a_small_field(size, guess):
    law = reactions(lambda w: [0 * w.a, 1e-3 * (size - w.b**2 / size)], "ab", speed=1e-2)
    start = {"a": 1e5, "b": guess * size}
    assert gsw.steady_state(law, guess=start)["b"](0.5) == pytest.approx(size, rel=1e-8, abs=0)
    for method in (gsw.RK4(), gsw.Rosenbrock()):
        final = gsw.Simulation(law, method).run(start, 1e5, until=gsw.SteadyState()).final
        assert final["b"](0.5) == pytest.approx(size, rel=1e-4, abs=0)


def test_a_river_is_found_steady_by_long_steps():
    initial = {"eta": lambda x: 1.5 - 5e-4 * x, "q": 1.0}
    final = gsw.Simulation(river(), gsw.Rosenbrock()).run(initial, 1e6, until=gsw.SteadyState())
    assert final.final.time < 1e6


@pytest.mark.parametrize(
    ("size", "level"), [(1e-12, 0.0), (1e-12, 1.0), (1e9, 0.0), (0.0, 1.0), (0.0, 1e9)]
)
def test_the_jacobian_of_a_field_of_any_size(size, level):  # LADDER
    """The field reacts with itself on its own scale, or else is added to a far larger level."""
    unit = level or size
    law = reactions(lambda w: [0 * w.a, -((level + w.b) ** 3) / unit**2], "ab")
    y = law.project({"a": 1e10, "b": size}).coefficients
    blocks = (matrix(0.0, y).toarray()[y.shape[1] :] for matrix in (law.jacobian, law.mass_matrix))
    assert next(blocks) == pytest.approx(-3 * next(blocks), rel=1e-4)


@pytest.mark.parametrize(("constant", "size"), [(1e9, 1.0), (1.0, 1e-12)])
def test_a_shock_in_a_small_field_gets_its_warning(constant, size):
    law = law_of(lambda w: [w.a, w.b**2 / 2 / size], "ab")(RING)
    initial = {"a": lambda x: constant * np.sin(2 * np.pi * x)}
    initial["b"] = lambda x: size * np.sin(2 * np.pi * x) / 2
    with pytest.warns(gsw.ResolutionWarning, match="does not resolve"):
        gsw.Simulation(law, gsw.RK4()).run(initial, 0.4)


@pytest.mark.parametrize("constant", [0.0, 1e30])
def test_growth_within_the_first_steps_gets_a_warning(constant):
    class Runaway(gsw.SpatialOperator):
        fields = ("a", "b")

        def rhs(self, t, y):
            return y * [[0], [1]]

        def wave_speeds(self, t, y):
            return 0.0

    with pytest.warns(gsw.StabilityWarning, match=r"has reached \S+e\+15"):
        gsw.Simulation(Runaway(RING), gsw.DOP853()).run({"a": constant, "b": 1}, 35.0, steps=30)


@pytest.mark.slow
def test_a_field_that_fades_and_grows_again():  # FADED
    law = reactions(lambda w: [-15 * np.sin(w.t) * w.u], "u")
    final = gsw.Simulation(law, gsw.Rosenbrock()).run({"u": 1.0}, 2 * np.pi).final
    assert final["u"](0.5) == pytest.approx(1.0, abs=3e-3)


def test_a_source_that_rises_out_of_underflow():  # UNDERFLOW, RISE, CAUTION
    law = reactions(lambda w: [-0.01 * w.u, np.exp(-((w.t - 40) ** 2))], "uv")
    solution = gsw.Simulation(law, gsw.Rosenbrock()).run({"u": 1.0, "v": 0.0}, 100.0)
    assert solution.final["v"](0.5) == pytest.approx(np.sqrt(np.pi), rel=1e-5)
    assert solution.steps < 500


@pytest.mark.slow
def test_a_wave_that_has_faded_is_followed_no_further_than_its_drivers():
    kind = law_of(lambda w: [w.u, w.p], "pu")
    kind.source = gsw.traceable(lambda self, w: [0.0, -w.u])
    initial = {"p": lambda x: 1 + 0.1 * np.sin(2 * np.pi * x), "u": 0.0}
    simulation = gsw.Simulation(kind(splines(8, periodic=True)), gsw.Rosenbrock())
    late = simulation.run(initial, 30.0, save_at=[20.0], callbacks=[times := gsw.Gauges([0.5])])
    assert gsw.norm(late.final["u"]) < 1e-7
    assert np.sum(times.times > 20) < 0.5 * np.sum(times.times < 10)


def test_the_first_trace_of_an_inflow_gets_no_warning():  # SLIGHT
    inlet = gsw.Outside(c=lambda t: np.exp(-(((t - 10) / 1.5) ** 2)))
    law = law_of(lambda w: [w.c], "c")(splines(20), left=inlet)
    final = gsw.Simulation(law, gsw.RK4()).run({"c": 0.0}, 10.5).final
    assert final["c"](0.5) == pytest.approx(1.0, abs=1e-4)


def test_a_field_that_decays_between_walls_gets_no_warning():
    kind = law_of(lambda w: [-w.u_x], "u", speed=lambda w: 0.0)
    kind.vanishing = ("u",)
    simulation = gsw.Simulation(kind(splines(12)), gsw.Rosenbrock())
    assert gsw.norm(simulation.run({"u": lambda x: np.sin(np.pi * x)}, 100.0).final["u"]) < 1e-14
