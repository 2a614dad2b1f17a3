"""Rosenbrock's long steps, against closed forms and short explicit steps."""

import io
import sys
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import galerkin_sw as gsw
from galerkin_sw.integrators.steppable import step_under_way
from tests.helpers import DATA, X, law_of, needs_data, splines
from tests.simulation.laws import Fisher, river
from tests.water.references import G
from tests.water.rivers import Dyed
from tests.water.valleys import noisy_survey

HOUR = 3600.0
FLOOD = gsw.Tabulated(HOUR * np.array([0, 20, 23, 27, 48]), [60, 60, 300, 60, 60])


def run(law, initial, t_end, method=None, **options):
    return gsw.Simulation(law, method or gsw.Rosenbrock()).run(initial, t_end, **options)


def valley(kind=gsw.SaintVenant, left=None):
    curve = gsw.Tabulated([-2, 0, 1, 3], [0, 60, 130, 500])
    ends = {"left": left or gsw.Discharge(FLOOD), "right": gsw.Rating(curve)}
    return kind(splines(20, end=4e3), section=noisy_survey(), **ends)


BUMP = {"u": lambda x: 0.5 + 0.3 * np.sin(2 * np.pi * x)}


def test_it_is_l_stable():
    method = gsw.Rosenbrock()
    assert method.imaginary_interval == method.real_interval == np.inf
    assert abs(method.stability_function(-1e9)) < 1e-6
    assert method.step(lambda t, y: -2 * y, 0.0, np.ones(1), 0.7) == pytest.approx(
        method.stability_function(-1.4)
    )


@pytest.mark.slow
def test_order_three_on_a_stiff_law():
    law = Fisher(splines(100, periodic=True))
    first = law.project(BUMP).coefficients
    rates = lambda t, y: law(t, y[None])[0]  # noqa: E731
    exact = solve_ivp(rates, (0, 1), first[0], "Radau", rtol=1e-11, atol=1e-12).y[:, -1]
    coarse, fine = (run(law, BUMP, 1.0, steps=n).final.coefficients[0] for n in (20, 40))
    assert np.log2(abs(coarse - exact).max() / abs(fine - exact).max()) == pytest.approx(3, abs=0.2)
    adapted = run(law, BUMP, 1.0)
    assert adapted.final.coefficients[0] == pytest.approx(exact, abs=2e-5)
    assert adapted.steps < 60
    assert run(law, BUMP, 1.0, tolerance=1e-8).final.coefficients[0] == pytest.approx(
        exact, abs=1e-7
    )


def test_order_three_on_a_river():
    law = river(lambda t: 1 + np.sin(np.pi * t / (8 * HOUR)) ** 4)
    start = gsw.steady_state(law)
    exact = run(law, start, 6 * HOUR, gsw.DOP853()).final["eta"]
    coarse, fine = (
        gsw.error_norm(run(law, start, 6 * HOUR, steps=n).final["eta"], exact) for n in (100, 200)
    )
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("stiffness", [1.0, 1e8])
def test_the_solution_within_a_step_has_order_two(stiffness):
    def error(dt):
        def rhs(t, y):
            return np.cos(t) + stiffness * (np.sin(t) - y)

        step = gsw.Rosenbrock().report_step(step_under_way(rhs, 0.5, np.sin([0.5])), dt)
        return abs(step.at(0.5 + 0.4 * dt) - np.sin(0.5 + 0.4 * dt))[0]

    assert np.log2(error(0.1) / error(0.05)) > 2.8


@pytest.mark.slow
def test_a_flood_after_a_calm_day_has_the_peaks_of_explicit_steps():  # FELT, STIFF_ERROR_ALLOWANCE
    law = valley()
    start = gsw.steady_state(law)
    long, short = (
        run(law, start, 48 * HOUR, method, callbacks=[gsw.Gauges(4e3 * X, 600), gsw.HighWater()])
        for method in (gsw.Rosenbrock(), gsw.RK4())
    )
    assert long.steps < short.steps / 50
    assert long.high_water.level == pytest.approx(short.high_water.level, abs=3e-3)
    assert long.high_water.time == pytest.approx(short.high_water.time, abs=120)
    assert long.gauges[0]["eta"] == pytest.approx(short.gauges[0]["eta"], abs=5e-3)
    balance = long.volume_balance()
    assert balance.left[-1] == pytest.approx(HOUR * (48 * 60 + 7 * 120), rel=1e-7)
    assert abs(balance.error[-1]) < 1e-11 * balance.left[-1]


