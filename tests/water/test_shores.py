"""Dry land, weirs and drops."""

import numpy as np
import pytest
from scipy.optimize import brentq

import galerkin_sw as gsw
from tests.helpers import X, dam, needs_numba, ragged_nodes, run_channel, splines
from tests.water.dyes import Dyed
from tests.water.references import G
from tests.water.swashes_cases import relative_l1, swashes

WEIR = gsw.Tabulated([0, 8, 9, 11, 12, 20], [0, 0, 1, 1, 0, 0])
OVER_THE_WEIR = {"left": gsw.Discharge(1), "right": gsw.Level(0.9), "friction": gsw.Manning(0.015)}


def bowl(x):
    return 0.5 * ((x - 2) ** 2 - 1)


def ritter(cells, degree=3):
    x, depth, *_ = swashes(3, 1, 2, 4000)
    solution = run_channel(
        splines(cells, degree, 0, 10), {"eta": lambda x: 0.005 * (x < 5), "q": 0}, 6.0
    )
    assert abs(solution.volume_balance().error[-1]) < 1e-16
    return relative_l1(solution.final.depth(x), depth)


def thacker(cells):
    x, depth, *_ = swashes(4, 1, 1, 4000)
    initial = {"eta": lambda x: 0.875 - x / 2, "q": 0}
    return relative_l1(
        run_channel(splines(cells, 3, 0, 4), initial, 10 * np.pi / G**0.5, bowl).final.depth(x),
        depth,
    )


def sampson(cells):
    class Linear(gsw.Friction):
        @gsw.traceable
        def slope(self, depth, velocity):
            return 1e-3 * velocity / G

    x, depth, *_ = swashes(4, 2, 1, 4000)
    rate = np.sqrt(8 * G * 10 / 3000**2 - 1e-6) / 2
    start = 10 + 3000**2 * 25 / (8 * G**2 * 10) * (1e-6 / 4 - rate**2) - 25 / (4 * G)
    initial = {"eta": lambda x: start - 5 * rate / G * (x - 5000), "q": 0}
    final = run_channel(
        splines(cells, 3, 0, 1e4),
        initial,
        6000,
        lambda x: 10 * ((x - 5000) / 3000) ** 2,
        friction=Linear(),
    ).final
    return relative_l1(final.depth(x), depth)


def vacuum(cells):
    x, ends = np.linspace(-10, 10, 4001), {"left": gsw.Open(), "right": gsw.Open()}
    final = run_channel(
        splines(cells, 3, -10, 10),
        {"eta": 1, "q": lambda x: 3 * np.sign(x)},
        2.0,
        gravity=1,
        **ends,
    ).final
    return relative_l1(final.depth(x), np.clip((np.abs(x) / 2 - 1) / 3, 0, 1) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "bound"), [(ritter, 4e-3), (thacker, 4e-3), (sampson, 1e-3), (vacuum, 2e-2)]
)
def test_exact_solutions_with_moving_shores(case, bound):
    coarse, fine = case(200), case(400)
    assert fine < min(bound, 0.7 * coarse)


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_other_degrees(degree):
    assert ritter(400, degree) < 4e-3


def test_the_emerged_lake_of_swashes():
    def bump(x):
        return np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)

    x, depth, *_ = swashes(1, 1, 5, 1000)
    for eta in (0.1, lambda x: np.maximum(0.1, bump(x))):
        first, final = run_channel(splines(200, 3, 0, 25), {"eta": eta, "q": 0}, 100, bump)
        assert np.abs(final.coefficients - first.coefficients).max() < 1e-12
        assert relative_l1(final.depth(x), depth) < 1e-3


