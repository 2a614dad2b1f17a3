"""Inputs that fall between the steps or the quadrature points."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import run_channel, splines
from tests.water.surveys import POND, REST


@pytest.mark.parametrize("start", [600, 645, 660])
@pytest.mark.parametrize("control", [{}, {"dt": 70}, {"tolerance": 1e-3}])
def test_a_short_flood_delivers_its_volume(start, control):
    flood = gsw.Tabulated([0, start, start + 30, start + 60, 3000], [0, 0, 1, 0, 0])
    simulation = gsw.Simulation(
        gsw.SaintVenant(POND, -2.0, left=gsw.Discharge(flood)), gsw.DOP853()
    )
    assert simulation.run(REST, 3000, **control).volume_balance().left[-1] == pytest.approx(
        30, rel=1e-9
    )


def test_a_dense_record_delivers_its_volume_and_costs_no_steps():
    t = np.arange(30_001.0)
    q = 0.01 * np.random.default_rng(0).random(t.size) + np.exp(-(((t - 645) / 20) ** 2))
    dense, steady = (
        run_channel(POND, REST, 3e4, -2.0, left=gsw.Discharge(d))
        for d in (gsw.Tabulated(t, q), 0.005)
    )
    assert dense.volume_balance().left[-1] == pytest.approx(q.sum() - (q[0] + q[-1]) / 2, rel=1e-9)
    assert dense.steps < 1.5 * steady.steps


@pytest.mark.parametrize("start", [600, 645, 660])
@pytest.mark.parametrize("where", ["forcing", "left"])
@pytest.mark.slow
def test_a_function_that_the_steps_miss_gets_a_warning_whose_remedy_works(start, where):
    def shower(t):
        return 1e-4 * (start <= t < start + 60)

    given = {
        "forcing": lambda x, t: (shower(t), 0),
        "left": gsw.Discharge(lambda t: 2e4 * shower(t)),
    }
    simulation = gsw.Simulation(gsw.SaintVenant(POND, -2.0, **{where: given[where]}), gsw.RK4())
    with pytest.warns(gsw.ResolutionWarning, match="max_dt="):
        simulation.run(REST, 3000)
    volumes = simulation.run(REST, 3000, max_dt=1.0).volume_balance().volume
    assert np.diff(volumes) == pytest.approx(120, rel=0.01)


@pytest.mark.parametrize("place", [2510, 2537, 2550])
def test_a_source_that_the_mesh_misses_gets_a_warning(place):
    with pytest.warns(
        gsw.ResolutionWarning, match="Near x = 2500 the mesh does not resolve the forcing"
    ):
        run_channel(
            splines(50, 3, 0, 5000),
            REST,
            600,
            -2.0,
            forcing=lambda x, t: (0.005 * (abs(x - place) < 10), 0),
        )


def test_data_and_roughness_that_the_mesh_misses_get_a_warning():
    def spike(x):
        return 0.02 + 0.1 * (abs(x - 2537) < 5)

    for initial, n in (({"eta": spike, "q": 0}, 0.02), (REST, spike)):
        with pytest.warns(gsw.ResolutionWarning, match="misses .* at x = 253"):
            run_channel(splines(50, 3, 0, 5000), initial, 1, -2.0, friction=gsw.Manning(n))
