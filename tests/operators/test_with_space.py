"""The same law on another space."""

import pickle

import numpy as np
import pytest
import skfem

import galerkin_sw as gsw
from tests.helpers import HUMP, Advection, X, hump, splines

COARSE, FINE = splines(24), splines(30, 4)


def final(law, initial):
    return gsw.Simulation(law, gsw.RK4()).run(initial, 0.1, steps=40).final


class Sponge(gsw.Part):
    def source(self, w):
        return {"q": -3 * w.x * w.q}


class Tilted(gsw.SaintVenant):
    def __init__(self, slope, *, mesh_space):
        super().__init__(mesh_space, lambda x: slope * x - 1, parts=[Sponge()])
        self.narrowest = mesh_space.widths.min()


class Decay(gsw.SpatialOperator):
    fields = ("u",)

    def __init__(self, space, rate=1.0):
        super().__init__(space)
        self.rate = rate
        self.matrix = skfem.BilinearForm(lambda u, v, w: w.x[0] * u * v).assemble(space.basis)

    def rhs(self, t, y):
        return self.solve_mass(-self.rate * (self.matrix @ y[0])[None])

    def wave_speeds(self, t, y):
        return 1.0


def canal(space):
    ends = {"left": gsw.Discharge(np.sin), "right": gsw.Open()}
    options = {"section": gsw.Trapezoid(2, 1), "friction": gsw.Manning(0.03), "gravity": 3.0}
    return gsw.SaintVenant(space, lambda x: 0.1 * np.sin(9 * x) - 1, **ends, **options)


@pytest.mark.parametrize(
    ("make", "initial"),
    [
        (gsw.ShallowWater, HUMP),
        (canal, {"eta": hump, "q": 0}),
        (lambda space: Tilted(0.3, mesh_space=space), {"eta": hump, "q": 0}),
        (lambda space: Advection(space, left=gsw.Outside(u=lambda t: t**4)), {"u": hump}),
        (lambda space: Decay(space, 2.0), {"u": hump}),
    ],
)
def test_it_is_the_law_that_would_have_been_built_there(make, initial):
    law = make(COARSE)
    before = final(law, initial)
    twin = law.with_space(FINE)
    assert type(twin) is type(law) and twin.space is FINE
    assert final(twin, initial) == final(make(FINE), initial)
    assert final(law, initial) == before


def test_what_was_derived_is_made_anew_and_what_was_set_later_is_kept():
    assert Tilted(0.3, mesh_space=COARSE).with_space(FINE).narrowest == pytest.approx(1 / 30)
    law = Decay(COARSE)
    law.rate, law.note = 5.0, "quick"
    twin = law.with_space(FINE).with_space(splines(40))
    assert twin.note == "quick"
    assert final(twin, {"u": 1.0})["u"](X) == pytest.approx(np.exp(-0.5 * X), abs=1e-6)


def test_a_law_that_makes_its_own_space():
    class Basin(gsw.ShallowWater):
        def __init__(self, cells):
            super().__init__(splines(cells))

    assert final(Basin(24).with_space(FINE), HUMP) == final(gsw.ShallowWater(FINE), HUMP)


def test_a_law_that_was_pickled():
    twin = pickle.loads(pickle.dumps(Decay(COARSE, 2.0))).with_space(FINE)
    assert final(twin, {"u": hump}) == final(Decay(FINE, 2.0), {"u": hump})


def test_a_mesh_is_no_space():
    with pytest.raises(gsw.InputError, match="SplineSpace"):
        gsw.ShallowWater(COARSE).with_space(gsw.uniform_mesh(5))


@pytest.mark.slow
def test_arguments_that_are_used_up_or_changed_later():
    class Damped(gsw.SaintVenant):
        def __init__(self, space, settings, parts):
            parts.append(Sponge())
            super().__init__(space, settings.pop("bed", -2.0), parts=parts)

    parts, initial = [Sponge()], {"eta": hump, "q": 0}
    laws = [gsw.SaintVenant(COARSE, -1.0, parts=given) for given in (parts, iter(parts))]
    laws.append(Damped(COARSE, {"bed": -1.0}, []))
    expected = final(gsw.SaintVenant(FINE, -1.0, parts=parts), initial).coefficients
    parts.append(Sponge())
    for law in 2 * laws:
        assert final(law.with_space(FINE), initial).coefficients == pytest.approx(expected)
