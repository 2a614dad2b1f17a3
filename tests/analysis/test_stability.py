import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import splines

# Spectral radius times h on 100 cells, from a separate solver on SciPy's splines.
RADII = [
    *((gsw.SplineSpace, p, r) for p, r in enumerate([1.7319, 2.4987, 3.5672, 4.8061, 6.1724], 1)),
    (gsw.SplineSpace, 7, 9.2020),
    (gsw.HermiteSpace, 3, 5.3652),
    (gsw.HermiteSpace, 5, 10.9353),
]


@pytest.mark.parametrize(("family", "degree", "radius"), RADII)
def test_limits_and_spectra(family, degree, radius):
    space = family(gsw.uniform_mesh(100), degree)
    assert gsw.courant_limit(space, gsw.RK4()) == pytest.approx(2.828 / radius, rel=1e-3)
    eigenvalues = gsw.spectrum(gsw.ShallowWater(space))
    assert abs(eigenvalues[-1]) == pytest.approx(100 * radius, rel=1e-4)
    assert np.abs(eigenvalues.real).max() < 1e-5


def test_the_slow_modes_are_the_seiches_of_the_basin():
    frequencies = np.abs(gsw.spectrum(gsw.SaintVenant(splines(40, 3, 0, 10), -2.0)))
    seiche = np.pi * np.sqrt(9.81 * 2) / 10
    assert frequencies[frequencies > 1e-3][0] == pytest.approx(seiche, rel=1e-6)


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
@pytest.mark.parametrize(
    "method", [gsw.RK4(), gsw.ShuOsher(), gsw.LowStorageRK4(), gsw.DOP853()], ids=str
)
@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
def test_the_limit_is_sharp(method, family):
    space = family(gsw.alternating_mesh(40))
    simulation = gsw.Simulation(gsw.ShallowWater(space), method)
    dt = gsw.courant_limit(space, method) * space.widths.max()
    small = {"eta": lambda x: 1e-6 * np.exp(-30 * x), "u": 0}
    final = simulation.run(small, 2000 * dt, dt=0.98 * dt).final
    assert gsw.norm(final["eta"], "Linf") < 2e-6
    with pytest.warns(gsw.StabilityWarning), pytest.raises(gsw.SimulationError):
        simulation.run(small, 2000 * dt, dt=1.05 * dt)


def test_a_large_spectrum_is_refused():
    with pytest.raises(gsw.InputError, match="courant_limit"):
        gsw.spectrum(gsw.ShallowWater(splines(10_000)))
