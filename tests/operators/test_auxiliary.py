"""Auxiliary fields: their values, their steps, their results and their refusals."""

import pickle

import numpy as np
import pytest
import sympy

import galerkin_sw as gsw
from tests.dispersive import serre_wave
from tests.helpers import Advection, X, needs_numba, ragged_nodes, splines
from tests.mixed import CahnHilliard, KuramotoSivashinsky, solve

x, t = sympy.symbols("x t")
TAU = 2 * np.pi


def wave(x):
    return np.sin(TAU * x)


def law_with(auxiliary, flux=lambda w: [w.u], weights=None, base=Advection, **attributes):
    formulas = {"auxiliary": auxiliary, "flux": flux, "mass_weights": weights}
    methods = {k: gsw.traceable(lambda _, w, f=f: f(w)) for k, f in formulas.items() if f}
    return type("Law", (base,), methods | attributes)


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=needs_numba)])
def test_each_is_its_projection_and_may_read_those_before_it(compiled):
    def auxiliary(w):
        return {"a": (w.u**2, 0.0), "b": (0.0, -w.u_x), "c": (w.a + w.t, w.b), "d": (w.u, 0)}

    law = law_with(auxiliary, weights=lambda w: {"d": (2.0, 0.1)})
    state = law(splines(64, 5, periodic=True), compiled=compiled).project({"u": wave}, t=3.0)
    assert state["a"](X) == pytest.approx(wave(X) ** 2, abs=1e-7)
    assert state["b"](X) == pytest.approx(-(TAU**2) * wave(X), abs=1e-6)
    assert state["c"](X) == pytest.approx(wave(X) ** 2 + 3 + TAU**3 * np.cos(TAU * X), abs=1e-5)
    assert state["d"](X) == pytest.approx(wave(X) / (2 + 0.1 * TAU**2), abs=1e-8)
    assert list(state) == ["u"] and state.coefficients.shape == (1, 64)


@pytest.mark.parametrize(("ends", "exact"), [("both", X * (1 - X)), ("left", X * (2 - X))])
def test_one_that_vanishes_may_solve_poissons_equation(ends, exact):
    options = {"weights": lambda w: {"phi": (0.0, 1.0)}, "vanishing": {"phi": ends}}
    law = law_with(lambda w: {"phi": (w.u, 0.0)}, **options)(splines(5))
    assert law.project({"u": 2.0})["phi"](X) == pytest.approx(exact, abs=1e-13)


class Serre(gsw.BalanceLaw):
    """The conservative form, with G = h u - (h³ u_x)_x / 3."""

    fields = ("h", "G")

    def auxiliary(self, w):
        return {"u": (w.G, 0.0)}

    def mass_weights(self, w):
        return {"u": (w.h, w.h**3 / 3)}

    def flux(self, w):
        return [w.h * w.u, w.G * w.u + w.h**2 / 2 - 2 / 3 * w.h**3 * w.u_x**2]

    def wave_speed(self, w):
        return abs(w.u) + np.sqrt(w.h)


@pytest.mark.parametrize("method", [gsw.RK4(), gsw.GaussLegendre(2)], ids=str)
def test_weights_that_follow_the_state_carry_serres_solitary_wave(method):
    fine = splines(1000, 7, -50, 50, periodic=True)
    h, u = (gsw.L2Projection()(fine, lambda x, k=k: serre_wave(x, 0.0)[k]) for k in (0, 1))

    def momentum(x):
        return h(x) * u(x) - h(x) ** 2 * h(x, 1) * u(x, 1) - h(x) ** 3 * u(x, 2) / 3

    law = Serre(splines(300, 3, -50, 50, periodic=True))
    final = solve(law, {"h": h, "G": momentum}, 2.0, method, dt=0.1).final
    assert gsw.error_norm(final["u"], lambda x: serre_wave(x, 2.0)[1], "Linf") < 2e-5


def test_the_weights_of_a_field_may_read_one():
    def final(name):
        weights = lambda w: {"u": (2 + getattr(w, name), 0.0)}  # noqa: E731
        law = law_with(lambda w: {"z": (w.u, 0.0)}, weights=weights)(splines(periodic=True))
        return solve(law, {"u": wave}, 0.05, steps=10).final.coefficients

    assert final("z") == pytest.approx(final("u"), abs=1e-12)


