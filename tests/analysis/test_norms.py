import numpy as np
import pytest
import sympy

import galerkin_sw as gsw
from tests.helpers import splines

x = sympy.Symbol("x")
CUBIC = gsw.L2Projection()(splines(3), lambda x: x - x**3)
ZERO = gsw.L2Projection()(splines(3), 0)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("L1", 1 / 4),
        ("L2", np.sqrt(8 / 105)),
        ("Linf", 2 / np.sqrt(27)),
        ("H1_semi", np.sqrt(4 / 5)),
        ("H1", np.sqrt(8 / 105 + 4 / 5)),
        ("H3_semi", 6),
        ("H3", np.sqrt(8 / 105 + 4 / 5 + 12 + 36)),
    ],
)
def test_closed_forms(kind, value):
    expected = pytest.approx(value, rel=1e-5 if kind == "L1" else 1e-9)
    assert gsw.norm(CUBIC, kind) == expected
    derivatives = [lambda x: x - x**3, lambda x: 1 - 3 * x**2, lambda x: -6 * x, -6]
    on_another_mesh = gsw.L2Projection()(splines(5), CUBIC)
    for exact in (x - x**3, derivatives, derivatives[0], on_another_mesh):
        assert gsw.error_norm(ZERO, exact, kind) == expected


def test_the_maximum_over_gauss_points_misses_the_true_one():
    assert gsw.error_norm(ZERO, np.exp, "Linf") == pytest.approx(np.e)
    assert gsw.error_norm(ZERO, np.exp, "Linf", points=1) == pytest.approx(np.exp(5 / 6))


def test_cells_split_at_jumps():
    def ramp(x):
        return np.where(x < 0.4, 0, x)

    assert gsw.error_norm(ZERO, ramp, "H1_semi", jumps=[0.4]) == pytest.approx(np.sqrt(0.6))
    assert gsw.error_norm(ZERO, ramp, jumps=0.4) == pytest.approx(np.sqrt(0.312))
    assert gsw.error_norm(ZERO, ramp) != pytest.approx(np.sqrt(0.312))


@pytest.mark.parametrize(
    "arguments", [(0, "H4"), (0, "l7"), ([np.sin], "H1"), (x + sympy.Symbol("y"),), ("x",)]
)
def test_bad_norms(arguments):
    with pytest.raises(gsw.InputError):
        gsw.error_norm(ZERO, *arguments)
