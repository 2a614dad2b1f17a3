"""Steady states, against closed forms and a standard-step calculation."""

import re

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import X, law_of, splines
from tests.simulation.laws import Fisher, river
from tests.water.references import G
from tests.water.valleys import noisy_survey, standard_step


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("scale", [1e-3, 1.0])
def test_uniform_flow_at_the_time_that_is_asked_for(way, scale):
    inflow = gsw.Discharge(gsw.Tabulated([0, 10], way * scale * np.array([1, 3])))
    left, right = (inflow, gsw.NormalDepth())[::way]
    options = {"left": left, "right": right, "friction": gsw.Manning(0.03)}
    channel = gsw.SaintVenant(splines(20, end=1e4 * scale), lambda x: -way * 5e-4 * x, **options)
    state = gsw.steady_state(channel, t=5.0)
    assert state.time == 5.0
    assert state.depth(1e4 * scale * X) == pytest.approx(
        (0.06 * scale / 5e-4**0.5) ** 0.6, rel=1e-7
    )


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 24))]
)
@pytest.mark.slow
def test_noisy_compound_sections(seed):
    survey = noisy_survey(seed)
    discharge, depth = [(400.0, 4.6), (40.0, 1.7), (150.0, 3.2)][seed % 3]
    outlet = survey.bed.y[-1] + depth
    ends = {"left": gsw.Discharge(discharge), "right": gsw.Level(outlet)}
    state = gsw.steady_state(gsw.SaintVenant(splines(40, end=4e3), section=survey, **ends))
    x, levels = standard_step(survey, discharge, outlet)
    assert state["eta"](x) == pytest.approx(levels, abs=0.01)


def test_the_flow_between_two_levels():
    state = gsw.steady_state(river(left=gsw.Level(2.0), right=gsw.Level(-3.0)))
    assert state["q"](5e3) == pytest.approx(2 ** (5 / 3) * np.sqrt(5e-4) / 0.03, rel=1e-7)


def test_a_choked_flume():
    throat = gsw.Trapezoid(lambda x: 2 - np.exp(-((x - 5) ** 2)))
    ends = {"left": gsw.Discharge(1.0), "right": gsw.Level(-1.0)}
    state = gsw.steady_state(gsw.SaintVenant(splines(60, end=10), section=throat, **ends))
    head = state["eta"](1.0) + state.velocity(1.0) ** 2 / (2 * G)
    assert np.sqrt(G * (2 * head / 3) ** 3) == pytest.approx(1.0, rel=2e-3)


@pytest.mark.slow
def test_a_standing_jump():
    ends = {"left": gsw.Discharge(0.18), "right": gsw.Level(0.33)}
    bump = lambda x: np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)  # noqa: E731
    state = gsw.steady_state(gsw.SaintVenant(splines(100, end=25), bump, **ends))
    assert state.depth([5.0, 20.0]) == pytest.approx([0.4137, 0.33], abs=2e-3)  # from SWASHES
    assert state["q"]([5.0, 20.0]) == pytest.approx(0.18, rel=1e-3)


def test_the_sea_does_not_reach_behind_a_dike():
    dike = gsw.Tabulated([0, 40, 50, 60, 100], [-2, -1, 3, -1, -1])
    state = gsw.steady_state(gsw.SaintVenant(splines(40, end=100), dike, left=gsw.Level(1.0)))
    assert state["eta"](20.0) == pytest.approx(1.0)
    assert not state.wet(80.0)


def test_a_lake_keeps_the_water_of_its_guess():
    lake = gsw.SaintVenant(splines(20), -1.0)
    assert gsw.steady_state(lake, guess={"eta": lambda x: 0.2 * x * x, "q": 0})["eta"](
        X
    ) == pytest.approx(0.2 / 3, abs=1e-8)
    with pytest.raises(gsw.InputError, match="how much water"):
        gsw.steady_state(lake)


def test_any_law_with_a_guess():
    law = Fisher(splines(40, periodic=True))
    state = gsw.steady_state(law, np.pi / 6, {"u": lambda x: 1 + 0.5 * np.sin(2 * np.pi * x)})
    assert state["u"](X) == pytest.approx(0.5 + np.sqrt(0.55), abs=1e-9)
    with pytest.raises(gsw.InputError, match="give a guess"):
        gsw.steady_state(law)


@pytest.mark.slow
def test_a_basin_that_fills_has_no_steady_state():
    with pytest.raises(gsw.SimulationError, match="no steady state") as caught:
        gsw.steady_state(river(cells=6, right=gsw.Wall()))
    assert caught.value.state.depth(1e4) > 5


def test_a_pool_between_two_discharges_keeps_its_water():
    ends = {"left": gsw.Discharge(1), "right": gsw.Discharge(1), "friction": gsw.Manning(0.03)}
    pool = gsw.SaintVenant(splines(20, end=1e3), -2.0, **ends)
    guess = {"eta": lambda x: 0.3 * np.exp(-(((x - 500) / 100) ** 2)), "q": 0}
    state = gsw.steady_state(pool, guess=guess)
    assert state["eta"].integral() == pytest.approx(30 * np.sqrt(np.pi), rel=1e-6)


