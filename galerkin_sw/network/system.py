"""The semidiscretisation of a network."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from .._types import TINY, Array
from ..errors import InputError, InvalidStateError
from ..integrators.bounds import BoundedState, StepSafety, require_finite
from ..integrators.error_norm import ErrorNorm
from ..integrators.semidiscretisation import Semidiscretisation, Snapshot
from ..operators.balance_law import parts_given_to
from ..operators.premises import Attributes
from .coupling.assembly import Assembly
from .coupling.programs import JointPrograms
from .description import Description
from .diagnostics import NetworkDiagnostics
from .drivers import NetworkDrivers
from .guess import first_guess
from .initial import first_array
from .norms import NetworkNorms
from .state import NetworkState
from .steps import InviscidStep, NetworkStep, Stepping

#: With no waves to set the pace, an explicit step is at most this share of the time in which a pool
#: relaxes. At its limit of stability, RK4 would leave a draining tank several percent off.
MAX_RELAXATION = 0.3

#: The most that an explicit step changes a pool's volume, as a share. A small one could else rise
#: past a weir within a step, before any bound has felt that.
MAX_TURNOVER = 0.5


class NetworkSystem(Semidiscretisation):
    """Runs the pieces of a network and its nodes as one system, on a flat array.

    Parameters
    ----------
    assembly : Assembly
    refined : callable
        Returns the network on halved cells.
    """

    frozen: NetworkStep | None

    def __init__(self, assembly: Assembly, refined: Callable[[], Any]) -> None:
        self._assembly = assembly
        self._pieces = assembly.pieces
        self._description = Description(assembly)
        self._layout = self._description.layout
        self._programs = JointPrograms(assembly)
        self._norms = NetworkNorms(assembly, self._programs)
        self._stepping = Stepping(assembly, self._programs, self._norms)
        self.drivers = NetworkDrivers(assembly, self._layout.calendar)
        self.diagnostics = NetworkDiagnostics(assembly, self._programs, refined)

        topology = assembly.topology
        parts = [part for reach in topology.reaches.values() for part in parts_given_to(reach)]
        structures = [placed.structure for placed in topology.structures.values()]
        self._shown: tuple[float, Array, Array] | None = None
        self._given = Attributes()
        self._given.watch([*topology.reaches.values(), *parts, *structures])

    def renew(self) -> bool:
        """Have all formulas traced anew, and tell whether the system can go on being used."""
        for piece in self._pieces:
            piece.law.renew_step_system()
        holds = all(piece.law.step_system is piece.system for piece in self._pieces)
        self._programs.follow_changes(anyway=True)
        return holds and not self._given.have_changed()

    def __call__(self, t: float, y: Array) -> Array:
        """Return dy/dt."""
        y = np.asarray(y, dtype=float)
        if y.shape != (self._assembly.span.stop,):
            raise InputError(
                f"This network works on arrays of shape ({self._assembly.span.stop},), but got "
                f"{y.shape}. A state's `coefficients` have that shape."
            )
        with np.errstate(all="ignore"):
            if self.frozen:
                return self.frozen.rates([t], y[None])[0]
            with InviscidStep(self, self._stepping, t, y.copy()) as step:
                return step.rates([t], y[None])[0]

    def __str__(self) -> str:
        topology = self._assembly.topology
        kinds = {name: str(pieces[0].system) for name, pieces in self._assembly.reaches.items()}
        kinds |= {name: type(node).__name__ for name, node in topology.nodes.items()}
        kinds |= {name: type(p.structure).__name__ for name, p in topology.structures.items()}
        return f"Network({', '.join(f'{name}: {kind}' for name, kind in kinds.items())})"

    def first_state(self, data: Any, t: float, projection: Any) -> NetworkState:
        """Return the state of some initial data, or for None a guess at the steady state."""
        if data is None:
            with self.running(t, t), np.errstate(all="ignore"):
                return self.state(t, first_guess(self._assembly, t))
        return self.state(t, first_array(self._assembly, self._layout, data, t, projection))

    def state(self, t: float, y: Array) -> NetworkState:
        """Return an array as users see it, with the flows that its nodes then have."""
        self._programs.read(t, y)
        return NetworkState(self._layout, t, y, self._description.readings())

    def readout(self, t: float, y: Array) -> Array:
        """Return a flat state with levels and concentrations in place of areas and contents."""
        if self._shown and self._shown[0] == t and np.array_equal(self._shown[1], y):
            return self._shown[2]  # each reach may have a recorder, and all ask for the same
        self._programs.read(t, y)
        shown = y.copy()
        for piece in self._pieces:
            fields, unknowns = (piece.layout.coefficients(piece.of(flat)) for flat in (shown, y))
            fields[0] = piece.level
            fields[:] = piece.water.shown(fields, unknowns)
        self._shown = t, y.copy(), shown
        return shown

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return the volume, and the content of each tracer."""
        names = ("volume", *self._assembly.tracers)
        totals = np.zeros(len(names))
        for span in self._assembly.pools.values():
            totals += y[span]
        for piece in self._pieces:
            fields = piece.layout.coefficients(piece.of(y))
            rows = [piece.water.contents(fields), *fields[2:]]
            for name, row in zip(("volume", *piece.layout.fields[2:]), rows, strict=True):
                quadrature = piece.space.quadrature
                totals[names.index(name)] += np.vdot(quadrature.evaluate(row), quadrature.weights)
        return dict(zip(names, totals.tolist(), strict=True))

    @contextmanager
    def running(self, start: float, end: float) -> Iterator[None]:
        """Refuse a span that the data do not cover, and else stay the same system meanwhile."""
        self._assembly.board.time_data.check_span(start, end)
        with ExitStack() as stack:
            stack.callback(self._given.note)  # what the run itself sets is no change
            for piece in self._pieces:
                with _naming(piece.name):
                    stack.enter_context(piece.system.running(start, end))
            yield

    def resuming(self, saved: Snapshot) -> Semidiscretisation:
        """Return this system, if a saved array means the same in it."""
        assert isinstance(saved, NetworkState)
        for name, reach in saved.layout.reaches.items():
            pieces = self._assembly.reaches[name]
            if len(reach.pieces) != len(pieces):
                raise InputError(f"{name!r} is cut in {len(reach.pieces)} and in {len(pieces)}")
            for piece, state in zip(pieces, reach.states(saved), strict=True):
                with _naming(name):
                    piece.system.resuming(state)
        now = self.state(saved.time, saved.coefficients.copy())
        for name in self._layout.meters:
            ours, theirs = (list(state[name].values()) for state in (now, saved))
            if not np.allclose(ours, theirs, rtol=1e-6, atol=1e-6):
                raise InputError(f"{name!r} has {saved[name]} and {now[name]}")
        return self

    def bound(self, t: float, y: Array) -> BoundedState:
        """Return a state with the highest bounds of any piece, and that of the pools and banks."""
        self._programs.prepare(t, y)
        decay = self._assembly.decay.values.item()
        each = []
        for piece, view in self._programs.views.items():
            try:
                each.append(piece.system.bound(t, view))
            except InvalidStateError as error:
                require_finite(y)  # a stage spreads that through the nodes, so no reach is to blame
                raise InvalidStateError(f"in {piece.name!r}, {error}") from None
        if not decay < np.inf or not each:
            require_finite(np.append(y, decay))
        for pool, span in self._assembly.pools.items():
            volume = y[span.start]
            if volume < 0 and pool.basin.surface(volume)[0] < pool.bed - pool.drying_depth:
                raise InvalidStateError(f"more has been taken from {pool.title} than it held")
        longest = MAX_TURNOVER / (self._assembly.turnover.values.item() + TINY)
        if not each:
            safety = StepSafety(is_complete=True, may_grow=False)
            longest = min(longest, MAX_RELAXATION / (decay + TINY))
            return BoundedState(t, y, 0.0, 0.0, damping=decay, safety=safety, longest=longest)

        _, _, *bounds, safeties, are_smooth, _ = zip(*each, strict=True)
        fastest, frequency, own_decay, damping, transient, expected = map(max, bounds)
        is_smooth = all(are_smooth) or self._are_smooth_or_dry(are_smooth)
        highest = fastest, frequency, own_decay, max(damping, decay), transient, expected
        return BoundedState(t, y, *highest, self._stepping.safety_of(safeties), is_smooth, longest)

    def before_step(self, t: float, y: Array) -> Array:
        """Return a state as the parts of all reaches leave it."""
        return self._after_each(y, lambda system, own: system.before_step(t, own))

    def freeze(self, t: float, y: Array) -> NetworkStep:
        """Return a step that holds what the pass before it finds."""
        return NetworkStep(self, self._stepping, t, y)

    def after_step(self, t: float, y: Array) -> Array:
        """Return a state as the parts of all reaches leave it."""
        return self._after_each(y, lambda system, own: system.after_step(t, own))

    def norms(self, y: Array) -> Array:
        """Return the root mean square of each field over all reaches, and the size of the pools."""
        return self._norms.of(y)

    def error_norm(self, t: float, y: Array) -> ErrorNorm:
        """Return the measure of a channel, which is in metres, for all reaches and pools."""
        return self._norms.near(t, y)

    def _are_smooth_or_dry(self, are_smooth: tuple[bool, ...]) -> bool:
        wet = self._programs.wet()
        pairs = zip(self._pieces, are_smooth, strict=True)
        return bool(wet) and all(is_smooth or piece not in wet for piece, is_smooth in pairs)

    def _after_each(self, y: Array, hook: Callable[[Any, Array], Array]) -> Array:
        result = y
        for piece in self._stepping.with_hooks:
            own = piece.of(y)
            if (changed := hook(piece.system, own)) is not own:
                result = y.copy() if result is y else result
                piece.of(result)[:] = changed
                self._programs.follow_changes()
        return result


@contextmanager
def _naming(reach: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {reach!r}: {error}") from None
