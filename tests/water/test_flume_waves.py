"""Bores, wave makers and short waves in a flume with dispersion."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import run_channel, splines
from tests.water.references import G

REST = {"eta": 0, "q": 0}


def frequency(k, alpha=1.159):
    """Return that of small waves on water 1 m deep."""
    return k * np.sqrt(G * (3 + (alpha - 1) * k * k) / (3 + alpha * k * k))


def first_crest(froude, **settings):
    """Return its height, in depths, after a bore has run 63.5 m along Favre's flume."""
    depth, speed = 0.2, froude * np.sqrt(G * 0.2)
    rise = depth * (np.sqrt(1 + 8 * froude**2) - 3) / 2
    pump, gauge = gsw.Tabulated([0, 0.5, 99], [0, speed * rise, speed * rise]), gsw.Gauges([63.5])
    options = {"left": gsw.Discharge(pump), "dispersion": gsw.GreenNaghdi(**settings)}
    run_channel(splines(800, end=80), REST, 63.5 / speed + 1, -depth, [gauge], **options)
    return gauge["eta"].max() / depth


# H. Favre, Étude théorique et expérimentale des ondes de translation dans les canaux découverts
# (Dunod, 1935). The last two bores break.
@pytest.mark.parametrize(
    ("froude", "measured"),
    [
        pytest.param(1.104, 0.268, marks=pytest.mark.slow),
        pytest.param(1.170, 0.462, marks=pytest.mark.slow),
        pytest.param(1.208, 0.584, marks=pytest.mark.slow),
        (1.277, 0.601),
        pytest.param(1.369, 0.670, marks=pytest.mark.slow),
    ],
)
def test_the_first_crests_of_favres_bores(froude, measured):
    assert first_crest(froude) == pytest.approx(measured, rel=0.15)


@pytest.mark.slow
def test_without_breaking_such_a_crest_is_far_higher():
    assert first_crest(1.277, breaking=False) > 1.2 * 0.601


@pytest.mark.parametrize("height", [0.5, 0.7])
def test_a_solitary_wave_as_high_as_those_crests_does_not_spill(height):
    wave = gsw.solitary_wave(height, 1, gravity=1)
    options = {"gravity": 1, "dispersion": gsw.GreenNaghdi(alpha=1)}
    final = run_channel(splines(320, 3, -20, 60), wave, 20, -1, **options).final
    assert final["eta"](20 * np.sqrt(1 + height)) == pytest.approx(height, rel=0.002)


def amplitude(solution, x):
    """Return the mean over some places of half the range of the level at the later times."""
    return np.ptp([state["eta"](x) for state in solution[1:]], axis=0).mean() / 2


@pytest.mark.parametrize(("k", "strength"), [(1, 0.002), (1.5, 0.002), (1.5, 0.02)])
@pytest.mark.slow
def test_a_narrow_wave_maker_gives_the_height_of_linear_theory(k, strength):
    def forcing(x, t):
        return strength * np.exp(-((x / 0.5) ** 2)) * np.sin(frequency(k) * t), 0

    options = {"dispersion": gsw.GreenNaghdi(), "forcing": forcing}
    times = np.linspace(34, 40, 60)
    solution = run_channel(splines(400, 3, -100, 100), REST, 40, -1, save_at=times, **options)
    group_velocity = (frequency(k + 1e-5) - frequency(k - 1e-5)) / 2e-5
    expected = strength * 0.5 * np.sqrt(np.pi) * np.exp(-(k**2) / 16) / (2 * group_velocity)
    assert amplitude(solution, np.linspace(8, 16, 50)) == pytest.approx(expected, rel=0.05)


def sent_in(k, alpha=1.159, cells=400):
    """Return the height of a train of waves from a record, over that which was asked for."""
    t = np.arange(0, 62, 0.02)
    record = gsw.Tabulated(t, 1e-3 * np.minimum(t / 8, 1) * np.sin(frequency(k, alpha) * t))
    options = {"left": gsw.Open(record), "right": gsw.Open(), "dispersion": gsw.GreenNaghdi(alpha)}
    times = np.linspace(54, 60, 120)
    solution = run_channel(splines(cells, end=100), REST, 60, -1, save_at=times, **options)
    return amplitude(solution, np.linspace(8, 14, 50)) / 1e-3


@pytest.mark.parametrize(("k", "alpha"), [(1, 1.159), (2, 1.159), (1, 1)])
@pytest.mark.slow
def test_short_waves_come_in_at_the_height_asked_for(k, alpha):
    assert sent_in(k, alpha) == pytest.approx(1, abs=0.06)


@pytest.mark.slow
def test_waves_that_are_too_short_for_that_get_a_warning():
    with pytest.warns(gsw.GalerkinWarning, match=r"near 1\.[34].* too short for the dispersion"):
        assert sent_in(2.9, alpha=1) > 1.1
    with pytest.warns(gsw.GalerkinWarning, match=r"near 1\.1.* too short for the dispersion"):
        assert sent_in(2.9) < 0.9
    with pytest.warns(gsw.ResolutionWarning, match="on the left .* too short for the mesh"):
        assert abs(sent_in(2, cells=90) - 1) > 0.1


DISPERSIVE = {"dispersion": gsw.GreenNaghdi()}


def test_a_solitary_wave_does_not_break_against_a_wall():  # TRAVELLING
    wave = gsw.solitary_wave(0.55, 1.0, crest=25.0)
    solution = run_channel(splines(400, end=40), wave, 6.0, -1.0, **DISPERSIVE)
    energy = solution.invariants["energy"]
    assert energy[1] == pytest.approx(energy[0], rel=0.01)


@pytest.mark.slow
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


def test_the_step_at_an_open_end_with_dispersion_is_not_far_under_the_limit():  # AT_A_LEVEL
    ends = {"left": gsw.Open(), "right": gsw.Open()}
    channel = gsw.SaintVenant(splines(16, end=10), -1.0, **ends, **DISPERSIVE)
    dt = 5.0 / gsw.Simulation(channel, gsw.RK4()).run({"eta": 0, "q": 0}, 5.0).steps
    modes = gsw.spectrum(channel)
    once, thrice = (abs(gsw.RK4().stability_function(k * dt * modes)).max() for k in (1, 3))
    assert once < 1 + 1e-6 < thrice
