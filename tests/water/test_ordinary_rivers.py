"""Rivers, canals and weirs of the kinds that engineers bring, with the defaults."""

import re
import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

import galerkin_sw as gsw
from tests.helpers import X, run_channel, splines
from tests.water.references import G
from tests.water.rivers import River, normal_depth, surveyed

RAIN = 50e-3 / 3600


@pytest.mark.parametrize(("cells", "tolerance"), [(50, 0.01), (200, 1e-3)])
def test_rain_on_a_slope_adds_up(cells, tolerance):  # STRENGTH, the Péclet number
    ends = {"left": gsw.Discharge(1e-4), "right": gsw.Level(-5.0)}
    options = {"friction": gsw.Manning(0.03), "forcing": lambda x, t: (RAIN, 0.0)}
    slope = gsw.SaintVenant(splines(cells, end=100), lambda x: -0.01 * x, **ends, **options)
    x = np.linspace(0, 90, 500)
    assert gsw.steady_state(slope)["q"](x) == pytest.approx(1e-4 + RAIN * x, rel=tolerance)


def widening(width, cells):
    widths = gsw.Tabulated(np.arange(0, 2001, 200), [20] * 4 + [width] * 3 + [20] * 4)
    return gsw.SaintVenant(
        splines(cells, end=2e3),
        lambda x: -5e-4 * x,
        section=gsw.Trapezoid(widths),
        friction=gsw.Manning(0.03),
        left=gsw.Discharge(40.0),
        right=gsw.NormalDepth(),
    )


@pytest.mark.parametrize("width", [140, 160])
def test_a_canal_that_widens_eightfold(width):
    coarse, fine = (gsw.steady_state(widening(width, cells), check=False) for cells in (22, 88))
    x = np.arange(0, 2001, 200.0)
    assert coarse["eta"](x) == pytest.approx(fine["eta"](x), abs=0.04)
    assert coarse["eta"](x[:3]) == pytest.approx(fine["eta"](x[:3]), abs=0.02)
    assert coarse["q"](2e3 * X) == pytest.approx(40, rel=0.06)


def riffles():
    thalweg = [9, 8.6, 7.7, 6.7, 6, 7, 7.8, 7.7]
    sections = [[(-20, 12.5), (-14, z + 0.6), (-3, z), (14, z + 0.9), (20, 12.5)] for z in thalweg]
    return River("riffles", surveyed(20.0 * np.arange(8), sections, n=0.04), 3.5, 3e-3, None)


@pytest.mark.slow
def test_riffles_near_critical_flow_settle():  # RAMP
    river = riffles()
    law = river.law(gsw.uniform_mesh(14, 0, 140))
    state = gsw.steady_state(law, check=False)
    assert river.profile().error(state, river.survey.bed.x) < 0.05
    later = gsw.Simulation(law, gsw.RK4()).run(state, 3600.0, save_at=[3500.0])
    for each in later:
        assert each["eta"](140 * X) == pytest.approx(state["eta"](140 * X), abs=1e-4)
    assert river.profile().error(gsw.steady_state(river.law(river.survey.mesh())), 140 * X) < 0.03


@pytest.mark.parametrize("section", [None, gsw.Trapezoid(5, 2)])
def test_no_inflow_leaves_a_sloping_canal_dry(section):
    ends = {"left": gsw.Discharge(0.0), "right": gsw.NormalDepth()}
    options = {"section": section, "friction": gsw.Manning(0.03)}
    canal = gsw.SaintVenant(splines(20, end=2e3), lambda x: -1e-3 * x, **ends, **options)
    assert not gsw.steady_state(canal).wet(2e3 * X).any()


def test_the_first_guess_is_within_a_short_rating():
    rating = gsw.Rating(gsw.Tabulated([1, 1.4, 1.8, 2.3], [2, 10, 22, 40]))
    options = {"section": gsw.Trapezoid(5, 2), "friction": gsw.Manning(0.03), "right": rating}
    canal = gsw.SaintVenant(
        splines(20, end=2e3), lambda x: 1 - 5e-4 * x, left=gsw.Discharge(10.0), **options
    )
    assert gsw.steady_state(canal)["eta"](2e3) == pytest.approx(1.4, abs=1e-4)


