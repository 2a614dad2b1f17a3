"""A case for each safeguard that no other test depends on. Its comment names the constant."""

import numpy as np
import pytest

import galerkin_sw as gsw
from galerkin_sw.operators.boundary.completion import completed
from galerkin_sw.operators.boundary.upwind import Sample
from galerkin_sw.water.ends.bed_slope import bed_slope
from tests.helpers import HUMP, X, dam, law_of, run_channel, splines
from tests.water.references import G
from tests.water.surveys import Reach
from tests.water.valleys import Parabola, hydraulics, noisy_survey

DISPERSIVE = {"dispersion": gsw.GreenNaghdi()}


def test_a_solitary_wave_does_not_break_against_a_wall():  # TRAVELLING
    wave = gsw.solitary_wave(0.55, 1.0, crest=25.0)
    solution = run_channel(splines(400, end=40), wave, 6.0, -1.0, **DISPERSIVE)
    energy = solution.invariants["energy"]
    assert energy[1] == pytest.approx(energy[0], rel=0.01)


def test_a_turbulent_bore_does_not_spill_as_well():  # TURBULENT
    initial = {"eta": lambda x: 1 - np.tanh(x - 75), "q": 0}
    gauge = gsw.Gauges([120.0])
    run_channel(splines(600, end=150), initial, 14.0, -1.0, [gauge], **DISPERSIVE)
    assert gauge["eta"].max() == pytest.approx(0.8486, rel=0.05)  # Stoker's, for 3 m on 1 m


@pytest.mark.slow
def test_spilling_does_not_take_over_the_step():  # MOST_EDDY
    initial = {"eta": lambda x: 0.8 * (1 - np.tanh(x - 75)), "q": 0}
    assert run_channel(splines(1200, end=150), initial, 14.0, -1.0, **DISPERSIVE).steps < 5000


def test_a_long_wave_rises_at_a_step_as_lamb_says():  # CLIFF
    gauge = gsw.Gauges([35.0])
    wave = gsw.solitary_wave(0.1, 1.0, crest=15.0)
    step = lambda x: np.where(x < 35, -1, -0.4)  # noqa: E731
    run_channel(splines(900, end=60), wave, 8.0, step, [gauge], **DISPERSIVE)
    assert gauge["eta"].max() == pytest.approx(0.2 / (1 + np.sqrt(0.4)), rel=0.06)


@pytest.mark.parametrize(
    ("height", "width", "velocity"),
    [
        (0.18, 4.0, lambda eta: 2 * np.sqrt(G) * (np.sqrt(1 + eta) - 1)),  # SMOOTH
        (1.0, 0.01, lambda eta: eta * np.sqrt(0.75 * G)),  # BORE
    ],
)
def test_a_simple_wave_and_a_bore_leave_with_no_reflection(height, width, velocity):
    def eta(x):
        return height * (1 - np.tanh((x - 30) / width)) / 2

    initial = {"eta": eta, "q": lambda x: (1 + eta(x)) * velocity(eta(x))}
    ends = {"left": gsw.Open(), "right": gsw.Open()}
    final = run_channel(splines(200, end=60), initial, 16.0, -1.0, **ends).final
    assert final["eta"](55.0) == pytest.approx(height, rel=1e-4)


def test_the_reach_of_an_outlet_stops_at_a_gentle_break():  # AGREEMENT
    x = 2000 * X
    levels = 1e-3 * (np.maximum(1400 - x, 0) - x) + np.random.default_rng(0).normal(0, 0.03, x.size)
    slope = bed_slope(splines(20, end=2000), gsw.Tabulated(x, levels), 1)
    assert slope == pytest.approx(1e-3, rel=0.1)


@pytest.mark.slow
def test_a_standing_jump_settles():  # JUMP
    ends = {"left": gsw.Discharge(0.18), "right": gsw.Level(0.33)}
    bump = lambda x: np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)  # noqa: E731
    final = run_channel(splines(200, end=25), {"eta": 0.33, "q": 0}, 400.0, bump, **ends).final
    assert final["q"]([5.0, 20.0]) == pytest.approx(0.18, rel=1e-3)


def test_friction_in_a_thin_flood_does_not_shorten_the_step():  # STIFF
    def steps(n):
        ends = {"left": gsw.Discharge(0.05), "right": gsw.NormalDepth(1e-3)}
        options = {"bed": lambda x: -1e-3 * x, "friction": gsw.Manning(n), **ends}
        return run_channel(splines(50, end=5000), {"eta": -99, "q": 0}, 2e4, **options).steps

    assert steps(0.1) < 1.35 * steps(0.03)


