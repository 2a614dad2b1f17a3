"""Trouble with the disk, and requests that are too large for the memory."""

import os
import stat
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sympy

import galerkin_sw as gsw
from tests.helpers import HUMP, basin, needs_numba, python, splines

RUN = """
import galerkin_sw as gsw
basin = gsw.ShallowWater(gsw.SplineSpace(gsw.uniform_mesh(8)))
print(round(gsw.Simulation(basin, gsw.RK4()).run({"eta": 0.1, "u": 0}, 0.1).final["eta"](0.5), 6))
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
"""


@pytest.mark.slow
@needs_numba
def test_a_full_disk_or_a_broken_cache_does_not_end_a_run(tmp_path):
    pytest.importorskip("resource")
    cache = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    assert python(FULL_DISK + RUN, **cache) == "0.1\n"
    assert python(RUN, **cache) == "0.1\n"
    indexes = list(tmp_path.rglob("*.nbi"))
    for index in indexes:
        index.write_bytes(b"")
    assert indexes and python(RUN, **cache) == "0.1\n"
    damaged = {}
    for path in [*tmp_path.rglob("*.nbc"), *tmp_path.rglob("*.o")]:
        data = path.read_bytes()
        damaged[path] = data[:100] + bytes(1024) + data[1124:]
        path.write_bytes(damaged[path])
    assert damaged and python(RUN, **cache) == "0.1\n"
    made = {path: path.stat().st_mtime_ns for path in damaged if path.read_bytes() != damaged[path]}
    assert python(RUN, **cache) == "0.1\n"
    assert made == {path: path.stat().st_mtime_ns for path in damaged}


@pytest.mark.slow
def test_saving_respects_permissions():
    solution, path = basin().run(HUMP, 0.01), Path("run.nc")
    path.write_text("earlier")
    path.chmod(0o600)
    solution.save(path)
    assert os.name != "posix" or stat.S_IMODE(path.stat().st_mode) == 0o600
    path.write_text("protected")
    path.chmod(0o400)
    with pytest.raises(gsw.GalerkinError):
        solution.save(path)
    assert path.read_text() == "protected"


@pytest.mark.parametrize("name", ["~survey.csv", "loop.csv", "x" * 5000], ids=lambda n: n[:9])
def test_a_path_that_cannot_be_read(name):
    Path("loop.csv").symlink_to("loop.csv")
    with pytest.raises(gsw.InputError):
        gsw.Tabulated.from_file(name)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: splines().refined(10**7),
        lambda: gsw.Gauges(np.linspace(0, 1, 10**4), times=np.arange(10**5)),
        lambda: gsw.Gauges([0.5], times=range(10**9)),
    ],
)
def test_limits_are_refused_before_memory_is_spent(ask):
    tracemalloc.start()
    with pytest.raises(gsw.InputError):
        ask()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_a_spectrum_is_refused_before_anything_is_assembled():
    operator = gsw.ShallowWater(splines(10**5))
    tracemalloc.start()
    with pytest.raises(gsw.InputError):
        gsw.spectrum(operator)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 10**5  # bytes a cell; a run needs five times as much


def test_a_total_has_the_units_of_an_integral():
    class Wind(gsw.BalanceLaw):
        fields = ("u",)
        labels = {"u": ("wind", "m s-1"), "x": ("distance", "m")}

        def flux(self, w):
            return [w.u]

        def wave_speed(self, w):
            return 1.0

    solution = gsw.Simulation(Wind(splines(periodic=True)), gsw.RK4()).run({"u": 1}, 0.01)
    assert solution.to_xarray().total_u.units in ("m2 s-1", "m s-1 m", "m m s-1")


def test_a_special_function_in_an_exact_solution():
    x, t = sympy.symbols("x t")
    exact = {"eta": sympy.LambertW(1 + x + t) / 9, "u": x * (1 - x) / 9}
    problem = gsw.ManufacturedProblem(gsw.ShallowWater, exact, 0.1)
    assert gsw.space_convergence(problem, [splines(8), splines(16)]).errors()[-1] < 1e-6
