"""The numbers of the nodes and the structures."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..._types import Array, Data
from ...io.calendars import Calendar
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points, Row
from ...operators.time_data import TimeData
from ...spaces.spline import SplineSpace

#: Some numbers, each with a weight.
Weighted: TypeAlias = list[tuple[Row, float]]


class Board:
    """A workspace with no mesh to speak of, which also sees single entries of the reaches' rows.

    Attributes
    ----------
    work : Workspace
    time_data : TimeData
    calendars : list
    """

    def __init__(self, compiled: bool) -> None:
        self.work = SplineSpace([0.0, 1.0], degree=1).quadrature.workspace(compiled)
        self.calendars: list[Calendar] = []
        self.time_data = TimeData(self.work, self.calendars)

    def program(self) -> Program:
        """Return an empty program."""
        return Program(self.work)

    def number(self, holds: str, value: float = 0.0) -> Row:
        """Declare a number."""
        return self.work.borrow(np.array([float(value)]), holds)

    def entry(self, row: Array, index: int = 0) -> Row:
        """Declare an entry of an array as a number."""
        return self.work.borrow(row[index : index + 1], "an entry of a row")

    def entries(self, row: Array, indices: Sequence[int], weights: Iterable[float]) -> Weighted:
        """Declare those entries of an array whose weights are not zero."""
        pairs = zip(indices, weights, strict=True)
        return [(self.entry(row, index), float(weight)) for index, weight in pairs if weight]

    def follow(self, data: Data, title: str) -> Row:
        """Declare a number that follows some data in time."""
        if not callable(data):
            return self.number(title, data)
        return self.time_data.add(f"signal{len(self.time_data.signals)}_", data, title)


def total(weighted: Weighted, w: Points) -> Any:
    """Return a weighted sum of numbers."""
    return sum(weight * row(w) for row, weight in weighted)


def add(terms: Terms, weighted: Weighted, amount: Any) -> None:
    """Have a formula add its shares of an amount to some numbers."""
    for row, weight in weighted:
        terms[row, 0] = terms.get((row, 0), 0.0) + weight * amount


def plus(value: Any) -> Any:
    """Return the positive part."""
    return np.maximum(value, 0.0)
