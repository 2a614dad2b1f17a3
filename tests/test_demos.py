from pathlib import Path

import backwater
import basin
import beach
import calibration
import collision
import dam_break
import dingemans
import elements
import energy
import extending
import flume
import integrators
import kdv
import mixed
import numpy as np
import paper_tables
import polder
import pytest
import river
import scheme
import synolakis
import tsunami
import valley
import weir
from PIL import Image

import galerkin_sw as gsw
from tests.helpers import DINGEMANS, FLUME, needs_data
from tests.water.references import standard_step


@pytest.fixture
def picture(request):
    yield
    with Image.open(request.node.name.removeprefix("test_") + ".png") as saved:
        assert saved.width >= 1600


def test_basin(picture):
    drift = basin.main()
    assert drift["mass"] < 1e-14 and drift["energy"] < 1e-5


@pytest.mark.slow
def test_paper_tables(picture):
    paper_tables.main()


def test_one_of_the_papers_tables(capsys):
    paper_tables.main("3a")
    assert "110 eta   E_star    2.5095e-08  2.5095e-08" in capsys.readouterr().out


@pytest.mark.slow
def test_integrators(picture):
    assert list(integrators.main().values()) == pytest.approx([2, 3, 4, 4, 8], abs=0.2)


@pytest.mark.slow
def test_elements(picture):
    rates = elements.main((24, 48))
    assert rates["uniform", "SplineSpace 3"] == pytest.approx(4, abs=0.2)
    assert rates["alternating", "SplineSpace 3"] == pytest.approx(3, abs=0.2)


@pytest.mark.slow
def test_energy(picture):
    drift = energy.main(steps=500)
    assert drift["conserving, relaxed"] < 1e-13 < 1e-8 < drift["the paper's scheme"]


@pytest.mark.slow
def test_kdv(picture):
    (explicit, _), (implicit, drift) = kdv.main().values()
    assert max(explicit, implicit) < 2e-4 and drift < 1e-12


@pytest.mark.slow
def test_valley(picture):
    solution = valley.main(*valley.write_survey())
    balance = solution.volume_balance()
    assert balance.left[-1] == pytest.approx(3600 * (80 * 24 + 520 * 7))
    assert abs(balance.error[-1]) < 1e-6 and solution.gauges[0]["q"][:, -1].max() < 500


def test_extending(picture):
    assert extending.main() == pytest.approx((4, 4), abs=0.1)


@pytest.mark.slow
def test_dam_break(picture):
    assert dam_break.main() < 3e-3


@pytest.mark.slow
def test_flume(picture):
    assert flume.main(cells=100)[5][0] == pytest.approx(flume.HEIGHT, rel=0.1)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("path", [FLUME, FLUME.parent], ids=["file", "folder"])
def test_the_flume_against_its_gauges(path):
    for _, peak, rms in flume.main(path).values():
        assert abs(peak) < 0.10 and rms < 0.14


@pytest.mark.slow
def test_tsunami(picture):
    against_greens_law, run_up = tsunami.main()
    assert against_greens_law == pytest.approx(1, abs=0.05) and run_up > 1  # twice the wave


@pytest.mark.slow
def test_river(picture):
    assert river.main(cells=40) == pytest.approx(1, abs=1e-3)


def test_beach(picture):
    assert beach.main(frames=5) == pytest.approx(0.091, rel=0.03)


@pytest.mark.slow
def test_weir(picture):
    assert weir.main(cells=160) == pytest.approx(1, abs=0.04)


@pytest.mark.slow
def test_collision(picture):
    assert collision.main() == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_dingemans(picture):
    heights = dingemans.main(cells=150)["with dispersion"]
    assert heights[0] == pytest.approx(2 * dingemans.AMPLITUDE, rel=0.1)


@needs_data
@pytest.mark.slow
def test_the_bar_against_its_gauges():
    errors = dingemans.main(DINGEMANS.parent)
    assert (errors["with dispersion"] < [0.05, 0.05, 0.05, 0.16, 0.16, 0.16]).all()
    assert (errors["without dispersion"][2:] > 0.25).all()


def test_the_exact_wave_has_the_run_up_of_the_benchmark():
    wave = beach.HEIGHT, beach.COTANGENT, beach.CREST
    x, eta = synolakis.surface(55.0, *wave)
    assert eta[0] == pytest.approx(0.091, rel=0.005) and eta[0] == pytest.approx(beach.bed(x[0]))
    x, eta = synolakis.surface(0.0, *wave)
    assert eta == pytest.approx(beach.wave(x), abs=0.01 * beach.HEIGHT)


def test_the_exact_flow_over_a_weir_is_that_of_the_standard_step():
    bed = gsw.Tabulated([0, 8, 9, 11, 12, 20], [0, 0, 1, 1, 0, 0])
    x, level = standard_step(bed, 1.0, 0.015, 0.9, points=1001)
    depth = backwater.over_a_weir(x, bed, 1.0, 0.015, brink=11.0, tailwater=0.9)
    assert np.abs(bed(x) + depth - level).mean() < 1e-3


def test_scheme():
    assert scheme.main() < 1e-14


def test_polder(picture):
    flood = polder.main()
    balance = flood.volume_balance()
    assert abs(balance.error).max() < 1e-12 * balance.left[-1]
    above, below = flood.gauges[0]["q"].max(axis=0)
    assert below < 0.85 * above and flood.final["polder"].level > 4


@pytest.mark.slow
def test_mixed(picture):
    study = mixed.main()
    assert [study.rates("u", norm)[-1] for norm in ("L2", "H1")] == pytest.approx([4, 3], abs=0.1)
    assert Path("mixed.tex").read_text() == study.to_latex(style="journal")


@pytest.mark.slow
def test_calibration(picture):
    assert calibration.main(None, members=12) == pytest.approx([0.028, 0.040, 0.033], rel=0.05)
