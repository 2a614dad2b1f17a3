import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import galerkin_sw as gsw
from tests.helpers import X, ragged_nodes, run_channel, splines
from tests.water.swashes_cases import relative_l1, swashes


def over_the_bump(q, level, cells):
    def bump(x):
        return np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)

    ends = {"left": gsw.Discharge(q), "right": gsw.Level(level)}
    return run_channel(splines(cells, 3, 0, 25), {"eta": level, "q": 0}, 400, bump, **ends).final


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize("datum", [0.0, 1000.0])
@pytest.mark.parametrize(
    "end", [gsw.Wall(), gsw.Open(), gsw.Discharge(0), gsw.Level, None], ids=str
)
def test_still_water_stays_still(family, datum, end):
    survey = gsw.Tabulated(ragged_nodes(30), datum - np.random.default_rng(0).uniform(0.2, 2, 31))
    end = end(datum) if end is gsw.Level else end
    for bed in (datum - 1, survey, lambda x: datum - 1 + 0.5 * (x > 0.37)):
        space = family(ragged_nodes(25), periodic=end is None)
        options = {"left": end, "right": end, "friction": gsw.Manning(0.03)}
        final = run_channel(space, {"eta": datum, "q": 0}, 1.0, bed, **options).final
        assert np.abs([final["eta"](X) - datum, final["q"](X)]).max() < 1e-13 * (1 + datum)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("choice", "q", "level", "tolerance"), [(1, 4.42, 2, 1e-4), (2, 1.53, 0.66, 1e-3)]
)
def test_subcritical_and_transcritical_flow_over_the_bump(choice, q, level, tolerance):
    x, depth, *_ = swashes(1, 1, choice, 2000)
    final = over_the_bump(q, level, 100)
    assert relative_l1(final.depth(x), depth) < tolerance
    assert (final.froude(25.0) > 1) == (choice == 2)


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize("periodic", [False, True])
def test_no_mode_grows_over_an_uneven_bed_on_an_uneven_mesh(family, periodic):
    space = family(ragged_nodes(30), periodic=periodic)
    channel = gsw.SaintVenant(space, lambda x: 0.8 * np.sin(40 * x) - 1, viscosity=None)
    assert gsw.spectrum(channel).real.max() < 1e-6


@pytest.mark.parametrize("degree", [1, 3, 9])
@pytest.mark.parametrize("widths", [[1], [1] * 20, [0.05] + [1] * 19, [3] * 19 + [0.5]])
def test_the_automatic_step_allows_for_the_modes_at_the_ends(degree, widths):
    channel = gsw.SaintVenant(
        gsw.SplineSpace(np.cumsum([0, *widths]), degree), -1.0, viscosity=None
    )
    solution = gsw.Simulation(channel, gsw.RK4()).run({"eta": 0, "q": 0}, 1.0, cfl=1.0)
    assert (
        np.abs(gsw.RK4().stability_function(gsw.spectrum(channel) / solution.steps)).max()
        < 1 + 1e-8
    )


@pytest.mark.slow
@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 2, 3, 5]),
    st.sampled_from([gsw.Wall(), gsw.Level(0)]),
)
def test_the_automatic_step_allows_for_a_rough_bed_at_the_ends(seed, degree, end):
    random = np.random.default_rng(seed)
    points = random.choice([2, 6, 20, 60])
    bed = gsw.Tabulated(np.linspace(0, 1, points), -random.uniform(0.4, 2, points))
    channel = gsw.SaintVenant(gsw.SplineSpace(ragged_nodes(14), degree), bed, left=end, right=end)
    solution = gsw.Simulation(channel, gsw.RK4()).run({"eta": 0, "q": 0}, 0.2)
    growth = gsw.RK4().stability_function(gsw.spectrum(channel) * 0.2 / solution.steps)
    assert np.abs(growth).max() < 1 + 1e-8


@pytest.mark.slow
def test_the_hydraulic_jump_stands_in_the_right_place():
    x, depth, *_ = swashes(1, 1, 3, 5000)
    computed = over_the_bump(0.18, 0.33, 200).depth(x)
    assert x[np.diff(computed).argmax()] == pytest.approx(x[np.diff(depth).argmax()], abs=25 / 200)
    assert relative_l1(computed, depth) < 5e-3


@pytest.mark.parametrize(("choice", "n"), [(2, 0.033), (4, 0.04), (6, 0.0218)])
def test_macdonalds_channels(choice, n):
    x, depth, _, bed, q = swashes(2, 1, choice, 20_000)

    def to_the_ends(v):
        return gsw.Tabulated(
            [0, *x, 1000], [1.5 * v[0] - 0.5 * v[1], *v, 1.5 * v[-1] - 0.5 * v[-2]]
        )

    bottom, surface = to_the_ends(bed), to_the_ends(bed + depth)
    left = gsw.SupercriticalInflow(surface(0), q[0]) if choice == 4 else gsw.Discharge(q[0])
    options = {"left": left, "right": gsw.Level(surface(1000)), "friction": gsw.Manning(n)}
    initial = {"eta": lambda x: bottom(x) + 0.75, "q": 0}
    final = run_channel(splines(100, 3, 0, 1000), initial, 3000, bottom, **options).final
    assert relative_l1(final.depth(x), depth) < 1e-4


def test_the_step_allows_for_stiff_friction():
    # On a ring, q' = -k q² alone, and the waves' own step would be 80 times the decay time.
    space, k = splines(8, 3, 0, 1000, periodic=True), 9.81 * 0.1**2 / 0.1 ** (7 / 3)
    final = run_channel(space, {"eta": 0.1, "q": 0.02}, 500, friction=gsw.Manning(0.1)).final
    assert final["q"](500) == pytest.approx(0.02 / (1 + k * 0.02 * 500), rel=0.1)


@pytest.mark.slow
def test_a_friction_law_of_ones_own():
    class Chezy(gsw.Friction):
        def slope(self, depth, velocity):
            return velocity * abs(velocity) / (30**2 * depth)

    options = {
        "left": gsw.Discharge(30 * np.sqrt(1e-3)),
        "right": gsw.Level(0),
        "friction": Chezy(),
    }
    initial = {"eta": lambda x: -1e-3 * (x - 1000), "q": 0}
    solution = run_channel(splines(20, 3, 0, 1000), initial, 10_000, lambda x: -1e-3 * x, **options)
    assert solution.final.depth(1000 * X) == pytest.approx(1, rel=1e-5)  # the normal depth
