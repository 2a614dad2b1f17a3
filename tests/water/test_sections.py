"""Channels with cross-sections, against closed forms and a standard-step calculation."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import galerkin_sw as gsw
from tests.helpers import ROOT, X, needs_numba, ragged_nodes, run_channel, splines
from tests.water.references import G
from tests.water.rivers import Dyed, normal_depth
from tests.water.swashes_cases import swashes
from tests.water.valleys import CANAL, Parabola, noisy_survey, settle, standard_step


@pytest.mark.parametrize(
    "section",
    [CANAL, gsw.Trapezoid(0.0, lambda x: 1 + x / 4e3), Parabola(), noisy_survey()],
    ids=["trapezoid", "triangle", "parabola", "survey"],
)
@pytest.mark.parametrize("level", [0.9, 2.0])
def test_still_water_stays_still_also_over_the_banks(section, level):
    bed = 0.0 if isinstance(section, gsw.Survey) else lambda x: 0.3 * np.cos(x / 300) - 1
    space = gsw.SplineSpace(ragged_nodes(25, end=4e3))
    final = run_channel(space, {"eta": level, "q": 0}, 2e3, bed, section=section).final
    assert final["eta"](4e3 * X) == pytest.approx(level, abs=1e-12)
    assert final["q"](4e3 * X) == pytest.approx(0, abs=1e-9)


def test_a_rectangle_is_a_channel_of_unit_width():
    def final(width, **options):
        ends = {"left": gsw.Discharge(lambda t: width * np.sin(t) ** 2), "right": gsw.Open()}
        initial = {"eta": lambda x: 1.0 * (abs(x - 50) < 10), "q": 0}
        channel = gsw.SaintVenant(splines(60, end=100), -2.0, **ends, **options)
        return gsw.Simulation(channel, gsw.RK4()).run(initial, 15.0, steps=300).final

    unit, wide = final(1.0), final(7.0, section=gsw.Trapezoid(7.0))
    for name in ("eta", "depth", "velocity", "froude"):
        assert wide.quantity(name, 100 * X) == pytest.approx(unit.quantity(name, 100 * X), abs=1e-8)
    assert wide.area(100 * X) == pytest.approx(7 * unit.depth(100 * X))


def bell(x, length, middle, sharpness):
    return np.exp(-sharpness * (x / length - middle) ** 2)


def one_throat(x):
    return 10 - 5 * bell(x, 200, 1 / 2, 10)


# MacDonald's channels, as SWASHES has them: the length, the width, the side slope and the depth.
PSEUDO_2D = {
    "subcritical": (200, one_throat, 0.0, lambda x: 0.9 + 0.3 * bell(x, 200, 1 / 2, 20)),
    "supercritical": (200, one_throat, 0.0, lambda x: 0.5 + 0.5 * bell(x, 200, 1 / 2, 20)),
    "transcritical": (200, one_throat, 0.0, lambda x: 1 - 0.3 * np.tanh(4 * (x / 200 - 1 / 3))),
    "trapezoidal": (
        400,
        lambda x: 10 - 5 * bell(x, 400, 1 / 3, 50) - 5 * bell(x, 400, 2 / 3, 50),
        2.0,
        lambda x: 0.9 + 0.3 * bell(x, 400, 1 / 3, 40) + 0.2 * bell(x, 400, 2 / 3, 35),
    ),
}


@pytest.mark.parametrize("name", PSEUDO_2D)
@pytest.mark.slow
def test_the_order_in_the_pseudo_2d_channels_of_swashes(name):
    length, width, side, depth = PSEUDO_2D[name]
    discharge, n = 20.0, 0.03
    # Its depths are exact, but its bed is only of first order, and so is made anew here.
    domain, choice = (2, 1) if side else (1, 1 + list(PSEUDO_2D).index(name))
    places, depths = swashes(1, domain, choice, 50, dimension=1.5)
    assert depth(places) == pytest.approx(depths, abs=1e-6)

    def area(x):
        return depth(x) * (width(x) + side * depth(x))

    def friction(x, _):
        radius = area(x) / (width(x) + 2 * np.hypot(1, side) * depth(x))
        return [(n * discharge / area(x)) ** 2 / radius ** (4 / 3)]

    loss = solve_ivp(
        friction, (0, length), [0], "DOP853", dense_output=True, rtol=1e-13, atol=1e-15
    )

    def level(x):
        return -loss.sol(np.ravel(x))[0].reshape(np.shape(x)) - (discharge / area(x)) ** 2 / (2 * G)

    jet = gsw.SupercriticalInflow(float(level(0.0)), discharge)

    def error(cells):
        canal = gsw.SaintVenant(
            splines(cells, end=length),
            lambda x: level(x) - depth(x),
            section=gsw.Trapezoid(width, side),
            friction=gsw.Manning(n),
            left=jet if name == "supercritical" else gsw.Discharge(discharge),
            right=gsw.Level(float(level(length))),
        )
        final = gsw.Simulation(canal, gsw.RK4()).run({"eta": level, "q": discharge}, 1500.0).final
        return gsw.error_norm(final["eta"], level) / np.sqrt(length)

    coarse, fine = error(40), error(80)
    assert np.log2(coarse / fine) > 3.9


@pytest.mark.parametrize("bottom", [0.0, 1.0])
def test_a_dam_break_on_a_wet_bed(bottom):
    def area(h):
        return h * (bottom + h)

    def celerity(h):
        return np.sqrt(G * area(h) / (bottom + 2 * h))

    def in_the_fan(h):
        return quad(lambda d: G / celerity(d), h, 1.0)[0]

    def behind_the_bore(h):
        moments = [d * d * (bottom / 2 + d / 3) for d in (0.3, h)]
        return np.sqrt(G * np.diff(moments)[0] * (1 / area(0.3) - 1 / area(h)))

    middle = brentq(lambda h: in_the_fan(h) - behind_the_bore(h), 0.3, 1.0)
    bore = area(middle) * in_the_fan(middle) / (area(middle) - area(0.3))
    fan = np.linspace(1.0, middle, 200)
    speeds = [in_the_fan(h) - celerity(h) for h in fan]
    x = np.linspace(-5, 5, 4001)
    exact = np.where(x < 1.2 * bore, np.interp(x / 1.2, speeds, fan), 0.3)

    initial = {"eta": lambda x: np.where(x < 0, 1.0, 0.3), "q": 0}
    space = splines(400, start=-5, end=5)
    solution = run_channel(space, initial, 1.2, section=gsw.Trapezoid(bottom, 1.0))
    assert np.abs(solution.final.depth(x) - exact).sum() / exact.sum() < 5e-3
    assert abs(solution.volume_balance().error[-1]) < 1e-13


def test_a_choked_flume_passes_the_critical_flow():
    throat = gsw.Trapezoid(lambda x: 2 - np.exp(-((x - 5) ** 2)))
    ends = {"left": gsw.Discharge(1.0), "right": gsw.Level(-1.0)}
    flume = gsw.SaintVenant(splines(60, end=10), section=throat, **ends)
    final = settle(flume, {"eta": 0.7, "q": 1.0}, 500.0)
    head = final["eta"](1.0) + final.velocity(1.0) ** 2 / (2 * G)
    assert np.sqrt(G * (2 * head / 3) ** 3) == pytest.approx(1.0, rel=2e-3)
    assert final.froude(5.0) == pytest.approx(1.0, abs=0.01)


@pytest.mark.parametrize("outlet", ["normal", "rating", "steep"])
def test_uniform_flow_is_reached_through_each_outlet(outlet):
    slope, n = (0.005, 0.012) if outlet == "steep" else (1e-3, 0.03)
    depth = normal_depth(10, 2, slope, n, 40.0)
    curve = gsw.Tabulated(depth - 1e3 * slope + np.array([-2, 0, 2]), [0, 40, 150])
    left, right = {
        "normal": (gsw.Discharge(40.0), gsw.NormalDepth()),
        "rating": (gsw.Discharge(40.0), gsw.Rating(curve)),
        "steep": (gsw.SupercriticalInflow(depth, 40.0), gsw.Open()),
    }[outlet]
    options = {"section": CANAL, "friction": gsw.Manning(n), "left": left, "right": right}
    canal = gsw.SaintVenant(splines(10, end=1e3), lambda x: -slope * x, **options)
    final = settle(canal, {"eta": lambda x: 1.1 * depth - slope * x, "q": 40.0}, 2e4)
    assert final.depth(1e3 * X) == pytest.approx(depth, rel=1e-5)
    assert final.width(500.0) == pytest.approx(10 + 4 * depth, rel=1e-5)


def test_a_wave_leaves_through_an_open_end():
    initial = {"eta": lambda x: 0.3 * np.exp(-(((x - 50) / 15) ** 2) * 2), "q": 0}
    ends = {"left": gsw.Open(), "right": gsw.Open()}
    final = run_channel(splines(60, end=100), initial, 40.0, -2.0, section=CANAL, **ends).final
    assert final["eta"](100 * X) == pytest.approx(0, abs=3e-4)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))]
)
def test_noisy_compound_sections_against_a_standard_step(seed):
    survey = noisy_survey(seed)
    discharge, depth = [(400.0, 4.6), (40.0, 1.7), (150.0, 3.2)][seed % 3]
    outlet = survey.bed.y[-1] + depth
    ends = {"left": gsw.Discharge(discharge), "right": gsw.Level(outlet)}
    river = gsw.SaintVenant(splines(40, end=4e3), section=survey, **ends)
    final = settle(river, {"eta": lambda x: outlet + 5e-4 * (4e3 - x), "q": discharge}, 2e5)
    x, levels = standard_step(survey, discharge, outlet)
    assert final["eta"](x) == pytest.approx(levels, abs=0.01)


def flood(compiled=None):
    inlet = gsw.Discharge(gsw.Tabulated([0, 2e3, 4e3], [60, 300, 60])), gsw.Outside(m=1.0)
    river = Dyed(
        splines(20, end=4e3),
        section=noisy_survey(),
        left=inlet,
        right=gsw.NormalDepth(5e-4),
        forcing=lambda x, t: (1e-3, 0.0, 0.0),
        compiled=compiled,
    )
    return gsw.Simulation(river, gsw.RK4()), {"eta": lambda x: 2.1 - 5e-4 * x, "q": 60.0, "m": 0.0}


@pytest.mark.slow
def test_a_flood_keeps_its_volume_and_comes_back_from_a_file():
    def stop(state):
        if state.time > 1500:
            raise KeyboardInterrupt

    def recorders():
        return [gsw.Gauges([0.0, 2e3], every=100.0), gsw.HighWater()]

    simulation, initial = flood()
    whole = simulation.run(initial, 4e3, callbacks=recorders())
    balance = whole.volume_balance()
    assert (balance.left[-1], balance.forcing[-1]) == pytest.approx((7.2e5, 1.6e4))
    assert abs(balance.error[-1]) < 1e-8
    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run(initial, 4e3, callbacks=[*recorders(), stop])
    caught.value.solution.save("cut.nc")
    simulation.resume(gsw.Solution.load("cut.nc")).save("whole.nc")
    again = gsw.Solution.load("whole.nc")
    assert again.final == whole.final
    for name in ("eta", "depth", "area", "width", "velocity"):
        assert again.final.quantity(name, 4e3 * X) == pytest.approx(
            whole.final.quantity(name, 4e3 * X)
        )
        assert again.gauges[0][name] == pytest.approx(whole.gauges[0][name])
    assert again.high_water.level[0] == pytest.approx(again.gauges[0]["eta"][:, 0].max(), abs=0.01)
    assert again.final.layout.heading("q") == "q (m3 s-1)"


@needs_numba
def test_both_paths_agree():
    one, other = (flood(compiled)[0].run(flood()[1], 100.0).final for compiled in (False, True))
    assert one.coefficients == pytest.approx(other.coefficients, abs=1e-8)


def test_what_cannot_be_done_is_refused_and_overtopping_gets_a_warning():
    space, survey = splines(20, end=4e3), noisy_survey()
    for options, message in [
        ({"section": CANAL, "dispersion": gsw.GreenNaghdi()}, "only at unit width"),
        ({"section": survey, "bed": 1.0}, "gives the bed"),
        ({"section": survey, "friction": gsw.Manning(0.03)}, "gives the friction"),
        ({"section": gsw.Trapezoid(lambda x: 1e3 - x)}, "Neither may be negative"),
    ]:
        with pytest.raises(gsw.InputError, match=message):
            gsw.SaintVenant(space, **options)
    with pytest.raises(gsw.InputError, match="survey"):
        gsw.SaintVenant(splines(end=5e3), section=survey)
    with pytest.raises(gsw.InputError, match="Dry land needs a SplineSpace"):
        run_channel(gsw.HermiteSpace(space.nodes), {"eta": -1.0, "q": 0}, 1.0, section=survey)
    with pytest.warns(gsw.GalerkinWarning, match="above an end of the section at x = 4000"):
        run_channel(space, {"eta": 7.5, "q": 0}, 1.0, section=survey)


@pytest.mark.parametrize(("cells", "throat"), [(5, 2.0), (40, 2.0), (40, 10.0)])
@pytest.mark.slow
def test_a_constriction_that_the_mesh_loses_gets_a_warning(cells, throat):
    x = 100 + throat * np.array([-1, -0.5, 0.5, 1])
    opening = gsw.Trapezoid(gsw.Tabulated([0, *x, 200], [10, 10, 2, 2, 10, 10]))
    ends = {"left": gsw.Discharge(20.0), "right": gsw.Level(2.0)}
    with pytest.warns(gsw.ResolutionWarning, match="the section changes much within a cell"):
        run_channel(splines(cells, end=200), {"eta": 2, "q": 20}, 300.0, section=opening, **ends)


@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock()], ids=str)
def test_a_constriction_that_matters_only_at_a_floods_peak_gets_a_warning(method):
    river = gsw.SaintVenant(
        splines(10, end=3e3),
        lambda x: -5e-4 * x,
        section=gsw.Trapezoid(gsw.Tabulated([0, 1340, 1350, 1360, 3000], [30, 30, 12, 30, 30])),
        friction=gsw.Manning(0.03),
        left=gsw.Discharge(gsw.Tabulated([0, 1e4, 2e4, 4e4], [5, 60, 5, 5])),
        right=gsw.NormalDepth(),
    )
    start = gsw.steady_state(river, check=False)
    with pytest.warns(gsw.ResolutionWarning, match="the section changes much within a cell"):
        gsw.Simulation(river, method).run(start, 4e4)


@pytest.mark.parametrize("share", [0.97, 1.03])
@pytest.mark.slow
def test_a_level_above_the_sequent_depth_pushes_a_jump_upstream(share):
    def momentum(h):
        return 100 / (2 * h * (1 + h)) + G * h * h * (1 + 2 * h / 3)

    sequent = brentq(lambda h: momentum(h) - momentum(0.4), 1.0, 5.0)
    ends = {"left": gsw.SupercriticalInflow(0.4, 10.0), "right": gsw.Level(share * sequent)}
    chute = {"section": gsw.Trapezoid(2.0, 2.0), **ends}
    final = run_channel(splines(50, end=50), {"eta": 0.4, "q": 10}, 200.0, **chute).final
    assert final.depth(49.0) == pytest.approx(share * sequent if share > 1 else 0.4, rel=0.05)


def filling_valley():
    survey = gsw.Survey([0, 0, 0, 90, 90, 90], [-8, 0, 8] * 2, [5, 1, 5, 4, 0, 4], n=0.03)
    valley = gsw.SaintVenant(splines(6, end=90), section=survey, left=gsw.Discharge(2.0))
    return gsw.Simulation(valley, gsw.RK4())


def test_a_checkpoint_of_format_version_2_resumes():
    saved = gsw.Solution.load(ROOT / "tests" / "data" / "version2_valley_checkpoint.nc")
    assert saved[0].area(45.0) == pytest.approx(2 * 2.5**2)
    resumed = filling_valley().resume(saved).final
    fresh = filling_valley().run({"eta": 3.0, "q": 0}, 60.0).final
    assert resumed["eta"](90 * X) == pytest.approx(fresh["eta"](90 * X), abs=1e-4)


def boxes(places, widths, kind=gsw.Survey):
    corners = (-0.5, 2), (-0.5, 0), (0.5, 0), (0.5, 2)
    pairs = zip(places, widths, strict=True)
    points = [(x, side * width, level) for x, width in pairs for side, level in corners]
    return kind(*np.transpose(points), banks=[(places[0], -widths[0] / 2, widths[0] / 2)])


def test_a_state_of_other_sections_keeps_its_level():
    space = splines(20, end=100.0)
    one, other = (
        gsw.SaintVenant(space, section=boxes([0, x, 100], [10, 20, 10])) for x in (20, 80)
    )
    moved = other.project(one.project({"eta": 1.0, "q": 0}))
    assert moved["eta"](100 * X) == pytest.approx(1.0, abs=1e-6)


def test_water_above_the_ends_gets_a_warning_between_two_sections():
    with pytest.warns(gsw.GalerkinWarning, match="risen above an end"):
        run_channel(splines(8, 3, 10, 90), {"eta": 3, "q": 0}, 1.0, section=boxes([0, 100], [5, 5]))


def test_a_survey_with_a_width_of_its_own_is_refused():
    class Wider(gsw.Survey):
        def width(self, x, depth):
            return 2 * super().width(x, depth)

    with pytest.raises(gsw.InputError, match="changes the width of a Survey"):
        gsw.SaintVenant(splines(), section=boxes([0, 1], [5, 5], Wider))


def test_a_profile_has_the_tops_of_vertical_banks():
    survey = boxes([0, 1], [5, 5])
    solution = run_channel(splines(8), {"eta": 1, "q": 0}, 0.01, section=survey)
    lines = gsw.plot_profile(solution, survey=survey).lines
    assert [line.get_ydata()[0] for line in lines if "bank" in line.get_label()] == [2, 2]
