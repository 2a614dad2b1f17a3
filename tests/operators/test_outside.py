"""The flux beside an `Outside`, and the step, against exact solutions."""

from functools import partial

import numpy as np
import pytest
from scipy.special import erfc, erfcx

import galerkin_sw as gsw
from galerkin_sw.operators.boundary.completion import completed
from galerkin_sw.operators.boundary.upwind import Sample
from tests.helpers import X, law_of, needs_numba, splines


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
    [
        (-1, 2),
        (0, 3),
        (2, 2),
        (-3, 0, 1),
        (-1, -1, 2),
        (1, 2, 3),
        (-1, 1, 2, 2),
        pytest.param((-2, 0, 0, 0, 1), marks=pytest.mark.slow),
    ],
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
@pytest.mark.slow
def test_a_fan_that_spans_an_end_opens(depth, mark):
    # Both states have u + 2c = 2√h₀, so they are joined by a part of Ritter's fan.
    def ritter(speed):
        h = (2 * depth**0.5 - speed) ** 2 / 9
        return {"h": h, "q": h * 2 * (depth**0.5 + speed) / 3}

    water = law_of(
        lambda w: [w.q, w.q**2 / w.h + w.h**2 / 2], "hq", mark, lambda w: 1.5 * depth**0.5
    )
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


def solve(law, initial, t_end, **options):
    return gsw.Simulation(law, gsw.RK4()).run(initial, t_end, **options)


@pytest.mark.parametrize("power", [0, 1, 3])
@pytest.mark.parametrize("first", [0.0, 1e-9])
def test_an_inflow_sets_a_state_at_rest_in_motion(power, first, mark):
    burgers = law_of(lambda w: [w.u**2 / 2], "u", mark, lambda w: abs(w.u))
    law = burgers(splines(40), left=gsw.Outside(u=lambda t: t**power), viscosity="auto")
    u = solve(law, {"u": first}, 1.0).final["u"]
    assert u.integral() == pytest.approx(1 / (4 * power + 2), rel=1e-3)
    assert u(0.0) == pytest.approx(1.0, abs=0.03)


def test_rain_sets_a_kinematic_wave_in_motion():
    def speed(w):
        return np.maximum(w.h, 0.0) ** 0.5

    sheet = law_of(lambda w: [2 / 3 * w.h * speed(w)], "h", speed=speed)
    law = sheet(splines(40), left=gsw.Outside(h=0.0), viscosity="auto", forcing=lambda x, t: 1.0)
    h = solve(law, {"h": 0.0}, 3.0).final["h"]
    assert h([0.5, 1.0]) == pytest.approx(np.array([0.75, 1.5]) ** (2 / 3), rel=1e-4)


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.slow
def test_a_field_that_diffuses_takes_the_values_outside(degree, mark):
    def front(x, t):  # a travelling wave of the viscous Burgers equation
        return 0.5 - 0.5 * np.tanh((x - t / 2 - 0.4) / 0.4)

    viscous = law_of(lambda w: [w.u**2 / 2 - 0.1 * w.u_x], "u", mark, lambda w: abs(w.u))
    left, right = (gsw.Outside(u=partial(front, x)) for x in (0.0, 1.0))
    law = partial(viscous, left=left, right=right)
    problem = gsw.Problem(law, {"u": partial(front, t=0.0)}, 0.3, exact={"u": front})
    study = gsw.space_convergence(problem, [splines(n, degree) for n in (10, 20)], gsw.RK4())
    assert study.rates() == pytest.approx(degree + 1, abs=0.35)


@pytest.mark.parametrize("seed", range(20))
def test_the_automatic_step_allows_for_the_penalty(seed):
    random = np.random.default_rng(seed)
    speed, diffusivity = random.choice([-1.0, 0.0, 1.0]), 10 ** random.uniform(-3, 0)
    mesh = gsw.alternating_mesh(int(random.integers(1, 12)), random.uniform(0.1, 1, 3))
    kind = law_of(lambda w: [speed * w.c - diffusivity * w.c_x], "c", speed=lambda w: abs(speed))
    space = gsw.SplineSpace(mesh, 1 + seed % 5)
    law = kind(space, left=gsw.Outside(c=0), right=gsw.Outside(c=0))
    dt = solve(law, {"c": 0}, 1e3, cfl=1.0, until=lambda state: state.time > 0).final.time
    assert np.abs(gsw.RK4().stability_function(dt * gsw.spectrum(law))).max() < 1 + 1e-8


