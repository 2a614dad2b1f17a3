"""Implicit tableaux, and the matrices that they solve with."""

import numpy as np
import pytest
import skfem
from scipy import sparse

import galerkin_sw as gsw
from galerkin_sw.integrators.rosenbrock import EMBEDDED, WEIGHTS
from tests.dispersive import BBM, KdV, Serre, kdv_soliton
from tests.helpers import (
    HUMP,
    Advection,
    X,
    basin,
    hump,
    law_of,
    ragged_nodes,
    space_of,
    splines,
)

GAMMA = (3 + np.sqrt(3)) / 6
CROUZEIX = gsw.Tableau([[GAMMA, 0], [1 - 2 * GAMMA, GAMMA]], [1 / 2, 1 / 2])
SIMPSON = [1 / 6, 2 / 3, 1 / 6]
LOBATTO_A = gsw.Tableau([[0, 0, 0], [5 / 24, 1 / 3, -1 / 24], SIMPSON], SIMPSON)
LOBATTO_B = gsw.Tableau([[1 / 6, -1 / 6, 0], [1 / 6, 1 / 3, 0], [1 / 6, 5 / 6, 0]], SIMPSON)
RADAU = gsw.Tableau([[5 / 12, -1 / 12], [3 / 4, 1 / 4]], [3 / 4, 1 / 4])
UPPER = gsw.Tableau([[1 / 4, 1 / 2], [0, 1 / 4]], [1 / 2, 1 / 2])  # a Jordan block
METHODS = [
    *((gsw.GaussLegendre(stages), 2 * stages) for stages in (1, 2, 3)),
    *((gsw.RungeKutta(tableau), 3) for tableau in (CROUZEIX, RADAU)),
    *((gsw.RungeKutta(tableau), 4) for tableau in (LOBATTO_A, LOBATTO_B)),
    (gsw.RungeKutta(UPPER), 2),
]


@pytest.mark.parametrize(("method", "order"), METHODS, ids=str)
@pytest.mark.parametrize("periodic", [False, True])
def test_orders(method, order, periodic):
    initial = {"eta": lambda x: 0.05 * np.cos(2 * np.pi * x), "u": 0}
    problem = gsw.Problem(gsw.ShallowWater, initial, 0.3)
    space = splines(8, periodic=periodic)
    study = gsw.time_convergence(problem, space, method, [24, 48], reference_steps=192)
    assert method.order == order and study.rates() == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("stages", [1, 2, 3])
def test_gauss_keeps_the_square_of_kdv_at_long_steps(stages):
    simulation = gsw.Simulation(KdV(splines(400, periodic=True)), gsw.GaussLegendre(stages))
    solution = simulation.run({"u": kdv_soliton}, 1.0, dt=0.025)
    first, last = solution.invariants["square"]
    assert abs(last / first - 1) < 1e-12
    error = gsw.error_norm(solution.final["u"], lambda x: kdv_soliton(x, 1.0))
    assert error < (1e-4 if stages == 1 else 5e-8)


def test_stability():
    for tableau in (gsw.GaussLegendre(3).tableau, CROUZEIX, LOBATTO_A, RADAU):
        method = gsw.RungeKutta(tableau)
        assert method.imaginary_interval == method.real_interval == np.inf
    theta = gsw.RungeKutta(gsw.Tableau([[1 / 4]], [1]))
    assert (theta.imaginary_interval, theta.real_interval) == pytest.approx((0, 4))
    z = np.array([1j, -3, 2 + 5j])
    pade = (1 + z / 2 + z * z / 12) / (1 - z / 2 + z * z / 12)
    assert gsw.GaussLegendre(2).stability_function(z) == pytest.approx(pade)
    ax = gsw.plot_spectrum([20j, -20j], [gsw.GaussLegendre(2), gsw.RungeKutta(RADAU)], 1.0)
    assert ax.get_ylim()[1] > 20


def test_a_run_asks_for_a_step_or_a_tolerance_and_takes_either():
    simulation = basin(gsw.GaussLegendre(2))
    with pytest.raises(gsw.InputError, match="dt or steps, or a tolerance"):
        simulation.run(HUMP, 0.2)
    exact = basin(gsw.DOP853()).run(HUMP, 0.2, cfl=0.3).final["eta"]
    for tolerance in (1e-6, 1e-9):
        solution = simulation.run(HUMP, 0.2, tolerance=tolerance)
        error = gsw.error_norm(solution.final["eta"], exact)
        assert 0.3 * tolerance < error < solution.steps * tolerance


class Riccati(gsw.SpatialOperator):
    fields = ("u",)

    def rhs(self, t, y):
        return y * y

    def wave_speeds(self, t, y):
        return 0.0


