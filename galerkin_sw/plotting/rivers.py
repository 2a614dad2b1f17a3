"""Plots of a river: across it, and along it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as check
from .._types import Array
from ..errors import InputError
from ..integrators.semidiscretisation import Snapshot
from ..operators.state import State
from ..results.solution import Solution
from ..water.high_water import HighWater
from ..water.sections.quantities import SectionWater
from ..water.sections.survey import Survey
from .axes import BED, COLOURS, SAND, WATER, amount, axes, legend, when
from .plots import plot_state
from .sampling import A_STATE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANKS = ("left", "--"), ("right", ":")


def plot_section(
    state: State, x: float, *, survey: Survey | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a cross-section with its water.

    Parameters
    ----------
    state : State
    x : float
    survey : Survey, optional
        With it, the nearest surveyed section is drawn by its points. Without it, the section is
        drawn as symmetric, since a state knows only its widths.
    ax : Axes, optional
    """
    water = check.instance(state, State, "state", A_STATE).layout.quantities
    if not isinstance(water, SectionWater):
        raise InputError("This state has no sections; pass section= to SaintVenant.")
    x = check.number(x, "x")
    if survey is None:
        depths = 1.5 * state.depth(x) * np.linspace(0, 1, 200) ** 2
        halves = water.sections_at(np.array(x)).of_depth(depths).width / 2
        offsets = np.append(-halves[::-1], halves)
        ground = water.bed(x) + np.append(depths[::-1], depths)
    else:
        check.instance(survey, Survey, "survey", "Survey.from_file(path)")
        nearest = survey.sections[int(np.abs(survey.bed.x - x).argmin())]
        x = nearest.chainage
        offsets = np.array(nearest.offsets)
        ground = np.array(nearest.elevations)
    level = state["eta"](x)

    ax = axes(ax)
    floor = ground.min() - 0.1 * (max(ground.max(), level) - ground.min())
    is_wet = (ground < level).tolist()
    ax.fill_between(offsets, ground, level, is_wet, True, color=WATER, linewidth=0)
    ax.fill_between(offsets, floor, ground, color=SAND, linewidth=0)
    ax.plot(offsets, ground, color=BED, linewidth=1)
    layout = state.layout
    title = f"{amount(layout, 'x', x, x)}, {when(layout, state.time, state.time)}"
    ax.set(xlabel="offset (m)", ylabel="elevation (m)", xmargin=0)
    ax.set_title(title, fontsize="medium")
    ax.set_ylim(bottom=floor)
    return ax


def plot_profile(
    solution: Solution | State,
    *,
    survey: Survey | None = None,
    ax: Axes | None = None,
    path: Sequence[str] | None = None,
) -> Axes:
    """Plot the bed, the last surface, any high water, and with a survey its banks.

    Parameters
    ----------
    solution : Solution or State
    survey : Survey, optional
    ax : Axes, optional
    path : sequence of str, optional
        In a `Network`, the reaches to follow, which are shown end to end with their structures,
        their named nodes and the banks of any survey. By default it is the longest way down.
    """
    if isinstance(solution, Snapshot):
        return draw_profile(solution, [], survey, path, ax)
    check.instance(solution, Solution, "solution", "simulation.run(...)")
    marks = [each for each in solution.record.recorders if isinstance(each, HighWater)]
    return draw_profile(solution.final, marks, survey, path, ax)


@singledispatch
def draw_profile(
    state: Any,
    marks: Sequence[HighWater],
    survey: Survey | None,
    path: Sequence[str] | None,
    ax: Axes | None,
) -> Axes:
    """Draw the profile of a channel. Another kind of state may register its own."""
    if path is not None:
        raise InputError("path is for a Network; leave it out.")
    ax = plot_state(state, ax=ax)
    for first in marks[:1]:
        ax.plot(first.x, first.level, color=COLOURS[1], label="high water")
    if survey is not None:
        check.instance(survey, Survey, "survey", "Survey.from_file(path)")
        draw_banks(ax, survey.bed.x, np.transpose([s.bank_levels() for s in survey.sections]))
    legend(ax)
    return ax


def draw_banks(ax: Axes, x: Array, banks: Array) -> None:
    """Draw the levels of the left and the right banks, as far as there are any."""
    for levels, (side, dashes) in zip(banks, _BANKS, strict=True):
        if np.isfinite(levels).any():
            ax.plot(x, levels, dashes, color="0.3", lw=1, label=f"{side} bank")
