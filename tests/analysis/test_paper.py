"""The paper's tables, and the claims that it makes without one."""

import numpy as np
import pytest
import sympy
from paper_tables import computed, published, rough

import galerkin_sw as gsw
from tests.helpers import splines

x, t = sympy.symbols("x t")
TOLERANCES = {
    "1": 1e-3,
    "2": 0.015,
    "3a": 1e-3,
    "3b": 0.06,
    "3c": 1e-3,
    "3d": 1e-3,
    "4": 0.025,
    "5": 0.025,
}


def alternating(sizes, degree, widths=(1.2, 0.8)):
    return [gsw.SplineSpace(gsw.alternating_mesh(n, widths), degree) for n in sizes]


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        *((table, slice(2 if table < "3" else None)) for table in TOLERANCES),
        *(pytest.param(table, slice(2, None), marks=pytest.mark.slow) for table in "12"),
    ],
)
def test_table(table, rows):
    ours, theirs = computed(table, rows), published(table)
    assert len(ours) >= 10 and (rows != slice(None) or set(ours) == set(theirs))
    for key, value in ours.items():
        if key[2] != "H3":
            tolerance = 1e-3 if key[2] == "E_ref" else TOLERANCES[table]
            assert value == pytest.approx(theirs[key], rel=tolerance, abs=0), key
    if table > "3d":
        coarse, fine = sorted(key for key in theirs if key[2] == "H3")[-2:]
        rates = [np.log(e[coarse] / e[fine]) / np.log(fine[0] / coarse[0]) for e in (ours, theirs)]
        assert rates[0] == pytest.approx(rates[1], abs=0.03)


def test_quintic_splines_on_the_quasiuniform_mesh():
    study = gsw.space_convergence(
        gsw.paper_problem(1), alternating([80, 120], 5), norms=["L2", "Linf", "H1"]
    )
    for norm, rate in {"L2": 5, "Linf": 5, "H1": 4}.items():
        assert study.rates("eta", norm) == pytest.approx(rate, abs=0.15)
        assert study.rates("u", norm) == pytest.approx(rate, abs=0.35)


def test_cubic_splines_on_a_uniform_mesh():
    study = gsw.space_convergence(gsw.paper_problem(1), [splines(80), splines(160)])
    assert [*study.rates("eta"), *study.rates("u")] == pytest.approx([4, 4], abs=0.1)


def test_rk4_with_linear_elements():
    study = gsw.time_convergence(gsw.paper_problem(2), splines(60, 1), gsw.RK4(), [240, 480])
    assert [*study.rates("eta"), *study.rates("u")] == pytest.approx([4, 4], abs=0.1)


@pytest.mark.parametrize("degree", [3, 4])
def test_the_h3_error_of_a_smooth_projection(degree):
    v = sympy.sin(sympy.pi * x / 2 + 1)
    uniform, uneven = (
        gsw.projection_convergence(v, alternating([65, 129], degree, widths), norms="H3").rates()
        for widths in ([1], [0.5, 1.5])
    )
    assert uniform == pytest.approx(degree - 2, abs=0.05)
    assert uneven > degree - 2.05  # the cells at the ends, which converge faster, still rule


def test_the_h3_error_of_the_rough_projection_with_jumps_on_nodes():
    study = gsw.projection_convergence(rough(), [splines(128), splines(256)], norms="H3")
    assert study.rates() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5])
def test_periodic_splines(degree):
    phase = 2 * sympy.pi * x
    exact = {"eta": sympy.sin(phase - t) / 4, "u": sympy.cos(phase + 2 * t) / 5}
    problem = gsw.ManufacturedProblem(gsw.ShallowWater, exact, 0.5)
    study = gsw.space_convergence(problem, [splines(n, degree, periodic=True) for n in (32, 64)])
    assert study.rates() == pytest.approx(degree + 1, abs=0.1)
