"""Slips that NumPy or Python would report in their own words get an InputError."""

from datetime import UTC, datetime

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import Advection, splines

RING = splines(8, periodic=True)


def run(law):
    return gsw.Simulation(law, gsw.RK4()).run({"u": 1.0}, 0.1)


@pytest.mark.parametrize("zone", [None, "UTC"])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    "dates",
    [[datetime(2020, 1, 1), datetime(2020, 1, 2, tzinfo=UTC)], ["2020-01-01", "2020-01-02T00:00Z"]],
)
def test_dates_with_and_without_a_zone(dates, way, zone):
    with pytest.raises(gsw.InputError, match="Only one of the dates"):
        gsw.Tabulated(dates[::way], [1, 2], zone=zone)


@pytest.mark.parametrize("y", [[1, "ice", 2], [1, [1, 2], 2], np.array([1, "ice", 2], object)])
def test_what_is_no_number_is_no_gap(y):
    with pytest.raises(gsw.InputError, match="y must be real numbers"):
        gsw.Tabulated([0, 1, 2], y, gaps="skip")


def test_a_ragged_roughness():
    with pytest.raises(gsw.InputError, match="n must be real numbers"):
        gsw.Survey([0, 0, 0, 9, 9, 9], [-1, 0, 1] * 2, [3, 0, 3] * 2, n=[[0.03, 0.03], [0.03]])


@pytest.mark.parametrize("width", [lambda _, x, h: 3.0 if h < 1 else 5.0, lambda *_: np.ones(3)])
def test_a_width_that_takes_no_arrays(width):
    section = type("Own", (gsw.Section,), {"height": 4.0, "width": width})()
    with pytest.raises(gsw.InputError, match=r"Own\.width must take arrays"):
        gsw.SaintVenant(splines(4), section=section)


@pytest.mark.parametrize("name", ["mass_weights", "source", "wave_speed", "decay_rate"])
@pytest.mark.parametrize("value", [{"u": (1, 0.1)}, None, 3.0])
def test_a_value_in_the_place_of_a_method(name, value):
    with pytest.raises(gsw.InputError, match=f"Own.{name} is .* must be a method"):
        run(type("Own", (Advection,), {name: value})(RING))


@pytest.mark.parametrize("mark", [gsw.traceable, lambda method: method])
@pytest.mark.parametrize("value", [np.ones(3), [1, 2], None, "a"], ids=str)
@pytest.mark.parametrize("where", ["source", "flux", "own source", "mass_weights"])
def test_a_term_without_a_value_for_each_point(where, value, mark):
    if where in ("source", "flux"):
        part = type("Own", (gsw.Part,), {where: mark(lambda _, w: {"u": value})})()
        law = Advection(RING, parts=[part])
    elif where == "own source":
        law = type("Own", (Advection,), {"source": mark(lambda _, w: [value])})(RING)
    else:
        law = type("Own", (Advection,), {where: mark(lambda _, w: {"u": (1.0, value)})})(RING)
    with pytest.raises(
        gsw.InputError, match=r"must be (real numbers|one number or have the shape)"
    ):
        run(law)
