"""Records as agencies publish them. The readings are made up."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import galerkin_sw as gsw


def read(text, **options):
    Path("record.txt").write_text(text, encoding="utf-8")
    return gsw.Tabulated.from_file("record.txt", **options)


def usgs(*rows):
    head = "# U.S. Geological Survey\nagency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\n"
    lines = (f"USGS\t01646500\t{time}\t{zone}\t{value}\tA\n" for time, zone, value in rows)
    return head + "5s\t15s\t20d\t6s\t14n\t10s\n" + "".join(lines)


JULY = usgs(("2023-07-01 01:00", "EDT", 5), ("2023-07-01 01:15", "EDT", 6))


def test_zone_is_that_of_an_origin_that_has_none():
    flow = read(JULY, origin="2023-07-01T05:00", zone="UTC")
    assert (flow.x.tolist(), flow.y.tolist()) == ([0, 900], [5, 6])
    assert read(JULY, origin="2023-07-01", zone="America/Chicago").x[0] == 0
    with pytest.raises(gsw.InputError, match="nonsense"):
        read(JULY, zone="nonsense")


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("glue", [",", " "])
@pytest.mark.parametrize(
    "zones", [("AEST", "AEDT"), ("NZST", "NZDT"), ("-0500", "-0400"), ("UTC+1", "UTC+2")]
)
def test_a_zone_beside_a_time_is_read(zones, glue, way):
    rows = [f"2023-10-01 01:00{glue}{zones[0]},1.5", f"2023-10-01 03:00{glue}{zones[1]},2.5"]
    level = read("\n".join(rows[::way]))
    assert (level.x.tolist(), level.y.tolist()) == ([0, 3600], [1.5, 2.5])


def test_other_text_beside_a_time_is_read_or_refused():
    assert read("3/13/2024,11:00,AM,1\n3/13/2024,1:00,PM,2\n").x[1] == 7200
    assert read("t,h,utc_offset\n2024-03-31 01:00,1,1\n2024-03-31 03:00,2,2\n").x[1] == 3600
    indian = "time,zone,h\n2024-03-01 05:30,IST,1\n2024-03-01 06:30,IST,2\n"
    with pytest.raises(gsw.InputError, match="'IST' is not known"):
        read(indian)
    assert read(indian, zone="Asia/Kolkata").origin == datetime(2024, 3, 1, tzinfo=UTC)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("minutes", [15, 60])
def test_local_times_across_a_change_of_the_clocks(minutes, way):
    hours = np.arange(0, 4, minutes / 60)
    local = [datetime(2024, 10, 27, 1) + timedelta(hours=h - (h >= 2)) for h in hours]
    text = "\n".join([f"{time},{h}" for time, h in zip(local, hours, strict=True)][::way])
    level = read(text, zone="Europe/Paris")
    assert level.x == pytest.approx(3600 * level.y)
    with pytest.raises(gsw.InputError, match="zone="):
        read(text, gaps="skip")


def test_local_times_that_are_in_doubt():
    with pytest.warns(gsw.GalerkinWarning, match="Europe/"):
        read("2024-07-01 00:00,1\n2024-07-01 01:00,2\n", zone="CET")
    read("2024-01-01 00:00,1\n2024-01-01 01:00,2\n", zone="CET")
    with pytest.raises(gsw.InputError, match="never came"):
        read("2024-03-31 01:30,1\n2024-03-31 02:30,2\n", zone="Europe/Paris")
    with pytest.warns(gsw.GalerkinWarning, match="came twice"):
        read("2024-10-27 01:30,1\n2024-10-27 02:30,2\n", zone="Europe/Paris")


def test_a_point_that_may_group_thousands_gets_a_warning():
    text = "01.03.2024;950\n02.03.2024;1.250\n"
    with pytest.warns(gsw.GalerkinWarning, match="decimal="):
        read(text)
    assert read(text, decimal=",").y.tolist() == [950, 1250]


@pytest.mark.parametrize(
    "header",
    [
        "#CUNITcm|*|RINVAL-777|*|",
        "# Missing values are marked with -777.0",
        "NODATA_value -777",
        "# -777 = no data",
        "# Fehlwert: -777",
        "# _FillValue = -777.",
        "# total rainfall, missing = -777",
        "# Missing data (county gauge): -777",
    ],
)
def test_a_declared_marker_is_a_gap(header):
    text = f"{header}\n20240301000000 551\n20240301001500 -777\n20240301003000 553\n"
    with pytest.raises(gsw.InputError, match=r'line 3.*gaps="skip"'):
        read(text)
    assert read(text, gaps="skip")(900.0) == 552
    assert read(text, no_data=()).y[1] == -777


@pytest.mark.parametrize(
    ("header", "value", "is_a_marker"),
    [
        ("# No gaps. Peak flow 350 m3/s", 350, False),
        ("# No gaps. Lowest level -1.25 m", -1.25, False),
        ("# Gaps were filled by regression on gauge 120", 120, False),
        ("# Missing value: 350", 350, True),
        ("# 350 = no data", 350, True),
        ("# Gaps are written as 777.7", 777.7, True),
    ],
)
def test_prose_in_a_header_declares_no_marker(header, value, is_a_marker):
    record = read(f"{header}\n0 100\n1 200\n2 {value}\n3 210\n4 110\n", gaps="skip")
    assert (value not in record.y) == is_a_marker


def test_a_count_of_gaps_is_no_marker_and_zrxp_has_its_zone():
    head = "#TZUTC+1|*|\n# Missing values: 0\n# Number of missing values: 551\n"
    level = read(head + "20240301010000 551\n20240301020000 0\n")
    assert level.origin == datetime(2024, 3, 1, tzinfo=UTC)


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize("value", ["", "Ice", "-999999", "repeat"])
def test_gaps_are_refused_or_skipped(value, place):
    rows = [(f"2023-01-01 0{k}:00", "EST", 10 + k) for k in range(4)]
    rows[place : place + 1] = (
        [rows[place]] * 2 if value == "repeat" else [(*rows[place][:2], value)]
    )
    text = "# No data: -999999\n" + usgs(*rows)
    with pytest.raises(gsw.InputError, match='gaps="skip"'):
        read(text)
    flow = read(text, gaps="skip", origin="2023-01-01T00:00-05:00")
    assert flow.x.size == 3 + (value == "repeat")
    assert flow.y == pytest.approx(10 + flow.x / 3600)


def test_the_buoys_of_the_ndbc():
    rows = (
        "23 45 00 1 4769.206",
        "23 30 00 2 4769.172",
        "23 30 00 1 4769.170",
        "23 15 00 1 9999.000",
    )
    head = "#YY  MM DD hh mm ss T   HEIGHT\n#yr  mo dy hr mn  s -      m\n"
    dart = read(head + "".join(f"2023 06 30 {row}\n" for row in rows), gaps="skip")
    assert dart.origin == datetime(2023, 6, 30, 23, 15, tzinfo=UTC)
    assert dart.x.tolist() == [900, 1800]
    assert dart.y == pytest.approx([4769.171, 4769.206], abs=1e-9)

    head = "#YY  MM DD hh mm WDIR WVHT  TIDE\n#yr  mo dy hr mn degT    m    ft\n"
    rows = "02 00  99   MM  1.20", "01 00 120  2.3 99.00", "00 00 999  2.1  0.80"
    weather = head + "".join(f"2024 03 01 {row}\n" for row in rows)
    assert read(weather, y="TIDE", gaps="skip").y.tolist() == [0.8, 1.2]
    assert read(weather, y="wvht", gaps="skip").y.tolist() == [2.1, 2.3]
    with pytest.raises(gsw.InputError, match="WVHT"):
        read(weather)


def test_the_water_levels_of_noaa():
    head = "Date Time, Water Level, Sigma, O or I (for verified), F, R, L, Quality \n"
    rows = "00:00,0.512,0.003,0,0,0,0,v", "00:06,,,1,1,1,1,v", "00:12,0.530,0.004,0,0,0,0,v"
    level = read(head + "".join(f"2024-03-01 {row}\n" for row in rows), gaps="skip")
    assert level(360.0) == pytest.approx(0.521)
    head = '"Date","Time (GMT)","Predicted (m)","Preliminary (m)","Verified (m)"\n'
    rows = '"2024/03/01","00:00","0.4","-","0.5"\n"2024/03/01","00:06","0.5","-","0.6"\n'
    assert read(head + rows, y="verified", origin="2024-03-01T01:00+01:00").x.tolist() == [0, 360]


@pytest.mark.parametrize(
    "times",
    [
        ("3/13/2024 1:00\u202fAM", "3/13/2024 2:00\u202fAM"),
        ("2024-03-01T00", "2024-03-01T01"),
        ("20240301 00:00", "20240301 01:00"),
        ("20240301,00:00", "20240301,01:00"),
        ("2024/03/01,Fri,11:30 PM", "2024/03/02,Sat,12:30 AM"),
        ("0 days 23:30:00", "1 days 00:30:00"),
    ],
)
@pytest.mark.parametrize("separator", [",", "\t"])
def test_more_spellings_of_a_time(times, separator):
    level = read(f"{times[0]},1.5\n{times[1]},2.5\n".replace(",", separator))
    assert (np.diff(level.x).item(), level.y.tolist()) == (3600, [1.5, 2.5])


@pytest.mark.parametrize("names", [{}, {"x": "time", "y": "level"}])
@pytest.mark.parametrize(
    "text", ["-,-\n0,1\n60,2", ",m\n2024-03-01 00:00,1\n2024-03-01 00:01,2", ",-\n0,1\n60,2"]
)
def test_a_row_of_units_is_skipped(text, names):
    level = read(f"time,level\n{text}", **names)
    assert (level.x.tolist(), level.y.tolist()) == ([0, 60], [1, 2])


def test_a_table_takes_arithmetic_and_dates():
    flow = read(JULY)
    other = np.float64(2) * (1 - flow / 0.5 + 3) - 1
    assert (other.y.tolist(), other.origin, flow.y[0]) == ([-13, -17], flow.origin, 5)
    assert (30 / flow).y.tolist() == [6, 5]
    assert other("2023-07-01T01:07:30-04:00") == -15
    assert flow(np.array(["2023-07-01T05:00", "2023-07-01T05:15"], "M8[m]")).tolist() == [5, 6]
    assert read(JULY, zone="America/New_York")(datetime(2023, 7, 1, 1, 15)) == 6
    with pytest.raises(gsw.InputError, match="only one of them has a time zone"):
        flow(datetime(2023, 7, 1, 5))
    with pytest.raises(gsw.InputError, match="finite"):
        flow / 0
    with pytest.raises(gsw.InputError, match="needs a record with dates"):
        gsw.Tabulated([0, 1], [0, 1])(datetime(2023, 7, 1))
    assert gsw.Tabulated([0, 1, 1, 2, 3], [0, 1, 1, np.nan, 3], gaps="skip").x.tolist() == [0, 1, 3]


@pytest.mark.parametrize("offset", ["-0300", "-03", "(UTC-3)"])
def test_an_offset_before_a_whole_number_is_no_decimal(offset):
    level = read(f"time,level\n2023-04-01 22:00:00 {offset},120\n2023-04-01 23:00:00 {offset},125")
    assert (level.origin, level.y.tolist()) == (datetime(2023, 4, 2, 1, tzinfo=UTC), [120, 125])


@pytest.mark.parametrize("names", [{}, {"y": "level"}])
@pytest.mark.parametrize("form", ["{:02}00", "{}", "{}h00", "{}.00", "{}:00 Uhr"])
def test_a_column_that_is_named_for_the_time_is_read(form, names):
    rows = f"2024-07-01;{form.format(6)};1.5\n2024-07-02;{form.format(18)};1.6"
    level = read(f"date;time;level\n{rows}", **names)
    assert (level.x.tolist(), level.y.tolist()) == ([0, 129_600], [1.5, 1.6])


def test_a_clock_may_come_before_its_date_and_no_day_is_averaged():
    text = "time,date,level\n06:00,2024-07-01,1.5\n18:00,2024-07-01,1.6"
    assert read(text, x="date", y="level").x[1] == 43_200
    with pytest.raises(gsw.InputError, match="repeats"):
        read("day,turn,h\n2024-07-01,a,1\n2024-07-01,b,2\n2024-07-02,a,3", y="h", gaps="skip")


def test_what_only_may_be_a_zone():
    rows = "2024-07-01 08:00,{0},1\n2024-07-01 09:00,{0},2"
    assert read("time,flag,h\n" + rows.format("EST"), y="h").origin == datetime(2024, 7, 1, 8)
    for name, zone, hour in (("CST", "Asia/Shanghai", 0), ("IST", "Europe/Dublin", 7)):
        origin = read("time,tz,h\n" + rows.format(name), zone=zone).origin
        assert origin == datetime(2024, 7, 1, hour, tzinfo=UTC)
    with pytest.warns(gsw.GalerkinWarning, match="header says GMT"):
        read("Time (GMT),flag,h\n" + rows.format("A"), y="h", zone="America/New_York")


def test_several_markers_may_be_declared():
    text = "# Missing values: -77, -88 or -66\n0,1.5\n1,-88\n2,-66\n3,1.7"
    assert read(text, gaps="skip").y.tolist() == [1.5, 1.7]


def test_the_dates_of_pandas_are_local():
    level = read("2024-07-01 12:00,1\n2024-07-01 15:00,4", zone="Europe/Paris")
    assert level(pd.DatetimeIndex(["2024-07-01 13:00"])).tolist() == [2]
    assert level(pd.DatetimeIndex(["2024-07-01 11:00Z"])).tolist() == [2]


@pytest.mark.parametrize("code", "Ice Eqp Ssn Dis Bkw Rat Mnt Fld Dry ZFl Tst Pr Nd ***".split())  # noqa: SIM905
def test_the_codes_of_the_usgs_are_gaps(code):
    rows = ((f"2023-01-01 0{k}:00", "EST", value) for k, value in enumerate([5, code, 7]))
    assert read(usgs(*rows), gaps="skip").y.tolist() == [5, 7]


def daily(*values):
    return "\n".join(f"2024-03-{k + 1:02},{value}" for k, value in enumerate(values))


@pytest.mark.parametrize("gaps", ["skip", "refuse"])
@pytest.mark.parametrize("flows", [(3.1, 4.2, 99, 21, 12), (310, 420, 999, 610)])
def test_the_peak_of_a_flood_is_no_marker(flows, gaps):  # PEAK
    assert read(daily(*flows), gaps=gaps).y.tolist() == list(flows)


@pytest.mark.parametrize(
    "values",
    [
        (-44, -40, 999999999, -31),
        (1.2, 1.4, 99, 1.3),
        (120.1, 120.4, 999, 120.2),
        (310, 999, 999, 610),
        (5, 6, -99999.99, 7),
        (5, 900, 6, 6, 7, 999, 7, 6, 5),  # BESIDE
    ],
)
def test_a_marker_that_is_guessed_is_refused_or_told(values):
    kept = [value for value in values if "99" not in str(value)]
    with pytest.raises(gsw.InputError, match="no-data marker"):
        read(daily(*values))
    with pytest.warns(gsw.GalerkinWarning, match=r"line \d.*99.* skipped in"):
        assert read(daily(*values), gaps="skip").y.tolist() == kept
    assert read(daily(*values), gaps="skip", no_data=[*{*values} - {*kept}]).y.tolist() == kept


@pytest.mark.parametrize(
    ("head", "row", "names"),
    [
        ("discharge,level", "{q},{h}", ("level", "discharge")),
        ("Q (m3/s);Stage (m)", "{q};{h}", ("Stage (m)", "Q (m3/s)")),
        ("water_level,area,flow", "{h},9,{q}", ("water_level", "flow")),
        ("INDEP\tSHIFT\tDEP\tSTOR\n16N\t16N\t16N\t1S", "{h}\t0.00\t{q}\t*", ("INDEP", "DEP")),
    ],
)
def test_a_rating_in_another_order_asks_for_its_columns(head, row, names):
    text = "\n".join([head, *(row.format(h=h, q=q) for h, q in ((1, 0), (2, 30), (3, 90)))])
    with pytest.raises(gsw.InputError, match=re.escape("x={!r}, y={!r}".format(*names))):
        read(text)
    assert read(text, x=names[0], y=names[1])(2.0) == 30
    assert read(text, x=0, y=1).x.size == 3
    assert read("stage,discharge\n1,0\n2,30")(2.0) == 30


def test_a_daily_file_of_the_grdc():
    head = "# missing values are indicated by -999.000\n# DATA\nYYYY-MM-DD;hh:mm; Value\n"
    rows = "1990-01-01;--:--;   12.300", "1990-01-02;--:--; -999.000", "1990-01-03;--:--;   14.100"
    flow = read(head + "\n".join(rows), gaps="skip")
    assert (flow.x.tolist(), flow.y.tolist()) == ([0, 172_800], [12.3, 14.1])
    assert flow.origin == datetime(1990, 1, 1)


def test_a_buoy_that_gained_a_column():
    rows = "00 1.1 5.0", "01 1.2 5.1", "02 1.3 5.2", "03 1.4 5.3 0.7", "04 1.5 5.4 0.8"
    text = "YYYY MM DD hh WVHT DPD TIDE\n" + "".join(f"2000 08 01 {row}\n" for row in rows)
    assert read(text, y="WVHT").y.tolist() == [1.1, 1.2, 1.3, 1.4, 1.5]
    assert read(text, y="TIDE", gaps="skip").y.tolist() == [0.7, 0.8]


@pytest.mark.parametrize("bar", ["|*|", ";*;"])
@pytest.mark.parametrize(
    ("layout", "row"),
    [("", "{} {}"), ("#LAYOUT(timestamp,status,value)|*|\n", "{} 200 {}")],
)
def test_all_that_zrxp_leaves_unsaid(layout, row, bar):
    head = f"#ZRXPVERSION2300.100|*|TZUTC+1|*|\n#SANR1|*|CUNITcm|*|\n{layout}".replace("|*|", bar)
    readings = ("20240301230000", 551), ("20240301233000", -777), ("20240301240000", 553)
    text = head + "".join(row.format(*each) + "\n" for each in readings)
    level = read(text, gaps="skip")
    assert (level.x.tolist(), level.y.tolist()) == ([0, 3600], [551, 553])
    assert level.origin == datetime(2024, 3, 1, 22, tzinfo=UTC)
    with pytest.raises(gsw.InputError, match="second series"):
        read(text + text.replace("202403", "202404"), gaps="skip")
    with pytest.raises(gsw.InputError, match=r"line \d.*no date"):
        read(text.replace("2400", "2500"), gaps="skip")


def test_more_cells_than_names_are_told():
    with pytest.warns(gsw.GalerkinWarning, match="3 cells under 2 names"):
        read("t q\n0 1 950\n10 1 250\n20 1 100")