def test_high_water_finds_a_peak_between_two_steps():
    tide = gsw.Level(lambda t: np.sin(np.pi * t / 1e6) ** 2)
    dock = gsw.SaintVenant(splines(4, end=100), -5.0, right=tide)
    marks = run(dock, {"eta": 0, "q": 0}, 1e6, steps=21, callbacks=[gsw.HighWater()]).high_water
    assert marks.level == pytest.approx(1.0, abs=5e-4)
    assert marks.time == pytest.approx(5e5, rel=2e-3)


def pulse(t):
    return np.exp(-(((t - 40.3 * HOUR) / 150) ** 2))


class Shower(gsw.Part):
    def source(self, w):
        return {"eta": 1e-4 * pulse(w.t)}


@pytest.mark.parametrize(
    "options",
    [
        {"inflow": lambda t: 1 + pulse(t)},
        {"forcing": lambda x, t: (1e-4 * pulse(t), 0.0)},
        {"forcing": gsw.traceable(lambda x, t: (1e-4 * pulse(t), 0.0))},
        {"parts": [Shower()]},
    ],
    ids=["end", "forcing", "traced", "part"],
)
def test_no_pulse_is_stepped_over(options):
    law = river(**options)
    solution = run(law, gsw.steady_state(law), 48 * HOUR)
    balance = solution.volume_balance()
    extra = balance.left[-1] + balance.forcing[-1] - 48 * HOUR
    assert extra == pytest.approx(150 * np.sqrt(np.pi), rel=0.01)
    assert solution.steps < 300


def test_a_small_seiche_is_not_damped_away_and_walls_stay_tight():  # OF_THE_MOTION
    lake = gsw.SaintVenant(splines(200, end=1e3), -10.0)
    seiche = {"eta": lambda x: 1e-3 * np.cos(np.pi * x / 1e3), "q": 0}
    solution = run(lake, seiche, 4e3 / np.sqrt(10 * G))
    assert solution.final["eta"](0.0) == pytest.approx(1e-3, rel=0.05)
    balance = solution.volume_balance()
    assert balance.left[-1] == balance.right[-1] == 0
    assert abs(balance.error[-1]) < 1e-10


@pytest.mark.parametrize("options", [{}, {"steps": 4}, {"tolerance": 1e-3}], ids=str)
@pytest.mark.parametrize("low", [0.0, 0.5])
def test_it_gets_through_bores_and_dry_land(low, options):  # MAX_FIXED_STEP_ERROR
    flume = gsw.SaintVenant(splines(100, end=10))
    dam = {"eta": lambda x: np.where(x < 5, 1.0, low), "q": 0}
    long, short = run(flume, dam, 0.6, **options), run(flume, dam, 0.6, gsw.RK4())
    assert np.abs(long.final.depth(10 * X) - short.final.depth(10 * X)).mean() < 2e-3


def test_long_steps_return_once_a_dry_river_has_filled():  # RECOVERY
    long, short = (
        run(river(), {"eta": -99, "q": 0}, 48 * HOUR, m) for m in (gsw.Rosenbrock(), gsw.RK4())
    )
    assert long.final.depth(5e3) == pytest.approx((0.03 / np.sqrt(5e-4)) ** 0.6, abs=1e-4)
    assert long.steps < short.steps / 4


