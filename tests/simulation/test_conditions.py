"""Runs that end on a condition."""

import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, X, basin, splines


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
