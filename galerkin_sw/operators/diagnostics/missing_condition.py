"""Whether an end has as many conditions as its waves need."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import product

import numpy as np

from ..._types import TINY, Array, Data
from ...errors import GalerkinWarning, InputError
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import CauseCheck, MissingConditionWarning, Observation
from ...integrators.differences import CENTRAL_STEP
from ...kernels.schedule.workspace import Row, read
from ...spaces.quadrature import SIDES, Trace
from ..boundary import upwind
from ..boundary.trial_states import TrialStates
from ..interfaces import wave_speeds_of
from ..scheme.scheme import Scheme
from ..scheme.views import by_point
from ..small_matrices import Vector
from ..stability.characteristics import derivative

#: The change at an end, as a share of a field's size, from which the solution has reached it.
ARRIVING = 1e-6

#: The share of the fastest speed from which a wave counts as entering.
ENTERING = 1e-3

#: The share of the interval over which an end may be felt by diffusion against the waves.
FELT = 0.05


class MissingCondition(CauseCheck):
    """Sees whether a wave enters or a free field diffuses at an end, once the solution is there."""

    def __init__(
        self,
        scheme: Scheme,
        end: Trace,
        free: list[int],
        given: Mapping[int, Row],
        start: BoundedState,
    ) -> None:
        self._given = given
        self._scheme = scheme
        self._end = end
        self._free = free
        self._first = self._state(start.t, start.y)

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if the solution has reached the end, and a condition is missing."""
        now = self._state(look.t, look.y)
        if not (abs(now - self._first) > ARRIVING * abs(look.y).max(axis=1)).any():
            return None
        with np.errstate(all="ignore"):
            cause = self.cause(look)
        if cause is None:
            return None
        side = self._end.name
        fields = self._scheme.layout.fields
        given = "nothing" if len(self._free) == len(fields) else "too little"
        names = ", ".join(f"{name}=..." for name in fields)
        return MissingConditionWarning(
            f"At t = {look.t:.6g} {cause} at the {side} end, where {given} is given, so the "
            f"solution is undetermined. Pass {side}=Outside({names}), name a field in `vanishing` "
            "for a wall, or override end_flux."
        )

    def _state(self, t: float, y: Array) -> Array:
        return np.array(_trials(self._scheme, self._end, t, y).inside)

    def cause(self, look: Observation) -> str | None:
        """Say what happens at the end that would need a condition."""
        scheme = self._scheme
        fastest = wave_speeds_of(scheme.operator, look.t, look.y).max()
        trials = _trials(scheme, self._end, look.t, look.y)
        # A wave that stands still at the given values, as at a wall, does not enter.
        given = {i: row.values[0] for i, row in self._given.items()}
        jacobian = _jacobian(scheme, trials, [given.get(i, v) for i, v in enumerate(trials.inside)])
        if not np.isfinite(jacobian).all():
            return None
        # With an elliptic mass, a field has its natural condition wherever it is not held.
        has_outside = any(self._end.side in sides for sides in scheme.mass.given_at)
        kept = [
            i for i, slopes in enumerate(scheme.mass.has_slopes) if not (slopes and has_outside)
        ]
        if not kept:
            return None
        free = [k for k, i in enumerate(kept) if i in self._free]
        speeds, waves = np.linalg.eig(jacobian[np.ix_(kept, kept)])
        waves = waves / np.abs(waves).max(axis=1, keepdims=True).clip(TINY)  # free of units
        entering = waves[:, self._end.inward * speeds.real > ENTERING * fastest]
        held = np.delete(entering, free, axis=0)
        if _rank(held) < _rank(entering):
            return "a wave enters"
        least = FELT * np.ptp(scheme.space.nodes) * abs(speeds).max()
        for i in (kept[k] for k in free):
            if _diffusivity(scheme, trials, i, look.y) > least:
                return f"{scheme.layout.fields[i]} diffuses"
        return self._slope_of_an_auxiliary_field(look)

    def _slope_of_an_auxiliary_field(self, look: Observation) -> str | None:
        """Name any that a free field's flux holds, unless `vanishing` gives it a condition."""
        equations = self._scheme.equations
        side = self._end.side
        view = equations.at_ends(look.t, look.y)
        for name in equations.local_auxiliary:
            size = abs(read(view, f"{name}_x")) + 1.0
            rates = by_point(derivative(equations, equations.flux, view, f"{name}_x", size), 2)
            is_held = side in self._scheme.layout.auxiliary[name]
            for i in () if is_held else self._free:
                if rates[side][i]:
                    return f"the flux of {equations.fields[i]} holds {name}_x"
        return None


