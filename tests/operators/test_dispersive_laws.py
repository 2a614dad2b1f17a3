"""Laws with second derivatives in their flux, and with weights in their mass."""

from functools import partial

import numpy as np
import pytest
import skfem
import sympy

import galerkin_sw as gsw
from tests.dispersive import (
    BBM,
    BonaSmith,
    CamassaHolm,
    KdV,
    Serre,
    bbm_soliton,
    kdv_soliton,
    serre_wave,
)
from tests.helpers import X, law_of, needs_numba, ragged_nodes, splines

x, t = sympy.symbols("x t")
SERRE = {"h": lambda x, t=0: serre_wave(x, t)[0], "u": lambda x, t=0: serre_wave(x, t)[1]}


def solve(law, initial, t_end, method=None, **options):
    return gsw.Simulation(law, method or gsw.RK4()).run(initial, t_end, **options)


def rings(start, end, *counts):
    return [splines(cells, 3, start, end, periodic=True) for cells in counts]


@pytest.mark.slow
def test_the_order_of_kdv():
    problem = gsw.Problem(KdV, {"u": kdv_soliton}, 0.1, exact={"u": kdv_soliton})
    study = gsw.space_convergence(problem, rings(0, 1, 200, 400), gsw.RK4())
    assert study.rates() == pytest.approx(4.2, abs=0.3)


def test_the_order_of_serre():
    problem = gsw.Problem(Serre, SERRE, 4.0, exact=SERRE)
    study = gsw.space_convergence(problem, rings(-30, 30, 200, 400))
    assert [*study.rates("h"), *study.rates("u")] == pytest.approx([4, 4], abs=0.25)


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (KdV, {"u": sympy.sin(x - t)}),
        (CamassaHolm, {"u": 1 + sympy.sin(x - t) / 2}),
        (BonaSmith, {"eta": sympy.cos(x) * sympy.cos(t) / 4, "u": sympy.sin(x) * t}),
        (Serre, {"h": 1 + sympy.sin(x - t) / 3, "u": sympy.cos(x + t) / 2}),
    ],
    ids=["KdV", "Camassa-Holm", "Bona-Smith", "Serre"],
)
def test_manufactured_waves(law, exact):
    problem = gsw.ManufacturedProblem(law, exact, 0.5)
    study = gsw.space_convergence(problem, rings(0, 2 * np.pi, 32, 64))
    assert [study.rates(name)[0] for name in exact] == pytest.approx([4] * len(exact), abs=0.2)


def test_bona_and_smiths_system_loses_an_order_at_walls():
    exact = {"eta": sympy.cos(x) * sympy.cos(t) / 4, "u": sympy.sin(x) * t}
    spaces = [splines(cells, end=2 * np.pi) for cells in (64, 128)]
    study = gsw.space_convergence(gsw.ManufacturedProblem(BonaSmith, exact, 0.5), spaces)
    assert study.rates() == pytest.approx(3, abs=0.1)


@needs_numba
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
def test_both_paths_agree(family, periodic):
    class Walled(Serre):
        vanishing = ("u",)

    space = family(ragged_nodes(45, end=20), periodic=periodic)
    laws = [Walled(space, compiled=compiled) for compiled in (False, True)]
    state = {"h": lambda x: 1 + np.cos(np.pi * x / 10) / 3, "u": lambda x: np.sin(np.pi * x / 10)}
    y = laws[0].project(state).coefficients
    assert laws[0](0.0, y) == pytest.approx(laws[1](0.0, y), abs=1e-11)
    assert "NumPy" not in laws[1].explain()


def test_the_second_derivative_of_any_field():
    methods = {"fields": ("a", "b"), "flux": lambda _, w: [0, 0], "wave_speed": lambda _, w: 0}
    kind = type("Law", (gsw.BalanceLaw,), {**methods, "source": lambda _, w: [w.b_xx, w.a_xx]})
    law = kind(gsw.SplineSpace(ragged_nodes(7), 4))
    rates = law(0.0, law.project({"a": lambda x: x**4, "b": np.square}).coefficients)
    found = [gsw.Field(law.space, row)(X) for row in rates]
    assert np.array(found) == pytest.approx(np.array([2 + 0 * X, 12 * X**2]), abs=1e-9)


