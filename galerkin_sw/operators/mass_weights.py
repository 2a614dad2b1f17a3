"""The mass matrices that a law gives by their weights, and the weights of those given as forms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial, reduce

import numpy as np
from skfem import BilinearForm

from .. import _checks as check
from .._types import Array, Mask, Values
from ..errors import InputError, InvalidStateError
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.workspace import On, Points, read, split_name
from .forms import weights_of
from .mass import WeightedMatrix
from .scheme.part import Part
from .scheme.scheme import Scheme


class MassWeights(Part):
    """Weighs the rates of some fields by ∫ a·u_t·v + b·u_tx·v_x.

    If the weights read neither the state nor the time, their matrices are factorised once.

    Attributes
    ----------
    first : dict
        The weights at the points, by the index of the field, for a state whose fields are all 1.
    """

    def attach(self, scheme: Scheme) -> None:
        """Give those fields their matrices."""
        self._scheme = scheme
        self._fields = scheme.layout.fields
        self.first, is_constant = self._sampled()
        for i, (_, b) in self.first.items():
            scheme.mass.has_slopes[i] = bool(b.any())
        if is_constant:
            self._fix()
        else:
            self._follow()

    def _sampled(self) -> tuple[dict[int, Array], bool]:
        """Return the weights for a state of ones, and whether they hold for any other."""
        scheme = self._scheme
        view = scheme.equations.view(Points(self._of_ones))
        with np.errstate(all="ignore"):
            weights = self._weights(view)
        was_read = {split_name(name)[0] for name in vars(view)}
        name = f"Each weight of {type(scheme.operator).__name__}.mass_weights"
        sampled = {
            i: np.array([check.at_points(weight, scheme.work.x, name) for weight in pair])
            for i, pair in weights.items()
        }
        return sampled, was_read.isdisjoint(["t", *self._fields])

    def _of_ones(self, name: str, _: int) -> Values:
        scheme = self._scheme
        if split_name(name)[0] in scheme.unknowns.fields:
            return np.ones(scheme.work.x.shape)
        return read(scheme.unknowns.points(), name)

    def _weights(self, view: Points) -> dict[int, Sequence[Values]]:
        law = self._scheme.operator
        given = law.mass_weights(view)
        pairs = given.values() if isinstance(given, Mapping) else [()]
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise InputError(
                f"{type(law).__name__}.mass_weights must return a dict with a pair (a, b) for some "
                f"fields, such as {{{self._fields[-1]!r}: (1.0, 0.1)}}."
            )
        for name in given:
            if name not in self._fields:
                raise check.unknown(name, self._fields)
            if name in law.mass_forms:
                raise InputError(f"{name} has both mass_weights and a mass form; give one of them.")
        return {self._fields.index(name): pair for name, pair in given.items()}

    # Weights that are constant

    def _fix(self) -> None:
        scheme = self._scheme
        mass = scheme.mass
        if not np.isfinite(list(self.first.values())).all():
            raise InputError("The mass matrix cannot be used: its mass weights are not finite.")
        if complaint := self._complaint(self.first):
            raise InputError(f"The mass matrix cannot be used: {complaint}.")
        for i, weights in self.first.items():
            matrix = scheme.space.quadrature.assemble(_form(*weights))
            mass.of_fields[i] = matrix.with_pinned(mass.of_fields[i].pinned)
            at_ends = np.ones(2) if scheme.space.periodic else self._first_at_ends(i)
            _declare(scheme, i, weights, at_ends)
        scheme.premises.tests.append(self._are_unchanged)

    def _first_at_ends(self, field: int) -> Array:
        scheme = self._scheme
        view = scheme.equations.at_ends(0.0, np.zeros(scheme.layout.shape))
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._weights(view)[field][0], 2)

    def _are_unchanged(self) -> bool:
        now, is_constant = self._sampled()
        has_same_fields = is_constant and now.keys() == self.first.keys()
        return has_same_fields and all(np.array_equal(now[i], self.first[i]) for i in now)

    # Weights that change

    def _follow(self) -> None:
        scheme = self._scheme
        mass = scheme.mass
        if mass.lumping:
            raise InputError(
                "mass_weights that read the state or the time cannot be lumped at a shore. Pass "
                "viscosity=None, or use dispersion=GreenNaghdi()."
            )
        scheme.equations.helpers.append(scheme.operator.mass_weights)
        mass.weighing.sweep(self._set_rows, [scheme.operator.mass_weights])
        for i in self.first:
            mass.varying[i] = WeightedMatrix(scheme.work, mass.of_fields[i], mass.held[i])
            mass.weighing.extend(mass.varying[i].assembly)
            mass.weights[i] = partial(self._of_field, i)
            mass.at_ends[i] = partial(self._at_an_end, i)
        mass.methods.append(scheme.operator.mass_weights)
        mass.is_weighted = True
        scheme.stability.declare(is_complete=False)
        with scheme.before_sweep.first():
            scheme.before_sweep.extend(mass.weighing)
        scheme.pre_pass.conditions.append(self._are_positive)
        scheme.run.explanations.append(self._require_positive)

    def _now(self, w: Points) -> dict[int, Sequence[Values]]:
        weights = self._weights(self._scheme.equations.view(w))
        if weights.keys() != self.first.keys():
            raise InputError("mass_weights must weigh the same fields for every state and time.")
        return weights

    def _of_field(self, field: int, w: Points) -> Sequence[Values]:
        return self._now(w)[field]

    def _at_an_end(self, field: int, view: Points, _: int) -> Values:
        return self._weights(view)[field][0]

    def _set_rows(self, w: Points) -> Terms:
        """Find the weights of the mass matrices."""
        terms: Terms = {}
        for i, (a, b) in self._now(w).items():
            of_values, _, of_slopes = self._scheme.mass.varying[i].weights
            # Those of the stage that failed stay for the message, though NaN follows from them.
            is_number = np.isfinite(a + b)
            terms[of_values] = np.where(is_number, a, np.where(of_values(w) < 0, of_values(w), a))
            terms[of_slopes] = np.where(is_number, b, of_slopes(w))
        return terms

    def _are_positive(self, w: Points) -> Mask:
        tests = [np.greater(a, 0) & np.greater_equal(b, 0) for a, b in self._now(w).values()]
        return reduce(np.bitwise_and, tests)

    def _require_positive(self, t: float, y: Array) -> None:
        """Say where a weight is not positive: in this state, or else in a stage on the way."""
        rows = {i: matrix.weights[::2] for i, matrix in self._scheme.mass.varying.items()}
        of_a_stage = {i: [row.values for row in pair] for i, pair in rows.items()}
        weights = self._now(self._scheme.unknowns.at_points(t, y))
        if complaint := self._complaint(weights) or self._complaint(of_a_stage):
            raise InvalidStateError(complaint)

    def _complaint(self, weights: Mapping[int, Sequence[Values] | Array]) -> str:
        """Say where a weight is not positive, if one is not. The second may be zero."""
        x = self._scheme.work.x
        for i, pair in weights.items():
            a, b = (np.broadcast_to(weight, x.shape) for weight in pair)
            if (a <= 0).any() or (b < 0).any():
                k = np.nanargmin(a if (a <= 0).any() else b)
                return (
                    f"the mass weights of {self._fields[i]} are ({a.flat[k]:.3g}, {b.flat[k]:.3g}) "
                    f"at x = {x.flat[k]:.6g}, where they must be positive"
                )
        return ""


class FormWeights(Part):
    """Reads the weights of the `mass_forms`, for the wave speeds and the bounds on the step."""

    def attach(self, scheme: Scheme) -> None:
        """Declare them. For a form of another kind, a run searches for its quickest modes."""
        _ = scheme.mass.of_fields  # which refuses a bad form
        for name, form in scheme.operator.mass_forms.items():
            try:
                weights = np.array([weights_of(form, k, scheme.work.x) for k in (0, 2)])
                with np.errstate(all="ignore"):
                    at_ends = weights_of(form, 0, scheme.space.nodes[[0, -1]])
            except (InputError, ValueError):
                scheme.stability.declare(is_complete=False)
            else:
                _declare(scheme, scheme.layout.fields.index(name), weights, at_ends)


def _declare(scheme: Scheme, field: int, weights: Array, at_ends: Array) -> None:
    """Make known the constant weights of a field, at the points and at the two ends."""
    rows = []
    for values in weights:
        on, initial = (On.POINTS, values) if np.ptp(values) else (On.ALL, values.flat[0])
        rows.append(scheme.work.row(on, "weight", "a weight of a mass matrix", initial))
    mass = scheme.mass
    mass.weights[field] = lambda w: [row(w) for row in rows]
    mass.at_ends[field] = lambda _, side: float(at_ends[side])
    mass.is_weighted |= bool((weights[0] != 1).any())
    if np.ptp(weights[0]):  # the bounds freeze it at each point
        scheme.stability.declare(is_complete=False)


def _form(a: Array, b: Array) -> BilinearForm:
    return BilinearForm(lambda u, v, _: a.T * u * v + b.T * u.grad[0] * v.grad[0])
