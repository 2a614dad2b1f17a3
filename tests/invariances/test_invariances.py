"""Changes that must not move the answer by more than the error of the steps.

None of these needs a reference solution, and most silent faults break one of them.
"""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest

import galerkin_sw as gsw
from galerkin_sw.errors import collected_warnings
from tests.invariances.set_ups import (
    CHANNELS,
    LAWS,
    METHODS,
    Frame,
    calling_its_base,
    set_up,
    survey_of,
    valley_of,
)

# Coarse meshes are part of the test, and the warnings of those are not its subject.
pytestmark = pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")

RIVERS = ["river", "canal", "survey", "swale", "valley"]
QUICK = {"river", "beach", "basin", "road"}


def cases(names, seeds=4):
    """Run a test for some set-ups and seeds, of which most are left to the slow tests."""
    every = [
        pytest.param(name, seed, marks=[] if name in QUICK and not seed else pytest.mark.slow)
        for name in names
        for seed in range(seeds)
    ]
    return pytest.mark.parametrize(("name", "seed"), every)


def converged(case):
    """Return the result of steps so short that their error is negligible."""
    return replace(case, method=gsw.RK4(), control={"cfl": 0.1}).result()


@cache
def plain(name, seed):
    """Return a set-up's result, and a test of whether another is within the error of its steps."""
    case = set_up(name, seed)
    result = case.result()
    error = abs(result - converged(case)).max()
    assert error < 0.02 * np.ptp(result)  # or else the test would pass anything
    return pytest.approx(result, abs=3 * error + 1e-7 * np.ptp(result))


@cases(CHANNELS)
@pytest.mark.parametrize(
    "frame",
    [Frame(metre=1 / 0.3048, second=1 / 60), Frame(datum=800.0, origin=2e4, way=-1)],
    ids=["feet and minutes", "moved and reversed"],
)
def test_a_channel_in_another_frame(name, seed, frame):
    case = set_up(name, seed, frame)
    if "tolerance" in case.control:  # which has the units of the fields
        case = replace(case, control={"tolerance": case.control["tolerance"] * frame.metre})
    assert case.result() == plain(name, seed)


@cases(LAWS)
def test_a_law_moved_and_reversed(name, seed):
    assert set_up(name, seed, Frame(origin=7.0, way=-1)).result() == plain(name, seed)


class Term(gsw.Part):
    def __init__(self, name, values):
        self.name = name
        self.values = values


class AsASource(Term):
    def source(self, w):
        return {self.name: self.values(w.x, w.t)}


class AsAFlux(Term):
    def flux(self, w):
        return {self.name: self.values(w.x, w.t)}


@cases(["river", "canal", "harbour", "basin", "road"])
@pytest.mark.slow
def test_a_term_as_a_forcing_a_source_a_flux_or_a_part(name, seed):
    case = set_up(name, seed)
    k = 2 * np.pi / case.length
    size = 0.02 / case.t_end

    def source(x, t):
        return size * np.sin(k * x) * t / case.t_end

    def flux(x, t):  # which vanishes at the ends
        return size / k * (np.cos(k * x) - 1) * t / case.t_end

    class Own(case.kind):
        def source(self, w):
            *others, last = super().source(w)
            return [*others, last + source(w.x, w.t)]

    *others, last = case.kind.fields
    forced = case.given(forcing=lambda x, t: [*[0 * x] * len(others), source(x, t)])
    expected = converged(forced)
    allowed = (
        3 * abs(forced.result() - expected).max() + 0.02 * abs(expected - converged(case)).max()
    )
    for written in (
        replace(case, kind=Own),
        case.given(parts=[AsASource(last, source)]),
        case.given(parts=[AsAFlux(last, flux)]),
    ):
        assert written.result() == pytest.approx(expected, abs=allowed)


