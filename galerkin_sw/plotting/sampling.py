"""The values that plots draw."""

from __future__ import annotations

import numpy as np

from .. import _checks as check
from .._types import Array
from ..elements.meshes import subdivided
from ..errors import InputError
from ..operators.state import State
from ..results.solution import Solution
from ..spaces.space import Space

#: The points of a curve: about one for each pixel, and no more than are drawn quickly.
_FEWEST_POINTS = 800
_MOST_POINTS = 20_000

#: How an error tells what a state is.
A_STATE = "solution.final, or in a network a reach's state"


def abscissae(space: Space, most: int = _MOST_POINTS) -> Array:
    """Return enough points to draw a field smoothly."""
    a_cell = max(space.degree, _FEWEST_POINTS // space.cells) if space.cells < most else 1
    x = subdivided(space.nodes, a_cell)
    return np.asarray(x[np.linspace(0, x.size - 1, min(x.size, most)).round().astype(int)])


def visible(state: State, name: str, x: Array) -> Array:
    """Return a quantity at x. The surface is NaN where it does not cover the ground."""
    values = state.quantity(name, x)
    return np.where(state.wet(x), values, np.nan) if lies_on_ground(state, name) else values


def lies_on_ground(state: State, name: str) -> bool:
    """Tell whether a quantity is a surface with a bed under it."""
    return name == state.layout.fields[0] and state.layout.quantities.ground is not None


def outline(x: Array, surface: Array, bottom: Array) -> Array:
    """Return the corners of a polygon around the water. It has no height where the land is dry."""
    return np.column_stack(
        [np.append(x, x[::-1]), np.append(np.fmax(surface, bottom), bottom[::-1])]
    )


def history(
    solution: Solution, name: str | None, most: int = _MOST_POINTS
) -> tuple[str, Array, Array]:
    """Return a quantity's name, points, and its values there with a row for each state."""
    if len(check.instance(solution, Solution, "solution", "a run's result")) < 2:
        raise InputError("The solution has only one state; give the run times in save_at.")
    layout = solution.final.layout
    name = name or layout.fields[0]
    x = abscissae(layout.space, most)
    return name, x, np.array([visible(state, name, x) for state in solution])
