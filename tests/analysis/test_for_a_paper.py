"""What a paper asks of a study: its own measures, a typeset table and a clean figure."""

import dataclasses
import itertools
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import galerkin_sw as gsw
from galerkin_sw.plotting.axes import hides_a_line
from tests.helpers import Advection, law_of, splines

Heat = law_of(lambda w: [-0.05 * w.u_x], "u", speed=lambda w: 0.0)
RINGS = [splines(cells, periodic=True) for cells in (8, 16)]


def fading(x, t=0.0):
    return np.exp(-0.2 * np.pi**2 * t) * np.sin(2 * np.pi * x)


FADING = gsw.Problem(Heat, {"u": fading}, 1.0, exact={"u": fading})


def of_sine(degrees=(3,), cells=(8, 16, 32), **options):
    spaces = [splines(n, degree) for degree, n in itertools.product(degrees, cells)]
    return gsw.projection_convergence(lambda x: np.sin(5 * x), spaces, **options)


@pytest.mark.slow
@pytest.mark.parametrize("problem", [FADING, gsw.Problem(Heat, {"u": fading}, 1.0)])
def test_the_largest_error_of_a_fading_wave_is_at_the_start(problem):
    first = gsw.projection_convergence(fading, RINGS).errors()
    with ThreadPoolExecutor(2) as pool:
        study = gsw.space_convergence(problem, RINGS, steps=2000, over_time=True, executor=pool)
    assert study.errors() == pytest.approx(first, rel=0.01)
    assert (gsw.space_convergence(problem, RINGS, steps=2000).errors() < first / 5).all()
    assert "largest error up to t = 1" in study.title


def test_the_largest_error_in_time_is_that_of_the_closed_form():
    study = gsw.time_convergence(
        FADING, splines(4, 7, periodic=True), gsw.GaussLegendre(1), [100], over_time=True
    )
    rate, n = 0.2 * np.pi**2, np.arange(101)
    midpoint = [((2 * m - rate) / (2 * m + rate)) ** (n * m / 100) for m in (100, 800)]
    assert study.errors() == pytest.approx(abs(np.subtract(*midpoint)).max() / 2**0.5, rel=1e-3)


@pytest.mark.slow
def test_a_tolerance_sets_the_steps():
    exact = gsw.space_convergence(FADING, RINGS, steps=2000).errors()
    tight, loose = (
        gsw.space_convergence(FADING, RINGS, gsw.Rosenbrock(), tolerance=each).errors()
        for each in (1e-9, 1e-2)
    )
    assert tight == pytest.approx(exact, rel=1e-3) and loose[1] > 10 * exact[1]
    with pytest.raises(gsw.InputError, match="tolerance"):
        gsw.space_convergence(FADING, RINGS, steps=10, tolerance=1e-6)


def test_a_norm_may_be_the_users_own():
    def at_the_nodes(field, exact):
        return abs(field(field.space.nodes) - exact(field.space.nodes)).max()

    study = of_sine(norms=["L2", at_the_nodes])
    assert study.rates("v", "at_the_nodes") == pytest.approx(4, abs=0.3)
    named = of_sine(norms={"mine": lambda f, g: gsw.error_norm(f, g), "max": "Linf"})
    assert np.array_equal(named.errors("v", "mine"), study.errors("v", "L2"))
    for norms, message in (
        ([lambda f, g: 1, lambda f, g: 2], "one name"),
        (lambda f, g: f, "norm"),
    ):
        with pytest.raises(gsw.InputError, match=message):
            of_sine(norms=norms)


def awkward_study():
    study = of_sine((7,), (4, 8, 64), norms={"L2": "L2", "50% & #1": "H1", "H1_semi": "H1_semi"})
    names = "h_1", "eta2", "flow_rate"
    pairs = zip(names, study._errors.items(), strict=True)
    errors = {(name, norm): values for name, ((_, norm), values) in pairs}
    noise = {column: np.array([0, 0, 1.0]) for column in errors}
    return dataclasses.replace(study, _errors=errors, _noise=noise)