@pytest.mark.parametrize("options", [{"degree": 1}, {"degree": 3, "continuity": 0}], ids=str)
def test_a_space_whose_slopes_jump_is_refused(options):
    with pytest.raises(gsw.InputError, match=r"Take SplineSpace\(mesh, [23]\)"):
        solve(KdV(splines(periodic=True, **options)), {"u": 0.1}, 0.1)


def test_kdv_on_an_interval_is_refused():
    with pytest.raises(gsw.InputError, match="periodic space"):
        solve(KdV(splines(100), left=gsw.Outside(u=0)), {"u": kdv_soliton}, 0.1)


@pytest.mark.parametrize(
    "space",
    [
        splines(24, 2, end=12, periodic=True),
        splines(24, 3, end=0.5, periodic=True),
        splines(16, 5, end=60, periodic=True),
        gsw.SplineSpace(ragged_nodes(20, end=5), periodic=True),
        gsw.HermiteSpace(gsw.uniform_mesh(12, 0, 3), periodic=True),
    ],
    ids=str,
)
@pytest.mark.parametrize(
    ("kind", "state"),
    [
        (type("Strong", (KdV,), {"delta": 1.0}), {"u": 0.5}),
        (CamassaHolm, {"u": 2.0}),
        (BonaSmith, {"eta": 0.1, "u": 0.0}),
        (Serre, {"h": 2.0, "u": 3.0}),
    ],
    ids=["KdV", "Camassa-Holm", "Bona-Smith", "Serre"],
)
def test_the_automatic_step_is_stable_and_not_far_under_the_limit(kind, state, space):
    law, times = kind(space), []
    solve(law, state, 1e3, until=lambda state: times.append(state.time) or len(times) > 1)
    share = times[1] * abs(gsw.spectrum(law, state)[-1]) / np.sqrt(8)
    assert share < 1 and (share > 0.15 or kind is BonaSmith)  # whose short waves stand still


def test_weights_that_are_not_positive_stop_a_run_with_the_place():
    class Thinning(BBM):
        def mass_weights(self, w):
            return {"u": (1.0, 1 - w.t * np.exp(-((w.x - 3) ** 2)))}

    with pytest.raises(
        gsw.SimulationError, match=r"mass weights of u .* at x = (2\.9|3\.0)"
    ) as stop:
        solve(Thinning(splines(40, end=10, periodic=True)), {"u": 0.1}, 2.0)
    assert 0.5 < stop.value.solution.final.time < 1.01
    negative = type("Negative", (BBM,), {"mass_weights": lambda _, w: {"u": (w.x - 0.5, 1)}})
    with pytest.raises(gsw.InputError, match=r"mass weights of u .* at x = 0\.00"):
        solve(negative(splines(periodic=True)), {"u": 0.1}, 2.0)


def test_constant_weights_are_read_again_for_each_run():
    class Heavy(BBM):
        weight = 1.0

        def mass_weights(self, w):
            return {"u": (Heavy.weight, 0)}

    law = Heavy(splines(20, end=2 * np.pi, periodic=True))
    for Heavy.weight in (1.0, 2.0):
        final = solve(law, {"u": lambda x: 1e-9 * np.sin(x)}, 1.0, steps=20).final
        assert final["u"](0.0) == pytest.approx(-1e-9 * np.sin(1 / Heavy.weight), rel=1e-4)


class FormBBM(BBM):
    mass_weights = gsw.BalanceLaw.mass_weights
    mass_forms = {"u": skfem.BilinearForm(lambda u, v, _: u * v + u.grad[0] * v.grad[0])}


