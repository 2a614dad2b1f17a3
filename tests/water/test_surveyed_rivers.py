"""The mesh of a survey, and steady flow in seeded and in real rivers."""

import warnings

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import DATA, X, needs_data, splines
from tests.water.references import G
from tests.water.rivers import River, standard_step, surveyed


def boxes(places, widths):
    corners = (-0.5, 3), (-0.5, 0), (0.5, 0), (0.5, 3)
    return surveyed(places, [[(side * width, z) for side, z in corners] for width in widths])


def test_an_even_canal_gets_two_cells_between_its_sections_or_the_spacing():  # FEWEST
    survey = boxes([100, 300, 500], [10] * 3)
    assert survey.mesh().p[0] == pytest.approx([100, 200, 300, 400, 500])
    assert np.diff(survey.mesh(spacing=30.0).p[0]) == pytest.approx(400 / 14)
    with pytest.raises(gsw.InputError, match="spacing"):
        survey.mesh(spacing=-1)


def test_a_widening_gets_graded_cells():  # AREA_CHANGE, GRADING
    places, widths = np.arange(0, 1001, 200), [20, 20, 20, 160, 160, 160]
    nodes = boxes(places, widths).mesh().p[0]
    assert abs(np.diff(np.log(np.interp(nodes, places, widths)))).max() < 0.27
    assert abs(np.diff(np.log(np.diff(nodes)))).max() < np.log(1.21)


def test_two_sections_at_nearly_one_place_do_not_stall_a_run():  # SHORTEST
    mesh = boxes([0, 500, 500.001, 1000], [10, 10, 30, 30]).mesh()
    assert np.diff(mesh.p[0]).min() > 0.5


