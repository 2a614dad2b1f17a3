"""The arithmetic of fields, their maxima, and fields on a ring."""

import numpy as np
import pytest
from hypothesis import given

import galerkin_sw as gsw
from tests.dispersive import KdV, kdv_soliton
from tests.helpers import X, spaces, splines

project = gsw.L2Projection()


def test_fields_add_subtract_and_scale():
    f, g = (project(gsw.HermiteSpace(X[::10]), each) for each in (np.sin, np.exp))
    total = 2 * f - g / 4 + np.float64(3) * -f + sum([f, g]) + 1 - (2 - g)
    assert total(X) == pytest.approx(1.75 * g(X) - 1, abs=1e-13)


def test_a_sum_vanishes_at_an_end_only_if_both_terms_do():
    space = splines(8)
    bump = project(space.with_zero_ends, lambda x: x * (1 - x))
    assert project((bump + bump).space, 1.0)(0.0) == 0
    for total in (bump + 1, bump + project(space, 1.0)):
        assert (total(0.0), project(total.space, 1.0)(0.0)) == pytest.approx((1, 1))


def test_other_sums_and_products_are_refused():
    f, g = (project(splines(cells), np.sin) for cells in (4, 8))
    with pytest.raises(gsw.InputError, match="Project one first"):
        f - g
    with pytest.raises(TypeError):
        f * f


@given(spaces())
def test_the_maximum_is_on_the_field_and_nothing_is_higher(space):
    field = gsw.Field(space, np.random.default_rng(space.size).normal(size=space.size))
    place, value = field.maximum()
    assert field(place) == pytest.approx(value, abs=1e-9)
    assert field(np.linspace(*space.nodes[[0, -1]], 2000)).max() <= value + 1e-9


def test_a_field_on_a_ring_takes_any_x():
    field = project(splines(40, start=2, end=3, periodic=True), lambda x: np.sin(2 * np.pi * x))
    x = np.array([[-7.3, 0.0], [3.0, 1e3 + 0.1]])
    assert field(x, 1) == pytest.approx(2 * np.pi * np.cos(2 * np.pi * x), abs=1e-3)
    with pytest.raises(gsw.InputError):
        project(splines(), np.sin)(1.5)


def test_the_errors_of_a_solitary_wave_are_three_lines():
    simulation = gsw.Simulation(KdV(splines(200, periodic=True)), gsw.GaussLegendre(2))
    u = simulation.run({"u": kdv_soliton}, 8.0, dt=0.1).final["u"]

    place, height = u.maximum()
    amplitude, phase = height - 0.225, place - (0.5 + 0.075 * 8) % 1
    shape = gsw.error_norm(u, lambda x: kdv_soliton(x - phase, 8.0))
    assert max(abs(amplitude), abs(phase), shape) < 1e-3 * 0.225