def test_an_iteration_that_fails_stops_a_fixed_step_and_shortens_an_automatic_one():
    simulation = gsw.Simulation(Riccati(splines(2, 1)), gsw.GaussLegendre(1))
    with pytest.raises(gsw.SimulationError, match=r"does not converge.*shorter steps") as caught:
        simulation.run({"u": 1.0}, 0.9, dt=0.45)
    assert caught.value.solution.final.time == 0.45
    assert simulation.run({"u": 1.0}, 0.8, max_dt=0.8).steps > 1
    assert simulation.run({"u": 1.0}, 0.9, tolerance=1e-5).final["u"](0) == pytest.approx(10, 0.01)


def test_a_plain_function_can_be_stepped():
    y = gsw.GaussLegendre(3).step(
        lambda t, y: np.array([y[1], -y[0]]), 0.0, np.array([0.0, 1]), 0.1
    )
    assert y == pytest.approx([np.sin(0.1), np.cos(0.1)], abs=1e-11)


def test_a_river_takes_long_steps_keeps_its_budget_and_resumes():
    ends = {
        "left": gsw.Discharge(lambda t: 1 + np.sin(t / 3e3) ** 2),
        "right": gsw.NormalDepth(1e-3),
    }
    river = gsw.SaintVenant(
        splines(30, end=1e4), lambda x: -1e-3 * x, friction=gsw.Manning(0.03), **ends
    )
    initial = {"eta": lambda x: 0.9689 - 1e-3 * x, "q": 1.0}
    exact = gsw.Simulation(river, gsw.RK4()).run(initial, 1e4)
    simulation = gsw.Simulation(river, gsw.RungeKutta(RADAU))
    solution = simulation.run(initial, 1e4, steps=30)
    assert exact.steps > 300 and abs(solution.volume_balance().error[-1]) < 1e-9
    assert solution.final.depth(1e4 * X) == pytest.approx(exact.final.depth(1e4 * X), abs=1e-3)

    def stop(state):
        if state.time > 4e3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run(initial, 1e4, steps=30, callbacks=[stop])
    assert simulation.resume(caught.value.solution).final == solution.final


class Lumped(Advection):
    def solve_mass(self, loads):
        return loads / skfem.LinearForm(lambda v, _: v).assemble(self.space.basis)


class Forms(gsw.FormOperator):
    fields, vanishing = ("u",), {"u": "left"}
    forms = {"u": skfem.LinearForm(lambda v, w: (w.u**3 - w.u.grad[0]) * v.grad[0])}

    def wave_speeds(self, t, y):
        return 1.0


@pytest.mark.parametrize(
    "law",
    [
        gsw.ShallowWater(gsw.HermiteSpace(ragged_nodes(9))),
        gsw.ShallowWater(splines(3, 5, periodic=True)),
        KdV(splines(31, periodic=True)),
        Serre(splines(17, end=9, periodic=True)),
        Serre(splines(12, end=9), left=gsw.Outside(h=1.0, u=np.cos)),
        BBM(space_of(skfem.ElementLinePp(3), ragged_nodes(8)), left=gsw.Outside(u=np.cos)),
        Lumped(splines(20), left=gsw.Outside(u=0.0)),
        Forms(splines(15, 2)),
    ],
    ids=lambda law: type(law).__name__,
)
def test_the_matrices_against_dense_differences(law):
    field = gsw.L2Projection()(law.space, lambda x: 1 + hump(x / law.space.nodes[-1]))
    y = np.tile(field.coefficients, (len(law.fields), 1))

    def loads(y):
        return law.mass_matrix(0.3, y) @ law(0.3, y).ravel()

    nudges = 1e-6 * np.eye(y.size).reshape(-1, *y.shape)
    dense = np.transpose([loads(y + nudge) - loads(y - nudge) for nudge in nudges]) / 2e-6
    found = law.jacobian(0.3, y)
    assert isinstance(found, sparse.sparray)
    assert found.toarray() == pytest.approx(dense, abs=1e-5 * np.abs(dense).max())


def test_the_mass_matrix_is_scikit_fems_but_for_what_is_held():
    space = splines(10)
    plain = skfem.BilinearForm(lambda u, v, _: u * v).assemble(space.basis).toarray()
    walled = plain.copy()
    walled[[0, -1]] = np.eye(space.size)[[0, -1]]
    law = gsw.ShallowWater(space)
    y = law.project(HUMP).coefficients
    expected = sparse.block_diag([plain, walled]).toarray()
    assert law.mass_matrix(0.0, y).toarray() == pytest.approx(expected, abs=1e-16)
    assert not law.jacobian(0.0, y).toarray()[[space.size, -1]].any()
    lumped = Lumped(space).mass_matrix(0.0, y[:1]).toarray()
    assert lumped == pytest.approx(np.diag(plain.sum(axis=1)), abs=1e-14)


