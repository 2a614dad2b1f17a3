"""From initial data to a first state."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .. import _checks as check
from .._types import Array, Data
from ..errors import InputError, warn
from ..io.tabulated import as_record
from ..spaces.field import Field
from ..spaces.projections import Projection
from ..spaces.space import same_basis
from .layout import Layout
from .state import State


def checked_data(layout: Layout, data: Mapping[str, Data]) -> Mapping[str, Data]:
    """Return initial data, if they have an entry for each field and no other."""
    if not isinstance(data, Mapping) or set(data) != set(layout.fields):
        got = f"has {list(data)}" if isinstance(data, Mapping) else f"is {check.show(data)}"
        raise InputError(f"The initial data must be a dict of {list(layout.fields)}, but {got}.")
    return data if isinstance(data, State) else {name: as_record(data[name]) for name in data}


def projected(
    layout: Layout, data: Mapping[str, Data], fitted: Mapping[str, Data], projection: Projection
) -> Array:
    """Return the array of some data, of which `fitted` may have projected some fields already."""
    y = np.zeros(layout.shape)
    for row, (name, space) in zip(layout.coefficients(y), layout.spaces.items(), strict=True):
        given = field = fitted[name]
        if not (isinstance(field, Field) and same_basis(space, field.space)):
            field = projection(space, given, name=f"The initial {name}")
        row[:] = field.coefficients
        if pinned := space.quadrature.pinned:
            row[pinned] = 0.0
            if fitted is data or given is data[name]:
                walls = space.nodes[[-side for side in layout.vanishing[name]]]
                _warn_unless_zero(name, given, walls, float(np.abs(y).max()))
    return y


def _warn_unless_zero(name: str, data: Data, walls: Array, scale: float) -> None:
    for x, value in zip(walls, check.sample(data, walls, f"The initial {name}"), strict=True):
        if abs(value) > max(1e-6 * scale, 1e-14):
            warn(
                f"The initial {name} is {value:.3g} at the wall x = {x:g}, where it must "
                "vanish. It is set to zero there, which costs accuracy; give data that vanish."
            )
            return
