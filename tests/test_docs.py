import contextlib
import io
import re

import pytest

import galerkin_sw as gsw
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in text_of(p)], ids=lambda p: p.name
)
def test_the_examples_print_what_is_shown(page):
    names = {"__name__": "example"}
    for code, shown in EXAMPLE.findall(text_of(page)):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(code, names)
        assert output.getvalue() == shown


def test_links_lead_somewhere():
    links = [
        (p, link) for p in PAGES for link in re.findall(r"\]\(([\w./]+\.[a-z]+)[#)]", text_of(p))
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_api_page_lists_the_public_names():
    table = text_of(ROOT / "docs" / "api.md").partition("## What works")[0]
    listed = set(re.findall(r"`(\w+)`", table)) - {"galerkin_sw", "MeshLine", "ValueError"}
    assert listed == set(gsw.__all__)
