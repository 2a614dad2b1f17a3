"""A network during a step."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set
from typing import Any, Self

import numpy as np

from .._immutable import cached_property
from .._types import Array
from ..errors import NoConvergenceError
from ..integrators.bounds import StepSafety
from ..integrators.differences import derivative
from ..integrators.linearised import Linearised
from ..integrators.semidiscretisation import FrozenStep, Semidiscretisation, Stages
from ..integrators.tableau import Tableau
from ..kernels.schedule.program import Program
from .coupling.assembly import Assembly
from .coupling.pieces import Piece
from .coupling.programs import JointPrograms
from .matrices import Matrices
from .norms import NetworkNorms


class Stepping:
    """What all steps of a network share.

    Attributes
    ----------
    assembly : Assembly
    programs : JointPrograms
    norms : NetworkNorms
    with_hooks, with_own_rhs : list of Piece
        Those that have work around a step, and those whose law overrides `rhs`.
    """

    def __init__(self, assembly: Assembly, programs: JointPrograms, norms: NetworkNorms) -> None:
        self.norms = norms
        self.assembly = assembly
        self.programs = programs
        pieces = assembly.pieces
        self.with_own_rhs = [piece for piece in pieces if "rhs" in piece.system.overrides.own]
        self.with_hooks = [piece for piece in pieces if _may_have_hooks(piece)]
        self.are_in_step = [piece.scheme.pre_pass.is_in_step.values for piece in pieces]
        self._safeties: dict[Sequence[StepSafety], StepSafety] = {}

    @cached_property
    def matrices(self) -> Matrices:
        """The maker of the matrices."""
        return Matrices(self.assembly)

    def safety_of(self, each: Sequence[StepSafety]) -> StepSafety:
        """Return the most careful of the pieces' safeties."""
        if each not in self._safeties:
            retries, overrun, reach, is_complete, *others = zip(*each, strict=True)
            # A tracer may diffuse into a pool more quickly than its water comes in.
            is_bounded = all(is_complete) and not (self.assembly.pools and self.assembly.tracers)
            careful = max(retries), min(overrun), min(reach), is_bounded, *map(any, others)
            self._safeties[each] = StepSafety(*careful)
        return self._safeties[each]


def _may_have_hooks(piece: Piece) -> bool:
    scheme = piece.scheme
    return bool(scheme.run.before_step or scheme.run.after_step or scheme.equations.reads_sizes)


