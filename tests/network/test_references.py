"""Networks against other solvers, and long steps against explicit ones."""

import numpy as np
import pandas as pd
import pytest

import galerkin_sw as gsw
from benchmarks import swmm_peer
from tests.helpers import DATA, needs_data
from tests.network.nets import FLOOD, HOUR, ROUGH, loop, random_network, run


@needs_data
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
@pytest.mark.parametrize(("head", "limit"), [("energy", 0.1), ("level", 0.15)])
def test_baxters_confluence_against_hec_ras(head, limit):
    folder, node = DATA / "baxter_junction", gsw.Junction(head)
    ends = {
        "upper": (gsw.Discharge(891.981), node, 78.405),
        "tributary": (gsw.Discharge(14.158), node, 407.781),
        "lower": (node, gsw.Level(18.875), -78.405),
    }
    reaches = {}
    for name, (left, right, gap) in ends.items():
        points, banks = (
            pd.read_csv(folder / f"{name}_{kind}.csv") for kind in ("sections", "banks")
        )
        nearest = points.chainage.max() if gap > 0 else 0.0
        points, banks = (  # no section lies at the junction, so the nearest is repeated there
            pd.concat([table, table[table.chainage == nearest].assign(chainage=nearest + gap)])
            for table in (points, banks[["chainage", "left_bank", "right_bank"]])
        )
        survey = gsw.Survey(*points.values.T[:3], n=points.n, banks=banks.values, losses=(0.1, 0.3))
        space = gsw.SplineSpace(survey.mesh())
        reaches[name] = gsw.SaintVenant(space, section=survey, left=left, right=right)
    state = gsw.steady_state(gsw.Network(reaches), check=False)
    for name in reaches:
        reference = pd.read_csv(folder / f"{name}_reference.csv")
        errors = state[name]["eta"](reference.chainage) - reference.level
        assert abs(errors).max() < limit


@needs_data
def test_the_loop_of_the_usgs_against_swr():
    cells, inflows, reference = (
        pd.read_csv(DATA / "swr_loop" / f"{name}.csv") for name in ("cells", "inflows", "reference")
    )
    first, second = (gsw.Tabulated(inflows.time_s, inflows[f"into_cell_{k}"]) for k in (1, 5))
    split, join = gsw.Junction(), gsw.Junction()
    ends = {"inlet": (gsw.Discharge(first), split), "outlet": (join, gsw.Level(2.0))}
    reaches, initial = {}, {}
    for name, own in cells.groupby("branch"):
        centres = (own.start + own.length / 2).values
        length = centres[-1] if name == "outlet" else own.length.sum()
        left, right = ends.get(name, (split, join))
        reaches[name] = gsw.SaintVenant(
            gsw.SplineSpace(gsw.uniform_mesh(round(length / 125), 0, length)),
            lambda x, centres=centres, beds=own.bed.values: np.interp(x, centres, beds),
            section=gsw.Trapezoid(own.bottom_width.iloc[0], 1.0),
            friction=ROUGH,
            left=left,
            right=right,
            parts=[gsw.Inflow(second, at=2000)] * (name == "wide"),
        )
        levels = gsw.Tabulated([-1, *centres, 9e3], np.pad(own.initial_level, 1, "edge"))
        initial[name] = {"eta": levels, "q": 0.0}
    gauges = gsw.Gauges([1500, 2500], every=1800, reach="wide")
    run(gsw.Network(reaches), initial, 24 * HOUR, gsw.Rosenbrock(), callbacks=[gauges])
    ours, theirs = gauges["q"][1:], reference[["flow_4_to_5", "flow_5_to_6"]].values[:48]
    peaks = [[*flows.max(axis=0), flows[:, 0].min()] for flows in (ours, theirs)]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.03)


class Villemonte(gsw.Weir):
    """SWMM's law of drowning."""

    def discharge(self, t, up, down):
        high, low = (max(level - self.crest, 0.0) for level in (max(up, down), min(up, down)))
        free = super().discharge(t, self.crest + high, self.crest)
        return np.sign(up - down) * free * (1 - (low / high) ** 1.5) ** 0.385 if high else 0.0


@pytest.mark.slow
def test_a_loop_with_weirs_and_a_pond_against_swmm():
    net = loop(Villemonte)
    meters = gsw.Meters()
    run(net, gsw.steady_state(net), 24 * HOUR, gsw.Rosenbrock(), callbacks=[meters])
    theirs = swmm_peer.prepared_loop(FLOOD.x / HOUR, FLOOD.y, conduit=100.0, step=2.0)()
    ours = {name: meters[name].max() for name in ("fork", "join", "pond")}
    ours |= {side: meters["mill", side].max() for side in ("up", "down")}
    assert ours == pytest.approx(theirs, abs=0.02)


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
@pytest.mark.parametrize(
    "seed", [2, 25, *(pytest.param(k, marks=pytest.mark.slow) for k in range(100, 200))]
)
def test_a_random_network_settles_and_has_the_same_peaks_with_any_steps(seed):
    net = random_network(seed)
    steady = gsw.steady_state(net, check=False)
    peaks = []
    for method in (gsw.Rosenbrock(), gsw.RK4()):
        gauges = [gsw.HighWater(reach=name) for name in steady.layout.reaches]
        solution = run(net, steady, 4 * HOUR, method, save_at=[0.5 * HOUR], callbacks=gauges)
        assert solution[1].readings == pytest.approx(steady.readings, rel=1e-4, abs=1e-4)
        balance = solution.volume_balance()
        assert abs(balance.error).max() < 1e-12 * balance.left[-1]
        peaks.append(np.concatenate([each.level for each in gauges]))
    assert peaks[0] == pytest.approx(peaks[1], abs=0.02, nan_ok=True)


@needs_data
@pytest.mark.parametrize(("flow", "level"), [(50.0, 4.5), (150.0, 5.0)])
@pytest.mark.slow
def test_a_low_flow_over_pools_and_riffles_needs_no_guess(flow, level):
    survey = gsw.Survey.from_file(DATA / "garonne/sections.csv", banks=DATA / "garonne/banks.csv")
    nodes = gsw.SplineSpace(survey.mesh()).nodes
    space = gsw.SplineSpace(nodes[nodes > nodes[-1] - 15e3])
    river = gsw.SaintVenant(space, section=survey, left=gsw.Discharge(flow), right=gsw.Level(level))
    places = np.random.default_rng(8).uniform(*space.nodes[[0, -1]], 3)
    slight = {f"at {x:.0f}": gsw.HeadLoss(0.01, 1e3).across(river, x) for x in places}
    net = gsw.Network({"river": river} | slight)
    with np.errstate(all="ignore"):
        guess = net.step_system.first_state(None, 0.0, None)["river"]
    cut, whole = gsw.steady_state(net, check=False)["river"], gsw.steady_state(river, check=False)
    first = space.nodes[0]
    assert cut["eta"](first) == pytest.approx(whole["eta"](first), abs=0.005)
    assert guess["q"](places) == pytest.approx(flow, 0.01)
