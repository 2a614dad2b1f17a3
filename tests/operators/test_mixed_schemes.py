"""Schemes with auxiliary fields: their orders, and what they keep."""

import inspect
from functools import partial

import numpy as np
import pytest
import sympy

import galerkin_sw as gsw
from tests.helpers import ragged_nodes, splines
from tests.mixed import (
    Boussinesq,
    CahnHilliard,
    Kawahara,
    KuramotoSivashinsky,
    MixedBoussinesq,
    front,
    kawahara_wave,
    solve,
    stiff,
)

x, t = sympy.symbols("x t")


def drift(solution, name):
    return np.ptp(solution.invariants[name]) / abs(solution.invariants[name][0])


@pytest.mark.parametrize(
    "law", [CahnHilliard, KuramotoSivashinsky, Kawahara, Boussinesq, MixedBoussinesq]
)
def test_each_is_under_15_lines(law):
    lines = inspect.getsource(law).splitlines()
    assert len([line for line in lines if line.strip() and '"""' not in line]) < 15


def test_cahn_hilliard_has_order_4_between_walls():
    exact = {"u": sympy.cos(sympy.pi * x) * sympy.cos(t) / 2}
    problem = gsw.ManufacturedProblem(CahnHilliard, exact, t_end=0.01)
    study = gsw.space_convergence(
        problem, [splines(40), splines(80)], gsw.GaussLegendre(3), steps=20
    )
    assert study.rates() == pytest.approx(4, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"), [(gsw.GaussLegendre(1), {"dt": 1e-3}), (gsw.Rosenbrock(), {})], ids=str
)
def test_cahn_hilliard_separates_and_keeps_its_mass(method, options):
    initial = {"u": lambda x: 0.1 + 0.01 * np.cos(4 * np.pi * x) + 0.01 * np.cos(5 * np.pi * x)}
    times = np.linspace(0, 0.1, 11)
    solution = solve(CahnHilliard(splines(64)), initial, 0.1, method, save_at=times, **options)
    assert gsw.norm(solution.final["u"], "Linf") > 0.9
    assert (np.diff(solution.invariants["energy"]) < 0).all()
    # A linearly implicit step keeps it as well as its differences do.
    assert drift(solution, "mass") < (1e-13 if options else 1e-8)


def test_kuramoto_and_sivashinskys_front_has_order_4():
    class Front(KuramotoSivashinsky):
        def end_flux(self, w):
            return [w.u**2 / 2]

    problem = gsw.Problem(Front, {"u": front}, 1.0, exact={"u": front})
    spaces = [splines(cells, start=-30, end=30) for cells in (240, 480)]
    study = gsw.space_convergence(problem, spaces, gsw.GaussLegendre(3), steps=20)
    assert study.rates() == pytest.approx(4, abs=0.3)


@pytest.mark.slow
def test_kuramoto_and_sivashinskys_chaos_keeps_its_mean_with_imex():
    class Split(KuramotoSivashinsky):
        def flux(self, w):
            return [w.u**2 / 2]

    space = splines(128, end=32 * np.pi, periodic=True)
    initial = {"u": lambda x: 0.1 + np.cos(x / 16) * (1 + np.sin(x / 16))}
    law = Split(space, parts=[stiff(flux=lambda w: {"u": w.u_x + w.v_x})])
    solution = solve(law, initial, 20.0, gsw.IMEX(), dt=0.05)
    exact = solve(KuramotoSivashinsky(space), initial, 20.0, gsw.GaussLegendre(3), dt=0.25)
    assert gsw.error_norm(solution.final["u"], exact.final["u"], "Linf") < 2e-3
    assert drift(solution, "u") < 1e-13


def test_kawaharas_wave_has_order_4_and_keeps_its_energy():
    problem = gsw.Problem(Kawahara, {"u": kawahara_wave}, 5.0, exact={"u": kawahara_wave})
    spaces = [splines(cells, start=-70, end=70, periodic=True) for cells in (200, 400)]
    study = gsw.space_convergence(problem, spaces, gsw.GaussLegendre(2), steps=40)
    assert study.rates() == pytest.approx(4, abs=0.25)

    law = Kawahara(splines(80, start=-60, end=60, periodic=True))
    method = gsw.Relaxation(gsw.GaussLegendre(2))
    initial = {"u": lambda x: 1.5 * kawahara_wave(x)}
    plain, relaxed = (solve(law, initial, 20.0, m, steps=20) for m in (method.method, method))
    assert (
        max(drift(relaxed, "mass"), drift(relaxed, "energy"))
        < 1e-13
        < 1e-9
        < drift(plain, "energy")
    )


@pytest.mark.parametrize("periodic", [True, False])
def test_the_boussinesq_scheme_has_order_4(periodic):
    k = sympy.pi / 2
    exact = {
        "eta": sympy.cos(k * x) * sympy.cos(t) / 3,
        "u": sympy.sin(k * x) * sympy.sin(1 + t) / 3,
    }
    problem = gsw.ManufacturedProblem(Boussinesq, exact, 0.5)
    study = gsw.space_convergence(problem, [splines(n, end=4, periodic=periodic) for n in (20, 40)])
    assert min(study.rates("eta"), study.rates("u")) > 3.7


@pytest.mark.parametrize("periodic", [True, False])
def test_the_boussinesq_scheme_with_a_mixed_mass_has_order_4(periodic):
    eta = sympy.cos(sympy.pi * x / 2) * sympy.cos(t) / 3
    u = sympy.sin(sympy.pi * x / 2) * sympy.sin(1 + t) / 3
    pairs = (eta, (1 + eta) * u), (u, eta + u**2 / 2)
    residuals = [(w - w.diff(x, 2) / 6).diff(t) + flux.diff(x) for w, flux in pairs]
    law = partial(MixedBoussinesq, forcing=sympy.lambdify((x, t), residuals))
    exact = {"eta": sympy.lambdify((x, t), eta), "u": sympy.lambdify((x, t), u)}
    initial = {name: partial(field, t=0.0) for name, field in exact.items()}
    problem = gsw.Problem(law, initial, 0.5, exact=exact)
    study = gsw.space_convergence(problem, [splines(n, end=4, periodic=periodic) for n in (20, 40)])
    assert min(study.rates("eta"), study.rates("u")) > 3.7


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("form", [Boussinesq, MixedBoussinesq])
def test_the_boussinesq_scheme_keeps_mass_and_energy_on_any_mesh(form, periodic):
    law = form(gsw.SplineSpace(ragged_nodes(60, -15, 15), periodic=periodic))
    initial = {"eta": lambda x: 0.4 / np.cosh(x / 2) ** 2, "u": 0.0}
    solution = solve(law, initial, 25.0, gsw.Relaxation(gsw.RK4()), dt=0.2)
    assert max(drift(solution, "mass"), drift(solution, "energy")) < 1e-13
    assert drift(solve(law, initial, 25.0, dt=0.2), "energy") > 1e-7
