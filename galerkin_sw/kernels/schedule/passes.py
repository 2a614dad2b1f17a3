"""The operations of a program that apply a formula: at points, along rows, or once."""

import logging
from abc import abstractmethod
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._immutable import cached_property, read_only
from ..._types import Array, Values
from .. import compiler
from ..arrays.cells import Cells, largest
from ..tracing import source
from ..tracing.listing import Listing, listing_of
from ..tracing.tape import Tape, are_traceable
from .operations import Access, Operation, name_of, summary_of
from .workspace import BLOCK, On, Points, Profile, Workspace, split_name

#: A row, or a row with the order of the basis functions or with the place that is added to.
Key: TypeAlias = str | tuple[str, int]

#: What a formula gives, by the row that it is for. `Program` says what the keys mean.
Terms: TypeAlias = dict[Any, Any]

_PACKAGE = __name__.partition(".")[0]
_LOG = logging.getLogger(_PACKAGE)

#: A port has room for at least so many blocks, so that most spaces share their compiled formulas.
_USUAL_BLOCKS = 8
_CACHE_LINE = 8  # doubles

#: The input that holds the weights of the quadrature. No row can have this name.
_WEIGHTS = ""


def _stride(blocks: int) -> int:
    return BLOCK * (blocks + 1) + _CACHE_LINE


class Link(IntEnum):
    """How a row is read by a formula, or written from it."""

    VALUE = 0  #: a field at the points; the integrals against the basis
    SLOPE = 1  #: the same with the slopes of the basis
    FACES = 2  #: what a flux carries from each function to the next
    CELL = 3  #: constant in each cell; the maximum there
    NODES = 4  #: linear between the nodes
    POINTS = 5  #: as it is
    NUMBER = 6  #: the same everywhere; the maximum of all
    WEIGHTS = 7  #: those of the quadrature
    ADDED = 8  #: one entry, which the result is added to
    CURVATURE = 9  #: a field's second derivative at the points


_DERIVATIVES = Link.VALUE, Link.SLOPE, Link.CURVATURE
_LINKS = {On.CELLS: Link.CELL, On.NODES: Link.NODES, On.POINTS: Link.POINTS, On.ALL: Link.NUMBER}


class Port(NamedTuple):
    """A row that a formula reads or writes, and how. `shift` is for a stencil."""

    link: Link
    row: Array
    shift: int = 0
    period: int = 0


class Traced(NamedTuple):
    """A formula with its numbers and its ports."""

    listing: Listing
    constants: Array
    uniform: list[Array]
    reads: list[Port]
    writes: list[Port]
    inputs: list[object]
    keys: list[Key]


