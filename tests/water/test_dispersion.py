from functools import partial

import numpy as np
import pytest
import stoker
import sympy

import galerkin_sw as gsw
from galerkin_sw.operators.capturing.viscosity import NOISE
from tests.helpers import FLUME, X, needs_data, needs_numba, ragged_nodes, run_channel, splines

CLASSICAL = gsw.GreenNaghdi(alpha=1)
scaled = partial(gsw.SaintVenant, bed=-1.0, gravity=1.0)


def solitary(space):
    """Return the relative error and the drift of the energy."""
    wave = gsw.solitary_wave(0.4, 1.0, gravity=1.0)
    solution = gsw.Simulation(scaled(space, dispersion=CLASSICAL), gsw.DOP853()).run(
        wave, 20.0, cfl=0.5
    )
    eta, energy = solution.final["eta"], solution.invariants["energy"]
    return gsw.error_norm(eta, partial(wave["eta"], t=20)) / gsw.norm(eta), abs(
        energy[1] / energy[0] - 1
    )


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("degree", [3, 5])
def test_the_solitary_wave_and_its_order(degree, periodic):
    (error, drift), (finer, _) = (
        solitary(splines(n, degree, -40, 60, periodic=periodic)) for n in (200, 400)
    )
    assert error < 5e-5 and drift < 1e-7 and np.log2(error / finer) > degree + 1


@pytest.mark.parametrize(
    "make",
    [
        lambda n: gsw.HermiteSpace(gsw.uniform_mesh(n, -40, 60)),
        lambda n: gsw.SplineSpace(ragged_nodes(n, -40, 60)),
    ],
)
@pytest.mark.slow
def test_other_spaces_converge_too(make):
    assert np.log2(solitary(make(400))[0] / solitary(make(800))[0]) > 2


def test_the_solitary_wave_at_another_depth_and_level_and_to_the_left():
    wave = gsw.solitary_wave(0.06, 0.2, crest=9, direction=-1, level=5)
    final = run_channel(splines(300, 3, 0, 12), wave, 3.0, 4.8, dispersion=CLASSICAL).final
    assert final["eta"](12 * X) == pytest.approx(wave["eta"](12 * X, 3.0), abs=2e-5)
    assert final["eta"](9 - 3 * np.sqrt(9.81 * 0.26)) == pytest.approx(5.06, abs=2e-5)


@pytest.mark.parametrize("alpha", [1, 1.159])
@pytest.mark.parametrize("k", [0.5, 1.5, 3.0])
def test_the_frequency_of_small_standing_waves(alpha, k):
    own = k * np.sqrt((3 + (alpha - 1) * k**2) / (3 + alpha * k**2))
    basin = scaled(splines(16, 3, 0, np.pi / k), dispersion=gsw.GreenNaghdi(alpha))
    final = (
        gsw.Simulation(basin, gsw.RK4())
        .run({"eta": lambda x: 1e-7 * np.cos(k * x), "q": 0}, np.pi / 2 / own, steps=100)
        .final
    )
    assert abs(final["eta"](0) / 1e-7) < np.pi / 2 * 1e-5  # it is flat after a quarter period
    assert alpha == 1 or own == pytest.approx(np.sqrt(k * np.tanh(k)), rel=0.01)


@pytest.mark.parametrize(
    ("height", "highest"),
    [(0.1, 0.2055), (0.2, 0.4231), (0.3, 0.6531), (0.4, 0.8959), (0.5, 1.1513)],
)
def test_the_run_up_at_a_wall(height, highest):
    marks, flume = (
        gsw.HighWater([60]),
        scaled(splines(400, 3, 0, 60), dispersion=gsw.GreenNaghdi(1, breaking=False)),
    )
    gsw.Simulation(flume, gsw.RK4()).run(
        gsw.solitary_wave(height, 1, crest=28, gravity=1), 38, cfl=0.5, callbacks=[marks]
    )
    assert marks.level == pytest.approx(highest, abs=1e-3)


