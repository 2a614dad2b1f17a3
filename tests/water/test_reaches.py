"""Steady flow over surveyed beds, against the backwater equation."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import splines
from tests.water.references import standard_step
from tests.water.surveys import Reach


def normal_depth(q, n, slope):
    return (n * q / np.sqrt(slope)) ** 0.6


def steady(bed, cells, q, n, outlet, initial):
    """Return the state at which a river settles. It warns, and so fails, if it does not."""
    river = gsw.SaintVenant(
        splines(cells, end=bed.x[-1]),
        bed,
        left=gsw.Discharge(q),
        right=outlet,
        friction=gsw.Manning(n),
    )
    simulation = gsw.Simulation(river, gsw.RK4())
    return simulation.run({"eta": initial, "q": q}, 3e5, until=gsw.SteadyState()).final


def slow_river(bed, cells):
    """Return the errors in level and in discharge along a river with a mean slope of 5e-4."""
    depth = normal_depth(0.4, 0.035, 5e-4)

    def initial(x):
        return np.maximum(depth - 5e-4 * x, bed(x)) + 0.3

    final = steady(bed, cells, 0.4, 0.035, gsw.NormalDepth(5e-4), initial)
    x, levels = standard_step(bed, 0.4, 0.035, bed.y[-1] + depth)
    return final["eta"](x) - levels, final["q"](x) / 0.4 - 1


def test_a_pool_and_a_riffle():
    x = np.arange(0, 2001, 250.0)
    bed = gsw.Tabulated(x, -5e-4 * x + [0, 0, 0, -0.3, 0.3, 0, 0, 0, 0])
    level_errors, q_errors = slow_river(bed, 8)
    assert np.abs(level_errors).max() < 0.03 and np.abs(q_errors).max() < 0.1
    level_errors, q_errors = slow_river(bed, 16)
    assert np.abs(level_errors).max() < 0.01 and np.abs(q_errors).max() < 0.03


@pytest.mark.parametrize("seed", [3, *(pytest.param(s, marks=pytest.mark.slow) for s in (0, 1, 2))])
def test_a_long_noisy_river_settles(seed):
    x, noise = np.arange(0, 20001, 250.0), np.random.default_rng(seed).normal(0, 0.25, 80)
    level_errors, q_errors = slow_river(gsw.Tabulated(x, -5e-4 * x + [*noise, 0]), 200)
    assert np.abs(level_errors).max() < 0.03 and np.abs(q_errors).max() < 0.04


@pytest.mark.filterwarnings("ignore:.*leave out viscosity=None")
@pytest.mark.parametrize("seed", [0, 3, 4])
def test_capturing_costs_a_rough_river_no_accuracy(seed):
    reach = Reach.random(seed)
    (settles, error), (_, pure) = reach.settle(2), reach.settle(2, viscosity=None)
    assert settles and error < pure + 0.005


@pytest.mark.slow
def test_a_sweep_of_surveyed_reaches():
    settles, errors = np.array([Reach.random(seed).settle(2) for seed in range(30)]).T
    assert settles.all() and np.median(errors) < 0.01


@pytest.mark.parametrize("error", [0.019, -0.019, 0.1])
def test_one_survey_point_does_not_set_the_normal_depth(error):
    x = np.arange(0, 2001, 20.0)
    bed = gsw.Tabulated(x, -1e-3 * x + error * (x == 2000))
    final = steady(bed, 20, 2, 0.03, gsw.NormalDepth(), lambda x: 1.5 - 1e-3 * x)
    assert final.depth(2000) == pytest.approx(normal_depth(2, 0.03, 1e-3), rel=0.02)


class Spy(gsw.End):
    """A wall that notes the slope which it is shown."""

    def flow(self, t, edge):
        SEEN.append(edge.bed_slope)
        return edge.depth, 0.0


SEEN = []
SURVEY = np.linspace(0, 2000, 41)
NOISY = gsw.Tabulated(SURVEY, -1e-3 * SURVEY + np.random.default_rng(0).normal(0, 0.1, 41))


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    ("bed", "slope", "tolerance"),
    [
        (lambda x: np.exp(-x / 1000), np.exp(-2) / 1000, 1e-3),
        (gsw.Tabulated(SURVEY, np.exp(-SURVEY / 1000)), np.exp(-2) / 1000, 0.03),
        (gsw.Tabulated([0, 1800, 2000], [9, 0.2, 0]), 1e-3, 1e-9),
        (gsw.Tabulated([0, 100, 200, 300, 1000, 2000], [5, 6, 4, 5, 1, 0]), 1e-3, 1e-9),
        (NOISY, 1e-3, 0.1),
        (gsw.Tabulated(SURVEY, NOISY.y * 0.2 + np.maximum(1200 - SURVEY, 0) / 300), 2e-4, 0.3),
        (lambda x: NOISY(x), 1e-3, 0.1),
    ],
)
def test_a_smooth_or_built_bed_keeps_its_slope_and_a_survey_gets_its_reach(
    bed, slope, tolerance, side
):
    if side == "left":
        is_table, given = isinstance(bed, gsw.Tabulated), bed
        bed = (
            gsw.Tabulated(2000 - bed.x[::-1], bed.y[::-1])
            if is_table
            else lambda x: given(2000 - x)
        )
    channel = gsw.SaintVenant(splines(20, end=2000), bed, compiled=False, **{side: Spy()})
    channel.rhs(0.0, channel.project({"eta": 20, "q": 0}).coefficients)
    assert SEEN[-1] == pytest.approx(slope, rel=tolerance)
