"""The shape of the code, as docs/contributing.md describes it."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from galerkin_sw.integrators.semidiscretisation import Semidiscretisation
from tests.helpers import ROOT


def imports_in(folder):
    """Return the modules that each module of a folder imports, if only for their types."""
    found = {}
    for path in (ROOT / "galerkin_sw" / folder).rglob("*.py"):
        *package, name = path.relative_to(ROOT).with_suffix("").parts
        nodes = (n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.ImportFrom))
        names = ("." * node.level + (node.module or "") for node in nodes)
        found[".".join([*package, name])] = {resolve_name(n, ".".join(package)) for n in names}
    return found


def test_the_operators_import_each_other_in_no_circle():
    order = list(TopologicalSorter(imports_in("operators")).static_order())
    part, law = (f"galerkin_sw.operators.{name}" for name in ("scheme.part", "balance_law"))
    assert order.index(part) < order.index(law)


def test_the_contract_stays_small_and_documented():
    members = {name: value for name, value in vars(Semidiscretisation).items() if name[0] != "_"}
    assert len(members) <= 15
    for name, value in members.items():
        assert value.__doc__ if callable(value) else f"{name} :" in Semidiscretisation.__doc__


def test_no_test_imports_another():
    for path in (ROOT / "tests").rglob("*.py"):
        nodes = (n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.ImportFrom))
        assert not [node.module for node in nodes if ".test_" in node.module], path