class NetworkStep(FrozenStep):
    """A step in which each piece holds what the pass before it has found."""

    #: It is 1 if the terms act that belong to a step and not to the equations, such as a viscosity.
    dissipation = 1.0

    def __init__(self, system: Semidiscretisation, stepping: Stepping, t: float, y: Array) -> None:
        super().__init__(system, t, y)
        self._stepping = stepping
        self._programs = stepping.programs
        self._pieces = stepping.assembly.pieces

    def __enter__(self) -> Self:
        self._set_dissipation(self.dissipation)
        return super().__enter__()

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        outer: Any = self.system.frozen
        self._set_dissipation(outer.dissipation if outer else 0.0)

    def take(self, stages: Stages, end: float) -> Array:
        """Return the result of the step, whose stages see the data as suits its length."""
        self._programs.follow_changes()
        self._programs.enter(self.t, end - self.t)
        try:
            return super().take(stages, end)
        except NoConvergenceError:
            for piece in self._pieces:
                piece.programs.explain_failure(end, piece.of(self.y))
            raise
        finally:
            self._programs.enter(self.t, 0.0)

    def rates(self, times: Iterable[float], states: Array) -> Array:
        """Return dy/dt for each of a stack of states."""
        programs = self._programs
        stage = self._ready_stage()
        rates = np.empty_like(states)
        last = None
        for rate, t, state in zip(rates, times, states, strict=False):
            if t != last:  # all the states of a Jacobian share their time
                programs.set_time(last := t)
            programs.load(state)
            stage.run()
            programs.rates(rate)
            for piece in self._stepping.with_own_rhs:
                piece.of(rate)[:] += self._beyond_the_stage(piece, t, piece.of(state))
        return rates

    def finish(self, end: float, y: Array) -> Array:
        """Return an integrator's result after the pieces' work at the end of a step."""
        programs = self._programs
        programs.prepare(self.t, self.y)
        programs.run(programs.after_step, end, y)
        y = programs.state()
        if any(piece.programs.pass_may_change_the_state for piece in self._pieces):
            programs.prepare(end, y)
            y[:] = programs.state()
        return y

    def following(self) -> FrozenStep:
        """Return a `FollowingStep`, if the pass has set anything that acts back on a wet piece."""
        self._programs.prepare(self.t, self.y)
        return self._following or self

    def scales(self) -> Array:
        """Return a typical size for each unknown."""
        return self._scales

    def linearised(self, t: float, y: Array) -> Linearised:
        """Return the matrices, in which a dry piece has no Jacobian."""
        matrices = self._stepping.matrices
        scales = self.scales()
        self._programs.prepare(self.t, self.y)
        masses = list(map(self._mass_of, self._pieces))
        dry = [piece for piece in self._pieces if piece not in self._wet]
        with self._programs.raw(), self:  # since they serve tries of any length
            return matrices.at(
                y, scales, masses, dry, lambda states: self.rates([t] * len(states), states)
            )

    def derivative(self, step: float) -> Any:
        """Return the Jacobian for the unknowns of the pieces that are not at a kink."""
        scales = self.scales()
        weights = np.divide(1.0, scales, out=np.zeros(scales.shape), where=scales > 0)
        for piece in self._pieces:
            own = piece.layout.coefficients(piece.of(weights))
            if kinks := piece.scheme.stability.kinks:
                own[:, kinks(piece.of(self.y))] = 0.0
        return derivative(self.rhs, self.t, self.y, step, weights)

    def quick_step(self, tableau: Tableau, end: float) -> Array | None:
        """Run all stages, the work after them and the pass before the next step as one program."""
        if self._stepping.with_own_rhs:
            return None
        self._programs.follow_changes()
        self._programs.prepare(self.t, self.y)
        with self:
            return self._programs.whole_step(tableau, self.t, self.y, end)

    def _set_dissipation(self, value: float) -> None:
        for number in self._stepping.are_in_step:
            number[0] = value

    def _ready_stage(self) -> Program:
        self._programs.prepare(self.t, self.y)
        return self._programs.stage

    def _of_a_piece(self, piece: Piece) -> Any:
        """Return the step of a piece by itself, which goes by what the nodes were last left at."""
        view = piece.programs.prepared = self._programs.views[piece]
        make = piece.system.freeze if self.dissipation else piece.system.without_dissipation
        return make(self.t, view)

    def _beyond_the_stage(self, piece: Piece, t: float, y: Array) -> Array:
        """Return what a law's own `rhs` adds to the rates of its scheme."""
        with self._of_a_piece(piece):
            added = piece.system(t, y.copy()) - piece.system.rhs(t, y)
        self._set_dissipation(self.dissipation)
        return added

    def _mass_of(self, piece: Piece) -> Any:
        mass = piece.scheme.mass
        is_own = mass.varying or piece.system.overrides.own & {"mass_matrix", "solve_mass"}
        if piece not in self._wet or not (mass.is_lumped or is_own):
            return self._stepping.matrices.plain_mass(piece)
        with self._of_a_piece(piece) as step:
            return piece.law.mass_matrix(self.t, step.y)

    @cached_property
    def _following(self) -> FollowingStep | None:
        holding = {piece for piece in self._wet if not piece.scheme.pre_pass.has_feedback()}
        if len(holding) == len(self._wet):
            return None
        return FollowingStep(self.system, self._stepping, self.t, self.y, holding)

    @cached_property
    def _wet(self) -> dict[Piece, float]:
        """The greatest depth of each piece that has more than a film of water."""
        self._programs.prepare(self.t, self.y)
        return self._programs.wet()

    @cached_property
    def _scales(self) -> Array:
        self._programs.prepare(self.t, self.y)
        return self._stepping.norms.scales(self.y)


class FollowingStep(NetworkStep):
    """A long step, in which each stage makes the pass for its own state.

    The pass costs more than the stage, so the pieces that are `holding` keep that of the start, as
    they would by themselves.
    """

    def __init__(
        self,
        system: Semidiscretisation,
        stepping: Stepping,
        t: float,
        y: Array,
        holding: Set[Piece],
    ) -> None:
        super().__init__(system, stepping, t, y)
        self._holding = holding

    def __enter__(self) -> Self:
        self._programs.prepare(self.t, self.y)
        for piece in self._pieces:
            piece.is_following.values[0] = piece not in self._holding
        return super().__enter__()

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self._programs.forget()

    def _ready_stage(self) -> Program:
        return self._programs.live_stage


class InviscidStep(NetworkStep):
    """The network as a call outside any step finds it: with its shores, but with no viscosity."""

    dissipation = 0.0
