"""What watches, saves, checks and draws the run of a network."""

import pickle
from datetime import datetime, timedelta

import numpy as np
import pytest
import xarray

import galerkin_sw as gsw
from tests.network.nets import FLOOD, HOUR, REST, ROUGH, canal, loop, reach, run
from tests.water.valleys import noisy_survey

ORIGIN = datetime(2024, 3, 1)
DATED = gsw.Tabulated(FLOOD.x, FLOOD.y, origin=ORIGIN)
X = [500.0, 1999.0, 2000.0, 4500.0]


def recorders():
    gauges = gsw.Gauges(X, every=HOUR, reach="bypass")
    marks = [gsw.HighWater(reach=name) for name in ("upper", "bypass")]
    return [gauges, gsw.Meters(every=timedelta(hours=1)), *marks]


@pytest.fixture(scope="module")
def flood():
    net = loop(flood=DATED)
    start = gsw.steady_state(net)
    end = ORIGIN + timedelta(hours=12)
    return run(net, start, end, gsw.Rosenbrock(), save_at=[8 * HOUR], callbacks=recorders())


@pytest.mark.slow
def test_the_recorders_read_what_the_states_have(flood):
    gauges, meters = flood.gauges
    state = flood.at(ORIGIN + timedelta(hours=8))
    for name in ("eta", "q", "depth", "velocity", "froude", "area"):
        assert gauges[name][8] == pytest.approx(state["bypass"].quantity(name, X), rel=1e-9)
    assert gauges["eta"][0, 1] > gauges["eta"][0, 2] + 0.1
    assert meters["pond"][8] == state["pond"].level > 2.2
    assert meters["mill"][8] == state["mill"].discharge == pytest.approx(gauges["q"][8, 2], 2e-3)
    assert meters.dates[8] == gauges.dates[8] == np.datetime64("2024-03-01T08:00")
    table = flood.record.recorders[-1].to_dataframe()
    assert table.iloc[:, 2].max() >= gauges["eta"].max()


@pytest.mark.slow
def test_meters_go_to_a_table(flood, tmp_path):
    flood.gauges[1].to_csv(tmp_path / "meters.csv", dates=True)
    level = gsw.Tabulated.from_file(tmp_path / "meters.csv", y="pond level (m)")
    assert np.array_equal(level.y, flood.gauges[1]["pond"])


def test_a_state_goes_to_a_table_for_each_reach(flood, tmp_path):
    path = tmp_path / "state.csv"
    with pytest.raises(gsw.InputError, match=r"state\['upper'\].to_csv"):
        flood.final.to_csv(path)
    flood.final["bypass"].to_csv(path, [1999.0, 2001.0])
    assert gsw.Tabulated.from_file(path).y == pytest.approx(
        flood.final["bypass"]["eta"]([1999, 2001])
    )


@pytest.mark.parametrize("way", ["file", "pickle"])
def test_a_solution_comes_back_whole(flood, way, tmp_path):
    flood.save(tmp_path / "flood.nc")
    back = (
        gsw.Solution.load(tmp_path / "flood.nc")
        if way == "file"
        else pickle.loads(pickle.dumps(flood))
    )
    assert list(back) == list(flood) and np.array_equal(back.dates, flood.dates)
    assert np.array_equal(back.gauges[0]["velocity"], flood.gauges[0]["velocity"])
    assert np.array_equal(back.gauges[1]["mill", "down"], flood.gauges[1]["mill", "down"])
    assert np.array_equal(back.volume_balance(), flood.volume_balance())
    tables = [each.record.recorders[-1].to_dataframe() for each in (back, flood)]
    assert tables[0].equals(tables[1])


def test_xarray_opens_the_file(flood, tmp_path):
    flood.save(tmp_path / "flood.nc")
    with xarray.open_dataset(tmp_path / "flood.nc") as saved:
        assert saved["pond.level"].values[-1] == flood.final["pond"].level
        assert saved["bypass.2.eta"].values[-1, 0] == pytest.approx(
            flood.final["bypass"]["eta"](2e3)
        )
        assert saved["mill.discharge"].attrs["units"] == "m3 s-1"
        assert saved["date"].values[0] == np.datetime64(ORIGIN)


