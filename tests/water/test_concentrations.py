"""A dye or a salt that needs no subclass."""

import pickle

import numpy as np
import pytest
from scipy.special import erfc

import galerkin_sw as gsw
from tests.helpers import splines
from tests.water.dyes import Dyed
from tests.water.valleys import noisy_survey, river_in

X = np.linspace(0, 1000, 21)
SPACES = [splines(40, p, end=1000) for p in (2, 3, 5)]
SPACES.append(gsw.HermiteSpace(gsw.uniform_mesh(20, 0, 1000)))
SECTIONS = [None, gsw.Trapezoid(0.5, 0.25)]  # each with an area of 2 at a depth of 2


def stream(space, *tracers, way=1, kind=gsw.SaintVenant, mouth=None, **options):
    ends = gsw.Discharge(way * 1.0), (gsw.Level(0.0), mouth)
    sides = dict(zip(("left", "right"), ends[::way], strict=True))
    return kind(space, -2.0, tracers=tracers, **sides | options)


@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.slow
def test_salt_diffuses_up_an_estuary(space, section, way):
    salt = gsw.Tracer("salt", 100.0, **dict(zip(("left", "right"), (0, 30)[::way], strict=True)))
    state = gsw.steady_state(stream(space, salt, way=way, section=section))
    assert state["salt"](X[::way]) == pytest.approx(30 * np.expm1(X / 200) / np.expm1(5), abs=0.02)


def test_a_field_of_a_subclass_diffuses_through_an_end_too():
    class Salty(Dyed):
        @gsw.traceable
        def flux(self, w):
            *water, carried = super().flux(w)
            return [*water, carried - 100 * w.m_x]

    state = gsw.steady_state(stream(SPACES[1], kind=Salty, mouth=gsw.Outside(m=60.0)))
    assert state["m"](X) == pytest.approx(60 * np.exp((X - 1000) / 200), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock(), gsw.ShuOsher()], ids=str)
def test_ogata_and_banks_front(space, method):
    river = stream(space, gsw.Tracer("dye", 30.0, left=4.0), section=SECTIONS[1])
    gauges = gsw.Gauges(X, times=[300.0])
    gsw.Simulation(river, method).run({"eta": 0, "q": 1, "dye": 0}, 300, callbacks=[gauges])
    width = 2 * np.sqrt(30 * 300)
    exact = 2 * (erfc((X - 150) / width) + np.exp(X / 60) * erfc((X + 150) / width))
    assert gauges["dye"][0] == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("diffusivity", [0.0, 5.0, lambda x: x / 100])
def test_an_even_concentration_stays_even_on_a_beach(section, diffusivity):
    beach = gsw.SaintVenant(
        SPACES[1],
        lambda x: x / 300 - 2,
        section=section,
        left=gsw.Level(lambda t: 0.5 * np.sin(t / 60)),
        friction=gsw.Manning(0.02),
        tracers=[gsw.Tracer("salt", diffusivity, left=35.0)],
    )
    solution = gsw.Simulation(beach, gsw.RK4()).run({"eta": 0, "q": 0, "salt": 35}, 400)
    for state in solution:
        assert state["salt"](X[state.depth(X) > 0.01]) == pytest.approx(35, rel=1e-5)


def test_a_dam_break_keeps_two_dyes_within_their_bounds():
    tracers = [gsw.Tracer("red"), gsw.Tracer("blue", 2.0)]
    tank = gsw.SaintVenant(splines(100, end=1000), tracers=tracers)
    initial = {"eta": lambda x: 3.0 * (x < 500), "q": 0, "blue": lambda x: x / 500}
    solution = gsw.Simulation(tank, gsw.RK4()).run(initial | {"red": lambda x: 1.0 * (x < 400)}, 40)
    wet = X[solution.final.depth(X) > 0.01]
    for name, total in (("red", 1200), ("blue", 750)):
        assert solution.invariants[name] == pytest.approx(total, rel=2e-3)
        assert np.ptp(solution.invariants[name]) < 1e-9
        assert abs(solution.final[name](wet) - 0.5).max() < 0.53


def test_an_outfall_mixes_and_an_offtake_does_not():
    parts = [gsw.Inflow(10.0, at=1000, carries={"dye": 5.0}), gsw.Inflow(-20.0, at=2500)]
    river = river_in(noisy_survey(), 40.0, parts=parts, tracers=[gsw.Tracer("dye", left=1.0)])
    dye = gsw.steady_state(river, check=False)["dye"]
    assert dye([100, 1900, 3600]) == pytest.approx([1.0, 1.8, 1.8], abs=0.01)


@pytest.mark.slow
def test_a_part_makes_it_decay_and_a_subclass_keeps_its_own_field():
    class Decay(gsw.Part):
        def source(self, w):
            return {"dye": -1e-3 * w.dye}

    dye = gsw.Tracer("dye", left=3.0)
    inlet = gsw.Discharge(1.0), gsw.Outside(m=8.0)
    state = gsw.steady_state(stream(SPACES[1], dye, kind=Dyed, parts=[Decay()], left=inlet))
    assert tuple(state) == ("eta", "q", "dye", "m")
    assert state["dye"](X) == pytest.approx(3 * np.exp(-X / 500), abs=1e-4)
    assert state["m"](X) == pytest.approx(8.0)


