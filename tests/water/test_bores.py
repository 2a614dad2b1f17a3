from functools import partial

import numpy as np
import pytest
import stoker
import sympy

import galerkin_sw as gsw
from benchmarks import fourier
from tests.helpers import dam, hump, ragged_nodes, run_channel, splines
from tests.water.swashes_cases import relative_l1, swashes

MESH = gsw.uniform_mesh(400, 0, 10)
X = (np.arange(4000) + 0.5) / 400


def dam_break(space, high, low, datum=0.0):
    """Return the error, and the over- and undershoot as shares of the bore."""
    t_end, middle = 6 * np.sqrt(0.005 / high), stoker.middle_depth(high, low)
    initial = {"eta": lambda x: datum + np.where(x < 5, high, low), "q": 0}
    solution = run_channel(space, initial, t_end, datum)
    volume = solution.volume_balance().volume
    assert abs(volume[1] - volume[0]) < 1e-13 * (volume[0] + 10 * datum)
    depth, exact = solution.final.depth(X), stoker.depth((X - 5) / t_end, high, low)
    bore = depth[np.median(X[exact == middle]) < X]
    return relative_l1(depth, exact), max(bore.max() - middle, low - depth.min()) / (middle - low)


def test_the_closed_form_is_that_of_swashes():
    x, depth, *_ = swashes(3, 1, 1, 500)
    assert stoker.depth((x - 5) / 6, 0.005, 0.001) == pytest.approx(depth, rel=1e-5)


@pytest.mark.parametrize(
    "space",
    [
        *(gsw.SplineSpace(MESH, degree) for degree in (1, 2, 3, 5)),
        *(gsw.HermiteSpace(MESH, degree) for degree in (3, 5)),
        gsw.SplineSpace(ragged_nodes(400, 0, 10)),
    ],
    ids=str,
)
def test_stokers_dam_break(space):
    error, ripple = dam_break(space, 0.005, 0.001)
    assert error < 3e-3 and ripple < 0.02


def test_no_scale_or_datum_matters():
    space = gsw.SplineSpace(MESH)
    error = dam_break(space, 0.005, 0.001)[0]
    # Round-off alone moves the error by 1%, by way of the automatic steps.
    assert dam_break(space, 50, 10)[0] == pytest.approx(error, rel=0.03)
    assert dam_break(space, 50, 10, datum=1000)[0] == pytest.approx(error, rel=0.03)


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize("low", [0.99, 0.5, 0.1, 0.01, 0.001])
def test_weak_and_strong_bores(family, low):
    error, ripple = dam_break(family(MESH), 1.0, low)
    assert error < 6e-3 * (1 - low) and ripple < 0.02


def test_a_bore_reflects_from_a_wall():
    # The water comes to rest behind a bore, whose jump conditions give u = √(g·3/4) for 1 to 2 m.
    initial = {"eta": 1.0, "q": np.sqrt(9.81 * 0.75)}
    final = run_channel(gsw.SplineSpace(MESH), initial, 2.0, left=gsw.Open()).final
    assert final.depth([5.5, 8, 9.5]) == pytest.approx(2, rel=5e-3)
    assert final.depth([1, 4]) == pytest.approx(1, rel=1e-3)


def test_a_dam_break_over_a_step():
    x, depth, *_ = swashes(7, 1, 1, 2000)
    initial = {"eta": lambda x: 4 if x < 10 else 2, "q": 0}
    final = run_channel(splines(400, 3, 0, 20), initial, 1.0, lambda x: 1.0 * (x > 10)).final
    assert relative_l1(final.depth(x), depth) < 3e-3


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("place", [0.02, 3.333, 5.0])
def test_a_step_keeps_its_volume_and_its_bounds(family, periodic, place):
    channel = gsw.SaintVenant(family(ragged_nodes(80, 0, 10), periodic=periodic))
    eta = channel.project({"eta": lambda x: np.where(x < place, 1, 0.001), "q": 0})["eta"]
    assert eta.integral() == pytest.approx(0.01 + 0.999 * place, abs=1e-4)
    assert 0.001 - 1e-12 < eta(X).min() < eta(X).max() < 1 + 1e-12


