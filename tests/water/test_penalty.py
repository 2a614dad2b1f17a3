"""The penalty on jumps in a river, and the viscosity that it leaves nothing to do."""

import numpy as np
import pytest

import galerkin_sw as gsw
from galerkin_sw.operators.balance_law import part_of
from galerkin_sw.water.penalty import JumpPenalty
from tests.helpers import X, ragged_nodes, run_channel, splines
from tests.water.references import G
from tests.water.rivers import Dyed, River
from tests.water.surveys import random_river
from tests.water.valleys import PLAINS, prism, river_in

ROUGH = {"friction": gsw.Manning(0.03)}
SPACES = {
    "linear": splines(40, 1, end=400),
    "cubic": splines(40, end=400),
    "C1": splines(40, 4, end=400, continuity=1),
    "ring": splines(43, end=400, periodic=True),
    "ragged": gsw.SplineSpace(ragged_nodes(40, end=400)),
    "hermite": gsw.HermiteSpace(ragged_nodes(40, end=400)),
}
on_each_space = pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)


def sawtooth(x):
    return np.cos(np.pi * x / 10) * np.exp(-(((x - 200) / 60) ** 2))


@pytest.mark.parametrize("periodic", [False, True])
def test_a_sawtooth_in_the_discharge_dies_within_a_few_crossings_of_a_cell(periodic):
    space = splines(40, end=400, periodic=periodic)
    initial = {"eta": 0, "q": lambda x: 1e-4 * sawtooth(x)}
    final = run_channel(space, initial, 100 / np.sqrt(G), -1.0, **ROUGH).final
    assert gsw.norm(final["q"], "Linf") < 2e-5


@on_each_space
def test_it_keeps_still_water_and_the_volume(space):
    def bed(x):
        return 0.3 * abs(np.sin(np.pi * x / 80)) - 1

    still = run_channel(space, {"eta": 0.2, "q": 0}, 100.0, bed, **ROUGH).final
    assert still["eta"](400 * X) == pytest.approx(0.2, abs=1e-12)
    initial = {"eta": lambda x: 0.05 * sawtooth(x), "q": 0.5}
    assert abs(run_channel(space, initial, 100.0, bed, **ROUGH).volume_balance().error[-1]) < 1e-11


def ring_with_dye(concentration, current, options=ROUGH):
    ring = Dyed(splines(40, end=400, periodic=True), -1.0, section=gsw.Trapezoid(1.0), **options)

    def level(x):
        return 0.02 * current * sawtooth(x)

    initial = {"eta": level, "q": current, "m": lambda x: (1 + level(x)) * concentration(x)}
    solution = gsw.Simulation(ring, gsw.RK4()).run(initial, 60.0)
    assert solution.final["m"].integral() == pytest.approx(solution[0]["m"].integral())
    return [state["m"](400 * X) / state.area(400 * X) for state in solution]


def test_an_even_concentration_stays_even():
    assert ring_with_dye(lambda x: 3.0, 1.0)[1] == pytest.approx(3.0, abs=1e-9)


def test_a_sawtooth_in_a_tracer_dies_in_a_current_and_not_in_still_water():
    assert np.ptp(ring_with_dye(lambda x: 3 + sawtooth(x), 1.0)[1]) < 0.1
    rough, smooth = (ring_with_dye(lambda x: 3 + sawtooth(x), 0.0, k)[1] for k in (ROUGH, {}))
    assert rough == pytest.approx(smooth, abs=1e-5)


def modes_of_a_step(law, state, sizes):
    """Return the eigenvalues of the right-hand side as a step has it, with the penalty."""
    system, y, size = law.step_system, state.coefficients, law.space.size
    columns = []
    with system.running(0.0, 0.0), system.freeze(0.0, y) as step:
        for field, k in np.ndindex(2, size):
            nudge = np.zeros(y.shape)
            nudge[field, k] = 1e-6 * sizes[field]
            ahead, behind = step.rates([0.0, 0.0], np.array([y + nudge, y - nudge]))
            columns.append((ahead - behind)[:, :size].ravel() / (2 * nudge[field, k]))
    return np.linalg.eigvals(columns)


# 92, 131 and 562 need the taper at the ends, and 64 the penalty's part in the bound.
@pytest.mark.parametrize(
    "seeds", [[64, 92, 131, 562], pytest.param(range(400), marks=pytest.mark.slow)]
)
def test_it_is_within_the_bound_on_the_step(seeds):
    for seed in seeds:
        (simulation, uniform, depth, transit), times = random_river(seed), []
        law = simulation.operator
        if law.space.size < 50:
            simulation.run(uniform, transit, until=lambda s, t=times: t.append(s.time) or t[1:])
            modes = modes_of_a_step(law, law.project(uniform), [depth, abs(uniform["q"])])
            damped = times[1] * (np.minimum(modes.real, 0) + 1j * modes.imag)
            assert abs(simulation.integrator.stability_function(damped)).max() < 1 + 1e-6, seed


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 9])  # STANDING
def test_a_steady_subcritical_river_has_no_viscosity(seed):
    river = River.random(seed)
    law = river.law(river.survey.mesh())
    state = gsw.steady_state(law, check=False)
    gsw.Simulation(law, gsw.RK4()).run(state, 1e-3)
    rows = law.step_system.work.rows
    (viscosity,) = (row.values for name, row in rows.items() if name.startswith("viscosity#"))
    assert not viscosity.any()


def test_the_rates_do_not_jump_as_a_plain_is_wetted():
    river = river_in(prism(PLAINS, 0.03, (-10, 10)), 50.0)
    rates = []
    for depth in (1.9999, 2.0001):
        state = river.project({"eta": lambda x, depth=depth: depth - x / 1e3, "q": 50.0})
        river.step_system.bound(0.0, state.coefficients.copy())
        rates.append(part_of(river, JumpPenalty).rate.values.max())
    assert rates[0] == pytest.approx(rates[1], rel=0.01)