def judged(river, mesh=None):
    """Return the error of a steady state at the sections, or NaN, and whether it has a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            state = gsw.steady_state(river.law(mesh))
        except gsw.SimulationError:
            return np.nan, True
    has_warned = any(issubclass(warning.category, gsw.ResolutionWarning) for warning in caught)
    return river.profile().error(state, river.survey.bed.x), has_warned


@pytest.mark.parametrize("seed", [1, 2, 3, 7])
def test_a_river_on_the_mesh_of_its_survey(seed):
    river = River.random(seed)
    assert judged(river, river.survey.mesh())[0] < 0.05


@pytest.mark.slow
def test_a_sweep_on_the_meshes_of_the_surveys():  # STAGES
    rivers = map(River.random, range(200))
    errors, warned = np.transpose([judged(river, river.survey.mesh()) for river in rivers])
    assert np.isfinite(errors).all()
    assert np.mean(errors < 0.05) >= 0.95 and warned[errors >= 0.05].all()
    assert np.mean(warned[errors < 0.01]) < 0.05


@pytest.mark.slow
def test_a_sweep_at_two_cells_for_each_section():  # IN_A_RIVER
    errors, warned = np.transpose([judged(River.random(seed)) for seed in range(200)])
    assert np.isnan(errors).mean() < 0.02
    assert warned[errors > 0.1].all()


@pytest.mark.parametrize("seed", [2, 5])
@pytest.mark.parametrize(
    ("way", "start", "datum", "scale"), [(-1, 0, 0, 1), (1, 3e5, 900, 1), (1, 0, 0, 1 / 0.3048)]
)
def test_the_direction_the_origin_the_datum_and_the_unit_change_nothing(
    seed, way, start, datum, scale
):
    river = River.random(seed)
    sections, places = river.survey.sections, river.survey.bed.x
    points = [
        (start + way * scale * x, scale * offset, datum + scale * elevation, n / np.cbrt(scale))
        for x, section in zip(places, sections, strict=True)
        for offset, elevation, n in zip(
            section.offsets, section.elevations, [*section.n, 0.1], strict=False
        )
    ]
    there = start + way * scale * places
    banks = [(x, *scale * np.array(s.banks)) for x, s in zip(there, sections, strict=True)]
    survey = gsw.Survey(*np.transpose(points), banks=banks)
    inflow = gsw.Discharge(way * scale**3 * river.discharge)
    left, right = (inflow, gsw.NormalDepth(river.slope))[::way]
    options = {"section": survey, "left": left, "right": right, "gravity": scale * G}
    moved = gsw.SaintVenant(gsw.SplineSpace(survey.mesh()), **options)
    one, other = (
        gsw.steady_state(law, check=False) for law in (river.law(river.survey.mesh()), moved)
    )
    assert (other["eta"](there) - datum) / scale == pytest.approx(one["eta"](places), abs=1e-4)


def real(name):
    folder = DATA / name
    return gsw.Survey.from_file(folder / "sections.csv", banks=folder / "banks.csv")


def garonne(survey, cells, inflow):
    rating = gsw.Tabulated.from_file(DATA / "garonne" / "rating.csv", x="level", y="discharge")
    ends = {"left": gsw.Discharge(inflow), "right": gsw.Rating(rating)}
    return gsw.SaintVenant(splines(cells, end=survey.bed.x[-1]), section=survey, **ends)


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
@pytest.mark.parametrize("discharge", [300.0, 500.0, 1500.0, 3000.0, 5000.0])
def test_the_garonne_settles_on_every_mesh(discharge):
    survey = real("garonne")
    laws = [garonne(survey, cells, discharge) for cells in range(100, 1001, 50)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gsw.ResolutionWarning)
        levels = np.array([gsw.steady_state(law, check=False)["eta"](survey.bed.x) for law in laws])
    assert np.sqrt(np.mean((levels - levels[-1]) ** 2, axis=1)).max() < 0.1
    assert discharge != 500 or levels[:, -1] == pytest.approx(6.45, abs=0.03)


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
def test_the_flood_of_the_garonne_takes_fewer_steps_at_each_looser_tolerance():
    inflow = gsw.Tabulated.from_file(DATA / "garonne" / "boundary.csv", x="time_s", y="inflow")
    law = garonne(real("garonne"), 328, inflow)
    start, simulation = gsw.steady_state(law, check=False), gsw.Simulation(law, gsw.Rosenbrock())
    default, *looser = (
        simulation.run(start, inflow.x[-1], tolerance=tolerance, callbacks=[gsw.HighWater()])
        for tolerance in (None, 3e-3, 1e-2, 3e-2, 1e-1)
    )
    steps = [solution.steps for solution in (default, *looser)]
    assert (np.diff(steps[:-1]) < 0).all() and steps[-1] <= steps[-2]
    assert steps[1] < steps[0] / 2
    assert looser[2].high_water.level == pytest.approx(default.high_water.level, abs=0.03)


@needs_data
@pytest.mark.slow
def test_baxter_at_a_trickle():
    survey = real("baxter")
    ends = {"left": gsw.Discharge(2.0), "right": gsw.NormalDepth(1e-3)}
    x, profile = survey.bed.x, standard_step(survey, 2.0, slope=1e-3)
    coarse = gsw.SaintVenant(splines(80, start=x[0], end=x[-1]), section=survey, **ends)
    with pytest.warns(gsw.ResolutionWarning):
        assert gsw.steady_state(coarse).wet(x[0] + np.ptp(x) * X).all()
    state = gsw.steady_state(coarse.with_space(gsw.SplineSpace(survey.mesh())), check=False)
    assert profile.error(state, x) < 0.05


def test_the_mesh_of_a_part_of_a_survey_has_its_ends_and_the_same_grading():
    survey = River.random(1).survey
    whole = gsw.SplineSpace(survey.mesh())
    first, last = whole.nodes[[0, -1]]
    fork = 0.613 * first + 0.387 * last
    for ends in ((first, fork), (fork, last)):
        part = gsw.SplineSpace(survey.mesh(between=ends))
        assert part.nodes[[0, -1]].tolist() == list(ends)
        usual = np.interp(
            part.nodes[:-1] + part.widths / 2, whole.nodes[:-1] + whole.widths / 2, whole.widths
        )
        assert part.widths == pytest.approx(usual, rel=0.15)
    for ends in ((fork, first), (first, last + 1), (fork,)):
        with pytest.raises(gsw.InputError, match="between"):
            survey.mesh(between=ends)