@pytest.mark.parametrize("alpha", [1, 1.159])
@pytest.mark.parametrize(
    ("height", "cells"),
    [
        (0.2, 160),
        (0.5, 160),
        pytest.param(0.5, 400, marks=pytest.mark.slow),
        pytest.param(0.7, 400, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_wave_that_bounces_between_walls_gains_no_energy(alpha, height, cells):
    flume = scaled(splines(cells, 3, 0, 40), dispersion=gsw.GreenNaghdi(alpha))
    solution = gsw.Simulation(flume, gsw.RK4()).run(
        gsw.solitary_wave(height, 1, crest=20, gravity=1), 600, save_at=600 * X
    )
    energy = solution.invariants["energy"]
    assert energy.max() < 1.03 * energy[0]  # it is an invariant only for α = 1


@pytest.mark.parametrize(
    "bed", [lambda x: np.sin(x / 3) / 2 - 1, lambda x: 0.7 * (x > 20) - 1, lambda x: x / 30 - 1]
)
@pytest.mark.parametrize("end", [gsw.Wall(), gsw.Open(), gsw.Level(0), gsw.Discharge(0)], ids=str)
def test_still_water_stays_still(bed, end):
    first, final = run_channel(
        gsw.SplineSpace(ragged_nodes(80, 0, 50)),
        {"eta": 0, "q": 0},
        50,
        bed,
        left=end,
        dispersion=gsw.GreenNaghdi(),
    )
    assert np.abs(final.coefficients - first.coefficients).max() < 1e-12


def ripple_in_a_current(alpha, q, t_end, **options):
    options |= {"left": gsw.Open(), "right": gsw.Open(), "dispersion": gsw.GreenNaghdi(alpha)}
    run = run_channel(splines(100, 3, 0, 50), {"eta": 0, "q": q}, t_end, -1.0, **options)
    return gsw.norm(run.final["eta"], "Linf")


@pytest.mark.parametrize(("alpha", "q"), [(1, 0.5), (1.159, 1)])
@pytest.mark.slow
def test_a_current_between_open_ends_stays_steady(alpha, q):
    assert ripple_in_a_current(alpha, q, 300, viscosity=None) < 1e-12


@pytest.mark.parametrize(("alpha", "q"), [(1, 1), (1, 2.8), (1.159, 2)])
@pytest.mark.slow
def test_the_viscosity_holds_the_short_waves_that_a_faster_current_traps(alpha, q):
    # They grow by at least 0.025 a second, so without it round-off would be past this by far.
    assert ripple_in_a_current(alpha, q, 700) < NOISE


@pytest.mark.slow
@pytest.mark.parametrize("recorded", [False, True])
def test_a_sine_is_sent_in_at_its_height_and_leaves(recorded):
    frequency = np.sqrt(9.81 * 0.7 * np.tanh(0.7))

    def sine(t):
        return 1e-3 * np.sin(frequency * t) * np.clip(t / 10, 0, 1)

    incoming = (
        gsw.Tabulated(np.arange(0, 99, 0.05), sine(np.arange(0, 99, 0.05))) if recorded else sine
    )
    gauges = gsw.Gauges(15 + 20 * X, times=80 + np.arange(40) / 40 * 2 * np.pi / frequency)
    options = {"left": gsw.Open(incoming), "right": gsw.Open(), "dispersion": gsw.GreenNaghdi()}
    run_channel(splines(200, 3, 0, 50), {"eta": 0, "q": 0}, 90, -1.0, [gauges], **options)
    heights = np.sqrt(2 * np.mean(gauges["eta"] ** 2, axis=0))
    assert heights.mean() == pytest.approx(1e-3, rel=0.03) and np.ptp(heights) / 2e-3 < 0.02


@pytest.mark.parametrize(("ratio", "least", "most"), [(1.5, 1.1, 1.25), (10, 0.98, 1.06)])
def test_a_low_dam_break_is_undular_and_a_high_one_breaks(ratio, least, most):
    initial = {"eta": lambda x: np.where(x < 0, ratio, 1.0), "q": 0}
    final = run_channel(
        splines(600, 3, -150, 150), initial, 25 / ratio**0.5, dispersion=gsw.GreenNaghdi()
    ).final
    assert (
        least < final.depth(np.linspace(10, 150, 2000)).max() / stoker.middle_depth(ratio, 1) < most
    )


@pytest.mark.parametrize(
    "cells", [300, 900, pytest.param(2400, marks=[pytest.mark.slow, needs_numba])]
)
@pytest.mark.slow
def test_a_wave_that_breaks_on_a_bar_and_recovers_never_gains_energy(cells):
    bar = partial(np.interp, xp=[15, 22, 24, 27], fp=[-1, -0.3, -0.3, -1])
    wave = gsw.solitary_wave(0.4, 1, crest=10, gravity=1)
    options = {"save_at": 20 * X, "gravity": 1, "dispersion": CLASSICAL}
    energy = run_channel(splines(cells, 3, 0, 40), wave, 20, bar, **options).invariants["energy"]
    assert np.diff(energy).max() < 1e-3 * energy[0] and energy[-1] < 0.95 * energy[0]


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=needs_numba)])
@pytest.mark.slow
def test_a_bore_that_stops_breaking_keeps_the_momentum(compiled):
    wave = gsw.solitary_wave(1.5, 1, crest=10, gravity=1)
    options = {"gravity": 1, "dispersion": gsw.GreenNaghdi(), "compiled": compiled}
    run = run_channel(splines(150, 3, 0, 20, periodic=True), wave, 15, -1.0, **options)
    first, last = (state["q"](np.arange(0, 20, 20 / 150)).mean() for state in run)
    energy = run.invariants["energy"]
    assert last == pytest.approx(first, rel=1e-12) and energy[-1] < 0.7 * energy[0]


