"""Telling when a run has settled."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from .. import _checks as check
from .._types import EPSILON, Array
from ..errors import warn
from ..integrators.bounds import BoundedState
from ..integrators.semidiscretisation import Semidiscretisation
from ..operators.state import State
from .adaptive import FEWEST_SAMPLES

#: The steps for each unknown over which nothing may change: a wave crosses a few times in them.
STEPS_PER_UNKNOWN = 4

#: The share of a size that round-off adds up to in those steps.
ROUND_OFF = 1e-12

#: The share of a field by which later data must move it, for a warning.
MATTERS = 1e-3


class SteadyState:
    """A condition for ``run(until=...)``, which holds once the fields no longer change.

    Each field must stay, while the waves cross the domain a few times, within a share of its own
    scale. That is its range along x, or the furthest that it has been from its start if that is
    more. A run that reaches its ``t_end`` first gives a warning.

    Parameters
    ----------
    tolerance : float
        That share.
    """

    def __init__(self, tolerance: float = 1e-6) -> None:
        self.tolerance = check.positive(tolerance, "tolerance")
        self.worth = 1.0  # the explicit steps that the last state stood for
        self._time = np.inf
        self._first: Array = np.empty(0)

    def __call__(self, state: State) -> bool:
        """Take the next state of a run, and tell whether it is steady."""
        y = state.outline()
        if state.time <= self._time or y.shape != self._first.shape:  # a new run
            self._first = self._anchor = y
            self._furthest = np.zeros(len(y))
            self._steps = 0
            self._quiet = 0.0
        self._time = state.time
        self.worth = state.explicit_steps_replaced
        if not self._steps % 16 or self.worth > 1:  # the scales change slowly
            self._furthest = np.maximum(self._furthest, np.abs(y - self._first).max(axis=1))
            allowed = self.tolerance * np.maximum(state.spreads(), self._furthest)
            self._allowed = (allowed + _round_off(state, np.abs(y).max(axis=1), allowed))[:, None]
        self._steps += 1
        self._quiet += self.worth
        if (np.abs(y - self._anchor) > self._allowed).any():
            self._anchor = y
            self._quiet = 0.0
        state.has_settled = bool(self._quiet > STEPS_PER_UNKNOWN * y.shape[1])
        return state.has_settled

    def __repr__(self) -> str:
        return f"SteadyState(tolerance={self.tolerance:g})"


def warn_of_later_data(
    system: Semidiscretisation, start: float, now: BoundedState, end: float
) -> None:
    """Say so if a run has settled before its data have. A spin-up may mean to.

    Later data matter if their rates would move the state, in as long as it has taken to settle.
    """
    spell = now.t - start
    if not (spell > 0 and end > now.t):
        return
    ever_later = now.t + np.geomspace(min(spell, end - now.t) / 100, end - now.t, FEWEST_SAMPLES)
    times = np.union1d(np.linspace(now.t, end, FEWEST_SAMPLES), ever_later.clip(max=end))
    samples = system.drivers.samples(now.y, times)
    for t in sorted({t for each in samples for t in each.extremes_after(now.t)}):
        with suppress(Exception):  # the operator may refuse data that the run never comes to
            change = spell * (system(t, now.y.copy()) - system(now.t, now.y.copy()))
            sizes = system.norms(now.y)
            if not (system.norms(change) > MATTERS * sizes + ROUND_OFF * sizes.max()).any():
                continue
        warn(
            f"The run is steady at t = {now.t:g}, but its data change again by t = {t:g}. Go on "
            "from its end to see what they do; for a spin-up, give a t_end before that."
        )
        return


def _round_off(state: State, sizes: Array, allowed: Array) -> Array:
    """Return by how much round-off may move each field, which may be that of the largest."""
    most = np.full(sizes.shape, ROUND_OFF * sizes.max())
    if state.round_off is None or sizes.size == 1 or (most < allowed).all():
        return most
    return np.asarray(np.minimum(ROUND_OFF * (sizes + state.round_off() / EPSILON), most))
