from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import galerkin_sw as gsw
from tests.helpers import run_channel, splines

X, Y = [0, 1800, 47 * 3600], [0.3, -0.25, 1.5]
TIMES = [datetime(2024, 2, 28, 13), datetime(2024, 2, 28, 13, 30), datetime(2024, 3, 1, 12)]


def read(text, *columns, **options):
    Path("gauge.txt").write_text(text)
    return gsw.Tabulated.from_file("gauge.txt", *columns, **options)


def rows(form):
    return "".join(
        f"{time:{form}}".replace("Y", str(y)) + "\n" for time, y in zip(TIMES, Y, strict=True)
    )


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    ("names", "form"),
    [
        ("time,level", "%Y-%m-%d %H:%M:%S,Y"),
        ("time, level", "%Y-%m-%dT%H:%M:%S.000, Y"),
        ("time;level", "%d.%m.%Y %H:%M;Y"),
        ("time\tlevel", "%m/%d/%Y %I:%M %p\tY"),
        ("date,time,level", "%d/%m/%Y,%H:%M,Y"),
        ("time,date,level", "%H:%M,%Y/%m/%d,Y"),
        ("date time level", "%Y-%m-%d %H:%M Y"),
        ("time level", "%Y-%m-%d %H:%M Y"),
        ("date time level", "%d %b %Y %I:%M:%S %p Y"),
        ("time,level", '"%b %d, %Y %H:%M",Y'),
        ("time,level", "%Y%m%d%H%M,Y"),
        ("time,level", "%Y%m%dT%H%M%S,Y"),
    ],
)
def test_every_form_gives_the_same_seconds(names, form, header):
    text = f"Gauge 7\n{names}\n" * header + rows(form)
    for columns in [(), ("time", "level")][: 1 + header]:
        record = read(text, *columns)
        assert (record.x.tolist(), record.y.tolist(), record.origin) == (X, Y, TIMES[0])


def test_the_files_of_noaa():
    text = "Date Time, Water Level, Sigma, O or I (for verified), F, R, L, Quality \n"
    record = read(text + rows("%Y-%m-%d %H:%M,Y,0.004,0,0,0,0,v"), x="Date Time", y="Water Level")
    assert (record.x.tolist(), record.y.tolist()) == (X, Y)
    text = '"Date","Time (GMT)","Predicted (m)","Preliminary (m)","Verified (m)"\n'
    for x in ("Date", ("Date", "Time")):
        record = read(text + rows('"%Y/%m/%d","%H:%M","0.1","-","Y"'), x, "Verified")
        assert (record.x.tolist(), record.y.tolist()) == (X, Y)


def test_a_file_of_usgs_across_a_change_of_the_clocks():
    text = (
        "# Data for the following site\n#    USGS 01646500 POTOMAC RIVER\n#\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t69928_00060\t69928_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t01646500\t2023-11-05 01:30\tEDT\t1370\tA\n"
        "USGS\t01646500\t2023-11-05 01:00\tEST\t1380\tA\n"
        "USGS\t01646500\t2023-11-05 01:30\tEST\t1390\tA\n"
    )
    record = read(text, "datetime", "69928_00060")
    assert (record.x.tolist(), record.y.tolist()) == ([0, 1800, 3600], [1370, 1380, 1390])
    assert record.origin == datetime(2023, 11, 5, 5, 30, tzinfo=UTC)


def test_zones_and_origins():
    text = "2024-03-31T01:30+01:00,1\n2024-03-31T03:30+02:00,2\n2024-03-31T02:30Z,3\n"
    assert read(text, origin="2024-03-31T00:00Z").x.tolist() == [1800, 5400, 9000]
    local = "2024-10-27 02:30,1\n2024-10-27 02:00,2\n2024-10-27 03:00,3\n2024-10-27 24:00,4\n"
    assert read(local, zone="Europe/Paris").x.tolist() == [0, 1800, 5400, 81000]
    with pytest.raises(gsw.InputError, match=r"line 2: .*zone="):
        read(local)
    with pytest.raises(gsw.InputError, match="zone="):
        read(text, origin="2024-03-31")