@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize(("degree", "continuity"), [(1, 0), (3, 2), (3, 0), (5, 2)])
def test_ponds_at_different_levels_stay_still(scale, degree, continuity):
    bed = gsw.Tabulated(scale * np.arange(7) * 10, scale * np.array([1, -1, 1, 0, 1.3, -2, 0.2]))
    initial = {
        "eta": lambda x: scale * np.select([x < 20 * scale, x < 40 * scale], [0.0, 0.7], -0.4),
        "q": 0,
    }
    space = gsw.SplineSpace(ragged_nodes(70, 0, 60 * scale), degree, continuity)
    first, final = run_channel(space, initial, 30 * np.sqrt(scale), bed, right=gsw.Open())
    assert np.abs(final.coefficients - first.coefficients)[0].max() < 1e-12 * scale
    assert final["eta"](scale * np.array([10, 30, 50])) == pytest.approx(
        scale * np.array([0, 0.7, -0.4]), abs=1e-12 * scale
    )
    x = scale * np.array([1.0, 10, 20])
    assert final.wet(x).tolist() == [False, True, False]
    assert final.velocity(x)[0] == final.froude(x)[2] == final.depth(x)[0] == 0


def run_up(height, cells, **options):
    def eta(x):
        return height / np.cosh(np.sqrt(0.75 * height) * (x - 19.85) - np.arccosh(np.sqrt(20))) ** 2

    def beach(x):
        return -np.minimum(x / 19.85, 1)

    initial, marks = {"eta": eta, "q": lambda x: -eta(x) * (eta(x) - beach(x))}, gsw.HighWater()
    return run_channel(
        splines(cells, 3, -15, 75), initial, 80, beach, [marks], gravity=1, **options
    )


def test_the_run_up_of_synolakis_through_a_file():
    run_up(0.019, 900).save("beach.nc")
    marks = gsw.Solution.load("beach.nc").high_water
    assert marks.run_up == pytest.approx(0.091, rel=0.03)
    assert marks.inundation == pytest.approx(0.091 * 19.85, abs=0.15)
    assert (
        np.isnan(marks.level[marks.x < -3]).all() and np.isfinite(marks.time[marks.x > -1.5]).all()
    )


def test_a_breaking_wave_runs_up_and_back_with_no_fewer_steps_for_friction():
    smooth, rough = run_up(0.3, 450), run_up(0.3, 450, friction=gsw.Manning(0.04))
    assert 0.4 < rough.high_water.run_up < 0.6 and rough.final.depth(-3) < 0.005
    assert rough.steps <= smooth.steps


def test_a_weir():
    final = run_channel(
        splines(40, 3, 0, 20), {"eta": 0.9, "q": 1}, 150, WEIR, **OVER_THE_WEIR
    ).final
    assert final["eta"](4) == pytest.approx(1.68, rel=0.02)
    assert (final.depth(10.5), final.velocity(10.5)) == pytest.approx((0.47, 2.1), rel=0.05)


def test_a_drop():
    options = OVER_THE_WEIR | {"right": gsw.Level(1)}
    initial = {"eta": lambda x: np.where(x < 50, 2.6, 1), "q": 1}
    final = run_channel(
        splines(100, 3, 0, 100), initial, 300, lambda x: 2.0 * (x < 50), **options
    ).final
    assert final.depth(48) > 0.467 > final.depth(49.5) and final["q"]([30, 70]) == pytest.approx(
        1, rel=0.01
    )
    # The gradually varied flow equation, from the critical depth at the brink.
    assert final.depth(20) == pytest.approx(0.615, rel=0.04)


@pytest.mark.parametrize("base", [0, 1e-4])
@pytest.mark.slow
def test_rain_on_a_slope(base):
    def plane(x):
        return 1 - x / 100

    rain, x = 0.05 / 3600, np.array([10, 50, 100])
    options = {
        "left": gsw.Discharge(base),
        "right": gsw.NormalDepth(),
        "friction": gsw.Manning(0.03),
    }
    initial = {"eta": lambda x: plane(x) + (0.3 * base) ** 0.6, "q": base}
    solution = run_channel(
        splines(50, 3, 0, 100),
        initial,
        2000,
        plane,
        save_at=[300],
        forcing=lambda x, t: (rain, 0),
        **options,
    )
    assert solution.final["q"](x) == pytest.approx(base + rain * x, rel=0.03)
    rising = ((0.3 * base) ** 0.6 + 300 * rain) ** (5 / 3) / 0.3  # the kinematic wave
    assert solution[1]["q"](80) == pytest.approx(rising, rel=0.03)
    assert np.abs(solution.volume_balance().error).max() < 1e-11


