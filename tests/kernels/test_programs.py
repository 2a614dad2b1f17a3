"""Programs, and each kind of operation against plain NumPy and scikit-fem."""

import numpy as np
import pytest
import skfem
from scipy import sparse

import galerkin_sw as gsw
from galerkin_sw.kernels import use_compiled
from galerkin_sw.kernels.schedule.operations import Factors
from galerkin_sw.kernels.schedule.program import Program
from galerkin_sw.kernels.schedule.workspace import On
from galerkin_sw.kernels.tracing.lookup import Lookup
from tests.helpers import needs_numba, ragged_nodes, splines

# Their sizes fall short of a block, and between whole blocks.
SPACES = {
    "short": splines(5, 2),
    "ring": splines(70, 3, periodic=True),
    "ragged": gsw.HermiteSpace(ragged_nodes(45)),
}
on_each_space = pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)


def program_on(space, compiled):
    """Return an empty program, whose workspace has a random field u and an empty row v."""
    work = space.quadrature.workspace(compiled)
    work.add(On.COEFFICIENTS, "v", u=np.random.default_rng(0).normal(size=space.size))
    return Program(work), work


@pytest.mark.parametrize(("outer", "inner"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_conditions_nest(compiled, outer, inner):
    program, work = program_on(SPACES["short"], compiled)
    work.add(On.ALL, "first", "second", "third", "extended", "last", outer=outer, inner=inner)
    other = Program(work)
    with other.when("inner", False):
        other.fill("extended", 1)
    with program.when("outer"):
        program.fill("first", 1)
        with program.when("inner"):
            program.fill("second", 1)
        program.fill("third", 1)
        program.extend(other)
    program.fill("last", 1)
    program.run()
    found = [work[name][0] for name in ("first", "second", "third", "extended", "last")]
    assert found == [outer, outer * inner, outer, outer * (1 - inner), 1]


def test_a_condition_is_read_when_its_turn_comes(compiled):
    program, work = program_on(SPACES["short"], compiled)
    work.add(On.ALL, "go", "count")
    program.scalars(lambda w: {"go": 1 - w.go})
    with program.when("go"):
        program.call(lambda: work["count"].__iadd__(1))
    for _ in range(5):
        program.run()
    assert work["count"][0] == 3


@on_each_space
def test_a_sweep_integrates_as_scikit_fem_does(space, compiled):
    program, work = program_on(space, compiled)
    program.sweep(lambda w: {("v", 0): w.u * w.x, ("v", 1): w.u_x**2})
    program.run()
    form = skfem.LinearForm(lambda v, w: w.u * w.x[0] * v + w.u.grad[0] ** 2 * v.grad[0])
    expected = form.assemble(space.basis, u=space.basis.interpolate(work["u"]))
    assert work["v"] == pytest.approx(expected, rel=1e-10, abs=1e-12 * np.abs(expected).max())


@on_each_space
def test_a_sweep_finds_maxima_in_cells_and_over_all(space, compiled):
    program, work = program_on(space, compiled)
    work.add(On.CELLS, "in_cells")
    work.add(On.POINTS, "at_points")
    work.add(On.ALL, "overall")
    program.sweep(lambda w: {"in_cells": w.u - 9, "at_points": w.u, "overall": w.u - 9})
    program.run()
    values = gsw.Field(space, work["u"])(space.quadrature.x)
    assert work["at_points"] == pytest.approx(values, abs=1e-12)
    assert work["in_cells"] == pytest.approx(values.max(axis=0) - 9)
    assert work["overall"] == pytest.approx(values.max() - 9)


@on_each_space
def test_a_stencil_repeats_the_last_entry_or_wraps_round(space, compiled):
    program, work = program_on(space, compiled)
    program.stencil(On.COEFFICIENTS, lambda w: {"v": w[-2].u - 3 * w[1].u})
    program.run()
    padded = np.pad(work["u"], 2, mode="wrap" if space.periodic else "edge")
    assert work["v"] == pytest.approx(padded[:-4] - 3 * padded[3:-1])


def test_scalars_set_numbers_and_add_to_entries(compiled):
    program, work = program_on(SPACES["short"], compiled)
    work.add(On.ALL, "product")
    program.scalars(lambda w: {"product": w[0].u * w[6].u, ("v", 3): w[1].u})
    program.run()
    program.run()
    assert work["product"][0] == work["u"][0] * work["u"][6]
    assert work["v"].tolist() == [0, 0, 0, 2 * work["u"][1], 0, 0, 0]


@on_each_space
def test_a_solve_inverts_the_mass_matrix(space, compiled):
    program, work = program_on(space, compiled)
    mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(space.basis)
    work["v"][:] = mass @ work["u"]
    program.solve(["v"], [Factors(space.quadrature.mass)])
    program.run()
    assert work["v"] == pytest.approx(work["u"], abs=1e-8)


@on_each_space
def test_a_matrix_is_assembled_from_weights_at_the_points(space, compiled):
    program, work = program_on(space, compiled)
    x = space.quadrature.x
    work.add(On.POINTS, a=2 + x, b=0.1 * x, c=1 + x * x)

    @skfem.BilinearForm
    def form(u, v, w):
        x, u_x, v_x = w.x[0], u.grad[0], v.grad[0]
        return (2 + x) * u * v + 0.1 * x * (u * v_x + u_x * v) + (1 + x * x) * u_x * v_x

    work["v"][:] = form.assemble(space.basis) @ work["u"]
    program.solve(["v"], [program.assemble(space.quadrature.mass, "a", "b", "c")])
    program.run()
    assert work["v"] == pytest.approx(work["u"], abs=1e-7)


@pytest.mark.parametrize("periodic", [False, True])
def test_lumping_moves_the_couplings_of_marked_unknowns_to_the_diagonal(compiled, periodic):
    space = splines(40, periodic=periodic)
    program, work = program_on(space, compiled)
    marks = np.isin(np.arange(space.size), [0, 1, 17, 18, 19]) * 1.0
    marks[[20, 30]] = 0.3
    work.add(On.COEFFICIENTS, marks=marks)
    mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(space.basis).toarray()
    kept = mass * np.outer(1 - marks, 1 - marks)
    work["v"][:] = (kept + np.diag((mass - kept).sum(axis=1))) @ work["u"]
    program.solve(["v"], [program.lump(space.quadrature.mass, "marks")])
    program.run()
    assert work["v"] == pytest.approx(work["u"], abs=1e-10)


@pytest.mark.parametrize("is_shared", [True, False])
def test_lookups_that_one_test_chooses_are_made_in_a_branch(compiled, is_shared):
    program, work = program_on(SPACES["ring"], compiled)
    work.add(On.COEFFICIENTS, "s")
    table = Lookup([3.0, 5.0])

    def formula(w):
        found = table[np.where(w.u > 1, 1.0, 0.0)]
        test = w.u > 0
        other = test if is_shared else ~test
        return {"v": np.where(test, found * w.u, w.u), "s": np.where(other, found, 2 * w.u)}

    program.stencil(On.COEFFICIENTS, formula)
    program.run()
    if compiled:
        from galerkin_sw.kernels.compiled.formulas import module_of

        text = str(module_of(program.entries[0].operation.traced.listing, "formula"))
        assert (".else" in text) == is_shared
    for name, values in formula(type("Values", (), {"u": work["u"]})).items():
        assert np.array_equal(work[name], values)


@needs_numba
def test_what_is_the_same_at_all_points_is_computed_before_the_loop():
    from galerkin_sw.kernels.compiled.formulas import module_of

    program, work = program_on(SPACES["ring"], True)
    work["t"][0] = 0.3
    program.stencil(On.COEFFICIENTS, lambda w: {"v": np.where(w.t > 0, np.tanh(w.t) * w.u, 0.0)})
    program.run()
    text = str(module_of(program.entries[0].operation.traced.listing, "formula"))
    assert text.count("call ") == 1
    assert work["v"] == pytest.approx(np.tanh(0.3) * work["u"])


@on_each_space
@pytest.mark.parametrize("adds", [False, True])
def test_a_product_with_a_sparse_matrix(compiled, space, adds):
    program, work = program_on(space, compiled)
    matrix = sparse.csr_array(space.probes(space.nodes))
    weights = work.row(On.NODES, "weights", "some weights", np.cos(space.nodes))
    target = work.row(On.NODES, "target", "the product", 2.0)
    program.multiply(matrix, "u", target, weights, adds)
    program.run()
    assert target.values == pytest.approx(np.cos(space.nodes) * (2 * adds + matrix @ work["u"]))


@pytest.mark.parametrize("compiled", [False, None])
def test_a_loop_on_a_number_of_another_workspace(compiled):
    quadrature = gsw.SplineSpace([0, 1]).quadrature
    ours, theirs = (quadrature.workspace(use_compiled(compiled)) for _ in range(2))
    power = theirs.row(On.ALL, "power", "a power of two", 1.0)
    is_small = theirs.row(On.ALL, "is_small", "it is under 1,000")
    doubling = Program(theirs)
    with doubling.repeated_while(is_small):
        doubling.scalars(lambda w: {power: 2 * power(w), is_small: 1.0 * (2 * power(w) < 1000)})
    borrowed = ours.borrow(power.values, "that power")
    program = Program(ours)
    program.extend(doubling)
    program.scalars(lambda w: {borrowed: borrowed(w) + 1})
    program.run()
    assert power.values[0] == 1025
