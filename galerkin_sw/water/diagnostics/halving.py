"""Checking a steady level by how far it moves when the cells are halved."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from ..._types import Array, Mask
from ...errors import ResolutionWarning, collected_warnings
from ...integrators.diagnostics import Steady
from ...operators.operator import SpatialOperator
from ...operators.recipe import on_space
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...operators.state import State
from ...spaces.space import around, samples
from ..quantities import Water
from .sills import lost_sill

#: The shift that matters in a river, in metres. On rough surveys the true error is up to five times
#: the shift, so this leaves none of over 10 cm untold.
IN_A_RIVER = 0.02

#: The shift that matters in shallow water: a share of the greatest depth, if a gauge can read it.
OF_THE_DEPTH, READABLE = 0.04, 1e-3

#: The shift that matters in a concentration, as a share of its greatest.
OF_A_CONCENTRATION = 0.02

#: How much steeper a fall is on halved cells. A step in the level has 2, and a slope or a kink 1.
STEEPENING = 1.5

#: The share of the largest shift that counts as its equal. A pool shifts as one with its control.
NEARLY = 0.9


class HalvingDiagnostic(Part):
    """Solves for a steady state again on halved cells."""

    def attach(self, scheme: Scheme) -> None:
        """Register the check."""
        self._scheme = scheme
        scheme.run.steady_review = self._review

    def _review(self, steady: Steady, solve: Callable[[SpatialOperator], Steady]) -> list[Warning]:
        law = cast(SpatialOperator, self._scheme.operator)
        is_troubled = self.troubled_cells(steady.state)
        try:
            with collected_warnings(withhold=True):  # those have been given once
                finer = solve(on_space(law, law.space.refined()))
        except Exception as error:  # a user's code may be tied to its mesh in any way
            return unchecked(steady, error)
        finally:
            law.renew_step_system()  # the parts that it shares with its twin are to be its own
        return surviving(steady, finer) + self.compare(steady.state, finer.state, is_troubled)

    def compare(self, state: State, finer: State, is_troubled: Mask) -> list[Warning]:
        """Warn if the level or a concentration moves, or if both meshes lose a sill."""
        found: list[Warning] = []
        if shift := level_shift(state, finer, is_troubled):
            found.append(shift.warning())
        elif sill := lost_sill(state, self._scheme.equations.known["bed"], is_troubled):
            found.append(sill)
        return found + unresolved_tracers(state, finer, self._is_fed)

    def _is_fed(self, x: Array) -> Mask:
        """Tell which places an inflow is spread over, where a concentration steps on any mesh."""
        scheme = self._scheme
        is_fed = np.zeros(scheme.space.cells, dtype=bool)
        for gained in scheme.run.gains:
            gains = abs(np.diff(gained(scheme.space.nodes, scheme.work.time.values[0])[0]))
            is_fed |= gains > gains.sum() / (2 * scheme.space.degree + 2)
        nearby = around(scheme.space, 1.0 * is_fed, 2 * scheme.space.degree).max(axis=1)
        return np.asarray(nearby[scheme.space.nodes[1:-1].searchsorted(x)] > 0)

    def troubled_cells(self, state: State) -> Mask:
        """Tell which cells are wholly left to finite volumes."""
        scheme = self._scheme
        system = cast(SpatialOperator, scheme.operator).step_system
        with np.errstate(all="ignore"):
            is_smooth = system.bound(state.time, state.coefficients.copy()).is_smooth
        if is_smooth or not scheme.mass.lumping:
            return np.zeros(scheme.space.cells, bool)
        marks = scheme.mass.lumping.marks.values
        return np.asarray(marks[scheme.space.quadrature.cells.dofs].max(axis=0) >= 1)


def surviving(steady: Steady, finer: Steady) -> list[Warning]:
    """Return the warnings of a state, but of its resolution only those of halved cells."""
    found = [each for each in steady.warnings if not isinstance(each, ResolutionWarning)]
    return found + [each for each in finer.warnings if isinstance(each, ResolutionWarning)]


def unchecked(steady: Steady, error: Exception) -> list[Warning]:
    """Return the warnings of a state whose solve on halved cells has failed."""
    failure = ResolutionWarning(
        f"The steady state could not be checked on halved cells, which check=False leaves "
        f"out. {type(error).__name__}: {error}"
    )
    return surviving(steady, Steady(None, [failure]))


class Shift(NamedTuple):
    """A change of the level, and the place furthest downstream that has it."""

    size: float
    x: float

    def warning(self) -> ResolutionWarning:
        """Return the warning that tells of it."""
        return ResolutionWarning(
            f"On halved cells the steady level moves by {self.size:.2g} m near x = {self.x:.6g}, "
            "and its error may be a few times that. Refine the mesh there and just downstream, "
            "or cap the cells of a Survey's mesh() with spacing=."
        )


def level_shift(state: State, finer: State, is_troubled: Mask) -> Shift | None:
    """Return the largest shift of the level from one state to a finer one, if that matters.

    A jump, a shore and the fall at a weir are a few cells wide on any mesh. So a jump is judged by
    the water on its two sides, and in the other two a level may also be that of a place nearby.
    A fall is told from a steep reach by this: it grows steeper as the cells shrink.

    Parameters
    ----------
    state, finer : State
    is_troubled : ndarray
        Which cells of the first are left to finite volumes.
    """
    space = state.space
    x = samples(finer.space)
    per_cell = 2 * space.degree
    reach = per_cell * (space.degree + 1) // 2  # half the width of a B-spline
    coarse, fine = state["eta"](x), finer["eta"](x)

    nearby = around(space, fine, reach)
    nearest = np.clip(coarse, nearby.min(axis=1), nearby.max(axis=1))
    slopes = around(space, abs(np.gradient([coarse, fine], x, axis=1)), reach).max(axis=-1)
    is_a_fall = slopes[1] > STEEPENING * slopes[0]
    is_dry = ~(state.wet(x) & finer.wet(x))
    is_blurred = is_a_fall | around(space, 1.0 * is_dry, reach).any(axis=1)
    is_blurred &= np.append(np.repeat(is_troubled, per_cell), is_troubled[-1])
    shifts = abs(coarse - np.where(is_blurred, nearest, fine))

    is_a_jump = _is_a_jump(state, x) | _is_a_jump(finer, x)
    shifts[around(space, 1.0 * is_a_jump, reach).any(axis=1) | is_dry] = 0.0
    size = float(shifts.max())
    if not size > np.clip(OF_THE_DEPTH * state.depth(x).max(), READABLE, IN_A_RIVER):
        return None
    places = x[shifts >= NEARLY * size]
    return Shift(size, float(places[-1 if state["q"](places).sum() > 0 else 0]))


def unresolved_tracers(
    state: State, finer: State, is_fed: Callable[[Array], Mask]
) -> list[Warning]:
    """Return a warning for each concentration that moves from one state to a finer one."""
    x = samples(finer.space)
    depths = np.minimum(state.depth(x), finer.depth(x))
    x = x[(depths > OF_THE_DEPTH * depths.max()) & ~is_fed(x)]
    found: list[Warning] = []
    for name in state.layout.fields[cast(Water, state.layout.quantities).tracers] if x.size else ():
        fine = finer[name](x)
        shifts = abs(state[name](x) - fine)
        if shifts.max() > OF_A_CONCENTRATION * abs(fine).max():
            message = (
                f"On halved cells the steady {name} moves by {shifts.max():.2g} near x = "
                f"{x[shifts.argmax()]:.6g}. Refine the mesh there, to cells of under D/u."
            )
            found.append(ResolutionWarning(message))
    return found


def _is_a_jump(state: State, x: Array) -> Mask:
    """Tell where a supercritical flow becomes subcritical."""
    is_fast = state.froude(x) > 1
    before, _, after = around(state.space, 1.0 * is_fast).T > 0
    return np.asarray(is_fast & ~np.where(state["q"](x) > 0, after, before))