def test_names_that_netcdf_cannot_have(tmp_path):
    tank = gsw.Storage(10.0)
    net = gsw.Network({"étang / 1": tank, "time": gsw.Weir(0, 1).between(tank, gsw.Level(-1))})
    solution = run(net, {"étang / 1": 1.0}, 5.0, callbacks=[gsw.Meters(times=[9.0])])
    solution.save(tmp_path / "tank.nc")
    assert gsw.Solution.load(tmp_path / "tank.nc").final == solution.final


class Interrupt(Exception):
    pass


@pytest.mark.parametrize(
    ("method", "t_end"), [(gsw.RK4(), 3 * HOUR), (gsw.Rosenbrock(), 9 * HOUR)], ids=str
)
@pytest.mark.slow
def test_a_checkpoint_resumes_bit_for_bit(method, t_end, tmp_path):
    def interrupt(state):
        if state.time > 0.8 * t_end:
            raise Interrupt

    start = gsw.steady_state(loop())
    whole = run(loop(), start, t_end, method, callbacks=recorders())
    checkpoint = gsw.Checkpoint(tmp_path / "run.nc", every=t_end / 4)
    with pytest.raises(Interrupt):
        run(loop(), start, t_end, method, callbacks=[*recorders(), checkpoint, interrupt])
    saved = gsw.Solution.load(tmp_path / "run.nc")
    resumed = gsw.Simulation(pickle.loads(pickle.dumps(loop())), method).resume(saved)
    assert resumed.final == whole.final and resumed.steps == whole.steps
    assert np.array_equal(resumed.gauges[1]["pond"], whole.gauges[1]["pond"])
    with pytest.raises(gsw.InputError, match=r"not of this simulation.* has Reading"):
        gsw.Simulation(loop(lambda z, b: gsw.Weir(z, 2 * b)), method).resume(saved)


@pytest.mark.slow
def test_the_error_of_the_mesh(flood):
    simulation = gsw.Simulation(loop(cell=1000.0), gsw.Rosenbrock())
    error = gsw.mesh_error(simulation, gsw.steady_state(simulation.operator, check=False), 8 * HOUR)
    assert 1e-5 < error["eta"] < 0.02 and error["pond"] < 0.01
    assert f"in {error.reach['eta']!r}" in repr(error) and "mill moves by" in repr(error)


@pytest.mark.slow
def test_a_run_until_it_is_steady():
    river = canal(1000, gsw.Discharge(5.0), gsw.NormalDepth(), 5, 1, 0)
    pond = gsw.Storage(1e3, 0.5)
    members = {"river": river, "pond": pond, "weir": gsw.Weir(1.5, 6.0).across(river, 500)}
    net = gsw.Network(members | {"bank": gsw.Weir(1.6, 1.0).along(river, 100, 200, into=pond)})
    start = {"river": {"eta": lambda x: 2 - x / 1e3, "q": 0.0}}
    final = run(net, start, 1e6, gsw.Rosenbrock(), until=gsw.SteadyState()).final
    assert final["pond"].level == pytest.approx(gsw.steady_state(net)["pond"].level, abs=1e-4)


def test_a_run_until_a_pond_reaches_a_level(flood):
    final = run(
        loop(), flood[0], 12 * HOUR, gsw.Rosenbrock(), until=lambda s: s["pond"].level > 3
    ).final
    assert final["pond"].level == pytest.approx(3.0, abs=1e-6)


def test_a_cut_reach_reads_as_one(flood):
    bypass = flood.final["bypass"]
    x = np.linspace(0, 5000, 50_001)
    assert bypass["q"].integral() == pytest.approx(bypass["q"](x).mean() * 5000, rel=1e-4)
    assert gsw.norm(bypass["q"]) == pytest.approx((np.mean(bypass["q"](x) ** 2) * 5e3) ** 0.5, 1e-4)
    assert bypass.depth(np.full((2, 3), 100.0)).shape == (2, 3) and bypass.wet(2000.0) is True
    open_reach = canal(5000, None, None, 8, 2.8, 1.2)
    assert open_reach.project(bypass)["eta"](4000) == pytest.approx(bypass["eta"](4000), abs=5e-3)
    gsw.plot_state(bypass)
    gsw.plot_section(bypass, 3000.0)


