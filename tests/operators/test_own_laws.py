"""Equations written with public names alone, against exact answers."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest
import skfem
import sympy

import galerkin_sw as gsw
from galerkin_sw._immutable import cached_property
from tests.helpers import HUMP, X, hump, law_of, splines


class Burgers(gsw.BalanceLaw):
    fields = ("u",)

    @gsw.traceable
    def flux(self, w):
        return [w.u**2 / 2]

    @gsw.traceable
    def wave_speed(self, w):
        return abs(w.u)


class Acoustics(gsw.BalanceLaw):
    fields = ("p", "u")

    def flux(self, w):
        return [w.u, w.p]

    def wave_speed(self, w):
        return 1.0


@skfem.BilinearForm
def dispersive(u, v, _):
    return u * v + u.grad[0] * v.grad[0]


class BBM(Burgers):
    mass_forms = {"u": dispersive}

    @gsw.traceable
    def flux(self, w):
        return [w.u + w.u**2 / 2]

    @gsw.traceable
    def wave_speed(self, w):
        return abs(1 + w.u)


def solve(law, initial, t_end, **options):
    return gsw.Simulation(law, gsw.RK4()).run(initial, t_end, **options)


@pytest.mark.parametrize(
    "space", [splines(200), splines(200, 1), gsw.HermiteSpace(gsw.uniform_mesh(200))], ids=str
)
@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e3])
def test_burgers_through_a_shock(space, scale):
    # The ramp closes into a shock at t = 0.2 and x = 0.3, which then moves at 1/2.
    law = Burgers(space, viscosity="auto", left=gsw.Outside(u=scale), right=gsw.Outside(u=0.0))
    initial = {"u": lambda x: scale * np.clip((0.3 - x) / 0.2, 0, 1)}
    u = solve(law, initial, 1.0 / scale).final["u"]
    assert gsw.error_norm(u, lambda x: scale * (x < 0.7), "L1", jumps=0.7) < 5e-3 * scale
    assert -0.02 * scale < u(X).min() < u(X).max() < 1.02 * scale
    assert u.integral() == pytest.approx(0.7 * scale, rel=1e-4)


@pytest.mark.slow
def test_acoustics_with_an_inflow_and_a_wall():
    def pulse(t):
        return np.exp(-100 * (t - 0.5) ** 2)

    class Tube(Acoustics):
        vanishing = {"u": "right"}

    tube = Tube(splines(100), left=gsw.Outside(p=pulse, u=pulse))
    solution = solve(tube, {"p": 0, "u": 0}, 3.5, save_at=[0.6, 1.6], cfl=0.5)
    for state in solution:
        there, back = pulse(state.time - X), pulse(state.time - 2 + X)
        assert state["p"](X) == pytest.approx(there + back, abs=2e-5)
        assert state["u"](X) == pytest.approx(there - back, abs=2e-5)
    solution.save("tube.nc")
    assert gsw.Solution.load("tube.nc")[1]["u"].space.quadrature.pinned == [102]


@pytest.mark.parametrize(
    "space",
    [splines(12, 1), splines(12, 5), gsw.HermiteSpace(gsw.graded_mesh(12, lambda x: 1 + 9 * x))],
    ids=str,
)
def test_the_automatic_step_allows_for_upwinded_ends(space):
    law = Acoustics(space, left=gsw.Outside(p=0, u=0), right=gsw.Outside(p=0, u=0))
    steps = solve(law, {"p": 0, "u": 0}, 1.0).steps
    assert np.abs(gsw.RK4().stability_function(gsw.spectrum(law) / steps)).max() < 1 + 1e-8


@pytest.mark.filterwarnings("ignore::galerkin_sw.ResolutionWarning")
def test_a_wave_that_enters_where_nothing_is_given_gets_warnings():
    with pytest.warns(gsw.GalerkinWarning) as caught:
        solve(Acoustics(splines()), {"p": hump, "u": 0}, 3.0)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "a wave enters at the left end" in messages and "its data explain only" in messages


@pytest.mark.slow
def test_growth_that_the_data_explain_gets_no_warning():
    class Breeding(Burgers):
        def source(self, w):
            return [w.u]

    ring = splines(8, periodic=True)
    assert solve(Breeding(ring), {"u": 1e-6}, 12.0, dt=0.01).final["u"](0) == pytest.approx(
        1e-6 * np.exp(12)
    )
    forced = Burgers(ring, forcing=lambda x, t: np.exp(-((t - 6) ** 2)))
    assert solve(forced, {"u": 0}, 12.0, dt=0.02).final["u"](0) == pytest.approx(np.sqrt(np.pi))


def test_the_solitary_wave_of_bbm_and_its_order():
    def wave(x, t):
        return 1.5 / np.cosh((x - 1.5 * t) / np.sqrt(12)) ** 2

    problem = gsw.Problem(BBM, {"u": lambda x: wave(x, 0)}, 5.0, exact={"u": wave})
    study = gsw.space_convergence(
        problem, [splines(n, 3, -50, 50, periodic=True) for n in (200, 400)]
    )
    assert study.errors()[-1] < 1e-6 and study.rates() == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("periodic", [False, True])
def test_a_manufactured_solution_allows_for_the_mass_form(periodic):
    class Graded(BBM):
        vanishing = ("u",)
        mass_forms = {
            "u": skfem.BilinearForm(
                lambda u, v, w: u * v + (2 + np.cos(2 * np.pi * w.x[0])) * u.grad[0] * v.grad[0]
            )
        }

    x, t = sympy.symbols("x t")
    problem = gsw.ManufacturedProblem(Graded, {"u": sympy.sin(2 * sympy.pi * x) * sympy.cos(t)})
    study = gsw.space_convergence(problem, [splines(n, periodic=periodic) for n in (20, 40)])
    assert study.rates() == pytest.approx(4, abs=0.15)


class Boussinesq(gsw.ShallowWater):
    def solve_mass(self, loads):
        return np.linalg.solve(dispersive.assemble(self.space.basis).toarray(), loads.T).T


def test_an_override_of_solve_mass_is_never_silently_wrong():
    with pytest.raises(gsw.InputError, match="mass_forms"):
        gsw.paper_problem(2, Boussinesq).operator(splines(8))
    with pytest.warns(gsw.GalerkinWarning, match="u is .* at a wall"):
        solve(Boussinesq(splines()), {"eta": lambda x: 0.1 * np.cos(np.pi * x), "u": 0}, 0.1)


def test_a_mass_form_respects_the_walls():
    class Walled(gsw.ShallowWater):
        mass_forms = {"eta": dispersive, "u": dispersive}

    final = solve(Walled(splines()), {"eta": lambda x: 1e-6 * np.cos(np.pi * x), "u": 0}, 1.0).final
    assert final["u"](X) == pytest.approx(
        1e-6 * np.sin(np.pi * X) * np.sin(np.pi / (1 + np.pi**2)), abs=1e-11
    )


def test_a_mass_form_in_a_channel_asks_for_strong_walls():
    class Heavy(gsw.SaintVenant):
        mass_forms = {"q": dispersive}

    swell = {"eta": lambda x: 1e-6 * np.cos(np.pi * x), "q": 0}
    with pytest.warns(gsw.GalerkinWarning, match="unless `vanishing` holds q"):
        solve(Heavy(splines(), -1.0, gravity=1.0), swell, 0.0)
    Heavy.vanishing = ("q",)
    final = solve(Heavy(splines(), -1.0, gravity=1.0), swell, 1.0).final
    assert final["eta"](0.0) == pytest.approx(1e-6 * np.cos(np.pi / np.hypot(1, np.pi)), rel=1e-4)


@pytest.mark.parametrize("mark", [gsw.traceable, lambda method: method])
def test_the_automatic_step_allows_for_diffusion(mark):
    class Viscous(Burgers):
        @mark
        def flux(self, w):
            return [w.u**2 / 2 - self._viscosity * w.u_x]

    law = Viscous(splines(200, periodic=True))
    law._viscosity = law.viscosity = law.left = 0.02  # a subclass may use any of these names
    solution = solve(law, {"u": lambda x: np.sin(2 * np.pi * x) + 0.5}, 0.4)
    # Cole and Hopf's solution, in the frame that moves with the mean.
    k = 2 * np.pi * np.fft.rfftfreq(512, 1 / 512)
    phi = np.fft.rfft(np.exp(np.cos(2 * np.pi * np.arange(512) / 512) / (0.08 * np.pi))) * np.exp(
        -0.008 * k**2
    )
    exact = 0.5 - 0.04 * np.fft.irfft(1j * k * phi) / np.fft.irfft(phi)
    assert solution.final["u"]((np.arange(512) / 512 + 0.2) % 1) == pytest.approx(exact, abs=1e-5)
    assert 0.8 < 0.4 / solution.steps * 0.02 * (200 * np.pi) ** 2 / 2.785 < 1


FORMULAS = [
    lambda u, w: np.where((u > 0.4) & ~(w.x < 0.5), np.exp(-u), np.tanh(u * w.t)) ** 3,
    lambda u, w: np.clip(u, 0.3, None) ** (5 / 3) + np.arctan2(u, w.x) * np.sign(u - 0.5) + 2**u,
    lambda u, w: (
        np.select([u < 0.4, u < 0.6], [np.cbrt(u), u**-2], np.hypot(u, w.u_x)) + (u > 0.5) * u % 0.3
    ),
    lambda u, w: (
        np.heaviside(u - 0.5, 0.5) + np.maximum(np.log1p(u), np.sin(w.x)) + np.zeros_like(u)
    ),
]
UNTRACEABLE = [
    lambda u, w: u - np.mean(u),
    lambda u, w: u * np.asarray(u).max(),
    lambda u, w: u if w.t > 0 else 2 * u,
    lambda u, w: np.interp(u, [0, 1], [3, 4]),
    lambda u, w: 1.0 * ((u > 0.4) + (u > 0.5)),
    lambda u, w: np.spacing(u) + u,
]


@pytest.mark.parametrize("formula", FORMULAS + UNTRACEABLE)
def test_a_marked_method_gives_what_it_says_traced_or_not(formula, caplog):
    def source(self, w):
        total = alias = 0.0 * w.u
        total += formula(w.u, w)
        return [alias]

    space = splines(3500, periodic=True)
    y = Burgers(space).project({"u": lambda x: 0.5 + 0.2 * np.sin(2 * np.pi * x + 1)}).coefficients
    plain = type("Plain", (Burgers,), {"source": lambda self, w: source(self, w)})(space)
    with caplog.at_level(logging.WARNING):
        marked = type("Marked", (Burgers,), {"source": gsw.traceable(source)})(space)
        assert marked(0.7, y) == pytest.approx(plain(0.7, y), abs=1e-10)
    assert bool(caplog.records) == (formula in UNTRACEABLE)


def test_a_traced_method_follows_the_numbers_that_it_reads():
    outer = [1.0]

    class Drift(Burgers):
        rate = 1.0

        @gsw.traceable
        def source(self, w):
            return [self.rate * outer[0]]

    def double(state):
        law.rate = 2.0 if state.time >= 0.5 else 1.0

    law = Drift(splines(4, periodic=True))
    assert solve(law, {"u": 0}, 1.0, dt=0.0625, callbacks=[double]).final["u"](0) == pytest.approx(
        1.5
    )
    outer[0] = 0.25
    assert solve(law, {"u": 0}, 1.0, dt=0.0625).final["u"](0) == pytest.approx(0.5)


def test_a_part_of_ones_own():
    class Damping(gsw.Part):
        def attach(self, scheme):
            scheme.add_terms(gsw.traceable(lambda w: {("u", 0): -w.u}))

    class Damped(Burgers):
        def make_parts(self):
            return [*super().make_parts(), Damping()]

    x, t = sympy.symbols("x t")
    ring = splines(8, periodic=True)
    assert solve(Damped(ring), {"u": 1}, 1.0, dt=0.01).final["u"](0) == pytest.approx(np.exp(-1))
    assert gsw.ManufacturedProblem(Damped, {"u": sympy.exp(-t) + 0 * x}).operator(ring).forcing(
        0.3, 0.5
    ) == [0]


def test_forms_with_a_mass_and_an_end():
    class Inflow(gsw.FormOperator):
        fields = ("c",)
        forms = {"c": skfem.LinearForm(lambda v, w: w.c * v.grad[0])}
        mass_forms = {"c": skfem.BilinearForm(lambda u, v, _: 2 * u * v)}
        end_forms = {
            "c": skfem.LinearForm(lambda v, w: np.where(w.n[0] > 0, -w.c, np.sin(-w.t / 2)) * v)
        }

        def wave_speeds(self, t, y):
            return 0.5

    final = solve(Inflow(splines(16)), {"c": np.sin}, 1.0, dt=0.01).final
    assert final["c"](X) == pytest.approx(np.sin(X - 0.5), abs=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Burgers(splines(), left=0.2), "Outside"),
        (lambda: Burgers(splines(), left=gsw.Outside(r=0.2)), r"must give \['u'\]"),
        (lambda: Burgers(splines(periodic=True), left=gsw.Outside(u=0.2)), "no ends"),
        (lambda: Burgers(splines(), viscosity=0.1), "no constant"),
        (
            lambda: type("Odd", (Burgers,), {"vanishing": {"u": "top"}})(splines()),
            "'left', 'right'",
        ),
        (lambda: type("Odd", (Burgers,), {"mass_forms": {"u": 2}})(splines()), "BilinearForm"),
    ],
)
def test_bad_laws(make, message):
    with pytest.raises(gsw.InputError, match=message):
        solve(make(), {"u": 0.0}, 0.1, dt=0.01)


def test_threads_may_share_an_operator():
    law = gsw.ShallowWater(splines())
    with ThreadPoolExecutor(3) as pool:
        finals = list(pool.map(lambda _: solve(law, HUMP, 0.5, steps=300).final, range(6)))
    assert all(final == finals[0] for final in finals)


def test_two_threads_may_fill_the_same_cache_of_two_objects_at_once():
    both = threading.Barrier(2, timeout=5)

    class Meeting:
        @cached_property
        def place(self):
            return both.wait()

    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(lambda _: Meeting().place, range(2))) == {0, 1}


def test_small_waves_far_from_a_shock_keep_most_of_their_height():  # BACKGROUND
    ring = law_of(lambda w: [w.c], "c")(splines(200, periodic=True), viscosity="auto")
    initial = {"c": lambda x: (abs(x - 0.25) < 0.1) + 0.01 * np.sin(80 * np.pi * x)}
    final = gsw.Simulation(ring, gsw.RK4()).run(initial, 1.0, cfl=0.3).final
    assert np.std(final["c"](0.6 + 0.3 * X)) > 0.7 * 0.01 / np.sqrt(2)


def test_round_off_at_a_wall_gets_no_warning():  # ROUND_OFF
    class Stirred(gsw.ShallowWater):
        def rhs(self, t, y):
            stirring = gsw.L2Projection()(self.space, lambda x: x * (1 - x)).coefficients
            return super().rhs(t, y) + np.outer([0, 1], stirring)

    final = gsw.Simulation(Stirred(splines()), gsw.RK4()).run(HUMP, 0.1).final
    assert 0 < abs(final.coefficients[1, [0, -1]]).max() < 1e-14


@pytest.mark.parametrize(("degree", "continuity"), [(1, 0), (3, 0), (2, 1)])
def test_a_second_derivative_in_a_form_needs_continuous_slopes(degree, continuity):
    class Beam(gsw.FormOperator):
        fields = ("u",)
        forms = {"u": skfem.LinearForm(lambda v, w: -w.u.hess[0, 0] * v.hess[0, 0])}

        def wave_speeds(self, t, y):
            return 0.0

    law = Beam(splines(8, degree, continuity=continuity, periodic=True))
    with nullcontext() if continuity else pytest.warns(gsw.GalerkinWarning, match="reads hess"):
        final = gsw.Simulation(law, gsw.Rosenbrock()).run({"u": 1.0}, 1e-3).final
    assert final["u"](0.5) == pytest.approx(1.0)
