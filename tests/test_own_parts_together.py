"""A seeded sweep of users' integrators, laws, parts and spaces, against a closed form.

The equation is always p_t + c·u_x = -k·p and u_t + c·p_x = -k·u, written in various ways.
"""

import numpy as np
import pytest
import skfem

import galerkin_sw as gsw
from tests.helpers import ragged_nodes
from tests.integrators.methods import AdamsBashforth3, KeepsItsLastSlope, ketcheson


class Quartic(gsw.Space):
    def make_element(self):
        return skfem.ElementLinePp(4)


class Case:
    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.length, self.c = 10 ** rng.uniform(-3, 4), 10 ** rng.uniform(-1, 2)
        self.t_end = 0.6 * self.length / self.c
        self.k = rng.uniform(0, 2) / self.t_end
        self.ends = rng.choice(["ring", "both", "p", "u"])
        self.family = [Quartic, gsw.SplineSpace, gsw.HermiteSpace][rng.integers(3)]
        self.transport = rng.choice(["flux", "source", "part"])
        self.damping = rng.choice(["source", "part", "rhs"])
        self.mark = gsw.traceable if seed % 4 == 0 or (seed > 40 and seed % 2) else lambda f: f
        methods = KeepsItsLastSlope(), AdamsBashforth3(), gsw.RungeKutta(ketcheson(3)), gsw.RK4()
        self.method = methods[rng.integers(4)]

    def exact(self, x, t):
        return np.exp(-self.k * t) * np.sin(2 * np.pi * (x - self.c * t) / self.length)

    def space(self, cells):
        return self.family(ragged_nodes(cells, end=self.length), periodic=self.ends == "ring")

    def law(self, space):
        c, k, case = self.c, self.k, self

        class Sound(gsw.BalanceLaw):
            fields = ("p", "u")

            @case.mark
            def flux(self, w):
                return [c * w.u, c * w.p] if case.transport == "flux" else [0.0, 0.0]

            @case.mark
            def source(self, w):
                terms = [np.zeros_like(w.p), np.zeros_like(w.u)]
                for term, value, slope in zip(terms, (w.p, w.u), (w.u_x, w.p_x), strict=True):
                    term -= k * value * float(case.damping == "source")
                    term -= c * slope * float(case.transport == "source")
                return terms

            @case.mark
            def wave_speed(self, w):
                return c * float(case.transport != "part")

        class Terms(gsw.Part):
            @case.mark
            def flux(self, w):
                return {"p": c * w.u, "u": c * w.p} if case.transport == "part" else {}

            @case.mark
            def source(self, w):
                return {"p": -k * w.p, "u": -k * w.u} if case.damping == "part" else {}

        if self.damping == "rhs":
            Sound.rhs = lambda self, t, y: gsw.BalanceLaw.rhs(self, t, y) - k * y
        ends = {}
        for side, x in {} if self.ends == "ring" else {"left": 0, "right": self.length}.items():
            names = "pu" if self.ends == "both" else self.ends
            ends[side] = gsw.Outside(**dict.fromkeys(names, lambda t, x=x: self.exact(x, t)))
        return Sound(space, parts=[Terms()], **ends)

    def run(self, simulation, **options):
        initial = dict.fromkeys("pu", lambda x: self.exact(x, 0.0))
        try:
            return simulation.run(initial, self.t_end, **options)
        except gsw.InputError as error:
            assert "Give dt or steps" in str(error)
            return simulation.run(initial, self.t_end, steps=700, **options)


def interrupt_after(time):
    def interrupt(state):
        if state.time > time:
            raise KeyboardInterrupt

    return interrupt


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 60))]
)
def test_a_run_with_gauges_and_a_checkpoint(seed):
    case = Case(seed)
    simulation = gsw.Simulation(case.law(case.space(12)), case.method)
    gauges = gsw.Gauges(case.length * np.array([0, 0.37, 1]), every=case.t_end / 7.3)
    with pytest.raises(KeyboardInterrupt) as caught:
        case.run(simulation, callbacks=[gauges, interrupt_after(case.t_end / 2)])
    caught.value.solution.save("cut.nc")
    spaces = {"space": simulation.operator.space} if case.family is Quartic else {}
    solution = simulation.resume(gsw.Solution.load("cut.nc", **spaces))
    (gauges,) = solution.gauges
    assert gauges["p"] == pytest.approx(case.exact(gauges.x, gauges.times[:, None]), abs=5e-3)
    x = np.linspace(0, case.length, 50)
    assert solution.final["u"](x) == pytest.approx(case.exact(x, case.t_end), abs=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(41, 65, 2))
def test_a_study_with_no_exact_solution(seed):
    case = Case(seed)
    initial = dict.fromkeys("pu", lambda x: case.exact(x, 0.0))
    spaces = [case.space(cells) for cells in (6, 12)]
    true, found = (
        gsw.space_convergence(gsw.Problem(case.law, initial, case.t_end, exact=exact), spaces)
        for exact in (dict.fromkeys("pu", case.exact), None)
    )
    assert found.errors() == pytest.approx(true.errors(), rel=0.05)