class Pass(Operation):
    """Applies ``terms(w)``, which is compiled if all the `physics` that it calls is traceable.

    If it `may_fail` to be traced, that is no news for the log.
    """

    stride = 1  #: between the values of two inputs in the buffer of the compiled formula

    def __init__(
        self,
        work: Workspace,
        terms: Callable[[Points], Terms],
        physics: Iterable[Callable[..., object]] = (),
        within: str | None = None,
        may_fail: bool = False,
    ) -> None:
        self.work = work
        self.terms = terms
        self.physics = physics
        self._within = within
        self.gate = None if within is None else work[within]
        self._may_fail = may_fail
        self._failure: str | None = None
        self._edition = work.edition
        self.summary = summary_of(terms)

    @abstractmethod
    def reader(self, name: str | Profile, offset: int) -> Port:
        """Return the port of an input."""

    @abstractmethod
    def writer(self, key: Key) -> Port:
        """Return the port of a result."""

    @cached_property
    def traced(self) -> Traced | None:
        """The formula, or None if it has to be called as it is written."""
        if not are_traceable(*self.physics):
            return None
        try:
            return self._trace()
        except Exception as error:  # a library may refuse a placeholder in any way
            if not (self._foreign or self._may_fail):
                raise
            reason = str(error).strip().partition("\n")[0]
            if not (self._may_fail or self._failure):
                names = ", ".join(dict.fromkeys(map(name_of, self._foreign)))
                _LOG.warning(
                    "A method marked traceable is called as it is written (%s): %s", names, reason
                )
            self._failure = reason
            return None

    def access(self) -> Access | None:
        """Return the rows that it reads and writes."""
        if not self.traced:
            return None
        names = (name for name in self.traced.inputs if isinstance(name, str))
        reads = [*(split_name(name)[0] for name in names), self._within or ""]
        added_to = [key[0] for key in self.traced.keys if isinstance(key, tuple)]
        written = [key for key in self.traced.keys if isinstance(key, str)]
        return Access([*reads, *added_to], [*added_to, *written])

    def obstacle(self) -> str | None:
        """Say why it cannot be compiled, if it cannot."""
        if self.traced:
            return None
        unmarked = [name_of(method) for method in self.physics if not are_traceable(method)]
        if unmarked:
            return f"not marked traceable: {', '.join(dict.fromkeys(unmarked))}"
        return f"it cannot be traced: {self._failure}"

    def renew(self, edition: int) -> bool:
        """Drop the trace of a user's methods if it is of an earlier edition."""
        owners = (getattr(method, "__self__", None) for method in self.physics)
        may_change = self._foreign or any(getattr(o, "calls_user_code", False) for o in owners)
        if not may_change or not (vars(self).get("traced") or are_traceable(*self.physics)):
            return False
        for name in ("traced", "call") if edition != self._edition else ():
            vars(self).pop(name, None)
        self._edition = edition
        return True

    @property
    def _foreign(self) -> list[Callable[..., object]]:
        """The methods that it calls which may read numbers that the package has not fixed."""
        modules = ((m, str(getattr(m, "__module__", ""))) for m in self.physics)
        return [method for method, module in modules if module.partition(".")[0] != _PACKAGE]

    def _trace(self) -> Traced:
        tape = Tape(self._is_array)
        aliases = self.work.aliases
        terms = self._results(Points(lambda name, k: tape.input((aliases.get(name, name), k))))
        writes = [self.writer(key) for key in terms]
        weighted = [
            value * tape.input((_WEIGHTS, 0)) if port.link <= Link.FACES else value
            for value, port in zip(terms.values(), writes, strict=True)
        ]
        results = tuple(map(tape.place_of, weighted))
        ports = [self.reader(*key) for key in tape.inputs]
        uniform = tuple(port.link is Link.NUMBER for port in ports)
        listing = listing_of(tuple(tape.nodes), results, uniform, self.stride)
        same = listing.uniform
        constants = np.array([0.0] * len(same) + tape.constants, dtype=float)
        numbers = [ports[k].row for k in same]
        reads = [ports[k] for k in listing.varying]
        names = [tape.inputs[k][0] for k in (*same, *listing.varying)]
        return Traced(listing, constants, numbers, reads, writes, names, list(terms))

    def _is_array(self, key: tuple[str | Profile, int]) -> bool:
        return isinstance(key[0], Profile) or self.work.kinds.get(key[0]) is not On.ALL

    def _results(self, w: Points) -> Terms:
        """Return the terms, without those zeros that would only be added."""
        return {
            key: value
            for key, value in self.terms(w).items()
            if not (type(key) is tuple and type(value) in (int, float) and value == 0)
        }

    def _sampled(self, profile: Callable[[Array], Array], on: On, x: Array) -> Port:
        row = self.work.new_row(on)
        row[...] = profile(x)
        return Port(Link.POINTS, row, period=len(row))


class Sweep(Pass):
    """Evaluates fields at the quadrature points, applies the formula, and integrates."""

    @property
    def stride(self) -> int:  # type: ignore[override]
        """Room for the points of a block and one more. A power of two would thrash the cache."""
        return _stride(max(len(self.work.x), _USUAL_BLOCKS))

    def reader(self, name: str | Profile, offset: int) -> Port:
        """Return the port of an input."""
        work = self.work
        if name == _WEIGHTS:
            return Port(Link.WEIGHTS, work.numbers)
        if isinstance(name, Profile):
            return self._sampled(name, On.POINTS, work.x)
        if name == "x":
            return self._sampled(np.asarray, On.POINTS, work.x)
        name, order = (name, 0) if name in work.kinds else split_name(name)
        row = work[name]
        if work.kinds[name] is not On.COEFFICIENTS:
            return Port(_LINKS[work.kinds[name]], row)
        if work.is_fixed(name):
            return Port(Link.POINTS, work.at_points(name, order))
        return Port(_DERIVATIVES[order], row)

    def writer(self, key: Key) -> Port:
        """Return the port of a result."""
        if isinstance(key, tuple):
            return Port(Link(key[1]), self.work[key[0]])
        return Port(_LINKS[self.work.kinds[key]], self.work[key])

    def run(self) -> None:
        """Apply the formula to arrays of points."""
        if self.gate is not None and not self.gate.any():
            return
        peaks: dict[str, float] = {}
        for cells, run, unknowns, x in self._parts if self.traced else self._whole:
            for key, values in self._results(self.points(cells, run, unknowns, x)).items():
                link, row = self.writer(key)[:2]
                if link <= Link.SLOPE:
                    row[unknowns] += cells.integrate(values, link)
                elif link is Link.FACES:
                    row[unknowns] += cells.across_faces(values)
                elif link is Link.POINTS:
                    row[:, run] = values
                elif link is Link.CELL:
                    row[run] = np.broadcast_to(values, x.shape).max(axis=0)
                else:
                    row[0] = peaks[key] = max(largest(np.asarray(values)), peaks.get(key, -np.inf))

    def points(self, cells: Cells, run: slice, unknowns: slice, x: Array) -> Points:
        """Return the rows at the points of some cells, as arrays."""

        def look_up(name: str, _: int) -> Values:
            link, row = self.reader(name, 0)[:2]
            if link is Link.NUMBER:
                return row[0]
            if link in _DERIVATIVES:  # flux and source share the result
                return read_only(cells.evaluate(row[unknowns], _DERIVATIVES.index(link)))
            if link is Link.NODES:
                return cells.between_nodes(row[run.start :][: x.shape[1] + 1])
            return read_only(row[..., run])

        return Points(look_up, x=x)

    @cached_property
    def _whole(self) -> list[tuple[Cells, slice, slice, Array]]:
        work = self.work
        cells = compiler().CompiledCells(work) if work.compiled else work.cells
        return [(cells, slice(0, None), slice(cells.size), work.x)]

    @cached_property
    def _parts(self) -> list[tuple[Cells, slice, slice, Array]]:
        """Pure formulas can be taken a part at a time, which keeps their arrays in cache."""
        return [(*part, self.work.x[:, part[1]]) for part in self.work.cells.parts]


