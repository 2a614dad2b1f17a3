import numpy as np
import pytest

import galerkin_sw as gsw
from galerkin_sw.water.ends.bed_slope import bed_slope
from galerkin_sw.water.ends.edge import Edge
from tests.helpers import X, run_channel, splines
from tests.water.references import G

SPACE, C = splines(200, 3, 0, 10), np.sqrt(9.81)
REST = {"eta": 0.0, "q": 0.0}


def pulse(t):
    return 1e-5 * np.exp(-(((t - 1) / 0.25) ** 2))  # low enough for linear theory


@pytest.mark.parametrize("current", [0.0, 1.0])
def test_open_ends_leave_nothing_behind(current):
    initial = {"eta": lambda x: 1e-3 * np.exp(-4 * (x - 5) ** 2), "q": current}
    final = run_channel(SPACE, initial, 5.0, -1.0, left=gsw.Open(), right=gsw.Open()).final
    assert gsw.norm(final["eta"], "Linf") < 1e-5 * 1e-3


@pytest.mark.parametrize(("side", "other", "inward"), [("left", "right", 1), ("right", "left", -1)])
@pytest.mark.parametrize("kind", [gsw.Open, gsw.Level, gsw.Discharge])
def test_a_wave_is_sent_in_from_either_side(side, other, inward, kind):
    data = {
        gsw.Open: pulse,
        gsw.Level: lambda t: 7 + pulse(t),
        gsw.Discharge: lambda t: inward * C * pulse(t),
    }
    gauges = gsw.Gauges([5 - 2 * inward], every=0.05)
    ends = {side: kind(data[kind]), other: gsw.Open()}
    run_channel(SPACE, {"eta": 7, "q": 0}, 3.0, 6.0, [gauges], **ends)
    assert gauges["eta"][:, 0] - 7 == pytest.approx(pulse(gauges.times - 3 / C), abs=2e-8)
    assert gauges["velocity"][:, 0] == pytest.approx(
        inward * C * pulse(gauges.times - 3 / C), abs=1e-7
    )


def test_an_open_end_keeps_its_level_through_a_restart_and_a_file():
    simulation = gsw.Simulation(gsw.SaintVenant(SPACE, -1.0, left=gsw.Open(pulse)), gsw.RK4())
    whole = simulation.run(REST, 2.0, save_at=[1.0])
    simulation.run(REST, 1.0).save("half.nc")
    assert simulation.run(gsw.Solution.load("half.nc").final, 2.0).final == whole.final


def test_an_end_that_is_opened_later_starts_from_the_water_then():
    filled = run_channel(SPACE, REST, 1.0, -1.0, forcing=lambda x, t: (0.5, 0)).final
    later = run_channel(SPACE, filled, 2.0, -1.0, left=gsw.Open()).final
    assert later["eta"](10 * X) == pytest.approx(0.5)


def test_a_supercritical_outlet_ignores_a_low_level():
    ends = {"left": gsw.SupercriticalInflow(0.1, 0.3), "right": gsw.Level(0.2)}
    final = run_channel(SPACE, {"eta": 0.1, "q": 0.3}, 2.0, **ends).final
    assert final.depth(10 * X) == pytest.approx(0.1, rel=1e-12)


def test_a_low_level_is_a_free_overfall():
    final = run_channel(SPACE, {"eta": 1, "q": 0}, 2.0, right=gsw.Level(-5)).final
    assert final["q"](10) == pytest.approx(8 / 27 * C, rel=2e-3)  # Ritter's discharge at the dam


def test_the_volume_balance_counts_the_ends_and_the_rain():
    options = {"left": gsw.Discharge(gsw.Tabulated([0, 2], [0, 0.2])), "right": gsw.Level(0)}
    solution = run_channel(
        SPACE, REST, 2.0, -1.0, save_at=[1], forcing=lambda x, t: (1e-3 * x, 0), **options
    )
    balance = solution.volume_balance()
    assert balance.left == pytest.approx([0, 0.05, 0.2])
    assert balance.forcing == pytest.approx([0, 0.05, 0.1])
    assert balance.right[-1] < -0.01
    assert np.abs(balance.error).max() < 1e-13


