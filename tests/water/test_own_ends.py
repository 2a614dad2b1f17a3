"""Ends that subclass or call the built-in ones."""

import pytest

import galerkin_sw as gsw
from tests.helpers import run_channel, splines

REST = {"eta": 0.0, "q": 0.0}


def inflow_of(end, **options):
    solution = run_channel(splines(20, end=100), REST, 50.0, -1.0, left=end, **options)
    return solution.volume_balance().left[-1]


@pytest.mark.parametrize("mark", [gsw.traceable, lambda method: method])
@pytest.mark.parametrize("base", [gsw.Discharge, gsw.Level, gsw.End])
@pytest.mark.parametrize("section", [None, gsw.Trapezoid(2.0, 1.0)])
def test_an_end_may_call_another(mark, base, section):
    class Doubled(base):
        @mark
        def flow(self, t, edge):
            return gsw.Discharge(0.2).flow(t, edge)

    end = Doubled() if base is gsw.End else Doubled(0.1)
    assert inflow_of(end, section=section) == pytest.approx(10.0)


def test_an_end_may_call_one_with_a_record():
    class Wrapping(gsw.Discharge):
        def flow(self, t, edge):
            return gsw.Discharge(gsw.Tabulated([0, 50], [0, 0.2])).flow(t, edge)

    assert inflow_of(Wrapping(lambda t: 1.0)) == pytest.approx(5.0)
