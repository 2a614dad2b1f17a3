"""What the releases promised: their names, their signatures and their files."""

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
RELEASES = [
    json.loads(MODULE.sub("", path.read_text())) for path in sorted(DATA.glob("api_*.json"))
]


def promised(kind):
    """Return the entries of one kind of all releases, each once."""
    entries = []
    for release in RELEASES:
        entries += [entry for entry in release[kind].items() if entry not in entries]
    return [pytest.param(name, value, id=name) for name, value in entries]


def parameters(function):
    """Return each parameter as it is written, without its annotation."""
    signature = inspect.signature(function).parameters.values()
    return [[p.kind.name, MODULE.sub("", str(p.replace(annotation=p.empty)))] for p in signature]


@pytest.mark.parametrize(("name", "old"), promised("signatures"))
def test_released_calls_still_work(name, old):
    member = gsw
    for part in name.split("."):
        member = getattr(member, part)
    if old is None:
        return
    new = parameters(member)
    in_order = [text for kind, text in old if kind == "POSITIONAL_OR_KEYWORD"]
    for before, (kind, now) in zip(in_order, new[: len(in_order)], strict=True):
        assert kind == "POSITIONAL_OR_KEYWORD" and before in (now, now.partition("=")[0])
    assert all(entry in new for entry in old[len(in_order) :])
    added = [entry for entry in new[len(in_order) :] if entry not in old]
    assert all("=" in text or "*" in text for _, text in added)


@pytest.mark.parametrize(("name", "methods"), promised("abstract"))
def test_released_subclasses_have_nothing_more_to_supply(name, methods):
    assert getattr(gsw, name).__abstractmethods__ <= set(methods)


@pytest.mark.parametrize(("name", "bases"), promised("bases"))
def test_released_classes_keep_their_bases(name, bases):
    assert all(issubclass(getattr(gsw, name), getattr(gsw, base)) for base in bases)


def test_the_sample_of_a_channel_opens_whole():
    saved = gsw.Solution.load(DATA / "version1_estuary.nc")
    balance, depths = saved.volume_balance(), 1 - 0.1 * np.sin([0, 6])
    assert balance.forcing == pytest.approx(12 * 1e-3 * saved.times**2 / 2)
    assert np.abs(balance.error).max() < 1e-13 < min(balance.left[-1], -balance.right[-1])
    remembered = [depths[0], 0.3 / depths[0], depths[1], -0.3 / depths[1]]
    assert saved.final.coefficients[1, -4:] == pytest.approx(remembered, rel=1e-4)
    assert [gauges["q"].shape for gauges in saved.gauges] == [(13, 2), (2, 1)]
    assert saved.high_water.level[0] >= saved.gauges[0]["eta"][:, 0].max() > 0.009


# The estuary has since got a penalty, which moves it less than halving its cells does: 3e-5.
@pytest.mark.parametrize(("name", "tolerance"), [("estuary", 3e-5), ("basin", 1e-12)])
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


def test_the_sample_with_dry_land_opens_whole():
    saved = gsw.Solution.load(DATA / "version1_polder.nc")
    balance = saved.volume_balance()
    assert saved.times.tolist() == [0, 60, 180, 240]
    assert [state["eta"](0) for state in saved] == pytest.approx([1, 1.4, 1.6, 1.2], abs=0.005)
    assert saved.final.wet([30, 104, 150]).tolist() == [True, False, False]
    assert np.abs(balance.error).max() < 1e-12 < balance.left[-1]
    assert saved.gauges[0]["depth"].shape == (13, 2)
    assert np.nanmax(saved.high_water.level[saved.high_water.x < 90]) == pytest.approx(2.18794179)
    assert saved.high_water.run_up == pytest.approx(2.12, abs=0.03)  # as on eight times the cells


def test_the_sample_with_dispersion_opens_whole():
    saved = gsw.Solution.load(DATA / "version1_flume.nc")
    assert saved[1]["eta"](20 + 12 * np.sqrt(1.05)) == pytest.approx(0.05, rel=0.01)
    assert saved.invariants["energy"] == pytest.approx(saved.invariants["energy"][0], rel=1e-3)
    assert saved.gauges[0]["eta"].shape == (19, 2)
    marks = saved.high_water
    assert np.interp(51 + 5 / 6, marks.x, marks.level) == pytest.approx(0.18664201)


# Halving the cells of these runs moves their gauges by 2.5e-2 and 1.6e-3. The flume's run-up is
# still 15% from its limit.
@pytest.mark.parametrize(("name", "tolerance"), [("polder", 1e-2), ("flume", 4e-4)])
def test_a_checkpoint_with_a_shore_resumes(name, tolerance):
    then = gsw.Solution.load(DATA / f"version1_{name}.nc")
    checkpoint = gsw.Solution.load(DATA / f"version1_{name}_checkpoint.nc")
    assert 0 < checkpoint.final.time < then.final.time
    getattr(released, name)()[0].resume(checkpoint).save("resumed.nc")
    now = gsw.Solution.load("resumed.nc")
    assert now.times.tolist() == then.times.tolist()
    assert now.gauges[0]["depth"] == pytest.approx(then.gauges[0]["depth"], abs=tolerance)
    assert now.high_water.run_up == pytest.approx(then.high_water.run_up, rel=0.08)
    assert np.abs(now.volume_balance().error).max() < 1e-12


