"""Parts that override plain methods, and the account of a step."""

import pickle

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, X, law_of, needs_numba, run_channel, splines

RING = splines(16, periodic=True)
REST = {"eta": 0, "q": 0}
on_both_paths = pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=needs_numba)])


class Wind(gsw.Part):
    stress = 1e-3

    @gsw.traceable
    def source(self, w):
        return {"q": self.stress}


class Still(gsw.BalanceLaw):
    """u_t = 0, with a wave speed for the parts to use."""

    fields = ("u",)

    @gsw.traceable
    def flux(self, w):
        return [0 * w.u]

    @gsw.traceable
    def wave_speed(self, w):
        return 1.0


class Drift(gsw.Part):
    @gsw.traceable
    def flux(self, w):
        return {"u": w.u}


class Drag(gsw.Part):
    def source(self, w):
        return {"q": -500 * w.q}

    def decay_rate(self, w):
        return 500.0


class Diary(gsw.Part):
    def __init__(self):
        self.before, self.after = [], []

    def before_step(self, t, y):
        self.before.append(t)

    def after_step(self, t, y):
        self.after.append(t)


def run(law, initial, t_end, method=None, **options):
    return gsw.Simulation(law, method or gsw.RK4()).run(initial, t_end, **options)


def beach(x):
    return x - 0.7


@on_both_paths
@pytest.mark.slow
def test_a_wind_sets_up_a_lake_as_far_as_its_shore(compiled):
    class Stress(gsw.Part):
        @gsw.traceable
        def source(self, w):
            return {"q": 9.81 * 0.01 * (w.eta - w.bed) - 5 * w.q}

    final = run_channel(splines(20), REST, 4, beach, parts=[Stress()], compiled=compiled).final
    assert final["eta"]([0.1, 0.3, 0.5], 1) == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize("law", [gsw.ShallowWater, gsw.EnergyConservingShallowWater])
def test_a_source_acts_as_the_same_forcing_does(law):
    class Rain(gsw.Part):
        def source(self, w):
            return {"eta": w.x * w.t}

    ours = run(law(splines(), parts=[Rain()]), HUMP, 0.2, steps=40).final
    theirs = run(law(splines(), forcing=lambda x, t: (x * t, 0)), HUMP, 0.2, steps=40).final
    assert ours.coefficients == pytest.approx(theirs.coefficients, abs=1e-13)


@on_both_paths
def test_a_flux_also_crosses_the_ends(compiled):
    inflow = gsw.Outside(u=lambda t: np.sin(3 * t) ** 4)
    law = Still(splines(), left=inflow, parts=[Drift()], compiled=compiled)
    final = run(law, {"u": 0}, 1.5).final
    assert final["u"](X) == pytest.approx(np.sin(3 * (1.5 - X)) ** 4, abs=1e-3)


@pytest.mark.slow
def test_a_flux_acts_at_a_shore_as_that_of_a_subclass_does():
    class Extra(gsw.Part):
        def flux(self, w):
            return {"q": 0.2 * w.q**2 / (w.eta - w.bed)}

    class Own(gsw.SaintVenant):
        def flux(self, w):
            return w.q, 1.2 * w.q**2 / (w.eta - w.bed)

    dam = {"eta": lambda x: 0.1 * (x < 0.3), "q": 0}
    laws = gsw.SaintVenant(splines(), parts=[Extra()]), Own(splines()), gsw.SaintVenant(splines())
    ours, theirs, plain = (run(law, dam, 0.15, steps=100).final["q"](X) for law in laws)
    assert np.abs(ours - theirs).max() < 1e-10 < 1e-4 < np.abs(ours - plain).max()


@pytest.mark.parametrize("bed", [-1.0, lambda x: 0.01 * np.cos(8 * np.pi * x)])
def test_the_step_follows_a_decay_rate_in_open_water_and_at_shores(bed):
    solution = run_channel(RING, {"eta": 0, "q": 1e-4}, 0.2, bed, parts=[Drag()])
    assert 0.2 * 500 / 2.8 < solution.steps < 80
    assert np.abs(solution.final["q"](X)).max() < 1e-6


