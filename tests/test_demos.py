from pathlib import Path

import basin
import dam_break
import elements
import energy
import extending
import flume
import integrators
import paper_tables
import pytest
import scheme
import tsunami

from tests.helpers import FLUME, needs_flume


@pytest.fixture
def picture(request):
    yield
    assert Path(request.node.name.removeprefix("test_") + ".png").stat().st_size > 10_000


def test_basin(picture):
    drift = basin.main()
    assert drift["mass"] < 1e-14 and drift["energy"] < 1e-5


def test_paper_tables(capsys):
    paper_tables.main("3a")
    assert "110 eta   E_star    2.5095e-08  2.5095e-08" in capsys.readouterr().out


def test_integrators(picture):
    assert list(integrators.main().values()) == pytest.approx([2, 3, 4, 4, 8], abs=0.2)


def test_elements(picture):
    rates = elements.main((24, 48))
    assert rates["uniform", "SplineSpace 3"] == pytest.approx(4, abs=0.2)
    assert rates["alternating", "SplineSpace 3"] == pytest.approx(3, abs=0.2)


def test_energy(picture):
    drift = energy.main(steps=500)
    assert drift["conserving, relaxed"] < 1e-13 < 1e-8 < drift["the paper's scheme"]


def test_extending(picture):
    assert extending.main() == pytest.approx((4, 4), abs=0.1)


def test_dam_break(picture):
    assert dam_break.main() < 3e-3


def test_flume(picture):
    assert flume.main(cells=100)[5][0] == pytest.approx(flume.HEIGHT, rel=0.1)


@needs_flume
def test_the_flume_against_its_gauges():
    for _, peak, rms in flume.main(FLUME).values():
        assert abs(peak) < 0.10 and rms < 0.14


def test_tsunami(picture):
    assert tsunami.main() == pytest.approx(1, abs=0.05)


def test_scheme():
    assert scheme.main() < 1e-14
