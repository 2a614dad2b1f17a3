"""Curves of errors on shared axes, with legends that tell studies apart and slopes beside them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._types import Array, Mask
from ..plotting.axes import hides_a_line, legend, literal, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.text import Annotation

#: The multiples of its curve's last error at which a line of reference tries to end, in order.
OFFSETS = 0.4, 2.5, 0.2, 5.0, 0.1

#: The factor by which that line is to stay apart from every curve.
APART = 1.6

#: The places that a slope's label tries, as shares of its line, from the middle outwards.
SHARES = 0.5, 0.75, 0.25, 0.9, 0.1, 1.0, 0.0

#: The sides of that line that it tries: the way to the right and up, and the label's alignment.
SIDES = (
    (1, -1, "left", "top"),
    (-1, 1, "right", "bottom"),
    (-1, 0, "right", "center"),
    (1, 0, "left", "center"),
)

#: The distances from that line that it tries, in points.
DISTANCES = 3, 9

#: The room that is added each time that the legend or a label finds no place.
MARGIN = 0.08

#: How often that is done, before the legend may go beside the axes.
TRIES = 5


class _Drawn(NamedTuple):
    """A study's title and its label, with its lines by their headings."""

    title: str
    label: str | None
    lines: Mapping[str, Line2D]


class ErrorPlot:
    """What studies have drawn on some axes. It is kept with them, for the next study."""

    def __init__(self, ax: Axes) -> None:
        self._ax = ax
        self._studies: list[_Drawn] = []
        self._slopes: dict[Line2D, Annotation] = {}
        self._abscissae: set[float] = set()

    @classmethod
    def on(cls, ax: Axes) -> ErrorPlot:
        """Return the plot that some axes hold, or a new one if they have none or were cleared."""
        plot: ErrorPlot | None = vars(ax).get(__name__)
        if not (plot and all(line in ax.lines for line in plot._curves)):
            plot = vars(ax)[__name__] = cls(ax)
        return plot

    def add_study(
        self,
        title: str,
        label: str | None,
        x: Array,
        curves: Mapping[str, tuple[Array, Mask]],
        breaks: Sequence[int],
    ) -> None:
        """Draw some errors by their headings, with open markers where a mask says so.

        No line leads to the rows that are `breaks`.
        """
        lines = {}
        for heading, (errors, is_marked) in curves.items():
            count = len(self._ax.lines) - len(self._slopes)
            shown = np.where(errors > 0, errors, np.nan)
            options = style(count, {"linestyle": "-", "marker": "os^vD"[count % 5]})
            points = np.insert(np.array([x, shown]), np.array(breaks, int), np.nan, axis=1)
            (lines[heading],) = self._ax.semilogy(*points, **options)
            self._ax.scatter(x[is_marked], shown[is_marked], 10, "white", zorder=3)
        self._studies.append(_Drawn(title, label, lines))
        self._abscissae |= set(x.tolist())

    def add_slope(self, slope: float, spacings: Array, last_error: float) -> None:
        """Draw a line of reference between two spacings, beside the error at the second."""

        def errors(offset: float, x: Array) -> Array:
            return np.asarray(offset * last_error * (x / spacings[1]) ** slope)

        def is_clear(offset: float) -> bool:
            x, y = np.concatenate([curve.get_xydata() for curve in self._curves]).T
            is_beside = (x >= spacings.min()) & (x <= spacings.max())
            return not (is_beside & (abs(np.log(y / errors(offset, x))) < np.log(APART))).any()

        offset = next(filter(is_clear, OFFSETS), OFFSETS[0])
        (line,) = self._ax.plot(spacings, errors(offset, spacings), ":", color="0.4")
        self._slopes[line] = self._ax.annotate(
            f"slope {slope:g}", (1, 1), (0, 0), textcoords="offset points", color="0.3"
        )

    def finish(self, abscissa: str, is_logarithmic: bool) -> None:
        """Label the axes, the curves and the slopes, for all the studies so far."""
        ax = self._ax
        ax.set(xscale="log" if is_logarithmic else "linear", xlabel=abscissa, ylabel="error")
        ticks = _apart(sorted(self._abscissae), is_logarithmic)
        ax.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
        ax.set_xticks([], minor=True)
        ax.set_title(self._label_the_curves(), fontsize="medium", parse_math=False, wrap=True)
        for _ in range(TRIES):
            if self._place_the_legend() and self._place_the_slopes():
                return
            ax.margins(*(MARGIN + margin for margin in ax.margins() or ()))
        legend(ax)
        self._place_the_slopes()
        for line, label in list(self._slopes.items()):
            if not label.get_visible():  # a line of reference is no use without its label
                line.remove()
                self._slopes.pop(line).remove()

    @property
    def _curves(self) -> list[Line2D]:
        return [line for study in self._studies for line in study.lines.values()]

    def _label_the_curves(self) -> str:
        """Name each study by what its title has of its own, and return what all titles share."""
        clauses = [re.split(r"[,:] ", study.title) for study in self._studies]
        shared = [clause for clause in clauses[0] if all(clause in own for own in clauses)]
        names = [", ".join(clause for clause in own if clause not in shared) for own in clauses]
        headings = {heading for study in self._studies for heading in study.lines}
        for k, (study, name) in enumerate(zip(self._studies, names, strict=True)):
            if len(names) > 1 and not (name and names.count(name) == 1):
                name = f"{name} (study {k + 1})" if name else f"study {k + 1}"
            name = name if study.label is None else str(study.label)
            for heading, line in study.lines.items():
                parts = [name, heading] if len(headings) > 1 or not name else [name]
                # Matplotlib leaves out a label that starts with an underscore.
                line.set_label(re.sub("^_", " _", literal(": ".join(filter(None, parts)))))
        return ", ".join(shared) if any(names) else self._studies[0].title

    def _place_the_legend(self) -> bool:
        """Put the legend inside, so that it takes no room, and tell if it hides nothing there."""
        ax = self._ax
        for label in self._slopes.values():
            label.set_visible(False)
        inside = ax.legend(fontsize="small", edgecolor="none")
        ax.figure.figure.draw_without_rendering()  # for the size that the axes will have
        return not hides_a_line(ax, inside)

    def _place_the_slopes(self) -> bool:
        """Put each label by its line where it covers nothing, and tell if all have found room."""
        ax = self._ax
        for label in self._slopes.values():
            label.set_visible(False)
        ax.figure.figure.draw_without_rendering()
        found = [self._place(line, label) for line, label in self._slopes.items()]
        return all(found)

    def _place(self, line: Line2D, label: Annotation) -> bool:
        ax = self._ax
        others = [each for each in (*ax.texts, ax.get_legend()) if each and each.get_visible()]
        taken = [each.get_window_extent() for each in others]
        first, last = np.log(np.asarray(line.get_xydata()))
        label.set_visible(True)
        for distance, share, (right, up, ha, va) in product(DISTANCES, SHARES, SIDES):
            label.xy = tuple(np.exp(first + share * (last - first)))
            label.set(position=(right * distance, up * distance), ha=ha, va=va)
            box = label.get_window_extent()
            is_inside = all(ax.bbox.contains(*corner) for corner in box.corners())
            if is_inside and not (box.count_overlaps(taken) or hides_a_line(ax, label)):
                return True
        label.set_visible(False)
        return False


def _apart(values: Sequence[float], is_logarithmic: bool) -> list[float]:
    """Return some rising values, without those whose labels would run into the one before."""
    places = np.log(values) if is_logarithmic else np.array(values)
    kept = [0]
    for k, place in enumerate(places):
        if place - places[kept[-1]] > np.ptp(places) / 9:
            kept.append(k)
    return [values[k] for k in kept]
