"""The flux beside an `Outside`, against exact solutions of Riemann's problem."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import X, splines


def law_of(flux, fields, mark=gsw.traceable, speed=1.0):
    methods = {"flux": mark(lambda _, w: flux(w)), "wave_speed": mark(lambda _, w: speed)}
    return type("Law", (gsw.BalanceLaw,), {"fields": tuple(fields), **methods})


def flux_between(kind, left, right, side):
    """Return the flux through one end, from what the fields gain between two uniform states."""
    states = [dict(zip(kind.fields, state, strict=True)) for state in (left, right)]
    inside = states[1 - side]
    law = kind(splines(4), **{("left", "right")[side]: gsw.Outside(**states[side])})
    gains = [
        gsw.Field(law.space, row).integral() for row in law(0, law.project(inside).coefficients)
    ]
    return (1 - 2 * side) * np.array(gains) + law.flux(type("Values", (), inside))


@pytest.fixture(params=[gsw.traceable, lambda method: method], ids=["traced", "plain"])
def mark(request):
    return request.param


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize(
    ("left", "right", "flux"),
    [(1, 0.5, 0.5), (1, -0.5, 0.5), (0.5, -1, 0.5), (-1, 1, 0), (-1, -0.5, 0.125), (0.5, 1, 0.125)],
)
def test_burgers_gets_godunovs_flux(left, right, flux, side, mark):
    burgers = law_of(lambda w: [w.u**2 / 2], "u", mark)
    assert flux_between(burgers, [left], [right], side) == pytest.approx([flux], abs=1e-12)


@pytest.mark.parametrize(("left", "right", "flux"), [(-2.0, 2.0, -2.0), (1.5, -1.5, 2.0)])
def test_a_flux_that_is_not_convex_gets_its_entropy_solution(left, right, flux, mark):
    # u³ - 3u has the extremes ∓2 at u = ±1, while both states move to the right.
    cubic = law_of(lambda w: [w.u**3 - 3 * w.u], "u", mark)
    assert flux_between(cubic, [left], [right], 0) == pytest.approx([flux], abs=5e-3)


@pytest.mark.parametrize(
    "speeds",
    [(-1, 2), (0, 3), (2, 2), (-3, 0, 1), (-1, -1, 2), (1, 2, 3), (-2, 0, 0, 0, 1), (-1, 1, 2, 2)],
    ids=str,
)
def test_a_linear_system_is_upwinded_by_its_characteristics(speeds, mark):
    random, count = np.random.default_rng(0), len(speeds)
    names = "abcde"[:count]
    vectors = random.normal(size=(count, count)) * np.logspace(-2, 3, count)[:, None]
    matrix, forwards = (
        vectors * s @ np.linalg.inv(vectors) for s in (speeds, np.maximum(speeds, 0))
    )

    def flux(w):
        return [sum(a * getattr(w, n) for a, n in zip(row, names, strict=True)) for row in matrix]

    left, right = random.normal(size=(2, count)) @ vectors.T
    exact = forwards @ left + (matrix - forwards) @ right
    for side in (0, 1):
        found = flux_between(law_of(flux, names, mark), left, right, side)
        assert np.linalg.solve(vectors, found - exact) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("depth", [1e-3, 1.0, 1e3])
def test_a_fan_that_spans_an_end_opens(depth, mark):
    # Both states have u + 2c = 2√h₀, so they are joined by a part of Ritter's fan.
    def ritter(speed):
        h = (2 * depth**0.5 - speed) ** 2 / 9
        return {"h": h, "q": h * 2 * (depth**0.5 + speed) / 3}

    water = law_of(lambda w: [w.q, w.q**2 / w.h + w.h**2 / 2], "hq", mark, 1.5 * depth**0.5)
    behind, ahead = (ritter(share * depth**0.5) for share in (-0.4, 0.5))
    law = water(splines(50), left=gsw.Outside(**behind), viscosity="auto")
    final = gsw.Simulation(law, gsw.RK4()).run(ahead, 1.5 / depth**0.5).final
    exact = ritter(np.minimum(X / 1.5, 0.5) * depth**0.5)["h"]
    assert np.abs(final["h"](X) - exact).mean() < 5e-3 * depth


def test_a_traced_law_is_not_called_during_its_steps():
    calls = []
    traffic = law_of(lambda w: calls.append(1) or [w.r * (1 - w.r)], "r")
    law = traffic(splines(), left=gsw.Outside(r=np.sin), right=gsw.Outside(r=0.6), viscosity="auto")
    counts = []
    gsw.Simulation(law, gsw.RK4()).run(
        {"r": 0.0}, 0.2, callbacks=lambda _: counts.append(len(calls))
    )
    assert len(counts) > 10 and (counts[2] == counts[-1]) == law.compiled
