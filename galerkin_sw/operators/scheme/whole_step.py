"""All stages of an explicit Runge-Kutta step, as one program."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ...integrators.tableau import Tableau
from ...kernels.schedule.operations import NextStage
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Workspace
from ..time_data import TimeData
from .scheme import Scheme


class StageUpdates(NextStage):
    """Ends each stage of a tableau, for some blocks of a workspace and the data that it follows."""

    def __init__(
        self, work: Workspace, time_data: TimeData, blocks: tuple[Array, Array], tableau: Tableau
    ) -> None:
        self._time_data = time_data
        self._clocked = work.numbers[: work.clocked]
        times = [0.0, *tableau.c[1:].tolist()]
        self._shares = list(dict.fromkeys(times))
        order = [*map(self._shares.index, times[1:]), len(self._shares)]
        super().__init__(work, *blocks, np.vstack([tableau.a[1:], tableau.b]), order)

    def begin(self, t: float, dt: float, end: float) -> None:
        """Set the clock for the first stage of a step, and note it for the others."""
        self.timetable[:] = self._time_data.timetable(t, dt, self._shares, end)
        self._clocked[:] = self.first_clock


class WholeStep:
    """The programs of a step by some tableau.

    Attributes
    ----------
    stages : Program
    up_to_next : Program
        The stages, the work after them, and that before the next step.
    updates : StageUpdates
    """

    def __init__(self, scheme: Scheme, stage: Program, pre_pass: Program, tableau: Tableau) -> None:
        self._scheme = scheme
        self.updates = StageUpdates(scheme.work, scheme.time_data, scheme.unknowns.blocks, tableau)
        self.stages = Program(scheme.work)
        for _ in tableau.b:
            self.stages.extend(stage)
            self.stages.add(self.updates)
        self.up_to_next = Program(scheme.work)
        self.up_to_next.extend(self.stages, scheme.after_step, pre_pass)

    def run(self, program: Program, t: float, y: Array, dt: float, end: float) -> Array:
        """Return the result of one of the two programs for a step from a state."""
        self.updates.begin(t, dt, end)
        self._scheme.y[:] = y
        program.run()
        return self._scheme.y.copy()
