"""The warning that a function which a channel has sampled for good now gives other values."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ... import _checks as check
from ..._types import Array, Data
from ...errors import warn
from ...io.tabulated import Tabulated
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...spaces.space import Space
from ..sections.section import Section
from ..sections.survey import Survey


class FixedDataDiagnostic(Part):
    """Compares a bed and a section with what they were when the channel was made."""

    def __init__(self, space: Space, bed: Data, section: Section | None) -> None:
        self._x = space.nodes
        self._bed = bed
        self._section = section
        self._first = self._samples()

    def attach(self, scheme: Scheme) -> None:
        """Add the check, for the start of each run."""
        scheme.run.starters.append(self._check)

    def _samples(self) -> dict[str, Array]:
        found = {}
        if callable(self._bed) and type(self._bed) is not Tabulated:
            found["bed"] = check.sample(self._bed, self._x, "The bed")
        if self._section is not None and not isinstance(self._section, Survey):
            depths = min(self._section.height, 1.0) * np.array([0.5, 1.0])
            found["section"] = np.array(self._section.width(self._x[:, None], depths))
        return found

    def _check(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        for name, values in self._samples().items():
            if not np.array_equal(values, self._first[name]):
                warn(
                    f"The {name} now gives other values than when the channel was made, and the "
                    "channel does not follow that. Make a new one. In a loop, bind a function's "
                    "numbers, as in lambda x, slope=slope: -slope * x."
                )