def test_evaporation_takes_only_what_there_is():
    solution = run_channel(
        splines(40, 3, 0, 4),
        {"eta": -0.3, "q": 0},
        30,
        bowl,
        save_at=[10],
        forcing=lambda x, t: (-0.01, 0),
    )
    balance = solution.volume_balance()
    assert (
        solution[1]["eta"](2) == pytest.approx(-0.4, abs=5e-3)
        and not solution.final.wet(4 * X).any()
    )
    assert np.abs(balance.error).max() < 1e-14 and balance.forcing[-1] == pytest.approx(
        -balance.volume[0]
    )


@pytest.mark.parametrize(
    "inlet",
    [
        gsw.Discharge(1),
        gsw.Discharge(lambda t: np.clip(t - 50, 0, 1)),
        gsw.Discharge(gsw.Tabulated([0, 30, 60, 900], [0, 0, 1, 1])),
        gsw.SupercriticalInflow(0.3, 1),
        gsw.Level((0.02 / 0.002**0.5) ** 0.6),
    ],
    ids=lambda end: type(end).__name__,
)
def test_water_comes_into_a_dry_channel(inlet):
    options = {"left": inlet, "right": gsw.NormalDepth(), "friction": gsw.Manning(0.02)}
    solution = run_channel(
        splines(40, 3, 0, 200), {"eta": -1, "q": 0}, 900, lambda x: -x / 500, **options
    )
    assert solution.final.depth(150) == pytest.approx((0.02 / 0.002**0.5) ** 0.6, rel=0.01)
    assert abs(solution.volume_balance().error[-1]) < 1e-10


@pytest.mark.parametrize(
    "end",
    [
        gsw.Wall(),
        gsw.Open(),
        gsw.Level(-1),
        gsw.Discharge(0),
        gsw.NormalDepth(0.01),
        gsw.Rating(lambda eta: max(eta, 0) ** 1.5),
        gsw.SupercriticalInflow(0, 0),
    ],
    ids=lambda end: type(end).__name__,
)
def test_every_end_copes_with_being_dry_and_then_reached(end):
    initial = {"eta": lambda x: 0.1 * (x < 1), "q": 0}
    solution = run_channel(
        splines(40, 3, 0, 4), initial, 8, save_at=[0.5], right=end, friction=gsw.Manning(0.01)
    )
    balance = solution.volume_balance()
    assert abs(balance.right[1]) < 1e-30 > balance.right[2] and np.abs(balance.error).max() < 1e-14


def test_a_channel_with_no_water_to_come_is_refused():
    for end in (gsw.Wall(), gsw.Open(), gsw.Level(3)):
        with pytest.raises(gsw.InputError, match=r"wholly dry.*not a depth"):
            run_channel(splines(), {"eta": 2, "q": 0}, 1, 100.0, right=end)


def test_hermite_elements_stop_and_name_their_splines():
    space = gsw.HermiteSpace(gsw.uniform_mesh(40, 0, 20))
    with pytest.raises(gsw.InputError, match=r"SplineSpace\(mesh, degree=3, continuity=1\)"):
        run_channel(space, {"eta": 0.9, "q": 0}, 1, WEIR)
    with pytest.raises(gsw.SimulationError, match="SplineSpace"):
        run_channel(
            space,
            {"eta": lambda x: np.interp(x, [9, 13], [1.68, 1.2]), "q": 1},
            100,
            WEIR,
            **OVER_THE_WEIR,
        )


def test_open_water_keeps_its_order_beside_a_shore():
    def bed(x):
        return np.maximum(x - 9, -1)

    initial = {"eta": lambda x: 0.01 * np.exp(-8 * (x - 3) ** 2), "q": 0}
    *runs, finest = (
        run_channel(splines(n, 3, 0, 10), initial, 0.4, bed).final["eta"](6 * X)
        for n in (200, 400, 1600)
    )
    assert np.log2(np.std(runs[0] - finest) / np.std(runs[1] - finest)) > 3.7


