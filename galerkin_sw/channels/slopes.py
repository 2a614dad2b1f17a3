"""The slope of a field, projected back into the space."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..kernels import backend
from ..operators.balance_law import BalanceLaw
from ..operators.sweeps import NO_NODES, NO_ROWS, make_sweep, variables_of


class ProjectedSlope:
    """Prepares the known rows of a sweep: the bed, and the projected slope of one field.

    Attributes
    ----------
    variables : dict
        What such a sweep can read. The projected slope is ``w.projected``.
    """

    def __init__(self, law: BalanceLaw, name: str) -> None:
        self.variables = variables_of((*law.fields, "bed", "projected"))
        arguments = self.variables, law._cells, law.space._points, law.compiled
        self._load = make_sweep(lambda w: {(1, 0): getattr(w, f"{name}_x")}, *arguments)
        self._solve = backend(law.compiled).Solver([law.space._mass])
        self._blank = np.vstack([law._given, np.zeros_like(law._given)])

    def __call__(self, y: Array, jumps: Sequence[tuple[int, float]] = ()) -> Array:
        """Return the rows. `jumps` adds to the loads of the unknowns at the ends."""
        rows = self._blank.copy()
        self._load(0.0, y, NO_ROWS, NO_NODES, rows)
        for dof, jump in jumps:
            rows[1, dof] += jump
        self._solve(rows[1:])
        return rows
