"""The terms that the two ends of a channel add to its equations."""

import math

from .. import _checks as check
from .._types import Array
from ..errors import GalerkinWarning, InputError, InvalidStateError
from ..spaces.field import Field
from . import ledger
from .ends import Edge, End, Wall


class Boundary:
    """Shows each `End` the water inside it, and turns its answer into fluxes.

    It works on Python floats, which for so few numbers are much quicker than arrays.
    """

    def __init__(self, bed: Field, gravity: float, left: End | None, right: End | None) -> None:
        space, self._gravity = bed.space, gravity
        self.ends: tuple[End, ...] = ()
        self._sides: list[tuple[int, float, float, float, float, int]] = []
        if space.periodic:
            if left is not None or right is not None:
                raise InputError("A periodic space has no ends; leave out left and right.")
            return
        self.ends = tuple(
            Wall() if end is None else check.instance(end, End, name, "Wall() or Open()")
            for name, end in (("left", left), ("right", right))
        )
        for side, (dof, value) in enumerate(zip(*space._end_unknowns, strict=True)):
            x, level = float(space.nodes[-side]), value * bed.coefficients.item(dof)
            self._sides.append((dof, value, x, level, 1.0 - 2 * side, 2 * side - ledger.COLUMNS))

    def edges(self, y: Array) -> list[Edge]:
        """Return the water inside each end."""
        edges, item = [], y.item
        for dof, value, x, bed, inward, kept in self._sides:
            depth = value * item(0, dof) - bed
            if not depth > 0:
                if math.isnan(depth):
                    raise InvalidStateError("the solution is not finite")
                raise InvalidStateError(f"the depth is {depth:.3g} at x = {x:.6g}")
            velocity = inward * value * item(1, dof) / depth
            initial = item(1, kept), item(1, kept + 1)
            edges.append(Edge(depth, velocity, *initial, bed, self._gravity, inward))
        return edges

    def remember(self, y: Array) -> None:
        """Note the initial water at the ends that need it, unless an earlier run has."""
        for end, edge, (*_, kept) in zip(self.ends, self.edges(y), self._sides, strict=True):
            if not end._uses_initial:
                y[1, [kept, kept + 1]] = 0.0
            elif not edge.initial_depth:
                y[1, [kept, kept + 1]] = edge.depth, edge.velocity

    def advice(self, side: int, t: float, y: Array) -> GalerkinWarning | None:
        """Return a warning if an end cannot do as it was told."""
        return self.ends[side]._advice(t, self.edges(y)[side])

    def add_fluxes(self, t: float, y: Array, loads: Array) -> list[tuple[int, float]]:
        """Add the fluxes through the ends to the loads, and to the account of the water.

        The pressure acts through the slope of the surface instead, so its jumps are returned.
        """
        jumps = []
        for side, edge in enumerate(self.edges(y)):
            dof, value, x, _, inward, _ = self._sides[side]
            try:
                depth, velocity = self.ends[side].flow(t, edge)
            except InvalidStateError as error:
                raise InvalidStateError(f"{error} at x = {x:.6g}") from None
            except OverflowError:
                raise InvalidStateError(f"the solution overflows at x = {x:.6g}") from None
            inflow = depth * velocity
            if not depth >= 0 or not math.isfinite(inflow):
                raise InvalidStateError(
                    f"{type(self.ends[side]).__name__}.flow gives the depth {depth:g} and the "
                    f"velocity {velocity:g} at x = {x:.6g}"
                )
            loads[0, dof] += value * inflow
            loads[1, dof] += value * inward * inflow * velocity
            loads[0, ledger.LEFT + side] = inflow
            # Times g·depth, this is the jump in the pressure g·depth²/2.
            jump = (edge.depth - depth) * (edge.depth + depth) / (2 * edge.depth)
            jumps.append((dof, value * inward * jump))
        return jumps