@pytest.mark.slow
def test_a_survey_that_is_cut_has_its_table_and_its_banks():
    survey = noisy_survey()
    first, last = survey.bed.x[[0, -1]]
    ends = {"left": gsw.Discharge(20.0), "right": gsw.NormalDepth(1e-3)}
    river = gsw.SaintVenant(gsw.SplineSpace(survey.mesh()), section=survey, **ends)
    bridge = gsw.HeadLoss(1e-6, 30.0).across(river, 0.437 * first + 0.563 * last)
    tables = []
    for law, name in ((river, None), (gsw.Network({"river": river, "bridge": bridge}), "river")):
        marks = gsw.HighWater(reach=name)
        solution = run(law, gsw.steady_state(law, check=False), 60.0, callbacks=[marks])
        tables.append(marks.to_dataframe())
    levels = [column for column in tables[0] if column.endswith("(m)")]
    assert len(levels) > 3
    assert tables[1][levels].values == pytest.approx(tables[0][levels].values, abs=0.01)
    assert "left bank" in [line.get_label() for line in gsw.plot_profile(solution).lines]


def test_a_section_at_a_weir_has_a_row_for_each_side():
    shape = [(-20, 6), (-10, 0), (10, 0), (20, 6)]
    points = [(x, y, z - 1e-3 * x) for x in (0, 700, 2000) for y, z in shape]
    survey = gsw.Survey(*np.transpose(points), n=0.03)
    ends = {"left": gsw.Discharge(20.0), "right": gsw.NormalDepth()}
    river = gsw.SaintVenant(gsw.SplineSpace(gsw.uniform_mesh(12, 0, 2000)), section=survey, **ends)
    net = gsw.Network({"river": river, "weir": gsw.Weir(1.5, 20.0).across(river, 700.0)})
    start = gsw.steady_state(net, check=False)
    marks = gsw.HighWater(reach="river")
    run(net, start, 60.0, callbacks=[marks])
    x, _, level = marks.to_dataframe().values.T[:3]
    assert x == pytest.approx([0, 700, 700, 2000])
    assert level[1:3] == pytest.approx([start["weir"].up, start["weir"].down], abs=0.01)


def test_a_profile_follows_its_path(flood):
    ax = gsw.plot_profile(flood)
    assert ax.get_xlim() == (0, 11_000)
    assert [text.get_text() for text in ax.texts] == ["fork", "join\ninlet", "mill"]
    backwards = gsw.plot_profile(flood.final, path=["lower", "main", "upper"]).lines[0]
    assert backwards.get_ydata()[[0, -1]] == pytest.approx(
        [flood.final["lower"]["eta"](3000), flood.final["upper"]["eta"](0)]
    )
    assert backwards.get_label() == "2024-03-01 12:00"
    with pytest.raises(gsw.InputError, match="'upper' does not lead on to 'lower'"):
        gsw.plot_profile(flood, path=["upper", "lower"])


class Wind(gsw.Part):
    stress = 1e-3

    @gsw.traceable
    def source(self, w):
        return {"q": self.stress}


class Windy(gsw.SaintVenant):
    def rhs(self, t, y):
        rates = super().rhs(t, y)
        rates[1, : self.space.size] += 1e-3
        return rates


@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock()], ids=str)
def test_parts_and_overrides_act_in_a_cut_reach_and_follow_changes(method):
    space, wind = gsw.SplineSpace(gsw.uniform_mesh(10, 0, 100)), Wind()
    levels = []
    for lake in (Windy(space, -2.0), gsw.SaintVenant(space, -2.0, parts=[wind])):
        net = gsw.Network({"lake": lake, "net": gsw.HeadLoss(1.0, 2.0).across(lake, 45.0)})
        levels.append(run(net, {"lake": REST}, 8.0, method).final["lake"]["eta"](100))
    wind.stress *= 2
    levels.append(run(net, {"lake": REST}, 8.0, method).final["lake"]["eta"](100) / 2)
    assert levels == pytest.approx([8e-3 / (2 * 9.81) ** 0.5] * 3, rel=0.01)


@pytest.mark.parametrize("compiled", [False, None])
@pytest.mark.parametrize("kind", [gsw.HermiteSpace, lambda mesh: gsw.SplineSpace(mesh, 1)])
def test_other_spaces_and_the_path_without_numba(kind, compiled):
    ends = {"left": gsw.Discharge(2.0), "right": gsw.NormalDepth(), "compiled": compiled}
    river = gsw.SaintVenant(
        kind(gsw.uniform_mesh(12, 0, 1200)), lambda x: -x / 1e3, friction=ROUGH, **ends
    )
    spill = gsw.Weir(1.0, 0.5).along(river, 200, 300, into=gsw.Level(0.0))
    net = gsw.Network({"river": river, "weir": gsw.Weir(0.3, 1).across(river, 640), "spill": spill})
    state = run(net, gsw.steady_state(net, check=False), 100.0).final
    assert 0.05 < state["spill"].discharge == pytest.approx(2 - state["weir"].discharge, 1e-5)


