"""Level pools, and the tracers that mix in nodes."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import galerkin_sw as gsw
from tests.network.nets import HOUR, ROUGH, G, canal, free_flow, reach, run

METHODS = [gsw.RK4(), gsw.Rosenbrock()]


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("t_end", [2e3, 2e6])
def test_a_tank_drains_over_a_weir(method, t_end):  # FOR_ACCURACY
    tank = gsw.Storage(1e4)
    net = gsw.Network({"tank": tank, "weir": gsw.Weir(0.0, 5.0).between(tank, gsw.Level(-5.0))})
    state = run(net, {"tank": 2.0}, t_end, method, save_at=[1999.0])[1]
    exact = (2**-0.5 + 1999 * free_flow(5, 1) / 2e4) ** -2
    assert state["tank"].level == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("areas", [(2e4, 6e4), (0.0, 6e4)], ids=["basin", "cone"])
def test_level_pool_routing(method, areas):
    inflow = gsw.Tabulated(HOUR * np.array([0, 1, 3, 12]), [0, 30, 0, 0])
    pond = gsw.Storage(gsw.Tabulated([10, 14], areas), inflow=inflow)
    net = gsw.Network({"pond": pond, "weir": gsw.Weir(11.0, 4.0).between(pond, gsw.Level(0.0))})
    meters = gsw.Meters(every=120.0)
    solution = run(net, {}, 12 * HOUR, method, callbacks=[meters])

    depths = np.linspace(0, 4, 4001)
    volumes = areas[0] * depths + (areas[1] - areas[0]) * depths**2 / 8

    def outflow(volume):
        return free_flow(4, np.maximum(np.interp(volume, volumes, depths) - 1, 0))

    def rate(t, volume):
        return inflow(t) - outflow(volume)

    exact = solve_ivp(rate, (0, 12 * HOUR), [0], t_eval=meters.times, rtol=1e-8, max_step=60).y[0]
    assert meters["weir"] == pytest.approx(outflow(exact), abs=3e-3 * outflow(exact).max())
    assert meters["pond", "volume"] == pytest.approx(exact, abs=2e-3 * exact.max())
    assert abs(solution.volume_balance().error).max() < 1e-7


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_pump_empties_a_pond_and_no_more(method):
    low, high = gsw.Storage(1e3, -1.0), gsw.Storage(2e3, 5.0)
    net = gsw.Network({"low": low, "high": high, "pump": gsw.Pump(1.0).between(low, high)})
    solution = run(net, {"low": 0.0}, 3000.0, method, save_at=[500.0])
    assert solution[1]["low"].level == pytest.approx(-0.5)
    assert solution.final["high"].level == pytest.approx(5.5, abs=5e-4)
    assert solution.final["pump"].discharge == pytest.approx(0.0, abs=1e-3)


def test_a_lake_feeds_a_chute_at_the_critical_flow_of_its_energy():
    lake = gsw.Storage(1e6, -3.0, inflow=free_flow(5, 1.2))
    steep = {"bed": lambda x: -0.03 * x, "friction": gsw.Manning(0.015)}
    net = gsw.Network({"lake": lake, "chute": reach(20, 100, lake, gsw.NormalDepth(), 5, **steep)})
    assert gsw.steady_state(net, check=False)["lake"].level == pytest.approx(1.2, rel=0.01)


@pytest.mark.slow
def test_a_small_pool_between_two_reaches_limits_the_explicit_step():
    pool = gsw.Storage(20.0, 0.5)
    inflow = gsw.Discharge(lambda t: 10 + 5 * np.sin(t / 200) ** 2)
    members = {"a": canal(1000, inflow, pool, 10, 1.5, 1), "pool": pool}
    net = gsw.Network(members | {"b": canal(1000, pool, gsw.NormalDepth(), 10, 1, 0.5)})
    steady = gsw.steady_state(net)
    explicit, long = (run(net, steady, 600.0, method).final["pool"].level for method in METHODS)
    assert explicit == pytest.approx(long, abs=2e-3)


@pytest.mark.slow
def test_an_empty_pool_above_a_reach_gives_it_nothing():
    pool = gsw.Storage(1e3, 2.0)
    net = gsw.Network({"pool": pool, "basin": reach(10, 200, pool, None, 10, friction=ROUGH)})
    solution = run(net, {"pool": 2.4, "basin": {"eta": 1.0, "q": 0.0}}, HOUR)
    assert solution.final["basin"]["eta"].integral() / 200 == pytest.approx(1.2, abs=5e-3)
    assert solution.final["pool"].volume >= 0


@pytest.mark.parametrize("method", [*METHODS, gsw.DOP853(), gsw.GaussLegendre(2)], ids=str)
@pytest.mark.parametrize("is_still", [True, False])
def test_still_water_and_the_volume_through_every_kind_of_node(method, is_still):
    level, energy, pool = gsw.Junction(), gsw.Junction("energy"), gsw.Storage(5e3, -4.0)
    shape = {"side": 1.5, "friction": ROUGH, "tracers": [gsw.Tracer("dye", 2.0)]}
    ends = {"a": (None, level), "b": (level, energy), "c": (energy, level), "d": (energy, pool)}
    reaches = {
        name: reach(6, 300, *pair, 6 + k, bed=lambda x, k=k: -2 + 0.3 * np.sin(x / 70 + k), **shape)
        for k, (name, pair) in enumerate(ends.items())
    }
    members = reaches | {"pool": pool, "weir": gsw.Weir(-0.5, 4.0).across(reaches["b"], 140.0)}
    members["bank"] = gsw.Weir(-0.2, 5.0).along(reaches["c"], 60.0, 170.0, into=pool)
    members["pipe"] = gsw.Culvert(-1.0, diameter=0.8).between(level, pool)
    initial = {name: {"eta": 0.1, "q": 0.0, "dye": 1.0} for name in reaches}
    initial["pool"] = {"level": 0.1, "dye": 1.0} if is_still else {"level": 0.3, "dye": 2.0}
    options = {"dt": 5.0} if isinstance(method, gsw.GaussLegendre) else {}
    solution = run(gsw.Network(members), initial, 100.0, method, **options)
    assert np.ptp(solution.invariants["volume"]) < 1e-13 * solution.invariants["volume"][0]
    is_exact = not isinstance(method, gsw.Rosenbrock)
    assert (
        np.ptp(solution.invariants["dye"])
        < (1e-12 if is_exact else 1e-5) * solution.invariants["dye"][0]
    )
    x = np.linspace(0, 300, 13)
    for name in reaches if is_still else ():
        assert solution.final[name]["eta"](x) == pytest.approx(0.1, abs=1e-11)
        assert solution.final[name]["dye"](x) == pytest.approx(1.0, abs=1e-10)


@pytest.mark.slow
def test_tracers_mix_at_a_confluence_and_pass_a_weir():
    node = gsw.Junction()
    lower = canal(2000, node, gsw.NormalDepth(), 15, 1, 0, tracers=[gsw.Tracer("salt", 0.0)])
    salty = [gsw.Tracer("salt", left=30.0)]
    members = {"fresh": canal(2000, gsw.Discharge(20.0), node, 15, 2, 1), "lower": lower}
    members["salty"] = canal(1000, gsw.Discharge(5.0), node, 5, 2, 1, tracers=salty)
    net = gsw.Network(members | {"weir": gsw.Weir(1.5, 12.0).across(lower, 900.0)})
    assert gsw.steady_state(net)["lower"]["salt"]([100, 1900]) == pytest.approx(6.0, rel=1e-3)


@pytest.mark.slow
def test_salt_diffuses_through_a_junction():
    cut = gsw.Junction()
    salt = [gsw.Tracer("salt", 50.0, right=30.0)]
    members = {"a": reach(30, 900, gsw.Discharge(1.0), cut, tracers=salt)}
    members["b"] = reach(6, 100, cut, gsw.Level(2.0), start=900, tracers=salt)
    state = gsw.steady_state(gsw.Network(members))
    assert state["a"]["salt"]([800, 900]) == pytest.approx(30 * np.exp([-2, -1]), rel=2e-3)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.slow
def test_a_pond_is_well_mixed(method):
    pond = gsw.Storage(1e4, inflow=free_flow(2, 0.5), carries={"dye": 3.0})
    head = gsw.Junction()
    drain = canal(500, head, gsw.NormalDepth(), 3, -2, -2.5, 100, tracers=[gsw.Tracer("dye", 5.0)])
    net = gsw.Network(
        {"pond": pond, "drain": drain, "weir": gsw.Weir(1.0, 2.0).between(pond, head)}
    )
    steady = gsw.steady_state(net)
    assert steady["drain"]["dye"](400) == pytest.approx(3.0, rel=1e-4)
    clean = {"pond": 1.5, "drain": {**steady["drain"], "dye": 0.0}}
    final = run(net, clean, 1e4, method).final
    assert final["pond"]["dye"] == pytest.approx(
        3 * (1 - np.exp(-free_flow(2, 0.5) / 1.5)), rel=2e-3
    )


def test_the_sea_brings_its_salt_through_a_sluice():
    dock = gsw.Storage(1e3)
    basin = reach(4, 100, dock, None, 10, tracers=[gsw.Tracer("salt", 5.0)])
    sea = gsw.Level(2.0), gsw.Outside(salt=30.0)
    net = gsw.Network(
        {"dock": dock, "basin": basin, "gate": gsw.Gate(0, 1, 0.3).between(sea, dock)}
    )
    totals = run(net, {"dock": 1.0, "basin": {"eta": 1, "q": 0, "salt": 0}}, 600.0).invariants
    assert totals["salt"][-1] == pytest.approx(30 * np.ptp(totals["volume"]))
    assert np.ptp(totals["volume"]) > 0.6 * 0.3 * G**0.5 * 600


@pytest.mark.parametrize("method", METHODS)
def test_a_storm_in_a_long_run_is_routed_as_in_a_short_one(method):
    def storm(t):
        return 200 * np.exp(-(((t - 10 * HOUR) / HOUR) ** 2))

    pool = gsw.Storage(1e7, inflow=storm)
    net = gsw.Network({"pool": pool, "weir": gsw.Weir(1, 10).between(pool, gsw.Level(0.0))})
    end = 2000 * HOUR

    def rise(t, head):
        return (storm(t) - free_flow(10, head.clip(0))) / 1e7

    exact = solve_ivp(rise, (0, end), [0.0], max_step=HOUR / 2, rtol=1e-8, atol=1e-12).y.item(-1)
    head = run(net, {"pool": 1.0}, end, method).final["pool"].level - 1
    assert head == pytest.approx(exact, 0.02)


@pytest.mark.slow
def test_long_steps_see_each_shift_of_a_pump_in_a_year():
    pool = gsw.Storage(1e6)
    pump = gsw.Pump(lambda t: float(t % (24 * HOUR) < 2 * HOUR)).between(gsw.Level(0.0), pool)
    net = gsw.Network({"pool": pool, "pump": pump})
    final = run(net, {"pool": 1.0}, 365 * 24 * HOUR, gsw.Rosenbrock()).final
    assert final["pool"].level - 1 == pytest.approx(365 * 2 * HOUR / 1e6, 0.005)


def test_a_tide_comes_over_into_an_empty_polder_with_long_steps_too():
    polder = gsw.Storage(1e5)
    tide = gsw.Level(lambda t: -2 * np.cos(t / 7114))
    net = gsw.Network({"polder": polder, "dike": gsw.Weir(1.9, 30).between(polder, tide)})
    t = np.linspace(0, 12 * HOUR, 43201)
    exact = free_flow(30, (-2 * np.cos(t / 7114) - 1.9).clip(0)).sum() / 1e5
    level = run(net, {}, 12 * HOUR, gsw.Rosenbrock()).final["polder"].level
    assert level == pytest.approx(exact, 0.01)
