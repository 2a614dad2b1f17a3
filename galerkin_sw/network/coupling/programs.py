"""The programs of all pieces and nodes, interleaved."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from ..._immutable import cached_property
from ..._types import Array
from ...integrators.tableau import Tableau
from ...kernels.schedule.program import Entry, Program
from ...operators.premises import Attributes
from ...operators.scheme.whole_step import StageUpdates
from ...water.quantities import FILM
from .assembly import Assembly
from .pieces import Piece


class JointPrograms:
    """Runs the pieces in step with each other, since each needs the nodes at every stage.

    Attributes
    ----------
    stage, pre_pass, after_step : Program
        As for one law.
    views : dict
        The arrays of the pieces in the state for which the `pre_pass` was last run.
    """

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._pieces = pieces = assembly.pieces
        self._board = assembly.board
        self.stage = self._joined(lambda piece: piece.programs.stage)
        self.pre_pass = self._joined(lambda piece: piece.programs.pre_pass, has_loads=False)
        self.pre_pass.extend(assembly.bounding)
        self._reading = self._board.program()
        self._reading.entries = [e for p in pieces for e in p.phases(p.programs.stage)[0]]
        self._reading.extend(assembly.water)
        self.after_step = self._board.program()
        for piece in pieces:
            self.after_step.extend(piece.scheme.unknowns.after_loading, piece.scheme.after_step)

        self._clocks = [self._board.time_data, *(piece.scheme.time_data for piece in pieces)]
        self._states = [*(piece.scheme.y for piece in pieces), assembly.unknowns]
        self._rates = [*(piece.scheme.dy for piece in pieces), assembly.rates]
        self._spans = [*(piece.span for piece in pieces), assembly.span]
        self._steps: dict[Tableau, tuple[Program, list[StageUpdates]]] = {}
        self._structures = Attributes()
        self._structures.watch(placed.structure for placed in assembly.topology.structures.values())
        self._edition = 0
        self._prepared: Array | None = None
        self.views: dict[Piece, Array] = {}

    @cached_property
    def live_stage(self) -> Program:
        """A stage in which each piece that `is_following` makes its own pass first."""
        return self._joined(Piece.live_stage)

    def follow_changes(self, anyway: bool = False) -> None:
        """Have the formulas traced anew if a part's or a structure's attribute has been set."""
        edition = 0
        for piece in self._pieces:
            piece.programs.follow_parts()
            edition += piece.scheme.work.edition
        if self._structures.have_changed() or edition != self._edition or anyway:
            self._board.work.edition += 1
            self._edition = edition
            self._prepared = None

    def enter(self, t: float, dt: float) -> None:
        """Begin a step, for the data in time. One of no length ends the last."""
        for clock in self._clocks:
            clock.enter(t, dt)

    @contextmanager
    def raw(self) -> Iterator[None]:
        """Use the data's own values for a while, even during a step."""
        with ExitStack() as stack:
            for clock in self._clocks:
                if clock.signals:
                    stack.enter_context(clock.raw())
            yield

    def set_time(self, t: float, raw: bool = False) -> None:
        """Set the time, and all that follows it."""
        for clock in self._clocks:
            clock.set(t, raw)

    def load(self, y: Array) -> None:
        """Put a flat state in the workspaces."""
        for state, span in zip(self._states, self._spans, strict=True):
            state[...] = y[span].reshape(state.shape)

    def run(self, program: Program, t: float, y: Array) -> None:
        """Run a program for a state, outside the stages of any step."""
        self.load(y)
        self.set_time(t, raw=True)
        program.run()

    def read(self, t: float, y: Array) -> None:
        """Find the levels and solve the nodes, and leave alone what a step has frozen."""
        with np.errstate(all="ignore"):
            self.run(self._reading, t, y)

    def state(self) -> Array:
        """Return the flat state that the workspaces hold."""
        return np.concatenate(self._states, axis=None)

    def rates(self, flat: Array) -> None:
        """Copy the rates of the last stage into a flat array."""
        np.concatenate(self._rates, axis=None, out=flat)

    def prepare(self, t: float, y: Array) -> None:
        """Run the `pre_pass`, unless the workspaces still hold its results for this very array."""
        if self.is_prepared(y):
            return
        self.forget()
        self.run(self.pre_pass, t, y)
        self._note(y)

    def is_prepared(self, y: Array) -> bool:
        """Tell whether the last `pre_pass` was for an array. A piece may have run its own since."""
        pairs = self.views.items()
        return y is self._prepared and all(piece.programs.prepared is own for piece, own in pairs)

    def forget(self) -> None:
        """Note that the workspaces hold the results of no `pre_pass`."""
        self._prepared = None
        for piece in self._pieces:
            piece.programs.prepared = None

    def whole_step(self, tableau: Tableau, t: float, y: Array, end: float) -> Array:
        """Run all stages of an explicit step, the work after them and the next `pre_pass`."""
        if tableau not in self._steps:
            self._steps = {tableau: self._make_whole_step(tableau)}
        program, updates = self._steps[tableau]
        self._prepared = None
        for each in updates:
            each.begin(t, end - t, end)
        self.load(y)
        program.run()
        self._note(result := self.state())
        return result

    def wet(self) -> dict[Piece, float]:
        """Return the greatest depth of each piece that was wet at the last `pre_pass`."""
        depths = {piece: piece.deepest() for piece in self._pieces}
        film = FILM * max([0.0, *depths.values()])
        return {p: depth for p, depth in depths.items() if depth > film + p.water.film(0.0)}

    def _note(self, y: Array) -> None:
        self.views = {piece: piece.of(y) for piece in self._pieces}
        for piece, view in self.views.items():
            piece.programs.prepared = view
        self._prepared = y

    def _joined(self, of: Callable[[Piece], Program], has_loads: bool = True) -> Program:
        program = self._board.program()
        phases = [piece.phases(of(piece)) for piece in self._pieces]
        between: list[list[Entry]] = [
            self._assembly.water.entries,
            self._assembly.tracing.entries * has_loads,
            [],
        ]
        for k, of_the_nodes in enumerate(between):
            program.entries += [entry for own in phases for entry in own[k]] + of_the_nodes
        return program

    def _make_whole_step(self, tableau: Tableau) -> tuple[Program, list[StageUpdates]]:
        board = self._board
        schemes = [piece.scheme for piece in self._pieces]
        updates = [StageUpdates(s.work, s.time_data, s.unknowns.blocks, tableau) for s in schemes]
        updates.append(StageUpdates(board.work, board.time_data, self._assembly.blocks, tableau))
        program = board.program()
        for _ in tableau.b:
            program.extend(self.stage)
            for each in updates:
                program.add(each)
        program.extend(*(scheme.after_step for scheme in schemes), self.pre_pass)
        return program, updates
