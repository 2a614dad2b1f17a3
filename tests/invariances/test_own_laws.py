"""Users' laws of one to five fields, whose sizes range from 1e-9 to 1e9, in other terms."""

import pickle
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.invariances.set_ups import METHODS, SPACES, calling_its_base, nodes_of

pytestmark = pytest.mark.filterwarnings("ignore:.*does not resolve")

X = np.linspace(0.01, 0.99, 40)
T_END = 0.25


@dataclass(frozen=True)
class Terms:
    """How one equation is written: the unit of each field, and a factor on each equation."""

    units: tuple
    factors: tuple
    way: int = 1
    metre: float = 1.0
    second: float = 1.0
    reaction: str = "source"
    diffusion: str = "flux"
    is_projected: bool = False  # whether the reactions read auxiliary copies of the fields
    reads_the_state: bool = False  # whether the inlet is a function of (t, w)
    stranger: float | None = None  # the size of one more field, which is coupled to none


class Waves(gsw.BalanceLaw):
    """v_t + (A v + v³/10)_x = D v_xx + sin(t + x)/2 - v - v³, for each field v over its unit.

    A is symmetric, so the waves have real speeds.
    """

    def __init__(self, space, matrix, diffusivity, terms, **options):
        self.fields = tuple("abcde"[: len(matrix)]) + ("z",) * (terms.stranger is not None)
        self.matrix = matrix
        self.diffusivity = diffusivity * terms.metre**2 / terms.second
        self.terms = terms
        self.velocity = terms.way * terms.metre / terms.second
        self.fastest = float(abs(np.linalg.eigvalsh(matrix)).max() + 0.5) * abs(self.velocity)
        super().__init__(space, **options)

    def plain(self, w, suffix=""):
        return [
            getattr(w, f + suffix) / u for f, u in zip(self.fields, self.terms.units, strict=False)
        ]

    def in_units(self, values, stranger=0.0):
        terms = self.terms
        scaled = [v * (u * c) for v, u, c in zip(values, terms.units, terms.factors, strict=True)]
        return scaled + [stranger] * (terms.stranger is not None)

    def reactions(self, w):
        phase = w.t / self.terms.second + 2 * np.pi * self.terms.way * w.x / self.terms.metre
        values = self.plain(w, "1" * self.terms.is_projected)
        return [(np.sin(phase) / 2 - v - v**3) / self.terms.second for v in values]

    @gsw.traceable
    def auxiliary(self, w):
        fields = self.fields if self.terms.is_projected else ()
        return {f"{name}1": (getattr(w, name), 0.0) for name in fields}

    def diffusion(self, w):
        return [-self.diffusivity * slope for slope in self.plain(w, "_x")]

    @gsw.traceable
    def flux(self, w):
        values = self.plain(w)
        linear = (sum(a * v for a, v in zip(row, values, strict=True)) for row in self.matrix)
        fluxes = [self.velocity * (f + v**3 / 10) for f, v in zip(linear, values, strict=True)]
        if self.diffusivity and self.terms.diffusion == "flux":
            fluxes = [a + b for a, b in zip(fluxes, self.diffusion(w), strict=True)]
        return self.in_units(fluxes)

    @gsw.traceable
    def source(self, w):
        sources = self.reactions(w) if self.terms.reaction == "source" else [0.0] * len(self.matrix)
        if self.diffusivity and self.terms.diffusion == "source":
            pairs = zip(sources, self.plain(w, "_xx"), strict=True)
            sources = [source + self.diffusivity * bend for source, bend in pairs]
        return self.in_units(sources)

    @gsw.traceable
    def wave_speed(self, w):
        return self.fastest

    def mass_weights(self, w):
        return {f: (c, 0.0) for f, c in zip(self.fields, self.terms.factors, strict=False)}

    def make_parts(self):
        parts = super().make_parts() + [Reactions(self)] * (self.terms.reaction == "part")
        return parts + [Diffusion(self)] * (self.terms.diffusion == "part")


class Diffusion(gsw.Part):
    is_stiff = True

    def __init__(self, law):
        self.law = law

    def flux(self, w):
        return dict(zip(self.law.fields, self.law.in_units(self.law.diffusion(w)), strict=True))


