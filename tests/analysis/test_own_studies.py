"""A study's table is right, or says that it may not be."""

from functools import partial

import numpy as np
import pytest
import skfem
import sympy

import galerkin_sw as gsw
from tests.helpers import splines

x, t = sympy.symbols("x t")
WAVE = sympy.sin(2 * sympy.pi * (x - t))
RINGS = [splines(cells, periodic=True) for cells in (16, 32)]


def law_of(flux=lambda w: w.u, **members):
    methods = {"flux": lambda _, w: [flux(w)], "wave_speed": lambda _, w: 1.0}
    marked = {name: gsw.traceable(method) for name, method in methods.items()}
    return type("Law", (gsw.BalanceLaw,), {"fields": ("u",), **marked, **members})


def with_and_without_the_solution(profile, spaces, **options):
    exact = {"u": lambda x, t: profile((x - t) % 1)}
    equation = partial(law_of(), **options)
    problems = (gsw.Problem(equation, {"u": profile}, 0.3, exact=e) for e in (exact, None))
    return [gsw.space_convergence(problem, spaces) for problem in problems]


@pytest.mark.parametrize(
    "spaces",
    [
        [splines(16, degree, periodic=True) for degree in range(1, 6)],
        [splines(8, 5, periodic=True), splines(40, 1, periodic=True)],
        [gsw.HermiteSpace(gsw.uniform_mesh(9), 5, periodic=True), splines(30, 4, periodic=True)],
    ],
    ids=["degrees", "meshes", "families"],
)
@pytest.mark.slow
def test_the_reference_is_better_than_every_row(spaces):
    true, found = with_and_without_the_solution(lambda x: np.sin(2 * np.pi * x), spaces)
    assert found.errors() == pytest.approx(true.errors(), rel=0.02)
    assert not found.unjudged().any() and "of degree 5" in str(found)


@pytest.mark.slow
def test_a_row_that_the_reference_cannot_judge_is_marked():
    spaces = [splines(cells, periodic=True) for cells in (20, 40, 80)]
    true, found = with_and_without_the_solution(
        lambda x: 1.0 * (abs(x - 0.4) < 0.2), spaces, viscosity="auto"
    )
    is_off = abs(found.errors() / true.errors() - 1) > 0.2
    assert is_off.any() and found.unjudged()[is_off].all()
    assert "reference too coarse" in str(found) and not true.unjudged().any()


def test_so_is_one_of_nearly_as_many_steps():
    problem = gsw.Problem(law_of(), {"u": lambda x: np.sin(2 * np.pi * x)}, 0.3)
    study = gsw.time_convergence(problem, RINGS[0], gsw.RK4(), [10, 40], reference_steps=50)
    assert study.unjudged().tolist() == [False, True]


def test_zero_is_a_forcing_too():
    study = gsw.space_convergence(gsw.ManufacturedProblem(law_of(), {"u": WAVE}, 0.2), RINGS)
    assert study.rates() == pytest.approx(4, abs=0.2)


STIFF_HALF = skfem.BilinearForm(lambda u, v, w: u * v + (w.x[0] > 0.5) * u.grad[0] * v.grad[0])


def layered(w):
    return -np.where(w.x < 0.5, 0.01, 0.04) * w.u_x


@pytest.mark.parametrize(
    ("law", "exact", "message"),
    [
        (law_of(layered), sympy.sin(2 * sympy.pi * x) * (1 + t), "point source"),
        (law_of(lambda w: -0.01 * w.u_x), abs(x - 0.3) * (1 + t), "point source"),
        (law_of(lambda w: -0.01 * w.u_x), sympy.Heaviside(x - 0.3), "reads? the slope of u"),
        (law_of(), sympy.Heaviside(x - 0.2 - t / 2), "point source"),
        (law_of(lambda w: 0.0), sympy.Heaviside(x - 0.2 - t / 2), "point source"),
        (law_of(), sympy.Heaviside(t - 0.4) * x, "jumps at t = 0.4"),
        (law_of(lambda w: 0.0, mass_forms={"u": STIFF_HALF}), sympy.cos(sympy.pi * x) * t, "point"),
    ],
)
def test_what_would_need_a_point_source_is_refused(law, exact, message):
    with pytest.raises(gsw.InputError, match=message):
        gsw.ManufacturedProblem(law, {"u": exact}).operator(splines(10))