def test_an_order_of_day_and_month_that_is_open_must_be_given():
    text = "01/02/2024 00:00,1\n01/03/2024 00:00,2\n"
    with pytest.raises(gsw.InputError, match=r"line 1: .*dayfirst="):
        read(text)
    assert [read(text, dayfirst=first).x[1] / 86400 for first in (True, False)] == [29, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2024-02-28,1\n2024-02-30,2\n", "line 2: .*no date"),
        ("t,z\n2024-02-2O,1\n2024-02-27,2\n2024-02-28,2\n", "line 2: .*not a date"),
        ("2024-02-27,1\n,2\n2024-02-29,2\n", "line 2: .*missing"),
        ("2024-02-27 00:00,\n2024-02-28 00:00,2\n2024-02-29 00:00,2\n", "line 1: .*missing"),
        ("2024-02-27 00:00Z,1\n2024-02-28 00:00,2\n", "line 2: .*zone"),
        ("13/02/2024,1\n02/14/2024,2\n", "line 2: .*no date"),
        ("24/03/01,1\n24/03/02,2\n", "dayfirst"),
        ("00:30,1\n01:00,2\n", "line 1: .*no date"),
        ("2024-02-27,1.4\n2024-02-28,99.00\n2024-02-29,1.3\n", "line 2: .*no-data"),
    ],
)
def test_doubts_name_the_line(text, message):
    with pytest.raises(gsw.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "x",
    [
        TIMES,
        np.array(TIMES, dtype="datetime64[m]"),
        np.array(TIMES, dtype="datetime64[ns]"),
        np.array([0, 30, 47 * 60], dtype="timedelta64[m]"),
        pd.DatetimeIndex(TIMES, tz="America/New_York"),
        pd.Series(TIMES),
        pd.to_timedelta(X, unit="s"),
    ],
)
def test_dates_and_durations_in_memory(x):
    assert gsw.Tabulated(x, Y).x.tolist() == gsw.Tabulated(pd.Series(Y, index=x)).x.tolist() == X


@pytest.mark.slow
def test_a_series_works_wherever_a_record_does():
    def solve(wrap):
        along = wrap([0, 1000], [0.02, 0.03])
        ends = {
            "left": gsw.Discharge(wrap(TIMES, [0, 1, 1])),
            "right": gsw.Rating(wrap([0, 2], [0, 3])),
        }
        initial = {"eta": wrap([0, 1000], [0.1, 0]), "q": 0}
        bed = wrap([0, 1000], [-1, -2])
        return run_channel(
            splines(10, 3, 0, 1000), initial, 100, bed, friction=gsw.Manning(along), **ends
        ).final

    assert solve(lambda x, y: pd.Series(y, index=x)) == solve(gsw.Tabulated)


def test_records_with_different_origins_are_refused():
    flood, tide = gsw.Tabulated(TIMES[1:], [1, 1]), gsw.Tabulated(TIMES, Y)
    with pytest.raises(gsw.InputError, match="origin="):
        gsw.SaintVenant(splines(), left=gsw.Discharge(flood), right=gsw.Level(tide))
    aligned = gsw.Tabulated(TIMES, Y, origin=flood.origin)
    assert (
        gsw.SaintVenant(splines(), left=gsw.Discharge(flood), right=gsw.Level(aligned)).right.eta.x[
            0
        ]
        == -1800
    )


@pytest.mark.parametrize("kind", [list, partial(np.array, dtype="datetime64[m]"), pd.to_datetime])
def test_the_constructor_takes_dates_of_any_kind(kind):
    texts = ["2024-03-01 00:00", "2024-03-01 00:10", "2024-03-01 00:20"]
    assert gsw.Tabulated(kind(texts), [1, 2, 3]).x.tolist() == [0, 600, 1200]
    if kind is not list:
        dates = kind([texts[0], "NaT", *texts[1:]])
        assert gsw.Tabulated(dates, [1, 7, 2, 3], gaps="skip").y.tolist() == [1, 2, 3]
        with pytest.raises(gsw.InputError):
            gsw.Tabulated(dates, [1, 7, 2, 3])
