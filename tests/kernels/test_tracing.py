"""Random expressions, traced and run on each back end, against NumPy itself."""

import operator

import numpy as np
import pytest

from galerkin_sw.kernels.schedule.program import Program
from galerkin_sw.kernels.schedule.workspace import On
from galerkin_sw.kernels.tracing.listing import FUNCTIONS
from galerkin_sw.kernels.tracing.tape import Tape, are_traceable, traceable
from tests.helpers import splines

SPACE = splines(40)
SPECIAL = [0.0, -0.0, 1.0, -1.0, np.inf, -np.inf, np.nan]

# Each is continuous or acts on the inputs themselves, so that round-off cannot flip a branch.
UNARY = [
    operator.neg,
    abs,
    np.square,
    np.sin,
    np.tanh,
    np.arctan,
    lambda a: np.exp(-abs(a)),
    lambda a: np.log1p(abs(a)),
    lambda a: np.sqrt(1 + abs(a)),
    lambda a: np.cbrt(1 + a * a),
    lambda a: (1 + abs(a)) ** (-4 / 3),
    lambda a: (1 + abs(a)) ** 1.5,
    lambda a: (2 + np.cos(a)) ** 0.37,
    lambda a: np.clip(a, -0.5, 0.7),
    lambda a: 1 - a**3,
]
BINARY = [
    operator.add,
    operator.sub,
    operator.mul,
    np.maximum,
    np.minimum,
    np.hypot,
    lambda a, b: a / (1 + b * b),
]
TESTS = [
    lambda a, b: a > b,
    lambda a, b: (a <= 0.3) & (b != 1),
    lambda a, b: (a < b) | ~(b >= 0),
    lambda a, b: np.logical_xor(a > 0, b == 0),
    lambda a, b: np.isfinite(a),
]


def expression(rng, depth):
    """Return a random function of two arrays."""
    if depth == 0:
        number = rng.normal()
        return rng.choice([lambda a, b: a, lambda a, b: b, lambda a, b: number * a + b])
    first, second = expression(rng, depth - 1), expression(rng, rng.integers(depth))
    unary, binary, test = (rng.choice(kind) for kind in (UNARY, BINARY, TESTS))
    return rng.choice(
        [
            lambda a, b: unary(first(a, b)),
            lambda a, b: binary(first(a, b), second(a, b)),
            lambda a, b: np.where(test(a, b), first(a, b), second(a, b)),
        ]
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions_agree_with_numpy(seed, compiled):
    rng, work = np.random.default_rng(seed), SPACE.quadrature.workspace(compiled)
    formulas = {f"result{k}": expression(rng, 4) for k in range(12)}
    a, b = (rng.permutation([*SPECIAL, *rng.normal(size=SPACE.size - 7)]) for _ in range(2))
    work.add(On.COEFFICIENTS, *formulas, a=a, b=b)
    work.add(On.ALL, *(f"one_{name}" for name in formulas))
    k = np.flatnonzero(np.isfinite(a) & np.isfinite(b))[0].item()

    program = Program(work)
    program.stencil(On.COEFFICIENTS, lambda w: {n: f(w.a, w.b) for n, f in formulas.items()})
    # Without Numba it is single numbers that go through the traced text.
    program.scalars(lambda w: {f"one_{n}": f(w[k].a, w[k].b) for n, f in formulas.items()})
    with np.errstate(all="ignore"):
        program.run()
        expected = {name: formula(a, b) for name, formula in formulas.items()}
    assert all(entry.operation.traced for entry in program.entries)
    for name, values in expected.items():
        np.testing.assert_allclose(work[name], values, rtol=1e-11, atol=1e-13)
        np.testing.assert_allclose(work[f"one_{name}"], values[k], rtol=1e-11, atol=1e-13)


def traced_values(formula, a, b, compiled):
    """Return a formula of two arrays from a stencil, and of their last entries from scalars."""
    work = splines(a.size - 3).quadrature.workspace(compiled)
    work.add(On.COEFFICIENTS, "result", a=a, b=b)
    work.add(On.ALL, "last")
    program, k = Program(work), a.size - 1
    program.stencil(On.COEFFICIENTS, lambda w: {"result": formula(w.a, w.b)})
    program.scalars(lambda w: {"last": formula(w[k].a, w[k].b)})
    program.run()
    assert all(entry.operation.traced for entry in program.entries)
    return np.append(work["result"], work["last"])


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(FUNCTIONS - {"where", "full_like"}))
def test_every_function_agrees_with_numpy(name, compiled):
    function = getattr(np, name)

    def formula(a, b):
        operands = (a > 0, b > 0) if name.startswith(("bitwise", "invert")) else (a, b)
        return function(*operands[: function.nin])

    a, b = (grid.ravel() for grid in np.meshgrid(*[[*SPECIAL, -2.5, 3.5, 1e-9, 0.3]] * 2))
    with np.errstate(all="ignore"):
        expected = formula(a, b).astype(float)
        found = traced_values(formula, a, b, compiled)
    np.testing.assert_allclose(found, [*expected, expected[-1]], rtol=1e-14)


def test_cube_roots_are_good_to_round_off(compiled):
    a = np.logspace(-323, 300, 5000) * (-1) ** np.arange(5000)
    found = traced_values(lambda a, _: np.cbrt(a), a, a, compiled)
    np.testing.assert_allclose(found[:-1], np.cbrt(a), rtol=2e-15)


@pytest.mark.parametrize(
    "formula",
    [lambda a: a if a > 0 else -a, np.mean, np.cumsum, lambda a: np.array([a]), lambda a: a * 1j],
)
def test_what_a_placeholder_cannot_follow_is_refused(formula):
    with pytest.raises(TypeError):
        formula(Tape().input("a"))


def test_an_operation_that_is_repeated_is_recorded_once():
    tape = Tape()
    a = tape.input("a")
    np.sin(a) * np.sin(a)
    assert [node[0] for node in tape.nodes] == ["input", "sin", "multiply"]


def test_an_override_does_not_inherit_the_mark():
    class Base:
        @traceable
        def flux(self): ...

    class Own(Base):
        def flux(self): ...

    assert are_traceable(Base().flux) and not are_traceable(Own().flux)
