"""Dry land in channels with cross-sections."""

import numpy as np
import pytest
from scipy.integrate import quad

import galerkin_sw as gsw
from tests.helpers import X, needs_numba, ragged_nodes, run_channel, splines
from tests.water.references import G, standard_step
from tests.water.rivers import Dyed, normal_depth
from tests.water.valleys import CANAL, Parabola, noisy_survey

TRIANGLE = gsw.Trapezoid(0.0, 1.0)


@pytest.mark.parametrize("bottom", [0.0, 1.0])
def test_a_dam_break_on_a_dry_bed(bottom):
    def celerity(h):
        return np.sqrt(G * h * (bottom + h) / (bottom + 2 * h))

    fan = np.linspace(1, 1e-4, 300) ** 2
    speeds = [quad(lambda d: G / celerity(d), h, 1.0)[0] - celerity(h) for h in fan]
    x = np.linspace(-5, 5, 4001)
    exact = np.interp(x / 0.5, speeds, fan)

    gauges = gsw.Gauges(x[::40])
    initial = {"eta": lambda x: 1.0 * (x < 0), "q": 0}
    section = gsw.Trapezoid(bottom, 1.0)
    solution = run_channel(splines(400, 3, -5, 5), initial, 0.5, 0.0, [gauges], section=section)
    assert np.abs(solution.final.depth(x) - exact).sum() / exact.sum() < 5e-3
    assert abs(solution.volume_balance().error[-1]) < 1e-13
    assert gauges["velocity"].max() < speeds[-1]
    assert gauges["velocity"][-1] == pytest.approx(solution.final.velocity(gauges.x))


@pytest.mark.parametrize("section", [TRIANGLE, gsw.Trapezoid(1.0, 1.0)], ids=repr)
def test_thackers_plane_surface_swings_in_any_prism(section):
    def bowl(x):
        return 0.5 * ((x - 2) ** 2 - 1)

    def error(cells):
        initial = {"eta": lambda x: 0.875 - x / 2, "q": 0}
        t_end = 4 * np.pi / np.sqrt(G)
        final = run_channel(splines(cells, end=4), initial, t_end, bowl, section=section).final
        x = np.linspace(0, 4, 2000)
        exact = np.maximum(0.875 - x / 2 - bowl(x), 0)
        return np.abs(final.depth(x) - exact).sum() / exact.sum()

    assert error(200) < min(4e-3, error(100) / 2.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "section",
    [CANAL, gsw.Trapezoid(0.0, lambda x: 1 + x / 4e3), Parabola(), noisy_survey(noise=0.3)],
    ids=["trapezoid", "triangle", "parabola", "survey"],
)
def test_still_water_stays_still_against_dry_ground(section):
    bed = 0.0 if isinstance(section, gsw.Survey) else lambda x: np.cos(x / 300) - 1
    space = gsw.SplineSpace(ragged_nodes(45, end=4e3))
    final = run_channel(space, {"eta": -1.1, "q": 0}, 1e4, bed, section=section).final
    deep = 4e3 * X[final.depth(4e3 * X) > 0.7]
    assert final["eta"](deep) == pytest.approx(-1.1, abs=1e-9)
    assert final["q"](4e3 * X) == pytest.approx(0, abs=1e-10)
    assert not final.wet(0.0)
    assert final.area(0.0) == final.width(0.0) == final.velocity(0.0) == final.froude(0.0) == 0


@pytest.mark.parametrize("slope", [1e-3, 0.02])
@pytest.mark.parametrize("section", [CANAL, TRIANGLE], ids=repr)
def test_a_dry_canal_fills_to_its_normal_depth(section, slope):
    ends = {"left": gsw.Discharge(20.0), "right": gsw.NormalDepth()}
    options = {"bed": lambda x: -slope * x, "section": section, "friction": gsw.Manning(0.03)}
    solution = run_channel(splines(40, end=4e3), {"eta": -999, "q": 0}, 2e4, **options, **ends)
    in_a_triangle = (20.0 * 0.03 * 2 / np.sqrt(slope)) ** (3 / 8)
    exact = normal_depth(10, 2, slope, 0.03, 20.0) if section is CANAL else in_a_triangle
    assert solution.final.depth(2500.0) == pytest.approx(exact, rel=2e-3)
    assert solution.volume_balance().left[-1] == pytest.approx(20.0 * 2e4, rel=1e-4)


def wadi(compiled=None):
    inlet = gsw.Discharge(gsw.Tabulated([0, 300, 900], [0, 200, 50])), gsw.Outside(m=0.0)
    river = Dyed(
        splines(20, end=4e3),
        section=noisy_survey(slope=5e-3),
        left=inlet,
        right=gsw.NormalDepth(5e-3),
        forcing=lambda x, t: (1e-4, 0.0, 0.0),
        compiled=compiled,
    )
    return gsw.Simulation(river, gsw.RK4()), {"eta": -99.0, "q": 0.0, "m": 0.0}