def test_a_strong_bore_makes_no_dip_ahead_of_itself():  # STRONG
    final = run_channel(splines(100, end=10), dam(1.0, 0.01, 5.0), 0.6).final
    assert final.depth(10 * X).min() == pytest.approx(0.01, rel=2e-3)


def test_a_dam_within_a_volume_holds_its_water():  # SAMPLES
    state = gsw.SaintVenant(splines(10)).project(dam(1.0, 0.0, 0.52))
    assert state["eta"].integral() == pytest.approx(0.52, abs=1e-3)


def test_a_bed_that_is_held_back_is_fitted_again():  # SWEEPS
    bed = Reach.random(1).bed
    x = np.linspace(0, bed.x[-1], 2000)
    fitted = gsw.SaintVenant(splines(48, end=bed.x[-1]), bed).bed
    assert np.std(fitted(x) - bed(x)) < 0.03


def test_the_step_at_an_open_end_with_dispersion_is_not_far_under_the_limit():  # AT_A_LEVEL
    ends = {"left": gsw.Open(), "right": gsw.Open()}
    channel = gsw.SaintVenant(splines(16, end=10), -1.0, **ends, **DISPERSIVE)
    dt = 5.0 / gsw.Simulation(channel, gsw.RK4()).run({"eta": 0, "q": 0}, 5.0).steps
    modes = gsw.spectrum(channel)
    once, thrice = (abs(gsw.RK4().stability_function(k * dt * modes)).max() for k in (1, 3))
    assert once < 1 + 1e-6 < thrice


def test_a_high_degree_is_not_held_to_ever_smaller_ripples():  # LEAST_DEFECT
    def final(cells):
        basin = gsw.ShallowWater(splines(cells, 7))
        return gsw.Simulation(basin, gsw.RK4()).run(HUMP, 0.2, steps=100).final["eta"](X)

    assert final(24) == pytest.approx(final(48), abs=1e-4)


def test_hermite_elements_stop_where_water_pours_over_a_sharp_bed():  # FALL
    space = gsw.HermiteSpace(gsw.uniform_mesh(40, 0, 20))
    drop = gsw.Tabulated([0, 9.5, 10, 20], [0, 0, -0.6, -0.6])
    ends = {"left": gsw.SupercriticalInflow(0.3, 1.5), "right": gsw.Open()}
    with pytest.raises(gsw.SimulationError, match=r"pours over a sharp bed.*B-splines"):
        run_channel(space, {"eta": lambda x: drop(x) + 0.3, "q": 1.5}, 5.0, drop, **ends)


@pytest.mark.filterwarnings("ignore:The mesh loses a crest")
def test_ripples_die_in_the_narrow_volume_at_a_wall():  # NARROW
    ripples = {"eta": lambda x: 0.5 + 1e-6 * np.cos(50 * x), "q": 0}
    final = run_channel(splines(12), ripples, 5.0, lambda x: 0.3 * np.sin(40 * x) + 2 * x).final
    assert abs(final["q"](X)).max() < 1e-7


def test_a_negative_depth_costs_another_pond_nothing():  # REACH
    dike = gsw.Tabulated([0, 40, 50, 60, 100], [0, 0, 3, 0, 0])
    ponds = gsw.SaintVenant(splines(50, end=100), dike)
    y = ponds.project(dam(0.1, 1.0, 50.0)).coefficients.copy()
    y[0, 10] = -0.01
    after = gsw.RK4().step(ponds, 0.0, y, 1e-6)
    assert after[0, 10] >= 0
    assert after[0, 45] == pytest.approx(1.0, abs=1e-12)


@pytest.mark.parametrize(("degree", "cell"), [(1, 1), (3, 2)])
def test_the_step_allows_for_a_shoal_near_a_wall(degree, cell):  # STIFFENING, ROUGH_CELLS
    shoal = gsw.Tabulated([0, cell / 16, (cell + 1) / 16, 1], [-1, -1, -0.2, -0.2])
    channel = gsw.SaintVenant(splines(16, degree), shoal, viscosity=None)
    still = {"eta": 0, "q": 0}
    solution = gsw.Simulation(channel, gsw.RK4()).run(
        still, 9.0, cfl=1.0, until=lambda state: state.time > 0
    )
    factors = gsw.RK4().stability_function(solution.final.time * gsw.spectrum(channel, still))
    assert abs(factors).max() < 1 + 1e-6


def test_a_resolved_wave_is_not_touched_by_the_viscosity():  # NEGLIGIBLE
    wave = {"eta": lambda x: 1 + 0.01 * np.sin(2 * np.pi * x), "q": 0}
    captured, pure = (
        run_channel(splines(200, periodic=True), wave, 0.1, viscosity=viscosity).final
        for viscosity in ("auto", None)
    )
    assert np.array_equal(captured.coefficients, pure.coefficients)