def weir(mesh, bottom, side, height, discharge):
    """Return a level canal of 2 km, in which a weir 4 m long stands as surveyed sections."""

    def section(z):
        half, top = bottom / 2 + side * z, bottom / 2 + side * 8
        return [(-top, 8), (-half, z), (half, z), (top, 8)]

    sections = map(section, [0, 0, height, height, 0, 0])
    survey = surveyed([0, 1027, 1028, 1032, 1033, 2000], sections, n=0.015)
    ends = {"left": gsw.Discharge(discharge), "right": gsw.Level(height / 2)}
    return gsw.SaintVenant(gsw.SplineSpace(mesh), section=survey, **ends)


GRADED = gsw.graded_mesh(70, lambda x: 1 / (1 + 0.15 * abs(x - 1030)), 0, 2e3)  # 1 m at the weir


@pytest.mark.parametrize(
    "mesh", [gsw.uniform_mesh(20, 0, 2e3), pytest.param(GRADED, marks=pytest.mark.slow)]
)
def test_a_weir_has_the_section_of_its_crest(mesh):
    depth = brentq(lambda h: G * (h * (17 + 2 * h)) ** 3 - 20**2 * (17 + 4 * h), 0.1, 2)
    head = depth + depth * (17 + 2 * depth) / (17 + 4 * depth) / 2
    state = gsw.steady_state(weir(mesh, 5, 2, 3, 20.0), check=mesh is not GRADED)
    assert state["eta"](800.0) - 3 == pytest.approx(head, abs=0.03)


def test_a_weir_that_is_right_gets_no_warning():
    law = weir(gsw.uniform_mesh(20, 0, 2e3), 30, 0, 2, 5.0)
    final = gsw.Simulation(law, gsw.RK4()).run(gsw.steady_state(law), 3600.0).final
    assert final["eta"](800.0) - 2 == pytest.approx(1.5 * np.cbrt((5 / 30) ** 2 / G), rel=0.04)


@pytest.mark.parametrize(("cells", "degree", "way"), [(30, 5, -1), (60, 3, 1), (100, 2, -1)])
def test_a_break_to_a_steep_slope_is_no_fall(cells, degree, way):  # STEEPENING
    places = np.array([0, 1500, 3000, 5000]) if way > 0 else np.array([0, 2000, 3500, 5000])
    bed = gsw.Tabulated(places, [47.5, 46.75, 1.0, 0.0][::way])
    left, right = (gsw.Discharge(way * 4.0), gsw.NormalDepth())[::way]
    options = {"section": gsw.Trapezoid(4, 1.5), "friction": gsw.Manning(0.025)}
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, 0, 5e3), degree)
    canal = gsw.SaintVenant(space, bed, left=left, right=right, **options)
    with pytest.warns(gsw.ResolutionWarning) as caught:
        gsw.steady_state(canal)
    (place,) = (re.findall(r"moves by .* near x = ([\d.]+)", str(w.message)) for w in caught)
    assert float(place[0]) == pytest.approx(places[1 if way > 0 else 2], abs=1e4 / cells)


