"""Checks that a run makes now and then, so that no wrong answer is given in silence."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...errors import GalerkinWarning, ResolutionWarning, StabilityWarning
from ...integrators.diagnostics import (
    Diagnostic,
    Diagnostics,
    Observation,
)
from ..layout import Layout

#: The misfit of a slope, as a share of the steepest, from which a solution is not resolved.
DEFECT_PER_DEGREE, LEAST_DEFECT = 0.3, 0.03

#: The share of a field's size that is put down to round-off, which adds up over a long run.
ROUND_OFF = 1e-9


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

    def __init__(self, layout: Layout, advice: str) -> None:
        self._layout = layout
        self._advice = advice
        self._steepest = 0.0  # so far: a standing wave is flat twice in a period

    def __call__(self, look: Observation) -> ResolutionWarning | None:
        """Return a warning if the state is not resolved."""
        space = self._layout.space
        quadrature = space.quadrature
        defect = 0.0
        place = 0
        for row in look.y:
            slope = quadrature.evaluate(row, 1)
            smooth = quadrature.evaluate(quadrature.mass.solve(quadrature.integrate(slope)))
            misfit = np.abs(slope - smooth) * space.widths
            defect, place = max((defect, place), (float(misfit.max()), int(misfit.argmax())))
            self._steepest = max(self._steepest, float(np.abs(slope * space.widths).max()))
        noise = 1e-10 * max(1.0, float(np.abs(self._layout.coefficients(look.y)).max()))
        if defect <= max(LEAST_DEFECT, DEFECT_PER_DEGREE**space.degree) * self._steepest + noise:
            return None
        return ResolutionWarning(
            f"At t = {look.t:.6g} the mesh does not resolve the solution near "
            f"x = {quadrature.x.flat[place]:.4g}, so what follows is not reliable. {self._advice}"
        )


class Thinned:
    """Makes a dear check at the end, and at looks that come ever more seldom."""

    #: The first look that is made, after a rough start, and the factor by which they thin out.
    FIRST_LOOK, THINNING = 16, 1.25

    def __init__(self, check: Diagnostic) -> None:
        self._check = check
        self._looks = 0
        self._due = self.FIRST_LOOK

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return the check's warning, if this look is one of those."""
        self._looks += 1
        if not (look.final or self._looks >= self._due):
            return None
        self._due = int(np.ceil(self.THINNING * self._looks))
        return self._check(look)


class WallCheck:
    """Sees whether a field moves where it should vanish, which an override can make it do."""

    def __init__(self, layout: Layout) -> None:
        self._pins = [(name, space.quadrature.pinned) for name, space in layout.spaces.items()]

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if a field has moved at a wall."""
        for row, (name, pinned) in zip(look.y, self._pins, strict=True):
            worst = max((abs(row.item(k)) for k in pinned), default=0.0)
            if worst and worst > ROUND_OFF * np.abs(row).max():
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
    explain : callable or None
        Takes some times and the state now, and returns a size for each field that the data at
        the ends and the sources could have given it. It is asked only when there is a doubt.
    """

    #: How many times their explained size the fields may reach, if the data are known and if not.
    FACTOR, BLIND_FACTOR = 1e3, 1e9

    #: Fields differ in their units, so all of them must also have passed this many times theirs.
    EACH_FACTOR = 10

    def __init__(
        self, layout: Layout, t: float, y: Array, explain: Callable[[Array, Array], Array] | None
    ) -> None:
        self._layout = layout
        self._start = t
        self._explain = explain
        self._steps = 0
        self._explained = self._sizes(y)

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if the fields have outgrown their data."""
        sizes = self._sizes(look.y)
        first = not self._steps
        self._steps += len(look.times) - 1
        if self._explain is None:
            # The operator may have a forcing of its own, which shows by the first look.
            if first and self._explained.any() and not self._is_beyond(sizes, self.BLIND_FACTOR**2):
                self._explained = np.maximum(self._explained, sizes)
            if not (self._explained.any() and self._is_beyond(sizes, self.BLIND_FACTOR)):
                return None
        elif self._is_beyond(sizes, self.FACTOR):
            times = np.linspace(self._start, look.t, min(2 * self._steps, 2000) + 1)
            self._explained = np.maximum(self._explained, self._explain(times, look.y))
        if not self._is_beyond(sizes, self.FACTOR):
            return None
        return StabilityWarning(
            f"At t = {look.t:.6g} the solution has reached {sizes.max():.3g}, but its data explain "
            f"only about {self._explained.max():.3g}. It is likely unstable: check the conditions "
            "at the ends, the signs in the equation, its wave speed, and its decay_rate."
        )

    def _is_beyond(self, sizes: Array, factor: float) -> bool:
        least = factor * self._explained.max() if self._explained.any() else ROUND_OFF
        return bool(sizes.max() > least and (sizes >= self.EACH_FACTOR * self._explained).all())

    def _sizes(self, y: Array) -> Array:
        heights = self._layout.space.quadrature.heights
        return np.asarray((np.abs(self._layout.coefficients(y)) * heights).max(axis=1))
