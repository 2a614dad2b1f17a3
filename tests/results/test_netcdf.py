import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from extending import BubbleSpace
from scipy.io import netcdf_file

import galerkin_sw as gsw
from tests.helpers import HUMP, ROOT, basin, hump, ragged_nodes, run_channel, splines

VERSION_1 = ROOT / "tests" / "data" / "version1.nc"


@pytest.fixture
def solution():
    recorders = [gsw.Gauges([0, 0.5], every=0.02), gsw.Gauges([1], times=[9]), gsw.HighWater()]
    result = run_channel(
        splines(16), {"eta": hump, "q": 0}, 0.1, lambda x: x / 5 - 1, recorders, [0.05]
    )
    result.save("run.nc")
    return result


def test_everything_comes_back(solution):
    again = gsw.Solution.load("run.nc")
    assert (list(again), again.steps) == (list(solution), solution.steps)
    assert again.to_xarray().identical(solution.to_xarray())
    assert np.array_equal(again.gauges[0]["froude"], solution.gauges[0]["froude"])
    assert again.gauges[1]["eta"].shape == (0, 1)
    assert np.array_equal(again.volume_balance(), solution.volume_balance())


@pytest.mark.parametrize(
    "space",
    [gsw.HermiteSpace(ragged_nodes(40), 5), splines(degree=4, continuity=1, periodic=True)],
    ids=str,
)
def test_spaces_come_back(space):
    solution = gsw.Simulation(gsw.ShallowWater(space), gsw.RK4()).run(HUMP, 0.05)
    solution.save("run.nc")
    assert list(gsw.Solution.load("run.nc")) == list(solution)


def test_a_space_of_ones_own():
    space = BubbleSpace(gsw.uniform_mesh(40))
    solution = gsw.Simulation(gsw.ShallowWater(space), gsw.RK4()).run(HUMP, 0.05)
    solution.save("run.nc")
    for given in (BubbleSpace, space):
        assert gsw.Solution.load("run.nc", space=given).final == solution.final
    with pytest.raises(gsw.InputError, match="space=BubbleSpace"):
        gsw.Solution.load("run.nc")
    for wrong in (gsw.SplineSpace, splines(40, continuity=0)):
        with pytest.raises(gsw.InputError, match="not"):
            gsw.Solution.load("run.nc", space=wrong)


def test_xarray_opens_the_file_alone(solution):
    with xarray.open_dataset("run.nc") as data:
        assert data.eta.dims == ("time", "x") and data.q.units == "m2 s-1"
        assert data.eta[-1].values == pytest.approx(solution.final["eta"](data.x.values))
        assert data.bed.values == pytest.approx(data.x.values / 5 - 1)
        assert np.array_equal(data.gauge_eta, solution.gauges[0]["eta"])
        assert all(v.attrs["long_name"] and v.attrs["units"] for v in data.variables.values())
        assert data.equals(solution.to_xarray())


@pytest.mark.skipif(not shutil.which("ncdump"), reason="no ncdump")
def test_ncdump_opens_the_file(solution):
    text = subprocess.run(["ncdump", "run.nc"], capture_output=True, text=True, check=True).stdout
    assert "double eta(time, x)" in text and "time = 0, 0.05, 0.1 ;" in text


def test_a_file_of_version_1_opens_whole():
    # Rain of 0.1 m/s on a still pool over the bed x/4 - 1, stopped at t = 0.25 on the way to 0.5.
    saved = gsw.Solution.load(VERSION_1)
    assert (saved.times.tolist(), saved.steps) == ([0, 0.125, 0.25], 16)
    assert saved.final.depth([0, 2]) == pytest.approx([1.025, 0.525])
    assert saved.gauges[0]["eta"][:, 1] == pytest.approx([0, 0.01, 0.02])
    assert saved.high_water.level == pytest.approx(0.025)
    assert saved.volume_balance().forcing == pytest.approx([0, 0.025, 0.05])
    assert saved.invariants["volume"] == pytest.approx([1.5, 1.525, 1.55])
    channel = gsw.SaintVenant(saved.final.space, lambda x: x / 4 - 1, forcing=lambda x, t: (0.1, 0))
    assert gsw.Simulation(channel, gsw.RK4()).resume(saved).final["eta"](1) == pytest.approx(0.05)


def test_a_file_that_is_cut_short_or_damaged_is_refused():
    data = VERSION_1.read_bytes()
    flipped = data[:-9] + bytes([data[-9] ^ 1]) + data[-8:]
    for broken in (flipped, data[:-1], *(data[:n] for n in range(0, len(data), 37))):
        Path("broken.nc").write_bytes(broken)
        with pytest.raises(gsw.InputError, match="cut short or damaged"):
            gsw.Solution.load("broken.nc")


def test_missing_foreign_and_newer_files(solution):
    Path("text.nc").write_text("x,y\n")
    xarray.Dataset({"a": ("x", [1.0])}).to_netcdf("other.nc", engine="scipy")
    with netcdf_file("run.nc", "a") as file:
        file.galerkin_sw_format = 5
    cases = {
        "none": "Cannot read",
        "text": "not written by",
        "other": "not written by",
        "run": "Upgrade",
    }
    for name, message in cases.items():
        with pytest.raises(gsw.InputError, match=message):
            gsw.Solution.load(f"{name}.nc")


def test_a_failed_save_leaves_the_earlier_file(solution, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gsw.InputError, match="No space left"):
        basin().run(HUMP, 0.1).save("run.nc")
    assert os.listdir() == ["run.nc"]
    assert gsw.Solution.load("run.nc").final == solution.final


@pytest.mark.slow
def test_a_killed_save_leaves_the_earlier_file(solution):
    code = f"""
import os, scipy.io, galerkin_sw as gsw
saved = gsw.Solution.load({str(VERSION_1)!r})
scipy.io.netcdf_file.flush = lambda _: os.kill(os.getpid(), {int(signal.SIGTERM)})
saved.save("run.nc")
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGTERM
    assert gsw.Solution.load("run.nc").final == solution.final


def test_gauges_in_any_order_have_a_coordinate_that_xarray_can_search():
    gauges = gsw.Gauges([0.9, 0.1, 0.5], every=0.05)
    basin().run(HUMP, 0.2, callbacks=[gauges]).save("gauges.nc")
    with xarray.open_dataset("gauges.nc") as data:
        nearest = data["gauge_eta"].sel(gauge_x=0.88, method="nearest").to_numpy()
    assert nearest.tolist() == gauges["eta"][:, 0].tolist()
    (loaded,) = gsw.Solution.load("gauges.nc").gauges
    assert loaded.x.tolist() == [0.9, 0.1, 0.5] and (loaded["eta"] == gauges["eta"]).all()
