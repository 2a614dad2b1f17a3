"""The result of a convergence study."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from .. import _checks as check
from .._types import Array, FilePath, Indices
from ..errors import InputError
from ..io.writing import write_csv, write_text
from ..plotting.axes import axes
from . import tables
from .error_plot import ErrorPlot
from .notation import Column, error_in_latex, escaped, heading, lowered

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The share of an error by which its reference may be off. A rate then moves by at most 0.2.
DOUBT = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Errors and their rates. It prints as a table, and shows as one in a notebook.

    Attributes
    ----------
    title : str
    sizes, spacings : ndarray
        Each row's number of cells and widest cell, or its number of steps and step.
    failures : list of str
        For each row, why its run failed, or "". The errors of a failed row are NaN.
    reference_errors : mapping
        In a study in time with an exact solution, the error of the reference run, by
        (field, norm).
    """

    title: str
    _names: tuple[str, str]
    sizes: Array
    spacings: Array
    failures: Sequence[str]
    _errors: Mapping[Column, Array]
    _noise: Mapping[Column, Array]
    reference_errors: Mapping[Column, float] = field(default_factory=dict)
    _doubts: Mapping[Column, Array] = field(default_factory=dict)
    _spaces: Sequence[str] = ()
    _degrees: Sequence[int] = ()
    _is_over_time: bool = False

    def errors(self, name: str | None = None, norm: str | None = None) -> Array:
        """Return a column of errors; by default, of the first field and the first norm."""
        return self._errors[self._column(name, norm)].copy()

    def rates(self, name: str | None = None, norm: str | None = None) -> Array:
        """Return the order from each row to the next, which makes one fewer than the rows.

        It is NaN between two kinds of space.
        """
        with np.errstate(all="ignore"):
            rates = np.diff(np.log(self.errors(name, norm))) / np.diff(np.log(self.spacings))
        rates[self._starts[1:] - 1] = np.nan
        return np.where(np.isfinite(rates), rates, np.nan)

    def round_off(self, name: str | None = None, norm: str | None = None) -> NDArray[np.bool_]:
        """Return, for each row, whether round-off has taken over its error."""
        column = self._column(name, norm)
        errors = self._errors[column]
        noise = self._noise[column]
        # The noise is only an estimate, so near it a rate that has fallen off decides.
        rates = np.append(np.nan, self.rates(*column))
        stalled = rates < 0.7 * np.fmax.accumulate(np.append(0.5, rates[:-1]))
        return np.asarray((errors <= noise) | (stalled & (errors <= 100 * noise)))

    def unjudged(self, name: str | None = None, norm: str | None = None) -> NDArray[np.bool_]:
        """Return, for each row, whether the reference run is too coarse to tell its error."""
        column = self._column(name, norm)
        is_in_doubt = self._doubts.get(column, 0.0) > DOUBT * self._errors[column]
        return np.asarray(is_in_doubt & ~self.round_off(*column))

    def to_csv(self, path: FilePath) -> None:
        """Write the table with all digits. Missing values are empty."""
        header, *rows = self._rows(text=False, name=_code)
        write_csv(path, map(str, header), rows)

    def to_markdown(self, path: FilePath | None = None) -> str:
        """Return the table as Markdown, and write it if a path is given."""
        return _kept(tables.as_markdown(*self._table()), path)

    def to_latex(
        self,
        path: FilePath | None = None,
        *,
        style: Literal["plain", "journal"] = "plain",
        digits: int = 3,
        norm: str | None = None,
    ) -> str:
        """Return the table as a LaTeX ``tabular``, and write it if a path is given.

        Parameters
        ----------
        path : path-like, optional
        style : {"plain", "journal"}
            The first has the printed table's cells, and needs no package. The second has symbols,
            powers of ten and footnotes, and needs the package ``booktabs``.
        digits : int
            The significant digits of a journal's errors.
        norm : str, optional
            The only norm to show, for a table that would be too wide.
        """
        if style not in ("plain", "journal"):
            raise InputError(f"style must be 'plain' or 'journal', but is {check.show(style)}.")
        if norm is not None:
            self._column(None, norm)
            errors = {column: e for column, e in self._errors.items() if column[1] == norm}
            return replace(self, _errors=errors).to_latex(path, style=style, digits=digits)
        title, rows, notes = self._table()
        if style == "plain":
            return _kept(tables.as_latex(title, rows, notes), path)
        typeset = self._typeset(check.integer(digits, "digits", 1, 17))
        return _kept(tables.as_booktabs(title, *typeset, notes), path)

    def plot(
        self,
        name: str | None = None,
        norm: str | None = None,
        *,
        ax: Axes | None = None,
        slopes: Sequence[float] | None = None,
        label: str | None = None,
    ) -> Axes:
        """Plot the errors against the spacing, or on one mesh against the degree.

        The rows that are marked have open markers.

        Parameters
        ----------
        name, norm : str, optional
            Plot only the errors of one field, or those in one norm.
        ax : Axes, optional
        slopes : sequence of float, optional
            Those of some lines of reference. By default they are the last sound rate of each
            column, rounded.
        label : str, optional
            The study's name in the legend. Studies that share the axes go by what differs in their
            titles otherwise.
        """
        self._column(name, norm)
        columns = [c for c in self._errors if name in (None, c[0]) and norm in (None, c[1])]
        ax = axes(ax)
        plot = ErrorPlot.on(ax)
        x = np.array(self._degrees) if self._is_in_the_degree else self.spacings
        curves = {lowered(heading(*c)): (self._errors[c], self._is_marked(c)) for c in columns}
        breaks = [] if self._is_in_the_degree else self._starts[1:].tolist()
        plot.add_study(self.title, label, x, curves, breaks)
        anchors = dict(filter(None, map(self._last_sound_rate, columns)))
        for slope in check.vector([*anchors] if slopes is None else slopes, "slopes", 0):
            if anchors:  # it goes under the column whose rate is nearest
                last, error = anchors[min(anchors, key=lambda rate: abs(rate - slope))]
                first = self._starts[self._starts < last].max()
                plot.add_slope(slope, self.spacings[[first, last]], error)
        plot.finish(
            "degree" if self._is_in_the_degree else self._spacing, not self._is_in_the_degree
        )
        return ax

    def __repr__(self) -> str:
        return tables.as_text(*self._table(_code))

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())

    @property
    def _spacing(self) -> str:
        return self._names[1].replace("dt", "Δt")

    @property
    def _is_in_the_degree(self) -> bool:
        return len(set(self._degrees)) > 1 and not np.ptp(self.spacings)

    @property
    def _starts(self) -> Indices:
        """The first row of each run of one kind of space."""
        changes = (k for k, (one, other) in enumerate(pairwise(self._spaces), 1) if one != other)
        return np.array([0, *changes])

    def _is_marked(self, column: Column) -> NDArray[np.bool_]:
        return self.round_off(*column) | self.unjudged(*column)

    def _last_sound_rate(self, column: Column) -> tuple[float, tuple[int, float]] | None:
        """Return the last rate that no mark spoils, rounded, with its row and the error there."""
        rates = self.rates(*column)
        sound = np.flatnonzero(np.isfinite(rates) & ~self._is_marked(column)[1:])
        if not sound.size:
            return None
        rate = rates[sound[-1]]
        row = int(sound[-1] + 1)
        halves = round(2 * rate) / 2
        return halves if abs(rate - halves) < 0.1 else round(rate), (row, self._errors[column][row])

    def _typeset(self, digits: int) -> tuple[list[list[str]], list[str]]:
        """Return the rows and the footnotes of a journal's table, in LaTeX."""
        count, spacing = ("N", "h") if self._names[0] == "cells" else ("M", r"\Delta t")
        columns = [[f"${count}$", *map(str, self.sizes)]]
        columns.append([f"${spacing}$", *(f"${_decimal(each)}$" for each in self.spacings)])
        if self._is_in_the_degree:  # whose one mesh belongs in the caption
            columns = []
        if len({re.sub(r"\d+$", "", kind) for kind in self._spaces}) > 1:
            columns.append(["space", *map(escaped, self._spaces)])
        elif len(set(self._degrees)) > 1:
            columns.append(["degree", *map(str, self._degrees)])
        marks = {
            (r"\dagger", "Round-off dominates."): self.round_off,
            (r"\ddagger", "The reference is too coarse to tell."): self.unjudged,
        }
        footnotes = {}
        for column, errors in self._errors.items():
            cells = [
                "failed" if np.isnan(e) else f"${tables.in_powers_of_ten(e, digits)}$"
                for e in errors
            ]
            for (sign, note), marked in marks.items():
                for row in np.flatnonzero(marked(*column)):
                    cells[row] += rf"\,$^{sign}$"
                    footnotes[sign] = f"$^{sign}$ {note}"
            largest = r"\max_t " * self._is_over_time
            columns.append([f"${largest}{error_in_latex(*column)}$", *cells])
            if np.ptp(self.spacings):
                rates = (
                    "--" if np.isnan(rate) else f"${rate:.2f}$" for rate in self.rates(*column)
                )
                columns.append(["rate", "--", *rates])
        return [list(row) for row in zip(*columns, strict=True)], list(footnotes.values())

    def _column(self, name: str | None, norm: str | None) -> Column:
        first = next(iter(self._errors))
        column = name or first[0], norm or first[1]
        if column not in self._errors:
            raise check.unknown(" ".join(column), map(" ".join, self._errors))
        return column

    def _rows(self, text: bool, name: Callable[[str, str], str]) -> list[list[object]]:
        def cells(values: Array, form: str) -> list[object]:
            shown = [format(v, form) for v in values.tolist()] if text else values.tolist()
            return ["" if np.isnan(v) else cell for v, cell in zip(values, shown, strict=True)]

        spacing = self._names[1] if name is _code else self._spacing
        columns = [[self._names[0], *cells(self.sizes, "d")]]
        columns.append([spacing, *cells(self.spacings, ".4g")])
        if len(set(self._spaces)) > 1:
            columns.append(["space", *self._spaces])
        for column, errors in self._errors.items():
            rate = "rate" if text else f"{name(*column)} rate"
            columns.append([name(*column), *cells(errors, ".4e")])
            columns.append([rate, "", *cells(self.rates(*column), ".2f")])
        notes = [self._note(row, text, name) for row in range(self.sizes.size)]
        if any(notes) or not text:
            columns.append(["note", *notes])
        return [list(row) for row in zip(*columns, strict=True)]

    def _note(self, row: int, brief: bool, name: Callable[[str, str], str]) -> str:
        if failure := self.failures[row]:
            return "failed" if brief else f"failed: {failure}"
        notes = []
        kinds = {"round-off": self.round_off, "reference too coarse": self.unjudged}
        for note, marks in kinds.items():
            marked = [name(*column) for column in self._errors if marks(*column)[row]]
            if 0 < len(marked) < len(self._errors):
                notes.append(f"{note} in " + (", " if name is _code else "; ").join(marked))
            elif marked:
                notes.append(note)
        return ". ".join(notes)

    def _table(
        self, name: Callable[[str, str], str] = heading
    ) -> tuple[str, list[list[str]], list[str]]:
        failures = zip(self.sizes, self.failures, strict=True)
        notes = [f"With {size} {self._names[0]}: {why}" for size, why in failures if why]
        if self.reference_errors:
            errors = (f"{name(*column)} {e:.4e}" for column, e in self.reference_errors.items())
            notes.append(f"Error of the reference run: {', '.join(errors)}")
        return self.title, [list(map(str, row)) for row in self._rows(text=True, name=name)], notes


def _decimal(value: float) -> str:
    return f"{value:.4g}" if 1e-4 <= value < 1e4 else tables.in_powers_of_ten(value, 3)


def _code(field: str, norm: str) -> str:
    """Return a column's name as it is typed, which any terminal and any CSV reader can take."""
    return f"{field} {norm}"


def _kept(text: str, path: FilePath | None) -> str:
    if path is not None:
        write_text(path, text)
    return text