class Reactions(gsw.Part):
    def __init__(self, law):
        self.law = law

    def source(self, w):
        return dict(zip(self.law.fields, self.law.in_units(self.law.reactions(w)), strict=True))


class Steady(Waves):
    def reactions(self, w):
        return super().reactions(self.at_rest(w))

    def at_rest(self, w):
        return type("View", (), {"t": 0.0, "__getattr__": lambda _, name: getattr(w, name)})()


@dataclass(frozen=True)
class Case:
    """A seeded law, whose fields, ends, space and integrator go round with the seed."""

    seed: int
    terms: Terms
    method: str
    kind: type = Waves

    @classmethod
    def of(cls, seed):
        ones = (1.0,) * (1 + seed % 5)
        return cls(seed, Terms(ones, ones), list(METHODS)[seed % len(METHODS)])

    def written(self, **changes):
        return replace(self, terms=replace(self.terms, **changes))

    def sizes(self, salt):
        powers = np.random.default_rng([self.seed, salt]).choice([-9, -9, -4, 0, 5, 9, 9], 5)
        return tuple(10.0 ** powers[: len(self.terms.units)])

    def law(self):
        terms, rng = self.terms, np.random.default_rng(self.seed)
        matrix = rng.uniform(-0.5, 0.5, [len(terms.units)] * 2)
        family, degree = list(SPACES.values())[1 + self.seed % 4]
        is_open = self.seed % 3 > 0
        nodes = np.sort(terms.way * terms.metre * nodes_of(rng, 12, 1))
        space = family(nodes, degree, periodic=not is_open)
        times = terms.second * np.array([0, 0.1, 1])
        records = (gsw.Tabulated(times, unit * np.array([0, 0.1, 0])) for unit in terms.units)
        inlet = dict(zip("abcde", records, strict=False))
        if terms.reads_the_state:
            inlet = {name: lambda t, w, f=f: f(t) + 0 * w.a for name, f in inlet.items()}
        stranger = {} if terms.stranger is None else {"z": terms.stranger}
        ends = [gsw.Outside(**given, **stranger) for given in (inlet, dict.fromkeys(inlet, 0.0))]
        options = dict(zip(("left", "right"), ends[:: terms.way], strict=True)) if is_open else {}
        diffusivity = 0.01 * (self.seed % 2)
        return self.kind(space, (matrix + matrix.T).tolist(), diffusivity, terms, **options)

    def initial(self):
        """Only the first field starts from anything."""
        terms = self.terms
        x = np.linspace(0, 1, 801)
        bump = gsw.Tabulated(terms.way * terms.metre * x, terms.units[0] * np.sin(np.pi * x) ** 4)
        initial = dict.fromkeys("abcde"[: len(terms.units)], 0.0) | {"a": bump}
        return initial | ({} if terms.stranger is None else {"z": terms.stranger})

    def simulation(self):
        return gsw.Simulation(self.law(), METHODS[self.method][0])

    def control(self):
        control = dict(METHODS[self.method][1])
        if "tolerance" in control:
            units = dict(zip("abcde", self.terms.units, strict=False))
            control["tolerance"] = {name: control["tolerance"] * u for name, u in units.items()}
        return control

    def run(self, initial=None, share=1.0, **options):
        t_end = share * T_END * self.terms.second
        return self.simulation().run(initial or self.initial(), t_end, **self.control() | options)

    def read(self, state):
        x = self.terms.way * self.terms.metre * X
        return np.array([state[f](x) / u for f, u in zip("abcde", self.terms.units, strict=False)])


@cache
def converged(seed):
    case = replace(Case.of(seed), method="rk4")
    return case.read(case.run(cfl=0.05).final)


@cache
def plain(seed):
    """Return a test of whether a result is within the error of the steps, and their number."""
    case = Case.of(seed)
    solution = case.run()
    result = case.read(solution.final)
    error = abs(result - converged(seed)).max()
    assert error < 5e-3  # or else the test would pass anything
    return pytest.approx(result, abs=3 * error + 1e-6), solution.steps


def check(case):
    expected, steps = plain(case.seed)
    solution = case.run()
    assert case.read(solution.final) == expected
    assert solution.steps < 1.5 * steps + 5