@pytest.mark.slow
def test_a_run_with_a_tracer_resumes_bit_for_bit():
    def stop(state):
        if state.time > 22 * HOUR:
            raise KeyboardInterrupt

    def recorders():
        return [gsw.Gauges([2e3], every=900.0), gsw.HighWater()]

    law = valley(Dyed, (gsw.Discharge(FLOOD), gsw.Outside(m=1.0)))
    simulation = gsw.Simulation(law, gsw.Rosenbrock())
    start = gsw.steady_state(law)
    whole = simulation.run(start, 30 * HOUR, callbacks=recorders())
    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run(start, 30 * HOUR, callbacks=[*recorders(), stop])
    caught.value.solution.save("cut.nc")
    resumed = simulation.resume(gsw.Solution.load("cut.nc"))
    assert resumed.final == whole.final
    assert np.array_equal(resumed.high_water.level, whole.high_water.level)
    assert np.array_equal(resumed.gauges[0]["m"], whole.gauges[0]["m"])


def test_a_condition_that_calls_steady_state_fires_as_that_does():
    initial, is_steady = {"eta": lambda x: 2 - 5e-4 * x, "q": 1}, gsw.SteadyState()
    bare = run(river(), initial, 1e9, until=gsw.SteadyState())
    wrapped = run(river(), initial, 1e9, until=lambda state: is_steady(state) or state.time > 5e8)
    assert wrapped.final == bare.final and bare.final.time < 1e8


@pytest.mark.slow
@pytest.mark.parametrize("control", [{}, {"tolerance": 0.01}, {"dt": 1800.0}], ids=str)
def test_a_subclass_that_only_calls_its_base_takes_the_same_steps(control):
    class Same(gsw.Rosenbrock):
        def step(self, rhs, t, y, dt):
            return super().step(rhs, t, y, dt)

    law = valley()
    start = gsw.steady_state(law, check=False)
    base, own = (
        run(law, start, 30 * HOUR, method, callbacks=[gsw.Gauges([2e3], 900)], **control)
        for method in (gsw.Rosenbrock(), Same())
    )
    assert own.steps == base.steps
    assert own.gauges[0]["eta"] == pytest.approx(base.gauges[0]["eta"], abs=1e-7)


@pytest.mark.slow
def test_a_subclass_has_the_last_word_on_an_adaptive_step():
    class Capped(gsw.Rosenbrock):
        def step(self, rhs, t, y, dt):
            return np.minimum(super().step(rhs, t, y, dt), 0.5)

    gauges = gsw.Gauges([0.5], every=0.1)
    run(Fisher(splines(8, periodic=True)), {"u": 0.1}, 9.0, Capped(), callbacks=[gauges])
    assert gauges["u"].max() == pytest.approx(0.5, abs=1e-12)


def test_a_run_ends_once_it_is_steady():
    initial = {"eta": lambda x: 2 - 5e-4 * x, "q": 1}
    final = run(river(), initial, 1e9, until=gsw.SteadyState()).final
    assert final.time < 1e8
    assert final.depth(5e3) == pytest.approx((0.03 / np.sqrt(5e-4)) ** 0.6, abs=1e-5)


@pytest.mark.parametrize(
    ("t_end", "options", "count"), [(1e8, {}, 1), (1e4, {}, 0), (1e8, {"progress": False}, 0)]
)
def test_a_very_long_explicit_run_tells_a_terminal_of_it(monkeypatch, t_end, options, count):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    law = river()
    run(law, gsw.steady_state(law), t_end, gsw.RK4(), until=lambda s: s.time > 9e3, **options)
    assert terminal.getvalue().count("Rosenbrock") == count


class Wide(Dyed):
    @gsw.traceable
    def flux(self, w):
        return [*gsw.SaintVenant.flux(self, w), w.q * w.m / (w.eta - w.bed)]


