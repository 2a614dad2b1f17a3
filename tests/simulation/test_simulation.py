import io
import sys
import tracemalloc

import numpy as np
import pytest

import galerkin_sw as gsw
from galerkin_sw.simulation import progress
from tests.helpers import HUMP, STILL, X, basin, hump, python, splines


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
