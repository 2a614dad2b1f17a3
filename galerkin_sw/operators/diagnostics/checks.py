"""Checks that a run makes now and then, so that no wrong answer is given in silence."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._types import Array, Mask
from ...errors import GalerkinWarning, ResolutionWarning, StabilityWarning
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import (
    Diagnostic,
    Diagnostics,
    Observation,
)
from ...integrators.error_norm import ABOVE_ROUND_OFF
from ...integrators.steppable import system_of
from ..interfaces import Operator
from ..layout import Layout
from .field_groups import FieldGroups

#: The misfit of a slope, as a share of the steepest, from which a solution is not resolved.
DEFECT_PER_DEGREE, LEAST_DEFECT = 0.3, 0.03

#: The share of a field's size that is put down to round-off, which adds up over a long run.
ROUND_OFF = 1e-9

#: The share of a field's size that long steps leave as ripples, by the errors of their Jacobian.
RIPPLES = 1e-8

#: Ripples below this share of the largest field, or of 1, are told only at the end of a run, and
#: only if their own field has not outgrown them, as the front of a wave does its first trace.
SLIGHT = 1e-10


class Remedies(NamedTuple):
    """How messages end: on bad initial data, a failed run, a coarse mesh and an endless drift."""

    remedy: str = "Give data within the range of the equations."
    likely_cause: str = Diagnostics().likely_cause
    unresolved: str = "Refine the mesh; if a shock is forming, pass viscosity='auto'."
    unbalanced: str = "Check that its gains and losses can balance, or give a nearer guess."


class ResolutionCheck:
    """Compares the slopes of the fields with their own projections.

    The two differ by O(hᵖ) for a smooth field, and by as much as the slope itself for ripples at
    the scale of the mesh, which a front that is too steep sheds.
    """

    def __init__(self, operator: Operator, layout: Layout, advice: str, start: float) -> None:
        self._operator = operator
        self._layout = layout
        self._advice = advice
        self._start = start
        self._groups = FieldGroups(operator)
        self._slight: list[tuple[int, float, float, float]] = []
        self._steepest = np.zeros(len(layout.fields))  # so far: a standing wave is flat at times

    def __call__(self, look: Observation) -> ResolutionWarning | None:
        """Return a warning if the state is not resolved."""
        space = self._layout.space
        quadrature = space.quadrature
        defects: list[float] = []
        places = []
        for i, row in enumerate(look.y):
            slope = quadrature.evaluate(row, 1)
            smooth = quadrature.evaluate(quadrature.mass.solve(quadrature.integrate(slope)))
            misfit = np.abs(slope - smooth) * space.widths
            places.append(misfit.argmax())
            defects.append(misfit.item(places[-1]))
            self._steepest[i] = max(self._steepest[i], np.abs(slope * space.widths).max())
        allowed = max(LEAST_DEFECT, DEFECT_PER_DEGREE**space.degree) * self._steepest
        if (defects > allowed).any() and (field := self._roughest(look, defects, allowed)) >= 0:
            x = quadrature.x.flat[places[field]]
            if defects[field] > SLIGHT * max(1.0, self._layout.largest(look.y).max()):
                return self._warning(look.t, x)
            self._slight.append((field, defects[field], look.t, x))
        for field, defect, t, x in self._slight if look.final else ():
            if defect > allowed[field]:
                return self._warning(t, x)
        return None

    def _warning(self, t: float, x: float) -> ResolutionWarning:
        return ResolutionWarning(
            f"At t = {t:.6g} the mesh does not resolve the solution near x = {x:.4g}, so what "
            f"follows is not reliable. {self._advice}"
        )

    def _roughest(self, look: Observation, defects: list[float], allowed: Array) -> int:
        """Return a field that is too rough beside those that it is coupled to, or else -1."""
        sizes = self._layout.largest(look.y)
        allowed = allowed + RIPPLES * sizes
        if not (defects > allowed).any():
            return -1
        for group in self._groups.of(look.t, look.y, sizes):
            field = int(np.argmax(group * np.array(defects)))
            if group[field] and defects[field] > allowed[group].max() + self._noise(look)[field]:
                return field
        return -1

    def _noise(self, look: Observation) -> Array:
        """Return the most that round-off can have added to each field."""
        with np.errstate(all="ignore"):
            rates = system_of(self._operator).freeze(look.t, look.y.copy()).round_off()
        return ABOVE_ROUND_OFF * (look.t - self._start) * self._layout.largest(rates)


class Thinned:
    """Makes a dear check at the end, and at looks that come ever more seldom.

    Long steps get it at every look, since a whole flood may pass in a few of them.
    """

    #: The first look that is made, after a rough start, and the factor by which they thin out.
    FIRST_LOOK, THINNING = 16, 1.25

    def __init__(self, check: Diagnostic) -> None:
        self._check = check
        self._looks = 0
        self._due = self.FIRST_LOOK

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return the check's warning, if this look is one of those."""
        self._looks += 1
        if not (look.final or look.steps_are_long or self._looks >= self._due):
            return None
        self._due = int(np.ceil(self.THINNING * self._looks))
        return self._check(look)