def test_steep_but_resolved_data_are_projected_as_they_are():
    def layer(x):
        return 1 + np.exp(-30 * x)

    eta = gsw.SaintVenant(splines(30)).project({"eta": layer, "q": 0})["eta"]
    assert np.array_equal(eta.coefficients, gsw.L2Projection()(splines(30), layer).coefficients)


@pytest.mark.parametrize("degree", [2, 3, pytest.param(4, marks=pytest.mark.slow)])
def test_full_order_with_capturing_on(degree):
    x, t = sympy.symbols("x t")
    channel = partial(
        gsw.SaintVenant, bed=lambda x: 0.2 * np.sin(3 * x) - 1, friction=gsw.Manning(0.05)
    )
    exact = {"eta": sympy.cos(2 * x - t) / 10, "q": sympy.sin(sympy.pi * x) * sympy.cos(t + x) / 3}
    spaces = [splines(n, degree) for n in (20, 40)]
    study = gsw.space_convergence(gsw.ManufacturedProblem(channel, exact, 0.3), spaces)
    assert min(*study.rates("eta"), *study.rates("q")) > degree + 0.85


def test_capturing_leaves_the_reference_problem_alone():
    def error(viscosity):
        options = {"bed": -1.0, "gravity": 1.0, "viscosity": viscosity}
        solution = run_channel(splines(200), {"eta": hump, "q": 0}, 0.6, **options)
        return fourier.error_of(solution.final["eta"])

    assert error("auto") < 1.1 * error(None) < 1e-7


def test_without_capturing_a_bore_gets_a_warning():
    with pytest.warns(gsw.ResolutionWarning, match="viscosity=None"):
        run_channel(splines(), {"eta": lambda x: 1 + 0.1 * (x < 0.5), "q": 0}, 0.1, viscosity=None)


@pytest.mark.parametrize("control", [{}, {"dt": 0.004}])
@pytest.mark.parametrize("ratio", [3, 5, 8, 12])
def test_round_off_stays_round_off_at_a_bore(ratio, control):
    simulation = gsw.Simulation(gsw.SaintVenant(splines(200, 3, -20, 20)), gsw.RK4())

    def final(nudge):
        initial = {"eta": lambda x: np.where(x < 0, ratio + nudge, 1.0), "q": 0}
        return simulation.run(initial, 1.5, **control).final["eta"].coefficients

    assert np.abs(final(1e-13) - final(0)).max() < 1e-9


@pytest.mark.slow
def test_a_standing_jump_settles():  # JUMP
    ends = {"left": gsw.Discharge(0.18), "right": gsw.Level(0.33)}
    bump = lambda x: np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)  # noqa: E731
    final = run_channel(splines(200, end=25), {"eta": 0.33, "q": 0}, 400.0, bump, **ends).final
    assert final["q"]([5.0, 20.0]) == pytest.approx(0.18, rel=1e-3)


def test_a_strong_bore_makes_no_dip_ahead_of_itself():  # STRONG
    final = run_channel(splines(100, end=10), dam(1.0, 0.01, 5.0), 0.6).final
    assert final.depth(np.linspace(0, 10, 101)).min() == pytest.approx(0.01, rel=2e-3)


def test_a_resolved_wave_is_not_touched_by_the_viscosity():  # NEGLIGIBLE
    wave = {"eta": lambda x: 1 + 0.01 * np.sin(2 * np.pi * x), "q": 0}
    captured, pure = (
        run_channel(splines(200, periodic=True), wave, 0.1, viscosity=viscosity).final
        for viscosity in ("auto", None)
    )
    assert np.array_equal(captured.coefficients, pure.coefficients)