def test_the_sample_with_a_survey_opens_whole():
    saved = gsw.Solution.load(DATA / "version2_river.nc")
    balance = saved.volume_balance()
    assert saved.dates.astype("datetime64[h]").astype(str).tolist() == [
        "2024-03-01T00",
        "2024-03-01T06",
        "2024-03-01T12",
    ]
    assert balance.left == pytest.approx(3600 * np.array([0, 560, 1340]))
    assert np.abs(balance.error).max() < 1e-8
    assert saved[1].width(2000.0) == pytest.approx(103.8317879)
    assert saved.gauges[0]["area"].shape == (25, 2)
    assert saved.high_water.level[[0, -1]] == pytest.approx([4.08425417, 1.52317994])


@pytest.mark.parametrize("resumed", [True, False])
def test_a_checkpoint_with_a_survey_dates_and_long_steps_resumes(resumed):
    simulation, initial, options = released.river()
    then = gsw.Solution.load(DATA / "version2_river.nc")
    checkpoint = gsw.Solution.load(DATA / "version2_river_checkpoint.nc")
    assert 0 < checkpoint.final.time < then.final.time
    now = simulation.resume(checkpoint) if resumed else simulation.run(initial, **options)
    assert now.dates.tolist() == then.dates.tolist()
    assert now.gauges[0]["eta"] == pytest.approx(then.gauges[0]["eta"], abs=3e-3)
    assert now.high_water.level == pytest.approx(then.high_water.level, abs=3e-3)
    assert np.abs(now.volume_balance().error).max() < 1e-8


def test_a_checkpoint_of_version_2_keeps_its_sections_and_says_if_they_differ():
    simulation, _, _ = released.river()
    law = simulation.operator
    checkpoint = gsw.Solution.load(DATA / "version2_river_checkpoint.nc")
    expected = simulation.resume(checkpoint)
    expected.save("again.nc")
    assert gsw.Solution.load("again.nc").final.area(900.0) == expected.final.area(900.0)

    def resumed(survey):
        other = gsw.SaintVenant(law.space, section=survey, left=law.left, right=law.right)
        return gsw.Simulation(other, gsw.Rosenbrock()).resume(checkpoint).final

    with pytest.warns(gsw.GalerkinWarning, match="another conveyance"):  # ALIKE
        final = resumed(released.valley(roughness=1.05))
    assert final["eta"](900.0) == expected.final["eta"](900.0)
    with pytest.raises(gsw.InputError):
        resumed(released.valley(width=1.05))


def test_the_sample_with_a_tracer_opens_whole():
    saved = gsw.Solution.load(DATA / "version3_brook.nc")
    assert saved.final["salt"](3000.0) == pytest.approx(0.94768712)
    assert saved.gauges[0]["eta"].max() == pytest.approx(2.50121821)
    assert saved.volume_balance().forcing == pytest.approx([0, 5 * 21_600])
    peaks = saved.high_water.to_dataframe().iloc[4].tolist()
    assert peaks[:5] == pytest.approx([2000, -1.03066637, 3.00944843, 10599.1155, 182.192728])


def test_the_sample_with_an_auxiliary_field_opens_whole():
    saved = gsw.Solution.load(DATA / "version3_mixture.nc")
    assert saved.final["u"](0.3) == pytest.approx(0.97760292)
    assert saved.final["mu"](0.3) == pytest.approx(-0.00527176418)
    assert saved.gauges[0]["mu"].shape == (6, 1)


def test_the_sample_of_a_network_opens_whole():
    saved = gsw.Solution.load(DATA / "version4_fork.nc")
    assert saved.final["pond"].level == pytest.approx(2.67866217)
    assert saved.final["mill"].discharge == pytest.approx(29.1659895)
    assert saved.gauges[0]["bank"].max() == pytest.approx(36.0953207)
    assert saved.volume_balance().left == pytest.approx([0, 1.08e6])


@pytest.mark.parametrize(
    ("sample", "reading", "tolerance"),
    [
        ("version3_brook", "eta", 3e-3),
        ("version3_mixture", "mu", 1e-8),
        ("version4_fork", "pond", 1e-2),
    ],
)
def test_a_checkpoint_of_version_3_or_4_resumes(sample, reading, tolerance):
    simulation, _, _ = getattr(released, sample.partition("_")[2])()
    then = gsw.Solution.load(DATA / f"{sample}.nc")
    checkpoint = gsw.Solution.load(DATA / f"{sample}_checkpoint.nc")
    assert 0 < checkpoint.final.time < then.final.time
    now = simulation.resume(checkpoint)
    assert now.gauges[0][reading] == pytest.approx(then.gauges[0][reading], abs=tolerance)
