"""The laws of structures, and what they do across a reach and along it."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import galerkin_sw as gsw
from tests.network.nets import HOUR, REST, ROUGH, G, canal, free_flow, reach, run

LAWS = [
    gsw.Weir(1.0, 4.0),
    gsw.Gate(1.0, 4.0, 0.5),
    gsw.Culvert(1.0, 2.0, 1.0, length=30.0),
    gsw.Culvert(1.0, diameter=1.2, length=100.0),
    gsw.HeadLoss(0.8, 12.0),
    gsw.HeadLoss(0.8, gsw.Tabulated([1.0, 3.0], [0.0, 20.0])),
    gsw.Pump(2.0, off=1.0, on=1.5, head=3.0),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_a_law_is_continuous_and_monotone(law):
    levels = np.linspace(0, 6, 1201)
    flows = law.discharge(0.0, *np.meshgrid(levels, levels, indexing="ij"))
    for changes in (np.diff(flows, axis=0), -np.diff(flows, axis=1)):
        assert changes.min() > -1e-12 and changes.max() < 0.08 * flows.max()
    assert isinstance(law, gsw.Pump) or np.array_equal(flows, -flows.T)


@pytest.mark.parametrize("head", [1e-3, 1.0, 30.0])
def test_a_weir_is_exact_in_free_flow_at_any_size(head):
    weir = gsw.Weir(2.0, 10.0, coefficient=0.9)
    for tail in (-5.0, 2.0 + 0.6 * head):
        assert weir.discharge(0, 2.0 + head, tail) == pytest.approx(0.9 * free_flow(10, head))


def test_the_textbook_limits_of_the_other_laws():
    gate = gsw.Gate(0.0, 2.0, lambda t: t)
    assert gate.discharge(3.0, 2.0, 0.0) == pytest.approx(free_flow(2, 2.0))
    jet = 0.611 * 0.1
    assert gate.discharge(0.1, 5.0, 0.0) == pytest.approx(
        2 * jet * (2 * G * (5 - jet)) ** 0.5, 1e-3
    )
    assert gate.discharge(0.1, 5.0, 4.0) == pytest.approx(2 * jet * (2 * G) ** 0.5, 1e-3)
    flow = gsw.Culvert(0.0, diameter=1.0, length=50.0).discharge(0, 3.0, 2.0)
    speed = flow / (np.pi / 4)
    assert 1.5 * speed**2 / (2 * G) + 50 * (0.013 * speed / 0.25 ** (2 / 3)) ** 2 == pytest.approx(
        1
    )
    assert gsw.HeadLoss(0.5, 10.0).discharge(0, 1.0, 1.1) == pytest.approx(
        -10 * (4 * G * 0.1) ** 0.5
    )
    assert gsw.Pump(2.0, head=4.0).discharge(0, 0.0, 3.0) == pytest.approx(1.0)


def riemann_flow(law, left, right):
    """Return the flow through a structure between two pools at rest, by their waves."""

    def drawn_down(q):
        return brentq(
            lambda h: 2 * h * ((G * left) ** 0.5 - (G * h) ** 0.5) - q, 4 / 9 * left, left
        )

    def behind_a_bore(q):
        def excess(h):
            return h * (h - right) * (G * (h + right) / (2 * h * right)) ** 0.5 - q

        return max(brentq(excess, right, 99.0) if right else 0.0, (q * q / G) ** (1 / 3))

    most = 8 / 27 * G**0.5 * left**1.5
    return brentq(lambda q: law(drawn_down(q), behind_a_bore(q)) - q, 1e-9, most * (1 - 1e-9))


@pytest.mark.parametrize(
    "structure", [gsw.Weir(1.0, 1.0), gsw.Gate(0.2, 1.0, 0.6)], ids=["weir", "gate"]
)
@pytest.mark.parametrize("levels", [(3.0, 0.0), (3.0, 0.5), (3.0, 2.6), (1.2, 3.0)], ids=str)
def test_a_dam_break_at_a_structure(structure, levels):
    flume = reach(400, 200)  # the error is of first order where the flow is critical
    net = gsw.Network({"flume": flume, "dam": structure.across(flume, 100.0)})
    dam = {"eta": lambda x: np.where(x < 100, *levels), "q": 0.0}
    solution = run(net, {"flume": dam}, 10.0)
    exact = riemann_flow(lambda *sides: structure.discharge(0, *sides), max(levels), min(levels))
    assert solution.final["dam"].discharge * np.sign(levels[0] - levels[1]) == pytest.approx(
        exact, 1e-3
    )
    assert abs(solution.volume_balance().error).max() < 1e-11


@pytest.mark.slow
def test_a_weir_at_a_drop_holds_its_head():
    def bed(x):
        return -1e-3 * x - 2.0 * (x > 1234)

    river = reach(12, 3000, gsw.Discharge(12.0), gsw.NormalDepth(1e-3), 10, bed=bed, friction=ROUGH)
    state = gsw.steady_state(
        gsw.Network({"a": river, "mill": gsw.Weir(0.0, 10.0).across(river, 1234)})
    )
    assert free_flow(10, state["mill"].up) == pytest.approx(12.0, rel=1e-6)
    assert state["a"]["eta"](1233.9) == pytest.approx(state["mill"].up, abs=2e-3)
    assert state["a"].depth([1234.1, 2500]) == pytest.approx(state["a"].depth(3000), abs=2e-3)
    assert state["a"]["q"](np.linspace(0, 3000, 31)) == pytest.approx(12.0, rel=2e-3)


@pytest.mark.slow
def test_structures_side_by_side_and_an_inflow_that_they_cut():
    brook = gsw.Inflow(4.0, between=(500, 2500))
    river = canal(3000, gsw.Discharge(10.0), gsw.NormalDepth(), 10, 3, 0, parts=[brook])
    weir, gate = gsw.Weir(3.2, 8.0), gsw.Gate(2.0, 2.0, 0.4)
    net = gsw.Network(
        {"a": river, "weir": weir.across(river, 1e3), "gate": gate.across(river, 1e3)}
    )
    state = gsw.steady_state(net)
    assert state["weir"].discharge + state["gate"].discharge == pytest.approx(11.0, rel=1e-6)
    assert state["weir"].discharge == pytest.approx(free_flow(8, state["gate"].up - 3.2))
    assert state["a"]["q"](3000) == pytest.approx(14.0, rel=1e-3)


@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock()], ids=str)
def test_a_gate_that_closes_by_a_record(method):
    pool = gsw.Storage(1e4, inflow=0.0)
    opening = gsw.Tabulated([0, 500, 500.5, 501, HOUR], [0, 0, 0.2, 0, 0])
    gate = gsw.Gate(0.0, 5.0, opening, contraction=1.0)
    net = gsw.Network({"pool": pool, "gate": gate.between(gsw.Level(5.0), pool)})
    final = run(net, {"pool": 1.0}, HOUR, method).final
    assert final["pool"].volume - 1e4 == pytest.approx(5 * 0.1 * (8 * G) ** 0.5, rel=0.01)


@pytest.mark.parametrize("cells", [10, 40])
@pytest.mark.slow
def test_de_marchis_side_weir(cells):
    def slopes(x, y):
        depth, flow = y
        spill = free_flow(1.0, max(depth - 1.7, 0.0))
        return spill * flow * depth / (G * 100 * depth**3 - flow**2), -spill

    def upstream(out):
        return solve_ivp(slopes, (70, 30), [2.0, out], rtol=1e-10).y[:, -1]

    out = brentq(lambda out: upstream(out)[1] - 20.0, 1.0, 15.0)
    flume = reach(cells, 100, gsw.Discharge(20.0), gsw.Level(2.0), 10)
    weir = gsw.Weir(1.7).along(flume, 30.0, 70.0, into=gsw.Level(-1.0))
    state = gsw.steady_state(gsw.Network({"flume": flume, "bank": weir}))
    assert state["bank"].discharge == pytest.approx(20.0 - out, rel=0.01)
    assert state["flume"]["eta"](5) == pytest.approx(upstream(out)[0], abs=3e-3)


@pytest.mark.slow
def test_a_side_weir_feeds_a_relief_channel():
    head = gsw.Junction()
    river = canal(3000, gsw.Discharge(60.0), gsw.NormalDepth(), 15, 1.5, 0, cell=100)
    relief = canal(1000, head, gsw.NormalDepth(), 10, 1.0, 0.5, cell=100)
    bank = gsw.Weir(2.6).along(river, 1000, 1060, into=head)
    state = gsw.steady_state(gsw.Network({"river": river, "relief": relief, "bank": bank}))
    spilt = state["bank"].discharge
    assert 5 < spilt == pytest.approx(state["relief"]["q"](500), rel=1e-4)
    assert state["river"]["q"](2800) == pytest.approx(60 - spilt, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock()], ids=str)
def test_a_drowned_side_weir_evens_out_the_levels(method):
    basin, polder = reach(8, 400, width=10, bed=-2.0, friction=ROUGH), gsw.Storage(1e3, -1.0)
    bank = gsw.Weir(-0.9).along(basin, 0, 400, into=polder)
    net = gsw.Network({"basin": basin, "polder": polder, "bank": bank})
    final = run(net, {"basin": REST, "polder": -0.5}, 600.0, method).final
    assert final["polder"].level == pytest.approx(-0.1, abs=2e-3)
    assert abs(final["bank"].discharge) < 0.1


class Pipe(gsw.Structure):
    def discharge(self, t, up, down):
        if up < down:
            return -self.discharge(t, down, up)
        return self.size * (up - down) ** 0.5

    size = 20.0


@pytest.mark.slow
@pytest.mark.parametrize("way", [1, -1])
def test_a_users_structure_in_plain_python(way):
    ends = (gsw.Discharge(10.0 * way), gsw.Level(3.0))[::way]
    river, pipe = reach(8, 1000, *ends, 10, friction=ROUGH), Pipe()
    net = gsw.Network({"river": river, "pipe": pipe.across(river, 400.0)})
    for size in (20.0, 10.0):
        pipe.size = size
        state = run(net, gsw.steady_state(net), HOUR, gsw.Rosenbrock()).final
        assert state["pipe"].up - state["pipe"].down == pytest.approx(way * (10 / size) ** 2)


def test_a_pump_takes_no_more_than_arrives():
    sump = gsw.Junction()
    ditch = reach(10, 200, gsw.Discharge(0.5), sump, 2, friction=ROUGH)
    net = gsw.Network({"ditch": ditch, "pump": gsw.Pump(3.0).between(sump, gsw.Level(9.0))})
    solution = run(net, {"ditch": {"eta": 1.0, "q": 0.0}}, 3000.0)
    assert solution.final["pump"].discharge == pytest.approx(0.5, rel=1e-3)
    assert abs(solution.volume_balance().error).max() < 1e-9


@pytest.mark.slow
def test_built_in_structures_take_the_gravity_of_the_reaches():
    river = reach(6, 10, gsw.Discharge(1.0), gsw.Level(0.5), gravity=1.0, bed=-1.0)
    net = gsw.Network({"a": river, "weir": gsw.Weir(1.0, 1.0).across(river, 5.0)})
    assert gsw.steady_state(net)["weir"].up == pytest.approx(2.5)


def test_structures_that_only_round_off_sets_apart_stand_side_by_side():
    river = canal(1000, gsw.Discharge(6.0), gsw.NormalDepth(), 10, 1, 0)
    one, other = (gsw.Weir(2, 3).across(river, x) for x in (300.0, 0.1 * 3 * 1000))
    net = gsw.Network({"river": river, "one": one, "other": other})
    assert gsw.steady_state(net, check=False)["other"].discharge == pytest.approx(3)


class OnOff(gsw.Structure):
    def discharge(self, t, up, down):
        return 20.0 if up > 2.5 else 0.0


@pytest.mark.slow
def test_a_law_that_jumps_is_refused_where_the_water_comes_to_the_jump():
    river = canal(4000, gsw.Discharge(10.0), gsw.NormalDepth(), 10, 2, 0)
    net = gsw.Network({"river": river, "pump": OnOff().across(river, 2000.0)})
    with pytest.raises(gsw.InputError, match="'pump' jumps by 20"):
        gsw.steady_state(net)

    pond = gsw.Storage(1e4, bed=0.0, inflow=10.0)
    net = gsw.Network({"pond": pond, "pump": OnOff().between(pond, gsw.Level(0.0))})
    with pytest.raises(gsw.GalerkinError, match=r"continuous|jumps"):
        gsw.steady_state(net)
    with pytest.raises(gsw.SimulationError, match="'pump' jumps by 20") as caught:
        run(net, {"pond": 2.0}, HOUR, gsw.Rosenbrock())
    assert caught.value.solution.final.time == pytest.approx(500, rel=0.1)


@pytest.mark.parametrize(("area", "ramp"), [(50.0, 0.05), (500.0, 0.02)])
def test_no_explicit_step_leaps_the_ramp_of_a_pump(area, ramp):  # AHEAD
    sump = gsw.Storage(area, bed=0.0, inflow=0.5)
    ditch = reach(10, 2000, None, sump, 1.0, bed=-0.5, friction=ROUGH)
    pump = gsw.Pump(3.0, off=1.0, on=1.0 + ramp).between(sump, gsw.Level(3.0))
    meters = gsw.Meters(every=10.0)
    start = {"sump": 0.9, "ditch": {"eta": 0.9, "q": 0.0}}
    run(gsw.Network({"sump": sump, "ditch": ditch, "pump": pump}), start, 1500, callbacks=[meters])
    late = meters["sump"][meters.times > 750]
    assert late.min() > 1.0 and late.max() < 1.0 + ramp / 4


class Orifice(gsw.Structure):
    def discharge(self, t, up, down):
        return 2 * np.sign(up - down) * abs(up - down) ** 0.5


def test_a_square_root_of_the_fall_needs_no_smoothing():  # EASING
    def behind(level):
        pool = gsw.Storage(30.0, bed=-2.0)
        return gsw.Network({"pool": pool, "hole": Orifice().between(pool, gsw.Level(level))})

    def tide(t):
        return 0.5 + np.sin(2 * np.pi * t / 44_700)

    assert gsw.steady_state(behind(0.5))["pool"].level == pytest.approx(0.5, abs=1e-6)
    meters = gsw.Meters(every=300.0)
    run(behind(tide), {"pool": 0.5}, 45_000, gsw.Rosenbrock(), callbacks=[meters])
    assert meters["pool"] == pytest.approx(tide(meters.times), abs=0.01)