@pytest.mark.parametrize("kind", [BBM, FormBBM])
@pytest.mark.parametrize("method", [gsw.RK4(), gsw.GaussLegendre(2)], ids=str)
@pytest.mark.slow
def test_a_soliton_comes_in_through_an_end(kind, method):
    def error(cells):
        law = kind(splines(cells, end=80), left=gsw.Outside(u=partial(bbm_soliton, 0.0)))
        gauge = gsw.Gauges([0.0], every=1.7)
        options = {"steps": 2 * cells} if method.tableau.is_implicit else {}
        final = solve(law, {"u": bbm_soliton}, 50.0, method, callbacks=[gauge], **options).final
        assert gauge["u"][:, 0] == pytest.approx(bbm_soliton(0, gauge.times), abs=1e-14)
        return gsw.error_norm(final["u"], partial(bbm_soliton, t=50), "Linf")

    fine = error(200)
    assert fine < 1e-5 and np.log2(error(100) / fine) > 3.8


@pytest.mark.filterwarnings("ignore:.*changes too quickly")
def test_a_jump_in_the_value_at_an_end_is_felt_at_once():
    for data in (1e-6, lambda t: 1e-6 * (t > 3e-7), gsw.Tabulated([0, 1e-6], [0, 1e-6])):
        final = solve(BBM(splines(60, end=20), left=gsw.Outside(u=data)), {"u": 0}, 1e-6).final
        assert final["u"](5 * X) == pytest.approx(1e-6 * np.exp(-5 * X), abs=1e-10)


def test_ends_with_weights_that_change_keep_the_order():
    class Swelling(BBM):
        mass_weights = gsw.traceable(lambda _, w: {"u": (1 + w.u**2, 1 + w.u)})

    ends = {"left": gsw.Outside(u=lambda t: np.sin(-2 * t) / 2)}
    ends["right"] = gsw.Outside(u=lambda t: np.sin(3 - 2 * t) / 2)
    problem = gsw.ManufacturedProblem(partial(Swelling, **ends), {"u": sympy.sin(x - 2 * t) / 2})
    study = gsw.space_convergence(problem, [splines(cells, end=3) for cells in (16, 32)])
    assert study.rates() == pytest.approx(4, abs=0.1)
    wrong = gsw.ManufacturedProblem(partial(Swelling, **ends), {"u": sympy.sin(x - t) / 2})
    with pytest.raises(gsw.InputError, match="left Outside's value"):
        wrong.operator(splines(end=3))


def test_a_lumped_law_can_say_so_and_be_manufactured():
    class Lumped(BBM):
        mass_weights = gsw.BalanceLaw.mass_weights
        inertia = 1.0

        def solve_mass(self, loads):
            return loads / (self.inertia * self.space.widths[0])

    problem = gsw.ManufacturedProblem(Lumped, {"u": sympy.sin(x - t) / 4}, 0.5)
    spaces = rings(0, 2 * np.pi, 32, 64)
    with pytest.raises(gsw.InputError, match="solve_mass_is_approximate = True"):
        gsw.space_convergence(problem, spaces)
    Lumped.solve_mass_is_approximate = True
    assert gsw.space_convergence(problem, spaces).rates() == pytest.approx(2, abs=0.05)
    Lumped.inertia = 1.1
    with pytest.raises(gsw.InputError, match="does not vanish as the mesh is refined"):
        gsw.space_convergence(problem, spaces)


def boussinesq(a, b, c, d, **members):
    """Return the linear system of Bona, Chen and Saut, between walls."""
    members |= {
        "fields": ("eta", "u"),
        "flux": lambda _, w: [w.u + a * w.u_xx, w.eta + c * w.eta_xx],
        "wave_speed": lambda _, w: 1.0,
        "mass_weights": lambda _, w: {"eta": (1, b), "u": (1, d)},
    }
    return type("Boussinesq", (gsw.BalanceLaw,), {"vanishing": ("u",), **members})


