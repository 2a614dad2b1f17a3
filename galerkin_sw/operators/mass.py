"""The mass matrices of an operator, and the solves with them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from skfem import BilinearForm

from .. import _checks as check
from .._immutable import cached_property
from .._types import Array, Values
from ..errors import InputError
from ..kernels.arrays.banded import BandMatrix
from ..kernels.schedule.operations import Factors
from ..kernels.schedule.program import Program
from ..kernels.schedule.workspace import On, Points, Row, Workspace
from ..spaces.quadrature import Trace
from .forms import has_slopes
from .layout import Layout
from .matrices import with_identity_rows
from .stability.spectral_radius import SpectralRadius


class Lumping(NamedTuple):
    """While the number `is_on` is not 0, the unknowns that `marks` has are lumped."""

    is_on: Row
    marks: Row


class WeightedMatrix:
    """The matrix of ∫ a·u·v + b·(u·v)' + c·u'·v', whose weights a sweep sets at each stage.

    Attributes
    ----------
    weights : list of Row
    assembly : Program
        Makes the `factors` from those.
    factors : Factors
    """

    def __init__(self, work: Workspace, like: BandMatrix, held: Sequence[int] = ()) -> None:
        self.weights = [work.row(On.POINTS, f"weight_{n}", f"the weight {n}", 0.0) for n in "abc"]
        self.assembly = Program(work)
        self.factors = self.assembly.assemble(like, *self.weights, held=held)


class MassMatrices:
    """Turns loads into coefficients.

    Attributes
    ----------
    lumping : Lumping or None
        A part may set it, ahead of the solves that are to follow it.
    lumps : Program
        Makes the factors of the lumped matrices, once a step.
    weights : dict
        By the index of a field, a formula for the a and b of its form ∫ a·u·v + b·u'·v'.
    at_ends : dict
        In the same way, a function of the law's view of an end and of its side, which gives a.
    methods : list
        The law's methods that those two call.
    is_weighted : bool
        Whether any a is not 1.
    varying : dict
        In the same way, each `WeightedMatrix` that takes the place of one of `of_fields`.
    weighing : Program
        Brings those up to date.
    given_at : list of list
        For each field, the ends at which it has a value from outside.
    has_slopes : list of bool
        Whether each field's form holds a derivative.
    """

    def __init__(self, layout: Layout, forms: Mapping[str, BilinearForm], work: Workspace) -> None:
        self._layout = layout
        self._forms = forms
        self._work = work
        self._factors: dict[BandMatrix, Factors] = {}
        self._lumped: dict[BandMatrix, Factors] = {}
        self._compliances: dict[tuple[BandMatrix, int], float] = {}
        self.lumping: Lumping | None = None
        self.lumps = Program(work)
        self.weights: dict[int, Callable[[Points], Sequence[Values]]] = {}
        self.at_ends: dict[int, Callable[[Points, int], Values]] = {}
        self.methods: list[Callable[..., object]] = []
        self.is_weighted = False
        self.varying: dict[int, WeightedMatrix] = {}
        self.weighing = Program(work)
        self.given_at: list[list[int]] = [[] for _ in layout.fields]
        self.has_slopes = [has_slopes(forms.get(name), work.x) for name in layout.fields]

    @cached_property
    def of_fields(self) -> list[BandMatrix]:
        """The mass matrix of each field, with its `vanishing` ends pinned."""
        return list(self._of_forms)

    def are_those_of(self, forms: Mapping[str, BilinearForm]) -> bool:
        """Tell whether some mass forms give these matrices, with the numbers that they read now."""
        if not (forms or self._forms):
            return True
        pairs = zip(self._of_forms, self._assemble(forms), strict=True)
        return all(np.array_equal(old.bands, new.bands) for old, new in pairs)

    def held_at(self, field: int) -> list[int]:
        """Return the ends at which a field's rate is set, by a load of `HEAVY` times that."""
        pinned = self._layout.vanishing.get(self._layout.fields[field], ())
        given = self.given_at[field] if self.has_slopes[field] else []
        return [side for side in given if side not in pinned]

    @property
    def held(self) -> list[list[int]]:
        """The unknowns of those ends, for each field."""
        only_unknown = self._layout.space.quadrature.only_unknown
        return [list(map(only_unknown, self.held_at(i))) for i in range(len(self.given_at))]

    @property
    def is_lumped(self) -> bool:
        """Whether any unknown is lumped now."""
        return bool(self.lumping and self.lumping.is_on.values[0])

    def factors(self, matrix: BandMatrix) -> Factors:
        """Return the factors of a constant matrix."""
        return self._factors.setdefault(matrix, Factors(matrix))

    def add_solve(
        self, program: Program, rows: Sequence[Row], masses: Sequence[BandMatrix]
    ) -> None:
        """Add to a program the solves that turn some rows from loads into coefficients."""
        consistent = [self.factors(mass) for mass in masses]
        if self.lumping is None:
            program.solve(rows, consistent)
            return
        with program.when(self.lumping.is_on):
            program.solve(rows, [self._lumped_factors(mass, self.lumping) for mass in masses])
        with program.when(self.lumping.is_on, False):
            program.solve(rows, consistent)

    def add_field_solves(self, program: Program, rows: Sequence[Row]) -> None:
        """Add to a program the solves with the mass matrix of each field, for a row of each."""
        self.add_solve(program, rows, self._solved)

    def solve(self, loads: Array) -> None:
        """Turn the loads of all fields into coefficients, in place."""
        rows, program = self.solver
        rows[:] = loads
        program.run()
        loads[:] = rows

    @cached_property
    def solver(self) -> tuple[Array, Program]:
        """An array in the shape of a state, and the program that solves for it in place."""
        layout = self._layout
        holds = {f"solved{i}": name for i, name in enumerate(layout.fields)}
        rows, block = self._work.block(holds, layout.quantities.budget_columns)
        program = Program(self._work)
        self.add_field_solves(program, rows)
        return block[:, : layout.shape[1]], program

    def now(self) -> list[BandMatrix]:
        """Return the matrix of each field for the state in the workspace."""
        self.weighing.run()
        if self.lumping and self.is_lumped:
            return [matrix.lumped(self.lumping.marks.values) for matrix in self._last()]
        return self._last()

    def times(self, rates: Array) -> Array:
        """Return the loads of some rates that were just found, flat, and 0 for what is held."""
        loads = np.zeros(rates.shape)
        rows = self._layout.coefficients(loads), self._layout.coefficients(rates)
        for load, rate, matrix, held in zip(*rows, self._last(), self.held, strict=True):
            load[:] = matrix.times(rate)
            load[[*matrix.pinned, *held]] = 0.0
        return loads.ravel()

    def whole(self, blocks: Sequence[sparse.csr_array]) -> sparse.csr_array:
        """Return the matrix of a whole state, from one for each field."""
        extra = self._layout.quantities.budget_columns
        fixed = ([*m.pinned, *held] for m, held in zip(self.of_fields, self.held, strict=True))
        parts = [with_identity_rows(*pair, extra) for pair in zip(blocks, fixed, strict=True)]
        matrix = sparse.csr_array(sparse.block_diag(parts, "csr"))
        matrix.sum_duplicates()
        return matrix

    def weights_at(self, w: Points) -> list[Sequence[Values]]:
        """Return the a and b of each field."""
        fields = range(len(self._layout.fields))
        return [self.weights[i](w) if i in self.weights else (1.0, 0.0) for i in fields]

    def compliances(self, end: Trace) -> Array:
        """Return for each field the rate at an end that a unit flux through that end gives it."""
        if self.varying:
            return np.array([_compliance(matrix, end) for matrix in self.now()])
        return np.array([self._constant_compliance(matrix, end) for matrix in self.of_fields])

    def plain_compliance(self, end: Trace) -> float:
        """Return that rate for a plain mass. It is the most that v² can be there if ∫v² = 1."""
        return self._constant_compliance(self._layout.space.quadrature.mass, end)

    def spectral_radius(self, between_walls: bool) -> SpectralRadius:
        """Return the estimate for waves of unit speed, and if so asked with strong walls.

        The weights of the mass are in the speeds. A mass with a derivative would allow steps that
        are stable, but far too long to be accurate.
        """
        space = self._layout.space
        plain = [own.quadrature.mass for own in self._layout.spaces.values()]
        walled = [mass for mass in plain if len(mass.pinned) == 2]
        free = walled[0] if len(walled) == len(plain) else space.quadrature.mass
        if between_walls:
            walled = [space.quadrature.vanishing_at((0, 1)).mass]
        factors = [self.factors(mass) for mass in (walled[0] if walled else free, free)]
        return SpectralRadius(space, factors, self._work.compiled)

    @cached_property
    def _of_forms(self) -> list[BandMatrix]:
        return self._assemble(self._forms)

    @cached_property
    def _solved(self) -> list[BandMatrix]:
        """What stands for each field's matrix in its solves."""
        solved = []
        for i, (matrix, held) in enumerate(zip(self.of_fields, self.held, strict=True)):
            solved.append(matrix.with_held(held) if held or i in self.varying else matrix)
            if i in self.varying:
                self._factors[solved[-1]] = self.varying[i].factors
        return solved

    def _constant_compliance(self, matrix: BandMatrix, end: Trace) -> float:
        if (matrix, end.side) not in self._compliances:
            self._compliances[matrix, end.side] = _compliance(matrix, end)
        return self._compliances[matrix, end.side]

    def _last(self) -> list[BandMatrix]:
        return [replace(matrix, bands=self.factors(matrix).bands) for matrix in self._solved]

    def _assemble(self, forms: Mapping[str, BilinearForm]) -> list[BandMatrix]:
        space = self._layout.space
        masses = {name: own.quadrature.mass for name, own in self._layout.spaces.items()}
        for name, form in forms.items():
            if name not in masses:
                raise check.unknown(name, masses)
            check.instance(form, BilinearForm, f"mass_forms[{name!r}]", "@BilinearForm")
            matrix = form.assemble(space.basis)
            if not np.isfinite(matrix.data).all():
                raise InputError(f"The mass form of {name} is not finite; check its coefficients.")
            if abs(matrix - matrix.T).max() > 1e-10 * abs(matrix).max():
                raise InputError(f"The mass form of {name} is not symmetric; override solve_mass.")
            masses[name] = space.quadrature.assemble(form).with_pinned(masses[name].pinned)
            try:
                _ = masses[name].factors
            except InputError:
                raise InputError(
                    f"The mass form of {name} is singular, or not positive definite. Check its "
                    "signs, and that it has a term u·v."
                ) from None
        return list(masses.values())

    def _lumped_factors(self, mass: BandMatrix, lumping: Lumping) -> Factors:
        if mass not in self._lumped:
            with self.lumps.when(lumping.is_on):
                self._lumped[mass] = self.lumps.lump(mass, lumping.marks)
        return self._lumped[mass]


def _compliance(matrix: BandMatrix, end: Trace) -> float:
    values = np.bincount(end.dofs, end.values, matrix.bands.shape[-1]).astype(float)
    return float(values @ matrix.solve(values.copy()))