@pytest.mark.parametrize(
    ("degree", "side", "discharge", "is_lost"),
    [(3, 1, 13.1, True), (4, 0, 9.0, True), (3, 1, 200.0, False)],
)
def test_a_sill_that_halved_cells_lose_too(degree, side, discharge, is_lost):  # MATTERS
    places = [0, 533, 539.2, 545.8, 552, 1000]
    rise = 0.68 if is_lost else 0.1
    bed = gsw.Tabulated(places, -7.4e-4 * np.array(places) + [0, 0, rise, rise, 0, 0])
    ends = {"left": gsw.Discharge(discharge), "right": gsw.NormalDepth()}
    options = {"section": gsw.Trapezoid(14, side), "friction": gsw.Manning(0.038)}
    canal = gsw.SaintVenant(splines(40, degree, end=1e3), bed, **ends, **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        coarse = gsw.steady_state(canal)
    mesh = gsw.graded_mesh(60, lambda x: 1 / (1 + 0.1 * abs(x - 542)), 0, 1e3)
    fine = gsw.steady_state(canal.with_space(gsw.SplineSpace(mesh)), check=False)
    assert (abs(coarse["eta"](480.0) - fine["eta"](480.0)) > 0.1) == is_lost
    assert any(issubclass(each.category, gsw.ResolutionWarning) for each in caught) == is_lost


def test_an_embankment_that_the_mesh_loses_gets_a_warning():
    bed = gsw.Tabulated([0, 1030, 1034, 1064, 1068, 2000], [0, 0, 2, 2, 0, 0])
    ends = {"left": gsw.Discharge(0.05), "right": gsw.Level(1.0)}
    plain = gsw.SaintVenant(splines(20, end=2e3), bed, friction=gsw.Manning(0.04), **ends)
    with pytest.warns(gsw.ResolutionWarning) as caught:
        gsw.steady_state(plain)
    assert any("crest of the bed at x = 10" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("bottom", "slope", "n", "discharge", "length", "jet"),
    [
        (4, 0.06, 0.035, 2.0, 1e3, None),
        (10, 0.07, 0.018, 20.0, 1e3, None),
        (10, 0.02, 0.016, 30.0, 4e3, 0.6),
        (10, 0.02, 0.016, 30.0, 4e3, "normal"),
    ],
)
def test_a_steep_canal_keeps_its_flow_at_the_ends(bottom, slope, n, discharge, length, jet):
    depth = normal_depth(bottom, 1, slope, n, discharge)  # FRICTIONAL
    inlet = gsw.SupercriticalInflow(depth if jet == "normal" else jet or depth, discharge)
    final = run_channel(
        splines(20, end=length),
        {"eta": lambda x: depth - slope * x, "q": discharge},
        3600.0,
        lambda x: -slope * x,
        section=gsw.Trapezoid(bottom, 1),
        friction=gsw.Manning(n),
        left=inlet if jet else gsw.Discharge(discharge),
        right=gsw.NormalDepth(),
    ).final
    x = length * X
    assert final["q"](x) == pytest.approx(discharge, rel=0.05)
    assert final.depth(x[20:]) == pytest.approx(depth, rel=0.01)


class Gate(gsw.Part):
    """Takes the head Q²/(2g a²) along two cells, where the opening a may close in ten minutes."""

    def __init__(self, least=1.0):
        self.least = least

    def source(self, w):
        opening = 1.75 * np.maximum(1 - w.t / 600, self.least)
        share = np.where(abs(w.x - 500) < 25, 1 / 50, 0.0)
        return {"q": -share * w.area * w.q * abs(w.q) / (2 * opening**2)}


def gated(*parts):
    ends = {"left": gsw.Discharge(7.0), "right": gsw.Level(1.5)}
    options = {"section": gsw.Trapezoid(5), "friction": gsw.Manning(0.015), "parts": parts}
    return gsw.SaintVenant(splines(40, end=1e3), lambda x: 5e-4 * (1e3 - x), **ends, **options)


def test_a_loss_of_head_holds_the_water_back():
    state = gsw.steady_state(gated(Gate()), check=False)
    heads = state["eta"]([400, 600]) + state.velocity([400, 600]) ** 2 / (2 * G)
    assert heads[0] - heads[1] == pytest.approx(7**2 / (2 * G * 1.75**2) + 0.05, abs=0.04)
    assert state["q"](1e3 * X) == pytest.approx(7, rel=0.03)


@pytest.mark.slow
def test_a_gate_that_closes_under_long_steps():  # BETWEEN_LOOKS
    law = gated(Gate(least=0.02))
    solution = gsw.Simulation(law, gsw.Rosenbrock()).run(gsw.steady_state(law, check=False), 1200.0)
    final = solution.final
    drop = final["eta"](400.0) - final["eta"](600.0)
    assert final["q"](500.0) == pytest.approx(0.02 * 1.75 * np.sqrt(2 * G * drop), rel=0.1)
    assert abs(solution.volume_balance().error[-1]) < 1e-8


@pytest.mark.slow
def test_a_run_resumes_amid_the_explicit_steps_at_a_gate():
    def stop(state):
        if state.time > 620:
            raise KeyboardInterrupt

    law = gated(Gate(least=0.02))
    simulation, start = gsw.Simulation(law, gsw.Rosenbrock()), gsw.steady_state(law, check=False)
    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run(start, 700.0, callbacks=[stop])
    caught.value.solution.save("cut.nc")
    resumed, whole = simulation.resume(gsw.Solution.load("cut.nc")), simulation.run(start, 700.0)
    assert (resumed.steps, resumed.final) == (whole.steps, whole.final)


@pytest.mark.filterwarnings("ignore:.*(does not resolve the forcing|viscosity=None)")
@pytest.mark.parametrize("period", [3.0, pytest.param(40.0, marks=pytest.mark.slow)])
def test_a_narrow_force_makes_its_whole_wave(period):  # STIRRED
    def push(x, t):
        return 0.0, 0.01 * np.sin(2 * np.pi * t / period) * (abs(x - 30.03) < 0.3)

    def height(**options):
        gauge = gsw.Gauges([45.0], every=period / 30)
        options |= {"left": gsw.Open(), "right": gsw.Open(), "forcing": push}
        still = {"eta": 0, "q": 0}
        run_channel(splines(300, end=60), still, 6 + 4 * period, -1.0, [gauge], **options)
        return np.ptp(gauge["eta"][-60:])

    assert height() == pytest.approx(height(viscosity=None), rel=0.02)


@pytest.mark.parametrize("width", [22.0, 21.0, 11.0])
def test_the_run_up_is_a_height_on_the_ground(width):
    depth, height, run = 50.0, 0.5, 19.85
    sharpness = np.sqrt(0.75 * height / depth**3)

    def wave(x):
        return height / np.cosh(sharpness * (x - depth * run) - np.arccosh(np.sqrt(20))) ** 2

    marks = run_channel(
        splines(int(4620 / width), start=-220, end=4400),
        {"eta": wave, "q": lambda x: -wave(x) * np.sqrt(G * depth)},
        200.0,
        lambda x: -np.minimum(x / run, depth),
        [gsw.HighWater()],
    ).high_water
    synolakis = 2.831 * depth * np.sqrt(run) * (height / depth) ** 1.25
    assert marks.run_up == pytest.approx(synolakis, rel=0.08)
    assert marks.inundation == pytest.approx(run * marks.run_up, abs=width / 3)


@pytest.mark.parametrize(("foot", "top"), [(460, 9), (479, 1), (479, 10)])
@pytest.mark.filterwarnings("ignore:.*loses a crest")
def test_the_run_up_on_a_dike_or_a_quay_that_is_steep_for_its_cells(foot, top):
    ground = gsw.Tabulated([0, foot, 480, 520], [-4, -4, top, top])
    tide = gsw.Level(lambda t: 0.25 * (1 - np.cos(t / 1000)))
    still, marks = {"eta": 0, "q": 0}, gsw.HighWater()
    run_channel(splines(50, end=520), still, 3200.0, ground, [marks], left=tide)
    assert marks.run_up == pytest.approx(0.5, abs=0.02)


def test_a_rating_that_has_no_value_below_its_sill():
    sill = gsw.Rating(lambda level: 2 * (level + 1.5) ** 1.5)
    ends = {"left": gsw.Discharge(1.0), "right": sill, "friction": gsw.Manning(0.03)}
    river = gsw.SaintVenant(splines(20, end=2e3), lambda x: -1e-3 * x, **ends)
    assert gsw.steady_state(river)["eta"](2e3) == pytest.approx(0.5 ** (2 / 3) - 1.5, abs=1e-4)
