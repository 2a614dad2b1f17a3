import io
import pickle
import sys
import tracemalloc

import numpy as np
import pytest

import galerkin_sw as gsw
from galerkin_sw.simulation import progress
from tests.helpers import HUMP, X, basin, hump, python, splines

STILL = {"eta": 0.0, "u": 0.0}


@pytest.mark.parametrize("count", [65, 70, 93, 1000, 4999])
@pytest.mark.parametrize("start", [0.0, 265.05, 1e6])
def test_round_off_never_adds_a_step(count, start):
    solution = basin().run(STILL, start + 1, t_start=start, dt=1 / count)
    assert (solution.steps, solution.final.time) == (count, start + 1)


@pytest.mark.parametrize(
    "control", [{}, {"dt": 0.007}, {"steps": 50}, {"cfl": 0.5}, {"tolerance": 1e-9}]
)
def test_output_times_are_hit_exactly(control):
    simulation = basin(gsw.DOP853())
    solution = simulation.run(HUMP, 0.4, save_at=[0.3, 0.1, 0.1, 0.0, 0.4], **control)
    assert solution.times.tolist() == [0, 0.1, 0.3, 0.4]
    direct = simulation.run(HUMP, 0.3, steps=100).final
    assert solution.at(0.3)["eta"](X) == pytest.approx(direct["eta"](X), abs=1e-6)


def test_a_fixed_step_is_honoured_and_callbacks_see_every_state():
    seen = []
    basin().run(HUMP, 0.025, dt=0.01, callbacks=[lambda state: seen.append(state.time)])
    assert seen == [0, 0.01, 0.02, 0.025]


def test_a_state_carries_its_time_to_this_space_or_another():
    whole = basin().run(HUMP, 0.25, dt=1 / 128, save_at=[0.125])
    assert basin().run(whole[1], 0.25, dt=1 / 128).final == whole.final
    finer = gsw.Simulation(gsw.ShallowWater(splines(80, 5)), gsw.RK4()).run(whole[1], 0.25)
    assert finer.final["eta"](X) == pytest.approx(whole.final["eta"](X), abs=2e-5)
    assert len(basin().run(whole.final, 0.25)) == 1


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize(
    "density", [1.0, lambda x: 1 + 30 * x, lambda x: 1 / (0.02 + abs(x - 0.4))]
)
def test_the_automatic_step_is_close_to_the_limit(family, density):
    operator = gsw.ShallowWater(family(gsw.graded_mesh(40, density)))
    solution = gsw.Simulation(operator, gsw.RK4()).run(STILL, 1.0)
    assert 0.85 < abs(gsw.spectrum(operator)[-1]) / solution.steps / np.sqrt(8) <= 0.9


def test_a_single_linear_cell_has_an_automatic_step():
    assert gsw.Simulation(gsw.ShallowWater(splines(1, 1)), gsw.RK4()).run(STILL, 10.0).steps == 4


def test_the_automatic_step_follows_the_waves():
    def rain(x, t):
        return 80.0, 0.0

    times = []
    basin(forcing=rain).run(STILL, 1.0, callbacks=[lambda state: times.append(state.time)])
    assert (times[1] - times[0]) / (times[-1] - times[-2]) == pytest.approx(9, rel=0.05)


def test_memory_does_not_grow_with_the_steps():
    def peak(steps):
        tracemalloc.start()
        simulation.run(STILL, 1.0, steps=steps)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    simulation = basin()
    peak(100)
    assert peak(5000) < peak(100) + 10_000


@pytest.mark.parametrize(
    ("initial", "options", "message"),
    [
        ({"eta": 0}, {}, r"\['eta', 'u'\]"),
        ({**STILL, "q": 0}, {}, "'q'"),
        ([0, 0], {}, "dict"),
        ({"eta": np.inf, "u": 0}, {}, "initial eta"),
        ({"eta": -1, "u": 0}, {}, "depth is 0"),
        ({"eta": lambda x: -1.001 * x, "u": 0}, {}, "depth is -0.001 at x = 1"),
        (STILL, {"dt": 0.1, "steps": 3}, "at most one"),
        (STILL, {"dt": 0}, "positive"),
        (STILL, {"dt": 1e-30}, "too small"),
        (STILL, {"steps": 2.5}, "integer"),
        (STILL, {"cfl": -1}, "positive"),
        (STILL, {"cfl": 1e-12}, "over 1e"),
        (STILL, {"tolerance": 1e-6}, "DOP853"),
        (STILL, {"t_start": 2}, "before the start"),
        (STILL, {"save_at": [2]}, "outside"),
        (STILL, {"callbacks": [3]}, "callback"),
    ],
)
def test_bad_runs(initial, options, message):
    with pytest.raises(gsw.InputError, match=message):
        basin().run(initial, 1.0, **options)


