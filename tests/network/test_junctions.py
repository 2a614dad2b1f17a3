"""Junctions, against closed forms and against the reach that they cut."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.network.nets import REST, ROUGH, G, canal, reach, run

HEADS = ["level", "energy"]


def bump(x):
    return np.exp(-(((x - 300) / 60) ** 2))


@pytest.mark.parametrize("head", HEADS)
def test_a_fork_reflects_by_its_widths(head):
    fork = gsw.Junction(head)
    sizes = {"a": (10, 2), "b": (6, 1), "c": (3, 4)}
    reaches = {n: reach(60, 420 * h**0.5, fork, None, w, bed=-h) for n, (w, h) in sizes.items()}
    first, *_ = carried = [w * (G * h) ** 0.5 for w, h in sizes.values()]
    wave = {"eta": lambda x: 1e-5 * bump(x), "q": lambda x: -1e-5 * first * bump(x)}
    final = run(gsw.Network(reaches), {"a": wave, "b": REST, "c": REST}, 600 / (2 * G) ** 0.5).final
    passed = 2 * first / sum(carried)
    assert final["a"]["eta"](300) / 1e-5 == pytest.approx(passed - 1, abs=3e-4)
    assert final["c"]["eta"](300 * 2**0.5) / 1e-5 == pytest.approx(passed, abs=3e-4)


@pytest.mark.parametrize(("head", "width"), [("level", None), ("energy", 8.0)])
def test_a_cut_keeps_order_four(head, width):
    wave = {"eta": lambda x: 0.1 * bump(x - 50), "q": 0.0}
    shape = {"width": width, "side": 1.0, "bed": -2.0}
    x = np.arange(500, 1000.0)
    exact = run(reach(640, 1000, **shape), wave, 40.0, dt=0.05).final["eta"](x)
    errors = []
    for cells in (40, 80):
        cut = gsw.Junction(head)
        halves = {"a": reach(cells, 500, None, cut, **shape)}
        halves["b"] = reach(cells, 500, cut, start=500, **shape)
        final = run(gsw.Network(halves), {"a": wave, "b": wave}, 40.0, dt=20 / cells).final
        errors.append(np.linalg.norm(final["b"]["eta"](x) - exact))
    assert np.log2(errors[0] / errors[1]) > 3.8


@pytest.mark.parametrize("head", HEADS)
def test_a_torrent_passes_a_cut_unchanged(head):
    steep = {"bed": lambda x: -0.02 * x, "friction": gsw.Manning(0.02)}
    normal = (0.04 / 0.02**0.5) ** 0.6
    cut = gsw.Junction(head)
    net = gsw.Network(
        {
            "a": reach(10, 99, gsw.SupercriticalInflow(normal, 2.0), cut, **steep),
            "b": reach(10, 99, cut, gsw.NormalDepth(), start=99, **steep),
        }
    )
    for state in (steady := gsw.steady_state(net), run(net, steady, 20.0).final):
        assert state["b"].depth([99, 105, 150]) == pytest.approx(normal, abs=1e-5)


@pytest.mark.parametrize("downstream", [0.0, 1.0])
def test_a_dam_break_passes_a_cut(downstream):
    dam = {"eta": lambda x: np.where(x < 40, 3.0, downstream), "q": 0.0}
    cut = gsw.Junction()
    net = gsw.Network({"a": reach(100, 50, None, cut), "b": reach(200, 100, cut, start=50)})
    solution = run(net, {"a": dam, "b": dam}, 6.0)
    x = np.linspace(50, 150, 300)
    whole = run(reach(300, 150), dam, 6.0).final
    assert abs(solution.final["b"]["eta"](x) - whole["eta"](x)).mean() < 2e-3
    assert abs(solution.volume_balance().error).max() < 1e-11


@pytest.mark.slow
def test_equal_energy_at_a_narrowing():
    cut = gsw.Junction("energy")
    wide = reach(6, 100, gsw.Discharge(20.0), cut, 20)
    state = gsw.steady_state(gsw.Network({"a": wide, "b": reach(6, 100, cut, gsw.Level(2.0), 5)}))
    depth = state["a"].depth(50)
    assert depth + (1 / depth) ** 2 / (2 * G) == pytest.approx(2 + 2**2 / (2 * G), abs=1e-6)


@pytest.mark.parametrize("head", HEADS)
def test_a_perched_brook_falls_in_at_the_critical_depth(head):
    node = gsw.Junction(head)
    brook = reach(40, 400, gsw.Discharge(2.0), node, 4, bed=5.0, friction=ROUGH)
    members = {"upper": canal(2000, gsw.Discharge(20.0), node, 15, 2, 1), "brook": brook}
    members["lower"] = canal(2000, node, gsw.NormalDepth(), 15, 1, 0)
    state = gsw.steady_state(gsw.Network(members), check=False)
    alone = reach(40, 400, gsw.Discharge(2.0), gsw.Level(0.0), 4, bed=5.0, friction=ROUGH)
    x = np.linspace(0, 400, 9)
    assert state["brook"].depth(x) == pytest.approx(gsw.steady_state(alone, check=False).depth(x))
    assert state["lower"]["q"](1000) == pytest.approx(22.0, rel=1e-3)


def with_a_high_branch(flow):
    node = gsw.Junction()
    members = {"upper": canal(2000, gsw.Discharge(flow), node, 15, 2, 1), "node": node}
    members["lower"] = canal(2000, node, gsw.NormalDepth(), 15, 1, 0)
    members["relief"] = canal(1000, node, gsw.NormalDepth(), 10, 3.5, 2.5, cell=100)
    return gsw.Network(members)


@pytest.mark.slow
def test_long_steps_go_past_a_branch_that_stays_dry():
    net = with_a_high_branch(lambda t: 20 + 10 * np.sin(t / 1e4) ** 2)
    solution = run(net, gsw.steady_state(net), 3e4, gsw.Rosenbrock())
    assert solution.steps < 100  # for 1,500 explicit ones
    assert not solution.final["relief"].wet(np.linspace(0, 1000, 21)).any()


@pytest.mark.slow
def test_a_dry_branch_takes_water_once_the_level_reaches_it():
    net = with_a_high_branch(lambda t: np.interp(t, [0, 3600], [20, 100]))
    solution = run(net, gsw.steady_state(net), 3e4, gsw.Rosenbrock())
    steady = gsw.steady_state(net, 3e4)
    assert steady["relief"]["q"](500) > 2
    assert solution.final["relief"]["q"](500) == pytest.approx(steady["relief"]["q"](500), rel=2e-3)
    balance = solution.volume_balance()
    assert abs(balance.error).max() < 1e-11 * balance.left[-1]


@pytest.mark.slow
def test_a_reach_may_point_against_its_flow():
    levels = []
    for way in (1, -1):
        node = gsw.Junction()
        ends, beds = (node, gsw.NormalDepth())[::way], (1, 0)[::way]
        members = {"a": canal(2000, gsw.Discharge(20.0), node, 25, 2, 1)}
        state = gsw.steady_state(gsw.Network(members | {"b": canal(2000, *ends, 15, *beds)}))
        assert state["b"]["q"](700) == pytest.approx(20 * way, rel=1e-4)
        levels.append(state["a"]["eta"](0))
    assert levels[0] == pytest.approx(levels[1], abs=1e-6)


def test_a_ring_of_one_reach():
    seam = gsw.Junction()
    wave = {"eta": lambda x: 1e-6 * bump(x), "q": lambda x: 1e-6 * G**0.5 * bump(x)}
    net = gsw.Network({"ring": reach(80, 600, seam, seam, bed=-1.0)})
    final = run(net, {"ring": wave}, 600 / G**0.5).final
    assert final["ring"]["eta"](300) == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("drop", "slope"), [(6.0, 1e-3), (0.5, 0.1)])
def test_a_brook_that_falls_in_does_not_sweep_the_river_away(drop, slope):
    join = gsw.Junction()
    river = {
        "above": canal(1000, gsw.Discharge(10.0), join, 20, 2, 1, cell=100),
        "below": canal(1000, join, gsw.NormalDepth(), 20, 1, 0, cell=100),
    }
    brook = canal(200, gsw.Discharge(5.0), join, 5, 1 + drop + 200 * slope, 1 + drop, cell=20)
    steady = gsw.steady_state(gsw.Network(river | {"brook": brook}), check=False)
    depth = steady["above"].depth(1000)
    area, perimeter = (20 + 2 * depth) * depth, 20 + 2 * 5**0.5 * depth
    assert area * (area / perimeter) ** (2 / 3) * 1e-3**0.5 / 0.03 == pytest.approx(15, 1e-3)


def test_water_gains_no_speed_where_a_channel_widens():
    join = gsw.Junction()
    options = {"bed": lambda x: -1e-3 * x, "friction": gsw.Manning(0.02)}
    narrow = reach(6, 300, gsw.Discharge(20.0), join, 4, start=-300, **options)
    wide = reach(12, 600, join, gsw.NormalDepth(), 20, **options)
    steady = gsw.steady_state(gsw.Network({"narrow": narrow, "wide": wide}), check=False)["wide"]
    assert steady["q"](0) == pytest.approx(20, 1e-4)
    assert steady.depth(0) == pytest.approx(steady.depth(600), 1e-4)


def test_a_flood_comes_to_a_dry_network_with_long_steps_too():
    join = gsw.Junction()
    flood = gsw.Discharge(gsw.Tabulated([0, 600, 1200, 9000], [0, 0, 8, 0]))
    upper, lower = canal(500, flood, join, 5, 2, 1, 50), canal(500, join, None, 5, 1, 0, 50)
    net = gsw.Network({"upper": upper, "lower": lower})
    dry = {name: {"eta": -9.0, "q": 0.0} for name in ("upper", "lower")}
    explicit, long = (run(net, dry, 1800, m).final["lower"] for m in (None, gsw.Rosenbrock()))
    assert long.depth(400) == pytest.approx(explicit.depth(400), abs=0.01)
    assert long.depth(400) > 0.1


@pytest.mark.parametrize(
    ("narrow", "wide", "flow", "steep", "mild"), [(2, 44, 10, 0.01, 1e-3), (3, 38, 8, 5e-3, 2e-3)]
)
def test_a_jet_that_friction_ends_within_a_cell_leaves_no_ripples(narrow, wide, flow, steep, mild):
    node, friction = gsw.Junction(), gsw.Manning(0.025)
    ends = (gsw.Discharge(flow), node), (node, gsw.NormalDepth())
    upper = reach(40, 2000, *ends[0], narrow, bed=lambda x: steep * (2000 - x), friction=friction)
    lower = reach(40, 2000, *ends[1], wide, bed=lambda x: -mild * x, friction=friction)
    state = gsw.steady_state(gsw.Network({"upper": upper, "lower": lower}), check=False)["lower"]
    x = np.linspace(0, 200, 41)
    area = wide * state.depth(x)
    manning = area * (area / (wide + 2 * state.depth(x))) ** (2 / 3) * mild**0.5 / 0.025
    assert state["q"](x) == pytest.approx(flow, rel=1e-3)
    assert manning == pytest.approx(flow, rel=1e-3)


@pytest.mark.parametrize(
    ("flow", "chute", "section", "slope", "n", "cell"),
    [
        (30, 3, gsw.Trapezoid(20), 2e-3, 0.015, 70),  # JET_CELLS
        (30, 3, gsw.Trapezoid(20), 2e-3, 0.015, 180),
        (5, 1, gsw.Trapezoid(1, 4), 1e-3, 0.03, 50),
        (5, 1, gsw.Trapezoid(0, 8), 1e-3, 0.03, 50),
    ],
)
def test_below_a_chute_the_discharge_is_right_on_coarse_cells(flow, chute, section, slope, n, cell):
    node = gsw.Junction()
    steep = {"bed": lambda x: 0.05 * (200 - x), "friction": gsw.Manning(0.015)}
    upper = reach(20, 200, gsw.Discharge(flow), node, chute, **steep)
    space = gsw.SplineSpace(gsw.uniform_mesh(20, 0, 20 * cell))
    mild = {"bed": lambda x: -slope * x, "section": section, "friction": gsw.Manning(n)}
    lower = gsw.SaintVenant(space, left=node, right=gsw.NormalDepth(), **mild)
    state = gsw.steady_state(gsw.Network({"upper": upper, "lower": lower}), check=False)["lower"]
    assert state["q"](np.linspace(0, 4 * cell, 41)) == pytest.approx(flow, rel=1e-2)
