"""What release 0.1.0 promised: its names, its signatures and its files."""

import inspect
import json
import re

import numpy as np
import pytest

import galerkin_sw as gsw
from tests import released
from tests.helpers import ROOT

DATA = ROOT / "tests" / "data"
MODULE = re.compile(r"galerkin_sw[\w.]*\.")  # where a default's class lives is not public
API = json.loads(MODULE.sub("", (DATA / "api_0.1.0.json").read_text()))


def parameters(function):
    """Return each parameter as it is written, without its annotation."""
    signature = inspect.signature(function).parameters.values()
    return [[p.kind.name, MODULE.sub("", str(p.replace(annotation=p.empty)))] for p in signature]


@pytest.mark.parametrize("name", API["signatures"])
def test_released_calls_still_work(name):
    member = gsw
    for part in name.split("."):
        member = getattr(member, part)
    if API["signatures"][name] is None:
        return
    old, new = API["signatures"][name], parameters(member)
    in_order = [text for kind, text in old if kind == "POSITIONAL_OR_KEYWORD"]
    for before, (kind, now) in zip(in_order, new[: len(in_order)], strict=True):
        assert kind == "POSITIONAL_OR_KEYWORD" and before in (now, now.partition("=")[0])
    assert all(entry in new for entry in old[len(in_order) :])
    assert all("=" in text or "*" in text for _, text in new[len(in_order) :])


@pytest.mark.parametrize("name", API["abstract"])
def test_released_subclasses_have_nothing_more_to_supply(name):
    assert getattr(gsw, name).__abstractmethods__ <= set(API["abstract"][name])


@pytest.mark.parametrize("name", API["bases"])
def test_released_classes_keep_their_bases(name):
    assert all(issubclass(getattr(gsw, name), getattr(gsw, base)) for base in API["bases"][name])


def test_the_sample_of_a_channel_opens_whole():
    saved = gsw.Solution.load(DATA / "version1_estuary.nc")
    balance, depths = saved.volume_balance(), 1 - 0.1 * np.sin([0, 6])
    assert balance.forcing == pytest.approx(12 * 1e-3 * saved.times**2 / 2)
    assert np.abs(balance.error).max() < 1e-13 < min(balance.left[-1], -balance.right[-1])
    remembered = [depths[0], 0.3 / depths[0], depths[1], -0.3 / depths[1]]
    assert saved.final.coefficients[1, -4:] == pytest.approx(remembered, rel=1e-4)
    assert [gauges["q"].shape for gauges in saved.gauges] == [(13, 2), (2, 1)]
    assert saved.high_water.level[0] >= saved.gauges[0]["eta"][:, 0].max() > 0.009


@pytest.mark.parametrize(("name", "tolerance"), [("estuary", 1e-9), ("basin", 1e-12)])
@pytest.mark.parametrize("resumed", [True, False])
def test_a_checkpoint_and_a_new_run_end_as_the_release_did(name, tolerance, resumed):
    simulation, initial, options = getattr(released, name)()
    then = gsw.Solution.load(DATA / f"version1_{name}.nc")
    checkpoint = gsw.Solution.load(DATA / f"version1_{name}_checkpoint.nc")
    assert 0 < checkpoint.final.time < then.final.time
    now = simulation.resume(checkpoint) if resumed else simulation.run(initial, **options)
    assert (now.times.tolist(), now.steps) == (then.times.tolist(), then.steps)
    assert now.final.coefficients == pytest.approx(then.final.coefficients, abs=tolerance)
    for ours, theirs in zip(now.gauges, then.gauges, strict=True):
        assert ours["eta"] == pytest.approx(theirs["eta"], abs=tolerance)
    if then.high_water:
        assert now.high_water.level == pytest.approx(then.high_water.level, abs=tolerance)
