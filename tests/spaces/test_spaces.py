import pickle

import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st

import galerkin_sw as gsw
from tests.helpers import X, spaces, splines


def rough_field(space):
    return gsw.Field(space, np.cos(np.arange(space.size) ** 2))


@given(st.booleans().flatmap(lambda periodic: spaces(periodic=periodic)))
def test_fields_are_as_smooth_as_declared(space):
    field, nodes = rough_field(space), space.nodes
    for order in range(getattr(space, "continuity", space.degree // 2) + 1):
        scale = 1 + np.abs(field(np.linspace(nodes[0], nodes[-1], 200), order)).max()
        from_left, from_right = (
            field(np.nextafter(nodes[1:], -np.inf), order),
            field(nodes[:-1], order),
        )
        jumps = from_left - np.roll(from_right, -1)
        assert np.abs(jumps if space.periodic else jumps[:-1]).max(initial=0) < 1e-8 * scale


@given(spaces())
def test_the_subspace_vanishes_at_the_ends_and_keeps_its_slopes(space):
    start, end = space.nodes[[0, -1]]
    field = gsw.L2Projection()(space.with_zero_ends, lambda x: (x - start) * (end - x))
    assert field([start, end]).tolist() == [0, 0]
    if space.degree > 1:
        assert field(start, 1) == pytest.approx(end - start, rel=1e-7)


@given(st.booleans().flatmap(lambda periodic: spaces(periodic=periodic)))
def test_the_mass_solve_inverts_the_matrix_of_scikit_fem(space):
    mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(space.basis)
    load = mass @ rough_field(space).coefficients
    assert mass @ space.solve_mass(load) == pytest.approx(load, abs=1e-11)


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
def test_a_periodic_mass_matrix_keeps_a_narrow_band(family):
    assert len(family(gsw.uniform_mesh(2000), periodic=True).quadrature.mass.bands) <= 10


@pytest.mark.slow
@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
def test_a_million_cells_assemble(family):
    space = family(gsw.uniform_mesh(10**6))
    assert gsw.L2Projection()(space, np.sin)(X) == pytest.approx(np.sin(X), abs=1e-13)
    assert skfem.Functional(lambda w: w.x[0]).assemble(space.basis) == pytest.approx(0.5)


def test_a_field_keeps_the_shape_of_its_argument():
    field = gsw.L2Projection()(splines(4), lambda x: x**3)
    assert isinstance(field(1), float)
    assert field(np.full((2, 3), 0.5), derivative=2) == pytest.approx(np.full((2, 3), 3.0))
    assert field([]).shape == (0,)
    assert field.integral() == pytest.approx(0.25)


def test_spaces_and_fields_are_immutable_and_picklable():
    field = gsw.L2Projection()(splines(8).with_zero_ends, np.sin)
    assert np.array_equal(pickle.loads(pickle.dumps(field))(X), field(X))
    with pytest.raises(gsw.InputError, match="cannot be changed"):
        field.space.nodes = X
    with pytest.raises(ValueError, match="read-only"):
        field.coefficients[0] = 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda field: field(1.001), "outside"),
        (lambda field: field(np.nan), "finite"),
        (lambda field: field(0.5, derivative=4), "0 to 3"),
        (lambda field: gsw.Field(field.space, [1, 2]), "7 coefficients"),
        (lambda _: splines(periodic=True).with_zero_ends, "no ends"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(gsw.InputError, match=message):
        call(rough_field(splines(4)))


def test_an_element_that_keeps_its_values_by_their_shape():
    class Legendre(gsw.Space):
        def make_element(self):
            return skfem.ElementLinePp(3)

    field = gsw.L2Projection()(Legendre(gsw.uniform_mesh(20)), np.exp)
    for x in (0.1, 0.33, 0.77):
        assert field(x) == pytest.approx(np.exp(x), abs=1e-8)


@given(st.booleans().flatmap(lambda periodic: spaces(periodic=periodic)))
def test_the_quadrature_repeats_the_forms_of_scikit_fem(space):
    u, quadrature = rough_field(space).coefficients, space.quadrature
    form = skfem.LinearForm(lambda v, w: w.u * w.u.grad[0] * v.grad[0])
    ours = quadrature.integrate(quadrature.evaluate(u) * quadrature.evaluate(u, 1), 1)
    assert ours == pytest.approx(
        form.assemble(space.basis, u=u), abs=1e-12 * np.abs(ours).max() + 1e-12
    )
