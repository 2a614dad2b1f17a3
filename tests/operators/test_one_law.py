"""The ends, the shores, the step, the budget and the warnings all see the same equation."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import HUMP, X, hump, run_channel, splines

REST = {"eta": 0.0, "q": 0.0}


def solve(law, initial, t_end, method=None, **options):
    return gsw.Simulation(law, method or gsw.RK4()).run(initial, t_end, **options)


def law_of(fields, mark=gsw.traceable, base=gsw.BalanceLaw, **formulas):
    methods = {name: mark(lambda _, w, f=f: f(w)) for name, f in formulas.items()}
    return type("Law", (base,), {"fields": tuple(fields), **methods})


@pytest.fixture(params=[gsw.traceable, lambda method: method], ids=["traced", "plain"])
def mark(request):
    return request.param


@pytest.mark.parametrize("as_a_part", [False, True])
def test_a_channels_own_flux_crosses_its_ends(mark, as_a_part):
    def more(w):
        return 0.2 * w.q**2 / (w.eta - w.bed)

    class Profiled(gsw.SaintVenant):
        flux = mark(lambda _, w: [w.q, 6 * more(w)])

    class Profile(gsw.Part):
        flux = mark(lambda _, w: {"q": more(w)})

    kind, parts = (gsw.SaintVenant, [Profile()]) if as_a_part else (Profiled, [])
    ends = {"left": gsw.Discharge(1.5), "right": gsw.Level(0.0)}
    final = solve(
        kind(splines(20, end=100), -1.0, parts=parts, **ends), {"eta": 0, "q": 1.5}, 60
    ).final
    assert final["eta"](100 * X) == pytest.approx(0, abs=1e-12)
    assert final["q"](100 * X) == pytest.approx(1.5)


def test_finite_volumes_feel_a_part_that_weakens_gravity():
    class Buoyancy(gsw.Part):
        @gsw.traceable
        def source(self, w):
            return {"q": 0.3 * 9.81 * (w.eta - w.bed) * w.eta_x}

    def wave(**options):
        initial = {"eta": lambda x: 0.02 * np.cos(np.pi * x), "q": 0}
        solution = run_channel(splines(200), initial, 1.5, lambda x: 0.3 * x - 0.2, **options)
        return solution.final.depth(X)

    assert wave(parts=[Buoyancy()]) == pytest.approx(wave(gravity=0.7 * 9.81), abs=3e-4)


def test_a_wave_that_a_source_carries_flows_in(mark):
    law = law_of("u", mark, flux=lambda w: [0.0], source=lambda w: [-w.u_x], wave_speed=lambda w: 1)
    inflow = gsw.Outside(u=lambda t: np.sin(3 * t) ** 2)
    final = solve(law(splines(40), left=inflow), {"u": 0.0}, 0.8).final
    assert final["u"](0.4) == pytest.approx(np.sin(1.2) ** 2, abs=1e-3)
    with pytest.warns(gsw.GalerkinWarning, match="a wave enters at the left end"):
        solve(law(splines(40)), {"u": np.sin}, 0.1)


@pytest.mark.slow
def test_a_system_gives_the_same_in_either_form(mark):
    def speed(w):
        return abs(w.u) + np.sqrt(w.h)

    conservative = {"flux": lambda w: [w.h * w.u, w.h + w.u**2 / 2]}
    mixed = {"flux": lambda w: [w.h * w.u, 0.0], "source": lambda w: [0.0, -w.h_x - w.u * w.u_x]}
    ends = {"left": gsw.Outside(u=lambda t: 0.05 * np.sin(t) ** 4), "right": gsw.Outside(h=1, u=0)}
    one, other = (
        solve(
            law_of("hu", mark, wave_speed=speed, **terms)(splines(12), **ends), {"h": 1, "u": 0}, 2
        )
        for terms in (conservative, mixed)
    )
    assert one.final.coefficients == pytest.approx(other.final.coefficients, abs=1e-8)


@pytest.mark.parametrize("space", [splines(16, 5), gsw.HermiteSpace(X[::5])], ids=str)
@pytest.mark.parametrize("field", ["p", "u"])
@pytest.mark.slow
def test_one_field_is_held_and_the_outgoing_wave_gives_the_other(space, field, mark):
    def signal(t):
        return np.sin(2 * np.maximum(t, 0)) ** 6

    sound = law_of("pu", mark, flux=lambda w: [w.u, w.p], wave_speed=lambda w: 1.0)
    law = sound(space, left=gsw.Outside(**{field: signal}), right=gsw.Outside(u=0.0))
    final = solve(law, {"p": 0, "u": 0}, 2.8).final
    again = signal(0.8 - X) * (-1 if field == "p" else 1)
    assert final["p"](X) == pytest.approx(signal(2.8 - X) + signal(0.8 + X) + again, abs=2e-3)


@pytest.mark.parametrize("degree", [1, 3, 7])
@pytest.mark.parametrize("cells", [1, 2, 9])
def test_the_automatic_step_allows_for_such_ends(degree, cells):
    sound = law_of("pu", flux=lambda w: [w.u, w.p], wave_speed=lambda w: 1.0)
    law = sound(splines(cells, degree), left=gsw.Outside(p=0.0), right=gsw.Outside(u=0.0))
    dt = 30 / solve(law, {"p": 0, "u": 0}, 30.0).steps
    assert np.abs(gsw.RK4().stability_function(dt * gsw.spectrum(law))).max() < 1 + 1e-8


def test_an_outside_that_gives_too_little_or_the_wrong_field_gets_a_warning():
    apart = law_of("ab", flux=lambda w: [w.a, -w.b], wave_speed=lambda w: 1.0)
    law = apart(splines(20), left=gsw.Outside(b=0.0), right=gsw.Outside(b=0.0))
    with pytest.warns(gsw.GalerkinWarning, match="enters at the left end, where too little"):
        solve(law, {"a": np.sin, "b": 0}, 0.1)


def test_a_wall_with_an_outside_is_refused_with_advice_that_works():
    basin = gsw.ShallowWater(splines(), left=gsw.Outside(eta=0, u=0))
    with pytest.raises(gsw.InputError, match=r"vanishing = \{'u': 'right'\}"):
        solve(basin, HUMP, 0.1)
    basin.vanishing = {"u": "right"}
    assert gsw.norm(solve(basin, HUMP, 2.2).final["eta"], "Linf") < 1e-4


def channel_with(term, how, space, bed, **options):
    """Return a channel that gains water at the rate term(x, t), in one of the ways to say so."""

    class Own(gsw.SaintVenant):
        @gsw.traceable
        def source(self, w):
            return term(w.x, w.t), super().source(w)[1]

    class Added(gsw.Part):
        def source(self, w):
            return {"eta": term(w.x, w.t)}

    class Attached(gsw.Part):
        def attach(self, scheme):
            scheme.add_terms(lambda w: {("eta", 0): term(w.x, w.t)})

    ways = {
        "forcing": {"forcing": lambda x, t: (term(x, t), 0.0)},
        "part": {"parts": [Added()]},
        "attach": {"parts": [Attached()]},
    }
    return (gsw.SaintVenant if how in ways else Own)(space, bed, **ways.get(how, {}), **options)


@pytest.mark.parametrize("how", ["forcing", "source", "part", "attach"])
class TestWaterFromASource:
    @pytest.mark.slow
    def test_a_pond_evaporates(self, how):
        pond = channel_with(lambda x, t: -1e-4, how, splines(50, end=100), lambda x: (x - 50) / 500)
        balance = solve(pond, REST, 500.0).volume_balance()
        assert balance.volume[-1] == pytest.approx(0.625, rel=0.02)
        assert balance.forcing[-1] == pytest.approx(balance.volume[-1] - balance.volume[0])
        assert balance.left[-1] == balance.right[-1] == 0

    def test_a_spring_wets_dry_land(self, how):
        def spring(x, t):
            return 1e-3 * np.exp(-((x - 50.3) ** 2))

        plain = channel_with(spring, how, splines(40, end=100), 0.0)
        balance = solve(plain, REST, 20.0).volume_balance()
        assert balance.volume[-1] == pytest.approx(0.02 * np.sqrt(np.pi), rel=1e-3)
        assert abs(balance.error[-1]) < 1e-15

    def test_a_pulse_within_a_step_gets_a_warning(self, how):
        def pulse(x, t):
            return 1e-3 * np.exp(-(((t - 100) / 3) ** 2))

        ocean = channel_with(pulse, how, splines(10, end=1e5), -100.0)
        with pytest.warns(gsw.ResolutionWarning, match="changes too quickly"):
            solve(ocean, REST, 1000.0)
        final = solve(ocean, REST, 200.0, max_dt=1.0).final
        assert final["eta"](0.0) == pytest.approx(3e-3 * np.sqrt(np.pi))

    def test_a_source_within_a_cell_gets_a_warning(self, how):
        pipe = channel_with(lambda x, t: 1e-3 * (abs(x - 0.52) < 0.004), how, splines(10), -1.0)
        with pytest.warns(gsw.ResolutionWarning, match="does not resolve"):
            solve(pipe, REST, 0.1)


def test_an_own_rhs_is_in_the_budget_and_leaves_the_memory_of_the_ends_alone():
    class Leaky(gsw.SaintVenant):
        def rhs(self, t, y):
            return super().rhs(t, y) - 0.5 * y

    class Leak(gsw.Part):
        def source(self, w):
            return {"eta": -0.5 * w.eta, "q": -0.5 * w.q}

    ends = {"left": gsw.Open(), "right": gsw.Open()}
    laws = Leaky(splines(), -1.0, **ends), gsw.SaintVenant(splines(), -1.0, parts=[Leak()], **ends)
    own, part = (solve(law, {"eta": hump, "q": 0}, 0.3, steps=300) for law in laws)
    assert own.final.coefficients == pytest.approx(part.final.coefficients, abs=1e-12)
    assert abs(own.volume_balance().error[-1]) < 1e-14


def test_a_shower_between_adaptive_steps_is_found():
    basin = gsw.ShallowWater(splines(10), forcing=lambda x, t: (0.5 * (1.01 < t < 1.03), 0))
    final = solve(basin, {"eta": 0, "u": 0}, 2.0, gsw.DOP853(), tolerance=1e-10).final
    assert final["eta"].integral() == pytest.approx(0.01, abs=1e-7)


def damped(rate):
    class Damped(gsw.ShallowWater):
        def rhs(self, t, y):
            return super().rhs(t, y) - rate * y

    return Damped(splines(50))


def test_the_automatic_step_allows_for_an_own_rhs():
    solution = solve(damped(500), HUMP, 0.1)
    assert 0.1 / solution.steps < 0.0052 and gsw.norm(solution.final["eta"]) < 1e-8


def test_an_unstable_step_is_not_put_down_to_dry_land():
    with pytest.raises(gsw.SimulationError, match="past the stability limit") as caught:
        solve(damped(5000), {"eta": lambda x: -hump(x), "u": 0}, 0.1, dt=0.01)
    assert "dry" not in str(caught.value)


def test_a_missing_condition_is_not_put_down_to_the_mesh():
    drift = law_of("u", flux=lambda w: [w.u], wave_speed=lambda w: 1.0)
    with pytest.warns(gsw.GalerkinWarning) as caught:
        solve(drift(splines(20)), {"u": lambda x: np.cos(20 * x)}, 1.0)
    assert "a wave enters" in str(caught[0].message)
    assert not any("mesh" in str(warning.message) for warning in caught)


def test_what_an_own_rhs_supplies_is_not_taken_for_an_instability():
    class Filling(gsw.ShallowWater):
        def rhs(self, t, y):
            return super().rhs(t, y) + np.array([[0.1], [0.0]])

    assert solve(Filling(splines(8)), {"eta": 0, "u": 0}, 1.0).final["eta"](X) == pytest.approx(0.1)


def test_a_complex_source_is_refused(mark):
    law = law_of(
        "u", mark, flux=lambda w: [w.u], source=lambda w: [1j * w.u], wave_speed=lambda w: 1
    )
    with pytest.raises(gsw.InputError, match="complex"):
        solve(law(splines(periodic=True)), {"u": 1.0}, 0.1)


def test_a_blast_wave_gets_advice_that_works():
    def pressure(w):
        return 0.4 * (w.E - w.m**2 / (2 * w.r))

    def density(positive):
        euler = law_of(
            "rmE",
            flux=lambda w: [w.m, w.m**2 / w.r + pressure(w), (w.E + pressure(w)) * w.m / w.r],
            wave_speed=lambda w: abs(w.m / w.r) + np.sqrt(abs(1.4 * pressure(w) / w.r)),
            positive=positive,
        )
        ends = {"left": gsw.Outside(r=1, m=0, E=2500), "right": gsw.Outside(r=1, m=0, E=2.5)}
        initial = {"r": 1, "m": 0, "E": lambda x: np.where(x < 0.5, 2500, 2.5)}
        return solve(euler(splines(400), viscosity="auto", **ends), initial, 0.012).final["r"]

    with pytest.raises(gsw.SimulationError, match="leave the quantity out of `positive`"):
        density(lambda w: {"density": w.r, "pressure": pressure(w)})
    assert density(lambda w: {"density": w.r})(0.6) == pytest.approx(0.575, rel=0.002)


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
def test_a_wave_that_stands_still_at_a_wall_needs_no_condition():
    dyed = law_of(
        "hqm",
        lambda method: method,
        flux=lambda w: [w.q, w.q**2 / w.h + w.h**2 / 2, w.q * w.m / w.h],
        wave_speed=lambda w: abs(w.q / w.h) + np.sqrt(w.h),
    )
    law = dyed(splines(8), left=gsw.Outside(q=0.0), right=gsw.Outside(q=0.0))
    final = solve(law, {"h": 1.0, "q": 0.02, "m": 1.0}, 1e-3, steps=2).final
    assert final["h"].integral() == pytest.approx(1.0, abs=1e-6)


@pytest.mark.parametrize(
    ("source", "t_end", "exact"),
    [
        (lambda w: [w.u * (1 - w.u)], 10.0, 1 / (1 + 99 * np.exp(-10))),
        (lambda w: [w.u], 10.0, 0.01 * np.exp(10)),
        (lambda w: [-w.u], 2.5, 0.01 * np.exp(-2.5)),
        (lambda w: [-w.t * w.u], 3.0, 0.01 * np.exp(-4.5)),
        (lambda w: [w.v, -w.u], 44.0, 0.01 * (np.cos(44.0) + np.sin(44.0))),
    ],
)
def test_the_automatic_step_follows_a_source_that_is_quicker_than_the_waves(source, t_end, exact):
    fields = "uv" if t_end > 20 else "u"
    law = law_of(
        fields,
        lambda method: method,
        flux=lambda w: [1e-3 * getattr(w, name) for name in fields],
        source=source,
        wave_speed=lambda w: 1e-3,
    )
    final = solve(law(splines(8, periodic=True)), dict.fromkeys(fields, 0.01), t_end).final
    assert final["u"](X) == pytest.approx(exact, rel=0.01)


def test_a_narrow_well_is_blamed_on_the_mesh_and_not_on_the_step():
    well = channel_with(
        lambda x, t: 5e-4 * (abs(x - 4321) < 100), "part", splines(20, end=1e4), -2.0
    )
    with pytest.warns(gsw.ResolutionWarning, match="does not resolve a source"):
        solve(well, REST, 3600.0)


def test_dry_land_is_not_taken_for_a_quick_mode():
    plain = splines(20, end=100)
    both = channel_with(lambda x, t: -1e-5, "source", plain, 0.0, forcing=lambda x, t: (3e-5, 0))
    net = channel_with(lambda x, t: 2e-5, "forcing", plain, 0.0)
    assert solve(both, REST, 1000.0).steps == solve(net, REST, 1000.0).steps
