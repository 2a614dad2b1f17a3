"""What the rows and the columns of an operator's arrays mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._immutable import AnyArray, cached_property
from .._types import Array
from ..errors import InputError
from ..io.calendars import Calendar
from ..spaces.field import Field
from ..spaces.quadrature import SIDES
from ..spaces.space import Space, same_basis, same_nodes, vanishing_at

#: Names that a field cannot have, since other things go by them in formulas and files.
RESERVED = ("x", "t", "time", "bed", "viscosity")


class Quantities:
    """What follows from the fields of a kind of equation. By default nothing does.

    The `y` of its methods is the `Layout.coefficients` of a state.

    Attributes
    ----------
    names : tuple of str
    hidden : tuple of str
        Further functions in the space, which `derive` may ask for if it is not given the state.
    budget_columns : int
        How many numbers each row of a state keeps besides its coefficients.
    ground : (str, Field) or None
        A fixed profile that the first field lies on, with its name.
    """

    names: tuple[str, ...] = ()
    hidden: tuple[str, ...] = ()
    budget_columns = 0
    ground: tuple[str, Field] | None = None

    def derive(self, name: str, field: Callable[[str], Any], x: ArrayLike, y: Array | None) -> Any:
        """Return one of the `names` at x, given the fields there and perhaps their whole state."""
        raise NotImplementedError

    def covered(self, field: Callable[[str], Any], x: ArrayLike, y: Array | None) -> Any:
        """Tell where the first field stands above the ground, given the fields at x."""
        return True

    def field_coefficients(self, y: Array) -> Array:
        """Return the coefficients of the fields, which differ if the unknowns are others."""
        return y

    def shown(self, read: Array, y: Array) -> Array:
        """Return the `field_coefficients`, given those of the fields that a law's formulas read."""
        return read

    def hidden_coefficients(self, y: Array) -> Array:
        """Return the coefficients of the `hidden` functions, with a row for each."""
        return y[:0]

    def sizes(self, y: Array) -> Array:
        """Return for each field a size that its round-off is a share of, even where it is zero."""
        return np.zeros(len(y))

    def matches(self, other: Quantities) -> bool:
        """Tell whether the same fields give the same quantities in both."""
        return type(other) is type(self)

    def mismatch(self, other: Quantities) -> str:
        """Say what differs in others that do not match."""
        return "the kinds of equation differ"


