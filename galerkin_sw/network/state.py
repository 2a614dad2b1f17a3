"""A network at one time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._immutable import cached_property, read_only
from .._types import Array, FilePath
from ..errors import InputError
from ..integrators.semidiscretisation import Snapshot
from ..io.calendars import Calendar
from ..operators.layout import Layout
from ..operators.state import State
from ..water.budget import LEFT, RIGHT, VolumeBalance, account_of, volume_balance
from .joined import JoinedState, joined_layout


class ReachLayout:
    """Where a reach lies in the flat state of a network.

    Parameters
    ----------
    name : str
    pieces : sequence of Layout
    start : int
    is_outer : pair of bool
        Whether each end is one of the whole network.
    """

    def __init__(
        self, name: str, pieces: Sequence[Layout], start: int, is_outer: Sequence[bool]
    ) -> None:
        self.name = name
        self.pieces = pieces
        self.is_outer = is_outer
        self.layout = joined_layout(pieces)
        self._spans = []
        for layout in pieces:
            self._spans.append(slice(start, start := start + int(np.prod(layout.shape))))
        self.stop = start

    def arrays(self, flat: Array) -> list[Array]:
        """Return views of the arrays of its pieces."""
        pairs = zip(self._spans, self.pieces, strict=True)
        return [flat[span].reshape(layout.shape) for span, layout in pairs]

    def array(self, flat: Array) -> Array:
        """Return the array of the whole reach. One that is cut shows no budget."""
        arrays = self.arrays(flat)
        if len(arrays) == 1:
            return arrays[0]
        fields = (layout.coefficients(y) for layout, y in zip(self.pieces, arrays, strict=True))
        return np.hstack([*fields, 0 * self.pieces[0].budget(arrays[0])])

    def state(self, whole: Snapshot) -> State:
        """Return the state of the whole reach."""
        pieces = self.states(whole)
        if len(pieces) == 1:
            return pieces[0]
        return JoinedState(self.layout, self.array(whole.coefficients), pieces)

    def states(self, whole: Snapshot) -> list[State]:
        """Return the states of its pieces."""
        pairs = zip(self.pieces, self.arrays(whole.coefficients), strict=True)
        return [State(layout, whole.time, y) for layout, y in pairs]


@dataclass(frozen=True, eq=False)
class NetworkLayout:
    """All that the state of a network needs to stand alone.

    Attributes
    ----------
    reaches : dict
        Their layouts, by name.
    meters : dict
        The quantities of each other member, in the order of a state's `readings`. The first is its
        main one.
    sites : dict
        For each member that is in a reach or at its end, a list of ``[reach, x, x]``.
    sills : dict
        The lowest opening of the structures that have one.
    joints : list
        For each end at a node: its reach, its side, and a number that the ends which a node or a
        structure connects have in common.
    calendar : Calendar or None
    """

    reaches: Mapping[str, ReachLayout]
    meters: Mapping[str, Sequence[str]]
    sites: Mapping[str, Sequence[Sequence[Any]]]
    sills: Mapping[str, float]
    joints: Sequence[Sequence[Any]]
    calendar: Calendar | None

    @cached_property
    def columns(self) -> list[tuple[str, str]]:
        """The member and the quantity of each reading."""
        return [(name, key) for name, keys in self.meters.items() for key in keys]

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """The fields of any reach."""
        return tuple(dict.fromkeys(f for r in self.reaches.values() for f in r.layout.fields))

    @cached_property
    def start_of_nodes(self) -> int:
        """The place in the flat state from which the unknowns are those of the nodes."""
        return max((reach.stop for reach in self.reaches.values()), default=0)

    def units(self, quantity: str) -> str:
        """Return the units of a reading. Beside reaches of unit width, flows are for each metre."""
        likeness = {"discharge": "q", "volume": "volume"}
        if quantity in likeness and self.reaches:
            return next(iter(self.reaches.values())).layout.describe(likeness[quantity])[1]
        lengths = dict.fromkeys(("level", "up", "down"), "m")
        return (lengths | {"discharge": "m3 s-1", "volume": "m3"}).get(quantity, "1")

    def describe(self, quantity: str) -> tuple[str, str]:
        """Return the long name and the units of the time or of a reading, as a `Layout` does."""
        return quantity, "s" if quantity == "time" else self.units(quantity)

    @property
    def space(self) -> NoReturn:
        """Refuse what needs one mesh."""
        raise InputError(
            "This takes a single channel, and a network has no one mesh. Pass a reach's state, as "
            "in solution.final['main']. For a limiter, give that reach a Part with after_step."
        )


class Reading(Mapping[str, float]):
    """The numbers of a node or a structure, as attributes and by name.

    A `Storage` has a ``level``, a ``volume`` and the concentration of each tracer, and a `Junction`
    a ``level``, which may be its energy. A structure has a ``discharge``, and unless it stands
    along a reach the levels ``up`` and ``down``.
    """

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = values

    def __getattr__(self, name: str) -> float:
        if name.startswith("_") or name not in self._values:
            raise AttributeError(
                f"There is no {name!r} here; there are {list(vars(self).get('_values', ()))}."
            )
        return self._values[name]

    def __getitem__(self, name: str) -> float:
        if name not in self._values:
            raise check.unknown(name, self)
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Reading({', '.join(f'{name}={value:.6g}' for name, value in self.items())})"


class NetworkState(Snapshot, Mapping[str, Any]):
    """A network at one time: a `State` for each reach, and a `Reading` for each other member.

    Attributes
    ----------
    time : float
    coefficients : ndarray
        All unknowns, in one flat array.
    readings : ndarray
        The numbers of all other members.
    """

    def __init__(
        self, layout: NetworkLayout, time: float, coefficients: Array, readings: Array
    ) -> None:
        super().__init__(time, read_only(coefficients))
        self.layout = layout
        self.readings = read_only(readings)

    def __getitem__(self, name: str) -> Any:
        if name not in self._members:
            raise check.unknown(name, self)
        return self._members[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self.layout.reaches, *self.layout.meters])

    def __len__(self) -> int:
        return len(self.layout.reaches) + len(self.layout.meters)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, NetworkState)
            and self.time == other.time
            and self._members == other._members
            and np.array_equal(self.coefficients, other.coefficients)
        )

    def __repr__(self) -> str:
        return f"NetworkState({', '.join(self)} at t = {self.time:g})"

    def to_csv(self, path: FilePath, x: ArrayLike | None = None) -> NoReturn:
        """Refuse, since each reach has its own places, and may have its own fields."""
        name = next(iter(self.layout.reaches), "main")
        raise InputError(
            f"A network's state is no one table. Write each reach, as in state[{name!r}]"
            ".to_csv(path). For the nodes and the structures, run with Meters() and use its to_csv."
        )

    def reach_named(self, name: str | None) -> ReachLayout:
        """Return where a reach lies in it, for a recorder."""
        if name is None or name not in self.layout.reaches:
            raise InputError(
                f"In a network, say which reach is meant with reach=, from "
                f"{list(self.layout.reaches)}, but it is {name!r}. Meters() records the others."
            )
        return self.layout.reaches[name]

    def channels(self) -> dict[str, State]:
        """Return the state of each reach."""
        return {name: self[name] for name in self.layout.reaches}

    def numbers(self) -> dict[str, tuple[float, str]]:
        """Return the main reading of each other member, with its units."""
        mains = {name: keys[0] for name, keys in self.layout.meters.items()}
        return {name: (self[name][key], self.layout.units(key)) for name, key in mains.items()}

    def outline(self) -> Array:
        """Return a row for each field along all reaches, and one for the levels of any pools."""
        rows: dict[str, list[Any]] = {name: [] for name in self.layout.fields}
        for state in self.channels().values():
            for name, row in zip(state, state.outline(), strict=True):
                rows[name].append(row)
        pools = [self[name] for name, keys in self.layout.meters.items() if "volume" in keys]
        lines = [np.concatenate(row) for row in rows.values()]
        lines += [np.array([pool.level for pool in pools])] if pools else []
        return np.array([np.resize(line, max(map(len, lines))) for line in lines])

    def spreads(self) -> Array:
        """Return the range of each row of the `outline`, but that of a pool's level is none."""
        spreads = dict.fromkeys(self.layout.fields, 0.0)
        for state in self.channels().values():
            for name, spread in zip(state, state.spreads().tolist(), strict=True):
                spreads[name] = max(spreads[name], spread)
        has_pools = any("volume" in keys for keys in self.layout.meters.values())
        return np.array([*spreads.values(), *[0.0] * has_pools])

    @cached_property
    def _members(self) -> dict[str, Any]:
        values = iter(self.readings.tolist())
        meters = self.layout.meters.items()
        readings = {name: Reading({key: next(values) for key in keys}) for name, keys in meters}
        return {name: reach.state(self) for name, reach in self.layout.reaches.items()} | readings


@account_of.register
def _account(first: NetworkState, states: Sequence[NetworkState]) -> VolumeBalance:
    """Count the outer ends as left and right, and all that comes in at nodes as forcing."""
    layout = first.layout
    at_nodes = np.array([state.coefficients[layout.start_of_nodes] for state in states])
    in_pools = [key == "volume" for _, key in layout.columns]
    volume = np.array([state.readings[in_pools].sum() for state in states])
    forcing = at_nodes - at_nodes[0]
    ends = np.zeros((2, len(states)))
    for reach in layout.reaches.values():
        pieces = zip(*map(reach.states, states), strict=True)
        balances = list(map(volume_balance, pieces))
        volume = volume + sum(balance.volume for balance in balances)
        forcing = forcing + sum(balance.forcing for balance in balances)
        ends[LEFT] += balances[0].left * reach.is_outer[LEFT]
        ends[RIGHT] += balances[-1].right * reach.is_outer[RIGHT]
    error = volume - volume[0] - ends.sum(axis=0) - forcing
    return VolumeBalance(volume, ends[LEFT], ends[RIGHT], forcing, error)
