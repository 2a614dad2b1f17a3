"""All stages of an explicit Runge-Kutta step, as one program."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ...integrators.tableau import Tableau
from ...kernels.schedule.operations import NextStage
from ...kernels.schedule.program import Program
from .scheme import Scheme


class WholeStep:
    """The programs of a step by some tableau.

    Attributes
    ----------
    stages : Program
    up_to_next : Program
        The stages, the work after them, and that before the next step.
    updates : NextStage
    shares : list of float
        The distinct times of the stages, as shares of the step.
    """

    def __init__(self, scheme: Scheme, stage: Program, pre_pass: Program, tableau: Tableau) -> None:
        self._scheme = scheme
        self._clocked = scheme.work.numbers[: scheme.work.clocked]
        times = [0.0, *tableau.c[1:].tolist()]
        self.shares = list(dict.fromkeys(times))
        order = [*map(self.shares.index, times[1:]), len(self.shares)]
        table = np.vstack([tableau.a[1:], tableau.b])
        states, rates = scheme.unknowns.blocks
        self.updates = NextStage(scheme.work, states, rates, table, order)
        self.stages = Program(scheme.work)
        for _ in times:
            self.stages.extend(stage)
            self.stages.add(self.updates)
        self.up_to_next = Program(scheme.work)
        self.up_to_next.extend(self.stages, scheme.after_step, pre_pass)

    def run(self, program: Program, t: float, y: Array, dt: float, end: float) -> Array:
        """Return the result of one of the two programs for a step from a state."""
        scheme = self._scheme
        self.updates.timetable[:] = scheme.time_data.timetable(t, dt, self.shares, end)
        self._clocked[:] = self.updates.first_clock
        scheme.y[:] = y
        program.run()
        return scheme.y.copy()
