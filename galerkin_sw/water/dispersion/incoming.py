"""Waves that an open end sends into dispersive water."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...operators.signals import TimeFunction
from .. import budget
from ..diagnostics.short_waves import ShortWaves
from ..ends.boundary import Boundary


class IncomingWaves(Part):
    """Lowers what an end sends in, since a wave grows where dispersion sets in.

    Its energy flux stays the same there while its group velocity falls, so it grows by the root
    of c / c_g. For long waves the signal η + h·η_tt / 4g makes up for that. Of waves that are too
    short for it, or for the mesh, a run warns at its end.
    """

    def __init__(self, alpha: float, boundary: Boundary) -> None:
        self._alpha = alpha
        self._boundary = boundary

    def attach(self, scheme: Scheme) -> None:
        """Replace the signal of each end that sends waves in."""
        self._scheme = scheme
        signals = scheme.time_data.signals
        for side, given in enumerate(self._boundary.given):
            row = given.get("incoming")
            if row is None or row not in signals:
                continue
            signal = signals[row]
            signals[row] = Lowered(signal, partial(self._delay, side))
            medium = self._alpha, self._boundary.gravity, scheme.space
            depth = partial(self._depth, side)
            scheme.adviser_makers.append(partial(ShortWaves, *medium, side, signal, depth))

    def _depth(self, side: int) -> float:
        return float(budget.initial_water(self._scheme.layout, self._scheme.y, side)[1, 0])

    def _delay(self, side: int) -> float:
        return math.sqrt(self._depth(side) / self._boundary.gravity)


class Lowered(TimeFunction):
    """A signal η + h·η_tt / 4g, with a difference for η_tt that spans √(h/g) on each side.

    That makes it a mean, which also smooths a noisy record. A wider span would serve shorter
    waves, but it sends in a steep solitary wave so high that it breaks too soon.
    """

    def __init__(self, signal: TimeFunction, delay: Callable[[], float]) -> None:
        super().__init__(signal.data, signal.name)
        self._signal = signal
        self._delay = delay

    def __call__(self, t: float) -> float:
        """Return the value."""
        return self.during(t, 0.0)(t)

    def during(self, t: float, dt: float) -> Callable[[float], float]:
        """Return the function that stands for this one in a step."""
        delay = self._delay()
        now, before, after = (self._signal.during(t + shift, dt) for shift in (0.0, -delay, delay))

        def lowered(time: float) -> float:
            value = now(time)
            try:
                return (before(time - delay) + 2 * value + after(time + delay)) / 4
            except (ValueError, ArithmeticError):  # the function need not reach beyond the run
                return value

        return lowered

    def next_corner(self, t: float, dt: float) -> float:
        """Return the next corner of the signal itself."""
        return self._signal.next_corner(t, dt)

    def check_span(self, start: float, end: float) -> None:
        """Refuse a run that the signal does not cover."""
        self._signal.check_span(start, end)
