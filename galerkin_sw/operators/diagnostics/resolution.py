"""The checks of a law that has no way to cope with rough data."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from ... import _checks as check
from ..._types import Array, Data
from ...errors import InputError
from ...integrators.bounds import BoundedState
from ...kernels.schedule.workspace import Points
from ..scheme.part import Part
from ..scheme.scheme import Scheme
from ..state import State
from .checks import ResolutionCheck


class ResolutionDiagnostic(Part):
    """Refuses data that are not `positive`, and warns once the mesh no longer resolves a run."""

    def attach(self, scheme: Scheme) -> None:
        """Add the check of the data, and that of the run."""
        scheme.run.starters.append(lambda data, t, y: check_data(scheme, data, scheme.space.nodes))
        scheme.adviser_makers.append(partial(_check_of_a_run, scheme))


def _check_of_a_run(scheme: Scheme, start: BoundedState) -> ResolutionCheck:
    return ResolutionCheck(scheme.operator, scheme.layout, scheme.run.remedies.unresolved, start.t)


def check_data(scheme: Scheme, data: Mapping[str, Data], x: Array) -> None:
    """Check initial data themselves at some points, since their projection may miss a bad spot."""
    given = {**scheme.equations.known, **data}

    def look_up(name: str, _: int) -> Array:
        return check.sample(given.get(name, np.nan), x)

    if not isinstance(data, State):
        with suppress(InputError):  # the condition needs more than values, or the data end short
            scheme.equations.require_positive(Points(look_up, x=x))