def faulty_networks():
    fork, pond = gsw.Junction(), gsw.Storage(1e3, 1.0)
    plain, ended = reach(4, 100, bed=1.0), reach(4, 100, None, fork)
    later = gsw.Tabulated([0, 9], [1, 1], origin=datetime(2025, 1, 1))
    fed = reach(4, 100, gsw.Discharge(DATED))
    waves = reach(4, 100, bed=-1.0, dispersion=gsw.GreenNaghdi())
    weir = gsw.Weir(2.0, 1.0)
    return {
        "right end of 'a' is a loose end": {"a": ended},
        "Nothing joins 'pond'": {"a": plain, "pond": pond},
        "Storage at the left end of 'a' is not in": {"a": reach(4, 100, pond)},
        "'w' is at x = 100, which is not inside 'a'": {"a": plain, "w": weir.across(plain, 100)},
        "'w' is at x = 50 to 120": {"a": plain, "w": weir.along(plain, 50, 120, into=gsw.Level(0))},
        "'w' opens at .* 0.5, .* bed of 1 ": {"a": plain, "w": gsw.Weir(0.5, 1).across(plain, 9)},
        "below the bed of 1 at 'p'": {
            "p": pond,
            "g": gsw.Gate(0, 1, 1).between(pond, gsw.Level(0)),
        },
        "reach of 'w' is not in": {"a": fed, "w": weir.across(plain, 50)},
        "'w' has no place": {"a": plain, "w": weir},
        "'a' and 'b' are one object": {"a": plain, "b": plain},
        "opening of 'g' from 2025.* in 'a' from 2024": {
            "a": fed,
            "g": gsw.Gate(0, 1, later).across(fed, 9),
        },
        "'a' has dispersion": {"a": waves, "w": weir.across(waves, 50)},
        "'b' has the gravity 1": {"a": plain, "b": reach(4, 100, gravity=1.0)},
    }


@pytest.mark.parametrize("message", faulty_networks())
def test_a_fault_is_named(message):
    with pytest.raises(gsw.InputError, match=message):
        gsw.Network(faulty_networks()[message])


def test_misuse_is_told(flood):
    net = loop()
    for message, misuse in {
        "cannot run by itself": lambda: run(net["main"], {"eta": 5.0, "q": 0.0}, 1.0),
        "which reach": lambda: run(net, flood[0], 1.0, callbacks=[gsw.Gauges([0.0])]),
        "for a Network": lambda: run(reach(4, 9, bed=-1), REST, 1.0, callbacks=[gsw.Meters()]),
        "fields of each of": lambda: run(net, {"main": REST}, 1.0),
        "no one mesh": lambda: gsw.plot_xt(flood),
        "a reach's state": lambda: gsw.plot_state(flood.final),
        "For a limiter": lambda: gsw.Simulation(net, gsw.RK4(), limiter=print).run(flood[0], 1.0),
        "needs a width": lambda: gsw.Weir(1.0).across(net["main"], 5.0),
        "how much water": lambda: gsw.steady_state(gsw.Network({"a": reach(4, 9)})),
    }.items():
        with pytest.raises(gsw.InputError, match=message):
            misuse()


@pytest.mark.slow
def test_a_pond_that_only_fills_has_no_steady_state():
    pond = gsw.Storage(1e3, inflow=2.0)
    net = gsw.Network({"pond": pond, "pump": gsw.Pump(1.0).between(pond, gsw.Level(9.0))})
    with pytest.raises(gsw.SimulationError, match="'pond' keeps filling"):
        gsw.steady_state(net)


def test_warnings_name_their_member():
    pond = gsw.Storage(gsw.Tabulated([0, 1], [10, 20]), inflow=2.0)
    net = gsw.Network({"pond": pond, "pump": gsw.Pump(1.0).between(pond, gsw.Level(9.0))})
    with pytest.warns(gsw.GalerkinWarning, match="'pond' is 2.* ends at 1"):
        run(net, {"pond": 0.1}, 40.0, steps=4)
    with pytest.warns(gsw.GalerkinWarning, match=r"\['b'\] have no section"):
        gsw.Network({"a": reach(4, 9, width=5), "b": reach(4, 9)})