def test_beside_a_shore_the_equations_are_those_of_long_waves():
    # On this mesh some B-splines are unmarked, but none is far enough from land for dispersion.
    ring, island = splines(28, 3, 0, 16, periodic=True), lambda x: 1.5 * np.cos(np.pi * x / 8) - 1
    plain, dispersive = (scaled(ring, bed=island, dispersion=d) for d in (None, CLASSICAL))
    y = plain.project({"eta": lambda x: np.sin(np.pi * x / 8) / 10, "q": 0}).coefficients
    assert dispersive.rhs(0, y) == pytest.approx(plain.rhs(0, y), abs=1e-12)


@pytest.mark.slow
def test_a_solitary_wave_shoals_breaks_and_runs_up():
    options = {"gravity": 1, "dispersion": gsw.GreenNaghdi(), "friction": gsw.Manning(0.04)}
    wave, marks = gsw.solitary_wave(0.3, 1, crest=30, direction=-1, gravity=1), gsw.HighWater()
    run_channel(
        splines(600, 3, -20, 60), wave, 70, lambda x: -np.minimum(x / 19.85, 1), [marks], **options
    )
    offshore = marks.level[marks.x > 2]
    assert offshore.max() > 0.36 > 0.3 > offshore[0] and 0.45 < marks.run_up < 0.65


@pytest.mark.parametrize(("periodic", "alpha"), [(False, 1.159), (True, 1)])
@pytest.mark.slow
def test_a_manufactured_solution_over_a_bed(periodic, alpha):
    x, t = sympy.symbols("x t")
    exact = {
        "eta": sympy.cos(sympy.pi * x / 2) * sympy.cos(t) / 10,
        "q": sympy.sin(sympy.pi * x / 2) * sympy.cos(t + 1) / 5,
    }
    channel = partial(
        gsw.SaintVenant,
        bed=lambda x: 0.1 * np.cos(np.pi * x / 2) - 1,
        dispersion=gsw.GreenNaghdi(alpha),
    )
    study = gsw.space_convergence(
        gsw.ManufacturedProblem(channel, exact, 0.2),
        [splines(n, 3, 0, 4, periodic=periodic) for n in (16, 32)],
    )
    assert [*study.rates("eta"), *study.rates("q")] == pytest.approx([4, 4], abs=0.15)


