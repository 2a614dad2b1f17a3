import math
import pickle

import numpy as np
import pytest

import galerkin_sw as gsw
from benchmarks import fourier
from tests.helpers import HUMP, X, basin, hump, ragged_nodes, splines


def solve(space, integrator=None, equation=gsw.ShallowWater, **options):
    return gsw.Simulation(equation(space), integrator or gsw.RK4()).run(HUMP, 0.6, **options)


@pytest.mark.slow
def test_the_first_row_of_table_1_with_a_forcing_written_by_hand():
    def eta(x, t):
        return np.exp(2 * t) * (x + np.cos(np.pi * x) + 2)

    def u(x, t):
        return np.exp(-x * t) * np.sin(np.pi * x)

    def forcing(x, t):
        e, v = eta(x, t), u(x, t)
        e_x = np.exp(2 * t) * (1 - np.pi * np.sin(np.pi * x))
        v_x = np.pi * np.exp(-x * t) * np.cos(np.pi * x) - t * v
        return 2 * e + e_x * v + (1 + e) * v_x, -x * v + e_x + v * v_x

    operator = gsw.ShallowWater(gsw.SplineSpace(gsw.alternating_mesh(160)), forcing=forcing)
    initial = {"eta": lambda x: eta(x, 0), "u": lambda x: u(x, 0)}
    final = gsw.Simulation(operator, gsw.RK4()).run(initial, 1.0, steps=3200).final
    assert gsw.error_norm(final["eta"], lambda x: eta(x, 1)) == pytest.approx(1.1057e-06, rel=1e-3)
    assert gsw.error_norm(final["u"], lambda x: u(x, 1)) == pytest.approx(2.3101e-08, rel=1e-3)


def test_agreement_with_a_fourier_solver():
    assert fourier.error_of(solve(splines(128, 5), gsw.DOP853()).final["eta"]) < 1e-10


@pytest.mark.parametrize("periodic", [False, True])
def test_one_space_built_in_two_ways(periodic):
    nodes = ragged_nodes(40)
    hermite = solve(gsw.HermiteSpace(nodes, periodic=periodic), steps=400).final
    spline = solve(gsw.SplineSpace(nodes, 3, 1, periodic=periodic), steps=400).final
    for name in hermite:
        assert hermite[name](X) == pytest.approx(spline[name](X), abs=1e-14)


@pytest.mark.parametrize(("family", "order"), [(gsw.SplineSpace, 4), (gsw.HermiteSpace, 3)])
def test_runs_converge_alike_far_from_the_origin(family, order):
    initial = {"eta": lambda x: 0.1 * np.cos(np.pi * x), "u": 0.0}
    problem = gsw.Problem(gsw.ShallowWater, initial, 0.4)
    near, far = (
        gsw.space_convergence(problem, [family(gsw.uniform_mesh(n, a, a + 1)) for n in (20, 40)])
        for a in (0, 1000)
    )
    assert far.errors() == pytest.approx(near.errors(), rel=1e-3)
    assert far.rates() > order - 0.1


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize("periodic", [False, True])
def test_mass_is_kept_to_round_off(family, periodic):
    invariants = solve(family(ragged_nodes(80), periodic=periodic), cfl=0.4).invariants
    assert invariants["mass"][0] == pytest.approx(0.005 * np.sqrt(np.pi))
    assert abs(np.diff(invariants["mass"])) < 1e-16
    assert invariants["energy"] == pytest.approx(0.05**2 / 20 * np.sqrt(np.pi / 2), rel=1e-5)


def test_the_conserving_variant_has_no_energy_rate_and_the_same_errors():
    def rate(equation):
        operator = equation(gsw.SplineSpace(ragged_nodes(8)))
        y = operator.project(
            {"eta": hump, "u": lambda x: x * (1 - x) * np.sin(20 * x)}
        ).coefficients
        return abs(np.sum(operator.energy_gradient(y) * operator.rhs(0.0, y)))

    assert rate(gsw.EnergyConservingShallowWater) < 1e-15 < 1e-7 < rate(gsw.ShallowWater)
    standard, conserving = (
        fourier.error_of(solve(splines(100), gsw.DOP853(), equation).final["eta"])
        for equation in (gsw.ShallowWater, gsw.EnergyConservingShallowWater)
    )
    assert conserving == pytest.approx(standard, rel=0.06)


def test_forcing_is_taken_at_each_stage_and_may_be_scalar():
    times = set()

    def forcing(x, t):
        times.add(t)
        return math.cos(0 * x) * t**2, 0

    final = basin(forcing=forcing).run({"eta": 0, "u": 0}, 0.01, steps=1).final
    assert times == {0, 0.005, 0.01}
    assert final["eta"](X) == pytest.approx(0.01**3 / 3)


@pytest.mark.parametrize(
    "forcing", [lambda x, t: x, lambda x, t: (x, x, x), lambda x, t: (np.nan, 0), 3]
)
def test_bad_forcing(forcing):
    with pytest.raises(gsw.InputError, match="forcing"):
        basin(forcing=forcing).run(HUMP, 0.1)


def test_an_operator_pickles_after_use_and_checks_its_arrays():
    simulation = basin()
    final = simulation.run(HUMP, 0.1).final
    assert pickle.loads(pickle.dumps(simulation)).run(HUMP, 0.1).final == final
    with pytest.raises(gsw.InputError, match="shape"):
        simulation.operator.rhs(0.0, np.zeros((2, 5)))


def test_the_depth_velocity_and_froude_number_of_the_scaled_basin():
    state = gsw.ShallowWater(splines(periodic=True)).project({"eta": 3.0, "u": -1.0})
    assert (state.depth(0.2), state.velocity(0.2), state.froude(0.2)) == pytest.approx((4, -1, 0.5))
