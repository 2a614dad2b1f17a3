import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import galerkin_sw as gsw

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GALERKIN_SW_DATA", "no data")).absolute()
FLUME = DATA / "composite_beach" / "ts3a.txt"
DINGEMANS = DATA / "dingemans" / "Dingemans.csv"
X = np.linspace(0, 1, 101)

# Once the folder is named, a file that it lacks fails its test and does not skip it.
needs_data = pytest.mark.skipif(
    "GALERKIN_SW_DATA" not in os.environ, reason="GALERKIN_SW_DATA names no folder of outside data"
)
needs_numba = pytest.mark.skipif(not importlib.util.find_spec("numba"), reason="no Numba")


def hump(x):
    return 0.05 * np.exp(-100 * (x - 0.5) ** 2)


HUMP = {"eta": hump, "u": 0.0}


def splines(cells=48, degree=3, start=0.0, end=1.0, **options):
    return gsw.SplineSpace(gsw.uniform_mesh(cells, start, end), degree, **options)


def basin(integrator=None, **options):
    return gsw.Simulation(gsw.ShallowWater(splines(), **options), integrator or gsw.RK4())


def run_channel(space, initial, t_end, bed=0.0, callbacks=(), save_at=(), **options):
    simulation = gsw.Simulation(gsw.SaintVenant(space, bed, **options), gsw.RK4())
    return simulation.run(initial, t_end, callbacks=callbacks, save_at=save_at)


def ragged_nodes(cells, start=0.0, end=1.0):
    widths = np.random.default_rng(1).uniform(0.3, 1.0, cells)
    return np.interp(np.append(0, widths.cumsum()), [0, widths.sum()], [start, end])


def python(code, **environment):
    """Run code in a new process, and return what it printed."""
    result = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@st.composite
def spaces(draw, periodic=False):
    widths = draw(st.lists(st.floats(0.2, 1.0), min_size=1, max_size=9))
    nodes = draw(st.sampled_from([0.0, -3.0, 1000.0])) + np.cumsum([0, *widths])
    if draw(st.booleans()):
        return gsw.HermiteSpace(nodes, draw(st.sampled_from([3, 5, 7, 9])), periodic=periodic)
    degree = draw(st.integers(1, 9))
    return gsw.SplineSpace(nodes, degree, draw(st.integers(0, degree - 1)), periodic=periodic)


class Advection(gsw.BalanceLaw):
    fields = ("u",)

    def flux(self, w):
        return [w.u]

    def wave_speed(self, w):
        return 1.0


def law_of(flux, fields, mark=gsw.traceable, speed=lambda w: 1.0):
    methods = {"flux": mark(lambda _, w: flux(w)), "wave_speed": mark(lambda _, w: speed(w))}
    return type("Law", (gsw.BalanceLaw,), {"fields": tuple(fields), **methods})


def reactions(source, fields, speed=0.0, cells=2, **options):
    """Return a law on a ring that has nothing but a source."""
    kind = law_of(lambda w: [0.0] * len(fields), fields, speed=lambda w: speed)
    kind.source = gsw.traceable(lambda _, w: source(w))
    return kind(splines(cells, 1, periodic=True), **options)


def space_of(element, nodes):
    return type("Own", (gsw.Space,), {"make_element": lambda _: element})(nodes)


def dam(left, right, place):
    return {"eta": lambda x: np.where(x < place, left, right), "q": 0}


STILL = {"eta": 0.0, "u": 0.0}
