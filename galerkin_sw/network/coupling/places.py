"""The bodies of water that ports and links draw from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import Points, Row
from ...operators.boundary.feedback import reads_the_state
from ..curves import Basin
from ..nodes import Storage
from ..structure import Outer
from .board import Board, Weighted, add, plus, total

#: The depth over which a draw fades as a pool empties, as a share of the pool's size. The thinner
#: it is, the shorter are the explicit steps of a pool that is pumped dry.
DRYING_SHARE = 1e-3

#: The most that this depth may be, in metres, so that a lake can be drawn down to its bed.
MAX_DRYING_DEPTH = 0.01

#: The volume, as a share of that in the drying depth, below which a concentration fades to none.
TRACE = 1e-3

#: The key of the water among those of the tracers.
WATER = ""


class Place:
    """Water with one level.

    Attributes
    ----------
    title : str
    head : Row
        Its level. That sinks below the bed where more is asked of it than it has.
    bed : float
    drying_depth : float
        The range of the head in which what is drawn from it fades to nothing.
    concentrations : dict of Row
    gains : dict
        The rates that its gain of water, and that of each tracer, is added to.
    """

    bed = -np.inf
    drying_depth = 1.0

    def __init__(self, board: Board, title: str, tracers: Sequence[str]) -> None:
        self.title = title
        self.head = board.number(f"the level of {title}")
        self.concentrations = {name: board.number(f"the {name} of {title}") for name in tracers}
        self.gains: dict[str, Weighted] = defaultdict(list)

    @property
    def empty_level(self) -> float:
        """The head at which it meets no draw at all."""
        return self.bed

    def fullness(self, head: Any) -> Any:
        """Return the share of a draw that it can meet."""
        return np.clip((head - self.empty_level) / self.drying_depth, 0.0, 1.0)


class GivenLevel(Place):
    """Water outside the network. What it gives is entered in an account."""

    def __init__(
        self, board: Board, title: str, tracers: Sequence[str], outer: Outer, account: Row
    ) -> None:
        super().__init__(board, title, tracers)
        self.head = board.follow(outer.level.eta, title)
        self.gains[WATER] = [(account, -1.0)]
        for name, data in (outer.outside.values if outer.outside else {}).items():
            _require_tracer(title, name, tracers)
            if reads_the_state(data):
                raise InputError(f"The {name} at {title} can depend on the time alone.")
            self.concentrations[name] = board.follow(data, f"the {name} at {title}")


class Pool(Place):
    """A `Storage`, whose unknowns are its volume and its contents of the tracers.

    Attributes
    ----------
    basin : Basin
    volume, area, inflow : Row
    """

    def __init__(
        self,
        board: Board,
        title: str,
        tracers: Sequence[str],
        storage: Storage,
        unknowns: tuple[Array, Array],
        account: Row,
    ) -> None:
        super().__init__(board, title, tracers)
        state, rates = unknowns
        self.bed = storage.bed
        self.basin = Basin(storage)
        self.drying_depth = min(DRYING_SHARE * self.basin.widest**0.5, MAX_DRYING_DEPTH)
        self.volume, *self._contents = (board.entry(state, k) for k in range(len(state)))
        self.area = board.number(f"the area of {title}")
        self.inflow = board.follow(storage.inflow, f"the inflow of {title}")
        self.is_fed = bool(storage.inflow)
        for k, name in enumerate((WATER, *tracers)):
            self.gains[name] = [(board.entry(rates, k), 1.0)]
        self._account = account
        self._carried = {}
        for name, data in storage.carries.items():
            _require_tracer(title, name, tracers)
            self._carried[name] = board.follow(data, f"the {name} that {title} is fed")

    def measure(self, w: Points) -> Terms:
        """Find the level and the concentrations of a pool, and add its own inflow."""
        volume = self.volume(w)
        level, area = self.basin.surface(volume)
        terms: Terms = {self.head: level, self.area: area}
        brought = plus(self.inflow(w))
        lost = self._loss(w) * self.fullness(level)
        add(terms, [*self.gains[WATER], (self._account, 1.0)], brought - lost)

        trace = TRACE * self.basin.volume(self.bed + self.drying_depth)
        for (name, row), content in zip(self.concentrations.items(), self._contents, strict=True):
            terms[row] = content(w) * plus(volume) / np.maximum(volume, trace) ** 2
            carried = self._carried[name](w) if name in self._carried else 0.0
            add(terms, self.gains[name], brought * carried - lost * terms[row])
        return terms

    def surface(self, w: Points) -> Any:
        """Return the area of its surface."""
        return self.area(w)

    def own_conductance(self, w: Points) -> Any:
        """Return how fast its own loss of water changes with its level."""
        return np.where(self.fullness(self.head(w)) < 1, self._loss(w) / self.drying_depth, 0.0)

    def turnover(self, w: Points) -> Any:
        """Return how fast its volume changes, as a share of itself."""
        least = self.basin.volume(self.bed + self.drying_depth)
        return abs(total(self.gains[WATER], w)) / np.maximum(self.volume(w), least)

    def _loss(self, w: Points) -> Any:
        return plus(-self.inflow(w))


class Meeting(Place):
    """A `Junction`. It has no volume, so its head is solved for."""

    def __init__(self, board: Board, title: str, tracers: Sequence[str], by_energy: bool) -> None:
        super().__init__(board, title, tracers)
        self.by_energy = by_energy
        self.bed = np.inf

    @property
    def empty_level(self) -> float:
        """The head at which it meets no draw. It meets all of one down to its bed."""
        return self.bed - self.drying_depth


def _require_tracer(title: str, name: str, tracers: Sequence[str]) -> None:
    if name not in tracers:
        raise InputError(f"{name!r} is given for {title}, but no reach has such a Tracer.")
