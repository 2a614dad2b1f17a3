"""Dates, from a record to the files and the plots of a run."""

import tracemalloc
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import xarray

import galerkin_sw as gsw
from tests.helpers import splines

HOURS = np.arange(73)
DATES = np.datetime64("2024-03-30T00:00") + HOURS * np.timedelta64(1, "h")
STILL = {"eta": 0.0, "q": 0.0}


def dock(kept=HOURS, space=None, bed=-5.0, **options):
    tide = gsw.Tabulated(DATES[kept], np.sin(HOURS[kept] / 2), **options)
    channel = gsw.SaintVenant(space or splines(4, end=1e3), bed, right=gsw.Level(tide))
    return gsw.Simulation(channel, gsw.Rosenbrock())


def dated_run():
    gauges = gsw.Gauges([1e3], every=timedelta(minutes=30))
    dates = {"t_start": "2024-03-31T00:00", "save_at": [datetime(2024, 3, 31, 1)]}
    return dock(zone="+01:00").run(STILL, datetime(2024, 3, 31, 2), callbacks=[gauges], **dates)


def test_dates_go_in_and_come_out():
    solution = dated_run()
    assert solution.times.tolist() == [86_400, 90_000, 93_600]
    assert np.array_equal(solution.dates, DATES[23:26])
    assert solution.at(datetime(2024, 3, 31, tzinfo=UTC)).time == 90_000
    solution.gauges[0].to_csv("gauges.csv", dates=True)
    assert Path("gauges.csv").read_text().splitlines()[2].startswith("2024-03-30T23:30:00Z,")
    assert gsw.Tabulated.from_file("gauges.csv")(solution.dates[1]) == pytest.approx(
        solution[1]["eta"](1e3)
    )
    ax = gsw.plot_gauges(solution.gauges[0], dates=True)
    assert ax.get_xlabel() == "date (UTC)"
    assert np.array_equal(ax.lines[0].get_xdata(), solution.gauges[0].dates)
    assert gsw.plot_xt(solution, dates=True).get_ylabel() == "date (UTC)"


def test_xarray_decodes_the_dates_of_a_file():
    solution = dated_run()
    solution.save("run.nc")
    for found in (xarray.load_dataset("run.nc", engine="scipy"), solution.to_xarray()):
        assert np.array_equal(found.eta.date, solution.dates)
        assert np.array_equal(found.gauge_eta.gauge_date, solution.gauges[0].dates)
        assert np.array_equal(found.time, solution.times)
    again = gsw.Solution.load("run.nc")
    assert np.array_equal(again.gauges[0].dates, solution.gauges[0].dates)
    assert again.at("2024-03-31T01:00") == solution[1]


def test_gauges_and_steady_states_take_dates():
    simulation = dock()
    start = gsw.steady_state(simulation.operator, t="2024-03-30T02:00")
    assert (start.time, start["eta"](0)) == pytest.approx((7200, np.sin(1)))
    gauges = gsw.Gauges([0.0], times=DATES[3:5])
    simulation.run(start, DATES[5], callbacks=[gauges])
    assert gauges.times.tolist() == [10_800, 14_400]


def test_without_a_dated_record_there_are_no_dates():
    lake = gsw.Simulation(gsw.SaintVenant(splines(4), -1.0), gsw.RK4())
    with pytest.raises(gsw.InputError, match="t_end needs a record with dates"):
        lake.run(STILL, datetime(2024, 3, 1))
    with pytest.raises(gsw.InputError, match="needs a record with dates"):
        _ = lake.run(STILL, 0.1).dates


def test_a_run_that_crosses_a_gap_warns():  # LONG
    holed = dock(np.delete(HOURS, range(11, 35)))
    with pytest.warns(gsw.GalerkinWarning, match="gap from 2024-03-30T10:00:00 to 2024-03-31T11"):
        holed.run(STILL, 11 * 3600.0, steps=11)
    holed.run(STILL, 10 * 3600.0, steps=10)
    with pytest.warns(gsw.GalerkinWarning, match="gap from 2024-03-30T00:00"):
        dock(np.delete(HOURS, range(1, 9))).run(STILL, 3600.0, steps=2)
    dock(np.delete(HOURS, [5, 6])).run(STILL, 10 * 3600.0, steps=10)


def test_a_checkpoint_resumes_where_the_last_bits_differ():
    def stop(state):
        if state.time > 3600:
            raise KeyboardInterrupt

    nodes = 1e3 * np.linspace(0, 1, 9) ** 1.1
    with pytest.raises(KeyboardInterrupt) as caught:
        dock(space=gsw.SplineSpace(nodes)).run(STILL, 7200.0, callbacks=[stop])
    caught.value.solution.save("cut.nc")
    saved = gsw.Solution.load("cut.nc")
    here = dock(space=gsw.SplineSpace(nodes)).resume(saved).final
    nearly = gsw.SplineSpace(np.append(0, np.nextafter(nodes[1:], 0)))
    there = dock(space=nearly, bed=np.nextafter(-5.0, 0)).resume(saved).final
    assert there["eta"](0) == pytest.approx(here["eta"](0), abs=1e-6)

    moved = gsw.SplineSpace(nodes + 1e-3 * (np.arange(9) == 4))
    for other, message in [
        (dock(space=moved), "node 4 is at"),
        (dock(space=gsw.SplineSpace(nodes, 2)), "degree=3.* and .*degree=2"),
        (dock(space=gsw.SplineSpace(nodes), bed=-5.01), "bed differs by 0.01 m"),
        (dock(space=gsw.SplineSpace(nodes), origin="2024-03-30T00:30"), "t counts from"),
    ]:
        with pytest.raises(gsw.InputError, match=message):
            other.resume(saved)


@pytest.mark.slow
def test_spectrum_refuses_before_memory_is_spent():
    tracemalloc.start()
    try:
        with pytest.raises(gsw.InputError, match="at most 5,000"):
            gsw.spectrum(gsw.ShallowWater(gsw.SplineSpace(np.linspace(0, 1, 10**7), 21)))
        assert tracemalloc.get_traced_memory()[1] < 1e9
    finally:
        tracemalloc.stop()


def test_a_date_outside_a_record_is_told_as_a_date():
    tide = gsw.Tabulated(["2024-03-01 00:00", "2024-03-02 00:00"], [0.0, 0.1])
    law = gsw.SaintVenant(splines(4), -1.0, left=gsw.Level(tide))
    with pytest.raises(gsw.InputError, match=r"2024-03-02T00:00:00\], but .* 2024-03-05T06:00:00"):
        gsw.Simulation(law, gsw.RK4()).run({"eta": 0, "q": 0}, "2024-03-05 06:00")
