"""A reach that has been cut, as one reach to those who read it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import _checks as check
from .._immutable import cached_property, read_only
from .._types import Array, Mask
from ..errors import InputError
from ..operators.layout import Layout, Quantities
from ..operators.state import State
from ..spaces.field import Field
from ..spaces.space import Space
from ..water.quantities import Water, WetSection
from ..water.sections.layers import Cut
from ..water.sections.quantities import SectionWater


class JoinedSpace(Space):
    """Some spaces end to end, whose fields may jump where two meet. There they are the later's."""

    def __init__(self, spaces: Sequence[Space]) -> None:
        self.spaces = spaces
        self.cuts = np.array([space.nodes[0] for space in spaces[1:]])
        self.nodes = read_only(np.unique(np.concatenate([space.nodes for space in spaces])))
        self.widths = read_only(np.concatenate([space.widths for space in spaces]))
        self.just_before_jumps = tuple(np.nextafter(self.cuts, -np.inf).tolist())
        self.periodic = False
        self.element = self.make_element()
        starts = accumulate((space.size for space in spaces), initial=0)
        self.spans = [slice(*pair) for pair in pairwise(starts)]

    def make_element(self) -> Any:
        """Return the element of the pieces."""
        return self.spaces[0].element

    def make_dofs(self) -> NoReturn:
        """Refuse, since no scikit-fem basis has jumps at some nodes alone."""
        raise InputError(
            "A field of a reach that structures cut can be evaluated and integrated, but has no "
            "one basis. Project it on a space of your own first."
        )

    def parameters(self) -> dict[str, Any]:
        """Return the parameters of the pieces' spaces, and the cuts."""
        return self.spaces[0].parameters() | {"cuts": self.cuts.tolist()}

    @property
    def size(self) -> int:
        """The number of coefficients of a field."""
        return self.spans[-1].stop

    @cached_property
    def quadrature(self) -> Any:
        """As much of a quadrature as reading a field takes."""
        return JoinedQuadrature(self)

    def probes(self, x: ArrayLike, derivative: int = 0) -> sparse.csr_array:
        """Return the sparse matrix that takes coefficients to values at the points `x`."""
        x = check.inside(x, self.nodes[0], self.nodes[-1], "x", "the mesh").ravel()
        masks = self.masks(x)
        blocks = (s.probes(x[own], derivative) for s, own in zip(self.spaces, masks, strict=True))
        order = np.concatenate([np.flatnonzero(own) for own in masks])
        return sparse.csr_array(sparse.block_diag(list(blocks), format="csr"))[order.argsort()]

    def masks(self, x: Array) -> list[Mask]:
        """Tell which places are in each piece."""
        pieces = self.cuts.searchsorted(x, "right")
        return [pieces == k for k in range(len(self.spaces))]


class JoinedQuadrature:
    """The quadratures of the pieces, side by side."""

    def __init__(self, space: JoinedSpace) -> None:
        self._each = [
            (s.quadrature, span) for s, span in zip(space.spaces, space.spans, strict=True)
        ]
        self.weights = np.hstack([each.weights for each, _ in self._each])
        self.heights = np.hstack([each.heights for each, _ in self._each])

    def evaluate(self, coefficients: Array) -> Array:
        """Return a field at the points."""
        return np.hstack([each.evaluate(coefficients[span]) for each, span in self._each])


class JoinedWater(Water):
    """Leaves each place to the quantities of its own piece."""

    def __init__(self, space: JoinedSpace, pieces: Sequence[Water]) -> None:
        first = pieces[0]
        bed = np.concatenate([cast(Field, each.bed).coefficients for each in pieces])
        Water.__init__(self, Field(space, bed), first.gravity, first.tracers.stop - 2)
        self._space = space
        self.pieces = pieces

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._space, self.pieces)

    def field_coefficients(self, y: Array) -> Array:
        """Return the coefficients of the level, the flow, and any concentrations."""
        return np.hstack([each.field_coefficients(own) for each, own in self._split(y)])

    def hidden_coefficients(self, y: Array) -> Array:
        """Return the coefficients of the functions that are recorded but are no fields."""
        return np.hstack([each.hidden_coefficients(own) for each, own in self._split(y)])

    def derive(self, name: str, field: Callable[[str], Any], x: ArrayLike, y: Array | None) -> Any:
        """Return a quantity at x."""
        return self._by_piece(lambda each, *rest: each.derive(name, *rest), field, x, y)

    def covered(self, field: Callable[[str], Any], x: ArrayLike, y: Array | None) -> Any:
        """Tell where there is more than a film of water."""
        return self._by_piece(lambda each, *rest: each.covered(*rest), field, x, y) > 0

    def section(self, x: Array, depth: Array) -> WetSection:
        """Return the water of some depths at as many places."""
        found = np.empty((len(WetSection._fields), *depth.shape))
        for each, own in zip(self.pieces, self._space.masks(x), strict=True):
            found[:, own] = each.section(x[own], depth[own])
        return WetSection(*found)

    def matches(self, other: Quantities) -> bool:
        """Tell whether all pieces match."""
        if not (isinstance(other, JoinedWater) and len(other.pieces) == len(self.pieces)):
            return False
        return all(a.matches(b) for a, b in zip(self.pieces, other.pieces, strict=True))

    def _split(self, y: Array) -> Iterator[tuple[Water, Array]]:
        return zip(self.pieces, (y[:, span] for span in self._space.spans), strict=True)

    def _by_piece(
        self, ask: Callable[..., Any], field: Callable[[str], Any], x: ArrayLike, y: Array | None
    ) -> Any:
        x = np.asarray(x, dtype=float)
        found = np.zeros(np.shape(field("eta")))
        for each, span, own in zip(
            self.pieces, self._space.spans, self._space.masks(x), strict=True
        ):

            def within(name: str, own: Mask = own) -> Array:
                return np.asarray(field(name))[..., own]

            if own.any():
                found[..., own] = ask(each, within, x[own], None if y is None else y[:, span])
        return found[()]


class JoinedSectionWater(JoinedWater, SectionWater):
    """The quantities of a cut reach with sections. A survey's `layers` serve all its pieces."""

    def __init__(self, space: JoinedSpace, pieces: Sequence[SectionWater]) -> None:
        super().__init__(space, pieces)
        self.layers = pieces[0].layers

    def sections_at(self, x: Array) -> Cut:
        """Return the section at one place."""
        piece = self.pieces[int(self._space.cuts.searchsorted(x, "right"))]
        return cast(SectionWater, piece).sections_at(x)


class JoinedState(State):
    """The state of a reach that has been cut, which keeps those of its `pieces` for a later run."""

    def __init__(self, layout: Layout, coefficients: Array, pieces: list[State]) -> None:
        super().__init__(layout, pieces[0].time, coefficients)
        self.pieces = pieces


def joined_layout(layouts: Sequence[Layout]) -> Layout:
    """Return the layout of a reach, from those of its pieces."""
    first = layouts[0]
    if len(layouts) == 1:
        return first
    space = JoinedSpace([layout.space for layout in layouts])
    kind: Any = JoinedSectionWater if isinstance(first.quantities, SectionWater) else JoinedWater
    water = kind(space, [layout.quantities for layout in layouts])
    return Layout(space, first.fields, {}, first.labels, water, first.calendars)
