import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import X, splines
from tests.water.dyes import Dyed


class Unmarked(Dyed):
    def flux(self, w):
        return super().flux(w)


def cloud(x):
    return np.exp(-(((x - 20) / 4) ** 2))


@pytest.mark.parametrize("kind", [Dyed, Unmarked])
@pytest.mark.slow
def test_a_tracer_is_carried_along_and_out(kind):
    channel = kind(splines(100, 3, 0, 60), -1.0, left=gsw.Discharge(0.5), right=gsw.Level(0))
    initial = {"eta": 0, "q": 0.5, "m": cloud}
    solution = gsw.Simulation(channel, gsw.RK4()).run(initial, 200.0, save_at=[60])
    assert solution[1]["m"](60 * X) == pytest.approx(cloud(60 * X - 30), abs=1e-3)
    assert gsw.norm(solution.final["m"], "Linf") < 1e-4


@pytest.mark.parametrize("kind", [Dyed, Unmarked])
@pytest.mark.slow
def test_a_front_of_tracer_comes_in(kind):
    inlet = gsw.Discharge(-0.5), gsw.Outside(m=2.0)
    channel = kind(splines(100, 3, 0, 60), -1.0, left=gsw.Level(0), right=inlet)
    m = gsw.Simulation(channel, gsw.RK4()).run({"eta": 0, "q": -0.5, "m": 0}, 60.0).final["m"]
    assert m.integral() == pytest.approx(60) and m([20, 40]) == pytest.approx([0, 2], abs=0.01)
    assert -0.06 < m(60 * X).min() < m(60 * X).max() < 2.06


@pytest.mark.parametrize("low", [0.7, 0.2])
def test_an_even_concentration_stays_even_through_bores_and_open_ends(low):
    def eta(x):
        return np.where(x < 5, 1, low)

    channel = Dyed(splines(100, 3, 0, 10), left=gsw.Open(), right=gsw.Open())
    initial = {"eta": eta, "q": 0, "m": lambda x: 3 * eta(x)}
    for state in gsw.Simulation(channel, gsw.RK4()).run(initial, 3.0, save_at=[1]):
        assert state["m"](10 * X) == pytest.approx(3 * state.depth(10 * X), rel=1e-7)
