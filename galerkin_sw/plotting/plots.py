"""Plots of results. Each takes ``ax=`` and returns the axes that it drew on."""

from __future__ import annotations

from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as check
from .._types import Array
from ..operators.state import State
from ..results.gauges import Gauges, layout_of
from ..results.readings import Readings
from ..results.solution import Solution
from .axes import (
    BED,
    SAND,
    WATER,
    amount,
    axes,
    label,
    legend,
    literal,
    mark,
    mark_time,
    style,
    when,
)
from .sampling import A_STATE, abscissae, history, lies_on_ground, outline, visible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Matplotlib draws fills at the order 1, and lines at 2.
_UNDER_LINES = 1.2


def plot_state(
    state: State,
    name: str | None = None,
    *,
    ax: Axes | None = None,
    bed: bool = True,
    **line: Any,
) -> Axes:
    """Plot a field along x.

    Parameters
    ----------
    state : State
    name : str, optional
        A field, "depth", "velocity" or "froude". By default the first field.
    ax : Axes, optional
    bed : bool
        Whether to draw a channel's ground, and to fill it with water up to the surface. Further
        states on the same axes are lines alone. Dry land has no surface.
    **line
        Passed on to ``Axes.plot``.
    """
    layout = check.instance(state, State, "state", A_STATE).layout
    name = name or layout.fields[0]
    x = abscissae(state.space)
    values = visible(state, name, x)
    ax = axes(ax)
    drawn = [curve for curve in ax.lines if curve.get_label() != "bed"]
    ax.plot(x, values, **style(len(drawn), {"label": when(layout, state.time)} | line))
    ground = layout.quantities.ground
    has_bed = len(ax.lines) > len(drawn) + 1
    if bed and ground and lies_on_ground(state, name) and not has_bed:
        has_bed = True
        draw_channel(ax, x, values, ground[1](x))
    ax.set_ylabel(label(layout, name, "elevation" if has_bed else None))
    if ax.get_autoscalex_on():
        ax.set_xlim(x[0], x[-1])
    mark(ax.xaxis, layout, "x", np.ptp(x))
    legend(ax)
    return ax


def draw_channel(ax: Axes, x: Array, surface: Array, bottom: Array) -> None:
    """Draw the bed, with the ground below it and the water above."""
    from matplotlib.collections import PolyCollection

    ax.plot(x, bottom, color=BED, linewidth=1, label="bed", gid="bed", zorder=_UNDER_LINES)
    floor = bottom.min() - 0.05 * (np.fmax(surface, bottom).max() - bottom.min())
    ground = ax.fill_between(x, bottom, floor, color=SAND, linewidth=0)
    ground.sticky_edges.y.append(floor)
    water = PolyCollection([outline(x, surface, bottom)], color=WATER, linewidth=0, gid="water")
    ax.add_collection(water, autolim=False)


def plot_xt(
    solution: Solution, name: str | None = None, *, ax: Axes | None = None, dates: bool = False
) -> Axes:
    """Plot a field in colour over x and time, from the states that ``save_at`` kept.

    In a plot of the surface, dry land is the colour of sand. With `dates`, the time is shown
    as those.
    """
    name, x, values = history(solution, name, 1000)
    layout = solution.final.layout
    times = solution.dates if dates else solution.times
    ax = axes(ax)
    low = np.nanmin(values)
    high = np.nanmax(values)
    top = max(-low, high)
    signed = min(-low, high) > 0.1 * top
    colours = {"cmap": "RdBu_r", "vmin": -top, "vmax": top} if signed else {"cmap": "Blues"}
    mesh = ax.pcolormesh(x, times, values, shading="nearest", rasterized=True, **colours)
    ax.figure.colorbar(mesh, ax=ax, label=label(layout, name))
    mesh.set_cmap(mesh.get_cmap().with_extremes(bad=SAND))
    mark(ax.xaxis, layout, "x", np.ptp(x))
    mark_time(ax.yaxis, layout, times)
    ax.set(xlim=x[[0, -1]], ylim=times[[0, -1]])
    return ax


def plot_drift(
    solution: Solution, name: str | None = None, *, ax: Axes | None = None, **line: Any
) -> Axes:
    """Plot how far the invariants, or one by name, have moved from their first values.

    The drift is relative, except for an invariant that starts at zero.
    """
    invariants = check.instance(solution, Solution, "solution", "a run's result").invariants
    if not invariants or (name and name not in invariants):
        raise check.unknown(name or "invariant", invariants)
    ax = axes(ax)
    for key in [name] if name else invariants:
        first = abs(invariants[key][0])
        drift = np.abs(invariants[key] - invariants[key][0])[1:]
        relative = first > 1e-13 * np.abs(solution[0].coefficients).max()
        text = literal(key) if relative else f"{literal(key)} (absolute)"
        shown = np.maximum(drift / (first if relative else 1), 1e-17)
        ax.semilogy(solution.times[1:], shown, **style(len(ax.lines), {"label": text} | line))
    ax.set(ylabel="relative drift")
    mark(ax.xaxis, solution.final.layout, "time", np.ptp(solution.times))
    legend(ax)
    return ax


def plot_gauges(
    gauges: Gauges, name: str | None = None, *, ax: Axes | None = None, dates: bool = False
) -> Axes:
    """Plot a quantity against time, or with `dates` on a calendar, with a line for each gauge.

    Of the `Meters` of a network, `name` is a node or a structure.
    """
    if not isinstance(gauges, Readings):
        check.instance(gauges, Gauges, "gauges", "Gauges([0.5])")
    return draw_series(gauges, name, gauges.dates if dates else gauges.times, ax)


@singledispatch
def draw_series(gauges: Any, name: str | None, times: Any, ax: Axes | None) -> Axes:
    """Draw the readings of gauges. Another kind of recorder may register its own."""
    layout = layout_of(gauges)
    name = name or layout.fields[0]
    values = gauges[name]
    ax = axes(ax)
    for x, series in zip(gauges.x, values.T, strict=True):
        text = amount(layout, "x", x, np.ptp(layout.space.nodes))
        ax.plot(times, series, **style(len(ax.lines), {"label": text}))
    ax.set(ylabel=label(layout, name))
    mark_time(ax.xaxis, layout, times)
    legend(ax)
    return ax