def test_the_calls_for_a_jacobian_do_not_grow_with_the_mesh():
    class Counting(KdV):
        calls = 0

        def rhs(self, t, y):
            Counting.calls += 1
            return super().rhs(t, y)

    law = Counting(splines(20_000, periodic=True))
    law.jacobian(0.0, np.ones((1, 20_000)))
    assert Counting.calls < 16  # of which three check the band


@pytest.mark.parametrize("dt", [900.0, 50.0])
def test_a_tide_about_the_level_zero_starts_from_rest(dt):
    def level(method, **control):
        tide = gsw.Level(lambda t: 0.1 * np.sin(t / 7e3) ** 3)
        estuary = gsw.SaintVenant(splines(10, end=2e4), -5.0, left=tide)
        solution = gsw.Simulation(estuary, method).run({"eta": 0, "q": 0}, 9e3, **control)
        return solution.final["eta"](2e4 * X)

    assert level(gsw.GaussLegendre(2), dt=dt) == pytest.approx(level(gsw.RK4()), abs=2e-4)


@pytest.mark.slow
def test_implicit_steps_that_may_be_shortened_get_through_a_moving_shore():  # CROSSING
    bowl = gsw.SaintVenant(splines(60, start=-2, end=2), lambda x: 0.5 * (x * x - 1))

    def depths(method, **control):
        initial = {"eta": lambda x: -0.5 * x - 0.125, "q": 0}
        return gsw.Simulation(bowl, method).run(initial, 1.0, **control).final.depth(4 * X - 2)

    assert depths(gsw.GaussLegendre(2), max_dt=0.01) == pytest.approx(depths(gsw.RK4()), abs=5e-3)


def test_a_field_at_zero_has_its_jacobian():  # LEAST_SIZE
    ring = splines(8, periodic=True)
    curved, straight = (law_of(f, "c")(ring) for f in (lambda w: [np.exp(w.c)], lambda w: [w.c]))
    matrices = [law.jacobian(0.0, np.zeros((1, 8))).toarray() for law in (curved, straight)]
    assert matrices[0] == pytest.approx(matrices[1], abs=1e-4)


class CahnHilliard(gsw.SpatialOperator):
    """The mixed scheme, whose chemical potential is found by a solve."""

    fields = ("u",)
    cubic = 1.0

    def __init__(self, space):
        super().__init__(space)
        self.mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(space.basis).tocsc()
        slopes = skfem.BilinearForm(lambda u, v, _: u.grad[0] * v.grad[0])
        self.stiffness = slopes.assemble(space.basis)

    def rhs(self, t, y):
        (u,) = y
        potential = self.cubic * u**3 - u + self.solve_mass(2.5e-3 * (self.stiffness @ u)[None])[0]
        return self.solve_mass(-(self.stiffness @ potential)[None])

    def wave_speeds(self, t, y):
        return 0.0


def test_an_operator_with_a_solve_keeps_its_mass():  # MISFIT
    initial = {"u": lambda x: 0.2 + 0.1 * np.cos(np.pi * x) + 0.1 * np.cos(3 * np.pi * x)}
    solution = gsw.Simulation(CahnHilliard(splines(40)), gsw.Rosenbrock()).run(initial, 0.06)
    assert gsw.norm(solution.final["u"], "Linf") > 0.9
    assert solution.final["u"].integral() == pytest.approx(0.2, abs=1e-8)


def test_newton_converges_for_an_operator_with_a_solve():
    law = CahnHilliard(splines(40))
    law.cubic = 0.0
    k = 8 * np.pi
    simulation = gsw.Simulation(law, gsw.GaussLegendre(3))
    final = simulation.run({"u": lambda x: np.cos(k * x)}, 4e-3, steps=4).final
    exact = np.exp(4e-3 * (k**2 - 2.5e-3 * k**4))
    assert final["u"](0.5) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("cells", [20, 3000])
@pytest.mark.slow
def test_a_source_with_a_mean_gets_a_dense_jacobian_or_is_refused(cells):  # MOST_ENTRIES
    class Mixed(Advection):
        def source(self, w):
            return [1e3 * (np.mean(w.u) - w.u)]

    simulation = gsw.Simulation(Mixed(splines(cells, 1, periodic=True)), gsw.Rosenbrock())
    initial = {"u": lambda x: 1 + np.sin(2 * np.pi * x)}
    if cells > 2000:
        with pytest.raises(gsw.InputError, match=r"Override jacobian\(t, y\)"):
            simulation.run(initial, 1.0, steps=5)
    else:
        assert simulation.run(initial, 1.0, steps=5).final["u"](0.3) == pytest.approx(1.0)


def test_both_sets_of_rosenbrocks_weights_are_consistent():
    assert [WEIGHTS.sum(), EMBEDDED.sum()] == pytest.approx([1, 1], abs=1e-15)