def test_diffusion_through_an_end_where_nothing_is_given_gets_a_warning(mark):
    heat = law_of(lambda w: [-w.c_x], "c", mark, lambda w: 0.0)
    with pytest.warns(gsw.GalerkinWarning, match="c diffuses at the right end"):
        solve(heat(splines(10), left=gsw.Outside(c=1.0)), {"c": lambda x: np.cos(np.pi * x)}, 0.01)
    # A current that carries the field out leaves no such doubt.
    plume = law_of(lambda w: [w.c - 1e-3 * w.c_x], "c", mark)
    final = solve(plume(splines(20), left=gsw.Outside(c=np.sin)), {"c": lambda x: -np.sin(x)}, 1.0)
    assert final.final["c"](X) == pytest.approx(np.sin(1 - X), abs=2e-3)


def test_an_outside_that_cannot_hold_is_refused(mark):
    water = law_of(lambda w: [w.q, w.q**2 / w.h + w.h**2 / 2], "hq", mark, lambda w: np.sqrt(w.h))
    with pytest.raises(gsw.InputError, match=r"left Outside is \{'h': -1.0, 'q': 0.0\}"):
        solve(water(splines(), left=gsw.Outside(h=-1, q=0)), {"h": 1, "q": 0}, 1.0)
    water.vanishing = ("q",)
    with pytest.raises(gsw.InputError, match=r"vanishing = {'q': 'right'}"):
        solve(water(splines(), left=gsw.Outside(h=1, q=0.1)), {"h": 1, "q": 0}, 1.0)


def test_an_end_that_nothing_reaches_or_that_barely_moves_needs_no_condition():
    drifting = law_of(lambda w: [w.c], "c")(splines(80))
    final = solve(drifting, {"c": lambda x: np.exp(-200 * (x - 0.5) ** 2)}, 0.1).final
    assert final["c"](0.6) == pytest.approx(1, abs=1e-3)
    spreading = law_of(lambda w: [w.c * (w.x + 1e-5)], "c")(splines(20))
    assert solve(spreading, {"c": 1.0}, 0.3).final["c"](X) == pytest.approx(np.exp(-0.3))


@pytest.mark.parametrize("degree", [1, 3, 5])
@pytest.mark.parametrize("cells", [1, 8])
def test_the_penalty_at_an_end_is_within_the_step_of_diffusion(degree, cells):
    ends = {"left": gsw.Outside(c=0), "right": gsw.Outside(c=0)}
    heat = law_of(lambda w: [-w.c_x], "c", speed=lambda w: 0.0)(splines(cells, degree), **ends)
    dt = 1 / solve(heat, {"c": 0}, 1.0).steps
    assert np.abs(gsw.RK4().stability_function(dt * gsw.spectrum(heat))).max() < 1


def test_a_ripple_far_from_a_shock_is_spared():
    def initial(x):
        return 1.0 * (abs(x - 0.2) < 0.1) + 0.02 * np.exp(-2000 * (x - 0.6) ** 2)

    law = law_of(lambda w: [w.c], "c")(splines(100, periodic=True), viscosity="auto")
    assert solve(law, {"c": initial}, 0.2).final["c"](0.8) == pytest.approx(0.02, rel=0.06)


def test_a_field_that_no_leaving_wave_tells_of_is_left_as_it_is():  # DAMPING
    # The wave that leaves holds the second field only by the error of the Jacobian.
    inside = Sample([0.3, 0.7], [0.0, 0.0], [[-1.0, 1e-14], [0.3, 2.0]])
    assert completed(inside, [1, 1], [0.4, 0.7], [1], 1.0) == pytest.approx([0.4, 0.7], abs=0.01)


def system_of_speeds(speeds, seed, mark):
    """Return a linear law with those wave speeds in random fields, and its waves as columns."""
    waves = np.eye(len(speeds)) + np.random.default_rng(seed).uniform(-0.4, 0.4, [len(speeds)] * 2)
    matrix = (waves * speeds @ np.linalg.inv(waves)).tolist()
    fields = [f"w{i}" for i in range(len(speeds))]

    def flux(w):
        return [sum(a * getattr(w, f) for a, f in zip(row, fields, strict=True)) for row in matrix]

    return law_of(flux, fields, mark, lambda w: max(map(abs, speeds))), waves


