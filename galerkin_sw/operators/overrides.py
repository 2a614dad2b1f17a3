"""Which methods a law has of its own. The engine takes a quicker way for each that it has not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

from .._overrides import overrides

#: The methods that the engine asks about.
METHODS = (
    "rhs",
    "solve_mass",
    "wave_speeds",
    "fault",
    "make_parts",
    "flux",
    "source",
    "end_flux",
    "decay_rate",
    "positive",
    "mass_weights",
    "auxiliary",
    "jacobian",
    "mass_matrix",
)


@dataclass(frozen=True)
class Overrides:
    """The names of the methods that a law overrides.

    Attributes
    ----------
    own : frozenset
        The methods that differ from those of its abstract base, such as `BalanceLaw`.
    plain_law : type
        The class whose terms its parts are written for, such as `SaintVenant`.
    other : frozenset
        The methods that differ from those of the plain law.
    newer_than_speed : frozenset
        The terms that were overridden after `wave_speed`, which may thus be too slow for them.
    """

    own: frozenset[str]
    plain_law: type
    other: frozenset[str]
    newer_than_speed: frozenset[str]

    @classmethod
    def of(cls, law: object, base: type, plain_law: type | None = None) -> Self:
        """Return the record of a law. The plain law is the base, unless another is given."""
        plain_law = plain_law or base
        return cls(_beyond(law, base), plain_law, _beyond(law, plain_law), _newer_than_speed(law))


def _beyond(law: object, base: type) -> frozenset[str]:
    names = {name for name in METHODS if hasattr(base, name) and overrides(law, base, name)}
    if overrides(law, base, "__call__"):  # which is what a step calls in place of rhs
        names.add("rhs")
    return frozenset(names)


def _newer_than_speed(law: object) -> frozenset[str]:
    names: set[str] = set()
    for owner in (law, *type(law).__mro__):
        if "wave_speed" in vars(owner):
            break
        names |= {"flux", "source"} & vars(owner).keys()
    return frozenset(names)
