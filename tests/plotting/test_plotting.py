import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import galerkin_sw as gsw
from tests.helpers import hump, run_channel, splines


@pytest.fixture(scope="module")
def solution():
    options = {"callbacks": [gsw.Gauges([0.2, 0.5], every=0.01)], "save_at": [0.02, 0.04]}
    return run_channel(splines(), {"eta": hump, "q": 0}, 0.06, lambda x: 0.2 * x - 1, **options)


def test_a_state_with_its_bed_and_units(solution):
    ax = plt.subplots()[1]
    assert gsw.plot_state(solution[0], ax=ax) is gsw.plot_state(solution.final, ax=ax, c="k") is ax
    surface, bed, later = ax.lines
    x = surface.get_xdata()
    assert surface.get_ydata() == pytest.approx(hump(x), abs=1e-5)
    assert bed.get_ydata() == pytest.approx(0.2 * x - 1)
    assert (later.get_color(), later.get_label()) == ("k", "t = 0.06 s")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("distance x (m)", "surface level η (m)")
    assert gsw.plot_state(solution.final, "velocity").get_ylabel() == "velocity (m/s)"


def test_histories(solution):
    assert gsw.plot_xt(solution, "depth").collections[0].get_array()[0, 0] == pytest.approx(1)
    energy = solution.invariants["energy"]
    drift = gsw.plot_drift(solution, "energy").lines[0].get_ydata()
    assert drift == pytest.approx(abs(energy[1:] / energy[0] - 1))
    (gauges,) = solution.gauges
    assert np.array_equal(gsw.plot_gauges(gauges, "q").lines[1].get_ydata(), gauges["q"][:, 1])


def test_an_animation_has_a_frame_a_state(solution):
    gsw.animate(solution, "run.gif")
    with Image.open("run.gif") as gif:
        assert gif.n_frames == 4


def test_b_splines_sum_to_one():
    curves = [line.get_ydata() for line in gsw.plot_basis(splines(4)).lines[:-1]]
    assert len(curves) == 7
    assert np.nansum(curves, axis=0) == pytest.approx(1)


def test_a_spectrum_is_scaled_by_the_step():
    ax = gsw.plot_spectrum([10j, -10j], [gsw.RK4(), gsw.Heun()], dt=0.1)
    assert ax.lines[-1].get_ydata().tolist() == [1, -1]
    assert [text.get_text() for text in ax.get_legend().texts][:2] == ["RK4", "Heun"]


def test_bad_plots(solution):
    for plot in (
        lambda: gsw.plot_state(solution),
        lambda: gsw.plot_state(solution.final, "u"),
        lambda: gsw.plot_drift(solution, "mass"),
        lambda: gsw.animate(solution, "run.mp4"),
    ):
        with pytest.raises(gsw.InputError):
            plot()
