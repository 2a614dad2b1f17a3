"""The mass matrices that a law gives by their weights, and the weights of those given as forms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from .._types import Array, Mask, Values
from ..errors import InputError, InvalidStateError
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.workspace import On, Points
from .forms import weights_of
from .mass import WeightedMatrix
from .scheme.part import Part
from .scheme.scheme import Scheme
from .weights import Weights


class MassWeights(Part):
    """Weighs the rates of some fields by ∫ a·u_t·v + b·u_tx·v_x.

    If the weights read neither the state nor the time, their matrices are factorised once.
    """

    def attach(self, scheme: Scheme) -> None:
        """Give those fields their matrices."""
        self._scheme = scheme
        self._weights = Weights(scheme, scheme.layout.fields)
        self._places = {name: scheme.layout.fields.index(name) for name in self._weights.first}
        for name, (_, b) in self._weights.first.items():
            scheme.mass.has_slopes[self._places[name]] = bool(b.any())
        if self._weights.are_constant:
            self._fix()
        else:
            self._follow()

    # Weights that are constant

    def _fix(self) -> None:
        scheme = self._scheme
        mass = scheme.mass
        self._weights.require_sound()
        for name, i in self._places.items():
            mass.of_fields[i] = self._weights.matrix(name, mass.of_fields[i].pinned)
            at_ends = np.ones(2) if scheme.space.periodic else self._first_at_ends(name)
            _declare(scheme, i, self._weights.first[name], at_ends)

    def _first_at_ends(self, name: str) -> Array:
        scheme = self._scheme
        view = scheme.equations.at_ends(0.0, np.zeros(scheme.layout.shape))
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._weights.at(view)[name][0], 2)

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
        for name, i in self._places.items():
            mass.varying[i] = WeightedMatrix(scheme.work, mass.of_fields[i], mass.held[i])
            mass.weighing.extend(mass.varying[i].assembly)
            mass.weights[i] = partial(self._of_field, name)
            mass.at_ends[i] = partial(self._at_an_end, name)
        mass.methods.append(scheme.operator.mass_weights)
        mass.is_weighted = True
        scheme.stability.declare(is_complete=False)
        with scheme.before_sweep.first(after=scheme.derived):
            scheme.before_sweep.extend(mass.weighing)
        scheme.pre_pass.conditions.append(self._are_positive)
        scheme.run.explanations.append(self._require_positive)

    def _now(self, w: Points) -> dict[str, Sequence[Values]]:
        return self._weights.at(self._scheme.equations.view(w))

    def _of_field(self, name: str, w: Points) -> Sequence[Values]:
        return self._now(w)[name]

    def _at_an_end(self, name: str, view: Points, _: int) -> Values:
        return self._weights.at(view)[name][0]

    def _set_rows(self, w: Points) -> Terms:
        """Find the weights of the mass matrices."""
        terms: Terms = {}
        for name, (a, b) in self._now(w).items():
            of_values, _, of_slopes = self._scheme.mass.varying[self._places[name]].weights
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
        varying = self._scheme.mass.varying
        rows = {name: varying[i].weights[::2] for name, i in self._places.items()}
        of_a_stage = {name: [row.values for row in pair] for name, pair in rows.items()}
        weights = self._now(self._scheme.unknowns.at_points(t, y))
        if complaint := self._weights.complaint(weights) or self._weights.complaint(of_a_stage):
            raise InvalidStateError(complaint)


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