@pytest.mark.parametrize("periodic", [True, False])
def test_a_manufactured_problem_forces_one_that_has_no_closed_form(periodic):
    def weights(w):
        return {"z": (1 + w.u**2, 0.05)}

    law = law_with(
        lambda w: {"z": (w.u, 0.1 * w.u)}, lambda w: [w.z * w.u], weights, vanishing=("u", "z")
    )
    problem = gsw.ManufacturedProblem(law, {"u": sympy.sin(2 * sympy.pi * x) * sympy.cos(t)}, 0.2)
    study = gsw.space_convergence(problem, [splines(n, periodic=periodic) for n in (20, 40)])
    assert study.rates() > 3.7


def test_a_manufactured_problem_refuses_fields_that_miss_its_condition():
    with pytest.raises(gsw.InputError, match="the F of mu must vanish at x = 0"):
        gsw.ManufacturedProblem(CahnHilliard, {"u": sympy.sin(x)}).operator(splines(8))


@pytest.mark.parametrize("space", [gsw.SplineSpace(ragged_nodes(20)), gsw.HermiteSpace(X[::10])])
def test_an_implicit_step_solves_with_the_whole_jacobian(space):
    law = CahnHilliard(space)
    y = law.project({"u": lambda x: 0.3 + wave(x) / 2}).coefficients.copy()
    nudges = 1e-6 * np.eye(y.size)[:, None]
    dense = np.transpose([(law(0, y + e) - law(0, y - e))[0] / 2e-6 for e in nudges])
    assert law.jacobian(0, y).toarray() == pytest.approx(
        law.mass_matrix(0, y) @ dense, abs=1e-5 * abs(law.mass_matrix(0, y) @ dense).max()
    )
    known = law.project({"u": np.exp}).coefficients[0]
    solve_with = law.step_system.freeze(0, y).linearised(0, y).solver(1e-3)
    exact = np.linalg.solve(np.eye(y.size) - 1e-3 * dense, known)
    assert solve_with(known) == pytest.approx(exact, abs=1e-5 * abs(exact).max())


def test_the_matrix_of_an_implicit_step_grows_as_the_cells_do():
    def entries(cells):
        law = Serre(splines(cells, periodic=True))
        y = law.project({"h": 1.0, "G": wave}).coefficients.copy()
        return law.step_system.freeze(0, y).linearised(0, y).jacobian.nnz

    assert entries(4000) == 100 * entries(40)


def test_they_are_recorded_plotted_saved_and_pickled():
    law = KuramotoSivashinsky(splines(32, 3, 0, TAU, periodic=True))
    gauges = gsw.Gauges([1.0], every=0.05)
    solution = solve(law, {"u": np.sin}, 0.1, gsw.Rosenbrock(), callbacks=[gauges])
    assert gauges["v"][0] == pytest.approx(-np.sin(1), abs=1e-4)
    assert gauges["v"][-1] == pytest.approx(solution.final["v"](1.0), abs=1e-14)
    x, v = gsw.plot_state(solution.final, "v").lines[0].get_data()
    assert v == pytest.approx(solution.final["u"](x, 2), abs=0.01)

    solution.save("run.nc")
    for twin in (gsw.Solution.load("run.nc"), pickle.loads(pickle.dumps(solution))):
        assert np.array_equal(twin.final["v"].coefficients, solution.final["v"].coefficients)
        assert np.array_equal(twin.gauges[0]["v"], gauges["v"])
    solution.final.to_csv("state.csv")
    assert np.genfromtxt("state.csv", delimiter=",", names=True).dtype.names == ("x", "u", "v")


@needs_numba
def test_they_are_compiled():
    law = KuramotoSivashinsky(splines(periodic=True), compiled=True)
    lines = [line for line in law.explain().splitlines() if "Projections" in line]
    assert lines and all("compiled" in line for line in lines)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("auxiliary", "flux"),
    [(lambda w: (w.u, 0.0), lambda w: [w.z]), (lambda w: (-w.u_x, 0), lambda w: [w.u + w.z / 50])],
)
def test_an_outside_acts_through_a_projected_flux(auxiliary, flux):
    ends = {"left": gsw.Outside(u=lambda t: np.sin(3 * t) ** 4), "right": gsw.Outside(u=0.0)}
    mixed = law_with(lambda w: {"z": auxiliary(w)}, flux)

    def written_out(w):
        return flux(type("View", (), {"u": w.u, "z": auxiliary(w)[0]}))

    one, other = (
        solve(law(splines(), **ends), {"u": 0.0}, 0.6).final["u"](X)
        for law in (mixed, law_with(None, written_out))
    )
    assert one == pytest.approx(other, abs=1e-4) and one.max() > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("section", [None, gsw.Trapezoid(2.0, 1.0)])
