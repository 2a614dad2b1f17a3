"""The step that the waves allow."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.dispersive import BBM
from tests.helpers import STILL, basin, splines


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize(
    "density", [1.0, lambda x: 1 + 30 * x, lambda x: 1 / (0.02 + abs(x - 0.4))]
)
def test_the_automatic_step_is_close_to_the_limit(family, density):
    operator = gsw.ShallowWater(family(gsw.graded_mesh(40, density)))
    solution = gsw.Simulation(operator, gsw.RK4()).run(STILL, 1.0)
    assert 0.85 < abs(gsw.spectrum(operator)[-1]) / solution.steps / np.sqrt(8) <= 0.9


def test_a_single_linear_cell_has_an_automatic_step():
    assert gsw.Simulation(gsw.ShallowWater(splines(1, 1)), gsw.RK4()).run(STILL, 10.0).steps == 4


def test_the_automatic_step_follows_the_waves():
    def rain(x, t):
        return 80.0, 0.0

    times = []
    basin(forcing=rain).run(STILL, 1.0, callbacks=[lambda state: times.append(state.time)])
    assert (times[1] - times[0]) / (times[-1] - times[-2]) == pytest.approx(9, rel=0.05)


def test_an_operator_without_waves_follows_its_own_forcing():
    class Shaken(gsw.SpatialOperator):
        fields = ("u",)

        def rhs(self, t, y):
            return np.cos(10 * t) - 0.1 * y

        def wave_speeds(self, t, y):
            return 0.0

    final = gsw.Simulation(Shaken(splines(2)), gsw.RK4()).run({"u": 0.0}, 20.0).final
    exact = (np.exp(200j) - np.exp(-2)) / (0.1 + 10j)
    assert final["u"](0.5) == pytest.approx(exact.real, abs=1e-6)


def test_the_automatic_step_converges_though_the_mass_bounds_all_frequencies():
    def solitary(x, t):
        return 1.5 / np.cosh((x - 1.5 * t) / 12**0.5) ** 2

    for cells, bound in (200, 7e-4), (1600, 1.5e-7):
        law = BBM(gsw.SplineSpace(gsw.uniform_mesh(cells, -50, 100), periodic=True))
        final = gsw.Simulation(law, gsw.RK4()).run({"u": lambda x: solitary(x, 0)}, 30).final
        assert gsw.error_norm(final["u"], lambda x: solitary(x, 30), "Linf") < bound