@pytest.mark.slow
def test_a_tracer_and_a_source_of_a_subclass_reach_the_shore():
    class Windy(Dyed):
        def source(self, w):
            return 0.0, super().source(w)[1] + G * 0.05 * (w.eta - w.bed) - 2 * w.q, 0.0

    initial = {"eta": 0, "q": 0, "m": lambda x: 2 * np.maximum(-bowl(x), 0)}
    first, final = gsw.Simulation(Windy(splines(80, 3, 0, 4), bowl), gsw.RK4()).run(initial, 12)
    x = np.linspace(1.2, 2.9, 9)
    assert final["eta"](x, 1) == pytest.approx(0.05, abs=1e-3)
    assert final["m"].integral() == pytest.approx(first["m"].integral(), rel=1e-13)
    assert final["m"](x) == pytest.approx(2 * final.depth(x), rel=2e-3)


@needs_numba
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.slow
def test_the_paths_agree_and_a_run_resumes_bit_for_bit(periodic):
    def solve(compiled, *callbacks):
        channel = gsw.SaintVenant(
            splines(90, 3, 0, 4, periodic=periodic),
            bowl,
            friction=gsw.Manning(0.03),
            compiled=compiled,
        )
        simulation = gsw.Simulation(channel, gsw.RK4())
        initial = {"eta": lambda x: 0.875 - x / 2, "q": 0}
        return simulation, simulation.run(
            initial, 0.3, callbacks=[gsw.Gauges([2.6], every=0.01), gsw.HighWater(), *callbacks]
        )

    simulation, whole = solve(True)
    assert whole.final.coefficients == pytest.approx(solve(False)[1].final.coefficients, abs=1e-10)
    with pytest.raises(ZeroDivisionError) as caught:
        solve(True, lambda state: 1 / (state.time < 0.15))
    caught.value.solution.save("half.nc")
    resumed = simulation.resume(gsw.Solution.load("half.nc"))
    assert resumed.final == whole.final and resumed.high_water.run_up == whole.high_water.run_up
    assert np.array_equal(resumed.gauges[0]["velocity"], whole.gauges[0]["velocity"])


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
@pytest.mark.parametrize(
    "seeds", [[*range(11), 117], pytest.param(range(11, 200), marks=pytest.mark.slow)]
)
def test_random_beds_levels_meshes_and_degrees(seeds):
    for seed in seeds:  # 117 needs the cap on the speed of thin water
        random = np.random.default_rng(seed)
        length, cells, degree = (
            10 ** random.uniform(-1, 5),
            random.integers(8, 60),
            random.integers(1, 6),
        )
        height, periodic = length * 10 ** random.uniform(-3.5, -1), random.random() < 0.2
        levels = height * random.uniform(-1, 0.6, random.choice([3, 5, 9, 20]))
        bed = gsw.Tabulated(np.linspace(0, length, levels.size + 1), [*levels, levels[0]])
        nodes = np.interp(np.cumsum([0, *random.uniform(0.4, 1, cells)]), [0, cells], [0, length])
        continuity = random.choice([degree - 1, random.integers(degree)])
        space = gsw.SplineSpace(
            nodes * length / nodes[-1] * (1 - 1e-15), degree, continuity, periodic=periodic
        )
        dam, high, low = (
            length * random.uniform(0.2, 0.8),
            height * random.uniform(0.6, 1),
            height * random.uniform(-1.2, 0.5),
        )
        channel = gsw.SaintVenant(
            space, bed, friction=gsw.Manning(0.03) if random.random() < 0.5 else None
        )
        method = random.choice([gsw.RK4(), gsw.ShuOsher(), gsw.LowStorageRK4(), gsw.DOP853()])
        t_end, x = 2 * length / np.sqrt(G * height), space.nodes[-1] * X
        initial = {
            "eta": gsw.Tabulated([0, dam, dam * (1 + 1e-9), length], [high, high, low, low]),
            "q": 0,
        }
        solution = gsw.Simulation(channel, method).run(initial, t_end, save_at=t_end * X)
        fall = high - channel.bed.coefficients.min()
        for state in solution:
            assert (state["eta"].coefficients >= channel.bed.coefficients).all(), seed
            # A dam break's front attains 2√(g·fall), so its error may take it a little past that.
            assert np.abs(state.velocity(x)).max() < 2.1 * np.sqrt(G * fall), seed
        assert np.abs(solution.volume_balance().error).max() < 1e-13 * height * length, seed
        assert (
            solution.steps
            < 100 + 6 * (degree + 1) * (degree - continuity) * length / space.widths.min()
        ), seed


