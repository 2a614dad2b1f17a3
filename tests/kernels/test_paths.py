"""The compiled path against the NumPy one."""

import functools
import shutil
from pathlib import Path

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, X, hump, needs_numba, python, ragged_nodes, splines

pytestmark = needs_numba
RUN = """
import numpy as np, galerkin_sw as gsw
operator = gsw.ShallowWater(gsw.SplineSpace(gsw.uniform_mesh(8)))
solution = gsw.Simulation(operator, gsw.RK4()).run({"eta": 0.25, "u": 0}, 0.1)
print(operator.compiled, round(solution.final["eta"](0.5), 9))
"""
SPACES = [
    *(functools.partial(gsw.SplineSpace, degree=degree) for degree in (1, 3, 5)),
    functools.partial(gsw.SplineSpace, degree=3, continuity=0),
    gsw.HermiteSpace,
    *(
        pytest.param(functools.partial(family, degree=degree), marks=pytest.mark.slow)
        for family, degrees in [(gsw.SplineSpace, (2, 4, 6, 7, 8, 9)), (gsw.HermiteSpace, (5, 7))]
        for degree in degrees
    ),
]


def both(equation, space, initial, steps=5):
    t_end = steps * space.widths.min() / (4 * (space.degree + 1) ** 2)
    return [
        gsw.Simulation(equation(space, compiled=compiled), gsw.RK4()).run(
            initial, t_end, steps=steps
        )
        for compiled in (True, False)
    ]


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
@pytest.mark.parametrize("family", SPACES)
@pytest.mark.parametrize("periodic", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_paths_agree_to_round_off(family, periodic):
    rough = functools.partial(gsw.SaintVenant, bed=-0.1, friction=gsw.Manning(0.03))
    step = {"eta": lambda x: 0.1 * (abs(x - 0.5) < 0.2), "q": 0.01}
    for nodes in ([0, 1], ragged_nodes(33), ragged_nodes(3100), gsw.uniform_mesh(6500)):
        space = family(nodes, periodic=periodic)
        for equation, initial in [
            (gsw.ShallowWater, HUMP),
            (gsw.EnergyConservingShallowWater, HUMP),
            (rough, step),
        ]:
            compiled, plain = both(equation, space, initial)
            for name in initial:
                assert gsw.error_norm(compiled.final[name], plain.final[name], points=3) < 1e-13


@pytest.mark.parametrize("method", ["flux", "source", "rhs", "solve_mass", "__call__"])
def test_an_override_is_never_bypassed(method):
    def override(self, *arguments):
        result = getattr(gsw.ShallowWater, method)(self, *arguments)
        return [1.0, 0.0] if method == "source" else np.multiply(result, 0.5)

    changed = type("Changed", (gsw.ShallowWater,), {method: override})
    compiled, plain = (run.final["eta"](X) for run in both(changed, splines(), HUMP, 40))
    assert compiled == pytest.approx(plain, abs=1e-14)
    assert (
        np.abs(compiled - both(gsw.ShallowWater, splines(), HUMP, 40)[0].final["eta"](X)).max()
        > 1e-4
    )


def test_an_override_of_friction_or_of_the_speed_is_not_bypassed():
    class Smooth(gsw.Manning):
        def slope(self, depth, velocity):
            return 0.0

    class Cautious(gsw.ShallowWater):
        def wave_speeds(self, t, y):
            return 10.0

    channel = gsw.SaintVenant(splines(periodic=True), -1.0, friction=Smooth(0.1))
    assert gsw.Simulation(channel, gsw.RK4()).run({"eta": 0, "q": 1}, 0.1).final["q"](
        X
    ) == pytest.approx(1)
    assert gsw.Simulation(Cautious(splines()), gsw.RK4()).run(HUMP, 0.1).steps > 60


def test_the_compiled_path_sees_a_dry_spot_between_the_nodes():
    operator = gsw.ShallowWater(splines(), compiled=True)
    y = operator.project({"eta": lambda x: -hump(x), "u": 0}).coefficients * 21
    # The depth is negative within 0.022 of the middle.
    assert np.flatnonzero(np.isinf(operator.wave_speeds(0.0, y))).tolist() == [22, 23, 24, 25]


@pytest.mark.slow
def test_the_switch_and_an_install_without_numba():
    assert python(RUN, GALERKIN_SW_COMPILED="0").split() == ["False", "0.25"]
    assert python("import sys; sys.modules['numba'] = None" + RUN).split() == ["False", "0.25"]


@pytest.mark.slow
def test_a_second_process_compiles_nothing(tmp_path):
    options = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    assert "saved" in python(RUN, **options)
    formulas = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.o")}
    second = python(RUN, **options)
    assert formulas and formulas == {path: path.stat().st_mtime_ns for path in formulas}
    assert "loaded" in second and "saved" not in second


@pytest.mark.slow
def test_an_install_with_nowhere_to_write(tmp_path):
    # A file where a folder is wanted blocks even a user who may write everywhere.
    copy = shutil.copytree(
        Path(gsw.__file__).parent,
        tmp_path / "galerkin_sw",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    blocked = copy / "kernels" / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert python(RUN + "print(gsw.__file__)", **homes).split() == [
        "True",
        "0.25",
        str(copy / "__init__.py"),
    ]