def test_an_end_of_ones_own():
    class Porous(gsw.End):
        """Reflects half of a small wave."""

        def flow(self, t, edge):
            still = np.sqrt(edge.gravity * edge.initial_depth)
            incoming = 2 * still - (edge.outgoing + 2 * still) / 2
            return ((incoming - edge.outgoing) / 4) ** 2 / edge.gravity, (
                incoming + edge.outgoing
            ) / 2

    final = run_channel(SPACE, REST, 6.0, -1.0, left=gsw.Open(pulse), right=Porous()).final
    assert gsw.norm(final["eta"], "Linf") == pytest.approx(0.5e-5, rel=1e-3)


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
def test_a_pure_galerkin_channel_that_dries_says_when_and_where():
    with pytest.raises(gsw.SimulationError, match=r"after t = \d.* depth is .* x = 0\b") as caught:
        run_channel(
            SPACE,
            {"eta": 0.1, "q": 0},
            100,
            lambda x: -0.05 * x,
            right=gsw.Level(-0.3),
            viscosity=None,
        )
    assert 0 < caught.value.solution.final.depth(0) < 1e-3


def test_a_pump_that_draws_too_much_is_choked_with_a_warning():
    with pytest.warns(gsw.GalerkinWarning, match="draws 2 m²/s"):
        solution = run_channel(SPACE, REST, 1.0, -1.0, right=gsw.Discharge(2))
    assert solution.volume_balance().right[-1] == pytest.approx(-8 / 27 * C, rel=0.02)


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize("depth", [0.6, 2.0, 5.0])
def test_a_sudden_discharge_sends_the_exact_bore_or_fan(family, depth):
    bore = (depth - 1) * np.sqrt(9.81 * (depth + 1) / (2 * depth))
    speed = bore if depth > 1 else 2 * C * (np.sqrt(depth) - 1)
    ends = {
        "left": gsw.Discharge(depth * speed)
        if speed**2 < 9.81 * depth
        else gsw.SupercriticalInflow(depth, depth * speed)
    }
    final = run_channel(family(SPACE.nodes), {"eta": 1, "q": 0}, 0.8, **ends).final
    assert final.depth(0.3) == pytest.approx(depth, rel=0.01)


@pytest.mark.parametrize("family", [gsw.SplineSpace, gsw.HermiteSpace])
@pytest.mark.parametrize("degree", [3, 5])
def test_a_thin_jet_pushes_its_jump_off_the_inlet(family, degree):
    space = family(gsw.uniform_mesh(60, 0, 6), degree)
    final = run_channel(space, {"eta": 1, "q": 0}, 1.0, left=gsw.SupercriticalInflow(0.3, 3)).final
    assert final.depth(0.2) == pytest.approx(0.3, rel=0.02)


def test_a_record_at_other_times_gets_a_warning():
    with pytest.warns(gsw.GalerkinWarning, match="no wave comes in"):
        run_channel(SPACE, REST, 0.1, -1.0, left=gsw.Open(gsw.Tabulated([265, 295], [1, 1])))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bed": gsw.Tabulated([0, 9.9], [-1, -1])}, "not extended"),
        ({"bed": lambda x: 0.11 * x - 1, "viscosity": None}, "depth is -0.1 at x = 10.*dry land"),
        (
            {
                "bed": gsw.Tabulated([0, 5.011, 5.012, 5.013, 10], [-1, -1, 1, -1, -1]),
                "viscosity": None,
            },
            "x = 5.012",
        ),
        ({"left": gsw.Discharge(gsw.Tabulated([0, 0.5], [0, 0]))}, "the run is"),
        ({"left": gsw.Level(lambda t: np.nan)}, "Level's eta at t = 0"),
        ({"left": gsw.SupercriticalInflow(0, 0.1)}, "no supercritical inflow"),
        ({"left": gsw.Wall}, "class Wall itself"),
        ({"friction": 0.03}, "Manning"),
        ({"viscosity": 0.1}, "no constant"),
        ({"gravity": -1}, "positive"),
    ],
)
def test_bad_channels(options, message):
    with pytest.raises(gsw.InputError, match=message):
        run_channel(SPACE, REST, 1.0, **{"bed": -1.0} | options)