@pytest.mark.filterwarnings("ignore:.*(much within a cell|loses a crest)")
@pytest.mark.slow
def test_a_flash_flood_keeps_its_volume_and_resumes_from_a_file():
    simulation, dry = wadi()
    whole = simulation.run(dry, 900.0, callbacks=[gsw.Gauges(4e3 * X), gsw.HighWater()])
    assert abs(whole.volume_balance().error[-1]) < 1e-9

    def stop(state):
        if state.time > 400:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run(dry, 900.0, callbacks=[gsw.Gauges(4e3 * X), stop])
    caught.value.solution.save("wadi.nc")
    resumed = simulation.resume(gsw.Solution.load("wadi.nc"))
    assert resumed.final == whole.final
    assert np.array_equal(resumed.gauges[0]["velocity"], whole.gauges[0]["velocity"])


@needs_numba
@pytest.mark.filterwarnings("ignore:.*(much within a cell|loses a crest)")
@pytest.mark.slow
def test_both_paths_agree_on_dry_land():
    quick, plain = (run.run(dry, 120.0, steps=60).final for run, dry in map(wadi, (True, False)))
    assert quick.coefficients == pytest.approx(plain.coefficients, abs=1e-7)


def rough_valley(seed):
    """Return a channel whose section changes from cell to cell, its scales, and its lowest bed."""
    random = np.random.default_rng(seed)
    length = 10 ** random.uniform(0, 4.5)
    height = length * 10 ** random.uniform(-3.3, -1.3)
    cells, degree = int(random.integers(15, 70)), int(random.choice([1, 2, 3, 3, 3, 5]))
    count = int(random.choice([4, 8, 20]))
    x, beds = np.linspace(0, length, count), height * random.uniform(-1, 0.5, count)
    kind = random.integers(4)
    if kind < 2:
        rows = []
        for chainage, bed in zip(x, beds, strict=True):
            offsets = np.array([-60, -50, -10, -5, 0, 5, 10, 40, 60]) * random.uniform(0.5, 1.5)
            shape = np.array([5, 0.6, 0.6, 0.1, 0, 0.1 * random.integers(2), 0.7, 0.8, 5])
            levels = bed + height * shape * random.uniform(0.7, 1.3)
            n = [0.05, 0.05, 0.03, 0.03, 0.03, 0.03, 0.06, 0.06, 0.06]
            rows += zip([chainage] * 9, height * offsets, levels, n, strict=True)
        options = {"section": gsw.Survey(*np.transpose(rows)[: 3 + kind])}
    else:
        if kind == 2:
            widths = gsw.Tabulated(x, height * random.uniform(1, 10, count))
            section = gsw.Trapezoid(widths, float(random.choice([0, 2])))
        else:
            section = gsw.Trapezoid(0.0, gsw.Tabulated(x, random.uniform(0.5, 4, count)))
        friction = gsw.Manning(0.03) if random.random() < 0.5 else None
        options = {"bed": gsw.Tabulated(x, beds), "section": section, "friction": friction}
    channel = gsw.SaintVenant(splines(cells, degree, end=length), **options)
    return gsw.Simulation(channel, gsw.RK4()), random, length, height, beds.min()


# 9 has a bed that dips below its ground, and 87 a steep area. 77 needs SLACK, 88 a limited
# slope at its end, and 121 a search of the Jacobian.
@pytest.mark.parametrize(
    "seed",
    [9, 77, 87, 88, 121, *(pytest.param(k, marks=pytest.mark.slow) for k in range(300, 340))],
)
@pytest.mark.filterwarnings("ignore:.*(loses a crest|tenfold)")
@pytest.mark.slow
def test_lakes_in_rough_valleys_stay_still(seed):
    simulation, random, length, height, lowest = rough_valley(seed)
    lake = {"eta": lowest + height * random.uniform(0.4, 1.6), "q": 0}
    solution = simulation.run(lake, 20 * length / np.sqrt(G * height))
    first, last = (state["eta"].coefficients for state in solution)
    assert last == pytest.approx(first, abs=1e-8 * height)


