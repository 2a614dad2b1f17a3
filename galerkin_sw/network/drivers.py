"""How a network varies in time."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..integrators.bounds import BoundedState
from ..integrators.drivers import (
    IDLE_STEPS,
    DataSamples,
    Drivers,
    FunctionSamples,
    RecordSamples,
    thinned,
)
from ..io.calendars import Calendar
from ..operators.signals import Record
from .coupling.assembly import Assembly
from .coupling.links import Link
from .coupling.places import GivenLevel

#: The heads over a sill between which a law is watched in time, in metres. One is reversed.
TRIAL_HEADS = (3.0, 0.5), (0.5, 3.0)

#: The most times at which it is watched: every ten minutes of a year.
MOST_TRIALS = 50_000

#: The speed of a wave on a pool that is a metre deep, in m/s. A pool is level only if its data
#: change more slowly than such a wave crosses it, which sets the pace where there is no reach.
CELERITY = 3.0

#: The most samples of the data that this pace asks for.
MOST_SAMPLES = 500_000


class NetworkDrivers(Drivers):
    """Knows the data of all pieces, pools and structures."""

    def __init__(self, assembly: Assembly, calendar: Calendar | None) -> None:
        self._assembly = assembly
        self._calendar = calendar
        self._own = assembly.board.time_data
        every = [*(piece.scheme.time_data for piece in assembly.pieces), self._own]
        self._with_data = [each for each in every if each.signals]
        areas = [] if assembly.pieces else [pool.basin.widest for pool in assembly.pools]
        self._crossing = math.sqrt(min(areas, default=math.inf)) / CELERITY

    @property
    def calendar(self) -> Calendar | None:
        """The calendar of the dated records."""
        return self._calendar

    @property
    def can_stir(self) -> bool:
        """That a structure or an inflow can set a dry network in motion."""
        return True

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next corner of any record."""
        return min((each.next_corner(t, dt) for each in self._with_data), default=math.inf)

    def accurate_step(self, start: BoundedState, end: float) -> float:
        """Return the longest step that follows the reaches' sources, or with no reach the data."""
        idle = (end - start.t) / IDLE_STEPS or math.inf
        steps = (
            piece.system.drivers.accurate_step(start._replace(y=piece.of(start.y)), end)
            for piece in self._assembly.pieces
        )
        return min(steps, default=min(idle, self._crossing))

    def samples(self, y: Array, times: Array) -> list[DataSamples]:
        """Return samples of all data, and of any law that reads the time itself."""
        count = int(min(float(np.ptp(times)) / self._crossing, MOST_SAMPLES))
        if count > times.size:
            times = np.linspace(times[0], times[-1], count)
        samples = list(self._samples_of_the_signals(times))
        for piece in self._assembly.pieces:
            samples += piece.system.drivers.samples(piece.of(y), times)
        for link, *_ in self._assembly.structures.values():
            if link.law.may_read_the_time():
                samples += self._samples_of(link, thinned(times, MOST_TRIALS))
        return samples

    def _samples_of_the_signals(self, times: Array) -> Iterator[DataSamples]:
        """Yield samples of the data of pools and structures.

        A given level is followed as a line too: between two stages, a curve could top a crest.
        """
        sides = (side for link in self._assembly.links for side in link.sides)
        levels = {side.head for side in sides if isinstance(side, GivenLevel)}
        for row, signal in self._own.signals.items():
            if row in levels and not isinstance(signal, Record):
                values = signal.sampled(times)
                yield from (FunctionSamples(times, values), RecordSamples(times, values))
            else:
                yield signal.samples(times)

    def _samples_of(self, link: Link, times: Array) -> list[DataSamples]:
        """Follow the discharge between two pairs of levels."""
        structure = link.law.structure
        sill = structure.lowest_opening()
        floor = max(side.bed for side in link.sides) if sill is None else sill
        samples: list[DataSamples] = []
        for up, down in floor + np.array(TRIAL_HEADS):
            try:
                flows = [float(structure.discharge(t, up, down)) for t in times.tolist()]
            except Exception:  # it may refuse levels that the run never comes to
                continue
            if np.ptp(flows) > 0:
                samples.append(FunctionSamples(times, np.array(flows)))
        return samples
