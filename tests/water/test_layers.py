"""The tables of a section, against its exact area and conveyance."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

import galerkin_sw as gsw
from tests.helpers import splines
from tests.water.valleys import Parabola, hydraulics, noisy_survey, ragged_survey


def test_the_layers_of_a_rounded_section_hold_its_area():  # LAYERS
    canal = gsw.SaintVenant(splines(2), section=Parabola())
    for depth in (0.01, 0.3, 5.0):
        area = canal.project({"eta": depth, "q": 0}).area(0.0)
        assert area == pytest.approx(10 / 3 * depth**1.5, rel=2e-3)


def test_the_layers_of_a_survey_hold_its_conveyance():  # FURTHER_LAYERS, MOST_PARTS
    survey = noisy_survey()
    depths = np.linspace(0.3, 8.0, 300)
    exact = [hydraulics(survey.sections[0], survey.bed.y[0] + depth)[1] for depth in depths]
    found = survey.layers(splines()).at(0 * depths).of_depth(depths).conveyance
    assert found == pytest.approx(exact, rel=0.01)
    assert found[depths > 4] == pytest.approx(np.array(exact)[depths > 4], rel=1e-3)


def test_the_strips_of_a_survey_stay_apart_above_its_top():  # HEADROOM
    offsets, levels = [-30, -10, 0, 10, 30], [1, 1, 0, 1, 1]
    survey = gsw.Survey([0] * 5 + [1] * 5, offsets * 2, levels * 2, [0.1, 0.02, 0.02, 0.1, 0.1] * 2)
    plains = 36 * 0.9 ** (2 / 3) / 0.1
    channel = 28 * (28 / (2 * np.hypot(10, 1))) ** (2 / 3) / 0.02
    found = survey.layers(splines()).at(np.array(0.0)).of_depth(1.9).conveyance
    assert found == pytest.approx(plains + channel, rel=3e-3)


def seeds(count):
    return [pytest.param(k, marks=pytest.mark.slow if k > 2 else []) for k in range(count)]


def wet_area(section, depths):
    run, rise = np.diff(section.offsets)[:, None], abs(np.diff(section.heights))[:, None]
    deep = np.maximum(depths - np.minimum(section.heights[1:], section.heights[:-1])[:, None], 0)
    wet = np.minimum(deep / (rise + 1e-14), 1)
    return (run * wet * (deep + np.maximum(deep - rise, 0)) / 2).sum(axis=0)


@pytest.mark.parametrize("seed", seeds(40))
def test_any_blend_is_a_section(seed):  # WIDENING
    survey = ragged_survey(seed)
    layers = survey.layers(splines())
    depths = np.linspace(0.01, 14, 5001)
    for section in survey.sections:
        area = layers.at(np.array(section.chainage)).of_depth(depths).area
        thinned = 2e-3 if section.n.size > 255 else 1e-7
        assert area == pytest.approx(wet_area(section, depths), rel=thinned)

    x = np.interp(np.random.default_rng(seed).uniform(0, 4, 12), range(5), survey.bed.x)
    cut = layers.at(x[:, None])
    water = cut.of_depth(depths + 0 * x[:, None])
    for whole, rate in ((water.area, water.width), (water.moment, water.area)):
        slopes = np.diff(whole) / np.diff(depths)
        least, most = np.sort([rate[:, 1:], rate[:, :-1]], axis=0)
        assert np.median(abs(2 * slopes / (least + most) - 1)) < 1e-5
        assert (slopes > 0).all()
    assert water.moment[:, -1] == pytest.approx(trapezoid(water.area, depths), rel=1e-5)
    conveyance = water.conveyance
    # It may sag within one thin layer, but is never below what it was 2 cm lower.
    assert (conveyance[:, 8:] > 0.998 * np.maximum.accumulate(conveyance, axis=1)[:, :-8]).all()
    assert cut.of_area(water.area).depth == pytest.approx(water.depth, abs=1e-9)

    foot, top = cut.layer_of(water.area)
    held = foot.raised(foot.rise_to(water.area))
    assert (foot.area <= water.area).all() and (water.area < top).all()
    assert held.depth == pytest.approx(water.depth, abs=1e-9)
    # A scheme takes the perimeter to be linear in a layer, which is least so as a plain is wetted.
    errors = abs(held.conveyance / conveyance - 1)[:, depths > 0.3]
    assert np.quantile(errors, 0.99) < 2e-3 and errors.max() < 0.05


@pytest.mark.parametrize("seed", seeds(20))
def test_a_blend_is_continuous_along_the_river(seed):
    survey = ragged_survey(seed)
    layers = survey.layers(splines())
    x = survey.bed.x[1:-1, None] + np.zeros(30)
    before, after = (layers.at(x + gap).of_depth(np.linspace(0.2, 9, 30)) for gap in (-1e-7, 1e-7))
    assert before.area == pytest.approx(after.area, rel=1e-4)
    assert before.conveyance == pytest.approx(after.conveyance, rel=1e-4)


@pytest.mark.parametrize("seed", seeds(12))
@pytest.mark.parametrize("changed", ["a zone", "patches"])
def test_rougher_ground_conveys_no_more_and_hardly_less(seed, changed):
    survey = ragged_survey(seed)
    x, depths = np.meshgrid(survey.bed.x, np.linspace(0.1, 9, 50))
    *points, n = (np.concatenate(c) for c in zip(*map(columns_of, survey.sections), strict=True))
    banks = np.array([(each.chainage, *each.banks) for each in survey.sections])
    banks = banks[np.isfinite(banks).all(axis=1)]
    is_changed = n == n.min()
    if changed == "patches":
        n[:] = 0.03
        is_changed = np.cumsum(np.random.default_rng(seed).random(n.size) < 20 / n.size) % 2

    def conveyance(more):
        rougher = gsw.Survey(*points, n * (1 + more * is_changed), banks=banks)
        return rougher.layers(splines()).at(x).of_depth(depths).conveyance

    plain, slightly, much = map(conveyance, (0, 1e-3, 0.4))
    assert (slightly <= plain * (1 + 1e-5)).all() and (slightly > plain * (1 - 1.1e-3)).all()
    assert (much <= slightly * (1 + 1e-3)).all()


def columns_of(section):
    n = np.append(section.n, 1.0) / 2
    return np.full(n.size, section.chainage), section.offsets, section.elevations, n
