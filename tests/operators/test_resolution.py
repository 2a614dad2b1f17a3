import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, X, splines

SPACES = [(gsw.SplineSpace, 1), (gsw.SplineSpace, 2), (gsw.SplineSpace, 3), (gsw.SplineSpace, 5)]
SPACES += [(gsw.HermiteSpace, 3), (gsw.HermiteSpace, 5)]


@pytest.mark.parametrize(("family", "degree"), SPACES)
@pytest.mark.parametrize("cells", [64, 400])
def test_one_warning_as_a_bore_forms(family, degree, cells):
    # A simple wave, which breaks at t = 1 / (1.5 max|u_x|) = 1.06.
    def u(x):
        return 0.1 * np.sin(2 * np.pi * x)

    operator = gsw.ShallowWater(family(gsw.uniform_mesh(cells), degree, periodic=True))
    simulation = gsw.Simulation(operator, gsw.RK4())
    early = simulation.run({"eta": lambda x: (1 + u(x) / 2) ** 2 - 1, "u": u}, 0.6)
    with pytest.warns(gsw.ResolutionWarning, match="SaintVenant") as warnings:
        simulation.run(early.final, 1.2)
    assert len(warnings) == 1
    assert warnings[0].filename == __file__


@pytest.mark.parametrize(("family", "degree"), SPACES)
@pytest.mark.parametrize(
    "initial", [HUMP, {"eta": 0.3, "u": 0}, {"eta": lambda x: 1e-3 * np.cos(np.pi * x), "u": 0}]
)
def test_no_warning_on_resolved_runs(family, degree, initial, recwarn):
    operator = gsw.ShallowWater(family(gsw.uniform_mesh(64), degree))
    gsw.Simulation(operator, gsw.RK4()).run(initial, 0.5)
    assert not recwarn


def test_a_high_degree_is_not_held_to_ever_smaller_ripples():  # LEAST_DEFECT
    def final(cells):
        basin = gsw.ShallowWater(splines(cells, 7))
        return gsw.Simulation(basin, gsw.RK4()).run(HUMP, 0.2, steps=100).final["eta"](X)

    assert final(24) == pytest.approx(final(48), abs=1e-4)