def test_bad_parts():
    for make in (
        lambda: gsw.Manning(-0.01),
        lambda: gsw.Level("high"),
        lambda: gsw.SaintVenant(splines(periodic=True), left=gsw.Open()),
    ):
        with pytest.raises(gsw.InputError):
            make()


@pytest.mark.parametrize("velocity", [-6.0, -2.0, -0.3, 0.0, 1.0])
@pytest.mark.parametrize("depth", [0.05, 0.7, 1.0, 2.5])
def test_a_rating_table_answers_as_its_function_does(depth, velocity):  # NEWTON_STEPS
    table = gsw.Tabulated([0.2, 0.5, 1.0, 1.1, 9.0], [0.0, 0.1, 0.9, 2.0, 30.0])
    edge = Edge(depth, velocity, 0.0, 0.0, 0.0, 9.81, -1.0)
    function = gsw.Rating(lambda level: np.interp(level, table.x, table.y))
    assert gsw.Rating(table).flow(0.0, edge) == pytest.approx(function.flow(0.0, edge), abs=1e-7)


@pytest.mark.parametrize(
    ("height", "width", "velocity"),
    [
        (0.18, 4.0, lambda eta: 2 * np.sqrt(G) * (np.sqrt(1 + eta) - 1)),  # SMOOTH
        (1.0, 0.01, lambda eta: eta * np.sqrt(0.75 * G)),  # BORE
    ],
)
def test_a_simple_wave_and_a_bore_leave_with_no_reflection(height, width, velocity):
    def eta(x):
        return height * (1 - np.tanh((x - 30) / width)) / 2

    initial = {"eta": eta, "q": lambda x: (1 + eta(x)) * velocity(eta(x))}
    ends = {"left": gsw.Open(), "right": gsw.Open()}
    final = run_channel(splines(200, end=60), initial, 16.0, -1.0, **ends).final
    assert final["eta"](55.0) == pytest.approx(height, rel=1e-4)


def test_the_reach_of_an_outlet_stops_at_a_gentle_break():  # AGREEMENT
    x = 2000 * X
    levels = 1e-3 * (np.maximum(1400 - x, 0) - x) + np.random.default_rng(0).normal(0, 0.03, x.size)
    slope = bed_slope(splines(20, end=2000), gsw.Tabulated(x, levels), 1)
    assert slope == pytest.approx(1e-3, rel=0.1)


@pytest.mark.parametrize(("degree", "cell"), [(1, 1), (3, 2)])
def test_the_step_allows_for_a_shoal_near_a_wall(degree, cell):  # STIFFENING, ROUGH_CELLS
    shoal = gsw.Tabulated([0, cell / 16, (cell + 1) / 16, 1], [-1, -1, -0.2, -0.2])
    channel = gsw.SaintVenant(splines(16, degree), shoal, viscosity=None)
    still = {"eta": 0, "q": 0}
    solution = gsw.Simulation(channel, gsw.RK4()).run(
        still, 9.0, cfl=1.0, until=lambda state: state.time > 0
    )
    factors = gsw.RK4().stability_function(solution.final.time * gsw.spectrum(channel, still))
    assert abs(factors).max() < 1 + 1e-6


def test_normal_depth_tells_the_slope_that_it_has_chosen():
    options = {"bed": lambda x: -2e-3 * x, "friction": gsw.Manning(0.03)}
    river = gsw.SaintVenant(splines(), right=gsw.NormalDepth(), **options)
    assert "NormalDepth on the right takes the slope 0.002 from the bed." in river.explain()