@pytest.mark.parametrize("cells", [24, 96, 153])
def test_a_bed_that_the_mesh_holds_exactly_gets_no_warning_at_the_shore(cells):
    def bowl(x):
        return 0.5 * ((x - 2) ** 2 - 1)

    initial = {"eta": lambda x: 0.875 - 0.5 * x, "q": 0}
    balance = run_channel(splines(cells, 2, 0, 4), initial, 3.0, bowl).volume_balance()
    assert abs(balance.error[-1]) < 1e-13


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_a_jet_that_hits_a_wall_makes_a_bore_and_no_spike(degree):
    # The jet has a Froude number of 6, and the jump conditions give the depth at the wall.
    depth, speed = 0.01, 6 * np.sqrt(G * 0.01)
    exact = brentq(lambda h: (h - depth) * np.sqrt(G / 2 * (1 / h + 1 / depth)) - speed, depth, 1)
    initial = {"eta": lambda x: depth * (x < 0.8), "q": depth * speed}
    inlet, times = gsw.SupercriticalInflow(depth, depth * speed), 0.6 * X
    solution = run_channel(splines(100, degree), initial, 0.6, left=inlet, save_at=times)
    assert max(state.depth(1.0) for state in solution) < 1.1 * exact
    assert solution.final.depth(0.99) == pytest.approx(exact, rel=0.05)


def test_friction_in_a_thin_flood_does_not_shorten_the_step():  # STIFF
    def steps(n):
        ends = {"left": gsw.Discharge(0.05), "right": gsw.NormalDepth(1e-3)}
        options = {"bed": lambda x: -1e-3 * x, "friction": gsw.Manning(n), **ends}
        return run_channel(splines(50, end=5000), {"eta": -99, "q": 0}, 2e4, **options).steps

    assert steps(0.1) < 1.35 * steps(0.03)


def test_a_dam_within_a_volume_holds_its_water():  # SAMPLES
    state = gsw.SaintVenant(splines(10)).project(dam(1.0, 0.0, 0.52))
    assert state["eta"].integral() == pytest.approx(0.52, abs=1e-3)


def test_hermite_elements_stop_where_water_pours_over_a_sharp_bed():  # FALL
    space = gsw.HermiteSpace(gsw.uniform_mesh(40, 0, 20))
    drop = gsw.Tabulated([0, 9.5, 10, 20], [0, 0, -0.6, -0.6])
    ends = {"left": gsw.SupercriticalInflow(0.3, 1.5), "right": gsw.Open()}
    with pytest.raises(gsw.SimulationError, match=r"pours over a sharp bed.*B-splines"):
        run_channel(space, {"eta": lambda x: drop(x) + 0.3, "q": 1.5}, 5.0, drop, **ends)


@pytest.mark.filterwarnings("ignore:The mesh loses a crest")
def test_ripples_die_in_the_narrow_volume_at_a_wall():  # NARROW
    ripples = {"eta": lambda x: 0.5 + 1e-6 * np.cos(50 * x), "q": 0}
    final = run_channel(splines(12), ripples, 5.0, lambda x: 0.3 * np.sin(40 * x) + 2 * x).final
    assert abs(final["q"](X)).max() < 1e-7


def test_a_negative_depth_costs_another_pond_nothing():  # REACH
    dike = gsw.Tabulated([0, 40, 50, 60, 100], [0, 0, 3, 0, 0])
    ponds = gsw.SaintVenant(splines(50, end=100), dike)
    y = ponds.project(dam(0.1, 1.0, 50.0)).coefficients.copy()
    y[0, 10] = -0.01
    after = gsw.RK4().step(ponds, 0.0, y, 1e-6)
    assert after[0, 10] >= 0
    assert after[0, 45] == pytest.approx(1.0, abs=1e-12)