class Stencil(Pass):
    """Applies the formula at each coefficient, cell or node, where it may read its neighbours.

    Past its ends a row repeats its last entry, or wraps round if the space is periodic.
    ``w.x`` is the row "x".
    """

    stride = _stride(_USUAL_BLOCKS)

    def __init__(
        self,
        on: On,
        work: Workspace,
        terms: Callable[[Points], Terms],
        physics: Iterable[Callable[..., object]],
        within: str | None,
    ) -> None:
        super().__init__(work, terms, physics, within)
        self.length = self.work.length(on)

    def reader(self, name: str | Profile, offset: int) -> Port:
        """Return the port of an input."""
        work = self.work
        if isinstance(name, Profile):
            return self._sampled(name, On.COEFFICIENTS, work["x"])
        row = work[name]
        on = work.kinds[name]
        if on is On.ALL:
            return Port(Link.NUMBER, row)
        return Port(Link.POINTS, row, offset, work.length(on) - (on is On.NODES and work.periodic))

    def writer(self, key: Key) -> Port:
        """Return the port of a result."""
        assert isinstance(key, str)
        return Port(Link.NUMBER if self.work.kinds[key] is On.ALL else Link.POINTS, self.work[key])

    def run(self) -> None:
        """Apply the formula to shifted copies of the rows."""

        def look_up(name: str, offset: int) -> Values:
            link, row, _, period = self.reader(name, offset)
            if link is Link.NUMBER:
                return row[0]
            if not offset and period == self.length:
                return self._x if name == "x" else row[:period].copy()
            places = np.arange(offset, offset + self.length)
            return row[:period].take(places, mode="wrap" if self.work.periodic else "clip")

        for key, values in self._results(Points(look_up)).items():
            link, row = self.writer(key)[:2]
            row[: self.length] = largest(np.asarray(values)) if link is Link.NUMBER else values

    @cached_property
    def _x(self) -> Array:
        return read_only(self.work["x"])


class Scalars(Pass):
    """Applies the formula once, to numbers and to single entries ``w[k].u`` of rows."""

    def reader(self, name: str | Profile, offset: int) -> Port:
        """Return the port of an input."""
        assert isinstance(name, str)
        row = self.work[name]
        return Port(Link.NUMBER, row if self.work.kinds[name] is On.ALL else row[offset:])

    def writer(self, key: Key) -> Port:
        """Return the port of a result."""
        if isinstance(key, tuple):
            return Port(Link.ADDED, self.work[key[0]][key[1] :])
        return Port(Link.NUMBER, self.work[key])

    def _is_array(self, key: tuple[str | Profile, int]) -> bool:
        return False

    def run(self) -> None:
        """Apply the formula, as it was traced if that could be done."""
        if traced := self.traced:
            traced.constants[: len(traced.uniform)] = [row[0] for row in traced.uniform]
            ports = traced.writes
            values = [0.0] * len(traced.writes)
            source.interpreted(traced.listing)(values, traced.constants)
        else:
            terms = self._results(self.work.entries())
            ports = [self.writer(key) for key in terms]
            values = list(terms.values())
        for (link, row, *_), value in zip(ports, values, strict=True):
            row[0] = row[0] + value if link is Link.ADDED else value
