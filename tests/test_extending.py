"""Each abstract class is subclassed from outside, with public names only."""

import numpy as np
import pytest
import skfem
import sympy
from extending import BubbleSpace
from scipy.optimize import newton

import galerkin_sw as gsw
from tests.helpers import HUMP, X, ragged_nodes, splines


class LeastSquares(gsw.Projection):
    def coefficients(self, space, function):
        x = np.linspace(space.nodes[0], space.nodes[-1], 4 * space.size)
        return np.linalg.lstsq(space.probes(x).toarray(), function(x), rcond=None)[0]


class Burgers(gsw.BalanceLaw):
    fields = ("u",)

    def flux(self, w):
        return [w.u**2 / 2]

    def wave_speed(self, w):
        return abs(w.u)


class Kutta3(gsw.TimeIntegrator):
    order = 3

    def step(self, rhs, t, y, dt):
        k1 = rhs(t, y)
        k2 = rhs(t + dt / 2, y + dt / 2 * k1)
        k3 = rhs(t + dt, y - dt * k1 + 2 * dt * k2)
        y += dt / 6 * (k1 + 4 * k2 + k3)
        return y


class Advection(gsw.SpatialOperator):
    fields = ("c",)

    def __init__(self, space):
        super().__init__(space)
        self.matrix = skfem.BilinearForm(lambda u, v, _: u * v.grad[0]).assemble(space.basis)

    def rhs(self, t, y):
        return self.solve_mass(y @ self.matrix.T)

    def wave_speeds(self, t, y):
        return 1.0


def wave(x):
    return 0.5 + 0.1 * np.sin(2 * np.pi * x)


def test_an_element_with_its_space():
    spaces = [BubbleSpace(gsw.uniform_mesh(n)) for n in (16, 32)]
    assert gsw.space_convergence(gsw.paper_problem(2), spaces).rates() == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("periodic", [False, True])
def test_that_space_serves_a_channel_with_a_bore(periodic):
    channel = gsw.SaintVenant(BubbleSpace(gsw.uniform_mesh(60), periodic=periodic))
    initial = {"eta": lambda x: np.where(x < 0.5, 0.5, 0.1), "q": 0}
    final = gsw.Simulation(channel, gsw.RK4()).run(initial, 0.05).final
    assert final["eta"](0.55) == pytest.approx(0.2539, rel=0.01)  # Stoker's middle depth


def test_a_projection():
    spaces = [splines(n) for n in (40, 80)]
    study = gsw.space_convergence(gsw.paper_problem(2), spaces, projection=LeastSquares())
    assert study.rates() == pytest.approx(4, abs=0.2)


def test_an_equation_against_its_characteristics():
    def exact(x, t):
        return newton(lambda u: u - wave(x - u * t), wave(x), tol=1e-14)

    problem = gsw.Problem(Burgers, {"u": wave}, 0.3, exact={"u": exact})
    study = gsw.space_convergence(problem, [splines(n, periodic=True) for n in (40, 80)])
    assert study.rates() == pytest.approx(4, abs=0.15)


@pytest.mark.slow
def test_an_equation_with_a_source_and_a_weak_inflow():
    class Damped(Burgers):
        def source(self, w):
            return [-np.tanh(w.u) * w.x]

        def end_flux(self, w):
            return [np.array([(2 - np.sin(w.t)) ** 2, w.u[1] ** 2]) / 2]

    x, t = sympy.symbols("x t")
    problem = gsw.ManufacturedProblem(Damped, {"u": 2 + sympy.sin(3 * x - t)})
    study = gsw.space_convergence(problem, [splines(n) for n in (20, 40)])
    assert study.rates() == pytest.approx(4, abs=0.15)


def test_an_integrator_even_one_that_works_in_place():
    study = gsw.time_convergence(gsw.paper_problem(2), splines(8), Kutta3(), [200, 400])
    assert study.rates() == pytest.approx(3, abs=0.1)
    assert Kutta3().imaginary_interval == pytest.approx(np.sqrt(3))
    ours, theirs = (gsw.Simulation(gsw.ShallowWater(splines()), m()) for m in (gsw.RK4, Kutta3))
    assert theirs.run(HUMP, 0.1)[0] == ours.run(HUMP, 0.1)[0]


def test_an_operator_from_forms():
    simulation = gsw.Simulation(
        Advection(gsw.SplineSpace(ragged_nodes(60), periodic=True)), gsw.RK4()
    )
    assert simulation.run({"c": wave}, 0.3).final["c"](X) == pytest.approx(wave(X - 0.3), abs=1e-5)


def test_a_fault_of_ones_own_ends_the_run():
    class Brief(Burgers):
        def fault(self, t, y):
            return "time is up" if t > 0.1 else None

    with pytest.raises(gsw.SimulationError, match="time is up") as caught:
        gsw.Simulation(Brief(splines(periodic=True)), gsw.RK4()).run({"u": wave}, 1.0, dt=0.01)
    assert caught.value.solution.final.time == pytest.approx(0.1, abs=0.011)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fields": "u"}, "tuple"),
        ({"flux": lambda self, w: [w.u, w.u]}, "an entry for each"),
        ({"flux": lambda self, w: [w.v]}, "no w.v"),
        ({"wave_speed": lambda self, w: 0.0}, "give dt"),
    ],
)
def test_slips_in_a_subclass_are_explained(change, message):
    operator = type("Slip", (Burgers,), change)(splines(periodic=True))
    with pytest.raises(gsw.InputError, match=message):
        gsw.Simulation(operator, gsw.RK4()).run({"u": wave}, 0.1)
