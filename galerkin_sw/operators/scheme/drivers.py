"""How a balance law varies in time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ...integrators.bounds import BoundedState
from ...integrators.drivers import DataSamples, FunctionSamples
from ...kernels.schedule.workspace import Row
from ..drivers import OperatorDrivers
from ..stability.source_modes import accurate_step, step_at_its_pace
from ..system import OperatorSystem
from .programs import Programs, is_a_users_call


class SchemeDrivers(OperatorDrivers):
    """Knows the data at the ends, and whether any other term reads the time."""

    def __init__(self, system: OperatorSystem, programs: Programs) -> None:
        super().__init__(system.operator, system.layout)
        self._system = system
        self._programs = programs
        self._scheme = programs.scheme

    @property
    def can_stir(self) -> bool:
        """Whether an `Outside`, a forcing or a source can set a state in motion."""
        return self._scheme.stability.is_driven or self._scheme.equations.has_other_source

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next corner of a record."""
        return self._scheme.time_data.next_corner(t, dt)

    def accurate_step(self, start: BoundedState, end: float) -> float:
        """Return the longest step at which a run follows its sources accurately."""
        scheme = self._scheme
        step = accurate_step(scheme, start.y, start.t, end)
        if set(scheme.layout.auxiliary) == set(scheme.equations.local_auxiliary):
            return step
        # What acts through a solve shows at no point, so the pace of the state itself is measured.
        with self._system.without_dissipation(start.t, start.y) as frozen:
            return min(step, step_at_its_pace(frozen, end))

    def samples(self, y: Array, times: Array) -> list[DataSamples]:
        """Return samples of the data at the ends, and of all other terms that read the time."""
        samples = self._scheme.time_data.data_samples(times)
        if followers := self._scheme.time_data.followers:
            found = np.array([self._followed(t, y, followers) for t in times.tolist()])
            samples += [FunctionSamples(times, values) for values in np.nan_to_num(found.T)]
        for state in self._trial_states(y, times):
            samples += self._samples_of_terms(state, times)
        return samples

    def _followed(self, t: float, y: Array, rows: Sequence[Row]) -> list[float]:
        self._scheme.unknowns.load(t, y)
        return [row.values.item() for row in rows]

    def _samples_of_terms(self, y: Array, times: Array) -> list[DataSamples]:
        start = times.item(0)
        if self._programs.has_own_stage:
            reads_time = self._rhs_reads_time(start, y) or self._reads_time()
            is_opaque = any(is_a_users_call(e.operation) for e in self._programs.stage.entries)
            return self._sampled_rates(y, times) if reads_time or is_opaque else []
        self._system(start, y)  # which lets terms that are not traced show what they read
        if not self._reads_time():
            return []
        with self._system.without_dissipation(start, y):
            return self._samples_of(times, map(self._rates_at, times.tolist()))

    def _rates_at(self, t: float) -> Array:
        """Run the last stage again. The data at the ends stay, or they would hide the rest."""
        self._scheme.work.time.values[0] = t
        self._programs.inner_stage.run()
        return self._scheme.dy

    def _reads_time(self) -> bool:
        scheme = self._scheme
        entries = self._programs.stage.entries
        accesses = (entry.operation.access() for entry in entries if not entry.conditions)
        if any(access and scheme.work.time in access.reads for access in accesses):
            return True
        return scheme.equations.reads_time or any(reads() for reads in scheme.time_data.readers)