@pytest.mark.parametrize("guess", [1e-4, 0.45])
def test_it_does_not_go_back_to_an_unstable_state(guess):  # OPPOSED
    class Logistic(gsw.Part):
        def source(self, w):
            return {"c": 100 * w.c * (1 - w.c)}

    law = law_of(lambda w: [w.c], "c")(splines(8, periodic=True), parts=[Logistic()])
    assert gsw.steady_state(law, guess={"c": guess})["c"](0.5) == pytest.approx(1.0)


@pytest.mark.slow
def test_a_trickle_into_a_closed_basin_is_not_steady():
    basin = gsw.SaintVenant(splines(6, end=1e3), -2.0, left=gsw.Discharge(1e-6))
    with pytest.raises(gsw.SimulationError, match="no steady state"):
        gsw.steady_state(basin, guess={"eta": 0, "q": 0})


def test_the_check_tells_the_size_and_the_place_of_a_shift():
    bed = gsw.Tabulated([0, 1100, 1200, 1300, 3000], [1.5, 0.95, 1.5, 0.85, 0])
    ends = {"left": gsw.Discharge(0.4), "right": gsw.NormalDepth(5e-4)}
    coarse = gsw.SaintVenant(splines(8, end=3e3), bed, friction=gsw.Manning(0.035), **ends)
    fine = coarse.with_space(splines(240, end=3e3))
    with pytest.warns(gsw.ResolutionWarning) as caught:
        level = gsw.steady_state(coarse)["eta"]
    told = re.search(r"moves by (\S+) m near x = ([\d.]+)", str(caught[-1].message))
    error = abs(level(3e3 * X) - gsw.steady_state(fine)["eta"](3e3 * X)).max()
    assert error / 4 < float(told[1]) < 1.5 * error
    assert float(told[2]) == pytest.approx(1200, abs=250)


@pytest.mark.parametrize("hook", ["before_step", "after_step"])
@pytest.mark.parametrize(("cap", "expected"), [(0.5, 0.5), (2.0, 1.0)])
def test_the_work_of_a_part_between_steps_counts(hook, cap, expected):
    def capping(self, t, y):
        np.minimum(y, cap, out=y)

    members = {"flux": lambda _, w: [0.0], "wave_speed": lambda _, w: 0.0}
    members |= {"source": lambda _, w: [1 - w.u], "decay_rate": lambda _, w: 1.0, "fields": ("u",)}
    part = type("Cap", (gsw.Part,), {hook: capping})()
    law = type("Relaxing", (gsw.BalanceLaw,), members)(splines(8, periodic=True), parts=[part])
    state = gsw.steady_state(law, guess={"u": 0.0})
    run = gsw.Simulation(law, gsw.RK4()).run(state, 1e-7).final
    assert run["u"](X) == pytest.approx(expected, abs=1e-6)
    assert state["u"](X) == pytest.approx(expected, abs=1e-6)


class Tank(gsw.BalanceLaw):
    fields = ("u",)

    def flux(self, w):
        return [0.0]

    def source(self, w):
        return [1 - w.u]

    def wave_speed(self, w):
        return 1.0


class Pump(gsw.Part):
    rate = 0.0

    def source(self, w):
        return {"u": self.rate}


class Switched(Pump):
    def before_step(self, t, y):
        self.rate = 2.0


class Controlled(Pump):
    def after_step(self, t, y):
        self.rate += 0.02 * (3 - y.mean())


@pytest.mark.parametrize("pump", [Switched, Controlled])
def test_a_hook_that_changes_the_equations_counts(pump):
    state = gsw.steady_state(Tank(splines(4, periodic=True), parts=[pump()]), guess={"u": 0.0})
    assert state["u"](0.5) == pytest.approx(3.0, abs=1e-5)


def test_a_hook_that_needs_the_length_of_a_step_is_refused():
    class Rain(gsw.Part):
        def before_step(self, t, y):
            self.start = t

        def after_step(self, t, y):
            y += t - self.start

    with pytest.raises(gsw.InputError, match="depends on the step's length"):
        gsw.steady_state(Tank(splines(4, periodic=True), parts=[Rain()]), guess={"u": 0.0})


@pytest.mark.parametrize("centre", [0.0, 0.03])
def test_a_soliton_is_steady_in_its_own_frame(centre):
    def soliton(x):
        return 0.5 / np.cosh((x - centre) / 2) ** 2

    kdv = law_of(lambda w: [3 * w.u**2 + w.u_xx - w.u], "u", speed=lambda w: abs(6 * w.u - 1))
    state = gsw.steady_state(kdv(splines(200, 3, -20, 20, periodic=True)), guess={"u": soliton})
    assert gsw.error_norm(state["u"], soliton, "Linf") < 1e-3
