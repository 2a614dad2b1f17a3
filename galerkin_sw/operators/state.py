"""The fields of an equation at one time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._immutable import cached_property, read_only
from .._types import Array, FilePath
from ..errors import InputError
from ..integrators.semidiscretisation import Snapshot
from ..io.writing import write_csv
from ..spaces.field import Field
from ..spaces.space import Space, same_basis, samples
from .layout import Layout


class State(Snapshot, Mapping[str, Field]):
    """The solution at one time: a `Field` for each name.

    States come from a `Solution`, a callback or an operator. A run can start from one. Any
    auxiliary fields go by their names too, though they are not among its keys.

    Attributes
    ----------
    time : float
    coefficients : ndarray
        The array that the operator works on, with a row for each field. `SaintVenant` keeps its
        account of the ends in four more columns, and with a section has the area in the first row.
    """

    def __init__(
        self, layout: Layout, time: float, coefficients: Array, auxiliary: Array | None = None
    ) -> None:
        super().__init__(time, read_only(coefficients))
        self.layout = layout  # what the rows mean: the space, the names, the labels and any bed
        self.auxiliary_coefficients = (
            np.empty((0, self.space.size)) if auxiliary is None else auxiliary
        )

    @property
    def space(self) -> Space:
        """The space of the fields."""
        return self.layout.space

    @cached_property
    def field_coefficients(self) -> Array:
        """The coefficients of the fields. With a section, the level takes the place of the area.

        :meta private:
        """
        return self.layout.quantities.field_coefficients(
            self.layout.coefficients(self.coefficients)
        )

    def quantity(self, name: str, x: ArrayLike) -> Any:
        """Return a field at `x`, or what follows from the fields, such as "depth"."""
        return self.layout.quantity(name, lambda field: self[field](x), x, self.coefficients)

    def wet(self, x: ArrayLike) -> Any:
        """Tell where there is water: more than a millionth of the greatest depth."""
        y = self.layout.coefficients(self.coefficients)
        covered = self.layout.quantities.covered(lambda field: self[field](x), x, y)
        return np.full(np.shape(x), covered) if np.ndim(x) else bool(covered)

    def depth(self, x: ArrayLike) -> Any:
        """Return the depth of the water at `x`."""
        return self.quantity("depth", x)

    def velocity(self, x: ArrayLike) -> Any:
        """Return the velocity at `x`, positive to the right, and 0 on dry land."""
        return self.quantity("velocity", x)

    def froude(self, x: ArrayLike) -> Any:
        """Return the Froude number at `x`, which is over 1 in supercritical flow and 0 on land."""
        return self.quantity("froude", x)

    def area(self, x: ArrayLike) -> Any:
        """Return the wet area at `x`, in a channel with a section."""
        return self.quantity("area", x)

    def width(self, x: ArrayLike) -> Any:
        """Return the width of the surface at `x`, in a channel with a section."""
        return self.quantity("width", x)

    def to_csv(self, path: FilePath, x: ArrayLike | None = None) -> None:
        """Write the fields, and any depth, velocity and Froude number, with a row a point.

        The points `x` default to the nodes and ``degree - 1`` more in each cell.
        """
        layout = self.layout
        x = samples(self.space) if x is None else check.vector(x, "x")
        names = (*layout.fields, *layout.auxiliary, *layout.quantities.names)
        columns = {"x": x} | {name: self.quantity(name, x) for name in names}
        if ground := layout.quantities.ground:
            columns[ground[0]] = ground[1](x)
        write_csv(path, map(layout.heading, columns), np.transpose([*columns.values()]).tolist())

    def outline(self) -> Array:
        """Return the coefficients, each times the height of its basis function.

        :meta private:
        """
        return self.layout.coefficients(self.coefficients) * self.space.quadrature.heights

    def spreads(self) -> Array:
        """Return the range of each row's function along x.

        :meta private:
        """
        return self.layout.spreads(self.coefficients)

    def reach_named(self, name: str | None) -> Any:
        """Refuse the name of a reach, since it has none.

        :meta private:
        """
        if name is not None:
            raise InputError(f"reach={name!r} is for a Network; leave it out.")

    def channels(self) -> dict[str, State]:
        """Return the states of all meshes by their names, which is itself with none.

        :meta private:
        """
        return {"": self}

    def numbers(self) -> dict[str, tuple[float, str]]:
        """Return what it has besides fields, with units, which is nothing.

        :meta private:
        """
        return {}

    def __getitem__(self, name: str) -> Field:
        if name in (spaces := self.layout.auxiliary_spaces):
            return Field(spaces[name], self.auxiliary_coefficients[list(spaces).index(name)])
        if name not in self.layout.fields:
            raise check.unknown(name, [*self, *spaces])
        row = self.field_coefficients[self.layout.fields.index(name)]
        return Field(self.layout.spaces[name], row)

    def __iter__(self) -> Iterator[str]:
        return iter(self.layout.fields)

    def __len__(self) -> int:
        return len(self.layout.fields)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, State)
            and (self.time, tuple(self)) == (other.time, tuple(other))
            and same_basis(self.space, other.space)
            and np.array_equal(self.coefficients, other.coefficients)
        )

    def __repr__(self) -> str:
        return f"State({', '.join(self)} at t = {self.time:g})"
