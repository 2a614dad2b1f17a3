"""Cutting a reach into pieces, each of which is a channel of its own."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._immutable import Immutable
from .._overrides import overrides
from .._types import Array
from ..operators.balance_law import GIVEN_PARTS, parts_given_to
from ..operators.recipe import on_space
from ..operators.scheme.part import Part
from ..spaces.quadrature import SIDES
from ..spaces.space import Space
from ..water.ends.bed_slope import bed_slope
from ..water.ends.conditions import End
from ..water.ends.outlets import NormalDepth
from ..water.inflow import Inflow
from ..water.saint_venant import SaintVenant
from ..water.set_up import set_up_of

#: A node is dropped if it is within this share of its cell from a cut. A sliver of a cell would
#: shorten all explicit steps.
NEAR = 0.5

#: The fewest cells of a piece, so that each of its ends has one.
FEWEST_CELLS = 2


def cut_spaces(space: Space, cuts: Iterable[float]) -> list[Space]:
    """Return the spaces between some places, on as many of the old nodes as suit them."""
    limits = [space.nodes[0], *sorted(set(cuts)), space.nodes[-1]]
    if len(limits) == 2:
        return [space]
    meshes = (_nodes_between(space.nodes, *pair) for pair in pairwise(limits))
    return [type(space)(nodes, **space.parameters()) for nodes in meshes]


def _nodes_between(nodes: Array, start: float, end: float) -> Array:
    inner = nodes[1:-1]
    widths = np.diff(nodes)
    is_kept = (inner - start >= NEAR * widths[:-1]) & (end - inner >= NEAR * widths[1:])
    if is_kept.sum() + 1 < FEWEST_CELLS:
        return np.linspace(start, end, FEWEST_CELLS + 1)
    return np.concatenate([[start], inner[is_kept], [end]])


def piece_of(
    reach: SaintVenant, space: Space, ends: Sequence[End | None], more: Sequence[Part]
) -> SaintVenant:
    """Return a reach on some space, with more parts, and with other ends where they are given."""
    changed: dict[str, Any] = {side: end for side, end in zip(SIDES, ends, strict=True) if end}
    parts = parts_given_to(reach)
    if space is reach.space:
        piece = object.__new__(type(reach))
        vars(piece).update(Immutable.__getstate__(reach))
    else:
        changed = _outlets(reach) | changed
        piece = on_space(reach, space, **changed)
        first, last = space.nodes[[0, -1]].tolist()
        start = first if first > reach.space.nodes[0] else -np.inf
        end = last if last < reach.space.nodes[-1] else np.inf
        parts = list(filter(None, (_share_of(part, start, end) for part in parts_given_to(piece))))
    vars(piece).update(changed | {GIVEN_PARTS: (*parts, *more)})
    return piece


def _outlets(reach: SaintVenant) -> dict[str, End]:
    """Return any `NormalDepth` of a reach with its slope, which is that of the whole reach."""
    return {
        name: replace(end, slope=bed_slope(reach.space, set_up_of(reach).bed, side))
        for side, (name, end) in enumerate(zip(SIDES, (reach.left, reach.right), strict=True))
        if type(end) is NormalDepth and end.slope is None
    }


def _share_of(part: Part, start: float, end: float) -> Part | None:
    if isinstance(part, Inflow):
        return part.within(start, end)
    return copy.copy(part) if overrides(part, Part, "attach") else part  # it may keep its scheme
