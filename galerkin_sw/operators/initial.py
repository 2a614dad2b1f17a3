"""From initial data to a first state."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .. import _checks as check
from .._types import Array, Data
from ..errors import InputError, InvalidStateError, warn
from ..io.tabulated import as_record
from ..spaces.field import Field
from ..spaces.projections import Projection
from ..spaces.space import same_basis
from .state import State
from .system import OperatorSystem


def initial_state(
    system: OperatorSystem, data: Mapping[str, Data], t: float, projection: Projection
) -> State:
    """Do as `SpatialOperator.project` says."""
    layout = system.layout
    if not isinstance(data, Mapping) or set(data) != set(layout.fields):
        got = f"has {list(data)}" if isinstance(data, Mapping) else f"is {check.show(data)}"
        raise InputError(f"The initial data must be a dict of {list(layout.fields)}, but {got}.")
    if not isinstance(data, State):
        data = {name: as_record(data[name]) for name in data}
    y = np.zeros(layout.shape)
    try:
        fitted = system.fitted(data, projection)
        for row, (name, space) in zip(y, layout.spaces.items(), strict=True):
            given = field = fitted[name]
            if not (isinstance(field, Field) and same_basis(space, field.space)):
                field = projection(space, given, name=f"The initial {name}")
            layout.coefficients(row)[:] = field.coefficients
            if pinned := space.quadrature.pinned:
                row[pinned] = 0.0
                if fitted is data or given is data[name]:
                    walls = space.nodes[[-side for side in layout.vanishing[name]]]
                    _warn_unless_zero(name, given, walls, float(np.abs(y).max()))
        with np.errstate(all="ignore"):
            system.begin(data, t, y)
    except InvalidStateError as error:
        raise InputError(
            f"The initial data cannot be used: {error}. {system.remedies.remedy}"
        ) from None
    return State(layout, t, y)


def _warn_unless_zero(name: str, data: Data, walls: Array, scale: float) -> None:
    for x, value in zip(walls, check.sample(data, walls, f"The initial {name}"), strict=True):
        if abs(value) > max(1e-6 * scale, 1e-14):
            warn(
                f"The initial {name} is {value:.3g} at the wall x = {x:g}, where it must "
                "vanish. It is set to zero there, which costs accuracy; give data that vanish."
            )
            return
