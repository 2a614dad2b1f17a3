"""The table of peaks, against gauges that read all the time."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import galerkin_sw as gsw
from tests.helpers import ROOT, STILL, basin, splines
from tests.water.references import G
from tests.water.rivers import surveyed
from tests.water.valleys import noisy_survey, river_in

HOURS = np.datetime64("2024-03-01T00") + np.array([0, 1, 3, 7]) * np.timedelta64(1, "h")


def flood(method, marks=None, zone="UTC", **options):
    survey = noisy_survey()
    river = river_in(survey, gsw.Tabulated(HOURS, [40, 40, 220, 40], zone=zone))
    callbacks = [marks or gsw.HighWater(), gsw.Gauges(survey.bed.x, every=30.0)]
    simulation = gsw.Simulation(river, method)
    start = gsw.steady_state(river, check=False)
    return survey, simulation.run(start, 6 * 3600, callbacks=callbacks, **options)


@pytest.mark.parametrize("method", [gsw.Rosenbrock(), gsw.RK4()], ids=str)
def test_the_table_has_the_peaks_at_the_sections(method):
    survey, solution = flood(method, gsw.HighWater(rise=0.2))
    table, gauges = solution.high_water.to_dataframe(), solution.gauges[0]
    levels = gauges["eta"]
    assert table["x (m)"].tolist() == survey.bed.x.tolist()
    assert table["peak level (m)"].to_numpy() == pytest.approx(levels.max(axis=0), abs=1e-3)
    assert abs(table["time of peak (s)"] - gauges.times[levels.argmax(axis=0)]).max() < 90
    assert table["peak discharge (m3 s-1)"].to_numpy() == pytest.approx(gauges["q"].max(0), 2e-3)
    assert table["peak velocity (m s-1)"].to_numpy() == pytest.approx(
        gauges["velocity"].max(0), 0.01
    )
    arrival = gauges.times[(levels > levels[0] + 0.2).argmax(axis=0)]
    assert abs(table["time of arrival (s)"] - arrival).max() < 35
    for side, k in (("left", 2), ("right", 6)):
        banks = np.array([section.elevations[k] for section in survey.sections])
        assert table[f"{side} freeboard (m)"].to_numpy() == pytest.approx(
            banks - levels.max(0), abs=1e-3
        )
    since = table["date of peak"] - pd.Timestamp("2024-03-01", tz="UTC")
    assert abs(since.dt.total_seconds() - table["time of peak (s)"]).max() <= 0.5


@pytest.mark.parametrize("zone", ["Europe/Paris", None])
def test_the_table_as_text_and_from_a_file(zone):
    _, solution = flood(gsw.Rosenbrock(), gsw.HighWater([3000, 50], rise=99.0), zone)
    solution.save("flood.nc")
    gsw.Solution.load("flood.nc").high_water.to_csv("peaks.csv")
    table, read = solution.high_water.to_dataframe(), pd.read_csv("peaks.csv")
    assert table["x (m)"].tolist() == [3000, 50] and list(read) == list(table)
    assert read.select_dtypes(float)["peak level (m)"].tolist() == pytest.approx(
        table["peak level (m)"]
    )
    assert (pd.to_datetime(read["date of peak"]) == table["date of peak"]).all()
    assert table["date of arrival"].isna().all()
    rows = list(csv.DictReader(Path("peaks.csv").read_text().splitlines()))
    assert rows[0]["date of arrival"] == rows[0]["time of arrival (s)"] == ""
    assert float(rows[0]["bed (m)"]) < 0  # with no quote in front


@pytest.mark.slow
def test_a_resumed_run_has_the_same_table():
    def stop(state):
        if state.time > 9000:
            raise KeyboardInterrupt

    _, whole = flood(gsw.Rosenbrock())
    river = river_in(noisy_survey(), gsw.Tabulated(HOURS, [40, 40, 220, 40], zone="UTC"))
    simulation = gsw.Simulation(river, gsw.Rosenbrock())
    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run(whole[0], 6 * 3600, callbacks=[gsw.HighWater(), stop])
    caught.value.solution.save("cut.nc")
    resumed = simulation.resume(gsw.Solution.load("cut.nc"))
    pd.testing.assert_frame_equal(
        resumed.high_water.to_dataframe(), whole.high_water.to_dataframe()
    )


@pytest.mark.parametrize("way", [1, -1])
def test_a_dam_break_arrives_as_ritter_says(way):  # ARRIVAL
    channel = gsw.SaintVenant(splines(400, 3, -100, 100))
    marks = gsw.HighWater(way * np.array([0.0, 20.0, 40.0, 95.0]))
    initial = {"eta": lambda x: 4.0 * (way * x < 0), "q": 0}
    gsw.Simulation(channel, gsw.RK4()).run(initial, 6.0, callbacks=[marks])
    table = marks.to_dataframe()
    c = np.sqrt(4 * G)
    assert table["time of arrival (s)"][1:3].tolist() == pytest.approx(
        [20 / (1.7 * c), 40 / (1.7 * c)], rel=0.1
    )
    assert table["peak velocity (m s-1)"][1:3].tolist() == pytest.approx([1.8 * c] * 2, rel=0.06)
    assert table["peak discharge (m2 s-1)"][1] * way > 0
    assert table.iloc[3, 2:].isna().all()


def test_marks_with_no_table_say_so():
    marks = gsw.HighWater()
    basin().run(STILL, 0.1, callbacks=[marks])
    old = gsw.Solution.load(ROOT / "tests" / "data" / "version2_river.nc").high_water
    for each in (gsw.HighWater(), marks, old):
        with pytest.raises(gsw.InputError, match="table of peaks"):
            each.to_dataframe()


def test_the_warning_of_overtopping_names_all_stretches():
    tops = [9, 2.2, 2.2, 9, 9, 2.6, 9, 9]
    places = 500.0 * np.arange(8)
    boxes = [
        [(side, level - x / 1e3) for side, level in ((-5, top), (-5, 0), (5, 0), (5, top))]
        for x, top in zip(places, tops, strict=True)
    ]
    river = river_in(surveyed(places, boxes, n=0.03), gsw.Tabulated([0, 2e4, 4e4], [10, 50, 10]))
    with pytest.warns(gsw.GalerkinWarning, match=re.escape(": 500 to 1000, 2500.")) as told:
        gsw.Simulation(river, gsw.Rosenbrock()).run(gsw.steady_state(river), 4e4)
    assert len(told) == 1


@pytest.mark.slow
def test_a_table_of_two_floods_says_so():
    marks = gsw.HighWater()
    for _ in range(2):
        flood(gsw.Rosenbrock(), marks)
    with pytest.warns(gsw.GalerkinWarning, match="mixes them"):
        marks.to_dataframe()
    for name in ("level", "time", "run_up"):
        with pytest.warns(gsw.GalerkinWarning, match="mixes them"):
            getattr(marks, name)
