"""Dikes, reefs and weirs on meshes that do not fit them."""

import warnings

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import run_channel, splines
from tests.water.references import G, standard_step
from tests.water.surveys import Barrier, Reach

REEF = gsw.Tabulated([0, 20e3, 24e3, 26e3, 30e3, 50e3], [-2000, -2000, -10, -10, -2000, -2000])
DIKE = gsw.Tabulated([0, 92, 101, 105, 114, 200], [0, 0, 3, 3, 0, 0])
WEIR = gsw.Tabulated([0, 8, 9, 11, 12, 20], [0, 0, 1, 1, 0, 0])
PLATE = gsw.Tabulated([0, 49, 49.2, 50.8, 51, 100], [0, 0, 0.8, 0.8, 0, 0])


def mound(x):
    return 3 * np.exp(-(((x - 100) / 15) ** 2))


def tsunami(x):
    return 0.5 * np.exp(-(((x - 10e3) / 4e3) ** 2))


def past_the_reef(cells, **options):
    solution = run_channel(splines(cells, end=50e3), {"eta": tsunami, "q": 0}, 600, REEF, **options)
    return 25e3 * solution.final["eta"](np.linspace(25e3, 50e3, 2001)).mean()


def overflow(bed, cells, head, **options):
    """Return the mean discharge that comes in, once the water falls freely over a crest of 3 m."""
    initial = {"eta": lambda x: np.where(x < 101, 3 + head, 0), "q": 0}
    ends = {"left": gsw.Level(3 + head), "right": gsw.Level(-1)}
    solution = run_channel(
        splines(cells, end=200), initial, 1500, bed, save_at=[1200], **ends, **options
    )
    return np.diff(solution.volume_balance().left)[-1] / 300


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize("cells", [23, 100, 207])
def test_no_coefficient_stands_above_a_sharp_crest_or_below_its_foot(cells, degree):
    levels = gsw.SaintVenant(splines(cells, degree, end=50e3), REEF).bed.coefficients
    assert levels.min() > -2000 - 1e-6 and levels.max() < -10 + 1e-6


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_a_bed_that_is_resolved_keeps_its_order(degree):
    def bed(x):
        return np.sin(7 * x) + np.exp(-30 * (x - 0.4) ** 2)

    coarse, fine = (
        gsw.error_norm(gsw.SaintVenant(splines(n, degree), bed).bed, bed) for n in (64, 128)
    )
    assert np.log2(coarse / fine) > degree + 0.9


@pytest.mark.parametrize("cells", [100, 150, 200, 207])
def test_a_sunken_reef_passes_its_volume(cells):
    assert past_the_reef(cells) == pytest.approx(1093, rel=0.15)


