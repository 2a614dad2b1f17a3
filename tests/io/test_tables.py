from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import galerkin_sw as gsw
from tests.helpers import FLUME, needs_data

CLEAN = [[0, 1.5, 1200], [-0.25, 0.5, 0.001]]
PLAIN = "0,-0.25\n1.5,0.5\n1200,0.001\n"


def read(text, *columns, encoding="utf-8", **options):
    Path("table.txt").write_bytes(text.encode(encoding))
    table = gsw.Tabulated.from_file("table.txt", *columns, **options)
    return [table.x.tolist(), table.y.tolist()]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "0, -0.25\r\n1.5 , 0.5\r\n1200,\t0.001",
        "0;-0,25\r1,5;0,5\r1200;0,001\r",
        "sep=;\nx;z;\n0;-0,25;\n1,5;0,5;\n;;\n1.200,0;0,001;\n",
        "0\t-0,25\n1,5\t0,5\n1 200\t1E-03\n",
        "   0    -0,25\n   1,5\t 0,5\n1200     0,001\n",
        '"x","z"\n"0","-0,25"\n"1,5","0,5"\n"1200","0,001"\n',
        'x,z\n0,-0.25\n1.5,0.5\n"1,200.0",0.001\n',
        "'x' 'z'\n'0' '-0.25'\n'1.5' '0.5'\n'1200' '0.001'\n",
        "+0. −.25\n15e-1 +5.0D-1\n1.2E+3 1d-3\n",
        "Survey of 3 May 2024, reach 7\n2024-05-03\n\nx,z\nm,m\n" + PLAIN + ",\n\n",
        "x      z\n-----  -----\n0  -0.25\n1.5  0.5\n1200  0.001\n",
        "Flume\nGauge 4\n0 -0.25\n1.5 0.5\n1200 0.001\n",
        "Reach 7, left bank, 2024\n" + PLAIN,
        "# x, z\n% made by hand\n0,-0.25 # start\n// 1,9\n1.5,0.5\n1200,0.001\n\x1a",
        "1200,0.001\n1.5,0.5\n0,-0.25\n",
        'x,z,note\n0,-0.25,\n1.5,0.5,"weir, old"\n1200,0.001,\n',
        "x,z,other\n0,-0.25,7\n1.5,0.5,NA\n1200,0.001,-9999\n",
        ",chainage,bed\n0,0,-0.25\n1,1.5,0.5\n2,1200,0.001\n",
        "3\n" + PLAIN,
        "x\t\tz\n0\t\t-0.25\n1.5\t\t0.5\n1200\t0.001\n",
        "0\t\t-0.25\n1.5\t\t0.5\n1200\t\t0.001\n",
        'x,z,note\n0,-0.25,"a weir,\nbuilt in\n1907"\n1.5,0.5,\n1200,0.001,\n',
        "2024-05-03 12:00\n" + PLAIN,
    ],
)
def test_every_form_gives_the_same_numbers(text):
    assert read(text) == CLEAN


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_encodings(encoding):
    assert read("Länge,Höhe\n" + PLAIN, "LÄNGE", "höhe", encoding=encoding) == CLEAN


def test_another_code_page():
    assert read("Длина,Уровень\n" + PLAIN, 0, "уровень", encoding="cp1251") == CLEAN


@pytest.mark.parametrize(
    "header",
    ["id Time Level", "# id TIME level", "id Time (s) Level [m]", 'id "time" "level (m NAP)"'],
)
def test_columns_by_name(header):
    text = f"A title\n{header}\na 0 -0.25\nb 1.5 0.5\nc 1200 0.001\n"
    assert read(text, "time", "Level") == read(text, 1, -1) == CLEAN


def test_a_first_row_with_a_label_and_a_gap_is_no_title():
    with pytest.raises(gsw.InputError, match=r"line 1: .*missing"):
        read("a,,5\nb,1,6\nc,2,7\n", 1, 2)


