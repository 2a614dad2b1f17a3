"""The invariances of a network with every kind of member, and of a reach that is cut."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.invariances.set_ups import calling_its_base, set_up

pytestmark = pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")

METHODS = [(gsw.Rosenbrock(), {}), (gsw.RK4(), {}), (gsw.DOP853(), {}), (gsw.ShuOsher(), {})]
METHODS += [(gsw.GaussLegendre(2), {"steps": 150}), (gsw.LowStorageRK4(), {})]
SEEDS = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 6))]
)
T_END = 3000.0


class Wrapping(gsw.Structure):
    def __init__(self, inner):
        self.inner = inner

    def discharge(self, t, up, down):
        return self.inner.discharge(t, up, down)


def network(seed, metre=1.0, second=1.0, datum=0.0, origin=0.0, way=1, nudge=1.0, **changes):
    """Return a loop with a weir, a culvert, a side weir, a pond, a pump and a tracer."""
    random = np.random.default_rng(seed)
    flow = metre**3 / second
    wrap = changes.get("wrap", lambda structure: structure)

    def level(z):
        return datum + metre * z

    def x_of(x):
        return origin + way * metre * x

    def canal(length, top, bottom, width, *ends):
        x = np.linspace(0, length, 9)
        bed = level(np.linspace(top, bottom, 9) - abs(random.normal(0, 0.04, 9)))
        return changes.get("kind", gsw.SaintVenant)(
            gsw.SplineSpace(gsw.uniform_mesh(8, *x_of(x[[0, -1]])[::way])),
            gsw.Tabulated(x_of(x), bed),
            section=gsw.Trapezoid(metre * width * nudge, 1.0),
            friction=gsw.Manning(0.03 * second / metre ** (1 / 3)),
            gravity=9.81 * metre / second**2,
            tracers=[gsw.Tracer("dye", 20 * metre**2 / second, left=1.0, right=1.0)],
            **dict(zip(("left", "right")[::way], ends, strict=True)),
        )

    fork, join = (gsw.Junction(str(random.choice(["level", "energy"]))) for _ in range(2))
    pond = gsw.Storage(metre**2 * random.uniform(1e4, 3e4), level(1.0))
    peak = random.uniform(25, 40)
    inflow = gsw.Tabulated(
        second * np.array([0, 1e3, 1e4]), way * flow * np.array([10, peak, peak])
    )
    members = {
        "upper": canal(1200, 2.4, 1.8, 12, gsw.Discharge(inflow), fork),
        "main": canal(1600, 1.8, 0.8, 8, fork, join),
        "bypass": canal(1400, 1.8, 0.8, 4, fork, join),
        "lower": canal(1200, 0.8, 0.0, 12, join, gsw.Level(level(1.5))),
        "pond": pond,
    }
    culvert = gsw.Culvert(level(1.35), 3 * metre, 1.2 * metre)
    pump = gsw.Pump(0.5 * flow, off=level(1.05), on=level(1.3))
    weir, bank = gsw.Weir(level(2.1 * nudge), 8 * metre), gsw.Weir(level(2.9), 9 * metre)
    members["weir"] = wrap(weir).across(members["main"], x_of(700))
    members["culvert"] = wrap(culvert).across(members["bypass"], x_of(700))
    members["bank"] = wrap(bank).along(members["main"], x_of(300), x_of(550), into=pond)
    members["pump"] = wrap(pump).between(pond, join)
    members |= changes.get("more", {})
    return gsw.Network(dict(list(members.items())[:: changes.get("order", 1)]))


def numbers(state, metre=1.0, second=1.0, datum=0.0, way=1, **_):
    """Return some levels in metres, and some flows and a concentration of about that size."""
    levels = np.array([state["pond"].level, *state["weir"].values()])[[0, 2, 3]]
    levels[1:] = np.sort(levels[1:])
    flows = way * state["culvert"].discharge, state["bank"].discharge, state["pump"].discharge
    in_metres = (levels - datum) / metre
    return np.array([*in_metres, *np.divide(flows, 10 * metre**3 / second), state["pond"]["dye"]])


def result(seed, method=None, **frame):
    net = network(seed, **frame)
    method, control = method or METHODS[seed % len(METHODS)]
    start = gsw.steady_state(net, check=False)
    t_end = T_END * frame.get("second", 1.0)
    return numbers(gsw.Simulation(net, method).run(start, t_end, **control).final, **frame)


@cache
def plain(seed):
    own = result(seed)
    error = abs(own - result(seed, (gsw.RK4(), {"cfl": 0.2}))).max()
    assert error < 3e-3 and own[0] > 1.1
    return pytest.approx(own, abs=3 * error + 1e-6)


@SEEDS
@pytest.mark.parametrize(
    "frame",
    [
        {"metre": 1 / 0.3048, "second": 1 / 60},
        {"datum": 800.0, "origin": 2e4, "way": -1},
        {"order": -1},
        {"wrap": Wrapping},
    ],
    ids=["feet and minutes", "moved and reversed", "reordered", "wrapped"],
)
@pytest.mark.slow
def test_a_network_in_another_frame_or_form(seed, frame):
    assert result(seed, **frame) == plain(seed)


@pytest.mark.slow
def test_reaches_of_a_subclass_that_only_calls_its_base():
    assert result(0, kind=calling_its_base(gsw.SaintVenant, "flux", "rhs")) == plain(0)


@SEEDS
@pytest.mark.parametrize("name", ["river", "canal", "survey", "valley"])
def test_a_channel_that_is_cut_by_an_opening_with_no_loss(name, seed):
    case = set_up(name, seed).by("rk4")
    whole = case.result()
    law = case.law()
    opening = gsw.HeadLoss(1.0, 1e5).across(law, law.space.nodes[law.space.cells // 2])
    simulation = gsw.Simulation(gsw.Network({"reach": law, "opening": opening}), gsw.RK4())
    cut = case.read(simulation.run({"reach": case.initial}, case.t_end).final["reach"])
    of_the_mesh = abs(replace(case, space=case.space.refined()).result() - whole).max()
    assert cut == pytest.approx(whole, abs=2 * of_the_mesh + 1e-4)


@SEEDS
def test_an_uncoupled_lake_of_any_size(seed):
    lake = gsw.Storage(1e9, -500.0, inflow=1e4)
    weir = gsw.Weir(-400.0, 1e3).between(lake, gsw.Level(-450.0))
    assert result(seed, more={"lake": lake, "spillway": weir}) == plain(seed)


@pytest.mark.slow
@SEEDS
def test_a_small_change_of_the_input(seed):
    assert result(seed, nudge=1.001) == pytest.approx(plain(seed).expected, abs=0.02)


@pytest.mark.slow
@SEEDS
def test_pickling_saving_and_splitting_a_run(seed, tmp_path):
    net = network(seed)
    method, control = METHODS[seed % len(METHODS)]
    start = gsw.steady_state(net, check=False)
    gsw.Simulation(net, method).run(start, T_END / 3, **control).save(tmp_path / "first.nc")
    simulation = gsw.Simulation(pickle.loads(pickle.dumps(net)), method)
    final = simulation.run(gsw.Solution.load(tmp_path / "first.nc").final, T_END, **control).final
    assert numbers(final) == plain(seed)