def test_a_source_from_rest_gets_no_warning_of_growth():
    class Supply(gsw.Part):
        def source(self, w):
            return {"u": 1.0}

    assert run(Still(RING, parts=[Supply()]), {"u": 0}, 5).final["u"](0.5) == pytest.approx(5)


@on_both_paths
@pytest.mark.parametrize("method", [gsw.RK4(), gsw.DOP853(), gsw.LowStorageRK4()], ids=str)
def test_the_hooks_come_once_a_step_whatever_is_read_between(compiled, method):
    diary = Diary()
    law = gsw.SaintVenant(splines(20), beach, parts=[diary], compiled=compiled)
    run(law, REST, 0.004, method, steps=4, callbacks=[gsw.Gauges([0.2], every=0.0003)])
    assert diary.before == pytest.approx([0, 0.001, 0.002, 0.003])
    assert diary.after == pytest.approx([0.001, 0.002, 0.003, 0.004])


@pytest.mark.parametrize("hook", ["before_step", "after_step"])
@pytest.mark.parametrize("control", [{}, {"steps": 5}, {"tolerance": 1e-6}])
def test_a_hook_changes_the_fields_in_place(hook, control):
    def halve(self, t, y):
        assert y.shape == (2, RING.size)
        y[1] /= 2

    law = gsw.SaintVenant(RING, -1, parts=[type("Halve", (gsw.Part,), {hook: halve})()])
    solution = run(law, {"eta": 0, "q": 1}, 0.05, gsw.DOP853(), **control)
    assert solution.final["q"](X) == pytest.approx(0.5**solution.steps)
    assert solution[0]["q"](X) == pytest.approx(1)
    by_hand = gsw.RK4().step(law, 0.0, solution[0].coefficients, 1e-3)
    assert by_hand[1, : RING.size] == pytest.approx(0.5)


@on_both_paths
def test_a_traced_source_follows_an_attribute_that_is_set_during_a_run(compiled):
    class Gust(Wind):
        def before_step(self, t, y):
            self.stress = 1.0 * (t > 0.0499)

    law = gsw.SaintVenant(RING, -1, parts=[Gust()], compiled=compiled)
    assert run(law, REST, 0.1, steps=20).final["q"](0.5) == pytest.approx(0.05)

    wind = Wind()
    law = gsw.SaintVenant(RING, -1, parts=[wind], compiled=compiled)
    calls = [lambda state: setattr(wind, "stress", 1.0 * (state.time > 0.0499))]
    assert run(law, REST, 0.1, steps=20, callbacks=calls).final["q"](0.5) == pytest.approx(0.05)


def test_methods_of_these_names_are_left_to_a_part_that_overrides_attach():
    class Released(gsw.Part):
        def attach(self, scheme):
            scheme.add_terms(self.source)

        def source(self, w):
            return {("q", 0): 1.0}

    law = gsw.SaintVenant(RING, -1, parts=[Released()])
    assert run(law, REST, 0.1).final["q"](0.5) == pytest.approx(0.1)


def test_a_law_with_parts_is_pickled_and_has_manufactured_solutions():
    import sympy

    x, t = sympy.symbols("x t")
    exact = {"u": sympy.sin(2 * sympy.pi * (x + t))}
    problem = gsw.ManufacturedProblem(lambda space: Still(space, parts=[Drift()]), exact, 0.2)
    study = gsw.space_convergence(problem, [splines(n, periodic=True) for n in (16, 32)])
    assert study.rates() == pytest.approx([4], abs=0.15)
    law = pickle.loads(pickle.dumps(gsw.SaintVenant(RING, -1, parts=[Wind()])))
    assert run(law, REST, 1).final["q"](0.5) == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("returned", "message"),
    [({"h": 1.0}, "'h'"), ([0.0, 1.0], "must return a dict"), (None, "dict")],
)
def test_a_bad_source_is_refused(returned, message):
    class Bad(gsw.Part):
        def source(self, w):
            return returned

    with pytest.raises(gsw.InputError, match=message):
        run(gsw.SaintVenant(RING, -1, parts=[Bad()]), REST, 0.1)