# 166 and 167 need the ROUNDS of the first area. In 14, dry land would pass for a quick mode.
@pytest.mark.filterwarnings("ignore:.*(much within a cell|loses a crest|tenfold)")
@pytest.mark.parametrize(
    "seed", [14, 166, 167, *(pytest.param(k, marks=pytest.mark.slow) for k in range(55) if k != 14)]
)
def test_dams_in_rough_valleys_break_soundly(seed):
    simulation, random, length, height, lowest = rough_valley(seed)
    place = length * random.uniform(0.2, 0.8)
    high, low = height * random.uniform(0.6, 1), height * random.uniform(-1.2, 0.5)
    t_end = 3 * length / np.sqrt(G * height)
    initial = {"eta": lambda x: np.where(x < place, high, low), "q": 0}
    solution = simulation.run(initial, t_end, save_at=t_end * X[::5])
    front = np.sqrt(8 * G * (high - lowest))  # that of a triangle
    assert max(abs(state.velocity(0.999 * length * X)).max() for state in solution) < front
    balance = solution.volume_balance()
    assert abs(balance.error).max() < 1e-13 * balance.volume[0]


def ripples_in_a_funnel(seed):
    """Return how far a lake moves, if its section changes severalfold from cell to cell."""
    random = np.random.default_rng(seed)
    cells, degree = int(random.integers(14, 30)), int(random.choice([2, 3, 3, 3, 5]))
    x = np.linspace(0, 100, int(cells / random.uniform(1.5, 4)) + 2)
    beds, widths = random.uniform(-1, -0.1, x.size), random.uniform(1, 10, x.size)
    widths[[0, -1]] = random.uniform(0.3, 2.5, 2)
    section = gsw.Trapezoid(gsw.Tabulated(x, widths), float(random.choice([0, 0, 2])))
    ends = {"left": gsw.Discharge(0.0), "right": gsw.Level(0.0)} if seed % 2 else {}
    space, bed = splines(cells, degree, end=100.0), gsw.Tabulated(x, beds)
    solution = run_channel(
        space, {"eta": 0, "q": 0}, 1000 / np.sqrt(G), bed, section=section, **ends
    )
    return abs(solution.final["eta"].coefficients - solution[0]["eta"].coefficients).max()


@pytest.mark.parametrize("seed", [257, 342, 425])
def test_the_step_allows_for_a_level_that_outruns_its_waves(seed):
    assert ripples_in_a_funnel(seed) < 1e-8


@pytest.mark.slow
def test_waves_that_grow_beside_an_end_get_a_warning_and_still_water_none():  # SETTLED
    assert ripples_in_a_funnel(134) < 1e-8
    with pytest.warns(gsw.ResolutionWarning, match="tenfold within a few cells of the end"):
        ripples_in_a_funnel(470)


LEVEE = gsw.Tabulated([0, 480, 495, 505, 520, 1000], [0, 0, 5, 5, 0, 0])


def over_a_levee(cells):
    box = (-50, 9), (-50, 0), (50, 0), (50, 9)
    points = [(x, y, b + z, 0.035) for x, b in zip(LEVEE.x, LEVEE.y, strict=True) for y, z in box]
    ends = {"left": gsw.Level(5.2), "right": gsw.Level(-1.0)}
    initial = {"eta": lambda x: np.where(x < 500, 5.2, -1), "q": 0}
    survey = gsw.Survey(*np.transpose(points))
    solution = run_channel(splines(cells, end=1e3), initial, 300.0, section=survey, **ends)
    x = np.linspace(505, 1000, 2000)
    stored = solution.final.area(x).mean() * 495
    return (stored - solution.volume_balance().right[-1]) / 300


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
@pytest.mark.slow
def test_a_surveyed_levee_overflows_though_its_coefficients_overshoot():
    head = standard_step(LEVEE, over_a_levee(300) / 100, 0.035, -1)[1][0] - 5
    assert head == pytest.approx(0.2, rel=0.2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*much within a cell")
def test_a_levee_that_the_mesh_loses_gets_a_warning():
    with pytest.warns(gsw.ResolutionWarning, match="loses a crest"):
        over_a_levee(100)


def test_an_even_dye_stays_even_in_a_dam_break():
    valley = Dyed(splines(50, end=1e3), section=gsw.Trapezoid(0.0, 2.0), friction=gsw.Manning(0.03))
    initial = {"eta": lambda x: 2.0 * (x < 300), "q": 0, "m": lambda x: 8.0 * (x < 300)}
    final = gsw.Simulation(valley, gsw.RK4()).run(initial, 100.0).final
    assert final.coefficients[2, :-4] == pytest.approx(final.coefficients[0, :-4], rel=0.02)


@pytest.mark.slow
def test_a_shore_in_a_section_is_no_throat():  # SHORE
    swale = gsw.Trapezoid(lambda x: 0.2 * np.sin(x / 8) ** 2, 2.0)
    wave = {"eta": lambda x: 0.1 * np.exp(-((x / 15) ** 2)), "q": 0}
    space = splines(60, end=100)
    for t_end in (35.0, 40.0, 45.0):
        solution = run_channel(space, wave, t_end, lambda x: x / 40 - 2, section=swale)
        assert abs(solution.volume_balance().error[-1]) < 1e-11
