import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, basin, splines

METHODS = [gsw.Heun(), gsw.ShuOsher(), gsw.RK4(), gsw.LowStorageRK4(), gsw.DOP853()]
BOGACKI_SHAMPINE = gsw.Tableau(
    [[1 / 2], [0, 3 / 4], [2 / 9, 1 / 3, 4 / 9]],
    [2 / 9, 1 / 3, 4 / 9, 0],
    embedded=[7 / 24, 1 / 4, 1 / 3, 1 / 8],
)
GENTLE = gsw.Problem(gsw.ShallowWater, {"eta": lambda x: 0.03 * np.cos(4 * np.pi * x), "u": 0}, 0.5)


def order_of(method, equation=gsw.ShallowWater):
    problem = gsw.Problem(equation, GENTLE.initial, GENTLE.t_end)
    steps = [22, 44] if method.order == 8 else [200, 400]
    return gsw.time_convergence(problem, splines(32, periodic=True), method, steps).rates()[0]


@pytest.mark.parametrize("method", [*METHODS, gsw.RungeKutta(BOGACKI_SHAMPINE)], ids=str)
def test_the_measured_order_is_the_declared_one(method):
    assert order_of(method) == pytest.approx(method.order, abs=0.6 if method.order == 8 else 0.2)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_stage_times_on_a_plain_differential_equation(method):
    def error(steps):
        y = np.array([1.0])
        for t in np.arange(steps) * 2 / steps:
            y = method.step(lambda t, y: y * np.cos(t), t, y, 2 / steps)
        return abs(y[0] - np.exp(np.sin(2)))

    steps = 4 if method.order == 8 else 64
    assert np.log2(error(steps) / error(2 * steps)) > method.order - 0.3


@pytest.mark.parametrize(
    ("method", "interval"), list(zip(METHODS, [0, 1.732, 2.828, 3.341, 5.960], strict=True))
)
def test_imaginary_intervals(method, interval):
    assert method.imaginary_interval == pytest.approx(interval, abs=5e-4)


def test_the_stability_function_of_rk4():
    assert gsw.RK4().stability_function.coef == pytest.approx([1, 1, 1 / 2, 1 / 6, 1 / 24])
    assert gsw.RK4().real_interval == pytest.approx(2.785293563)


def test_heun_explains_why_it_has_no_automatic_step():
    with pytest.raises(gsw.InputError, match="imaginary axis"):
        basin(gsw.Heun()).run(HUMP, 0.1)


@pytest.mark.parametrize("method", [gsw.DOP853(), gsw.RungeKutta(BOGACKI_SHAMPINE)], ids=str)
def test_a_tighter_tolerance_takes_more_steps_to_a_smaller_error(method):
    exact = basin(gsw.DOP853()).run(HUMP, 0.5, steps=500).final["eta"]
    steps = []
    for tolerance in (1e-7, 1e-9, 1e-11):
        solution = basin(method).run(HUMP, 0.5, tolerance=tolerance)
        assert gsw.error_norm(solution.final["eta"], exact) < tolerance * solution.steps
        steps.append(solution.steps)
    assert steps[0] < steps[1] < steps[2]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([[1]], [0.5, 0.4]), {}, "sum to 1"),
        (([[0.5, 0.5]], [0.5, 0.5]), {}, "give all 2 rows"),
        (([[1], [1, 1], [1, 1, 1]], [0.5, 0.5]), {}, "2 by 2"),
        (([[1]], [0.5, 0.5], [0, 0.5]), {}, "row sums"),
        (([[1]], [0.5, 0.5]), {"order": 3}, "order 2, not 3"),
        (([[1]], [0.5, 0.5]), {"embedded": [0.5, 0.5]}, "another order"),
        (([[np.nan]], [0.5, 0.5]), {}, "finite"),
    ],
)
def test_a_tableau_checks_itself(arguments, options, message):
    with pytest.raises(gsw.InputError, match=message):
        gsw.Tableau(*arguments, **options)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.slow
def test_relaxation_keeps_the_order(method):
    measured = order_of(gsw.Relaxation(method), gsw.EnergyConservingShallowWater)
    assert measured > method.order - (0.6 if method.order == 8 else 0.2)


@pytest.mark.slow
def test_relaxation_keeps_the_order_under_forcing():
    problem = gsw.paper_problem(2, gsw.EnergyConservingShallowWater)
    study = gsw.time_convergence(problem, splines(8), gsw.Relaxation(gsw.RK4()), [100, 200])
    assert study.rates() > 3.8


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
@pytest.mark.slow
@pytest.mark.parametrize("method", [gsw.RK4(), gsw.ShuOsher()])
def test_the_energy_is_kept_over_ten_thousand_steps(method):
    simulation = gsw.Simulation(gsw.EnergyConservingShallowWater(splines()), gsw.Relaxation(method))
    solution = simulation.run(HUMP, 50.0, steps=10_000, save_at=np.arange(50))
    energy = solution.invariants["energy"]
    assert solution.steps == 10_000
    assert np.abs(energy / energy[0] - 1).max() < 1e-13


@pytest.mark.parametrize("level", [0.0, 0.3])
def test_relaxation_leaves_still_water_still(level):
    final = basin(gsw.Relaxation(gsw.RK4())).run({"eta": level, "u": 0}, 0.2).final
    assert gsw.error_norm(final["eta"], level) < 1e-14


def test_relaxation_needs_an_energy():
    with pytest.raises(gsw.InputError, match="energy_gradient"):
        gsw.Simulation(gsw.SaintVenant(splines()), gsw.Relaxation(gsw.RK4()))