@pytest.mark.parametrize("section", SECTIONS)
def test_a_concentration_is_saved_pickled_and_moved_to_another_mesh(section):
    river = stream(SPACES[1], gsw.Tracer("dye", 1.0), section=section)
    initial = {"eta": 0, "q": 1, "dye": lambda x: np.sin(x / 200)}
    solution = gsw.Simulation(river, gsw.RK4()).run(initial, 10.0, callbacks=[gsw.Gauges([500])])
    assert solution[0]["dye"](X) == pytest.approx(np.sin(X / 200), abs=1e-5)
    solution.save("dye.nc")
    loaded = pickle.loads(pickle.dumps(gsw.Solution.load("dye.nc")))
    expected = solution.final["dye"](X)
    assert loaded.final["dye"](X) == pytest.approx(expected, abs=1e-12)
    assert loaded.gauges[0]["dye"][-1] == pytest.approx(expected[10])
    assert river.project(loaded.final).coefficients[2] == pytest.approx(
        loaded.final.coefficients[2]
    )
    assert river.with_space(SPACES[2]).project(loaded.final)["dye"](X) == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [gsw.Tracer("q")], "already has"),
        (lambda: [gsw.Tracer("depth")], "already has"),
        (lambda: [gsw.Tracer("a"), gsw.Tracer("a")], "already has"),
        (lambda: [gsw.Tracer("red dye")], "plain name"),
        (lambda: [gsw.Tracer("a", -1.0)], "negative"),
        (lambda: [gsw.Tracer("a", lambda x: x - 5)], "negative"),
        (lambda: [gsw.Tracer("a", left="much")], "left a"),
        (lambda: ["salt"], "Each of tracers"),
        (lambda: gsw.Tracer("a"), "must be a list"),
    ],
)
def test_a_bad_tracer_is_refused(make, message):
    with pytest.raises(gsw.InputError, match=message):
        gsw.SaintVenant(SPACES[1], -1.0, tracers=make()).project({"eta": 0, "q": 0, "a": 0})


def range_in_the_water(channel, initial, t_end, method):
    gauges = gsw.Gauges(np.linspace(0, 1000, 101), every=t_end / 50)
    gsw.Simulation(channel, method).run(initial, t_end, callbacks=[gauges])
    wet = gauges["dye"][gauges["depth"] > 0.02]
    return wet.min(), wet.max()


@pytest.mark.slow
@pytest.mark.parametrize("section", [None, gsw.Trapezoid(10.0, 2.0), gsw.Trapezoid(0.0, 5.0)])
@pytest.mark.parametrize("inside", [30.0, 0.0])
def test_a_tracer_diffuses_soundly_through_a_whole_tide_on_a_beach(section, inside):
    beach = gsw.SaintVenant(
        splines(25, end=1000),
        lambda x: x / 250 - 3,
        section=section,
        friction=gsw.Manning(0.025),
        left=gsw.Level(lambda t: 0.8 * np.sin(t / 600)),
        tracers=[gsw.Tracer("dye", 20.0, left=30.0)],
    )
    low, high = range_in_the_water(beach, {"eta": 0, "q": 0, "dye": inside}, 5000, gsw.RK4())
    slack = 1e-4 if inside else 1.0
    assert inside - slack < low and high < 30 + slack


@pytest.mark.slow
@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("diffusivity", [0.0, 10.0])
@pytest.mark.parametrize(("flow", "first"), [(0.5, 0.0), (-0.2, 0.5)])
def test_an_inflow_beside_dry_land_keeps_a_concentration_even(section, diffusivity, flow, first):
    channel = gsw.SaintVenant(
        splines(25, end=1000),
        lambda x: -x / 1000,
        section=section,
        friction=gsw.Manning(0.03),
        right=gsw.NormalDepth(),
        tracers=[gsw.Tracer("dye", diffusivity)],
        parts=[gsw.Inflow(flow, at=400, carries={"dye": 5.0})],
    )
    initial = {"eta": lambda x: first - x / 1000, "q": 0, "dye": 5.0}
    assert range_in_the_water(channel, initial, 3000, gsw.RK4()) == pytest.approx((5, 5), rel=1e-3)


@pytest.mark.slow
def test_a_steady_tracer_that_the_mesh_does_not_resolve_is_told():  # OF_A_CONCENTRATION
    with pytest.warns(gsw.ResolutionWarning, match="steady salt moves"):
        gsw.steady_state(stream(SPACES[1], gsw.Tracer("salt", 1.0, right=30.0)))
    outfall = gsw.Inflow(0.1, at=333, carries={"dye": 9.0})
    gsw.steady_state(
        stream(SPACES[1], gsw.Tracer("dye", 10.0), parts=[outfall], friction=gsw.Manning(0.02))
    )


@pytest.mark.parametrize("flow", [0.5, 2.0, 4.0])
def test_a_dyed_brook_fills_a_dry_canal_that_has_an_offtake(flow):  # NO_SHARE
    parts = [gsw.Inflow(flow, at=530.0, carries={"c": 1.0}), gsw.Inflow(-0.1, between=(800, 900))]
    canal = gsw.SaintVenant(
        gsw.SplineSpace(gsw.uniform_mesh(30, 0, 1500)),
        lambda x: -2e-3 * x,
        section=gsw.Trapezoid(5.0, 2.0),
        friction=gsw.Manning(0.035),
        right=gsw.NormalDepth(),
        tracers=[gsw.Tracer("c")],
        parts=parts,
    )
    final = gsw.Simulation(canal, gsw.RK4()).run({"eta": -9.0, "q": 0.0, "c": 0.0}, 5e3).final
    assert final["c"]([1200, 1400]) == pytest.approx(1.0, abs=1e-3)