@pytest.mark.parametrize("parts", [Wind(), [Wind], "wind"])
def test_what_is_no_list_of_parts_is_refused(parts):
    with pytest.raises(gsw.InputError, match="parts"):
        gsw.SaintVenant(RING, -1, parts=parts)


@pytest.mark.parametrize("mark", [gsw.traceable, lambda method: method])
def test_parts_in_the_wrong_order_are_refused_when_the_scheme_is_built(mark):
    class Swapped(gsw.SaintVenant):
        @mark
        def wave_speed(self, w):
            return super().wave_speed(w)

        def make_parts(self):
            parts = super().make_parts()
            return sorted(parts, key=lambda part: type(part).__name__ != "SurfaceSlope")

    with pytest.raises(gsw.InputError, match="SurfaceSlope reads the jump at the left end before"):
        Swapped(splines(), -1, viscosity=None).explain()


def line_with(text, words):
    return next(line for line in text.splitlines() if words in line)


@needs_numba
def test_explain_tells_a_step_in_order_and_what_is_compiled():
    options = {"friction": gsw.Manning(0.03), "dispersion": gsw.GreenNaghdi(), "compiled": True}
    text = gsw.SaintVenant(splines(), beach, parts=[Wind(), Diary()], **options).explain()
    assert len(text.splitlines()) < 90
    assert text.index("Diary.before") < text.index("At each stage") < text.index("Diary.after")
    assert text.index("SurfaceSlope") < text.index("the fluxes and the sources") < text.index("HLL")
    assert line_with(text, "the fluxes and the sources").split()[-2:] == ["Wind", "compiled"]
    assert "NumPy (it is plain Python)" in line_with(text, "Diary.after_step")


def test_explain_names_what_a_law_overrides():
    class Lumped(gsw.SaintVenant):
        def solve_mass(self, loads):
            return super().solve_mass(loads)

    assert "It overrides solve_mass of SaintVenant." in Lumped(splines()).explain()
    assert "overrides" not in gsw.SaintVenant(splines()).explain()


@needs_numba
def test_explain_says_why_something_is_not_compiled():
    class Branching(gsw.Part):
        @gsw.traceable
        def source(self, w):
            return {"u": 1.0 if np.max(w.u) > 0 else 0.0}

    def sweep(*parts, compiled=True):
        text = gsw.ShallowWater(RING, parts=parts, compiled=compiled).explain()
        return line_with(text, "the fluxes and the sources")

    assert sweep(Drag()).endswith("NumPy (not marked traceable: Drag.source, Drag.decay_rate)")
    assert "NumPy (it cannot be traced: " in sweep(Branching())
    assert sweep(compiled=False).endswith("NumPy")


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"sources": lambda self, w: {"q": 1.0}}, "overrides none of source, flux"),
        ({"decay_rate": 500.0}, "decay_rate must be a method"),
        ({"after_step": lambda self, t, y: y / 2}, "Change y in place"),
    ],
)
def test_a_part_that_would_have_no_effect_is_refused(methods, message):
    with pytest.raises(gsw.InputError, match=message):
        run(gsw.SaintVenant(RING, -1, parts=[type("Own", (gsw.Part,), methods)()]), REST, 0.1)


def test_a_sink_takes_nothing_from_dry_land():
    class Evaporation(gsw.Part):
        def source(self, w):
            return {"eta": -0.01}

    final = run_channel(splines(40), REST, 0.3, lambda x: x - 0.5, parts=[Evaporation()]).final
    assert final["eta"](0.2) == pytest.approx(-0.003, rel=0.02)