@pytest.mark.parametrize("background", [0.0, 290.0])
def test_a_tracer_is_as_accurate_on_any_background(background):
    depth = (0.03 / np.sqrt(5e-4)) ** 0.6
    inlet = gsw.Discharge(1.0), gsw.Outside(m=background * depth)
    ends = {"left": inlet, "right": gsw.NormalDepth(), "friction": gsw.Manning(0.03)}
    law = Wide(splines(200, end=1e4), lambda x: -5e-4 * x, **ends)
    patch = lambda x: background * depth + np.exp(-(((x - 2e3) / 500) ** 2))  # noqa: E731
    final = run(law, {"eta": lambda x: depth - 5e-4 * x, "q": 1, "m": patch}, 6e3 * depth).final
    assert final["m"](8e3) - background * depth == pytest.approx(1.0, abs=0.01)


def test_an_even_tracer_does_not_shorten_the_steps():  # EVEN
    even = Wide(splines(20, end=1e3), -5.0, left=gsw.Open(), friction=gsw.Manning(0.03))
    tilted = {"eta": lambda x: 1e-5 * x, "q": 0, "m": lambda x: 35 * (5 + 1e-5 * x)}
    assert run(even, tilted, 1e5, tolerance=1e-3).steps < 100


def test_a_small_spike_beside_a_large_flood_is_followed():  # MISSED
    times = HOUR * np.array([0, 10, 10.1, 10.2, 30, 40, 48])
    law = river(gsw.Tabulated(times, [1, 1, 1.05, 1, 1, 11, 1]))
    inlet = gsw.Gauges([0.0], times=[10.1 * HOUR])
    run(law, gsw.steady_state(law), 48 * HOUR, callbacks=[inlet])
    assert inlet["q"].item() == pytest.approx(1.05, abs=0.005)


def test_a_bore_costs_no_more_steps_than_with_rk4():  # IMPLICIT_COST_RATIO
    flume = gsw.SaintVenant(splines(100, end=10))
    dam = {"eta": lambda x: np.where(x < 5, 1.0, 0.5), "q": 0}
    assert run(flume, dam, 0.6).steps < 1.1 * run(flume, dam, 0.6, gsw.RK4()).steps


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
def test_the_flood_of_the_garonne_takes_a_few_hundred_steps():  # REACH
    folder = DATA / "garonne"
    survey = gsw.Survey.from_file(folder / "sections.csv", banks=folder / "banks.csv")
    inflow = gsw.Tabulated.from_file(folder / "boundary.csv", x="time_s", y="inflow")
    rating = gsw.Tabulated.from_file(folder / "rating.csv", x="level", y="discharge")
    ends = {"left": gsw.Discharge(inflow), "right": gsw.Rating(rating)}
    law = gsw.SaintVenant(splines(164, end=survey.bed.x[-1]), section=survey, **ends)
    start = gsw.steady_state(law, check=False)
    long, short = (
        run(law, start, inflow.x[-1], method, callbacks=[gsw.HighWater()])
        for method in (gsw.Rosenbrock(), gsw.RK4())
    )
    assert long.steps < 320
    assert long.high_water.level == pytest.approx(short.high_water.level, abs=1e-3)


def test_any_other_law_is_as_accurate_on_a_background():  # BACKGROUND
    heat = law_of(lambda w: [-w.c_x], "c", speed=lambda w: 0.0)(splines(20, periodic=True))
    final = run(heat, {"c": lambda x: 300 + 0.01 * np.cos(2 * np.pi * x)}, 0.05).final
    assert final["c"](0.0) - 300 == pytest.approx(0.01 * np.exp(-0.2 * np.pi**2), rel=0.02)


def test_a_second_try_takes_the_jacobian_of_the_first():
    class Counting(gsw.SaintVenant):
        def jacobian(self, t, y):
            times.append(t)
            return super().jacobian(t, y)

    times = []
    inflow = gsw.Discharge(lambda t: np.sin(t / 300) ** 8)
    channel = Counting(splines(100, end=1e3), -2.0, left=inflow, right=gsw.Level(0.0))
    simulation = gsw.Simulation(channel, gsw.Rosenbrock())
    assert simulation.run({"eta": 0, "q": 0}, 1500.0, tolerance=1e-3).steps == len(times)


DAY = gsw.Tabulated(HOUR * np.array([0, 2, 8, 16, 24]), [30, 30, 150, 30, 30])


