"""A survey as an engineer means it: its roughness, its flood plains and its losses."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import galerkin_sw as gsw
from tests.water.references import G
from tests.water.rivers import surveyed
from tests.water.valleys import PLAINS, Debord, noisy_survey, prism, river_in

X = np.linspace(0, 2000, 41)


def depth_in(survey, discharge):
    return gsw.steady_state(river_in(survey, discharge)).depth(1000.0)


def normal_depth(conveyance, discharge):
    return brentq(lambda depth: conveyance(depth) * 1e-3**0.5 - discharge, 0.01, 20)


def strip(area, drag):
    """Return the conveyance of an area whose ground has some Σ P·n^(3/2)."""
    return area ** (5 / 3) / drag ** (2 / 3)


@pytest.mark.parametrize("banks", [None, 0.999, pytest.param(1.0, marks=pytest.mark.slow)])
@pytest.mark.parametrize("side", [0.0, 0.1, 1.5])
@pytest.mark.parametrize("walls", [0.012, 0.02, 0.0201, 0.03])
@pytest.mark.slow
def test_steep_banks_have_hortons_composite_roughness(walls, side, banks):  # ROUNDING
    top = 1.5 + 4 * side
    points = (-top, 4), (-1.5, 0), (1.5, 0), (top, 4)
    survey = prism(points, [walls, 0.02, walls, walls], banks and (-top * banks, top * banks))

    def conveyance(h):
        return strip(h * (3 + side * h), 3 * 0.02**1.5 + 2 * np.hypot(1, side) * h * walls**1.5)

    assert depth_in(survey, 8.0) == pytest.approx(normal_depth(conveyance, 8.0), abs=1e-3)


def test_banks_at_the_feet_of_two_walls_are_at_their_tops():  # WALL
    points = (-90, 5), (-2, 4), (-1.5, 0), (1.5, 0), (1.7, 2), (2, 4), (4, 6)
    assert prism(points, 0.03, (-1.5, 1.5)).sections[0].banks == (-2, 2)


def test_a_channel_between_steep_banks_is_one_strip():
    points = (-5, 4), (-5, 0), (0, 0), (5, 0), (5, 4)
    survey = prism(points, [0.03, 0.015, 0.05, 0.03, 0.03], (-5, 5))
    drag = 5 * 0.015**1.5 + 5 * 0.05**1.5
    expected = normal_depth(lambda h: strip(10 * h, drag + 2 * h * 0.03**1.5), 20.0)
    assert depth_in(survey, 20.0) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("side", [5, 10])
def test_a_channel_with_gentle_sides_is_divided(side):  # STEEP
    points = (-10 - 3 * side, 3), (-10, 0), (10, 0), (10 + 3 * side, 3)
    survey = prism(points, [0.08, 0.025, 0.08, 0.08], (points[0][0], points[-1][0]))

    def conveyance(h):
        wedge = strip(side * h * h / 2, np.hypot(1, side) * h * 0.08**1.5)
        return strip(20 * h, 20 * 0.025**1.5) + 2 * wedge

    assert depth_in(survey, 60.0) == pytest.approx(normal_depth(conveyance, 60.0), abs=1e-3)


LOW = normal_depth(lambda h: strip(20 * h, (20 + 2 * h) * 0.03**1.5), 30.0)


@pytest.mark.parametrize("method", [gsw.Rosenbrock(), gsw.RK4()], ids=str)
@pytest.mark.slow
def test_a_flood_leaves_plains_that_were_given_no_banks(method):  # FALL
    inflow = gsw.Tabulated([0, 2e3, 1e4, 1.2e4, 4e4], [30, 120, 120, 30, 30])
    levels = []
    for banks in (None, (-10, 10)):
        river = river_in(prism(PLAINS, 0.03, banks), inflow)
        solution = gsw.Simulation(river, method).run(gsw.steady_state(river), 4e4, save_at=[1e4])
        levels.append([state.depth(1000.0) for state in solution])
    assert levels[0] == pytest.approx(levels[1]) and levels[0][-1] == pytest.approx(LOW, abs=2e-3)


def test_banks_are_found_on_noisy_plains_at_two_heights():  # NEARLY
    rng = np.random.default_rng(0)
    offsets = np.arange(-300.0, 301.0, 2.0)
    for _ in range(10):
        heights = np.interp(
            offsets, [-300, -280, -20, -14, 14, 24, 280, 300], [9, 3, 3, 0, 0, 4, 4, 9]
        )
        points = np.c_[offsets, heights + rng.normal(0, 0.05, offsets.size)]
        assert prism(points, 0.03).sections[0].banks == pytest.approx((-20, 24), abs=2.1)


@pytest.mark.parametrize(
    "points",
    [
        [(-9, 3), (0, 0), (9, 3)],
        [(x, x * x / 50) for x in range(-20, 21)],
        [(-25, 4), (-20, 0.04), (-1, 0.04), (0, 0), (1, 0.04), (20, 0.04), (25, 4)],  # GROOVE
    ],
)
def test_a_simple_section_gets_no_banks(points):
    assert prism(points, 0.03).sections[0].banks == (-np.inf, np.inf)


@pytest.mark.slow
def test_a_section_that_is_a_function_conveys_no_less_as_its_plain_is_wetted():
    class Plains(gsw.Section):
        height = 4.0

        def width(self, x, depth):
            return np.where(depth < 2, 20.0, 420.0)

    space = gsw.SplineSpace(gsw.uniform_mesh(4, 0, 2000))
    ends = {"left": gsw.Discharge(30.0), "right": gsw.NormalDepth(), "friction": gsw.Manning(0.03)}
    river = gsw.SaintVenant(space, lambda x: -x / 1e3, section=Plains(), **ends)
    initial = {"eta": lambda x: 2.4 - x / 1e3, "q": 30.0}
    final = gsw.Simulation(river, gsw.Rosenbrock()).run(initial, 1e5).final
    assert final.depth(1000.0) == pytest.approx(LOW, abs=2e-3)


def riffles_and_pools(plains, has_banks=True, right=3.0):
    places = 400.0 * np.arange(9)
    sections = []
    for k, x in enumerate(places):
        bed = -2.0 * (k % 2)
        points = [(-14, 3), (-10, bed), (10, bed), (14, right)]
        if plains:
            points = [(-320, 7), (-314, 3), *points, (314, right), (320, 7)]
        sections.append([(offset, level - 5e-4 * x) for offset, level in points])
    banks = [(x, -14, 14) for x in places] if plains and has_banks else None
    return surveyed(places, sections, n=0.03, banks=banks)


@pytest.mark.slow
@pytest.mark.parametrize("has_banks", [True, False])
def test_dry_plains_change_nothing_between_riffles_and_pools(has_banks):
    space = gsw.SplineSpace(gsw.uniform_mesh(32, 0, 3200))
    inflow = gsw.Tabulated([0, 1800, 3600], [40, 64, 40])
    ends = {"left": gsw.Discharge(inflow), "right": gsw.NormalDepth(5e-4)}
    found = []
    for plains in (False, True):
        river = gsw.SaintVenant(space, section=riffles_and_pools(plains, has_banks), **ends)
        found.append(gsw.Simulation(river, gsw.RK4()).run(gsw.steady_state(river), 2400).final)
    assert found[1].width(X).max() < 28
    assert found[1]["eta"](X) == pytest.approx(found[0]["eta"](X), abs=1e-4)


def test_each_plain_is_wet_from_its_own_bank_on():
    survey = riffles_and_pools(True, right=4.0)
    for level, width in ((2.95, 28), (3.05, 328), (3.95, 329), (4.05, 630)):
        depths = level - 5e-4 * X - survey.bed(X)
        assert survey.width(X, depths) == pytest.approx(width, abs=2)


@pytest.mark.parametrize("other", [1.0, 6.0], ids=["upper", "lower"])
def test_a_plain_that_rises_over_a_level_bed_is_a_ramp(other):
    sections = [
        [(-310, 9), (-310, z), (-10, z), (-10, 0), (10, 0), (10, other), (10.1, 9)] for z in (2, 4)
    ]
    survey = surveyed([0, 100], sections, banks=[(0, -10, 10), (100, -10, 10)])
    x = np.linspace(0, 100, 11)
    assert survey.width(x, 1.99 + x / 50) == pytest.approx(20, abs=0.1)
    assert survey.width(x, 4.01) == pytest.approx(320, abs=0.1)


def test_a_plain_stays_dry_towards_a_pool_that_has_none():
    riffle = [(-314, 7), (-314, 3), (-14, 3), (-10, 0), (10, 0), (14, 7)]
    pool = [(-15, 7), (-10, -2), (10, -2), (14, 7)]
    survey = surveyed([0, 2000], [riffle, pool])
    assert survey.width(X, 2.9 - survey.bed(X)).max() < 30


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("losses", [(0.1, 0.3), (0.6, 1.0), (0.0, 0.5)])
def test_losses_against_the_energy_equation(losses, way):
    places, widths = np.array([0, 100, 200, 260, 360, 500]), np.array([30, 30, 12, 12, 30, 30])
    boxes = [[(-w / 2, 6), (-w / 2, 0), (w / 2, 0), (w / 2, 6)] for w in widths]
    survey = surveyed(way * places, boxes, n=0.02, losses=losses)

    def slope(x, h):
        width = np.interp(x, places, widths)
        flare = (np.interp(x + 1e-6, places, widths) - width) / 1e-6
        head = (60 / (width * h)) ** 2 / (2 * G)
        friction = 2 * G * head * 0.02**2 * (1 / h + 2 / width) ** (4 / 3)
        # The energy falls by the friction and by a share of the change in the velocity head.
        for kept, sign in ((1 + losses[0], -1), (1 - losses[1], 1)):
            rise = (2 * kept * head * flare / width - friction) / (1 - 2 * kept * head / h)
            if sign * (flare / width + rise / h) >= 0:
                return rise
        raise AssertionError

    x = np.array([0, 50, 150, 230, 310, 430])
    exact = solve_ivp(slope, (500, 0), [2.5], t_eval=x[::-1], max_step=1.0).y[0, ::-1]
    ends = gsw.Discharge(way * 60.0), gsw.Level(2.5)
    space = gsw.SplineSpace(survey.mesh(5.0))
    river = gsw.SaintVenant(space, section=survey, left=ends[::way][0], right=ends[::way][1])
    assert gsw.steady_state(river)["eta"](way * x) == pytest.approx(exact, abs=4e-3)


@pytest.mark.parametrize("losses", [0.3, (0.1,), (-0.1, 0.3), (10, 30), "ab"])
def test_bad_losses_are_refused(losses):
    with pytest.raises(gsw.InputError, match="losses"):
        prism(PLAINS, 0.03, losses=losses)


@pytest.mark.parametrize("kind", [gsw.Survey, Debord])
@pytest.mark.parametrize("banks", [(-10, 10), None])
@pytest.mark.slow
def test_another_roughness_is_that_of_a_new_survey(kind, banks):
    first = prism(PLAINS, 0.05, banks, kind=kind, losses=(0.1, 0.3))
    before = depth_in(first, 200.0)
    changed = first.with_roughness(plain=0.07).with_roughness(
        gsw.Tabulated([0, 2000], [0.03, 0.03])
    )
    n = [0.07, 0.07, 0.03, 0.03, 0.03, 0.07, 0.07, 0.07]
    expected = depth_in(prism(PLAINS, n, banks, kind=kind, losses=(0.1, 0.3)), 200.0)
    assert type(changed) is kind
    for survey in (changed, pickle.loads(pickle.dumps(changed))):
        assert depth_in(survey, 200.0) == pytest.approx(expected, abs=1e-9)
    assert depth_in(first, 200.0) == before != expected


def test_another_roughness_shares_the_shape():
    survey = noisy_survey()
    tables = [
        each.layers(None) for each in (survey, survey.with_roughness(lambda x: 0.02 + x / 1e6))
    ]
    assert tables[0].pairs is tables[1].pairs and not tables[0].matches(tables[1])


def test_a_roughness_that_cannot_be_meant_is_told():
    bare = surveyed([0, 10], [PLAINS] * 2)
    with pytest.raises(gsw.InputError, match="no n of its own"):
        bare.with_roughness(0.03)
    with pytest.raises(gsw.InputError, match="Strickler"):
        bare.with_roughness(30, 15)
    with pytest.raises(gsw.InputError, match="n of the plain"):
        bare.with_roughness(0.03, gsw.Tabulated([0, 5], [0.05, 0.05]))
    with pytest.warns(gsw.GalerkinWarning, match="no effect"):
        prism([(-9, 3), (0, 0), (9, 3)], 0.03).with_roughness(plain=0.1)
    assert bare.with_roughness(0.03, 0.06).has_roughness


def test_debords_law_gives_both_plains_one_radius():
    points = (-110, 9), (-110, 2), (-10, 2), (-10, 0), (10, 0), (10, 3), (210, 3), (210, 9)
    n = [0.06, 0.06, 0.03, 0.03, 0.03, 0.06, 0.06, 0.06]

    def conveyance(h):
        area, plain, edge = 20 * h, 100 * (h - 2) + 200 * (h - 3), 295 + 2 * h
        loss = 0.9 * 0.5 ** (1 / 6)
        inner = loss * strip(area, 25 * 0.03**1.5)
        return (
            inner
            + (plain**2 + area * plain * (1 - loss**2)) ** 0.5 * (plain / edge) ** (2 / 3) / 0.06
        )

    survey = prism(points, n, (-10, 10), kind=Debord)
    assert depth_in(survey, conveyance(4.0) * 1e-3**0.5) == pytest.approx(4.0, abs=2e-3)


@pytest.mark.parametrize("depth", np.arange(1.9, 1.999, 0.012))
@pytest.mark.slow
def test_a_river_that_is_all_but_bankfull_stays_in_its_banks(depth):
    discharge = strip(20 * depth, (20 + 2 * depth) * 0.03**1.5) * 1e-3**0.5
    state = gsw.steady_state(river_in(prism(PLAINS, 0.03, (-10, 10)), discharge))
    assert state.depth(X) == pytest.approx(depth, abs=1e-3)


def test_no_plain_is_wet_below_its_bank_where_the_lower_one_changes_sides():
    def section(left, right):
        return [(-310, 9), (-310, left), (-10, left), (-10, 0), (10, 0), (10, right), (50, right)]

    sections = [[*section(*banks), (50, 9)] for banks in ((2, 4), (4, 2))]
    survey = surveyed([0, 100], sections, banks=[(0, -10, 10), (100, -10, 10)])
    x = np.linspace(0, 100, 21)
    lower = 3 - abs(x - 50) / 50
    assert survey.width(x, lower - 0.01) == pytest.approx(20, abs=0.1)
    assert survey.width(x, 4.01) == pytest.approx(360, abs=0.1)
    assert survey.width([25.0, 75.0], 3.0) == pytest.approx([320, 60], abs=0.1)


@pytest.mark.parametrize("points", [12, 30, 150])
def test_a_new_patch_of_nearly_the_same_n_changes_little(points):  # SLICES
    for seed in range(12):
        rng = np.random.default_rng(seed)
        offsets = 10 + np.sort(rng.uniform(0, 400, points))
        heights = 2 + abs(rng.normal(0, 2 / points**0.5, points).cumsum())
        shape = [(-10, 9), (-10, 0), (10, 0), (10, 2), *zip(offsets, heights, strict=True)]
        n = np.append([0.03] * 4, np.repeat(rng.uniform(0.04, 0.12, 3), points // 3))
        patched = n.copy()
        patched[4 + rng.integers(points - 1)] *= 1.001
        surveys = [prism(shape, each, (-10, 10)) for each in (n, patched)]
        water = [each.layers(None).at(0.0).of_depth(np.linspace(2.1, 6, 40)) for each in surveys]
        assert water[1].conveyance == pytest.approx(water[0].conveyance, rel=0.02)


@pytest.mark.parametrize(("left", "right"), [(1.7, 4.5), (4.5, 1.7), (1.0, 6.0)])
def test_plains_at_two_heights_both_get_their_banks(left, right):
    shape = [(-220, 12), (-220, left), (-20, left), (-16, 0), (16, 0), (20, right), (220, right)]
    assert prism([*shape, (220, 12)], 0.04).sections[0].banks == (-20, 20)
