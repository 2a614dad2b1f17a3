"""An attribute that is set between runs has its effect, or setting it is refused."""

import numpy as np
import pytest
import skfem

import galerkin_sw as gsw
from tests.helpers import X, splines

RING = splines(24, end=2 * np.pi, periodic=True)


def speed_of(law):
    """Return how far a sine goes in unit time."""
    u = gsw.Simulation(law, gsw.RK4()).run({"u": np.sin}, 1.0, steps=50).final["u"]
    return pytest.approx(np.arctan2(-u(0.0), u(np.pi / 2)), abs=1e-4)


class Drift(gsw.BalanceLaw):
    fields, inertia = ("u",), 1.0

    @gsw.traceable
    def flux(self, w):
        return [w.u]

    @gsw.traceable
    def wave_speed(self, w):
        return 1.0


def test_a_mass_form_reads_its_numbers_again():
    class Heavy(Drift):
        @property
        def mass_forms(self):
            return {"u": skfem.BilinearForm(lambda u, v, _: self.inertia * u * v)}

    law = Heavy(RING)
    assert speed_of(law) == 1
    y = law.project({"u": np.sin}).coefficients
    before = law(0.0, y)
    law.inertia = 2.0
    assert law(0.0, y) == pytest.approx(before / 2) and speed_of(law) == 0.5
    del law.inertia
    Heavy.inertia = 4.0
    assert speed_of(law) == 0.25


def test_forms_do_so_too():
    class Forms(gsw.FormOperator):
        fields, speed = ("u",), 1.0

        @property
        def forms(self):
            speed = self.speed
            return {"u": skfem.LinearForm(lambda v, w: speed * w.u * v.grad[0])}

        def wave_speeds(self, t, y):
            return self.speed

    law = Forms(RING)
    assert speed_of(law) == 1
    law.speed = 0.5
    assert speed_of(law) == 0.5


class Current(gsw.Part):
    def __init__(self, speed):
        self.speed = speed

    def attach(self, scheme):
        speed = self.speed
        scheme.add_terms(lambda w: {("u", 1): speed * w.u})


def test_parts_are_made_and_attached_again():
    class Carried(Drift):
        current = 0.25

        def make_parts(self):
            return [*super().make_parts(), Current(self.current)]

    part = Current(0.0)
    law = Carried(RING, parts=[part])
    assert speed_of(law) == 1.25
    law.current = 0.5
    assert speed_of(law) == 1.5
    part.speed = -1.0
    assert speed_of(law) == 0.5


def test_a_method_that_is_replaced():
    law = Drift(RING)
    assert speed_of(law) == 1
    law.flux = lambda w: [w.u / (2 if w.t >= 0 else 1)]
    assert speed_of(law) == 0.5


class Wrapped(gsw.Friction):
    def __init__(self, inner):
        self.inner = inner

    @gsw.traceable
    def slope(self, depth, velocity, x):
        return self.inner.slope(depth, velocity, x)


@pytest.mark.parametrize("compiled", [False, None])
@pytest.mark.parametrize("wrap", [Wrapped, lambda friction: friction])
@pytest.mark.slow
def test_a_roughness_that_is_a_function(compiled, wrap):
    friction = wrap(gsw.Manning(lambda x: n))
    options = {"left": gsw.Discharge(1.0), "right": gsw.NormalDepth(), "compiled": compiled}
    space = splines(10, end=5e3)
    old, new = (
        gsw.SaintVenant(space, lambda x: -x / 1e3, friction=friction, **options) for _ in "ab"
    )
    for law, n in ((old, 0.03), (old, 0.06), (new, 0.02), (old, 0.02)):
        depth = gsw.steady_state(law).depth(5e3 * X)
        assert depth == pytest.approx((n / np.sqrt(1e-3)) ** 0.6, rel=1e-5)


@pytest.mark.parametrize("name", ["bed", "section"])
def test_a_bed_or_a_section_that_has_changed_is_told(name):
    def function(x):
        return size + 0 * x

    size = 1.0
    law = gsw.SaintVenant(
        splines(4), **{name: function if name == "bed" else gsw.Trapezoid(function)}
    )
    law.project({"eta": 3, "q": 0})
    size = 2.0
    with pytest.warns(gsw.GalerkinWarning, match=f"The {name} now gives other values"):
        law.project({"eta": 3, "q": 0})


def test_the_values_of_an_outside():
    inflow = gsw.Outside(u=1.0)
    simulation = gsw.Simulation(Drift(splines(8), left=inflow), gsw.RK4())
    simulation.run({"u": 1.0}, 0.1)
    inflow.values["u"] = 2.0
    assert simulation.run({"u": 2.0}, 0.1).final["u"](X) == pytest.approx(2)
    with pytest.raises(gsw.InputError, match="cannot be changed"):
        inflow.u = 3.0


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (gsw.SaintVenant, "dispersion", gsw.GreenNaghdi()),
        (gsw.SaintVenant, "left", gsw.Open()),
        (Drift, "left", gsw.Outside(u=0)),
        (Drift, "viscosity", "auto"),
    ],
)
def test_an_argument_of_the_constructor_is_refused(kind, name, value):
    with pytest.raises(gsw.InputError, match="cannot be changed"):
        setattr(kind(splines()), name, value)


def test_an_argument_cannot_be_taken_away_either():
    with pytest.raises(gsw.InputError, match="section cannot be changed"):
        gsw.SaintVenant(splines(), section=gsw.Trapezoid(2.0)).section = None
    with pytest.raises(gsw.InputError, match="left cannot be changed"):
        Drift(splines(), left=gsw.Outside(u=0)).left = None


def test_so_are_parts_and_the_points_of_a_record():
    law = Drift(RING)
    law.parts = [Current(1.0)]
    with pytest.raises(gsw.InputError, match=r"parts=\[Current"):
        speed_of(law)
    with pytest.raises((gsw.InputError, AttributeError)):
        gsw.Tabulated([0, 1], [0, 1]).y = [1, 2]


def test_a_run_is_not_resumed_without_its_parts():
    def stop(state):
        if state.time > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        gsw.Simulation(Drift(RING, parts=[Current(1.0)]), gsw.RK4()).run(
            {"u": 0}, 1, callbacks=stop
        )
    with pytest.raises(gsw.InputError, match="Drift and Current"):
        gsw.Simulation(Drift(RING), gsw.RK4()).resume(caught.value.solution)


@pytest.mark.slow
def test_a_new_channel_follows_the_conveyance_of_its_survey():
    class Scaled(gsw.Survey):
        factor = 1.0

        def conveyance(self, strips):
            return self.factor * super().conveyance(strips)

    def survey(kind, n):
        x = np.repeat([0, 1e3], 4)
        return kind(x, np.tile([-2, -1, 1, 2], 2), np.tile([4, 0, 0, 4], 2) - x / 1e3, n)

    def depth(section):
        ends = {"left": gsw.Discharge(1.0), "right": gsw.NormalDepth()}
        river = gsw.SaintVenant(splines(6, end=1e3), section=section, **ends)
        return gsw.steady_state(river, check=False).depth(500)

    scaled = survey(Scaled, 0.03)
    depth(scaled)
    scaled.factor = 0.5
    assert depth(scaled) == pytest.approx(depth(survey(gsw.Survey, 0.06)))


def test_parts_cannot_be_taken_away():
    wind = type("Wind", (gsw.Part,), {"source": lambda self, w: {"u": 0.0}})()
    law = gsw.ShallowWater(splines(4), parts=[wind])
    law.parts = []
    with pytest.raises(gsw.InputError, match="has no effect"):
        law.project({"eta": 0.0, "u": 0.0})
