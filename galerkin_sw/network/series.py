"""The readings of meters against time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..plotting.axes import axes, label, legend, literal, mark_time, style
from ..plotting.plots import draw_series
from .meters import Meters

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw(meters: Meters, name: str | None, times: Any, ax: Axes | None) -> Axes:
    layout = meters.layout
    name = name or next(iter(layout.meters if layout else ()), "")
    values = meters[name]
    ax = axes(ax)
    ax.plot(times, values, **style(len(ax.lines), {"label": literal(name)}))
    ax.set(ylabel=label(layout, layout.meters[name][0]))
    mark_time(ax.xaxis, layout, times)
    legend(ax)
    return ax


draw_series.register(Meters, _draw)
