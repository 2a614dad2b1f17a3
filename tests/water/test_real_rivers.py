"""The Garonne and Baxter, against the levels of MASCARET and HEC-RAS."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import DATA, needs_data, splines
from tests.water.valleys import Debord, river_in, settle


def against_the_reference(kind, river, column, discharge, cells):
    folder = DATA / river
    survey = kind.from_file(folder / "sections.csv", banks=folder / "banks.csv")
    levels = gsw.Tabulated.from_file(folder / "reference.csv", x="chainage", y=column)
    ends = {"left": gsw.Discharge(discharge), "right": gsw.Level(levels.y[-1])}
    channel = gsw.SaintVenant(splines(cells, end=survey.bed.x[-1]), section=survey, **ends)
    errors = settle(channel, {"eta": levels, "q": discharge}, 5e5)["eta"](levels.x) - levels.y
    return np.sqrt(np.mean(errors**2)), np.abs(errors).max()


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
@pytest.mark.parametrize(
    ("kind", "discharge", "limits"),
    [
        (gsw.Survey, 500, (0.03, 0.08)),
        (gsw.Survey, 1000, (0.03, 0.08)),
        (Debord, 3000, (0.14, 0.26)),
        (Debord, 5000, (0.14, 0.24)),
    ],
)
def test_the_garonne_against_mascaret(kind, discharge, limits):
    errors = against_the_reference(kind, "garonne", f"level_q{discharge}", discharge, 164)
    assert np.less(errors, limits).all()


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
def test_baxter_against_hec_ras():
    # A standard step without HEC-RAS's local losses is 0.14 m rms and 0.20 m at most too low.
    errors = against_the_reference(gsw.Survey, "baxter", "level_q906.139", 906.139, 80)
    assert np.less(errors, (0.18, 0.24)).all()


@needs_data
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
@pytest.mark.parametrize("spacing", [None, 20.0])
def test_baxter_with_its_losses(spacing):
    folder = DATA / "baxter"
    survey = gsw.Survey.from_file(
        folder / "sections.csv", banks=folder / "banks.csv", losses=(0.1, 0.3)
    )
    levels = gsw.Tabulated.from_file(folder / "reference.csv", x="chainage", y="level_q906.139")
    ends = {"left": gsw.Discharge(906.139), "right": gsw.Level(levels.y[-1])}
    river = gsw.SaintVenant(gsw.SplineSpace(survey.mesh(spacing)), section=survey, **ends)
    state = gsw.steady_state(river, check=False)
    assert state["eta"](levels.x) == pytest.approx(levels.y, abs=0.06)


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
def test_an_outfall_mixes_into_the_garonne():
    folder = DATA / "garonne"
    survey = gsw.Survey.from_file(folder / "sections.csv", banks=folder / "banks.csv")
    rating = gsw.Rating(gsw.Tabulated.from_file(folder / "rating.csv", x="level", y="discharge"))
    outfall = gsw.Inflow(100.0, at=15e3, carries={"dye": 10.0})
    dye = gsw.Tracer("dye", 20.0, left=1.0)
    river = river_in(survey, 1800.0, rating, parts=[outfall], tracers=[dye])
    state = gsw.steady_state(river, check=False)
    assert state["dye"]([1e4, 4e4]) == pytest.approx([1, 28 / 19], rel=1e-3)
