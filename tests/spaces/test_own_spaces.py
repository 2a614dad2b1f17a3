"""Spaces on scikit-fem's own elements."""

import numpy as np
import pytest
import skfem

import galerkin_sw as gsw
from tests.helpers import Advection, X, hump, ragged_nodes, space_of, splines


@pytest.mark.parametrize(
    "element",
    [
        skfem.ElementLineP1(),
        skfem.ElementLineP2(),
        skfem.ElementLineMini(),
        skfem.ElementLinePp(4),
        skfem.ElementLineHermite(),
    ],
    ids=lambda element: type(element).__name__,
)
def test_a_continuous_element_evaluates_anywhere_and_on_any_mesh(element):
    random = np.random.default_rng(0)
    for cells in (3, 5):
        space = space_of(element, ragged_nodes(cells))
        field = gsw.L2Projection()(space, lambda x, p=space.degree: x**p)
        for count in random.integers(1, 9, 30):
            x = random.uniform(0, 1, count)
            assert field(x) == pytest.approx(x**space.degree, abs=1e-10)
        assert field(0.5, 1) == pytest.approx(space.degree * 0.5 ** (space.degree - 1))


@pytest.mark.parametrize("start", [1e4, 1e5])
def test_an_element_that_has_lost_its_digits_is_refused(start):
    with pytest.raises(gsw.InputError, match="HermiteSpace"):
        gsw.L2Projection()(space_of(skfem.ElementLineHermite(), start + 10.3 * X), np.sin)


@pytest.mark.slow
def test_a_discontinuous_space_needs_fluxes_between_its_cells():
    class Upwind(Advection):
        def rhs(self, t, y):
            left, right = self.space.basis.element_dofs
            loads = np.zeros(y.shape)
            loads[0, right[:-1]] -= y[0, right[:-1]]
            loads[0, left[1:]] += y[0, right[:-1]]
            return super().rhs(t, y) + self.solve_mass(loads)

    def final(kind):
        law = kind(space_of(skfem.ElementLineP1DG(), X), left=gsw.Outside(u=0.0))
        return gsw.Simulation(law, gsw.RK4()).run({"u": hump}, 0.2).final["u"](X)

    with pytest.raises(gsw.InputError, match="couples its cells"):
        final(Advection)
    assert final(Upwind) == pytest.approx(hump(X - 0.2), abs=2e-4)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("cells", [7, 50, 333])
@pytest.mark.parametrize(
    "form",
    [
        lambda u, v, w: u.grad[0] * v.grad[0],
        lambda u, v, w: (w.x[0] > 0.7) * u * v,
        lambda u, v, w: np.nan * u * v,
    ],
)
def test_a_mass_form_that_is_singular_or_not_finite_is_refused(form, cells, periodic):
    kind = type("Law", (Advection,), {"mass_forms": {"u": skfem.BilinearForm(form)}})
    with pytest.raises(gsw.InputError, match="mass form of u"):
        kind(splines(cells, periodic=periodic)).project({"u": 0.0})


def test_a_space_that_forgets_its_degree_is_not_refined():
    class Forgetful(gsw.Space):
        def __init__(self, mesh, p=3):
            self.p = p
            super().__init__(mesh)

        def make_element(self):
            return skfem.ElementLinePp(self.p)

    assert Forgetful([0, 1]).refined().cells == 2
    with pytest.raises(gsw.InputError, match=r"degree 5, but degree 3.*parameters\(\)"):
        Forgetful([0, 1], 5).refined()
