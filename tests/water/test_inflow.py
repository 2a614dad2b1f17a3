"""Tributaries and offtakes."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import galerkin_sw as gsw
from tests.helpers import needs_numba, splines
from tests.water.references import G
from tests.water.valleys import noisy_survey, river_in

SPACES = [splines(40, p, end=4000) for p in (1, 2, 3, 5)]
SPACES.append(gsw.HermiteSpace(gsw.uniform_mesh(40, 0, 4000)))
SPACES.append(gsw.SplineSpace(gsw.graded_mesh(40, lambda x: 1 + x / 1000, 0, 4000)))


def canal(space, *inflows, upstream=20.0, **options):
    ends = {"left": gsw.Discharge(upstream), "right": gsw.Level(0.0)}
    shape = {"section": gsw.Trapezoid(10.0), "friction": gsw.Manning(0.03)}
    return gsw.SaintVenant(space, lambda x: -1 - x / 2000, parts=inflows, **shape | ends | options)


def levels(gain, first, last, x):
    """Return the steady levels of that canal from its momentum, with an even gain on a stretch."""

    def slope(place, h):
        q = 20 + gain * np.clip((place - first) / (last - first), 0, 1)
        s = gain / (last - first) * (first < place < last)
        u = q / (10 * h)
        friction = 0.03**2 * u * u * (1 / h + 0.2) ** (4 / 3)
        return (5e-4 - friction - (2 if s > 0 else 1) * s * u / (G * 10 * h)) / (
            1 - u * u / (G * h)
        )

    depths = solve_ivp(slope, (4000, 0), [3.0], t_eval=x[::-1], max_step=2.0).y[0, ::-1]
    return depths - 1 - x / 2000


@pytest.mark.slow
@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize("gain", [15.0, -12.0])
@pytest.mark.parametrize("place", [{"at": 2030.0}, {"between": (2830.0, 1230.0)}], ids=str)
def test_the_steady_flow_past_an_inflow(space, gain, place):
    state = gsw.steady_state(canal(space, gsw.Inflow(gain, **place)), check=False)
    first, last = sorted(place.get("between", (2025, 2035)))
    x = np.array([0, 500, 1000, 1600, 2400, 3100, 3500])
    flow = 20 + gain * np.clip((x - first) / (last - first), 0, 1)
    assert state["q"](x) == pytest.approx(flow, abs=0.015 * abs(gain))
    assert state["eta"](x) == pytest.approx(
        levels(gain, first, last, x), abs=0.025 / min(space.degree, 2)
    )


@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock(), gsw.DOP853()], ids=str)
@pytest.mark.parametrize("place", [{"at": 0}, {"at": 1234.5}, {"between": (0, 4000)}], ids=str)
def test_the_volume_of_a_record_is_exact(method, place):
    times = np.linspace(0, 3000, 301)
    record = gsw.Tabulated(times, np.random.default_rng(0).uniform(0, 9, times.size))
    river = canal(SPACES[2], gsw.Inflow(record, **place), gsw.Inflow(-1.0, at=4000))
    balance = gsw.Simulation(river, method).run(gsw.steady_state(river), 3000).volume_balance()
    whole = np.sum(record.y[1:] + record.y[:-1]) * 5 - 3000
    assert balance.forcing[-1] == pytest.approx(whole, rel=1e-9)
    assert abs(balance.error).max() < 1e-8


def test_an_inflow_on_a_ring_is_the_same_anywhere():
    space = splines(20, end=100, periodic=True)
    rings = (gsw.SaintVenant(space, -1.0, parts=[gsw.Inflow(0.1, at=at)]) for at in (1.0, 51.0))
    one, other = (gsw.Simulation(r, gsw.RK4()).run({"eta": 0, "q": 0}, 9).final for r in rings)
    x = np.linspace(0, 50, 20)
    assert one["eta"](x) == pytest.approx(other["eta"](x + 50), abs=1e-9)


@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock()], ids=str)
def test_an_inflow_wets_a_dry_bed(method):
    river = canal(SPACES[2], gsw.Inflow(5.0, at=1000), upstream=0.0, right=gsw.NormalDepth())
    solution = gsw.Simulation(river, method).run({"eta": river.bed, "q": 0}, 4e4)
    assert solution.volume_balance().forcing[-1] == pytest.approx(2e5)
    assert solution.final["q"](3000) == pytest.approx(5.0, rel=1e-3)
    assert gsw.steady_state(river, check=False)["q"](3000) == pytest.approx(5.0, rel=1e-3)


@pytest.mark.parametrize("section", [None, gsw.Trapezoid(2.0, 1.0)])
def test_an_offtake_takes_no_more_than_there_is(section):
    pond = gsw.SaintVenant(
        splines(20, end=100),
        section=section,
        friction=gsw.Manning(0.02),
        parts=[gsw.Inflow(-2.0, at=50)],
    )
    solution = gsw.Simulation(pond, gsw.RK4()).run({"eta": 1.0, "q": 0}, 900)
    balance = solution.volume_balance()
    assert 0 <= balance.volume[-1] < 0.1 * balance.volume[0]
    assert abs(balance.error).max() < 1e-9 and solution.steps < 5000


def test_an_inflow_is_dated_like_an_end():
    hours = np.datetime64("2024-03-01T00") + np.arange(3) * np.timedelta64(1, "h")
    brook = gsw.Tabulated(hours, [0, 5, 0])
    river = canal(SPACES[2], gsw.Inflow(brook, at=500))
    simulation = gsw.Simulation(river, gsw.Rosenbrock())
    assert simulation.run(gsw.steady_state(river), "2024-03-01T02:00").dates[-1] == hours[-1]
    with pytest.raises(gsw.InputError, match=r"discharge of Inflow\(at=500\)"):
        simulation.run(gsw.steady_state(river), "2024-03-01T03:00")
    with pytest.raises(gsw.InputError, match="different origins"):
        main = gsw.Tabulated(hours - np.timedelta64(1, "h"), [9, 9, 9])
        gsw.steady_state(canal(SPACES[2], gsw.Inflow(brook, at=500), upstream=main))


@needs_numba
def test_an_inflow_is_compiled_and_keeps_the_long_steps():
    flood = gsw.Tabulated([0, 2e4, 8e4], [40, 200, 40])
    brook = gsw.Inflow(gsw.Tabulated([0, 3e4, 8e4], [1, 10, 1]), at=1500)
    steps = []
    for parts in ([], [brook]):
        river = river_in(noisy_survey(), flood, parts=parts)
        start = gsw.steady_state(river, check=False)
        steps.append(gsw.Simulation(river, gsw.Rosenbrock()).run(start, 8e4).steps)
    assert river.explain().count("NumPy") <= 1 and steps[1] < 1.2 * steps[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a place"),
        ({"at": 1, "between": (1, 2)}, "either a place"),
        ({"between": (1, 2, 3)}, "two places"),
        ({"at": 4001}, "not within"),
        ({"between": (-1, 50)}, "not within"),
        ({"at": 5, "carries": {"salt": 1}}, "no such tracer"),
    ],
)
def test_a_bad_inflow_is_refused(options, message):
    with pytest.raises(gsw.InputError, match=message):
        gsw.steady_state(canal(SPACES[2], gsw.Inflow(1.0, **options)))


def test_only_a_channel_takes_an_inflow():
    with pytest.raises(gsw.InputError, match="part of SaintVenant"):
        gsw.ShallowWater(splines(), parts=[gsw.Inflow(1.0, at=0.5)]).project({"eta": 0, "u": 0})