@cases(CHANNELS | LAWS, seeds=2)
@pytest.mark.parametrize(
    "methods",
    [
        ("flux", "source", "wave_speed", "decay_rate", "positive", "make_parts"),
        ("rhs", "wave_speeds", "fault", "project", "mass_matrix", "jacobian"),
        ("solve_mass",),
    ],
    ids=["at points", "on arrays", "solve"],
)
def test_a_subclass_of_the_law_that_only_calls_its_base(name, seed, methods):
    case = set_up(name, seed)
    assert replace(case, kind=calling_its_base(case.kind, *methods)).result() == plain(name, seed)


@cases(CHANNELS | LAWS)
def test_a_subclass_of_the_integrator_that_only_calls_its_base(name, seed):
    case = set_up(name, seed)
    method = object.__new__(calling_its_base(type(case.method), "step"))
    vars(method).update(vars(case.method))
    assert replace(case, method=method).result() == plain(name, seed)


class WrappingEnd(gsw.End):
    def __init__(self, inner):
        self.inner = inner

    def flow(self, t, edge):
        return self.inner.flow(t, edge)


class WrappingFriction(gsw.Friction):
    def __init__(self, inner):
        self.inner = inner

    def slope(self, depth, velocity):
        return self.inner.slope(depth, velocity)


def subclassed(end):
    class Same(type(end)):
        def flow(self, t, edge):
            return super().flow(t, edge)

    return Same(*(getattr(end, each.name) for each in fields(end)))


def with_ends(case, change):
    def changed(end):
        return (change(end[0]), end[1]) if isinstance(end, tuple) else change(end)

    return case.given(left=changed(case.options["left"]), right=changed(case.options["right"]))


@cases(CHANNELS)
def test_subclasses_of_the_ends_that_only_call_their_bases(name, seed):
    assert with_ends(set_up(name, seed), subclassed).result() == plain(name, seed)


# Under dispersion an end must say that it is a wall, so the flume is left out.
@cases([name for name in CHANNELS if name != "flume"])
def test_ends_and_a_friction_that_wrap_the_built_in_ones(name, seed):
    case = with_ends(set_up(name, seed), WrappingEnd)
    if "friction" in case.options:
        case = case.given(friction=WrappingFriction(case.options["friction"]))
    # The steps cannot land on the corners of a record that an end hides, so they must be shorter.
    assert converged(case) == plain(name, seed)


@cases(CHANNELS | LAWS)
def test_a_run_that_is_cut_saved_pickled_and_resumed(name, seed):
    case = set_up(name, seed)

    def stop(state):
        if state.time > 0.4 * case.t_end:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        case.run(callbacks=[stop])
    caught.value.solution.save("cut.nc")
    simulation, cut = pickle.loads(pickle.dumps((case.simulation(), gsw.Solution.load("cut.nc"))))
    assert case.read(simulation.resume(cut).final) == plain(name, seed)


@cases(CHANNELS | LAWS)
def test_a_run_that_is_split_in_two(name, seed):
    case = set_up(name, seed)
    first = replace(case, t_end=0.4 * case.t_end).run().final
    assert replace(case, initial=first).result() == plain(name, seed)


@cases(["beach"])
def test_more_ground_that_stays_dry(name, seed):
    assert set_up(name, seed, nodes=np.linspace(0, 80, 81)).result() == plain(name, seed)


@cases(["valley"])
def test_wider_plains_that_stay_dry(name, seed):
    places = np.linspace(0, 3000, 13)
    pools = 3 - places / 1e3 - 0.6 * (np.arange(13) % 2)
    ends = {"left": gsw.Discharge(4.0), "right": gsw.Level(0.6)}
    initial = {"eta": gsw.Tabulated([0, 3000], [3.6, 0.6]), "q": 4.0}
    case = replace(set_up(name, seed), initial=initial).given(**ends)
    case = replace(case, space=type(case.space)(np.linspace(0, 3000, 49), case.space.degree))
    surveys = (valley_of(Frame(), places, pools, 10 + 0 * places, 0.03, wide) for wide in (1, 40))
    narrow, wide = (converged(case.given(section=survey)) for survey in surveys)
    assert narrow == pytest.approx(wide, abs=1e-4)