def test_parts_and_look_ups_are_checked():
    with pytest.raises(gsw.InputError, match="the class RK4 itself"):
        gsw.Simulation(gsw.ShallowWater(splines()), gsw.RK4)
    solution = basin().run(STILL, 0.1)
    assert "q" not in solution.final
    for look_up in (
        lambda: solution.final["q"],
        lambda: solution["eta"],
        lambda: solution.at(0.05),
    ):
        with pytest.raises(gsw.InputError):
            look_up()


def test_a_velocity_at_the_wall_gets_a_warning():
    with pytest.warns(gsw.GalerkinWarning, match="at the wall x = 1"):
        state = gsw.ShallowWater(splines()).project({"eta": 0, "u": lambda x: 0.1 * x})
    assert state["u"](1.0) == 0


@pytest.mark.parametrize("control", [{"dt": 0.03}, {"cfl": 1.5}])
def test_an_unstable_step_is_warned_of_tried_and_explained(control):
    with (
        pytest.warns(gsw.StabilityWarning) as warnings,
        pytest.raises(gsw.SimulationError, match=r"after t = .* x = .*stability limit") as caught,
    ):
        basin().run(HUMP, 5.0, save_at=[0.03], **control)
    solution = pickle.loads(pickle.dumps(caught.value)).solution
    assert len(warnings) == 1
    assert solution.times[1] == 0.03 < solution.final.time
    assert solution.final.depth(np.array([0.0, 1.0])).min() > 0


@pytest.mark.parametrize("control", [{}, {"dt": 0.001}, {"tolerance": 1e-8}])
def test_drying_out_stops_the_run(control):
    simulation = basin(gsw.DOP853(), forcing=lambda x, t: (-2.0, 0.0))
    with pytest.raises(gsw.SimulationError, match=r"depth is .* at x = .*dry") as caught:
        simulation.run(STILL, 1.0, **control)
    assert 0.49 < caught.value.solution.final.time <= 0.5


def test_a_forcing_that_turns_nan_keeps_the_run_so_far():
    with pytest.raises(gsw.SimulationError, match="forcing of eta") as caught:
        basin(forcing=lambda x, t: (np.nan if t > 0.2 else 0, 0)).run(HUMP, 1.0)
    assert 0.18 < caught.value.solution.final.time <= 0.2


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interrupted_run_is_kept_and_can_be_resumed(kind):
    def interrupt(state):
        if state.time > 0.2:
            raise kind

    with pytest.raises(kind) as caught:
        basin().run(HUMP, 0.5, save_at=[0.1, 0.4], callbacks=[interrupt])
    whole = basin().run(HUMP, 0.5, save_at=[0.1, 0.4])
    resumed = basin().resume(caught.value.solution)
    assert (list(resumed), resumed.steps) == (list(whole), whole.steps)
    with pytest.raises(gsw.InputError, match="another set-up"):
        basin(gsw.ShuOsher()).resume(caught.value.solution)


@pytest.mark.parametrize(
    ("terminal", "delay", "wanted", "shown"),
    [
        (True, 0, None, True),
        (True, 60, None, False),
        (False, 0, None, False),
        (False, 60, True, True),
        (True, 0, False, False),
    ],
)
def test_the_bar_shows_on_long_runs_in_a_terminal(monkeypatch, terminal, delay, wanted, shown):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "DELAY", delay)
    basin().run({"eta": hump, "u": 0}, 0.1, progress=wanted)
    assert "100%" in stream.getvalue() if shown else not stream.getvalue()


def test_the_import_is_light():
    code = "import sys, galerkin_sw; print({'matplotlib', 'sympy', 'numba'} & set(sys.modules))"
    assert python(code).strip() == "set()"


def test_a_run_ends_on_a_condition():
    gauges = gsw.Gauges([0.5])
    solution = basin().run(
        HUMP,
        9.0,
        save_at=[0.01, 5],
        callbacks=[gauges],
        until=lambda state: state["eta"](0.5) < 0.01,
    )
    assert gauges["eta"][-1] < 0.01 <= gauges["eta"][-2]
    assert solution.times.tolist() == [0, 0.01, gauges.times[-1]]
    assert basin().resume(solution) is solution


def test_a_run_ends_when_it_is_steady_or_says_that_it_is_not():
    ends = {"left": gsw.Discharge(1), "right": gsw.NormalDepth(), "friction": gsw.Manning(0.03)}
    river = gsw.Simulation(
        gsw.SaintVenant(splines(20, 3, 0, 2000), lambda x: -x / 1000, **ends), gsw.RK4()
    )
    initial = {"eta": lambda x: 0.5 - x / 1000, "q": 0}
    final = river.run(initial, 1e6, until=gsw.SteadyState()).final
    assert final.time < 5e4 and final.depth(2000 * X) == pytest.approx(
        (0.03 / 0.001**0.5) ** 0.6, rel=1e-6
    )
    with pytest.warns(gsw.GalerkinWarning, match="before it was steady"):
        river.run(initial, 500, until=gsw.SteadyState())