@pytest.mark.parametrize("is_a_law", [True, False])
def test_an_integrator_that_works_in_place_leaves_the_start_of_its_step_alone(is_a_law):
    class Ramp(gsw.SpatialOperator):
        fields = ("u",)

        def rhs(self, t, y):
            return np.ones_like(y)

        def wave_speeds(self, t, y):
            return 0.0

    class Supply(gsw.Part):
        def source(self, w):
            return {"u": 1.0}

    class InPlace(gsw.TimeIntegrator):
        order = 1

        def step(self, rhs, t, y, dt):
            y += dt * rhs(t, y)
            return y

    law = Still(RING, parts=[Supply()]) if is_a_law else Ramp(RING)
    gauges = gsw.Gauges([0.5], every=3e-5)
    run(law, {"u": 1}, 3e-4, InPlace(), steps=3, callbacks=[gauges])
    assert gauges["u"][:, 0] == pytest.approx(1 + gauges.times, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0.0, 0.5])
def test_only_the_slope_of_a_flux_pushes_the_water_at_a_shore(offset):
    class AsAFlux(gsw.Part):
        def flux(self, w):
            return {"q": -1e-3 * (w.x - offset)}

    class AsASource(gsw.Part):
        def source(self, w):
            return {"q": 1e-3}

    def level(part):
        beach = gsw.SaintVenant(splines(40), lambda x: 0.1 * (x - 0.5), parts=[part])
        return gsw.Simulation(beach, gsw.RK4()).run({"eta": 0, "q": 0}, 1.0).final["eta"](0.1)

    assert level(AsAFlux()) == pytest.approx(level(AsASource()), rel=0.05)


class Kick(gsw.Part):
    def after_step(self, t, y):
        y += 1e-3


class Leak(gsw.Part):
    def flux(self, w):
        return {"c": -0.1 * w.x}


@pytest.mark.parametrize("part", [Kick(), Leak()], ids=repr)
def test_a_part_that_drives_a_law_from_rest_is_no_instability(part):
    law = law_of(lambda w: [0 * w.c], "c")(splines(8), parts=[part])
    final = gsw.Simulation(law, gsw.RK4()).run({"c": 0}, 1.0, steps=100).final
    assert final["c"](0.5) == pytest.approx(0.1)


def test_a_rate_of_decay_by_field_is_refused():
    class Sponge(gsw.Part):
        def decay_rate(self, w):
            return {"q": 1.0}

    lake = gsw.SaintVenant(splines(8), -1.0, parts=[Sponge()])
    with pytest.raises(gsw.InputError, match=r"Sponge\.decay_rate must return one rate"):
        gsw.Simulation(lake, gsw.RK4()).run({"eta": 0, "q": 0}, 1.0)


class Halving(gsw.Part):
    def attach(self, scheme):
        self.scheme = scheme
        scheme.before_step.call(self.halve)

    def halve(self):
        self.scheme.y[0] *= 0.5


class Passing(gsw.RK4):
    def step(self, rhs, t, y, dt):
        return super().step(rhs, t, y, dt)


@pytest.mark.parametrize("method", [gsw.RK4(), Passing(), gsw.GaussLegendre(2), gsw.Rosenbrock()])
def test_a_call_before_the_step_acts_with_every_integrator_and_pickles(method):
    simulation = gsw.Simulation(gsw.ShallowWater(splines(10), parts=[Halving()]), method)
    for _ in range(2):
        final = simulation.run({"eta": 0.8, "u": 0.0}, 0.03, steps=3).final
        assert final["eta"](0.5) == pytest.approx(0.1)
        simulation = pickle.loads(pickle.dumps(simulation))


def test_an_explanation_prints_in_any_encoding():
    options = {"friction": gsw.Manning(0.03), "dispersion": gsw.GreenNaghdi()}
    flume = gsw.SaintVenant(splines(8), -1.0, **options)
    canal = gsw.SaintVenant(splines(8), -1.0, section=gsw.Trapezoid(1.0, 1.0))
    assert (flume.explain() + canal.explain()).isascii()
