"""Keeping the steps of a law's pointwise differences in scale with its fields."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._types import Array
from ...integrators.differences import LEAST_SIZE
from ..sizes import LADDER, FieldSizes
from .programs import Programs

#: The steps between two looks at the sizes of the fields, each of which costs about one step.
STEPS_BETWEEN_LOOKS = 128


class PointwiseSizes:
    """Sets `Equations.sizes` from the largest that each field has been in a run."""

    def __init__(self, programs: Programs) -> None:
        self._programs = programs
        self._scheme = programs.scheme
        self._forget()

    def _forget(self) -> None:
        self._sizes = FieldSizes(self._scheme.layout)
        self._largest = np.zeros(len(self._scheme.layout.fields))
        self._steps = 0
        self._due = 1

    def restart(self, t: float, y: Array) -> bool:
        """Start from the first state of a run, and tell whether the sizes have changed."""
        self._forget()
        sizes = self._scheme.equations.sizes
        if self._scheme.equations.reads_sizes:
            self.follow(t, y)
        return self._scheme.equations.sizes is not sizes

    def follow(self, t: float, y: Array) -> None:
        """Look at the start of a step, if that is due, which at first it is more often."""
        self._steps += 1
        if self._steps < self._due:
            return
        self._due += min(self._due, STEPS_BETWEEN_LOOKS)
        scheme = self._scheme
        if scheme.layout.quantities.ground or not np.isfinite(y).all():
            return
        sizes = np.maximum(self._sizes.of(y, partial(self._rates, t)), self._largest)
        self._largest = sizes * y.any(axis=1)
        rungs = LADDER[np.maximum(np.searchsorted(LADDER, sizes, side="right") - 1, 0)]
        least = np.where(rungs == 1, LEAST_SIZE, rungs)  # so that most laws are traced just once
        found = dict(zip(scheme.layout.fields, least.tolist(), strict=True))
        if found != scheme.equations.sizes:
            scheme.equations.sizes = found
            scheme.work.edition += 1
            self._programs.prepared = None

    def _rates(self, t: float, states: Array) -> Array:
        programs = self._programs
        return np.array([programs.run_stage(programs.inner_stage, t, y).copy() for y in states])