# These seeds take each integrator with two or three numbers of fields.
SEEDS = pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[] if s == 0 else pytest.mark.slow) for s in (*range(18), 34)]
)
FEW_SEEDS = pytest.mark.parametrize(
    "seed",
    [pytest.param(s, marks=[] if s == 0 else pytest.mark.slow) for s in (0, 1, 2, 5, 7, 10, 15)],
)


@pytest.mark.slow
def test_long_steps_for_coupled_fields_that_differ_most():  # ALIKE
    check(Case.of(1).written(units=(1e9, 1e-9)))


@SEEDS
def test_fields_in_other_units(seed):
    case = Case.of(seed)
    check(case.written(units=case.sizes(0)))


@SEEDS
def test_other_units_of_length_and_time_and_x_reversed(seed):
    check(Case.of(seed).written(way=-1, metre=1e3 ** (seed % 3 - 1), second=3600.0))


@SEEDS
def test_equations_that_are_multiplied_by_constants(seed):
    case = Case.of(seed)
    check(case.written(factors=case.sizes(1), units=case.sizes(2)))


@SEEDS
def test_an_uncoupled_field_of_any_size(seed):
    case = Case.of(seed)
    check(case.written(units=case.sizes(3), stranger=[1e9, 1e-9, 0.0][seed // 5 % 3]))


@SEEDS
def test_terms_that_are_written_in_other_places(seed):
    case = Case.of(seed).written(reaction="part", diffusion="source")
    case = case.written(units=case.sizes(4))
    assert case.read(case.run().final) == plain(seed)[0]


@FEW_SEEDS
def test_a_term_that_reads_auxiliary_copies_of_the_fields(seed):
    case = Case.of(seed)
    check(case.written(is_projected=True, units=case.sizes(9), factors=case.sizes(10)))


@FEW_SEEDS
def test_an_inlet_that_reads_the_state(seed):
    case = Case.of(seed)
    case = case.written(reads_the_state=True, units=case.sizes(11))
    # Its corner is no longer the end of a step.
    assert case.read(case.run(max_dt=2e-3).final) == pytest.approx(converged(seed), abs=2e-4)


@FEW_SEEDS
def test_diffusion_as_a_stiff_part_in_any_units(seed):
    def result(case):
        simulation = gsw.Simulation(case.law(), gsw.IMEX())
        return case.read(simulation.run(case.initial(), T_END * case.terms.second, steps=250).final)

    case = Case.of(2 * seed + 1).written(diffusion="part")
    other = case.written(units=case.sizes(12), factors=case.sizes(13), way=-1, second=3600.0)
    assert result(case) == pytest.approx(converged(2 * seed + 1), abs=1e-4)
    assert result(other.written(is_projected=True)) == pytest.approx(result(case), abs=1e-7)


@SEEDS
def test_a_subclass_that_only_calls_its_base(seed):
    methods = "flux", "source", "rhs", "jacobian", "mass_weights"
    case = replace(Case.of(seed), kind=calling_its_base(Waves, *methods[seed % 2 :: 2]))
    check(case.written(units=case.sizes(5)))


@SEEDS
def test_a_run_that_is_stopped_pickled_and_continued(seed):
    case = Case.of(seed)
    case = case.written(units=case.sizes(6))
    first = case.run(until=lambda state: state.time >= 0.1).final
    assert first.time == pytest.approx(0.1)
    simulation, first = pickle.loads(pickle.dumps((case.simulation(), first)))
    assert case.read(simulation.run(first, T_END, **case.control()).final) == plain(seed)[0]


@SEEDS
def test_a_steady_state_in_any_units_stays_in_a_run(seed):
    def steady(case):
        return gsw.steady_state(case.law(), t=case.terms.second, guess=case.initial())

    case = replace(Case.of(3 * seed), kind=Steady, method=Case.of(seed).method)
    other = case.written(units=case.sizes(7), factors=case.sizes(8), stranger=1e9)
    state = steady(other)
    assert other.read(state) == pytest.approx(case.read(steady(case)), abs=1e-7)
    final = other.run(state, 1 + 1 / T_END).final
    assert other.read(final) == pytest.approx(other.read(state), abs=1e-6)