def require_no_surplus(
    scheme: Scheme, end: Trace, given: Collection[int], _: Mapping[str, Data], t: float, y: Array
) -> None:
    """Refuse a value beyond a wall for a field whose waves that wall reflects."""
    fields = scheme.layout.fields
    free = scheme.layout.free_at(end.side)
    pinned = [j for j in range(len(fields)) if j not in free]
    if not pinned:
        return
    trials = _trials(scheme, end, t, y)
    jacobian = _jacobian(scheme, trials, trials.inside)
    for i, j in product(set(given) & set(free), pinned):
        is_reflected = jacobian[i, j] and jacobian[j, i] and not scheme.mass.has_slopes[i]
        if is_reflected and not _diffusivity(scheme, trials, i, y):
            raise InputError(
                f"`vanishing` makes the {end.name} end a wall, so its Outside cannot also give "
                f"{fields[i]}. To let waves pass there, set vanishing = "
                f"{{{fields[j]!r}: {SIDES[1 - end.side]!r}}}, or () to free both ends."
            )


def require_no_hidden_diffusion(
    scheme: Scheme, end: Trace, _: Mapping[str, Data], t: float, y: Array
) -> None:
    """Refuse diffusion in a source, whose flux through an end a law's own `end_flux` misses."""
    equations = scheme.equations
    view = equations.at_ends(t, y)
    in_the_source, seen = equations.varied(view), equations.varied(view)
    equations.whole_source(in_the_source)
    equations.end_flux(seen)
    least = FELT * equations.length * by_point([equations.speed(view)], 2)[end.side][0]
    for i in scheme.layout.free_at(end.side):
        name = equations.fields[i]
        if f"{name}_xx" not in vars(in_the_source) or f"{name}_x" in vars(seen):
            continue
        size = equations.size(view, name) / scheme.space.widths.min() ** 2
        rates = derivative(equations, equations.whole_source, view, f"{name}_xx", size)
        if by_point(rates, 2)[end.side][i] > least:
            raise InputError(
                f"The source of {name} holds {name}_xx, whose flux through the {end.name} end "
                f"end_flux does not set. Write that term in the flux, as -D * w.{name}_x."
            )


def _trials(scheme: Scheme, end: Trace, t: float, y: Array) -> TrialStates:
    return TrialStates(scheme, scheme.unknowns.entries(t, y), end)


def _jacobian(scheme: Scheme, trials: TrialStates, state: Vector) -> Array:
    has_paths = scheme.equations.has_slopes_in_source.values[0]
    (there,) = upwind.sampled(
        trials.path_fluxes if has_paths else trials.fluxes, trials.scales(), [state]
    )
    return np.array(there.jacobian)


def _diffusivity(scheme: Scheme, trials: TrialStates, field: int, y: Array) -> float:
    """Return that of a field, from its flux and its source."""
    nudge = CENTRAL_STEP * _size(scheme, field, y) / scheme.equations.length
    (flux,) = trials.path_fluxes([trials.inside])
    (steeper,) = trials.path_fluxes([trials.inside], lambda i, _: nudge * (i == field))
    return float((flux[field] - steeper[field]) / nudge / trials.scales().masses[field])


def _size(scheme: Scheme, field: int, y: Array) -> float:
    return float(abs(y[field]).max() + scheme.equations.sizes[scheme.layout.fields[field]])


def _rank(waves: Array) -> int:
    return int(np.linalg.matrix_rank(waves, tol=CENTRAL_STEP)) if waves.size else 0
