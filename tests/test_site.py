"""The reference and the mathematics of the built site."""

import importlib.util
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import galerkin_sw as gsw
from tests.helpers import ROOT

DOCS = ROOT / "docs"
SUBJECTS = sorted((DOCS / "reference").glob("*.md"))

#: What the manual tells a subclass to override.
HOOKS = {
    "Space": "make_element make_dofs parameters",
    "Projection": "coefficients",
    "SpatialOperator": "rhs wave_speeds solve_mass mass_matrix jacobian",
    "BalanceLaw": "flux wave_speed source positive decay_rate mass_weights densities end_flux",
    "ShallowWater": "energy energy_gradient make_parts",
    "Part": "source flux decay_rate before_step after_step attach",
    "End": "flow",
    "Friction": "slope",
    "Section": "width conveyance",
    "TimeIntegrator": "step imaginary_interval real_interval",
}


def read(paths):
    return "".join(path.read_text(encoding="utf-8") for path in paths)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if not importlib.util.find_spec("latex2mathml"):
        pytest.skip("the extra docs is not installed")
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "sphinx", "-q", DOCS, folder], check=True)
    return folder


def test_each_public_name_is_in_the_reference_once():
    names = re.findall(r"^\.\. auto\w+:: galerkin_sw\.(\w+)", read(SUBJECTS), re.MULTILINE)
    assert sorted(names) == sorted(gsw.__all__)


def test_the_reference_leads_to_each_subject():
    linked = re.findall(r"\]\((reference/\w+\.md)\)", read([DOCS / "reference.md"]))
    assert sorted(DOCS / link for link in linked) == SUBJECTS


@pytest.mark.slow
def test_the_reference_shows_the_hooks_and_no_internals(site):
    shown = set(re.findall(r'id="galerkin_sw\.([\w.]+)"', read(site.glob("reference/*.html"))))
    hooks = {f"{kind}.{name}" for kind, names in HOOKS.items() for name in names.split()}
    assert {*gsw.__all__, *hooks} - shown == set()
    members = {name.rpartition(".")[2] for name in shown}
    assert members & {"pack", "rewind", "observe", "step_system", "layers"} == set()


@pytest.mark.slow
def test_the_mathematics_needs_no_network(site):
    pages = read(site.rglob("*.html"))
    assert re.findall(r'(?:<script[^>]* src|<link[^>]* href)="(?:https?:)?//[^"]*', pages) == []
    formulas = re.findall(r"<math .*?</math>", pages, re.DOTALL)
    assert formulas and not any("\\" in "".join(ElementTree.XML(f).itertext()) for f in formulas)
    (font,) = re.findall(r'url\("(.*)"\)', read([site / "_static" / "site.css"]))
    assert (site / "_static" / font).exists()
