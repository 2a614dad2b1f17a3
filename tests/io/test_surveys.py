"""A survey as people save it."""

from pathlib import Path

import numpy as np
import pytest

import galerkin_sw as gsw

ROWS = [(0, -9.5, 5, 0.05), (0, -4, 1.25, 0.03), (0, 4, 1.25, 0.03), (0, 4, 5, 0.03)]
ROWS += [(1500, -8, 4, 0.03), (1500, 0, 0.5, 0.03), (1500, 8, 4.5, 0.03)]
LINES = [",".join(map(str, row)) for row in ROWS]
HEADER = "chainage,offset,elevation,n"


def read(*lines):
    Path("survey.csv").write_text("\n".join(lines), encoding="utf-8")
    return gsw.Survey.from_file("survey.csv")


def once(line, k):
    return line if k in (0, 4) else line[line.index(",") :]


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *LINES],
        LINES,
        [HEADER, "m,m,m,-", *LINES],
        ["A river", "Chainage (m),Offset (m),Elevation (m),n", *LINES[4:], "", *LINES[:4]],
        [HEADER, *LINES[:3], "0,4,5,", *LINES[4:6], "1500,8,4.5,"],
        [HEADER, *map(once, LINES, range(7))],
        [HEADER, *LINES[:2], *LINES[1:]],
        [line.replace(",", ";").replace(".", ",") for line in (HEADER, *LINES)],
        [",".join(line.split(",")[::-1]) for line in (HEADER, *LINES)],
        ["chainage,offset,z,Manning's n", *LINES],
    ],
    ids=[
        "plain",
        "bare",
        "units",
        "any order",
        "no last n",
        "once",
        "repeated",
        "commas",
        "columns",
        "other names",
    ],
)
def test_the_same_survey_in_many_forms(lines):
    survey = read(*lines)
    assert survey.has_roughness and survey.bed(750.0) == 0.875
    assert survey.sections[0].offsets.tolist() == [-9.5, -4, 4, 4]
    assert survey.sections[0].n.tolist() == [0.05, 0.03, 0.03]
    assert survey.width(np.array([0.0, 1500.0]), 1.875) == pytest.approx([10.75, 15 / 3.5 + 3.75])


def test_n_may_be_left_out():
    assert not read(*(line.rpartition(",")[0] for line in (HEADER, *LINES))).has_roughness


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER, *LINES[:6]], "chainage 1500 needs three points"),
        ([HEADER, *LINES[:4]], "two sections"),
        ([HEADER, "0,-12,6,33", *LINES], "Strickler"),
        (
            [HEADER, *LINES[:6], "1500,-1,2,0.03", LINES[6]],
            "1500 turns back from the offset 0 to -1",
        ),
        ([HEADER, *LINES[:6], "1500,8,,0.03"], "line 8"),
        ([HEADER, *LINES[:5], "1500,0,-9999,0.03", LINES[6]], "line 7"),
        (["station,y,z,n", *LINES], "must have the columns chainage, offset, elevation"),
        ([f"{k},{line}" for k, line in enumerate(LINES)], "give it a header"),
    ],
)
def test_a_bad_survey_is_refused_with_its_place(lines, message):
    with pytest.raises(gsw.InputError, match=message):
        read(*lines)


def test_places_that_look_like_markers_are_read():
    shape = (-99, 5), (-20, 0), (10, 0), (80, 5)
    rows = [f"{x},{offset},{level}" for x in (0, 480, 999) for offset, level in shape]
    Path("marked.csv").write_text("\n".join(rows))
    last = gsw.Survey.from_file("marked.csv").sections[-1]
    assert (last.chainage, last.offsets[0]) == (999, -99)


@pytest.mark.parametrize(
    "name", ["Manning n", "Mannings", "n_manning", "roughness", "Manning’s n (-)"]
)
def test_other_names_of_n(name):
    survey = read(f"chainage,offset,elevation,{name}", *LINES)
    assert survey.sections[0].n.tolist() == [0.05, 0.03, 0.03]


@pytest.mark.slow
def test_a_friction_takes_the_place_of_an_n_that_was_once_left_out():
    def level(survey):
        ends = {"left": gsw.Discharge(5.0), "right": gsw.Level(2.0)}
        space = gsw.SplineSpace(survey.mesh())
        river = gsw.SaintVenant(space, section=survey, friction=gsw.Manning(0.02), **ends)
        return gsw.steady_state(river, check=False)["eta"](0)

    expected = level(read(*(line.rpartition(",")[0] for line in (HEADER, *LINES))))
    with pytest.warns(gsw.GalerkinWarning, match="takes its place"):
        assert level(read("chainage,offset,elevation,roughness", *LINES)) == expected
    with pytest.raises(gsw.InputError, match="leave out friction"):
        level(read(HEADER, *LINES))


@pytest.mark.parametrize(
    ("header", "more", "message"),
    [
        ("chainage,offset,elevation,Rauheit", "", "'Rauheit'.*no roughness"),
        ("chainage,offset,elevation,n,remark", ",grass", "'remark'"),
        ("chainage,offset,elevation,k,roughness", ",33", "'k', 'roughness'.*no roughness"),
        ("chainage,offset,elevation,Manning low,Manning high", ",0.1", "'Manning high'"),
        ("chainage (km),offset,elevation [ft],n", "", r"\(km\)', 'elevation.*metres"),
    ],
)
def test_what_is_not_read_is_named(header, more, message):
    with pytest.warns(gsw.GalerkinWarning, match=message):
        read(header, *(line + more for line in LINES))


@pytest.mark.parametrize("datum", [0.0, 150.0])
def test_banks_that_cannot_be_meant_are_refused(datum):
    points = np.transpose(ROWS)[:3] + np.array([[0], [0], [datum]])
    for banks, message in (
        ([(0, 5 + datum, 5 + datum), (1500, 4 + datum, 4.5 + datum)], "elevations"),
        ([(0, 2 + datum, 3 + datum)], "elevations"),
        ([(0, -4, 4), (0, -9, 4)], "two rows of banks at chainage 0"),
        ([(0, -20, -15)], "leaves no channel"),
    ):
        with pytest.raises(gsw.InputError, match=message):
            gsw.Survey(*points, banks=banks)
    assert gsw.Survey(*points, banks=[(0, -9, 4)] * 2).sections[0].banks == (-9, 4)


@pytest.mark.parametrize("again", [LINES[:4], LINES[3::-1]], ids=["again", "on the way back"])
def test_two_sections_at_one_chainage_are_named(again):
    with pytest.raises(gsw.InputError, match="two sections at chainage 0"):
        read(HEADER, *LINES, *again)


@pytest.mark.parametrize("units", ["ft,ft,ft,-", "[km],[m],[m],[-]"])
def test_a_row_of_other_units_is_told(units):
    with pytest.warns(gsw.GalerkinWarning, match="read in metres"):
        read(HEADER, units, *LINES)


@pytest.mark.parametrize("name", ["roughness (ks mm)", "Roughness [m]"])
def test_a_roughness_that_is_a_length_is_no_n(name):
    with pytest.warns(gsw.GalerkinWarning, match="no roughness"):
        assert not read(f"chainage,offset,elevation,{name}", *LINES).has_roughness