class WallCheck:
    """Sees whether a field moves where it should vanish, which an override can make it do."""

    def __init__(self, layout: Layout, first: Array) -> None:
        self._pins = [(name, space.quadrature.pinned) for name, space in layout.spaces.items()]
        self._largest = np.abs(first).max(axis=1)  # since its round-off outlasts a field

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if a field has moved at a wall."""
        for row, largest, (name, pinned) in zip(look.y, self._largest, self._pins, strict=True):
            worst = max((abs(row.item(k)) for k in pinned), default=0.0)
            if worst and worst > ROUND_OFF * max(np.abs(row).max(), largest):
                return GalerkinWarning(
                    f"At t = {look.t:.6g} {name} is {worst:.3g} at a wall, where `vanishing` "
                    "says that it is zero. A hook, or an override of solve_mass or rhs, has to "
                    "hold it there itself; give another mass matrix as mass_forms, which does."
                )
        return None


class GrowthCheck:
    """Sees whether the fields have grown far beyond what their data explain.

    Parameters
    ----------
    operator : SpatialOperator
    layout : Layout
    start : BoundedState
    explain : callable or None
        Takes some times and the state now, and returns a size for each field that the data at
        the ends and the sources could have given it. It is asked only when there is a doubt.
        Without it, the rates of the first state stand for those data.
    """

    #: How many times their explained size the fields may reach, if the data are known and if not.
    FACTOR, BLIND_FACTOR = 1e3, 1e9

    #: Coupled fields differ in their units, so each must also have passed this many times its own.
    EACH_FACTOR = 10

    def __init__(
        self,
        operator: Operator,
        layout: Layout,
        start: BoundedState,
        explain: Callable[[Array, Array], Array] | None = None,
    ) -> None:
        self._operator = operator
        self._layout = layout
        self._start = start
        self._explain = explain or self._by_the_first_rates
        self._is_blind = explain is None
        self._groups = FieldGroups(operator)
        self._steps = 0
        self._explained = layout.largest(start.y)

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if some fields have outgrown their data."""
        sizes = self._layout.largest(look.y)
        self._steps += len(look.times) - 1
        if not (sizes > self.FACTOR * self._explained).any():
            return None
        for group in self._groups.of(look.t, look.y, sizes):
            if self._is_beyond(sizes, group):
                times = np.linspace(self._start.t, look.t, min(2 * self._steps, 2000) + 1)
                self._explained = np.maximum(self._explained, self._explain(times, look.y))
            if self._is_blind and not self._explained[group].any():  # then a hook is the cause
                self._explained[group] = sizes[group]
            if self._is_beyond(sizes, group):
                return StabilityWarning(
                    f"At t = {look.t:.6g} the solution has reached {sizes[group].max():.3g}, but "
                    f"its data explain only about {self._explained[group].max():.3g}. It is likely "
                    "unstable: check the conditions at the ends, the signs in the equation, its "
                    "wave speed, and its decay_rate."
                )
        return None

    def _is_beyond(self, sizes: Array, group: Mask) -> bool:
        sizes = sizes[group]
        explained = self._explained[group]
        factor = self.BLIND_FACTOR if self._is_blind else self.FACTOR
        least = factor * explained.max() if explained.any() else ROUND_OFF
        return bool(sizes.max() > least and (sizes >= self.EACH_FACTOR * explained).all())

    def _by_the_first_rates(self, times: Array, _: Array) -> Array:
        with np.errstate(all="ignore"):
            rates = (self._operator(t, self._start.y.copy()) for t in times.tolist())
            return np.asarray(np.mean([self._layout.largest(r) for r in rates], 0) * np.ptp(times))
