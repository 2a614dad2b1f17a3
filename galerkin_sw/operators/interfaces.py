"""What the working parts may use of an operator, so that they need not know its class.

`SpatialOperator` and `BalanceLaw` say what each member means.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np
from scipy import sparse
from skfem import BilinearForm

from .._types import Array, Data, Values
from ..errors import InputError
from ..kernels.schedule.workspace import Points
from ..spaces.projections import Projection
from ..spaces.space import Space
from .state import State

#: ``forcing(x, t)`` returns a value for each field.
ForcingFunction: TypeAlias = Callable[[Any, Any], Any]


class Operator(Protocol):
    """An equation on a space, as whole arrays show it."""

    space: Space
    compiled: bool
    fields: tuple[str, ...]
    vanishing: tuple[str, ...] | Mapping[str, str]
    mass_forms: Mapping[str, BilinearForm]
    labels: ClassVar[Mapping[str, tuple[str, str]]]

    def __call__(self, t: float, y: Array) -> Array: ...
    def rhs(self, t: float, y: Array) -> Array: ...
    def wave_speeds(self, t: float, y: Array) -> Array | float: ...
    def fault(self, t: float, y: Array) -> str | None: ...
    def solve_mass(self, loads: Array) -> Array: ...
    def mass_matrix(self, t: float, y: Array) -> sparse.csr_array: ...
    def jacobian(self, t: float, y: Array) -> sparse.csr_array: ...
    def invariants(self, t: float, y: Array) -> dict[str, float]: ...
    def project(
        self, data: Mapping[str, Data], t: float = 0.0, projection: Projection | None = None
    ) -> State: ...


class Law(Operator, Protocol):
    """An operator that also has its physics at points."""

    forcing: ForcingFunction | None

    def flux(self, w: Points) -> Sequence[Values]: ...
    def source(self, w: Points) -> Sequence[Values]: ...
    def end_flux(self, w: Points) -> Sequence[Values]: ...
    def wave_speed(self, w: Points) -> Values: ...
    def decay_rate(self, w: Points) -> Values: ...
    def positive(self, w: Points) -> dict[str, Values]: ...
    def mass_weights(self, w: Points) -> Mapping[str, tuple[Values, Values]]: ...
    def auxiliary(self, w: Points) -> Mapping[str, tuple[Values, Values]]: ...
    def densities(self, w: Points) -> dict[str, Values]: ...


def wave_speeds_of(operator: Operator, t: float, y: Array) -> Array:
    """Return an operator's `wave_speeds`, for each cell."""
    speeds = np.abs(operator.wave_speeds(t, y), dtype=float)
    cells = operator.space.cells
    if speeds.shape not in ((), (cells,)):
        raise InputError(
            f"{type(operator).__name__}.wave_speeds must give one number, or one for each "
            f"of {cells} cells, but gave shape {speeds.shape}."
        )
    return np.broadcast_to(speeds, cells)
