"""The part that solves for a law's auxiliary fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from ... import _checks as check
from ..._types import Array, Data, Values
from ...errors import InputError, InvalidStateError
from ...kernels.schedule.operations import Factors, Fill
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import SUFFIXES, On, Points, Row, read
from ..forcing import auxiliary_forcing
from ..mass import WeightedMatrix
from ..scheme.part import Part
from ..scheme.scheme import Scheme
from ..weights import Weights
from .names import definitions


class Projections(Part):
    """Solves (a z, φ) + (b z_x, φ_x) = (S, φ) + (F, φ_x) for each auxiliary field z, in order.

    Attributes
    ----------
    values : ndarray
        Their coefficients, for the state in the workspace.
    """

    def attach(self, scheme: Scheme) -> None:
        """Solve wherever there is a new state, ahead of all that may read the fields."""
        self._scheme = scheme
        self._names = list(scheme.layout.auxiliary)
        self._rows, block = self._declare("auxiliary")
        self.values = scheme.layout.coefficients(block)
        for name, row in self._rows.items():
            if name in scheme.equations.names:
                raise InputError(f"There is a w.{name} already; rename that auxiliary field.")
            scheme.equations.show(name, row)
        self._weights = Weights(scheme, self._names)
        self._forcing = auxiliary_forcing(scheme.operator.forcing)
        self._is_held = scheme.work.row(On.ALL, "held", "the auxiliary fields are given", 0.0)

        solving = Program(scheme.work)
        with solving.when(self._is_held, False):
            solving.add(Fill(block, 0.0, list(self._rows.values())))
            for names in self._groups():
                self._add_solves(solving, names)
        for place in scheme.on_a_new_state:
            with place.first(after=scheme.derived):
                place.extend(solving)
        scheme.derived += [entry.operation for entry in solving.entries]

        self._residual_rows, self._residuals = self._declare("residual")
        self._measuring = Program(scheme.work)
        self._measuring.add(Fill(self._residuals, 0.0, []))
        law = scheme.operator
        self._measuring.sweep(self._residual_loads, [law.auxiliary, law.mass_weights])

        scheme.equations.local_auxiliary = [n for n in self._names if not self._is_elliptic(n)]
        scheme.equations.projected_values = self._pointwise
        scheme.stability.declare(is_complete=False)
        scheme.run.starters.insert(0, self._check)
        scheme.run.explanations.append(self._require_positive)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Take the `values` as they are set meanwhile, and do not solve for them."""
        self._is_held.values[0] = 1.0
        try:
            yield
        finally:
            self._is_held.values[0] = 0.0

    def residuals(self) -> Array:
        """Return by how much the `values` miss their equations, until the next call."""
        self._measuring.run()
        layout = self._scheme.layout
        residuals = layout.coefficients(self._residuals)
        spaces = layout.auxiliary_spaces.values()
        for residual, values, space in zip(residuals, self.values, spaces, strict=True):
            pinned = space.quadrature.pinned
            residual[pinned] = -values[pinned]
        return residuals

    def _declare(self, kind: str) -> tuple[dict[str, Row], Array]:
        rows, block = self._scheme.work.block({f"{kind}#{n}#": n for n in self._names})
        return dict(zip(self._names, rows, strict=True)), block

    def _groups(self) -> list[list[str]]:
        """Return the fields that share a sweep, which all do if none reads another."""
        view = self._scheme.equations.view_of(lambda _: np.ones(self._scheme.work.x.shape), t=0.0)
        with np.errstate(all="ignore"):
            definitions(self._scheme.operator, view)
            if not self._weights.are_constant:
                self._weights.at(view)
        is_read = any(name + suffix in vars(view) for name in self._names for suffix in SUFFIXES)
        return [[name] for name in self._names] if is_read else [self._names]

    def _add_solves(self, program: Program, names: Sequence[str]) -> None:
        scheme = self._scheme
        weights = self._weights
        program.sweep(partial(self._loads, names), [scheme.operator.auxiliary])
        factors: list[Factors] = []
        for name in names:
            matrix = scheme.layout.auxiliary_spaces[name].quadrature.mass
            if name not in weights.first:
                factors.append(scheme.mass.factors(matrix))
            elif weights.are_constant:
                weights.require_sound()
                factors.append(Factors(weights.matrix(name, matrix.pinned)))
            else:
                varying = WeightedMatrix(scheme.work, matrix)
                program.sweep(partial(self._weigh, name, varying), [scheme.operator.mass_weights])
                program.extend(varying.assembly)
                factors.append(varying.factors)
        program.solve([self._rows[name] for name in names], factors)

    def _terms(self, w: Points) -> dict[str, tuple[Values, Values]]:
        """Return each S and F, with the forcing of a manufactured problem."""
        terms = dict(definitions(self._scheme.operator, self._scheme.equations.view(w)))
        if list(terms) != self._names:
            raise InputError("auxiliary must define the same fields for every state and time.")
        for name, forcing in self._forcing.items():
            source, flux = forcing(w.x, w.t)
            terms[name] = terms[name][0] + source, terms[name][1] + flux
        return terms

    def _loads(self, names: Sequence[str], w: Points) -> Terms:
        """Integrate the definitions of auxiliary fields."""
        terms = self._terms(w)
        return {(self._rows[name], k): terms[name][k] for name in names for k in (0, 1)}

    def _weigh(self, name: str, matrix: WeightedMatrix, w: Points) -> Terms:
        """Find the weights of an auxiliary field."""
        pair = self._weights.at(self._scheme.equations.view(w))[name]
        return dict(zip(matrix.weights[::2], pair, strict=True))

    def _residual_loads(self, w: Points) -> Terms:
        weights = self._weights.at(self._scheme.equations.view(w))
        loads: Terms = {}
        for name, (source, flux) in self._terms(w).items():
            a, b = weights.get(name, (1.0, 0.0))
            field = self._rows[name]
            residual = self._residual_rows[name]
            loads[residual.source] = source - a * field(w)
            loads[residual.flux] = flux - b * field.slope(w)
        return loads

    def _is_elliptic(self, name: str) -> bool:
        return name in self._weights.first and bool(self._weights.first[name][1].any())

    def _pointwise(self, name: str, view: Points) -> Values:
        """Return S / a, which a field follows at each point if it has no derivative in it."""
        a, _ = self._weights.at(view).get(name, (1.0, 0.0))
        return definitions(self._scheme.operator, view)[name][0] / a

    def _check(self, _: Mapping[str, Data], t: float, y: Array) -> None:
        """Refuse a term of the wrong shape, and one that reads a field which is not yet known."""
        scheme = self._scheme
        law = scheme.operator
        x = scheme.work.x
        scheme.y[:] = y
        view = scheme.equations.view(scheme.unknowns.points())

        def terms_of(name: str, unknown: Sequence[str], value: float) -> Array:
            later = {each + suffix: value + 0 * x for each in unknown for suffix in SUFFIXES}
            seen = scheme.equations.view_of(partial(read, view), **later)
            terms = *definitions(law, seen)[name], *self._weights.at(seen).get(name, ())
            title = f"Each term of the auxiliary field {name}"
            return np.array([check.at_points(term, x, title) for term in terms])

        for k, name in enumerate(self._names):
            one, other = (terms_of(name, self._names[k:], value) for value in (0.3, np.nan))
            if not np.array_equal(one, other, equal_nan=True):
                raise InputError(
                    f"The auxiliary field {name} reads itself, or one that comes after it. Each "
                    "may read only those before it; a term in itself belongs in mass_weights."
                )

    def _require_positive(self, t: float, y: Array) -> None:
        weights = self._weights.at(self._scheme.equations.at_points(t, y))
        if complaint := self._weights.complaint(weights):
            raise InvalidStateError(complaint)