@needs_numba
@pytest.mark.parametrize(
    "speeds",
    [
        (-1, -0.1, 0.1, 1),
        pytest.param((-1, 0, 0, 0, 1), marks=pytest.mark.slow),
        (0.3, 0.3, 0.3, 1),
        (-1, -1e-3, 1e-3, 1),  # SLOWEST
        pytest.param((-1, -0.5, 0, 0, 0.2, 0.2, 0.2), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_open_ends_of_many_fields_are_compiled_and_upwind_exactly(speeds):
    kind, waves = system_of_speeds(speeds, len(speeds), gsw.traceable)
    beyond = np.linspace(1, 2, len(speeds))
    outside = gsw.Outside(**dict(zip(kind.fields, beyond, strict=True)))
    law = kind(splines(4), left=outside, right=outside)
    assert "Python" not in law.explain() and "NumPy" not in law.explain()
    rates = law.rhs(0.0, law.project(dict.fromkeys(kind.fields, 0.0)).coefficients)
    gains = [gsw.Field(law.space, rate).integral() for rate in rates]
    assert gains == pytest.approx(waves * np.abs(speeds) @ np.linalg.solve(waves, beyond), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("given", ["hqab", "qab"])
def test_a_fan_at_an_end_with_many_fields(given):  # LAGUERRE_STEPS
    """Two tracers change nothing in the water of a dam break at the end."""

    def water(w):
        return [w.q, w.q**2 / w.h + w.h**2 / 2]

    def gains(kind):
        beyond = {"h": 1.0, "q": 0.4, "a": 1.0, "b": 0.0}
        outside = gsw.Outside(**{name: beyond[name] for name in given if name in kind.fields})
        law = kind(splines(4), left=outside)
        inside = {"h": 0.3, "q": 0.35 if "h" in given else 0.1, "a": 0.1, "b": 0.3}
        y = law.project({name: inside[name] for name in kind.fields}).coefficients
        return law.rhs(0.0, y)

    def with_tracers(w):
        return [*water(w), w.a * w.q / w.h, w.b * w.q / w.h]

    traced, plain = (gains(law_of(with_tracers, "hqab", m)) for m in (gsw.traceable, lambda f: f))
    assert traced == pytest.approx(plain, abs=1e-6)
    assert traced[:2] == pytest.approx(gains(law_of(water, "hq")), abs=1e-6)


def heat(written, diffusivity=1.0, mark=gsw.traceable):
    as_a_flux = diffusivity * (written == "flux")
    kind = law_of(lambda w: [-as_a_flux * w.u_x if as_a_flux else 0.0], "u", mark, lambda w: 0.0)
    if written == "source":
        kind.source = mark(lambda self, w: [diffusivity * w.u_xx])
    return kind


@pytest.mark.parametrize("mark", [gsw.traceable, lambda f: f], ids=["traced", "plain"])
@pytest.mark.parametrize("method", [gsw.RK4(), gsw.Rosenbrock()], ids=str)
@pytest.mark.filterwarnings("ignore:.*does not resolve")
@pytest.mark.slow
def test_diffusion_as_a_source_takes_the_values_outside(mark, method):
    law = heat("source", 1.0, mark)(splines(24), left=gsw.Outside(u=1.0), right=gsw.Outside(u=0.0))
    final = gsw.Simulation(law, method).run({"u": 0.0}, 0.01).final
    assert final["u"](X) == pytest.approx(erfc(X / 0.2), abs=1e-3)


def test_diffusion_as_a_source_needs_conditions_that_it_can_take():
    kind = heat("source")
    initial = {"u": lambda x: np.cos(np.pi * x)}
    with pytest.warns(gsw.GalerkinWarning, match="u diffuses"):
        gsw.Simulation(kind(splines(8)), gsw.RK4()).run(initial, 0.01)
    kind.end_flux = lambda self, w: [0.0]
    with pytest.raises(gsw.InputError, match="Write that term in the flux"):
        gsw.Simulation(kind(splines(8)), gsw.RK4()).run(initial, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("switched_on", [0.0, 0.01])
@pytest.mark.parametrize("transfer", [30.0, 1e3])
@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_the_automatic_step_allows_for_an_end_flux(transfer, switched_on):
    kind = heat("flux")
    kind.end_flux = lambda self, w: [np.array([0, transfer]) * w.u * (w.t >= switched_on)]
    law = kind(splines(8))
    explicit, implicit = (
        gsw.Simulation(law, method).run({"u": 1.0}, 0.02 + switched_on).final["u"](X)
        for method in (gsw.RK4(), gsw.Rosenbrock())
    )
    assert explicit == pytest.approx(implicit, abs=2e-3)
    # A half space that cools through its surface.
    depth = (1 - X) / (2 * np.sqrt(0.02))
    exact = 1 - erfc(depth) + np.exp(-(depth**2)) * erfcx(depth + transfer * np.sqrt(0.02))
    assert explicit == pytest.approx(exact, abs=3e-3)


@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_an_end_flux_that_stiffens_within_a_step():
    kind = heat("flux")
    kind.end_flux = lambda self, w: [np.array([0, 50]) * (w.u**4 - 16)]
    final = gsw.Simulation(kind(splines(8)), gsw.RK4()).run({"u": 0.01}, 0.004).final
    assert final["u"](1.0) == pytest.approx(2.0, abs=0.02)


@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_a_diffusivity_that_grows_is_followed_as_a_source_too():
    as_a_flux = law_of(lambda w: [-(0.05 + w.u) * w.u_x], "u", speed=lambda w: 0.0)
    as_a_source = law_of(lambda w: [0.0], "u", speed=lambda w: 0.0)
    as_a_source.source = gsw.traceable(lambda self, w: [(0.05 + w.u) * w.u_xx + w.u_x**2])
    ends = {"left": gsw.Outside(u=1), "right": gsw.Outside(u=0)}
    laws = (kind(splines(20), **ends) for kind in (as_a_flux, as_a_source))
    one, other = (gsw.Simulation(law, gsw.RK4()).run({"u": 0}, 0.05).final["u"](X) for law in laws)
    assert one == pytest.approx(other, abs=2e-3)


def inflow(w):
    return np.sin(5 * w.t) ** 2


LEFT, RIGHT = np.eye(2)
HEAT = (lambda w: [-0.01 * w.u_x]), 0.0
WAVE = (lambda w: [w.u]), 1.0

#: The flux, its wave speed, the flux through the ends, and the end of the run.
END_FLUXES = {
    "penalty": (*WAVE, lambda w: [w.u + 3 * LEFT * (inflow(w) - w.u)], 0.8),
    "weak penalty": (*WAVE, lambda w: [w.u + 1.4 * LEFT * (inflow(w) - w.u)], 0.8),
    "robin outflow": (
        lambda w: [w.u - 1e-3 * w.u_x],
        1.0,
        lambda w: [LEFT * inflow(w) + 2.5 * RIGHT * w.u],
        1.2,
    ),
    "slope": (*HEAT, lambda w: [(2 * RIGHT - 1) * 0.3 * (w.u - 1) + 0.05 * w.u_x], 0.3),
    "valve": (*HEAT, lambda w: [RIGHT * (10 * np.maximum(w.u - 1, 0) - 0.3)], 0.25),
    "thermostat": (*HEAT, lambda w: [0.1 * RIGHT * (np.tanh(50 * (w.u - 1)) - 1)], 0.4),
}


@pytest.mark.filterwarnings("ignore:.*does not resolve")
@pytest.mark.parametrize("space", [splines(20, 2), gsw.HermiteSpace(gsw.uniform_mesh(8))], ids=str)
@pytest.mark.parametrize("name", END_FLUXES)
@pytest.mark.slow
def test_the_automatic_step_with_other_end_fluxes(name, space):  # REACH, BEND
    flux, speed, end_flux, t_end = END_FLUXES[name]
    kind = law_of(flux, "u", speed=lambda w: speed)
    kind.end_flux = lambda self, w: end_flux(w)
    simulation = gsw.Simulation(kind(space), gsw.RK4())
    automatic = simulation.run({"u": 0.0}, t_end)
    short = simulation.run({"u": 0.0}, t_end, steps=3 * automatic.steps)
    assert automatic.final["u"](X) == pytest.approx(short.final["u"](X), abs=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_an_end_flux_with_a_jump_does_not_stall():  # SLIGHT
    kind = law_of(lambda w: [-0.01 * w.u_x], "u", speed=lambda w: 0.0)
    kind.end_flux = lambda self, w: [-0.2 * RIGHT * (w.u < 1)]
    solution = gsw.Simulation(kind(splines(8)), gsw.RK4()).run({"u": 0.0}, 0.4)
    assert solution.final["u"](1.0) == pytest.approx(1, abs=0.03) and solution.steps < 3000