@dataclass(frozen=True, eq=False)
class Layout:
    """All that a state needs to stand alone.

    The array of a state has a row for each field. Its first columns are the `coefficients` in the
    space, and any others are the `budget`, which the steps carry along and nothing solves for.

    Attributes
    ----------
    vanishing : mapping
        The ends at which a field is zero: 0 for the left and 1 for the right.
    labels : mapping
        The long name and the units of fields, "x", "time" and so on.
    calendars : list
        Those of the dated records that drive a run.
    auxiliary : mapping
        The auxiliary fields, which are not in the array, each with the ends at which it is zero.
    """

    space: Space
    fields: tuple[str, ...]
    vanishing: Mapping[str, tuple[int, ...]]
    labels: Mapping[str, tuple[str, str]]
    quantities: Quantities
    calendars: list[Calendar] = dataclass_field(default_factory=list)
    auxiliary: Mapping[str, tuple[int, ...]] = dataclass_field(default_factory=dict)

    @property
    def calendar(self) -> Calendar | None:
        """The calendar of the records, which share their origin. It has a zone if they agree."""
        if len(set(self.calendars)) > 1:
            return Calendar(self.calendars[0].origin)
        return self.calendars[0] if self.calendars else None

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The shape of a state's array."""
        return len(self.fields), self.space.size + self.quantities.budget_columns

    def checked(self, y: Array, operator: object) -> Array:
        """Return a writable array of doubles in the shape of a state."""
        y = np.asarray(y)
        if y.dtype.kind == "c":
            raise InputError(
                f"{operator} works on real arrays, but got a complex one. Write the real and "
                "the imaginary part as two fields."
            )
        y = y.astype(float, copy=False)
        if y.shape != self.shape:
            raise InputError(
                f"{operator} works on arrays of shape {self.shape}, but got {y.shape}. "
                "A state's `coefficients` have that shape."
            )
        return y if y.flags.writeable else y.copy()

    def coefficients(self, y: AnyArray) -> AnyArray:
        """Return a view of the coefficients in a state, in one of its rows, or in a stack."""
        return cast(AnyArray, y[..., : self.space.size])

    def spreads(self, y: Array) -> Array:
        """Return the range of each row's function along x."""
        return np.array([np.ptp(self.space.quadrature.evaluate(row)) for row in y])

    def largest(self, y: Array) -> Array:
        """Return for each field the greatest height of a coefficient times its basis function."""
        return np.asarray(np.abs(self.coefficients(y) * self.space.quadrature.heights).max(axis=1))

    def budget(self, y: Array) -> Array:
        """Return a view of the budget in a state, in one of its rows, or in a stack."""
        return y[..., self.space.size :]

    def budget_column(self, entry: int) -> int:
        """Return the column of a state in which an entry of the budget stands."""
        return self.space.size + entry

    @cached_property
    def spaces(self) -> dict[str, Space]:
        """The space of each field."""
        return self._subspaces({name: self.vanishing.get(name, ()) for name in self.fields})

    @cached_property
    def auxiliary_spaces(self) -> dict[str, Space]:
        """The space of each auxiliary field."""
        return self._subspaces(self.auxiliary)

    def matches(self, other: Layout) -> bool:
        """Tell whether an array means the same in both layouts."""
        return (
            self.fields == other.fields
            and same_basis(self.space, other.space)
            and self.quantities.matches(other.quantities)
        )

    def mismatch(self, other: Layout) -> str:
        """Say what differs in another layout that does not match."""
        ours = self.space
        theirs = other.space
        if self.fields != other.fields:
            return f"the fields are {self.fields} and {other.fields}"
        if ours.cells == theirs.cells and not same_nodes(ours.nodes, theirs.nodes):
            k = abs(ours.nodes - theirs.nodes).argmax()
            return f"node {k} is at x = {ours.nodes.item(k)!r} and at {theirs.nodes.item(k)!r}"
        if not same_basis(ours, theirs):
            return f"the spaces are {ours} and {theirs}"
        return self.quantities.mismatch(other.quantities)

    def free_at(self, side: int) -> list[int]:
        """Return the indices of the fields that do not vanish at an end."""
        return [i for i, name in enumerate(self.fields) if side not in self.vanishing.get(name, ())]

    def describe(self, name: str) -> tuple[str, str]:
        """Return a quantity's long name and units; "1" stands for none."""
        return self.labels.get(name, (name, "1"))

    def heading(self, name: str) -> str:
        """Return a quantity's name with its units, for a column."""
        units = self.describe(name)[1]
        return name if units == "1" else f"{name} ({units})"

    def quantity(
        self, name: str, field: Callable[[str], Any], x: ArrayLike, y: Array | None = None
    ) -> Any:
        """Return a field, or what follows from the fields, given their values at `x`."""
        if name in self.fields or name in self.auxiliary:
            return field(name)
        if name not in self.quantities.names:
            raise check.unknown(name, [*self.fields, *self.auxiliary, *self.quantities.names])
        return self.quantities.derive(name, field, x, None if y is None else self.coefficients(y))

    def _subspaces(self, sides: Mapping[str, tuple[int, ...]]) -> dict[str, Space]:
        whole = self.space
        made = {
            ends: vanishing_at(whole, ends) if ends and not whole.periodic else whole
            for ends in set(sides.values())
        }
        return {name: made[ends] for name, ends in sides.items()}


def are_plain_names(names: Sequence[Any]) -> bool:
    """Tell whether some names are distinct, and fit for fields."""
    return (
        all(isinstance(name, str) and name.isidentifier() for name in names)
        and len(set(names) - set(RESERVED)) == len(names)
        and not any(name.startswith("_") or name.endswith("_x") for name in names)
    )


def checked_fields(names: Any, owner: str) -> tuple[str, ...]:
    """Return an operator's `fields`."""
    if not (isinstance(names, tuple | list) and names and are_plain_names(names)):
        raise InputError(
            f"{owner}.fields must be a tuple of distinct plain names, such as ('u',), other than "
            f"{RESERVED} and without the ending _x, but is {names!r}."
        )
    return tuple(names)


def checked_vanishing(given: Any, fields: tuple[str, ...]) -> dict[str, tuple[int, ...]]:
    """Return an operator's `vanishing` as the ends of each field."""
    result = {}
    for name in given:
        if name not in fields:
            raise check.unknown(name, fields)
        ends = given[name] if isinstance(given, Mapping) else "both"
        if not isinstance(ends, tuple | list):
            ends = SIDES if ends == "both" else [ends]
        if not all(end in SIDES for end in ends):
            raise InputError(
                f"vanishing[{name!r}] must be 'left', 'right' or 'both', but is {given[name]!r}."
            )
        result[name] = tuple(side for side, end in enumerate(SIDES) if end in ends)
    return result
