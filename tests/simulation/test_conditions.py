"""Runs that end on a condition."""

import itertools

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, X, basin, reactions, splines
from tests.simulation.laws import river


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


METHODS = [
    (gsw.RK4(), {}),
    (gsw.Rosenbrock(), {}),
    (gsw.Rosenbrock(), {"dt": 3e3}),
    (gsw.DOP853(), {"tolerance": 1e-4}),
    (gsw.GaussLegendre(2), {"dt": 5e3}),
]


@pytest.mark.parametrize(("method", "control"), METHODS, ids=str)
def test_a_run_stops_within_the_step_and_so_do_its_records(method, control):
    law = river(gsw.Tabulated([0, 2e5], [1, 5]), cells=6)
    start, simulation = gsw.steady_state(law), gsw.Simulation(law, method)
    recorders = [gsw.Gauges([5e3], every=100.0), gsw.Gauges([5e3]), gsw.HighWater([5e3])]
    solution = simulation.run(
        start, 2e5, until=lambda state: state.depth(5e3) >= 2, callbacks=recorders, **control
    )
    t = solution.final.time
    assert 2 <= solution.final.depth(5e3) < 2 + 1e-8
    assert gsw.Simulation(law, gsw.RK4()).run(start, t).final.depth(5e3) == pytest.approx(
        2, abs=1e-3
    )
    even, each, marks = recorders
    assert even.times == pytest.approx(np.arange(0, t, 100))
    assert each.times[-1] == t and each["depth"][-1] == pytest.approx(2)
    assert (marks.time[0], marks.level[0]) == pytest.approx((t, solution.final["eta"](5e3)))
    assert solution.volume_balance().left[-1] == pytest.approx(t + 1e-5 * t**2, rel=1e-5)


def test_a_condition_that_holds_only_within_a_long_step():  # WITHIN_A_LONG_STEP
    law = reactions(lambda w: [1 - w.t], "u", speed=100.0)
    simulation = gsw.Simulation(law, gsw.Rosenbrock())
    final = simulation.run({"u": 0}, 4.0, dt=2.0, until=lambda s: s["u"](0.5) > 0.48).final
    assert final.time == pytest.approx(0.8)


@pytest.mark.parametrize("reads_the_gauges", [True, False])
def test_a_condition_with_a_memory_ends_a_step(reads_the_gauges):
    gauges = gsw.Gauges([0.5])
    calls = itertools.count()

    def until(_):
        return gauges.times.size > 3 if reads_the_gauges else next(calls) >= 3

    solution = basin().run(HUMP, 1.0, dt=0.01, until=until, callbacks=[gauges])
    assert solution.final.time == pytest.approx(0.03)


@pytest.mark.parametrize("method", [gsw.DOP853(), gsw.GaussLegendre(3)], ids=str)
def test_a_peak_within_a_wide_adaptive_step(method):  # FEW_STEPS
    simulation = gsw.Simulation(reactions(lambda w: [np.cos(w.t)], "u"), method)
    final = simulation.run({"u": 0}, 20.0, tolerance=1e-6, until=lambda s: s["u"](0) >= 0.99).final
    assert final.time == pytest.approx(np.arcsin(0.99), abs=1e-4)