def test_small_waves_far_from_a_shock_keep_most_of_their_height():  # BACKGROUND
    ring = law_of(lambda w: [w.c], "c")(splines(200, periodic=True), viscosity="auto")
    initial = {"c": lambda x: (abs(x - 0.25) < 0.1) + 0.01 * np.sin(80 * np.pi * x)}
    final = gsw.Simulation(ring, gsw.RK4()).run(initial, 1.0, cfl=0.3).final
    assert np.std(final["c"](0.6 + 0.3 * X)) > 0.7 * 0.01 / np.sqrt(2)


def test_round_off_at_a_wall_gets_no_warning():  # ROUND_OFF
    class Stirred(gsw.ShallowWater):
        def rhs(self, t, y):
            stirring = gsw.L2Projection()(self.space, lambda x: x * (1 - x)).coefficients
            return super().rhs(t, y) + np.outer([0, 1], stirring)

    final = gsw.Simulation(Stirred(splines()), gsw.RK4()).run(HUMP, 0.1).final
    assert 0 < abs(final.coefficients[1, [0, -1]]).max() < 1e-14


def test_a_field_at_zero_has_its_jacobian():  # LEAST_SIZE
    ring = splines(8, periodic=True)
    curved, straight = (law_of(f, "c")(ring) for f in (lambda w: [np.exp(w.c)], lambda w: [w.c]))
    matrices = [law.jacobian(0.0, np.zeros((1, 8))).toarray() for law in (curved, straight)]
    assert matrices[0] == pytest.approx(matrices[1], abs=1e-4)


def test_the_tail_of_a_third_derivative_may_reach_an_end():  # REACHED
    law = law_of(lambda w: [1e-6 * np.exp(-60 * (w.x - 0.5) ** 2) * w.c_xx], "c")(splines(16))
    final = gsw.Simulation(law, gsw.RK4()).run({"c": 1.0}, 0.1).final
    assert final["c"](0.5) == pytest.approx(1.0)


def test_a_field_that_no_leaving_wave_tells_of_is_left_as_it_is():  # DAMPING
    # The wave that leaves holds the second field only by the error of the Jacobian.
    inside = Sample([0.3, 0.7], [0.0, 0.0], [[-1.0, 1e-14], [0.3, 2.0]])
    assert completed(inside, [0.4, 0.7], [1], 1.0) == pytest.approx([0.4, 0.7], abs=0.01)


def test_the_layers_of_a_rounded_section_hold_its_area():  # LAYERS
    canal = gsw.SaintVenant(splines(2), section=Parabola())
    for depth in (0.01, 0.3, 5.0):
        area = canal.project({"eta": depth, "q": 0}).area(0.0)
        assert area == pytest.approx(10 / 3 * depth**1.5, rel=2e-3)


def test_the_layers_of_a_survey_hold_its_conveyance():  # FURTHER_LAYERS, MOST_PARTS
    survey = noisy_survey()
    depths = np.linspace(0.3, 8.0, 300)
    exact = [hydraulics(survey.sections[0], survey.bed.y[0] + depth)[1] for depth in depths]
    found = survey.layers(splines()).at(0 * depths).of_depth(depths).conveyance
    assert found == pytest.approx(exact, rel=0.01)
    assert found[depths > 4] == pytest.approx(np.array(exact)[depths > 4], rel=1e-3)


def test_the_strips_of_a_survey_stay_apart_above_its_top():  # HEADROOM
    offsets, levels = [-30, -10, 0, 10, 30], [1, 1, 0, 1, 1]
    survey = gsw.Survey([0] * 5 + [1] * 5, offsets * 2, levels * 2, [0.1, 0.02, 0.02, 0.1, 0.1] * 2)
    plains = 36 * 0.9 ** (2 / 3) / 0.1
    channel = 28 * (28 / (2 * np.hypot(10, 1))) ** (2 / 3) / 0.02
    found = survey.layers(splines()).at(np.array(0.0)).of_depth(1.9).conveyance
    assert found == pytest.approx(plains + channel, rel=3e-3)


def test_a_shore_in_a_section_is_no_throat():  # SHORE
    swale = gsw.Trapezoid(lambda x: 0.2 * np.sin(x / 8) ** 2, 2.0)
    wave = {"eta": lambda x: 0.1 * np.exp(-((x / 15) ** 2)), "q": 0}
    space = splines(60, end=100)
    for t_end in (35.0, 40.0, 45.0):
        solution = run_channel(space, wave, t_end, lambda x: x / 40 - 2, section=swale)
        assert abs(solution.volume_balance().error[-1]) < 1e-11
