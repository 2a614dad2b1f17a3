import contextlib
import doctest
import inspect
import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import DATA, ROOT, needs_data, splines

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)

#: The characters of code that the site's column holds. docs/ruff.toml formats the pages to it.
COLUMN = 88


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in text_of(p)], ids=lambda p: p.name
)
def test_the_examples_print_and_draw_what_is_shown(page):
    names = {"__name__": "example"}
    for code, shown in EXAMPLE.findall(text_of(page)):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(code, names)
        assert output.getvalue() == shown
    pictures = re.findall(rf"\]\(pictures/{page.stem}/(\w+\.png)\)", text_of(page))
    assert {path.name for path in Path().glob("*.png")} == set(pictures)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_the_examples_fit_their_column_without_a_scroll_bar(page):
    lines = "".join(code + shown for code, shown in EXAMPLE.findall(text_of(page))).splitlines()
    assert [line for line in lines if len(line) > COLUMN] == []


def test_every_picture_is_shown_and_small():
    pictures = list((ROOT / "docs" / "pictures").rglob("*.png"))
    shown = {p.parent / link for p in PAGES for link in re.findall(r"\]\((.+\.png)\)", text_of(p))}
    assert set(pictures) == shown
    assert [path.name for path in pictures if path.stat().st_size > 150_000] == []


@pytest.mark.slow
def test_a_pages_pictures_can_be_drawn_anew():
    shutil.copytree(ROOT / "docs", "docs", ignore=shutil.ignore_patterns("*.png", "_build"))
    subprocess.run([sys.executable, "docs/draw_pictures.py", "docs/floods.md"], check=True)
    assert list(Path().rglob("*.png")) == [Path("docs/pictures/floods/hydrographs.png")]


def test_links_lead_somewhere():
    links = [
        (p, link) for p in PAGES for link in re.findall(r"\]\(([\w./]+\.[a-z]+)[#)]", text_of(p))
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def anchors_of(page):
    headings = re.findall(r"^#{1,3} (.+)", EXAMPLE.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_into_a_page_lead_to_a_heading():
    links = [
        (page.name, page.parent / (target or page.name), anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\(([\w./]+\.md)?#([^)]+)\)", text_of(page))
    ]
    broken = [
        f"{name}: {target.name}#{anchor}"
        for name, target, anchor in links
        if anchor not in anchors_of(target)
    ]
    assert links and broken == []


def test_the_api_page_lists_the_public_names():
    table = text_of(ROOT / "docs" / "api.md").partition("## What works")[0]
    listed = set(re.findall(r"`(\w+)`", table)) - {"galerkin_sw", "MeshLine", "ValueError"}
    assert listed == set(gsw.__all__)


@pytest.mark.parametrize(
    "name", [name for name in gsw.__all__ if ">>>" in (getattr(gsw, name).__doc__ or "")]
)
def test_the_examples_in_the_docstrings(name):
    names, text = {"gsw": gsw, "np": np}, inspect.getdoc(getattr(gsw, name))
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


def test_the_gallery_shows_every_demo():
    demos = {path.name for path in (ROOT / "demos").glob("*.py") if "__main__" in text_of(path)}
    assert demos == set(re.findall(r"`(\w+\.py)`", text_of(ROOT / "docs" / "gallery.md")))


def test_every_public_class_has_a_repr_of_its_own():
    classes = [kind for name in gsw.__all__ if inspect.isclass(kind := getattr(gsw, name))]
    assert classes and [kind for kind in classes if kind.__repr__ is object.__repr__] == []


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*above an end of the section")
@pytest.mark.parametrize(("discharge", "gap"), [(3000, 0.5), (5000, 1.0)])
def test_the_stated_gap_to_mascaret_above_the_banks(discharge, gap):
    folder = DATA / "garonne"
    survey = gsw.Survey.from_file(folder / "sections.csv", banks=folder / "banks.csv")
    theirs = gsw.Tabulated.from_file(
        folder / "reference.csv", x="chainage", y=f"level_q{discharge}"
    )
    ends = {"left": gsw.Discharge(discharge), "right": gsw.Level(theirs.y[-1])}
    river = gsw.SaintVenant(splines(164, end=survey.bed.x[-1]), section=survey, **ends)
    ours = gsw.steady_state(river, check=False)["eta"](theirs.x)
    assert (theirs.y - ours).max() == pytest.approx(gap, abs=0.05)
