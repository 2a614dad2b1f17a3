"""Finding what a function of x or t does between the points at which a run looks at it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial

import numpy as np

from ... import _checks as check
from ..._types import Array, Data, Values
from ...elements.meshes import subdivided
from ...errors import GalerkinWarning, InputError, ResolutionWarning, warn
from ...integrators.bounds import BoundedState
from ...integrators.diagnostics import Diagnostic, Observation
from ...io.tabulated import Tabulated
from ...kernels.schedule.workspace import read
from ...spaces.field import Field
from ...spaces.space import Space
from ..forcing import DerivedForcing, forcing_values
from ..scheme.part import Part
from ..scheme.scheme import Scheme
from ..signal_rate import Rate
from ..signals import TimeFunction
from .finer_rules import FINE_POINTS, InSpace, InTime, in_time


class SamplingDiagnostics(Part):
    """Warns if the steps or the mesh lose some of a source, a forcing or the data at an end.

    Parameters
    ----------
    trusts_fixed_steps : bool
        Whether the forcing is then called at the times of the stages alone.
    """

    def __init__(self, trusts_fixed_steps: bool = False) -> None:
        self._trusts_fixed_steps = trusts_fixed_steps

    def attach(self, scheme: Scheme) -> None:
        """Add a check for each function that a run samples."""
        forcing = scheme.operator.forcing
        fields = scheme.layout.fields
        space = scheme.space
        for signal in scheme.time_data.signals.values():
            if not isinstance(signal.data, Tabulated | Rate):
                scheme.adviser_makers.append(partial(_of_a_signal, signal))
        scheme.run.starters.append(partial(_check_initial, space))
        scheme.adviser_makers.append(partial(_OfTheSource, scheme))
        if forcing is None or isinstance(forcing, DerivedForcing):
            return

        def values(x: Array, t: float) -> Array:
            return np.array(forcing_values(forcing, x, t, fields))

        def of_the_forcing(_: BoundedState) -> Diagnostic:
            check = in_time(space, values, "the forcing")
            trusts = self._trusts_fixed_steps
            return lambda look: None if trusts and look.steps_are_fixed else check(look)

        scheme.adviser_makers.append(of_the_forcing)
        scheme.adviser_makers.append(lambda _: InSpace(space, values, "the forcing"))


class _OfTheSource:
    """Checks a source as a forcing, as far as it reads the time and the place.

    The state is frozen meanwhile. For the place it is the first one, in which most terms that
    merely damp are zero.
    """

    def __init__(self, scheme: Scheme, start: BoundedState) -> None:
        self._equations = scheme.equations
        self._x = scheme.space.quadrature.x
        self._first = self._now = self._frozen(start.t, start.y)
        self._read: set[str] = set()
        self._checks: dict[str, Diagnostic] = {}
        if self._equations.has_other_source:
            space = scheme.space
            self._checks["t"] = in_time(space, self._values_now, "a source")
            self._checks["x"] = InSpace(space, partial(self._values, self._first), "a source")

    def __call__(self, look: Observation) -> GalerkinWarning | None:
        if not self._checks:
            return None
        self._now = self._frozen(look.t, look.y)
        with np.errstate(all="ignore"), suppress(Exception):  # it may take only a run's own arrays
            self._values_now(self._x, look.t)
            found = [check(look) for name, check in self._checks.items() if name in self._read]
            return next(filter(None, found), None)
        return None

    def _frozen(self, t: float, y: Array) -> Callable[[str], Array]:
        """Return what gives the values of a state in the middle of each cell, by name."""

        @cache
        def middles(name: str) -> Array:
            values = read(self._equations.at_points(t, y), name)
            return np.array(np.broadcast_to(values, self._x.shape)[len(self._x) // 2])

        return middles

    def _values_now(self, x: Array, t: float) -> Array:
        return self._values(self._now, x, t)

    def _values(self, state: Callable[[str], Array], x: Array, t: float) -> Array:
        def look_up(name: str) -> Values:
            self._read.add(name)
            if name in ("x", "t"):
                return x if name == "x" else np.float64(t)
            return np.broadcast_to(state(name), x.shape)

        sources = self._equations.other_source(self._equations.view_of(look_up))
        values = np.array([np.broadcast_to(source, x.shape) for source in sources])
        return np.where(np.isfinite(values), values, 0.0)  # as they may be on dry land


def _of_a_signal(signal: TimeFunction, _: BoundedState) -> InTime:
    return InTime(lambda times: signal.sampled(times)[None], signal.name, 1e-9)


def warn_if_missed(space: Space, data: Data, name: str) -> None:
    """Warn of a peak in a function of x that falls between the quadrature points."""
    if not callable(data) or isinstance(data, Field):
        return
    x = subdivided(space.nodes, max(FINE_POINTS // 4 // space.cells, 1))
    x = np.union1d(x, np.clip(data.x, x[0], x[-1])) if isinstance(data, Tabulated) else x
    with suppress(InputError):
        true = check.sample(data, x)
        seen = check.sample(data, space.quadrature.x)
        excess = np.maximum(true - seen.max(), seen.min() - true)[1:-1]
        if excess.size and excess.max() > np.ptp(seen) + 1e-9 * np.abs(seen).max():
            k = 1 + excess.argmax()
            warn(
                f"The mesh misses {name} of {true[k]:.4g} at x = {x[k]:.6g}, which falls between "
                "its points. Refine the mesh there.",
                ResolutionWarning,
            )


def _check_initial(space: Space, data: Mapping[str, Data], t: float, y: Array) -> None:
    for name in data:
        warn_if_missed(space, data[name], f"the initial {name}")
