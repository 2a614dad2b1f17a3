"""A long profile along a path of reaches."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _checks as check
from .._types import Array
from ..errors import InputError
from ..plotting.axes import COLOURS, axes, label, legend, literal, mark, when
from ..plotting.plots import draw_channel
from ..plotting.rivers import draw_banks, draw_profile
from ..plotting.sampling import abscissae, visible
from ..water.high_water import HighWater
from ..water.sections.quantities import SectionWater
from .state import NetworkLayout, NetworkState

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STRUCTURE = "0.15"


class Leg(NamedTuple):
    """A reach on a path: its name, the x at which it is entered, that distance, and its way."""

    name: str
    entry: float
    distance: float
    way: int

    def along(self, x: Any) -> Any:
        """Return the distance along the path."""
        return self.distance + self.way * (x - self.entry)


def _draw(
    state: NetworkState,
    marks: Sequence[HighWater],
    survey: Any,
    path: Sequence[str] | None,
    ax: Axes | None,
) -> Axes:
    if survey is not None:
        raise InputError("The profile of a network has the banks of its surveys; leave out survey.")
    legs = _legs(state.layout, _longest_path(state.layout) if path is None else path)
    ax = axes(ax)
    lines: list[Any] = []
    for leg in legs:
        for piece in state.layout.reaches[leg.name].states(state)[:: leg.way]:
            x = abscissae(piece.space)[:: leg.way]
            bed: Any = piece.layout.quantities.ground
            lines.append([leg.along(x), visible(piece, "eta", x), bed[1](x)])
    x, surface, bottom = np.hstack(lines)
    layout = state[legs[0].name].layout
    ax.plot(x, surface, color=COLOURS[0], label=when(layout, state.time))
    draw_channel(ax, x, surface, bottom)

    peaks = [(leg, each) for leg in legs for each in marks if each.watched_reach == leg.name]
    if peaks:
        broken = [[[*leg.along(each.x), np.nan], [*each.level, np.nan]] for leg, each in peaks]
        ax.plot(*np.hstack(broken), color=COLOURS[1], label="high water")
    distances, *banks = np.hstack([_banks(state, leg) for leg in legs])
    draw_banks(ax, distances, np.array(banks))
    _draw_members(ax, state.layout, legs, x, bottom)

    ax.set(xlim=x[[0, -1]], ylabel=label(layout, "eta", "elevation"))
    mark(ax.xaxis, layout, "x", np.ptp(x))
    legend(ax)
    return ax


draw_profile.register(NetworkState, _draw)


def _banks(state: NetworkState, leg: Leg) -> Array:
    """Return the distances of a leg's surveyed sections and their two banks, and then a gap."""
    reach = state[leg.name]
    water = reach.layout.quantities
    gap = np.full((3, 1), np.nan)
    if not isinstance(water, SectionWater) or water.layers.banks is None:
        return gap
    x = water.layers.x
    is_inside = (reach.space.nodes[0] <= x) & (x <= reach.space.nodes[-1])
    banks = np.vstack([leg.along(x), water.layers.banks[:: leg.way]])
    return np.hstack([banks[:, is_inside], gap])


def _draw_members(ax: Axes, layout: NetworkLayout, legs: list[Leg], x: Array, bed: Array) -> None:
    """Draw each structure up to its sill, and write all names above the axes."""
    names: dict[float, list[str]] = {}
    for name, sites in layout.sites.items():
        spans = [
            leg.along(np.array(xs)) for leg in legs for reach, *xs in sites if reach == leg.name
        ]
        for first, last in np.unique(np.round(spans, 6), axis=0).tolist() if spans else []:
            names.setdefault((first + last) / 2, []).append(name)
            sill = layout.sills.get(name)
            if sill is not None and first != last:
                ax.plot([first, last], [sill] * 2, color=STRUCTURE, lw=3, solid_capstyle="butt")
            elif sill is not None:
                floor = bed[abs(x - first) <= abs(x - first).min() * 2 + 1e-6].min()
                ax.plot([first] * 2, [floor, sill], color=STRUCTURE, lw=4, solid_capstyle="butt")
    for place, own in names.items():
        upright: Any = {"transform": ax.get_xaxis_transform(), "zorder": 1.1}
        ax.vlines(place, 0, 1, colors="0.5", linewidths=0.6, linestyles="dashed", **upright)
        text = literal("\n".join(own))
        where: Any = {"xycoords": ax.get_xaxis_transform(), "textcoords": "offset points"}
        ax.annotate(text, (place, 1), (0, 3), ha="center", va="bottom", size="small", **where)


def _legs(layout: NetworkLayout, path: Sequence[str]) -> list[Leg]:
    """Return the reaches of a path, each turned so that it starts where the last one ends."""
    path = [path] if isinstance(path, str) else list(path)
    for name in path:
        if name not in layout.reaches:
            raise check.unknown(name, layout.reaches)
    if not path:
        raise InputError("A profile needs a reach, and the path has none.")
    nodes = {(name, side): node for name, side, node in layout.joints}

    def meeting(name: str, side: int, other: str) -> int | None:
        """Return the side of another reach that an end meets, by preference its left."""
        node = nodes.get((name, side), -1)
        return next((each for each in (0, 1) if nodes.get((other, each)) == node), None)

    entries = [int(len(path) > 1 and meeting(path[0], 1, path[1]) is None)]
    for before, after in pairwise(path):
        if (entry := meeting(before, 1 - entries[-1], after)) is None:
            raise InputError(
                f"The path breaks off, since {before!r} does not lead on to {after!r}."
            )
        entries.append(entry)
    legs = []
    distance = 0.0 if entries[0] else layout.reaches[path[0]].layout.space.nodes[0]
    for name, entry in zip(path, entries, strict=True):
        x = layout.reaches[name].layout.space.nodes
        legs.append(Leg(name, x[-entry], distance, 1 - 2 * entry))
        distance += np.ptp(x)
    return legs


def _longest_path(layout: NetworkLayout) -> list[str]:
    """Return the longest way from left ends to right ends, which takes no reach twice."""
    nodes = {(name, side): node for name, side, node in layout.joints}
    lengths = {name: np.ptp(reach.layout.space.nodes) for name, reach in layout.reaches.items()}
    best = {name: (length, [name]) for name, length in lengths.items()}
    steps = [(a, b) for a in best for b in best if nodes.get((a, 1), -1) == nodes.get((b, 0))]
    for _ in lengths:
        for before, after in steps:
            length, path = best[before]
            if after not in path:
                best[after] = max(best[after], (length + lengths[after], [*path, after]))
    return max(best.values(), default=(0.0, []))[1]
