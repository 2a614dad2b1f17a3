"""A search for the heads of junctions that finds any solution there is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._types import TINY
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import Points
from .board import Board
from .places import Meeting

#: The share of the depth to which a head is found.
RESOLUTION = 1e-13

#: The first stride in search of a bracket, as a share of the depth.
FIRST_STRIDE = 0.1

#: How often that stride doubles.
DOUBLINGS = 8.0

#: The tries from which a bracket is halved. A dozen are usual, but at a dry junction the excess
#: spans fifty decades, and a secant gets nowhere.
BISECTING = 40

#: The most tries for each junction, which leave a hundred halvings.
TRIES = 140


class Equation(Protocol):
    """The excess of the flow out of a junction, which rises with its head."""

    node: Meeting

    def excess(self, w: Points) -> Any:
        """Return the excess."""

    def slope(self, w: Points) -> Any:
        """Return its derivative by the head."""

    def resolution(self, w: Points, share: float) -> Any:
        """Return a share of a typical depth."""


class Bracket(NamedTuple):
    """Heads that are too low and too high, with their excesses, which are 0 until one is found."""

    low: Any
    deficit: Any
    high: Any
    surplus: Any
    last: Any  #: the excess of the last try
    tries: Any


class NestedSearch:
    """Brackets each head by the Illinois method, and for each try solves all later ones anew.

    Attributes
    ----------
    has_failed : Row
    """

    def __init__(self, board: Board, equations: Sequence[Equation]) -> None:
        self._equations = equations
        self._brackets = [Bracket(*map(board.number, Bracket._fields)) for _ in equations]
        self._goes_on = board.number("the search goes on")
        self.has_failed = board.number("the search has failed")

    def add_to(self, program: Program, answers: Program) -> None:
        """Add the search to a program, with what finds the flows for some heads."""
        program.scalars(self._start)
        with program.repeated_while(self._goes_on):
            program.extend(answers)
            program.scalars(self._advance)

    def _start(self, w: Points) -> Terms:
        """Forget all brackets."""
        return {row: 0.0 for bracket in self._brackets for row in bracket}

    def _advance(self, w: Points) -> Terms:
        """Move the last head that is not yet right, and forget the brackets of those after it."""
        terms: Terms = {}
        later_are_right: Any = True
        has_failed: Any = False
        for equation, rows in zip(self._equations[::-1], self._brackets[::-1], strict=True):
            old = Bracket(*(row(w) for row in rows))
            new, head, is_wrong = _narrowed(w, equation, old)
            is_its_turn = is_wrong & later_are_right
            later_are_right = later_are_right & ~is_wrong
            has_failed = has_failed | (old.tries > TRIES)
            terms[equation.node.head] = np.where(is_its_turn, head, equation.node.head(w))
            for row, before, after in zip(rows, old, new, strict=True):
                terms[row] = np.where(is_its_turn, after, np.where(later_are_right, 0.0, before))
        terms[self.has_failed] = np.where(has_failed, 1.0, 0.0)
        terms[self._goes_on] = np.where(later_are_right | has_failed, 0.0, 1.0)
        return terms


def _narrowed(w: Points, equation: Equation, old: Bracket) -> tuple[Bracket, Any, Any]:
    """Return a bracket with one more try, the next head to try, and whether one is needed."""
    head = equation.node.head(w)
    excess = equation.excess(w)
    is_low = excess < 0
    stale = np.where(excess * old.last > 0, 0.5, 1.0)
    new = Bracket(
        low=np.where(is_low, head, old.low),
        deficit=np.where(is_low, -excess, stale * old.deficit),
        high=np.where(is_low, old.high, head),
        surplus=np.where(is_low, stale * old.surplus, excess),
        last=excess,
        tries=old.tries + 1,
    )
    is_closed = (new.deficit > 0) & (new.surplus > 0)
    share = new.deficit / (new.deficit + new.surplus + TINY)
    between = new.low + (new.high - new.low) * np.where(old.tries < BISECTING, share, 0.5)
    stride = equation.resolution(w, FIRST_STRIDE) * np.exp2(np.minimum(old.tries, DOUBLINGS))
    further = head - np.sign(excess) * stride

    least = equation.resolution(w, RESOLUTION)
    is_wide = ~is_closed | (abs(new.high - new.low) > least)
    is_wrong = (abs(excess) > least * equation.slope(w)) & is_wide
    return new, np.where(is_closed, between, further), is_wrong