@pytest.mark.parametrize("abcd", [(-0.0567, 0, 0, 0.39), (-1 / 3, 1 / 3, 0, 1 / 3)])
def test_a_wall_that_needs_an_end_flux_is_refused_with_advice_that_works(abcd):
    (a, b, _, d), space = abcd, splines(30, end=2 * np.pi)
    initial = {"eta": np.cos, "u": 0}
    with pytest.raises(gsw.InputError, match="end_flux to give zeros"):
        solve(boussinesq(*abcd)(space), initial, 1.0)
    final = solve(boussinesq(*abcd, end_flux=lambda _, w: [0, 0])(space), initial, 10.0).final
    frequency = np.sqrt((1 - a) / (1 + b) / (1 + d))
    assert final["eta"](6 * X) == pytest.approx(np.cos(6 * X) * np.cos(10 * frequency), abs=2e-3)


def test_other_ends_that_lack_a_condition_are_refused():
    with pytest.raises(gsw.InputError, match="flux of u holds eta_xx"):
        solve(boussinesq(0, 0, -1 / 3, 2 / 3)(splines()), {"eta": np.cos, "u": 0}, 1.0)
    classical = boussinesq(0, 0, 0, 1 / 3, vanishing={"u": "right"})
    with pytest.raises(gsw.InputError, match="left Outside must give u too"):
        solve(classical(splines(), left=gsw.Outside(eta=np.sin)), {"eta": 0, "u": 0}, 1.0)


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
def test_a_dense_record_at_a_held_end_is_as_good_as_its_function():
    def final(data, method, **control):
        law = BBM(splines(30, end=20), left=gsw.Outside(u=data), right=gsw.Outside(u=0))
        return solve(law, {"u": 0}, 9.0, method, **control).final["u"](20 * X)

    def wave(t):
        return 0.01 * np.sin(t / 2) ** 4

    record = gsw.Tabulated(times := np.linspace(0, 9, 9001), wave(times))
    exact = final(wave, gsw.DOP853())
    assert final(record, gsw.GaussLegendre(3), steps=15) == pytest.approx(exact, abs=1e-7)
    pulse = gsw.Tabulated([0, 4.1, 4.5, 4.9, 9], [0, 0, 0.01, 0, 0])
    fine = final(pulse, gsw.RK4(), dt=0.05)
    assert final(pulse, gsw.RK4(), dt=1.0) == pytest.approx(fine, abs=0.03 * fine.max())
    sudden = final(lambda t: 0.01 * (t > 2.1), gsw.DOP853(), tolerance=1e-7)
    ramp = gsw.Tabulated([0, 2.1, 2.1001, 9], [0, 0, 0.01, 0.01])
    assert sudden == pytest.approx(final(ramp, gsw.DOP853()), abs=2e-5)


def test_a_weight_that_jumps_needs_no_point_source():
    kind = type(
        "Law", (BBM,), {"mass_weights": lambda _, w: {"u": (np.where(w.x < 3, 1, 2), 0.01)}}
    )
    problem = gsw.ManufacturedProblem(kind, {"u": sympy.sin(sympy.pi * (x - t) / 3) / 4}, 0.3)
    assert gsw.space_convergence(problem, rings(0, 6, 20, 40)).rates() == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("method", [gsw.RK4(), gsw.GaussLegendre(1)], ids=str)
def test_a_weight_that_passes_zero_within_a_step_is_named(method):
    def weights(_, w):
        return {"u": (1 - 40 * w.t * np.exp(-((w.x - 3) ** 2)), 0.01)}

    law = type("Law", (BBM,), {"mass_weights": weights})(splines(40, end=10, periodic=True))
    with pytest.raises(gsw.SimulationError, match=r"mass weights of u .* at x = (2\.9|3\.0)"):
        solve(law, {"u": np.sin}, 1.0, method, dt=0.1)


def test_the_tail_of_a_third_derivative_may_reach_an_end():  # REACHED
    law = law_of(lambda w: [1e-6 * np.exp(-60 * (w.x - 0.5) ** 2) * w.c_xx], "c")(splines(16))
    final = gsw.Simulation(law, gsw.RK4()).run({"c": 1.0}, 0.1).final
    assert final["c"](0.5) == pytest.approx(1.0)
