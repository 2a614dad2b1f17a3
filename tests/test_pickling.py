"""Every public object comes back from a pickle, as a process pool needs."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, X, basin, splines
from tests.network.nets import loop
from tests.water.rivers import surveyed


class Parabola(gsw.Section):
    height = 4.0

    def width(self, x, depth):
        return 6 * np.sqrt(depth)


RECORD = gsw.Tabulated(["2024-03-01T00:00", "2024-03-02T00:00"], [1.0, 2.0], zone="Europe/Paris")
SECTIONS = {
    "none": None,
    "trapezoid": gsw.Trapezoid(gsw.Tabulated([0, 1], [2, 3]), 1.0),
    "own": Parabola(),
    "survey": surveyed([0, 1], [[(-3, 3), (0, 0), (3, 3)]] * 2),
}


def again(value):
    return pickle.loads(pickle.dumps(value))


def channel(section):
    ends = {"left": gsw.Level(RECORD), "right": gsw.Rating(gsw.Tabulated([0, 3], [0, 0.3]))}
    friction = gsw.Manning(gsw.Tabulated([0, 1], [0.02, 0.03]))
    return gsw.SaintVenant(splines(8), section=SECTIONS[section], friction=friction, **ends)


def flood(law):
    callbacks = [gsw.Gauges([0.5], every=0.02), gsw.HighWater()]
    return gsw.Simulation(law, gsw.RK4()).run({"eta": 1.0, "q": 0}, 0.1, callbacks=callbacks)


@pytest.mark.parametrize("section", SECTIONS)
def test_a_channel_and_all_that_it_gives(section):
    law = channel(section)
    solution = flood(law)
    twin = again(solution)
    assert flood(again(law)).final == twin.final == solution.final
    assert np.array_equal(again(solution.final).velocity(X), solution.final.velocity(X))
    assert np.array_equal(again(solution.gauges[0])["depth"], solution.gauges[0]["depth"])
    assert np.array_equal(again(solution.high_water).level, solution.high_water.level)
    assert np.array_equal(twin.volume_balance(), solution.volume_balance())
    assert np.array_equal(twin.dates, solution.dates)


@pytest.mark.slow
def test_a_process_pool_hands_back_runs_with_sections():
    laws = [channel("survey"), channel("own")]
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        for law, solution in zip(laws, pool.map(flood, laws), strict=True):
            assert solution.final["eta"](X) == pytest.approx(flood(law).final["eta"](X), abs=1e-12)


def failed_run():
    with pytest.raises(gsw.SimulationError) as caught, pytest.warns(gsw.GalerkinWarning):
        basin().run(HUMP, 9.0, dt=0.5)
    return caught.value


def examples():
    """Return an object of each public class that can have one, once it has been used."""
    spaces = [splines(6), gsw.HermiteSpace(gsw.uniform_mesh(6))]
    methods = [gsw.Heun(), gsw.ShuOsher(), gsw.RK4(), gsw.LowStorageRK4(), gsw.DOP853()]
    methods += gsw.GaussLegendre(), gsw.Rosenbrock(), gsw.Relaxation(gsw.RK4())
    methods.append(gsw.RungeKutta(gsw.RK4.tableau))
    projections = [gsw.L2Projection(), gsw.H1Projection(), gsw.Interpolation()]
    laws = [gsw.ShallowWater(spaces[0]), gsw.EnergyConservingShallowWater(spaces[1])]
    watchers = [gsw.Gauges([0.5]), gsw.HighWater(), gsw.Checkpoint("run.nc")]
    simulations = [gsw.Simulation(laws[1], method, projections[1]) for method in methods]
    until = gsw.SteadyState()
    for simulation in simulations:
        simulation.run({"eta": 0.1, "u": 0}, 0.01, steps=2)
    with pytest.warns(gsw.GalerkinWarning, match="before it was steady"):
        solution = basin().run(HUMP, 0.01, callbacks=watchers, until=until)
    methods.append(gsw.IMEX())  # which these laws have no stiff part for
    ends = [gsw.Wall(), gsw.Open(RECORD), gsw.Discharge(RECORD), gsw.Level(1.0), gsw.NormalDepth()]
    ends += gsw.SupercriticalInflow(1.0, 9.0), gsw.Outside(u=RECORD), channel("none").right
    dispersion = gsw.GreenNaghdi()
    flume = gsw.SaintVenant(splines(40, end=20), -1.0, dispersion=dispersion)
    wave = gsw.solitary_wave(0.1, 1.0, crest=10.0)
    gsw.Simulation(flume, gsw.RK4()).run(wave, 0.1)
    problems = [gsw.paper_problem(1), gsw.Problem(gsw.ShallowWater, HUMP, 0.01)]
    study = gsw.space_convergence(problems[0], [splines(8), splines(12)], gsw.RK4(), steps=100)
    net, meters = loop(cell=2000.0), gsw.Meters()
    flood = gsw.Simulation(net, gsw.RK4()).run(
        gsw.steady_state(net, check=False), 60.0, callbacks=[meters]
    )
    structures = [gsw.Weir(1, 2), gsw.Gate(0, 2, RECORD), gsw.Culvert(0, diameter=1.0)]
    structures += gsw.HeadLoss(0.5, 9.0), gsw.Pump(1.0)
    return [
        *(net, meters, flood, *structures, gsw.Junction(), gsw.Storage(1e3)),
        *(*spaces, *(space.element for space in spaces), *methods, *projections, *laws),
        *(*watchers, *simulations, *ends, *problems, *list(SECTIONS.values())[1:]),
        *(until, solution, solution.final, solution.final["eta"], gsw.RK4.tableau, RECORD),
        *(dispersion, flume, wave, study, gsw.Manning(0.03), gsw.mesh_error(basin(), HUMP, 0.01)),
        *(gsw.Inflow(RECORD, at=0.5), gsw.Tracer("dye", 1.0, left=RECORD)),
        *(failed_run(), gsw.InputError("a"), gsw.StabilityWarning("b"), gsw.ResolutionWarning("c")),
    ]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
def test_every_public_class():
    objects = examples()
    for value in objects:
        assert type(again(value)) is type(value)
    public = (getattr(gsw, name) for name in gsw.__all__)
    classes = {kind for kind in public if isinstance(kind, type)}
    untried = {kind for kind in classes if not any(isinstance(each, kind) for each in objects)}
    assert untried == {gsw.FormOperator}  # which has only a user's subclasses


def test_an_error_keeps_its_solution():
    error = failed_run()
    assert again(error).state == error.state
