"""How far a run moves on halved cells, against its true error."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import Advection, splines


def wave(x):
    return np.sin(2 * np.pi * x)


@pytest.mark.parametrize("options", [{"cfl": 0.2}, {"dt": 0.01}, {"steps": 100}])
def test_it_is_nearly_the_true_error_of_a_smooth_wave(options):
    simulation = gsw.Simulation(Advection(splines(8, periodic=True)), gsw.RK4())
    error = gsw.mesh_error(simulation, {"u": wave}, 1.0, **options)
    true = max(
        gsw.error_norm(state["u"], lambda x, t=state.time: wave(x - t), "Linf")
        for state in error.solution
    )
    assert error["u"] == pytest.approx(true, rel=0.15)
    assert error.finer.final.space.cells == 16 == 2 * simulation.operator.space.cells


@pytest.mark.slow
def test_it_finds_a_flood_that_has_passed_by_the_end():  # LOOKS
    survey = gsw.Trapezoid(gsw.Tabulated([0, 1400, 1500, 1600, 3000], [30, 30, 14, 30, 30]))
    inflow = gsw.Discharge(gsw.Tabulated([0, 1e4, 2e4, 4e4], [5, 60, 5, 5]))
    options = {"section": survey, "friction": gsw.Manning(0.03), "right": gsw.NormalDepth()}
    river = gsw.SaintVenant(splines(30, end=3e3), lambda x: -5e-4 * x, left=inflow, **options)
    marks, simulation = gsw.HighWater(), gsw.Simulation(river, gsw.Rosenbrock())
    start = gsw.steady_state(river, check=False)
    with pytest.warns(gsw.ResolutionWarning, match="section changes much within a cell"):
        error = gsw.mesh_error(simulation, start, 4e4, callbacks=[marks])
    assert error.x["eta"] == pytest.approx(1500, abs=200)
    assert error.time["eta"] == pytest.approx(1.1e4, abs=2e3)
    assert f"eta moves by up to {error['eta']:.2g} m, at x = " in str(error)
    assert error.solution.high_water is not None and error.finer.high_water is None


def test_bad_input():
    law = Advection(splines(8, periodic=True))
    with pytest.raises(gsw.InputError, match="Simulation"):
        gsw.mesh_error(law, {"u": wave}, 1.0)
    error = gsw.mesh_error(gsw.Simulation(law, gsw.RK4()), {"u": wave}, 0.1)
    with pytest.raises(KeyError, match="u"):
        error["eta"]


@pytest.mark.slow
def test_a_short_event_is_seen_however_long_the_run():
    ends = {"left": gsw.Open(lambda t: 0.01 * np.exp(-25 * (t - 1) ** 2)), "right": gsw.Open()}
    simulation = gsw.Simulation(gsw.SaintVenant(splines(16), -1.0, gravity=1, **ends), gsw.RK4())
    short, long = (gsw.mesh_error(simulation, {"eta": 0, "q": 0}, end)["eta"] for end in (3, 130))
    assert long == pytest.approx(short, rel=0.3)
