"""A run that cannot go on says why, and keeps what it has."""

import pickle

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, STILL, basin, hump, law_of, splines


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


def two_layers(w):
    upper, lower = w.h1 + w.h2, 0.98 * w.h1 + w.h2
    return [w.h1 * w.u1, w.u1**2 / 2 + upper, w.h2 * w.u2, w.u2**2 / 2 + lower]


@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock()], ids=str)
@pytest.mark.filterwarnings("always")
def test_sheared_layers_are_told_of_their_complex_speeds(method, recwarn):
    kind = law_of(two_layers, ["h1", "u1", "h2", "u2"], speed=lambda w: 2.0)
    kind.positive = gsw.traceable(lambda self, w: {"h1": w.h1, "h2": w.h2})
    initial = {"h1": lambda x: 1 + hump(x) / 10, "u1": 0.4, "h2": 1.0, "u2": -0.4}
    simulation = gsw.Simulation(kind(splines(periodic=True)), method)
    with pytest.raises(gsw.SimulationError, match="speeds are complex") as error:
        simulation.run(initial, 20.0)
    assert "smaller steps" not in str(error.value)
    assert all("speeds are complex" in str(warning.message) for warning in recwarn)


def test_ripples_from_complex_speeds_are_not_blamed_on_the_mesh():
    elliptic = law_of(lambda w: [w.v, -w.u], "uv")(splines(periodic=True))
    with pytest.warns(gsw.StabilityWarning, match=r"complex near x = .*0 ± 1i") as caught:
        gsw.Simulation(elliptic, gsw.RK4()).run({"u": hump, "v": 0.0}, 0.3)
    assert len(caught) == 1


def test_an_unstable_step_of_an_own_rhs_is_told_however_short_the_run():
    class Stiff(gsw.SpatialOperator):
        fields = ("u",)

        def rhs(self, t, y):
            return -100 * y

        def wave_speeds(self, t, y):
            return 0.0

    with pytest.warns(gsw.StabilityWarning, match="past the stability limit"):
        gsw.Simulation(Stiff(splines(4)), gsw.RK4()).run({"u": 1.0}, 0.2, dt=0.05)
