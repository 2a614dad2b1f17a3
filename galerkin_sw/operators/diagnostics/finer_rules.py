"""Comparing how a run integrates a function, in time and in space, with a finer rule."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from ..._types import Array
from ...elements.meshes import subdivided
from ...errors import InputError, ResolutionWarning
from ...integrators.diagnostics import Observation, SamplingWarning
from ...spaces.space import Space

#: The share of an input that may be lost without a warning.
TOLERANCE = 0.01

#: The samples of a step, in the first looks of a run. Later looks have them less and less often.
SAMPLES, THOROUGH_LOOKS = 12, 64

#: About the number of points at which a function of x is sampled.
FINE_POINTS = 8192


#: Takes points, shaped (point, cell), and a time, and returns a term of each field there.
Sampler: TypeAlias = Callable[[Array, float], Array]


def in_time(space: Space, values: Sampler, name: str) -> InTime:
    """Return the check in time of a term, by the integral of its square over the interval."""

    def squares(times: Array) -> Array:
        each = (values(space.quadrature.x, t) ** 2 for t in times.tolist())
        return np.array([np.einsum("fqc,qc->f", v, space.quadrature.weights) for v in each]).T

    return InTime(squares, name, 1e-2)


class InTime:
    """Compares Simpson's rule on the steps, which is how RK4 sees a function, with a finer one.

    Steps that keep to a tolerance see more, so for them the rule is that of their thirds.
    The loss is judged against how far the values move, but at least a `floor` of their size.
    """

    def __init__(self, values: Callable[[Array], Array], name: str, floor: float) -> None:
        self._values = values
        self._name = name
        self._floor = floor
        self._looks = 0
        self._first: Array = np.zeros(1)
        self._lost = self._total = self._moved = np.zeros(1)
        self._worst = 0.0, 0.0, 0.0

    def __call__(self, look: Observation) -> ResolutionWarning | None:
        """Add up what is lost, and at the end return a warning if that is too much."""
        self._looks += 1
        if len(look.times) > 1 and self._looks % (1 + self._looks // THOROUGH_LOOKS) == 0:
            with suppress(InputError):  # the run has its own say on a value that it needs
                self._compare(np.array(look.times), 3 if look.steps_adapt else 1)
        scale = np.minimum(self._total, self._moved) + self._floor * self._total
        if not (look.final and (self._lost > TOLERANCE * scale).any()):
            return None
        _, t, dt = self._worst
        return SamplingWarning(
            f"Near t = {t:.6g} {self._name} changes too quickly for steps of {dt:.3g}, so some of "
            f"it was lost. Run again with max_dt={dt / SAMPLES:.2g} or less; at an end, a "
            "Tabulated record is followed exactly."
        )

    def _compare(self, times: Array, parts: int) -> None:
        values = self._values(subdivided(times, SAMPLES))
        steps = np.diff(times)
        self._first = values[:, :1] if self._looks == 1 else self._first
        inside = values[:, :-1].reshape(len(values), -1, SAMPLES)
        last = values[:, SAMPLES::SAMPLES]
        whole = np.concatenate([inside, last[..., None]], axis=2)
        seen = whole[..., :: SAMPLES // (2 * parts)]
        lost = np.abs(_by_simpson(whole) - _by_simpson(seen)) * steps
        self._lost = self._lost + lost.sum(axis=1)
        self._total = self._total + np.abs(inside).mean(axis=2) @ steps
        self._moved = self._moved + np.abs(inside - self._first[..., None]).mean(axis=2) @ steps
        step = int(lost.max(axis=0).argmax())
        self._worst = max(self._worst, (float(lost.max()), times.item(step), steps.item(step)))


def _by_simpson(values: Array) -> Array:
    """Return the mean along the last axis, from an odd number of even samples."""
    panels = values[..., :-1:2] + 4 * values[..., 1::2] + values[..., 2::2]
    return np.asarray(panels.mean(axis=-1) / 6)


class InSpace:
    """Compares the integrals of a term by the space's rule and by a much finer one."""

    def __init__(self, space: Space, values: Sampler, name: str) -> None:
        self._values = values
        self._name = name
        self._space = space
        self._looks = 0
        # The space's own rule on small parts of each cell, shaped (point, cell).
        x = space.quadrature.x
        weights = space.quadrature.weights
        parts = np.arange(max(FINE_POINTS // x.size, 2))[:, None, None]
        within = (x - space.nodes[:-1] + parts * space.widths) / len(parts)
        self._x = space.nodes[:-1] + within.reshape(-1, space.cells)
        self._weights = np.tile(weights / len(parts), (len(parts), 1))
        self._lost = self._total = np.zeros((1, 1))

    def __call__(self, look: Observation) -> ResolutionWarning | None:
        """Add up what is lost, and at the end return a warning if that is too much."""
        quadrature = self._space.quadrature
        weights = self._weights
        self._looks += 1
        for t in look.times[:: min(2 * self._looks, len(look.times))]:
            with suppress(InputError):
                seen = self._values(quadrature.x, t)
                true = self._values(self._x, t)
                lost = (true * weights).sum(axis=1) - (seen * quadrature.weights).sum(axis=1)
                self._lost = self._lost + np.abs(lost)
                self._total = self._total + (np.abs(true) * weights).sum(axis=1)
        is_lost = self._lost.sum(axis=1) > TOLERANCE * self._total.sum(axis=1)
        if not (look.final and is_lost.any()):
            return None
        x = self._space.nodes[self._lost.max(axis=0).argmax()]
        return SamplingWarning(
            f"Near x = {x:.6g} the mesh does not resolve {self._name}, so the wrong amount of it "
            "came in. Refine the mesh there, put nodes on its edges, or spread it over some cells."
        )
