from pathlib import Path

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, basin, hump

POINTS = [0.0, 0.4, 1.0]


def test_gauges_read_at_the_times_asked_and_leave_the_run_alone():
    gauges, times = gsw.Gauges(POINTS, times=[0.31, 0.013, 0.5]), [0.013, 0.31, 0.5]
    watched = basin().run(HUMP, 0.5, dt=0.002, callbacks=[gauges])
    assert watched.final == basin().run(HUMP, 0.5, dt=0.002).final
    exact = basin(gsw.DOP853()).run(HUMP, 0.5, dt=0.002, save_at=times)
    assert gauges.times.tolist() == times
    assert gauges["eta"] == pytest.approx(np.array([s["eta"](POINTS) for s in exact[1:]]), abs=1e-7)


@pytest.mark.parametrize("options", [{"every": 0.1}, {"times": np.linspace(0, 0.6, 7)}, {}])
@pytest.mark.parametrize("pause", [0.3, 0.25])
def test_a_second_run_neither_loses_nor_repeats_rows(options, pause):
    once, twice = gsw.Gauges(POINTS, **options), gsw.Gauges(POINTS, **options)
    basin().run(HUMP, 0.6, dt=0.01, callbacks=[once])
    first = basin().run(HUMP, pause, dt=0.01, callbacks=[twice])
    basin().run(first.final, 0.6, dt=0.01, callbacks=[twice])
    assert twice.times == pytest.approx(np.linspace(0, 0.6, 7 if options else 61))
    assert twice["u"] == pytest.approx(once["u"], abs=1e-14)
    assert first.gauges[0].times[-1] <= pause
    with pytest.raises(gsw.InputError, match="Make new Gauges"):
        basin().run(HUMP, 0.6, callbacks=[twice])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1.5]}, "outside"),
        ({"x": [0.5], "every": 0}, "positive"),
        ({"x": [0.5], "every": 1e-12}, "readings"),
        ({"x": [0.5], "times": [-1]}, "before the run"),
        ({"x": [0.5], "every": 1, "times": [0]}, "both"),
    ],
)
def test_bad_gauges(arguments, message):
    with pytest.raises(gsw.InputError, match=message):
        basin().run(HUMP, 0.1, callbacks=[gsw.Gauges(**arguments)])


def test_high_water():
    highest, every_step = gsw.HighWater(POINTS), gsw.Gauges(POINTS)
    basin().run(HUMP, 0.6, callbacks=[highest, every_step])
    assert highest.level == pytest.approx(every_step["eta"].max(axis=0))
    assert highest.time[0] == pytest.approx(0.48, abs=0.02)
    along = basin().run(HUMP, 0.1, callbacks=[gsw.HighWater()]).high_water
    assert along.level.max() == pytest.approx(hump(0.5), rel=1e-3)


def test_csv_files_hold_every_digit():
    gauges = gsw.Gauges(POINTS, every=0.1)
    final = basin().run(HUMP, 0.3, callbacks=[gauges]).final
    gauges.to_csv("gauges.csv")
    final.to_csv("state.csv")
    record = gsw.Tabulated.from_file("gauges.csv", "time", "u at x=0.4")
    assert np.array_equal([record.x, record.y], [gauges.times, gauges["u"][:, 1]])
    profile = gsw.Tabulated.from_file(Path("state.csv"), "x", "depth")
    assert np.array_equal(profile.y, final.depth(profile.x))