@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock()], ids=str)
def test_a_channel_may_have_one(section, method):
    def final(name):
        class Damped(gsw.SaintVenant):
            def auxiliary(self, w):
                return {"z": (w.eta, 0.0)}

            def source(self, w):
                volume, momentum = super().source(w)
                return [volume - 3 * getattr(w, name), momentum]

        law = Damped(splines(24), bed=-1.0, section=section)
        initial = {"eta": lambda x: 0.01 * np.cos(np.pi * x), "q": 0}
        return solve(law, initial, 0.3, method, steps=100).final["eta"](X)

    assert final("z") == pytest.approx(final("eta"), abs=1e-8)


@pytest.mark.parametrize(
    ("auxiliary", "options", "message"),
    [
        (lambda w: {"z": w.u}, {}, "no w.z.* must return a dict with a pair"),
        (lambda w: {"z": (w.u, 1 / 0)}, {}, "no w.z.*ZeroDivisionError"),
        (lambda w: {"z": (w.v, 0)}, {}, "no w.v"),
        (lambda w: {"z": (w.u, 0), "u": (1, 0)}, {}, "plain names other than"),
        (lambda w: {"t": (w.u, 0)}, {}, "^The auxiliary fields must have plain names"),
        (lambda w: {"z": (w.u + w.z, 0)}, {}, "z reads itself"),
        (lambda w: {"z": (w.y_x, 0), "y": (w.u, 0)}, {}, "z reads itself, or one that comes after"),
        (lambda w: {"z": (np.ones(7), 0)}, {}, "auxiliary field z"),
        (lambda w: {"z": (w.u, w.u)}, {"left": gsw.Outside(u=1.0)}, "cannot reach the derivative"),
    ],
)
def test_a_bad_definition_is_refused(auxiliary, options, message):
    with pytest.raises(gsw.InputError, match=message):
        solve(law_with(auxiliary, lambda w: [w.z])(splines(), **options), {"u": 1.0}, 0.01)


def test_an_end_without_a_condition_gets_a_warning():
    law = type("Open", (CahnHilliard,), {"end_flux": gsw.BalanceLaw.end_flux})(splines(16))
    with pytest.warns(gsw.GalerkinWarning, match="the flux of u holds mu_x at the"):
        solve(law, {"u": lambda x: np.cos(np.pi * x)}, 1e-5, gsw.Rosenbrock())


@pytest.mark.parametrize("own", [3.0, {"a": (1, 2)}, lambda self: 1, lambda self, w: w.u**2])
def test_a_subclass_may_use_the_name_for_a_thing_of_its_own(own):
    law = type("Earlier", (Advection,), {"auxiliary": own})(splines(periodic=True))
    assert solve(law, {"u": wave}, 0.25).final["u"](0.5) == pytest.approx(1, abs=1e-4)


def test_the_automatic_step_follows_what_acts_through_a_solve():
    """Fornberg and Whitham's small waves have the speed 1 / (1 + k²), which wave_speed omits."""
    options = {"weights": lambda w: {"z": (1, 1)}, "wave_speed": lambda _, w: abs(w.u)}
    law = law_with(lambda w: {"z": (w.u, 0.0)}, lambda w: [w.u**2 / 2 + w.z], **options)
    final = solve(
        law(splines(16, end=TAU, periodic=True)), {"u": lambda x: 1e-6 * np.sin(x)}, 20
    ).final
    assert 1e6 * final["u"](TAU * X) == pytest.approx(np.sin(TAU * X - 10), abs=2e-3)


@pytest.mark.parametrize("over_time", [False, True])
def test_a_study_measures_one(over_time):
    problem = gsw.ManufacturedProblem(CahnHilliard, {"u": sympy.cos(sympy.pi * x + 0 * t)}, 1e-3)
    options = {"steps": 10, "fields": ["u", "mu"], "over_time": over_time}
    radau = gsw.RungeKutta(gsw.Tableau([[5 / 12, -1 / 12], [3 / 4, 1 / 4]], [3 / 4, 1 / 4]))
    study = gsw.space_convergence(problem, [splines(20), splines(40)], radau, **options)
    assert study.rates("mu") > 1.9 and study.errors("mu")[1] < 1e-5
