"""What a channel was given, under names that no subclass can have taken."""

from __future__ import annotations

from typing import NamedTuple

from .._types import Data
from .dispersion.green_naghdi import GreenNaghdi
from .sections.section import Section
from .tracer import Tracer

#: The attribute in which a channel keeps its `SetUp`.
SET_UP = "_SaintVenant__set_up"


class SetUp(NamedTuple):
    """The true bed of a channel, and its further arguments."""

    bed: Data
    section: Section | None
    dispersion: GreenNaghdi | None
    tracers: tuple[Tracer, ...]


def set_up_of(channel: object) -> SetUp:
    """Return what a `SaintVenant` was given."""
    return getattr(channel, SET_UP)
