"""The tables of a section, against its exact area and conveyance."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import splines
from tests.water.valleys import Parabola, hydraulics, noisy_survey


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
