"""The first state of a network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks as check
from .._types import Array, Data
from ..errors import InputError
from ..io.tabulated import as_record
from ..operators.state import State
from ..spaces.projections import Projection
from ..spaces.space import same_nodes
from .coupling.assembly import Assembly
from .coupling.pieces import Piece
from .coupling.places import Pool
from .joined import JoinedState
from .nodes import Storage
from .state import NetworkLayout
from .topology import BESIDE


def first_array(
    assembly: Assembly, layout: NetworkLayout, data: Any, t: float, projection: Projection | None
) -> Array:
    """Return the flat state of some data for each reach, and perhaps for each pool."""
    names = [*layout.reaches, *layout.meters]
    if not (isinstance(data, Mapping) and set(layout.reaches) <= set(data) <= set(names)):
        got = f"has {list(data)}" if isinstance(data, Mapping) else f"is {check.show(data)}"
        raise InputError(
            f"The initial data of a network must be a dict with the fields of each of "
            f"{list(layout.reaches)} and the level of any Storage, but {got}."
        )
    y = np.zeros(assembly.span.stop)
    for name, pieces in assembly.reaches.items():
        try:
            for piece, own in zip(pieces, _shares_of(data[name], pieces), strict=True):
                piece.of(y)[:] = piece.system.first_state(own, t, projection).coefficients
        except InputError as error:
            raise InputError(f"In {name!r}: {error}") from None
    for name, node in assembly.topology.nodes.items():
        pool = assembly.nodes[node]
        if isinstance(node, Storage) and isinstance(pool, Pool) and name in data:
            y[assembly.pools[pool]] = _contents(pool, data[name])
    return y


def _shares_of(given: Any, pieces: list[Piece]) -> list[Any]:
    """Return the data of each piece of a reach."""
    if not isinstance(given, Mapping):
        raise InputError(f"The data must be a dict by field, but are {check.show(given)}.")
    if len(pieces) == 1 and not isinstance(given, JoinedState):
        return [given]
    earlier = given.pieces if isinstance(given, JoinedState) else []
    if len(earlier) == len(pieces) and all(map(_has_its_ends, earlier, pieces)):
        return earlier
    return [{key: _within(piece, given, key) for key in given} for piece in pieces]


def _has_its_ends(state: State, piece: Piece) -> bool:
    return same_nodes(state.space.nodes[[0, -1]], piece.space.nodes[[0, -1]])


def _within(piece: Piece, given: Mapping[str, Data], name: str) -> Data:
    """Return some data as a piece has them, also at an end where they jump."""
    data = as_record(given[name])
    if not callable(data):
        return data
    space = piece.space
    first = space.nodes[0] + BESIDE * space.widths[0]
    last = space.nodes[-1] - BESIDE * space.widths[-1]

    def values(x: Array) -> Array:
        x = np.clip(x, first, last)
        found = check.sample(data, x, f"The initial {name}")
        if isinstance(given, State) and name == "eta":  # its land would be a film on this bed
            bed = check.sample(piece.scheme.equations.known["bed"], x)
            return np.where(given.wet(x), found, bed)
        return found

    return values


def _contents(pool: Pool, given: Any) -> list[float]:
    """Return the unknowns of a pool, from its level or a dict of that and some concentrations."""
    values = given if isinstance(given, Mapping) else {"level": given}
    known = ["level", "volume", *pool.concentrations]
    if "level" not in values or not set(values) <= set(known):
        raise InputError(
            f"The initial data of {pool.title} must be a level, or a dict of 'level' and any of "
            f"{known[2:]}, but have {list(values)}."
        )
    numbers = {k: check.number(v, f"The initial {k} of {pool.title}") for k, v in values.items()}
    volume = pool.basin.volume(numbers["level"])
    # That of an earlier state is kept to the last bit, if it is of this pool.
    kept = numbers.get("volume", volume)
    level, _ = pool.basin.surface(kept)
    if abs(max(level, pool.bed) - numbers["level"]) <= check.round_off(level, pool.drying_depth):
        volume = kept
    return [volume, *(volume * numbers.get(name, 0.0) for name in pool.concentrations)]