def test_names_that_are_numbers():
    assert read("Time,2.4\n" + PLAIN, "Time", "2.4") == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,z\n0,1\n1,\n2,3\n", "line 3: .*missing"),
        ("x,z\n0,\n1,2\n2,3\n", "line 2: .*missing"),
        ("0,NA\n1,2\n2,3\n", "line 1: .*missing"),
        ("NaN,NaN\n1,2\n2,3\n", "line 1: .*missing"),
        ("O.5,1\n1,2\n2,3\n", "line 1: .*not a number"),
        ("x,z\nstart,1\n1,2\n2,3\n", "line 2: .*not a number"),
        ("x,z\n0,1\n#N/A,2\n2,3\n", "line 3: .*missing"),
        ("0\t1\t5\n1\t\t6\n2\t3\t7\n", "line 2: .*missing"),
        ("0 1\n1 inf\n2 3\n", "line 2: .*missing"),
        ("0 1\n1 1e999\n2 3\n", "line 2: .*too large"),
        ("0 1\n1 1_0\n2 3\n", "line 2: .*not a number"),
        ("0,1\n\n1,-9999\n2,3\n", "line 3: -9999 .*no-data"),
        ("0,-999.0\n1,2\n2,3\n", "line 1: .*no-data"),
        ("0,-9999\n1,-9999\n2,-9999\n", "line 1: .*no-data"),
        ("0,-4000\n1,-9999\n2,-3000\n", "line 2: .*no-data"),
        ("-9999,1\n1,2\n2,3\n", "line 1: .*no-data"),
        ("0,1\n1,2\n2,9.96921e36\n", "line 3: .*no-data"),
        ("0 1 5\n1 6\n2 3 7\n", "line 2: .*2 cells"),
        ("0\n1 6\n2 3\n", "line 1: .*1 cells"),
        ("0,1\n1,2,5\n2,3\n", "line 2: .*3 cells"),
        ("0,1,9\n1,2\n2,3\n", "line 1: .*3 cells"),
        ("0,1\n1,2\nEnd of data\n", "line 3"),
        ("0,1\n1,2\nx,z\n2,3\n", "line 3"),
        ("0,1\n2,2\n1,3\n3,4\n", "line 3: x turns back"),
        ("0,1\n1,2\n1,3\n", "line 3: x repeats"),
        ("x,z\n0,5,1,25\n1,5,2,75\n", "line 2: .*semicolons"),
        ("0,5, 1,25\n1,5, 2,75\n", "line 1: .*semicolons"),
        ("zero,1.5\n1,2\n2,3\n", "line 1: .*not a number"),
        ("0;1,5\n1;2.5\n2;3,5\n", "line 2: .*decimal mark"),
        ("1\t1,250\n2\t2,500\n", "line 1: .*thousands"),
        ('0,1,a\n1,2,"b\n2,3,c\n', "line 2: .*quote"),
        ("x,z\n0,1\n", "line 2: .*only row"),
        ("x,z\n", "no rows"),
        ("", "no rows"),
        ('0,1,"\n1,2,"\n2,3,c\n', "line 1: .*quote"),
        ("x\ty\tz\n0\t\t1\n1\t\t2\n", "line 2: .*missing"),
        ("PK\3\4\0\0", "not a text file"),
    ],
)
def test_doubts_name_the_line(text, message):
    with pytest.raises(gsw.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("x,z", ("x", "y"), r"line 1 has \['x', 'z'\]"),
        ("Z,z ", (0, "z (m)"), "no header"),
        ("z,z", (0, "z"), "all named"),
        ("x,y,z", ("x", "z"), "3 names"),
        ("x,z", (0, 2), "index"),
        ("x,z", ("z", 1), "both column 1"),
    ],
)
def test_bad_columns(header, columns, message):
    with pytest.raises(gsw.InputError, match=message):
        read(f"{header}\n{PLAIN}", *columns)


