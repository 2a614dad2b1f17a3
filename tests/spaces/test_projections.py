import math

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import galerkin_sw as gsw
from tests.helpers import Advection, X, ragged_nodes, spaces, splines

PROJECTIONS = [gsw.L2Projection(), gsw.H1Projection(), gsw.Interpolation()]


@given(spaces(), st.sampled_from(PROJECTIONS))
def test_polynomials_are_reproduced(space, projection):
    polynomial = np.polynomial.Legendre(np.ones(space.degree + 1), space.nodes[[0, -1]])
    assert gsw.error_norm(projection(space, polynomial), polynomial, "Linf") < 1e-7


@given(st.booleans().flatmap(lambda p: spaces(periodic=p)), st.sampled_from(PROJECTIONS))
def test_projections_are_idempotent(space, projection):
    once = projection(space, lambda x: np.cos(2 * np.pi * x / np.ptp(space.nodes)))
    assert gsw.error_norm(projection(space, once), once, "Linf") < 1e-7


@pytest.mark.parametrize("projection", PROJECTIONS)
@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize("periodic", [False, True])
def test_full_order_far_from_the_origin(projection, family, periodic):
    meshes = [gsw.alternating_mesh(n, start=1000, end=1001) for n in (80, 160)]
    series = [family(mesh, periodic=periodic) for mesh in meshes]
    study = gsw.projection_convergence(lambda x: np.sin(2 * np.pi * x + 1), series, projection)
    assert study.rates() == pytest.approx(4, abs=0.1)


def test_each_projection_is_best_in_its_own_norm():
    fields = [projection(gsw.SplineSpace(ragged_nodes(4), 2), np.exp) for projection in PROJECTIONS]
    assert np.argmin([gsw.error_norm(field, np.exp, "L2") for field in fields]) == 0
    assert np.argmin([gsw.error_norm(field, np.exp, "H1") for field in fields]) == 1


def test_hermite_interpolation_matches_values_and_slopes():
    field = gsw.Interpolation()(gsw.HermiteSpace([0, 0.3, 1]), np.exp)
    assert field.coefficients == pytest.approx(np.exp([0, 0, 0.3, 0.3, 1, 1]), rel=1e-6)


@pytest.mark.parametrize(
    ("data", "expected"),
    [(2, 2.0), (lambda x: 2, 2.0), (math.sin, np.sin(X)), (lambda x: x if x > -1 else 0, X)],
)
def test_numbers_and_scalar_functions_are_data(data, expected):
    assert gsw.L2Projection()(splines(), data)(X) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.nan, "finite"),
        (lambda x: np.sqrt(x - 0.5), "nan at"),
        (lambda x: np.ones(3), "one value a point"),
        (lambda x: 1j * x, "real"),
        (lambda x: None, "real|finite"),
        ([1, 2, 3], "Tabulated"),
        ("1", "number"),
        (sympy.Symbol("x") + 1, "lambdify"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(gsw.InputError, match=message):
        gsw.L2Projection()(splines(), data)


def narrow(degree=1, cells=64):
    space = splines(cells, degree)
    return gsw.Field(space, 1.0 * (np.arange(space.size) == 21))


@pytest.mark.parametrize("field", [narrow(), narrow(5, 47)], ids=["linear", "quintic"])
@pytest.mark.parametrize("space", [splines(16, 1), gsw.HermiteSpace(ragged_nodes(7))], ids=str)
@pytest.mark.parametrize("projection", [gsw.L2Projection(), gsw.H1Projection()], ids=str)
def test_a_field_of_another_mesh_is_projected_exactly(field, space, projection):
    nodes = np.union1d(field.space.nodes, space.nodes)
    points, weights = np.polynomial.legendre.leggauss(8)
    x = (nodes[:-1] + np.outer(points + 1, np.diff(nodes) / 2)).ravel()
    weights = np.outer(weights, np.diff(nodes) / 2).ravel()
    projected = projection(space, field)
    orders = range(1 + isinstance(projection, gsw.H1Projection))
    loads = sum(space.probes(x, k).T @ (weights * (projected(x, k) - field(x, k))) for k in orders)
    assert abs(loads).max() < 1e-12
    assert projected.integral() == pytest.approx(field.integral(), rel=1e-12)


@pytest.mark.parametrize("field", [narrow(), narrow(3, 500)], ids=["linear", "cubic"])
def test_a_run_keeps_the_integral_of_such_a_field(field):
    space = splines(16)
    states = (
        Advection(space).project({"u": field})["u"],
        Advection(space, viscosity="auto").project({"u": field})["u"],
        gsw.SaintVenant(space, bed=-1.0).project({"eta": field, "q": 0})["eta"],
    )
    assert [state.integral() for state in states] == pytest.approx(
        [field.integral()] * 3, rel=1e-11
    )
