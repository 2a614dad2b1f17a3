"""What all plots share: the axes, the colours and the labels."""

from __future__ import annotations

from datetime import UTC
from typing import TYPE_CHECKING, Any

from ..operators.layout import Layout

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BED = "#8A6D3B"
SAND = "#E9D8AE"
WATER = "#A9D6F0"
_DASHES = ("-", "--", "-.", ":")
_PRINTED_UNITS = {"m s-1": "m/s", "m2 s-1": "m²/s", "m3 s-1": "m³/s", "m2": "m²", "m3": "m³"}
_LARGER_UNITS = {"m": (1000.0, "km"), "s": (3600.0, "h")}
_FEWEST_LARGER_UNITS = 3


def axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new figure. Matplotlib is first imported here."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    return ax


def style(index: int, choices: dict[str, Any]) -> dict[str, Any]:
    """Return the colour and dashes of a plot's nth line, with the caller's choices on top."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    own = {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}
    return own | normalize_kwargs(choices, Line2D)


def literal(text: str) -> str:
    """Return a user's text so that Matplotlib does not take it for mathematics."""
    return text.replace("$", r"\$")


def label(layout: Layout, name: str, text: str | None = None) -> str:
    """Return the text for a quantity's axis: its long name, or another, and its units."""
    own, units = layout.describe(name)
    units = _PRINTED_UNITS.get(units, units)
    return literal(text or own) + ("" if units == "1" else f" ({literal(units)})")


def scale(layout: Layout, name: str, extent: Any) -> tuple[float, str]:
    """Return the size and the name of the unit that suits an extent of "x" or "time"."""
    units = layout.describe(name)[1]
    size, larger = _LARGER_UNITS.get(units, (1.0, units))
    return (size, larger) if extent >= _FEWEST_LARGER_UNITS * size else (1.0, units)


def amount(layout: Layout, name: str, value: float, extent: Any = 0.0) -> str:
    """Return a place or a time as text, such as "x = 2 km"."""
    size, units = scale(layout, name, extent)
    return f"{name[0]} = {value / size:.6g}" + ("" if units == "1" else f" {literal(units)}")


def when(layout: Layout, time: float, extent: float = 0.0) -> str:
    """Return the time of a state as text, which in a dated run is its date."""
    if layout.calendar is None:
        return amount(layout, "time", time, extent)
    text = layout.calendar.texts([time])[0]
    return text.replace("T", " ").replace(":00+", "+").removesuffix(":00")


def mark(axis: Axis, layout: Layout, name: str, extent: Any) -> None:
    """Label an axis of "x" or "time". Its ticks may be in km or hours; its data are not."""
    from .ticks import InUnits, RoundPlaces

    size, units = scale(layout, name, extent)
    axis.set_label_text(label(layout, name))
    if size != 1:
        axis.set_major_locator(RoundPlaces(size))
        axis.set_major_formatter(InUnits(size))
        axis.set_label_text(f"{literal(layout.describe(name)[0])} ({units})")


def mark_time(axis: Axis, layout: Layout, times: Any) -> None:
    """Label an axis of some times, which may be dates."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if times.dtype.kind != "M":
        mark(axis, layout, "time", times.max() - times.min() if times.size else 0.0)
        return
    locator = AutoDateLocator(UTC, 3, max(axis.get_tick_space() * 2 // 3, 6))  # type: ignore[no-untyped-call]
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator, UTC))  # type: ignore[no-untyped-call]
    axis.set_label_text(
        "date (UTC)" if layout.calendar and layout.calendar.origin.tzinfo else "date"
    )


def legend(ax: Axes, is_full: bool = False) -> None:
    """Put the legend where it hides least, or if it then hides a line beside the axes.

    That needs a figure that can make room. `is_full` says that filled areas leave no place inside.
    The bed needs no entry.
    """
    beds = [line for line in ax.lines if line.get_gid() == "bed"]
    handles = [each for each in ax.get_legend_handles_labels()[0] if each not in beds]
    inside = ax.legend(handles=handles, edgecolor="none")
    if ax.figure.get_layout_engine() and (is_full or hides_a_line(ax, inside)):
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def hides_a_line(ax: Axes, artist: Artist) -> bool:
    """Tell whether a legend or a text lies on any line of some axes."""
    ax.autoscale_view()
    box = artist.get_window_extent().padded(ax.figure.dpi / 50)  # a line has a width
    paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
    return any(path.intersects_bbox(box, filled=False) for path in paths)