def test_options_settle_doubts():
    assert read("1\t1,250\n2\t2,500\n", decimal=",")[1] == [1.25, 2.5]
    assert read("1\t1,250\n2\t2,500\n", decimal=".")[1] == [1250, 2500]
    assert read("0,1\n1,-9999\n", no_data=())[1] == [1, -9999]
    assert read("997,-900\n998,-999\n999,-1100\n") == [[997, 998, 999], [-900, -999, -1100]]
    with pytest.raises(gsw.InputError, match="line 2"):
        read("0,1\n1,-1\n", no_data=[-1])


@pytest.mark.slow
@given(
    st.lists(st.floats(-90, 90), min_size=2, max_size=8, unique=True),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", "."), (", ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_numbers_survive(values, marks, end):
    x, (separator, decimal) = sorted(values), marks
    rows = (
        separator.join(repr(v).replace(".", decimal) for v in row)
        for row in zip(x, values, strict=True)
    )
    Path("table.txt").write_text(end.join(rows), newline="")
    table = gsw.Tabulated.from_file("table.txt", no_data=())  # 88.88 is a marker in some records
    assert [table.x.tolist(), table.y.tolist()] == [x, values]


def test_a_file_past_the_limit_is_refused_unread():
    with open("huge.csv", "wb") as file:
        file.truncate(10**10)
    with pytest.raises(gsw.InputError, match="200 MB"):
        gsw.Tabulated.from_file("huge.csv")


@pytest.mark.slow
def test_a_million_rows():
    assert read("".join(f"{i};{i},5\n" for i in range(10**6)))[1] == [i + 0.5 for i in range(10**6)]


@needs_data
def test_the_flume_records_read_as_they_are():
    record = gsw.Tabulated.from_file(FLUME, x="time", y="g10_m")
    numbers = np.loadtxt([line for line in FLUME.read_text().splitlines() if line.strip()][-600:])
    assert np.array_equal([record.x, record.y], numbers[:, [0, 7]].T)


def test_a_table_is_linear_between_its_points_and_is_not_extended():
    table = gsw.Tabulated([2, 1, 0], [0, 4, 2])
    assert table([0.5, 1.75]).tolist() == [3, 1]
    for call in (
        lambda: table(2.1),
        lambda: gsw.Tabulated([0, 2, 1], [0, 0, 0]),
        lambda: gsw.Tabulated([0, 1], [0, 1, 2]),
    ):
        with pytest.raises(gsw.InputError):
            call()


def test_levels_near_99_are_data():
    assert read("0,120\n1,99\n2,110\n")[1] == [120, 99, 110]


@pytest.mark.parametrize("name", ["~survey.csv", "loop", "x" * 5000, "a\0b"])
def test_impossible_names_get_a_clear_error(name):
    Path("loop").symlink_to("loop")
    with pytest.raises(gsw.InputError):
        gsw.Tabulated.from_file(name)
    if name[0] != "~":
        with pytest.raises(gsw.InputError):
            gsw.Checkpoint(name)


def test_a_header_that_puts_the_abscissae_second_gets_a_warning():
    Path("table.txt").write_text("bed (m),Chainage (m)\n-1.2,0\n-1.1,40\n")
    with pytest.warns(gsw.GalerkinWarning, match="wrong way round"):
        gsw.Tabulated.from_file("table.txt")
    assert gsw.Tabulated.from_file("table.txt", x="chainage", y="bed").x.tolist() == [0, 40]


@pytest.mark.parametrize(
    "text",
    [
        "0,1,5\n60,2,25",
        "2024-03-01,1,5\n2024-03-02,2,5",
        "0.0,1,250\n9.0,2,500",
        "0 1 250\n9 2 500",
    ],
)
def test_columns_with_no_header_that_are_left_out_are_told(text, tmp_path):
    path = tmp_path / "flows.csv"
    path.write_text(text)
    with pytest.warns(gsw.GalerkinWarning, match="holds a comma or a space"):
        gsw.Tabulated.from_file(path)
    assert gsw.Tabulated.from_file(path, y=1).y.tolist() == [1, 2]


def test_two_tables_say_how_to_be_added():
    table = gsw.Tabulated([0, 1], [2, 3])
    with pytest.raises(TypeError, match="only with a number"):
        table + table
