"""The warning that a depth seems to have been given for a level."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real

from ..._types import Array, Data
from ...errors import warn
from ...io.tabulated import Tabulated
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.field import Field
from ..ends.conditions import End, Level
from ..ends.rating import Rating

#: A level may well lie so many metres below the bed, to make an overfall or a dry start.
DROP = 3.0


class DatumDiagnostic(Part):
    """Looks for a level that is positive, as a depth is, but far nearer to 0 than to the bed."""

    def __init__(self, bed: Field, ends: Sequence[End]) -> None:
        self._bed = bed
        self._ends = ends

    def attach(self, scheme: Scheme) -> None:
        """Add the check of the levels that the ends are given."""
        scheme.run.starters.append(self._check)

    def _check(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        nodes = self._bed.space.nodes
        self._judge("The initial eta", data["eta"], nodes)
        for end, x in zip(self._ends, (nodes[:1], nodes[-1:]), strict=False):
            if isinstance(end, Level):
                self._judge("The Level at an end", end.eta, x)
            elif isinstance(end, Rating) and isinstance(end.curve, Tabulated):
                self._judge("The rating curve's level", end.curve.x[-1], x)

    def _judge(self, name: str, data: object, x: Array) -> None:
        level = data.y.max() if isinstance(data, Tabulated) else data
        if not (isinstance(level, Real) and float(level) > 0):
            return
        bed = self._bed(x).min()
        if bed - level > max(level, DROP):
            warn(
                f"{name} is at most {level:g}, but the bed is no lower than {bed:.6g} there. If "
                "that is a depth, add the bed to it: all levels are on the datum of the bed."
            )
