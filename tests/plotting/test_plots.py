import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import galerkin_sw as gsw
from galerkin_sw.plotting.axes import SAND, WATER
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
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("distance x (m)", "elevation (m)")
    assert gsw.plot_state(solution.final, bed=False).get_ylabel() == "surface level η (m)"
    assert gsw.plot_state(solution.final, "velocity").get_ylabel() == "velocity (m/s)"


def test_the_legend_has_the_times_and_the_users_entries_but_no_bed(solution):
    ax = gsw.plot_state(solution[0])
    ax.errorbar([0.5], [0.0], [0.1], label="measured")
    texts = gsw.plot_state(solution.final, ax=ax).get_legend().texts
    assert [text.get_text() for text in texts] == ["t = 0 s", "t = 0.06 s", "measured"]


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


def is_coloured(picture, ax, point, colour):
    across, up = ax.transData.transform(point) / ax.figure.bbox.size
    pixel = picture.convert("RGB").getpixel((across * picture.width, (1 - up) * picture.height))
    return np.divide(pixel, 255) == pytest.approx(to_rgb(colour), abs=0.04)


def test_water_lies_between_the_ground_and_the_first_surface(solution):
    ax = gsw.plot_state(solution.final, ax=gsw.plot_state(solution[0]))
    ax.figure.savefig("state.png")
    with Image.open("state.png") as picture:
        for level, colour in {-0.95: SAND, -0.5: WATER, 0.025: WATER, 0.07: "white"}.items():
            assert is_coloured(picture, ax, (0.5, level), colour)
    assert len(ax.collections) == 2
    assert not gsw.plot_state(solution.final, bed=False).collections


def test_the_water_of_a_film_follows_its_surface(solution):
    ax = gsw.animate(solution, "run.gif", ax=plt.subplots()[1])
    with Image.open("run.gif") as gif:
        assert is_coloured(gif, ax, (0.5, 0.025), WATER)
        gif.seek(3)
        assert is_coloured(gif, ax, (0.5, 0.025), "white")
        assert is_coloured(gif, ax, (0.5, -0.5), WATER)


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


def test_land_is_land_and_a_long_channel_is_in_kilometres():
    beach = run_channel(
        gsw.SplineSpace(gsw.uniform_mesh(20, 0, 8000)), {"eta": 0, "q": 0}, 9, lambda x: x / 1e3 - 5
    )
    ax = gsw.plot_state(beach.final)
    x, surface = ax.lines[0].get_data()
    # The shore is at 5 km, and a cubic B-spline reaches two cells from its centre.
    assert np.isnan(surface[x > 5800]).all() and not np.isnan(surface[x < 4600]).any()
    assert ax.get_xlabel() == "distance x (km)" and ax.get_xticklabels()[-1].get_text() == "8"
    ax.figure.canvas.draw()
    assert pickle.loads(pickle.dumps(ax)).get_xticklabels()[-1].get_text() == "8"
    assert gsw.plot_xt(beach).collections[0].get_array().mask[:, -1].all()


def test_a_dollar_is_no_mathematics():
    class Priced(gsw.ShallowWater):
        labels = {"eta": (r"cost in $ \nonsense $", "1")}

    gsw.plot_state(Priced(splines()).project({"eta": 0, "u": 0})).figure.savefig("cost.png")
    assert Image.open("cost.png").width > 0


def test_a_gif_plays_as_fast_as_it_can(solution):
    with pytest.warns(gsw.GalerkinWarning, match="plays at 50"):
        gsw.animate(solution, "run.gif", fps=60)
    with Image.open("run.gif") as gif:
        assert gif.info["duration"] == 20


@pytest.mark.parametrize(("waves", "is_inside"), [(0.5, True), (12, False)])
def test_a_legend_leaves_the_axes_only_if_it_would_hide_a_line(waves, is_inside):
    data = {"eta": lambda x: 0.1 * np.cos(2 * np.pi * waves * x), "u": 0}
    ax = gsw.plot_state(gsw.ShallowWater(splines(100)).project(data))
    ax.figure.canvas.draw()
    assert (ax.get_legend().get_window_extent().x0 < ax.get_window_extent().x1) == is_inside
