"""The warning that the waves which are sent in are too short to get their height."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._types import TINY, Array
from ...errors import GalerkinWarning, ResolutionWarning
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Observation
from ...operators.signals import TimeFunction
from ...spaces.quadrature import SIDES
from ...spaces.space import Space

#: The unknowns to a wavelength below which a wave is lost on its way in.
UNKNOWNS = 4.5

#: The error in the height of the waves that brings a warning.
TOLERANCE = 0.1


class ShortWaves:
    """Weighs the error in height over the spectrum of what came in, at the end of a run.

    Parameters
    ----------
    alpha, gravity : float
    space : Space
    side : int
    signal : TimeFunction
    depth : callable
        Returns the initial depth at that end.
    start : BoundedState
    """

    def __init__(
        self,
        alpha: float,
        gravity: float,
        space: Space,
        side: int,
        signal: TimeFunction,
        depth: Callable[[], float],
        start: BoundedState,
    ) -> None:
        self._alpha = alpha
        self._gravity = gravity
        self._spacing = space.widths[-side] / space.quadrature.unknowns_per_cell
        self._side = SIDES[side]
        self._signal = signal
        self._depth = depth
        self._start = start.t
        self._steps = 0

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        """Return a warning if much of the signal is in waves that get a wrong height."""
        self._steps += len(look.times) - 1
        if not look.final:
            return None
        depth = self._depth()
        times = np.linspace(self._start, look.t, self._steps + 1)
        frequencies, powers = _spectrum(self._signal, times)
        kh, errors = self._waves(frequencies * math.sqrt(depth / self._gravity))
        is_lost = UNKNOWNS * self._spacing * kh > 2 * np.pi * depth
        for squares, category, cause in (
            (errors**2, GalerkinWarning, "the dispersion at that depth. Send in longer waves"),
            (is_lost, ResolutionWarning, "the mesh. Refine it"),
        ):
            if squares @ powers > TOLERANCE**2 * powers.sum() + TINY:
                period = 2 * np.pi / frequencies[(squares * powers).argmax()]
                return category(
                    f"The waves that come in on the {self._side} do not have the height that was "
                    f"asked for. Those with periods near {period:.3g} s are too short for {cause}."
                )
        return None

    def _waves(self, frequencies: Array) -> tuple[Array, Array]:
        """Return kh and the error in height, for some frequencies in units of √(g/h)."""
        k = np.linspace(0.0, 12.0, 481)
        above = 3 + (self._alpha - 1) * k * k
        below = 3 + self._alpha * k * k
        omega = k * np.sqrt(above / below)
        group_velocity = np.sqrt(above / below) * (1 - 3 * k * k / (above * below))
        passed = (1 + np.cos(omega)) / 2  # by `Lowered`
        errors = np.minimum(abs(passed / np.sqrt(group_velocity) - 1), 1.0)
        return np.interp(frequencies, omega, k), np.interp(frequencies, omega, errors, right=1.0)


def _spectrum(signal: TimeFunction, times: Array) -> tuple[Array, Array]:
    """Return angular frequencies, and the power of a signal at each."""
    values = np.array([signal(t) for t in times.tolist()])
    # Without its trend the signal is periodic, and shows no jump that is not there.
    trend = np.linspace(values[0], values[-1], values.size)
    powers = np.abs(np.fft.rfft((values - trend)[:-1])) ** 2
    powers[0] = times.size * (values @ values) / 2 - powers[1:].sum()  # the rest is slow
    return 2 * np.pi * np.fft.rfftfreq(times.size - 1, times[1] - times[0]), powers
