"""The mass is part of the equation: at the ends, in the viscosity and in the automatic step."""

import numpy as np
import pytest
import skfem

import galerkin_sw as gsw
from tests.helpers import X, hump, law_of, ragged_nodes, splines

MARKS = pytest.mark.parametrize("mark", [gsw.traceable, lambda f: f], ids=["traced", "plain"])


def weighted(kind, weights, how="constant", mark=gsw.traceable):
    """Return a subclass whose fields have some weights m₀, which are functions of x."""
    if how == "form":
        forms = {name: form_of(weight) for name, weight in weights.items()}
        return type("Weighted", (kind,), {"mass_forms": forms})

    def mass_weights(self, w):
        idle = 0 * w.t if how == "varying" else 0
        return {name: (weight(w.x) + idle, 0.0) for name, weight in weights.items()}

    return type("Weighted", (kind,), {"mass_weights": mark(mass_weights)})


def form_of(weight):
    return skfem.BilinearForm(lambda u, v, w: weight(w.x[0]) * u * v)


@MARKS
@pytest.mark.parametrize("how", ["constant", "varying", "form"])
@pytest.mark.parametrize("speed", [1.0, 2.0])
def test_an_open_end_lets_a_wave_go(mark, how, speed):
    sound = law_of(lambda w: [w.u, w.p], "pu", mark, lambda w: speed)
    outside = gsw.Outside(p=0.0, u=0.0)
    law = weighted(sound, {"u": lambda x: 0.25}, how, mark)(splines(), left=outside, right=outside)
    final = gsw.Simulation(law, gsw.RK4()).run({"p": hump, "u": 0.0}, 0.5).final
    assert gsw.norm(final["p"], "Linf") < 1e-4 * hump(0.5)


def test_an_open_end_knows_of_a_weight_in_an_own_solve():
    class Light(law_of(lambda w: [w.u, w.p], "pu", speed=lambda w: 2.0)):
        def solve_mass(self, loads):
            return super().solve_mass(loads) * [[1], [4]]

    outside = gsw.Outside(p=0.0, u=0.0)
    law = Light(splines(), left=outside, right=outside)
    final = gsw.Simulation(law, gsw.RK4()).run({"p": hump, "u": 0.0}, 0.5).final
    assert gsw.norm(final["p"], "Linf") < 1e-4 * hump(0.5)


def test_a_piston_meets_the_impedance():
    sound = weighted(law_of(lambda w: [w.u, w.p], "pu"), {"u": lambda x: 0.25})
    law = sound(splines(), left=gsw.Outside(u=lambda t: t**3), right=gsw.Outside(p=0.0, u=0.0))
    final = gsw.Simulation(law, gsw.RK4()).run({"p": 0.0, "u": 0.0}, 0.4).final
    assert final["p"](0.2) == pytest.approx(0.5 * 0.3**3, rel=1e-4)


@pytest.mark.parametrize("how", ["constant", "varying", "form"])
@pytest.mark.parametrize("c", [1e-12, 0.02, 1e6])
def test_the_step_does_not_depend_on_a_constant(how, c):
    def run(c):
        kind = weighted(law_of(lambda w: [c * (w.u - 0.1 * w.u_x)], "u"), {"u": lambda x: c}, how)
        return gsw.Simulation(kind(splines(16, periodic=True)), gsw.RK4()).run({"u": hump}, 0.2)

    plain, scaled = run(1.0), run(c)
    assert scaled.steps == plain.steps
    assert scaled.final["u"](X) == pytest.approx(plain.final["u"](X), abs=1e-12)


@pytest.mark.parametrize("c", [1e-6, 1e3])
def test_nor_does_that_of_forms(c):
    def steps(c):
        class Advection(gsw.FormOperator):
            fields = ("u",)
            forms = {"u": skfem.LinearForm(lambda v, w: c * w.u * v.grad[0])}
            mass_forms = {"u": form_of(lambda x: c)}

            def wave_speeds(self, t, y):
                return 1.0

        law = Advection(splines(24, periodic=True))
        return gsw.Simulation(law, gsw.RK4()).run({"u": hump}, 0.5).steps

    assert steps(c) == steps(1.0)


@pytest.mark.parametrize("c", [0.01, 100.0])
@pytest.mark.parametrize("of_the_flux", [False, True])
def test_a_shock_is_captured_alike_whichever_speed_the_law_gives(c, of_the_flux):
    def run(c):
        factor = c if of_the_flux else 1.0
        kind = law_of(lambda w: [c * w.u**2 / 2], "u", speed=lambda w: factor * abs(w.u))
        law = weighted(kind, {"u": lambda x: c})(splines(periodic=True), viscosity="auto")
        return gsw.Simulation(law, gsw.RK4()).run({"u": lambda x: np.sin(2 * np.pi * x)}, 0.3)

    assert run(c).final["u"](X) == pytest.approx(run(1.0).final["u"](X), abs=1e-4)


WEIGHTS = {
    "radial": lambda x: x,
    "spherical": lambda x: x**2,
    "horn": lambda x: np.exp(9 * x),
    "layers": lambda x: np.where(x < 0.47, 1e-3, 1.0),
}
SPACES = [splines(24, 1), splines(24, 3), gsw.HermiteSpace(ragged_nodes(12), 3), splines(12, 5)]


@pytest.mark.filterwarnings("ignore:.*does not resolve")
@pytest.mark.parametrize("name", WEIGHTS)
@pytest.mark.parametrize("space", SPACES, ids=lambda s: f"{type(s).__name__}{s.degree}")
@pytest.mark.parametrize("equation", ["waves", "heat"])
def test_the_step_is_within_a_factor_of_three_of_the_limit(name, space, equation):
    weight = WEIGHTS[name]
    if equation == "heat":
        kind = law_of(lambda w: [-weight(w.x) * w.p_x], "p", speed=lambda w: 0.0)
        kind.vanishing = ("p",)
    else:
        kind = law_of(lambda w: [weight(w.x) * w.u, w.p], "pu")
        kind.vanishing = ("u",)
    law = weighted(kind, {"p": weight})(space)
    modes = gsw.spectrum(law)
    modes.real = np.minimum(modes.real, 0)  # growth at a sudden change of weight is not the step's
    initial = dict.fromkeys(law.fields, 0.0) | {"p": lambda x: np.sin(np.pi * x) ** 2}
    t_end = 100 / abs(modes).max()
    step = t_end / gsw.Simulation(law, gsw.RK4()).run(initial, t_end).steps
    growth = gsw.RK4().stability_function
    assert abs(growth(step * modes)).max() < 1 + 1e-3 < abs(growth(3 * step * modes)).max() - 0.1


@pytest.mark.parametrize("count", [4, 5])
def test_the_step_of_many_fields_with_weights_and_units(count):
    fields = "abcde"[:count]
    units = 10.0 ** np.array([0, 9, -9, 3, -3])

    def flux(w):
        values = [0.0, *(getattr(w, f) / unit for f, unit in zip(fields, units, strict=False)), 0.0]
        return [units[i] * (values[i] + values[i + 2]) for i in range(count)]

    kind = weighted(law_of(flux, fields), {"a": lambda x: 0.1, "c": lambda x: 7.0})
    law = kind(splines(16, periodic=True))
    fastest = abs(gsw.spectrum(law)).max()
    initial = dict.fromkeys(fields, 0.0) | {"a": lambda x: np.sin(2 * np.pi * x)}
    steps = gsw.Simulation(law, gsw.RK4()).run(initial, 100 / fastest).steps
    assert 1 < steps * gsw.RK4().imaginary_interval / 100 < 2
