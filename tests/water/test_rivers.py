"""Rivers of unit width in time: uniform flow, backwater, floods and jumps."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import galerkin_sw as gsw
from tests.helpers import X, run_channel, splines
from tests.water.surveys import POND, REST, random_river

G = 9.81


def normal_depth(q, n, slope):
    return (q * n / np.sqrt(slope)) ** 0.6


@pytest.mark.parametrize("cells", [10, 20, 40])
def test_uniform_flow_in_a_coarse_river(cells):
    depth = normal_depth(1, 0.035, 0.002)
    options = {
        "left": gsw.Discharge(1),
        "right": gsw.Level(depth - 40),
        "friction": gsw.Manning(0.035),
    }
    initial = {"eta": lambda x: depth - 0.002 * x, "q": 1}
    final = run_channel(
        splines(cells, 3, 0, 20e3), initial, 30e3, lambda x: -0.002 * x, **options
    ).final
    assert depth == pytest.approx(0.8632, abs=1e-4) and final.depth(20e3 * X) == pytest.approx(
        depth, rel=1e-10
    )


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.slow)])
def test_the_automatic_step_keeps_uniform_flow_and_is_near_the_limit(seeds):
    shares = []
    for seed in seeds:
        (simulation, uniform, depth, transit), times = random_river(seed), []
        solution = simulation.run(
            uniform, 3 * transit, until=lambda s, t=times: t.append(s.time) or len(t) > 600
        )
        space = solution.final.space
        assert solution.final.depth(space.nodes) == pytest.approx(depth, rel=1e-8), seed
        if space.size < 100:
            steps = np.outer(
                np.linspace(1, 5, 81) * times[1], gsw.spectrum(simulation.operator, uniform)
            )
            stable = np.abs(simulation.integrator.stability_function(steps)).max(axis=1) < 1 + 1e-6
            assert stable[0] and not stable[-1], seed
            shares.append(1 / np.linspace(1, 5, 81)[stable.argmin()])
    assert np.median(shares) > 0.5


@pytest.mark.parametrize(
    ("slope", "roughness", "start", "control"),
    [
        (1e-3, 0.03, 2.5, "outlet"),  # M1
        (1e-3, 0.03, 1.0, "outlet"),  # M2
        (1e-3, lambda x: 0.03 + 0.01 * np.tanh((x - 1000) / 200), 2.0, "outlet"),
        (8e-3, 0.015, 0.68, "inlet"),  # S2
    ],
)
def test_backwater_curves(slope, roughness, start, control):
    q, length = 2.0, 2000 if control == "outlet" else 200

    def rise(x, h):
        n = roughness(x) if callable(roughness) else roughness
        return (slope - (n * q) ** 2 / h ** (10 / 3)) / (1 - q**2 / (G * h**3))

    span = (length, 0) if control == "outlet" else (0, length)
    exact = solve_ivp(rise, span, [start], rtol=1e-10, atol=1e-12, dense_output=True).sol(
        length * X
    )[0]
    ends = {"left": gsw.Discharge(q), "right": gsw.Level(start - slope * length)}
    if control == "inlet":
        ends = {"left": gsw.SupercriticalInflow(start, q), "right": gsw.NormalDepth()}
    river = gsw.SaintVenant(
        splines(80, 3, 0, length), lambda x: -slope * x, friction=gsw.Manning(roughness), **ends
    )
    initial = {"eta": lambda x: start - slope * x, "q": q}
    final = gsw.Simulation(river, gsw.RK4()).run(initial, 1e6, until=gsw.SteadyState()).final
    assert final.depth(length * X) == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
def test_a_flood_leaves_at_its_normal_depth_and_open_says_that_it_does_not():
    def flood(outlet):
        ends = {"left": gsw.Discharge(gsw.Tabulated([0, 600, 3e4], [0.5, 2, 2])), "right": outlet}
        initial = {"eta": lambda x: normal_depth(0.5, 0.03, 1e-3) - x / 1000, "q": 0.5}
        return run_channel(
            splines(50, 3, 0, 5000),
            initial,
            2e4,
            lambda x: -x / 1000,
            friction=gsw.Manning(0.03),
            **ends,
        ).final

    assert flood(gsw.NormalDepth()).depth(5000) == pytest.approx(1.469, abs=1e-3)
    assert flood(gsw.NormalDepth(slope=5e-4)).depth(5000) == pytest.approx(
        normal_depth(2, 0.03, 5e-4), rel=1e-3
    )
    assert flood(gsw.Rating(gsw.Tabulated([-5, -2], [0, 3])))["eta"](5000) == pytest.approx(
        -3, abs=1e-3
    )
    with pytest.warns(gsw.GalerkinWarning, match="NormalDepth"):
        flood(gsw.Open())
    with pytest.raises(gsw.SimulationError, match="rating curve covers"):
        flood(gsw.Rating(gsw.Tabulated([-5, -4], [0, 1])))


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
def test_a_jump_leaves_upstream_through_an_open_end(family):
    approach = 3 * np.sqrt(G)  # relative to the jump, which moves at -1 m/s
    depth = (np.sqrt(73) - 1) / 2
    initial = {
        "eta": lambda x: np.where(x < 5, 1, depth),
        "q": lambda x: approach - np.where(x < 5, 1, depth),
    }
    final = run_channel(
        family(gsw.uniform_mesh(100, 0, 20)), initial, 20, left=gsw.Open(), right=gsw.Open()
    ).final
    assert final.depth(20 * X) == pytest.approx(3.772, rel=2e-3)
    assert final["q"](20 * X) == pytest.approx(5.624, rel=5e-3)


@pytest.mark.parametrize("high", [1.5, 2, 10])
def test_a_bore_leaves_through_an_open_end(high):
    q = high * (high - 1) * np.sqrt(G * (high + 1) / (2 * high))
    initial = {"eta": lambda x: np.where(x < 5, high, 1), "q": lambda x: q * (x < 5)}
    final = run_channel(
        splines(100, 3, 0, 10), initial, 10, left=gsw.Open(), right=gsw.Open()
    ).final
    assert final.depth(10 * X) == pytest.approx(high, rel=3e-3)


def test_a_high_tailwater_pushes_a_jump_in():
    q = 0.3 * np.sqrt(G * 0.1)
    ends = {
        "left": gsw.SupercriticalInflow(0.1, q),
        "right": gsw.Level(gsw.Tabulated([0, 1, 1.01, 9], [0.1, 0.1, 0.6, 0.6])),
    }
    final = run_channel(splines(800, 3, 0, 10), {"eta": 0.1, "q": q}, 4.0, **ends).final
    front = 10 + 3 * (q / 0.1 - np.sqrt(G * 0.6 * 0.7 / 0.2))
    assert final.depth([front - 0.5, front + 0.5, 10]) == pytest.approx([0.1, 0.6, 0.6], rel=0.01)


def test_a_friction_law_that_depends_on_x():
    class Patchy(gsw.Friction):
        def slope(self, depth, velocity, x):
            return velocity * abs(velocity) * (0.02 + x / 100) ** 2 / depth ** (4 / 3)

    ours, theirs = (
        run_channel(
            splines(), {"eta": 0, "q": lambda x: np.sin(np.pi * x) / 10}, 0.3, -0.2, friction=law
        ).final
        for law in (gsw.Manning(gsw.Tabulated([0, 1], [0.02, 0.03])), Patchy())
    )
    assert ours["q"](X) == pytest.approx(theirs["q"](X), abs=1e-12)


def test_steps_that_collapse_end_the_run_at_once():
    class Runaway(gsw.ShallowWater):
        def wave_speeds(self, t, y):
            return min(1 / max(1 - t, 1e-9), 1e4)

    with pytest.raises(gsw.SimulationError, match="step has shrunk") as caught:
        gsw.Simulation(Runaway(splines()), gsw.RK4()).run({"eta": 0, "u": 0}, 10.0)
    assert caught.value.solution.steps < 1000


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gsw.SaintVenant(POND, lambda x: -x, right=gsw.NormalDepth()), "needs friction"),
        (
            lambda: gsw.SaintVenant(POND, right=gsw.NormalDepth(), friction=gsw.Manning(0.03)),
            "slope=",
        ),
        (
            lambda: gsw.SaintVenant(POND, friction=gsw.Manning(gsw.Tabulated([0, 1], [1, 1]))),
            "not extended",
        ),
        (lambda: run_channel(POND, REST, 1, -1.0, friction=gsw.Manning(np.cos)), "negative"),
        (lambda: gsw.Rating(gsw.Tabulated([0, 1], [2, 1])), "must rise"),
        (lambda: gsw.Rating(2.0), "function of the level"),
    ],
)
def test_bad_rivers(make, message):
    with pytest.raises(gsw.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("eta", "outlet", "name"),
    [
        (1.2, gsw.NormalDepth(), "initial eta"),
        (51.0, gsw.Level(2.0), "Level at an end"),
        (51.0, gsw.Level(gsw.Tabulated([0, 9], [1, 2])), "Level at an end"),
        (51.0, gsw.Rating(gsw.Tabulated([0, 1, 5], [0, 0.3, 4])), "rating curve"),
        (0.0, gsw.Level(0.0), None),
        (45.0, gsw.Level(45.0), None),
    ],
)
@pytest.mark.parametrize("section", [None, gsw.Trapezoid(1.0)])
def test_a_depth_that_is_given_for_a_level_gets_a_warning(eta, outlet, name, section):
    ends = {"left": gsw.Discharge(1.0), "right": outlet}
    options = {"friction": gsw.Manning(0.03), "section": section, **ends}
    river = gsw.SaintVenant(splines(20, end=2e3), lambda x: 50 - 5e-4 * x, **options)
    with pytest.warns(gsw.GalerkinWarning, match=name) if name else nullcontext():
        river.project({"eta": eta, "q": 0})


def test_a_low_level_in_a_flume_is_an_overfall():
    gsw.SaintVenant(splines(), 1.0, right=gsw.Level(0.3)).project({"eta": 1.2, "q": 0})