def test_so_is_a_flux_that_is_not_periodic():
    problem = gsw.ManufacturedProblem(law_of(lambda w: (1 + w.x) * w.u), {"u": WAVE})
    with pytest.raises(gsw.InputError, match="must be periodic"):
        problem.operator(RINGS[0])


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")  # of the kink
def test_layers_with_a_continuous_flux_converge():
    shape = sympy.sin(2 * sympy.pi * x) * (1 + t)
    exact = sympy.Piecewise((4 * shape, x < 0.5), (shape, True))
    problem = gsw.ManufacturedProblem(law_of(layered, vanishing=("u",)), {"u": exact}, 0.1)
    spaces = [gsw.SplineSpace(gsw.uniform_mesh(cells), 2, 0) for cells in (10, 20)]
    assert gsw.space_convergence(problem, spaces).rates() == pytest.approx(3, abs=0.1)


def test_a_shock_at_its_own_speed_needs_no_forcing():
    problem = gsw.ManufacturedProblem(
        law_of(lambda w: w.u**2 / 2), {"u": sympy.Heaviside(0.2 + t / 2 - x)}
    )
    assert not problem.operator(splines(10)).forcing(np.linspace(0, 1, 7), 0.3)[0].any()


def test_an_own_rhs_may_change_the_scheme_but_not_the_equation():
    def problem(rate):
        def rhs(self, t, y):
            return gsw.BalanceLaw.rhs(self, t, y) - rate(self.space) * y

        return gsw.ManufacturedProblem(law_of(rhs=rhs), {"u": WAVE}, 0.2)

    with pytest.raises(gsw.InputError, match="Write that term as a source"):
        gsw.space_convergence(problem(lambda _: 1e-3), RINGS)
    study = gsw.space_convergence(problem(lambda space: space.widths[0]), RINGS)
    assert study.rates() == pytest.approx(1, abs=0.1)


def test_an_outside_must_match_where_it_is_needed():
    def operator(**ends):
        return gsw.ManufacturedProblem(partial(law_of(), **ends), {"u": WAVE}).operator(splines(8))

    inflow = gsw.Outside(u=lambda t: np.sin(-2 * np.pi * t))
    assert operator(left=inflow, right=gsw.Outside(u=0.0)).forcing
    with pytest.raises(gsw.InputError, match="left Outside's value"):
        operator(left=gsw.Outside(u=0.0))


def test_a_remainder_may_be_in_a_manufactured_source_but_not_in_a_flux():
    class Stirred(gsw.BalanceLaw):
        fields = ("u",)

        def flux(self, w):
            return [w.u]

        def source(self, w):
            return [np.sin(2 * np.pi * ((w.x - w.t) % 1))]

        def wave_speed(self, w):
            return 1.0

    class Stepped(Stirred):
        def flux(self, w):
            return [w.u * (1 + np.floor(w.u / 5))]

    x, t = sympy.symbols("x t")
    exact = {"u": sympy.sin(2 * sympy.pi * (x - t))}
    spaces = [gsw.SplineSpace(gsw.uniform_mesh(n), periodic=True) for n in (16, 32)]
    study = gsw.space_convergence(gsw.ManufacturedProblem(Stirred, exact, 0.1), spaces)
    assert study.rates()[0] == pytest.approx(4, abs=0.3)
    with pytest.raises(gsw.InputError, match="cannot differentiate floor"):
        gsw.space_convergence(gsw.ManufacturedProblem(Stepped, exact, 0.1), spaces)