@pytest.mark.parametrize("cells", [100, 150])
def test_no_wave_grows_where_finite_volumes_meet_the_edge_of_a_reef(cells):
    # A lagoon far below the sea makes the reef count as exposed, so that it is marked.
    bed = gsw.Tabulated([*REEF.x, 54e3, 56e3, 60e3], [*REEF.y, 100, 100, -100])
    initial = {"eta": lambda x: np.where(x < 55e3, tsunami(x), -50), "q": 0}
    final = run_channel(splines(cells * 6 // 5, end=60e3), initial, 1200, bed).final
    assert np.abs(final["eta"](np.linspace(0, 50e3, 500))).max() < 0.6


@pytest.mark.parametrize(("head", "q"), [(0.3, 0.257), (0.03, 0.0044)])
@pytest.mark.slow
def test_a_dike_passes_its_overflow(head, q):
    assert standard_step(DIKE, q, 0.02, -1)[1][0] == pytest.approx(3 + head, abs=0.04 * head)
    assert overflow(DIKE, 200, head, friction=gsw.Manning(0.02)) == pytest.approx(q, rel=0.1)


@pytest.mark.parametrize("head", [0.3, 0.03])
@pytest.mark.slow
def test_a_smooth_crest_is_no_dam_though_its_coefficients_overshoot(head):
    assert gsw.SaintVenant(splines(100, end=200), mound).bed.coefficients.max() > 3.015
    assert overflow(mound, 100, head) == pytest.approx(np.sqrt(G * (head / 1.5) ** 3), rel=0.15)


@pytest.mark.parametrize("level", [2.99, 3.005, 3.05])
def test_still_water_stays_still_about_such_a_crest(level):
    final = run_channel(splines(100, end=200), {"eta": level, "q": 0}, 20, mound).final
    assert np.abs(final["q"].coefficients).max() < 1e-12


@pytest.mark.parametrize(("cells", "degree"), [(100, 3), (37, 1), (64, 2), (23, 5)])
@pytest.mark.slow
def test_a_dike_keeps_a_lower_tide_out_of_a_polder(cells, degree):
    bed = gsw.Tabulated([0, 492, 501, 505, 514, 1000], DIKE.y)
    tide = gsw.Level(gsw.Tabulated([0, 3000, 3600], [1, 2.7, 2.7]))
    initial = {"eta": lambda x: np.where(x < 490, 1.0, 0.0), "q": 0}
    final = run_channel(
        splines(cells, degree, end=1000), initial, 3600, bed, left=tide, friction=gsw.Manning(0.02)
    ).final
    assert final["eta"](200) == pytest.approx(2.7, abs=0.1)
    assert not final.wet(np.linspace(650, 1000, 50)).any()


@pytest.mark.parametrize("cells", [21, 50])
@pytest.mark.parametrize("bed", [DIKE, mound])
@pytest.mark.slow
def test_a_pond_drains_to_its_sill(bed, cells):
    initial = {"eta": lambda x: np.where(x < 101, 3.3, 0), "q": 0}
    final = run_channel(splines(cells, end=200), initial, 4000, bed, right=gsw.Level(-1)).final
    assert final["eta"](np.linspace(0, 60, 50)).mean() == pytest.approx(3, abs=0.005)


@pytest.mark.parametrize(
    ("cells", "error"), [(40, 0.015), (80, 0.008), pytest.param(240, 0.004, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_the_head_above_a_weir_converges(cells, error):
    options = {"left": gsw.Discharge(1), "right": gsw.Level(0.9), "friction": gsw.Manning(0.015)}
    final = run_channel(splines(cells, end=20), {"eta": 0.9, "q": 1}, 200, WEIR, **options).final
    x, levels = standard_step(WEIR, 1, 0.015, 0.9)
    assert final["eta"](4) == pytest.approx(np.interp(4, x, levels), rel=error)
    true = 1 / np.sqrt(G * (levels - WEIR(x)) ** 3)
    assert final.froude(x).max() < 1.2 * true.max()


def over_a_plate(space, level):
    ends = {"left": gsw.Discharge(0.3), "right": gsw.Level(level)}
    solution = run_channel(space, {"eta": level, "q": 0.3}, 1000, PLATE, **ends)
    return solution.final["eta"](20) - standard_step(PLATE, 0.3, 0, level)[1][0]


@pytest.mark.parametrize("level", [1, 3])
def test_a_crest_within_one_cell_passes_critical_flow_with_no_warning(level):
    assert abs(over_a_plate(splines(25, end=100), level)) < 0.01


def test_a_space_without_sills_warns_where_it_loses_such_a_control():
    space = gsw.HermiteSpace(gsw.uniform_mesh(12, 0, 100))
    with pytest.warns(gsw.ResolutionWarning, match="loses a crest of the bed at x = (49|50)"):
        assert over_a_plate(space, 1) < -0.1
    assert abs(over_a_plate(space, 3)) < 0.01


def test_a_crest_whose_friction_the_mesh_loses_gets_a_warning():
    with pytest.warns(gsw.ResolutionWarning, match="loses a crest of the bed at x = 10[15]"):
        assert overflow(DIKE, 20, 0.03, friction=gsw.Manning(0.02)) > 1.5 * 0.0044


def test_a_reef_whose_inertia_the_mesh_loses_gets_a_warning():
    with pytest.warns(gsw.ResolutionWarning, match="loses a crest of the bed at x = 2[46]000"):
        assert past_the_reef(60) > 1.3 * 1093


def test_land_stays_dry_when_a_state_goes_on_over_another_bed():
    space, initial = splines(50, end=200), {"eta": lambda x: np.where(x < 100, 1.0, 0.0), "q": 0}
    before = run_channel(space, initial, 1, DIKE).final
    after = run_channel(space, before, 10, gsw.Tabulated(DIKE.x, DIKE.y - [0, 0, 1, 1, 0, 0])).final
    assert after.wet([50, 108, 150]).tolist() == [True, False, False]


@pytest.mark.slow
def test_a_sweep_of_dikes_sills_and_reefs():
    errors, warned = np.zeros((2, 30))
    for seed in range(30):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            errors[seed] = abs(Barrier.random(seed).error())
        warned[seed] = len(caught)
    assert np.median(errors) < 0.07 and errors[warned == 0].max() < 0.2
    assert (errors[warned > 0] > 0.15).all()


def levee(crest, top, side):
    corners = crest + np.array([-top / 2 - side, -top / 2, top / 2, top / 2 + side])
    return gsw.Tabulated([0, *corners, 1000], [0, 0, 2, 2, 0, 0])


@pytest.mark.parametrize(("crest", "top", "side"), [(500, 0.4, 0.01), (503, 2, 3), (517, 2, 3)])
def test_a_lake_that_starts_against_a_levee_within_one_cell_stays_as_it_is(crest, top, side):
    initial = {"eta": lambda x: np.where(x < crest, 1.9, -1), "q": 0}
    final = run_channel(splines(50, end=1000), initial, 100, levee(crest, top, side)).final
    assert final["eta"](200) == pytest.approx(1.9, abs=1e-12) and not final.wet(600)


def test_a_current_that_runs_into_such_a_levee_is_stopped():
    initial = {
        "eta": lambda x: np.where(x < 500, 1.5, -1),
        "q": lambda x: 0.3 * (abs(x - 480) < 20),
    }
    options = {"left": gsw.Open()}
    final = run_channel(
        splines(50, end=1000), initial, 1500, levee(500, 0.4, 0.01), **options
    ).final
    assert np.abs(final["q"].coefficients).max() < 1e-3


@pytest.mark.parametrize("cells", [50, 60, 70])
def test_a_reef_about_a_cell_long_passes_its_volume(cells):
    def wave(x):
        return 0.2 * np.exp(-(((x - 250) / 60) ** 2))

    bed = gsw.Tabulated([0, 489.7, 491.7, 511.7, 513.7, 1000], [-5, -5, -0.3, -0.3, -5, -5])
    initial = {"eta": wave, "q": lambda x: 7 * wave(x)}
    final = run_channel(splines(cells, end=1000), initial, 70, bed).final
    # That is the volume on 3,000 cells.
    assert 460 * final["eta"](np.linspace(540, 1000, 2000)).mean() == pytest.approx(11.9, rel=0.15)


@pytest.mark.parametrize("level", [-0.8, -0.3, 1.2])
def test_still_water_over_lost_crests_gets_no_warning(level):
    x = np.linspace(0, 200, 41)
    bed = gsw.Tabulated(x, -0.01 * x + np.random.default_rng(3).normal(0, 0.35, 41))
    final = run_channel(splines(20, end=200), {"eta": level, "q": 0}, 20, bed).final
    assert np.abs(final["q"].coefficients).max() < 1e-12


@pytest.mark.parametrize("seeds", [range(10), pytest.param(range(10, 300), marks=pytest.mark.slow)])
@pytest.mark.slow
def test_still_water_stays_still_at_any_level_over_smooth_and_surveyed_hills(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        space = splines(int(rng.integers(8, 60)), int(rng.integers(1, 6)))
        k = rng.uniform(6, 25)
        survey = gsw.Tabulated(np.linspace(0, 1, 9), [-1, *rng.uniform(-1, 1, 8)])
        bed = (lambda x, k=k: np.sin(k * x)) if seed % 2 else survey
        final = run_channel(space, {"eta": rng.uniform(-0.3, 0.9), "q": 0}, 0.05, bed).final
        assert np.abs(final["q"].coefficients).max() < 1e-11, seed


def test_a_bed_that_is_held_back_is_fitted_again():  # SWEEPS
    bed = Reach.random(1).bed
    x = np.linspace(0, bed.x[-1], 2000)
    fitted = gsw.SaintVenant(splines(48, end=bed.x[-1]), bed).bed
    assert np.std(fitted(x) - bed(x)) < 0.03