@pytest.mark.slow
@pytest.mark.parametrize("section", [None, gsw.Trapezoid(22.0, 2.0)])
def test_long_steps_go_on_over_a_weir(section):  # ROUGH_COST_RATIO
    x = np.array([0, 9990, 10_000, 10_300, 10_310, 20_000])
    bed = gsw.Tabulated(x, 8 - 4e-4 * x + [0, 0, 3, 3, 0, 0])
    ends = {"left": gsw.Discharge(DAY if section else DAY / 25), "right": gsw.NormalDepth(4e-4)}
    law = gsw.SaintVenant(
        splines(60, end=2e4), bed, section=section, friction=gsw.Manning(0.03), **ends
    )
    with warnings.catch_warnings(action="ignore", category=gsw.ResolutionWarning):
        start = gsw.steady_state(law, check=False)
        long, short = (
            run(law, start, 24 * HOUR, m, callbacks=[gsw.HighWater()]) for m in (None, gsw.RK4())
        )
    assert long.steps < short.steps / 5
    assert long.high_water.level == pytest.approx(short.high_water.level, abs=5e-3)
    assert abs(long.volume_balance().error).max() < 1e-12 * long.volume_balance().left[-1]


@pytest.mark.filterwarnings("ignore:The mesh loses a crest")
def test_a_loose_tolerance_invents_no_flow_behind_a_weir():
    x = np.array([0, 2700, 2850, 3150, 3300, 6000])
    bed = gsw.Tabulated(x, -3e-4 * x + [0, 0, 2.5, 2.5, 0, 0])
    inflow = gsw.Tabulated(HOUR * np.array([0, 3, 9, 21, 23, 30]), [0.13, 0.13, 0, 0, 0.13, 0.04])
    ends = {"left": gsw.Discharge(inflow), "right": gsw.NormalDepth(3e-4)}
    law = gsw.SaintVenant(splines(40, end=6e3), bed, friction=gsw.Manning(0.03), **ends)
    marks = gsw.HighWater([700.0, 2200.0])
    run(law, gsw.steady_state(law, check=False), 30 * HOUR, tolerance=0.03, callbacks=[marks])
    assert abs(marks.to_dataframe().iloc[:, 4]).max() == pytest.approx(0.13, rel=0.03)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
@pytest.mark.parametrize("seed", range(24))
def test_long_steps_over_ground_that_wets_and_dries_agree_with_explicit_ones(seed):
    rng = np.random.default_rng(seed)
    length, fall = rng.choice([300, 3000, 10_000]), rng.choice([2.0, 5.0])
    x = np.linspace(0, length, 21)
    bed = gsw.Tabulated(
        x, fall * (0.5 - x / length) + rng.choice([0, 0.05, 0.2]) * rng.normal(size=21)
    )
    section = gsw.Trapezoid(5.0, 2.0) if seed % 2 else None
    flood = gsw.Tabulated(
        HOUR * np.array([0, 1, 2, 4, 6]), np.array([0, 0, 1, 0, 0]) * (8 if section else 1)
    )
    tide = gsw.Level(lambda t: 0.6 * np.sin(t / 7000) ** 3)
    left = gsw.Discharge(flood) if seed % 3 else None
    law = gsw.SaintVenant(
        splines(40, end=length),
        bed,
        section=section,
        friction=gsw.Manning(0.03),
        left=left,
        right=tide,
    )
    gauges = [gsw.Gauges(x[1::2], every=600.0) for _ in range(2)]
    tolerance = 0.01 if seed % 4 == 3 else None
    long = run(law, {"eta": 0, "q": 0}, 6 * HOUR, callbacks=gauges[:1], tolerance=tolerance)
    run(law, {"eta": 0, "q": 0}, 6 * HOUR, gsw.RK4(), callbacks=gauges[1:])
    assert gauges[0]["eta"] == pytest.approx(gauges[1]["eta"], abs=0.02)
    assert abs(long.volume_balance().error).max() < 1e-10 * long.volume_balance().volume.max()
