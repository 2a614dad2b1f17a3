"""The fields of an equation at one time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from ._immutable import read_only
from ._types import Array, FilePath
from .io.writing import write_csv
from .spaces.field import Field
from .spaces.space import Space

#: What follows from the fields wherever there is a bed.
DERIVED = ("depth", "velocity", "froude")


@dataclass(frozen=True, eq=False)
class Layout:
    """What the rows of an operator's arrays mean: all that a state needs to stand alone.

    Attributes
    ----------
    labels : mapping
        The long name and the units of fields, "x", "time" and so on.
    bed : Field, float or None
        A field in a real channel, -1 in the scaled basin, and None if the fields are not water.
    """

    space: Space
    fields: tuple[str, ...]
    vanishing: tuple[str, ...]
    labels: Mapping[str, tuple[str, str]]
    bed: Field | float | None = None
    gravity: float = 1.0

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names of the fields, and of what follows from them."""
        return self.fields + (() if self.bed is None else DERIVED)

    def space_of(self, name: str) -> Space:
        """Return the space of one field."""
        pinned = name in self.vanishing and not self.space.periodic
        return self.space.with_zero_ends if pinned else self.space

    def matches(self, other: "Layout") -> bool:
        """Tell whether an array means the same in both layouts."""
        if (self.fields, self.gravity) != (other.fields, other.gravity):
            return False
        if not self.space._same_basis(other.space):
            return False
        if isinstance(self.bed, Field) and isinstance(other.bed, Field):
            # Another machine projects the same bed with other round-off.
            x = self.space._samples
            return bool(
                np.abs(self.bed(x) - other.bed(x)).max() <= 1e-10 * np.abs(self.bed(x)).max()
            )
        return self.bed == other.bed

    def describe(self, name: str) -> tuple[str, str]:
        """Return a quantity's long name and units; "1" stands for none."""
        return self.labels.get(name, (name, "1"))

    def heading(self, name: str, long: bool = False) -> str:
        """Return a quantity's name with its units, for a column or an axis."""
        long_name, units = self.describe(name)
        return (long_name if long else name) + ("" if units == "1" else f" ({units})")

    def quantity(self, name: str, field: Callable[[str], Any], x: ArrayLike) -> Any:
        """Return any of the `quantities` at `x`, given the values of the fields there."""
        if name in self.fields:
            return field(name)
        if name not in DERIVED or self.bed is None:
            raise check.unknown(name, self.quantities)
        depth = field("eta") - (self.bed(x) if isinstance(self.bed, Field) else self.bed)
        if name == "depth":
            return depth
        velocity = field("q") / depth if "q" in self.fields else field("u")
        return velocity if name == "velocity" else abs(velocity) / np.sqrt(self.gravity * depth)


class State(Mapping[str, Field]):
    """The solution at one time: a `Field` for each name.

    States come from a `Solution`, a callback or an operator. A run can start from one.

    Attributes
    ----------
    time : float
    coefficients : ndarray
        The array that the operator works on, with a row for each field. `SaintVenant` keeps its
        account of the ends in four more columns.
    """

    def __init__(self, layout: Layout, time: float, coefficients: Array) -> None:
        self._layout, self.time, self.coefficients = layout, time, read_only(coefficients)

    @property
    def space(self) -> Space:
        """The space of the fields."""
        return self._layout.space

    def depth(self, x: ArrayLike) -> Any:
        """Return the depth of the water at `x`."""
        return self._quantity("depth", x)

    def velocity(self, x: ArrayLike) -> Any:
        """Return the velocity at `x`, positive to the right."""
        return self._quantity("velocity", x)

    def froude(self, x: ArrayLike) -> Any:
        """Return the Froude number at `x`, which exceeds 1 where the flow is supercritical."""
        return self._quantity("froude", x)

    def to_csv(self, path: FilePath, x: ArrayLike | None = None) -> None:
        """Write the fields, and any depth, velocity and Froude number, with a row a point.

        The points `x` default to the nodes and ``degree - 1`` more in each cell.
        """
        layout = self._layout
        x = self.space._samples if x is None else check.vector(x, "x")
        columns = {"x": x, **{name: self._quantity(name, x) for name in layout.quantities}}
        if isinstance(layout.bed, Field):
            columns["bed"] = layout.bed(x)
        write_csv(path, map(layout.heading, columns), np.transpose([*columns.values()]).tolist())

    def __getitem__(self, name: str) -> Field:
        if name not in self._layout.fields:
            raise check.unknown(name, self)
        row = self.coefficients[self._layout.fields.index(name)]
        return Field(self._layout.space_of(name), row[: self.space.size])

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout.fields)

    def __len__(self) -> int:
        return len(self._layout.fields)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, State)
            and (self.time, tuple(self)) == (other.time, tuple(other))
            and self.space._same_basis(other.space)
            and np.array_equal(self.coefficients, other.coefficients)
        )

    def __repr__(self) -> str:
        return f"State({', '.join(self)} at t = {self.time:g})"

    def _quantity(self, name: str, x: ArrayLike) -> Any:
        return self._layout.quantity(name, lambda field: self[field](x), x)