def test_the_energy_is_kept_over_a_bed():
    flume = scaled(
        splines(400, 5, -30, 50),
        bed=lambda x: 0.4 * np.exp(-((x - 12) ** 2) / 9) - 1,
        dispersion=CLASSICAL,
    )
    energy = (
        gsw.Simulation(flume, gsw.DOP853())
        .run(gsw.solitary_wave(0.2, 1, gravity=1), 20, save_at=[11])
        .invariants["energy"]
    )
    assert energy == pytest.approx(energy[0], rel=1e-8)


@needs_numba
@pytest.mark.parametrize(
    "space",
    [
        splines(70, 3, 0, 20),
        splines(70, 2, 0, 20, periodic=True),
        splines(2, 3, 0, 20, periodic=True),
        gsw.HermiteSpace(ragged_nodes(40, 0, 20)),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_paths_agree_and_a_run_resumes_bit_for_bit(space):
    def simulation(compiled):
        ends = {} if space.periodic else {"left": gsw.Open(np.sin)}
        options = {
            "dispersion": gsw.GreenNaghdi(),
            "friction": gsw.Manning(0.02),
            "compiled": compiled,
        }
        return gsw.Simulation(
            gsw.SaintVenant(space, lambda x: np.cos(np.pi * x / 10) - 4, **ends, **options),
            gsw.RK4(),
        )

    initial = {"eta": lambda x: 2 * np.exp(-((x - 10) ** 2)), "q": 0}
    whole, plain = (
        simulation(compiled).run(initial, 0.5, steps=100).final for compiled in (True, False)
    )
    assert whole.coefficients == pytest.approx(plain.coefficients, abs=1e-10)
    with pytest.raises(ZeroDivisionError) as caught:
        simulation(True).run(
            initial, 0.5, steps=100, callbacks=[lambda state: 1 / (state.time < 0.3)]
        )
    caught.value.solution.save("half.nc")
    assert simulation(True).resume(gsw.Solution.load("half.nc")).final == whole


def test_bad_settings():
    for make in (
        lambda: gsw.GreenNaghdi(0.9),
        lambda: gsw.GreenNaghdi(breaking="no"),
        lambda: gsw.SaintVenant(splines(), dispersion=True),
        lambda: gsw.solitary_wave(-0.1, 1),
        lambda: gsw.solitary_wave(0.1, 1, direction=0),
    ):
        with pytest.raises(gsw.InputError):
            make()


@needs_data
@pytest.mark.parametrize(("case", "flat"), [("b", 0.98), ("c", 0.64)])
@pytest.mark.slow
def test_the_reflected_crests_on_the_composite_beach(case, flat):
    path = FLUME.with_name(f"ts3{case}.txt")
    sent, *records = (gsw.Tabulated.from_file(path, "Time", f"G{i}_M") for i in range(4, 9))
    lengths, slopes = np.array([0, flat, 4.36, 2.93, 0.9]), [0, 0, 1 / 53, 1 / 150, 1 / 13]
    bed = gsw.Tabulated(lengths.cumsum(), (lengths * slopes).cumsum() - 0.218)
    inlet = gsw.Open(gsw.Tabulated(sent.x[sent.x <= 275], sent.y[sent.x <= 275]))
    flume = gsw.SaintVenant(
        splines(400, 3, 0, lengths.sum()), bed, left=inlet, dispersion=gsw.GreenNaghdi()
    )
    times = sent.x[1:-1]
    gauges = gsw.Gauges(flat + np.array([0, 2.18, 4.36, 5.82]), times=times)
    gsw.Simulation(flume, gsw.RK4()).run(
        {"eta": 0, "q": 0}, 295, t_start=265.05, callbacks=[gauges]
    )
    for ours, record in zip(gauges["eta"].T, records, strict=True):
        measured = record(times)
        reflected = times > times[measured[times < 277].argmax()] + 1.6
        assert ours[reflected].max() == pytest.approx(measured[reflected].max(), rel=0.2)
