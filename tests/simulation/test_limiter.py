"""A limiter, and the step that allows for it."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import X, splines

METHODS = [gsw.ShuOsher(), gsw.RK4(), gsw.LowStorageRK4(), gsw.DOP853()]


def spill(t, coefficients):
    coefficients[0] = np.minimum(coefficients[0], 1.1)


def overflowing(space, method):
    """A tank that rain fills to its brim, and whose water barely moves."""
    channel = gsw.SaintVenant(space, forcing=lambda x, t: (1, 0))
    start = {"eta": 1, "q": lambda x: 1e-10 * np.sin(99 * x)}
    return gsw.Simulation(channel, method, limiter=spill), start


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.slow
def test_a_limiter_at_a_wall_stirs_nothing_up(degree, method):
    simulation, start = overflowing(splines(degree=degree), method)
    final = simulation.run(start, 0.4).final
    assert final["eta"](X) == pytest.approx(1.1, abs=1e-14)
    assert gsw.norm(final["q"], "Linf") < 2e-10


def test_a_tolerance_allows_for_the_limiter_too():
    simulation, start = overflowing(splines(), gsw.DOP853())
    assert gsw.norm(simulation.run(start, 0.4, tolerance=1e-3).final["q"], "Linf") < 2e-10


def test_a_fixed_step_is_warned_of_once_the_limiter_acts_at_an_end():
    simulation, start = overflowing(splines(), gsw.RK4())
    simulation.run(start, 0.096, dt=0.004)
    with pytest.warns(gsw.StabilityWarning, match=r"RK4\(\) with a limiter at an end at t = 0\.1"):
        simulation.run(start, 0.12, dt=0.004)


def test_between_strong_walls_a_limiter_costs_no_steps():
    basin, hump = gsw.ShallowWater(splines()), {"eta": lambda x: np.cos(np.pi * x) / 20, "u": 0}
    plain, limited = (gsw.Simulation(basin, gsw.RK4(), limiter=f) for f in (None, spill))
    assert limited.run(hump, 0.3).steps == plain.run(hump, 0.3).steps
