"""The elements in scikit-fem's own classes, with nothing else of the package."""

import numpy as np
import pytest
import skfem
from scipy.interpolate import BSpline
from skfem.models import laplace

import galerkin_sw as gsw
from galerkin_sw import HermiteElement, InputError, SplineElement
from tests.helpers import ragged_nodes

ELEMENTS = [
    HermiteElement(3),
    HermiteElement(5),
    SplineElement(2),
    SplineElement(3),
    SplineElement(4, 1),
]


def basis_of(mesh, element):
    dofs = element.dofs(mesh) if isinstance(element, SplineElement) else None
    return skfem.CellBasis(mesh, element, dofs=dofs)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("start", [0.0, 1000.0])
def test_projection_converges_on_refined_meshes(element, start):
    x, errors = start + np.linspace(0.01, 0.99, 200), []
    for level in (3, 4):
        basis = basis_of(skfem.MeshLine(start + np.array([0.0, 0.4, 1.0])).refined(level), element)
        coefficients = basis.project(lambda p: np.sin(5 * (p[0] - start)))
        errors.append(np.std(basis.probes(x[None]) @ coefficients - np.sin(5 * (x - start))))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(element.degree + 1, abs=0.35)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_poisson_problem_with_a_quadratic_solution(element, direction):
    basis = basis_of(skfem.MeshLine(ragged_nodes(5)[::direction].copy()), element)
    load = skfem.LinearForm(lambda v, _: 2 * v).assemble(basis)
    u = skfem.solve(*skfem.condense(laplace.assemble(basis), load, D=basis.get_dofs().all("u")))
    field, x = basis.interpolate(u), np.asarray(basis.global_coordinates())[0]
    assert np.asarray(field) == pytest.approx(x * (1 - x), abs=1e-12)
    assert field.hess[0, 0] == pytest.approx(-2)


@pytest.mark.parametrize(("degree", "continuity"), [(1, 0), (3, 2), (3, 0), (5, 2), (9, 8)])
def test_splines_are_those_of_scipy(degree, continuity):
    nodes, element = ragged_nodes(6), SplineElement(degree, continuity)
    knots = np.repeat(nodes, [degree + 1, *[degree - continuity] * 5, degree + 1])
    basis = basis_of(skfem.MeshLine(nodes), element)
    spline = BSpline(knots, np.cos(np.arange(basis.N)), degree)
    x = np.asarray(basis.global_coordinates())[0]
    for order in range(degree + 1):
        ours = sum(
            spline.c[dofs, None] * element.derivative(basis.mapping, basis.X, i, order)
            for i, dofs in enumerate(basis.element_dofs)
        )
        assert ours == pytest.approx(spline(x, order), abs=1e-10 * np.abs(ours).max())


def test_splines_refuse_the_default_numbering():
    with pytest.raises(InputError, match=r"element\.dofs"):
        skfem.CellBasis(skfem.MeshLine(), SplineElement())


@pytest.mark.parametrize(
    "make",
    [
        lambda: HermiteElement(4),
        lambda: HermiteElement(1),
        lambda: SplineElement(0),
        lambda: SplineElement(3.0),
        lambda: SplineElement(10**6),
        lambda: SplineElement(3, 3),
        lambda: SplineElement(3, -1),
    ],
)
def test_impossible_elements(make):
    with pytest.raises(InputError, match="degree"):
        make()


def test_a_beam_is_clamped_by_its_values_and_slopes():
    for element in (SplineElement(4), SplineElement(5, 1), HermiteElement(5)):
        basis = basis_of(skfem.MeshLine(ragged_nodes(6)), element)
        bending = skfem.BilinearForm(lambda u, v, _: u.hess[0, 0] * v.hess[0, 0]).assemble(basis)
        load = skfem.LinearForm(lambda v, _: 1.0 * v).assemble(basis)
        u = skfem.solve(*skfem.condense(bending, load, D=basis.get_dofs().all(["u", "u_x"])))
        assert basis.probes(np.array([[0.5]])) @ u == pytest.approx(1 / 384)


def test_splines_have_unknowns_for_values_only_where_one_holds_the_value():
    mesh = skfem.MeshLine(np.linspace(0, 1, 5))
    smooth, kinked = (basis_of(mesh, SplineElement(3, k)) for k in (2, 0))
    assert smooth.get_dofs().flatten().tolist() == [0, 6]
    assert kinked.get_dofs(lambda x: x[0] == 0.5).all("u").tolist() == [6]
    with pytest.raises(InputError, match="Lagrange multiplier"):
        smooth.get_dofs(lambda x: x[0] == 0.5)
    with pytest.raises(InputError, match="no order left out"):
        smooth.get_dofs().all("u_x")


@pytest.mark.parametrize("element", ELEMENTS)
def test_projection_on_some_cells(element):
    mesh = skfem.MeshLine(ragged_nodes(9))
    dofs = basis_of(mesh, element).dofs
    part = skfem.CellBasis(mesh, element, elements=np.arange(3, 6), dofs=dofs)
    assert np.asarray(part.interpolate(part.project(1.0))) == pytest.approx(1, abs=1e-9)


def test_the_advice_for_derived_bases_is_true():
    mesh, element = skfem.MeshLine(ragged_nodes(4)), SplineElement()
    basis = basis_of(mesh, element)
    for derive in (
        basis.boundary,
        lambda: basis.with_elements([0]),
        lambda: basis.with_element(element),
        lambda: skfem.ElementVector(element),
    ):
        with pytest.raises(InputError, match=r"FacetBasis\(mesh, element, dofs=dofs\)"):
            derive()
    ends = skfem.FacetBasis(mesh, element, dofs=element.dofs(mesh))
    cube = ends.interpolate(basis.project(lambda x: x[0] ** 3))
    assert cube.grad.ravel() == pytest.approx([0, 3], abs=1e-9)


def test_the_unknowns_of_two_ends_can_be_joined():
    basis = gsw.SplineSpace(gsw.uniform_mesh(4)).basis
    left, right = (basis.get_dofs(lambda x, end=end: x[0] == end) for end in (0, 1))
    assert (left | right).flatten().tolist() == (right + left).all("u").tolist() == [0, 6]
    assert (left.keep(["u", "u_x"]) | right).flatten().tolist() == [0, 1, 6]