@cases(["survey", "valley"])
def test_a_section_between_two_that_are_alike(name, seed):
    def final(places):
        survey = (survey_of if name == "survey" else valley_of)(
            Frame(), places, 3 - places / 1e3, 10 + 0 * places, 0.03
        )
        return converged(set_up(name, seed).given(section=survey))

    ends = np.array([0.0, 3000.0])
    assert final(np.insert(ends, 1, 700.0 + 300 * seed)) == pytest.approx(final(ends), abs=1e-7)


@cases(RIVERS)
@pytest.mark.parametrize("change", [{"n": 0.03 * 1.001}, {"flood": 2.002}], ids=str)
def test_a_small_change_of_an_input_is_a_small_change_of_the_level(name, seed, change):
    levels = [converged(set_up(name, seed, **changes)) for changes in ({}, change)]
    assert 1e-5 < abs(levels[1] - levels[0]).max() < 2e-3  # in water that is about 1 m deep


@cases(CHANNELS | LAWS, seeds=1)
def test_the_integrator(name, seed):
    case = set_up(name, seed)
    expected = converged(case)
    change = abs(expected - case.read(case.law().project(case.initial))).max()
    for method in METHODS:
        assert case.by(method).result() == pytest.approx(expected, abs=0.02 * change), method


@cases(RIVERS)
def test_more_roughness_never_lowers_a_subcritical_river(name, seed):
    rivers = (set_up(name, seed, n=n) for n in (0.025, 0.03, 0.04))
    levels = [river.read(gsw.steady_state(river.law(), check=False)) for river in rivers]
    assert np.diff(levels, axis=0).min() > -1e-6


@cases([*RIVERS, "basin", "road"])
@pytest.mark.parametrize("method", [gsw.Rosenbrock(), gsw.DOP853()], ids=str)
def test_a_looser_tolerance_never_costs_more_steps(name, seed, method):
    case = replace(set_up(name, seed), method=method, control={})
    steps = [case.run(tolerance=tolerance).steps for tolerance in (1e-5, 1e-4, 1e-3, 1e-2)]
    assert (np.diff(steps) <= 0).all()


@cases(RIVERS)
def test_a_steady_state_stays_in_a_run(name, seed):
    case = set_up(name, seed, flood=1.0)
    if isinstance(case.options["right"], gsw.Level):
        case = case.given(right=gsw.Level(1.0))
    steady = gsw.steady_state(case.law(), check=False)
    assert replace(case, initial=steady).result() == pytest.approx(case.read(steady), abs=1e-5)


@cases(CHANNELS | LAWS, seeds=1)
def test_a_run_as_a_member_of_an_ensemble_on_threads(name, seed):
    def result(seed):
        with collected_warnings(withhold=True):
            return set_up(name, seed).result()

    seeds = seed, seed + 1
    with ThreadPoolExecutor(2) as threads:
        ensemble = gsw.run_ensemble(result, [{"seed": each} for each in seeds], threads)
    assert np.array_equal(ensemble.results, [result(each) for each in seeds])


@pytest.mark.parametrize("seed", range(4))
def test_the_mesh_of_a_part_of_a_survey_in_another_frame(seed):
    def nodes(frame):
        survey = set_up("valley", seed, frame).options["section"]
        ends = np.sort(frame.x(np.array([400.0, 2150.0])))
        return gsw.SplineSpace(survey.mesh(between=ends)).nodes

    frame = Frame(metre=1 / 0.3048, datum=800.0, origin=2e4, way=-1)
    assert nodes(frame) == pytest.approx(np.sort(frame.x(nodes(Frame()))), rel=1e-9)
