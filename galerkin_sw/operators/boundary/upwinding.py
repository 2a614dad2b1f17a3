"""The flux through an end that has an `Outside`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._types import Array, Values
from ...errors import InputError, InvalidStateError
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Diagnostic
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points, Row
from ...spaces.quadrature import SIDES, Trace
from ..diagnostics.missing_condition import MissingCondition, require_no_surplus
from ..scheme.equations import Methods
from ..scheme.part import Part
from ..scheme.scheme import Scheme
from ..scheme.views import is_traced
from ..small_matrices import CLOSED_FORM, Vector
from . import upwind
from .completion import completed
from .feedback import Feedback
from .outside import Outside, follow
from .trial_states import Steepening, TrialStates

#: `TrialStates.fluxes` or `TrialStates.path_fluxes`.
FluxesAt: TypeAlias = Callable[..., Sequence[Vector]]


class Upwinding(Part):
    """Adds the flux through each end that has an `Outside`.

    In that flux, a field's slope is the one inside plus a penalty times its jump across the end.

    Attributes
    ----------
    ends : list of Trace
        Those ends.
    given : list of dict
        For each end, the rows of the fields that are given beyond it, by their indices.
    feedbacks : dict
        The `Feedback` of each of those rows that depends on the state.
    """

    def __init__(self, outsides: Sequence[Outside | None]) -> None:
        self._outsides = outsides
        self.given: list[dict[int, Row]] = [{}, {}]
        self.feedbacks: dict[Row, Feedback] = {}

    def attach(self, scheme: Scheme) -> None:
        """Add the loads, and the checks that each end has as many conditions as it needs."""
        self._scheme = scheme
        fields = scheme.layout.fields
        equations = scheme.equations
        self.ends = [end for end in scheme.space.quadrature.ends if self._outsides[end.side]]
        equations.reads_sizes = True
        self.given, self.feedbacks = follow(scheme, self._outsides, fields)
        # For the interpreter, LAPACK is quicker than the long formula of a large matrix.
        untraced = [np.linalg.eig] * (len(fields) > CLOSED_FORM and not scheme.work.compiled)
        law = scheme.operator
        projected = [law.auxiliary, law.mass_weights] * bool(scheme.layout.auxiliary)
        physics = Methods(equations.flux_methods, scheme.mass.methods, projected, untraced)
        with_sources = Methods(physics, equations.source_methods)

        stage = Program(scheme.work)
        with stage.when(equations.has_slopes_in_source, False):
            for end in self.ends:
                stage.scalars(partial(self._loads, end), physics)
        with stage.when(equations.has_slopes_in_source):
            for end in self.ends:
                stage.scalars(partial(self._loads_along_a_path, end), with_sources)
        scheme.before_solve.extend(stage)
        scheme.open_ends.extend(stage)

        for end in self.ends:
            self._require_no_clash(end)
            for i in self.given[end.side]:
                scheme.mass.given_at[i].append(end.side)
            scheme.run.starters.append(
                partial(require_no_surplus, scheme, end, self.given[end.side])
            )
            scheme.run.starters.append(partial(self._require_no_hidden_derivative, end))
            if free := self.free_fields(end):
                check = partial(self._check_conditions, end, free)
                scheme.adviser_makers.append(check)
        scheme.run.explanations.append(self._require_valid)
        if "solve_mass" in scheme.overrides.own and not scheme.mass.varying:
            scheme.run.starters.append(self._weigh)

    def held(self, end: Trace) -> list[int]:
        """Return the fields that `HeldEnds` holds at an end, and that so need no flux."""
        return [i for i in self.given[end.side] if end.side in self._scheme.mass.held_at(i)]

    def free_fields(self, end: Trace) -> list[int]:
        """Return the fields that are neither given beyond an end nor vanish there."""
        free = self._scheme.layout.free_at(end.side)
        return [i for i in free if i not in self.given[end.side]]

    def speed(self, w: Points, end: Trace) -> Values:
        """Return the speed of the fastest wave beyond an end."""
        trials = TrialStates(self._scheme, w, end)
        return self._speed_of(trials, self._with_given(w, end, trials.inside))

    def _check_conditions(self, end: Trace, free: list[int], start: BoundedState) -> Diagnostic:
        given = self.given[end.side]
        if any(given[i] in self.feedbacks for i in self.held(end)):
            return lambda _: None  # a held field that follows the free ones is their condition too
        return MissingCondition(self._scheme, end, free, given, start)

    def _speed_of(self, trials: TrialStates, state: Vector) -> Values:
        speed: Values = trials.results(lambda v: [self._scheme.equations.speed(v)], [state])[0][0]
        return speed

    def _with_given(self, w: Points, end: Trace, inside: Vector) -> list[Values]:
        given = self.given[end.side]
        return [given[i](w) if i in given else value for i, value in enumerate(inside)]

    def _loads(self, end: Trace, w: Points) -> Terms:
        """Add the upwind flux through an end."""
        trials = TrialStates(self._scheme, w, end)
        return self._upwinded(end, w, trials, trials.fluxes)

    def _loads_along_a_path(self, end: Trace, w: Points) -> Terms:
        """Add the upwind flux through an end, with those terms."""
        equations = self._scheme.equations
        trials = TrialStates(self._scheme, w, end)
        if is_traced(w):  # which is slow, and for most laws needless
            trials.results(equations.whole_source, [trials.inside])
            if not equations.has_slopes_in_source.values[0]:
                return {}
        return self._upwinded(end, w, trials, trials.path_fluxes)

    def _upwinded(self, end: Trace, w: Points, trials: TrialStates, fluxes: FluxesAt) -> Terms:
        """Return the loads of the upwind flux. Fields with an elliptic mass carry no waves."""
        inside = trials.inside
        has_slopes = self._scheme.mass.has_slopes
        waves = [i for i in range(len(inside)) if not has_slopes[i]]
        given = self._with_given(w, end, inside)

        def with_waves(values: Vector, others: Vector) -> Vector:
            return [values[waves.index(i)] if i in waves else v for i, v in enumerate(others)]

        def of_waves(
            states: Sequence[Vector], steepening: Steepening | None = None
        ) -> list[Vector]:
            found = fluxes([with_waves(state, inside) for state in states], steepening)
            return [[flux[i] for i in waves] for flux in found]

        within = [inside[i] for i in waves]
        beyond = [given[i] for i in waves]
        scales = trials.scales().of(waves)
        if free := [waves.index(i) for i in self.free_fields(end) if i in waves]:
            (there,) = upwind.sampled(of_waves, scales, [within])
            beyond = completed(there, scales.masses, beyond, free, end.inward)

        penalty = self._scheme.mass.plain_compliance(end) / 2  # with which diffusion is stable

        def steepening(field: int, _: Vector) -> Values:
            jump: Values = inside[field] - with_waves(beyond, inside)[field]
            return end.inward * penalty * jump

        flux = fluxes([inside], None)[0] if any(has_slopes) else inside
        if waves:
            left, right = (within, beyond) if end.side else (beyond, within)
            with_the_penalty = partial(of_waves, steepening=steepening)
            upwinded = upwind.upwind_flux(with_the_penalty, scales, left, right)
            flux = with_waves(upwinded, flux)
        terms: Terms = {}
        for load, entry in zip(self._scheme.unknowns.loads, flux, strict=True):
            end.add_flux(terms, load, entry)
        return terms

    def _weigh(self, data: object, t: float, y: Array) -> None:
        """Find the weights in a law's own `solve_mass`, by what it makes of a constant."""
        scheme = self._scheme
        quadrature = scheme.space.quadrature
        loads = np.tile(quadrature.integrate(np.ones(quadrature.x.shape)), (len(y), 1))
        solved = scheme.layout.checked(scheme.operator.solve_mass(loads), scheme.operator)
        for i, row in enumerate(solved):
            rates = np.array([row[end.dofs] @ end.values for end in quadrature.ends])
            weights = np.where(rates > 0, 1 / rates, 1.0).round(9)
            scheme.mass.at_ends[i] = partial(_of_a_side, weights.tolist())
        scheme.work.edition += 1

    def _require_no_clash(self, end: Trace) -> None:
        outside = self._outsides[end.side]
        assert outside
        for name, sides in self._scheme.layout.vanishing.items():
            if end.side in sides and outside.values.get(name, 0) != 0:
                raise InputError(
                    f"`vanishing` holds {name} at zero at the {end.name} end, where {outside} "
                    f"gives it another value. To free that end, write vanishing = "
                    f"{{{name!r}: {SIDES[1 - end.side]!r}}}."
                )

    def _require_no_hidden_derivative(self, end: Trace, _: object, t: float, y: Array) -> None:
        """Refuse a term whose derivative is in an auxiliary field, where no penalty reaches it."""
        scheme = self._scheme
        equations = scheme.equations
        if not (equations.local_auxiliary and set(self.given[end.side]) - set(self.held(end))):
            return
        view = equations.at_points(t, y)
        seen = equations.varied(view)
        equations.flux(seen)
        equations.whole_source(seen)
        is_any_read = not vars(seen).keys().isdisjoint(equations.local_auxiliary)
        for name in equations.local_auxiliary:
            _, flux = scheme.operator.auxiliary(view)[name]
            has_a_flux = isinstance(flux, np.ndarray) and is_any_read
            if has_a_flux or {f"{name}_x", f"{name}_xx"} & vars(seen).keys():
                raise InputError(
                    f"The {end.name} Outside cannot reach the derivative that the auxiliary field "
                    f"{name} brings in. Give that end its conditions by `vanishing` and end_flux."
                )

    def _require_valid(self, t: float, y: Array) -> None:
        w = self._scheme.unknowns.entries(t, y)
        fields = self._scheme.layout.fields
        for end in self.ends:
            trials = TrialStates(self._scheme, w, end)
            is_to_blame = (
                not self.free_fields(end) or self._speed_of(trials, trials.inside) < np.inf
            )
            if is_to_blame and not self.speed(w, end) < np.inf:
                state = {fields[i]: float(row(w)) for i, row in self.given[end.side].items()}
                raise InvalidStateError(
                    f"the {end.name} Outside is {state} at x = {end.x:g}, which is out of the "
                    "range of the equations"
                )


def _of_a_side(values: Sequence[float], _: Points, side: int) -> float:
    return values[side]
