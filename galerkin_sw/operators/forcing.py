"""The load of a forcing function."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .. import _checks as check
from .._types import Array
from ..errors import InputError
from ..kernels.vectorised import Cells

#: ``forcing(x, t)`` returns a value for each field.
Forcing: TypeAlias = Callable[[Any, float], Any]


def forcing_loads(
    forcing: Forcing, t: float, fields: Sequence[str], cells: Cells, x: Array
) -> list[Array]:
    """Return the integrals of each field's forcing against the basis."""
    result = check.call_on_points(forcing, x.reshape(-1), t)
    if len(fields) == 1 and not isinstance(result, tuple | list) and np.ndim(result) < 2:
        result = (result,)
    count = len(result) if isinstance(result, tuple | list) or np.ndim(result) else 1
    if count != len(fields):
        raise InputError(
            f"forcing(x, t) must return one value for each of {list(fields)}, "
            f"but returned {check.show(result)}."
        )
    return [
        cells.integrate(check.point_values(values, x, f"The forcing of {name}"))
        for name, values in zip(fields, result, strict=True)
    ]