def test_a_journals_table_has_symbols_powers_of_ten_and_booktabs():
    study = awkward_study()
    text = study.to_latex(style="journal")
    mantissa, exponent = f"{study.errors()[0]:.2e}".split("e")
    assert rf"${mantissa} \times 10^{{{int(exponent)}}}$" in text
    for part in (
        r"\|e_{h_{1}}\|_{L^{2}}",
        r"e_{\eta_{2}}",
        r"50\% \& \#1",
        r"\toprule",
        "Round-off",
    ):
        assert part in text
    assert r"\hline" not in text and text.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex")
def test_the_tables_compile():
    studies = awkward_study(), of_sine((2, 3, 4), (8,))
    body = "\n".join(s.to_latex(style=each) for s in studies for each in ("plain", "journal"))
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("paper.tex").write_text(f"{head}\n{body}\\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout


def test_a_study_in_the_degree_is_plotted_against_it():
    study = of_sine(range(1, 7), (8,))
    ax = study.plot()
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yscale()) == ("degree", "linear", "log")
    assert ax.lines[0].get_xydata() == pytest.approx(np.c_[range(1, 7), study.errors()])


def entries(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.slow
def test_studies_on_one_axes_are_told_apart():
    ax = of_sine((2,)).plot()
    of_sine((3,)).plot(ax=ax)
    assert entries(ax) == ["SplineSpace of degree 2", "SplineSpace of degree 3"]
    assert ax.get_title() == "L2Projection"
    of_sine((4,), norms=["L2", "H1"]).plot(norm="H1", ax=ax, label="_$5")
    assert entries(ax)[1:] == ["SplineSpace of degree 3: v, L²", r" _\$5: v, H¹"]
    ax.clear()
    assert entries(of_sine().plot(ax=ax)) == ["v, L²"]


@pytest.mark.slow
@pytest.mark.parametrize("norms", ["L2", ["L2", "Linf", "H1"]])
def test_slopes_and_legends_cover_nothing(norms):
    ax = None
    for degree in (1, 2, 3):
        ax = of_sine((degree,), norms=norms).plot(ax=ax, label=f"p = {degree}")
    ax.figure.draw_without_rendering()
    artists = [*ax.texts, ax.get_legend()]
    assert len(artists) > 3 and not any(hides_a_line(ax, each) for each in artists)
    for one, other in itertools.combinations(artists, 2):
        assert not one.get_window_extent().overlaps(other.get_window_extent())


def test_a_slope_runs_clear_of_a_second_norm():  # OFFSETS, APART
    ax = of_sine((3,), norms=["L2", "Linf"]).plot()
    *curves, guide = (line.get_ydata()[-1] for line in ax.lines)
    assert len(curves) == 2 and abs(np.log(np.divide(curves, guide))).min() > np.log(1.5)


@pytest.mark.slow
def test_the_error_in_time_does_not_show_at_a_high_degree():
    def wave(x, t=0.0):
        return np.sin(2 * np.pi * (x - t))

    problem = gsw.Problem(Advection, {"u": wave}, 1.0, exact={"u": wave})
    spaces = [splines(8, degree, periodic=True) for degree in (5, 7, 9)]
    exact = gsw.space_convergence(problem, spaces, steps=400).errors()
    assert gsw.space_convergence(problem, spaces).errors() == pytest.approx(exact, rel=0.02)


def test_a_table_may_show_one_norm():
    text = of_sine(norms=["L2", "H1"]).to_latex(style="journal", norm="H1")
    assert "H^{1}" in text and "L^{2}" not in text


def test_no_rate_and_no_line_lead_from_one_degree_to_the_next():
    spaces = [splines(cells, degree) for degree in (1, 2) for cells in (8, 16, 32)]
    study = gsw.projection_convergence(np.exp, spaces)
    assert study.rates() == pytest.approx([2, 2, np.nan, 3, 3], abs=0.15, nan_ok=True)
    curve, guide = study.plot().lines
    assert np.isnan(curve.get_ydata()).tolist() == [False] * 3 + [True] + [False] * 3
    assert guide.get_xdata() == pytest.approx([1 / 8, 1 / 32])
